"""What a learner can tell of its own regret: the part that entropy causes, and that of circling."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Arrays, prefixed, within
from sparring.learning import losses
from sparring.learning.net import Net
from sparring.learning.selfplay.rollouts import Rollout
from sparring.learning.selfplay.seating import SeatGroup

_INTERVAL = 3  # batches between two measurements
_RENEWAL = 33  # batches after which the present actor becomes the earlier one
_WARM_UP = 66  # batches in which a new learner gains over its earlier self by progress alone


class Regrets(NamedTuple):
    """Sums over the same decisions, so only their ratio has a meaning."""

    entropy: float
    circling: float


class RegretMeter:
    """Compares the actors with their recent selves, on batches that neither has learned from.

    At a regularised fixed point Q(a) is T log π(a) plus a constant, so the entropy causes a regret
    of T (max log π − Σ π log π) in each decision. A learner that circles chases values that keep
    changing, so its recent policy ρ is out of date, and loses Σ (π − ρ) Q. The noise of the updates
    moves a policy too, but loses nothing on average.
    """

    def __init__(self, groups: Sequence[SeatGroup]) -> None:
        self._earlier: dict[str, Arrays] = {group.actor: {} for group in groups}
        self._sums = np.zeros(2)

    def measure(
        self, batch: int, group: SeatGroup, actor: Net, rollout: Rollout, temperature: float
    ) -> None:
        """Add a group's decisions in the batch of this number, if it is one that is measured."""
        if batch < _WARM_UP or batch % _INTERVAL or group.model.spaces.continuous:
            return
        if weights := self._earlier[group.actor]:
            earlier = Net.from_arrays(actor.model, weights, momentum=None)
            self._sums += _regrets(group, actor, earlier, rollout, temperature)
        if not batch % _RENEWAL:
            self._earlier[group.actor] = actor.to_arrays()

    def take(self) -> Regrets:
        """Those since the last call. After half a circle, it is the earlier actor that gains."""
        (entropy, circling), self._sums = self._sums.tolist(), np.zeros(2)
        return Regrets(entropy, abs(circling))

    def to_arrays(self) -> Arrays:
        arrays = {"regrets": self._sums.copy()}
        for name, weights in self._earlier.items():
            arrays |= prefixed(f"earlier {name}", weights)
        return arrays

    def restore(self, arrays: Arrays) -> None:
        self._sums = arrays.get("regrets", np.zeros(2)).copy()
        self._earlier = {name: within(f"earlier {name}", arrays) for name in self._earlier}


def _regrets(
    group: SeatGroup, actor: Net, earlier: Net, rollout: Rollout, temperature: float
) -> Regrets:
    rows = rollout.rows_of(group)
    inputs, values = rollout.inputs.take(rows), rollout.values.take(rows)
    legal = values.shifted(group.policy_block(rollout.seats[rows]))
    now, before = (
        losses.log_softmax(legal.starts, net.outputs(net.features(inputs), legal))
        for net in (actor, earlier)
    )
    gaps = losses.entropies(legal, now) + np.maximum.reduceat(now, legal.starts[:-1])
    gains = losses.row_sums(legal, (np.exp(now) - np.exp(before)) * values.values)
    reach = rollout.weights[rows]
    return Regrets(temperature * float(reach @ gaps), float(reach @ gains))
