"""The built-in solvers."""

from sparring.catalog.registry import Registry

SOLVERS = Registry(
    "solver",
    {
        "rrd": "solvers.rrd:RRD",
        "nash": "solvers.nash:Nash",
        "uniform": "solvers.uniform:Uniform",
        "latest": "solvers.latest:Latest",
        "prd": "solvers.prd:PRD",
        "rd": "solvers.rd:RD",
        "qre": "solvers.qre:QRE",
        "maxent": "solvers.maxent:MaxEnt",
        "mwcce": "solvers.cce:MWCCE",
        "mgcce": "solvers.cce:MGCCE",
        "alpharank": "solvers.alpharank:AlphaRank",
        "rectified": "solvers.rectified:Rectified",
        "online": "solvers.online:Online",
        "max_welfare": "solvers.max_welfare:MaxWelfare",
        "mrcp": "solvers.mrcp:MRCP",
        "cfr": "solvers.cfr:CFR",
        "mix": "solvers.combined:Mix",
        "switch": "solvers.combined:Switch",
    },
    parts={"anneal": "solvers.threshold:Anneal"},
    nested="Solver",
)
