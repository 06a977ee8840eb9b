"""Playing any strategy, with or without memory, through a batch of episodes."""

from collections.abc import Sequence

import numpy as np

from sparring.core.arrays import Bools, Floats, Ints
from sparring.core.memory import memory_of
from sparring.core.policy import Actions, Float32Array, Spaces, choose, probabilities
from sparring.core.protocols import Strategy


class BatchPlayer:
    """One strategy in one seat, from the start of some episodes to their end.

    Each method takes the numbers of the episodes that are waiting, with a row of observations for
    each.

    Args:
        strategy: The strategy to play. If it has a memory, this object keeps it.
        spaces: What the player in that seat sees and does.
        episodes: The numbers of all the episodes, in rising order.
    """

    def __init__(self, strategy: Strategy, spaces: Spaces, episodes: Ints) -> None:
        self._strategy, self._spaces, self._episodes = strategy, spaces, episodes
        self._memory = memory_of(strategy)
        if self._memory is not None:
            self._states = self._memory.blank(len(episodes))

    def play(
        self, episodes: Ints, observations: Float32Array, legal: Bools, rng: np.random.Generator
    ) -> Actions:
        """Choose actions, and remember them."""
        inputs = self.inputs(episodes, observations)
        actions = choose(self._strategy, self._spaces, inputs, legal, rng)
        self.remember(episodes, observations, actions)
        return actions

    def probabilities(self, episodes: Ints, observations: Float32Array, legal: Bools) -> Floats:
        """The probability of each discrete action. Nothing is remembered."""
        return probabilities(self._strategy, self.inputs(episodes, observations), legal)

    def inputs(self, episodes: Ints, observations: Float32Array) -> Float32Array:
        """What the strategy's `act` is shown: the observations, and its memory if it has one."""
        if self._memory is None:
            return observations
        return self._memory.inputs(self._states[self._rows(episodes)], observations)

    def remember(self, episodes: Ints, observations: Float32Array, actions: Actions) -> None:
        """Take note that these actions were taken on these observations."""
        if self._memory is not None:
            rows = self._rows(episodes)
            self._states[rows] = self._memory.after(self._states[rows], observations, actions)

    def _rows(self, episodes: Ints) -> Ints:
        return np.searchsorted(self._episodes, episodes)


class MixturePlayer:
    """A mixture of policies in one seat of `count` episodes, as one policy.

    Each member is weighted by its probability of having made the seat's moves so far, so this plays
    as if one member had been drawn at the start (Kuhn, 1953).
    """

    def __init__(
        self, strategies: Sequence[Strategy], mixture: Floats, spaces: Spaces, count: int
    ) -> None:
        support = np.flatnonzero(mixture).tolist()
        self._members = [BatchPlayer(strategies[k], spaces, np.arange(count)) for k in support]
        self._weights = np.tile(mixture[support], (count, 1))

    def probabilities(self, episodes: Ints, observations: Float32Array, legal: Bools) -> Floats:
        """The probability of each discrete action."""
        asked = [each.probabilities(episodes, observations, legal) for each in self._members]
        self._table = np.stack(asked, axis=1)  # (rows, members, actions)
        mixed: Floats = np.einsum("rm,rma->ra", self._weights[episodes], self._table)
        return mixed

    def remember(self, episodes: Ints, observations: Float32Array, actions: Actions) -> None:
        """Take note of the actions at the decisions that `probabilities` was last asked about."""
        updated = self._weights[episodes] * self._table[np.arange(len(actions)), :, actions]
        explained = updated.any(axis=1)  # a move that no member makes says nothing
        self._weights[episodes[explained]] = (
            updated[explained] / updated[explained].sum(axis=1)[:, None]
        )
        for member in self._members:
            member.remember(episodes, observations, actions)
