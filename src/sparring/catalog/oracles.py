"""The built-in oracles."""

from dataclasses import replace

from sparring.catalog.networks import NETWORKS
from sparring.catalog.registry import Registry
from sparring.core.specs import Spec

_UNWRITTEN = {"network": None, "memory": False}


class _Oracles(Registry):
    def describe(self, thing: object, *, full: bool = False) -> Spec:
        """A learner's spec names `network` and `memory` only if they are used.

        A directory is matched by the text of its specs, and the first format has neither option.
        """
        from sparring.oracles.learner import LearningOracle

        spec = super().describe(thing, full=full)
        if not isinstance(thing, LearningOracle):
            return spec
        used = {k: v for k, v in spec.options.items() if (k, v) not in _UNWRITTEN.items()}
        return replace(spec, options=used)


ORACLES = _Oracles(
    "oracle",
    {
        "exact": "oracles.exact:Exact",
        "dqn": "oracles.dqn:DQN",
        "ppo": "oracles.ppo:PPO",
    },
    parts=NETWORKS.entries,
)
