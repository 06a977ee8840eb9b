"""The built-in methods."""

from sparring.catalog.registry import Registry

METHODS = Registry(
    "method",
    {
        "psro": "methods.psro:PSRO",
    },
)
