"""The built-in methods."""

from sparring.catalog.networks import NETWORKS
from sparring.catalog.registry import Registry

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
