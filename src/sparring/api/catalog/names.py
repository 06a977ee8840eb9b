"""The built-in things of each kind, by name. OpenSpiel's games are named by OpenSpiel."""

from sparring.api.catalog.registry import Registry

GAMES = Registry(
    "game",
    {
        "attack_graph": "games.builtin.attack.game:attack_graph",
        "attack_graph_population": "api.populations.attack:attack_graph_population",
        "bargaining_lewis": "games.builtin.bargaining:Bargaining",
        "colonel_blotto": "games.builtin.classic:colonel_blotto",
        "closed_game": "games.builtin.classic:closed_game",
        "kuhn_normal_form": "games.builtin.classic:kuhn_normal_form",
        "long_path": "games.builtin.classic:long_path",
        "population": "api.populations.boards:population",
        "random_zero_sum": "games.builtin.classic:random_zero_sum",
    },
)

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

# A learner makes its own network from a spec: see `learning.networks.choice`.
NETWORKS = Registry(
    "network",
    {
        "mlp": "learning.networks.mlp:MLP",
        "conv": "learning.networks.conv:ConvNet",
    },
)

METHODS = Registry(
    "method",
    {
        "psro": "methods.psro:PSRO",
        "selfplay": "methods.selfplay:SelfPlay",
        "league": "methods.league:League",
        "lookahead": "methods.lookahead:Lookahead",
    },
    parts=NETWORKS.entries,
)

ORACLES = Registry(
    "oracle",
    {
        "exact": "oracles.exact:Exact",
        "dqn": "oracles.dqn:DQN",
        "ppo": "oracles.ppo:PPO",
        "tune": "oracles.tune:Tune",
    },
    parts=NETWORKS.entries,
)

PROFILES = Registry(
    "choice of profiles",
    {
        "all": "empirical.complete:All",
        "bps": "empirical.bps:BPS",
        "adaptive": "empirical.adaptive:Adaptive",
    },
    way_out="Choose all, bps or adaptive.",
)
