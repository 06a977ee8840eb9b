"""The built-in oracles."""

from sparring.catalog.registry import Registry

ORACLES = Registry(
    "oracle",
    {
        "exact": "oracles.exact:Exact",
    },
)
