"""The built-in oracles."""

from sparring.catalog.registry import Registry

ORACLES = Registry(
    "oracle",
    {
        "exact": "oracles.exact:Exact",
        "dqn": "oracles.dqn:DQN",
        "ppo": "oracles.ppo:PPO",
    },
)
