"""The ways of choosing which profiles to evaluate."""

from sparring.catalog.registry import Registry

PROFILES = Registry(
    "choice of profiles",
    {
        "all": "empirical.complete:All",
        "bps": "empirical.bps:BPS",
        "adaptive": "empirical.adaptive:Adaptive",
    },
    way_out="Choose all, bps or adaptive.",
)
