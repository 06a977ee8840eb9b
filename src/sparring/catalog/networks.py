"""The built-in networks. A learner makes its own from a spec: see `learning.networks.choice`."""

from sparring.catalog.registry import Registry

NETWORKS = Registry(
    "network",
    {
        "mlp": "learning.networks.mlp:MLP",
        "conv": "learning.networks.conv:ConvNet",
    },
)
