"""Episodes as one player lived them: all that a learner gets to see of a game."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sparring.core.arrays import Bools, Floats
from sparring.core.policy import Actions, Float32Array, Spaces, choose
from sparring.core.protocols import Strategy
from sparring.games.environment import Episodes


class Experience(NamedTuple):
    """A row for each decision, episode after episode.

    An episode that was cut short has one more row, for the last observation. Nothing was decided
    there: it only stands for what the rest of the episode would have been worth.
    """

    observations: Float32Array
    legal: Bools
    actions: Actions
    rewards: Floats  # from this decision to the player's next, or to the end
    continues: Bools  # whether the next row is of the same episode
    decided: Bools

    @property
    def decisions(self) -> int:
        """The number of decisions made."""
        return int(self.decided.sum())

    @property
    def length(self) -> float:
        """The mean number of decisions in an episode that had any."""
        return self.decisions / int((~self.continues).sum())


def record(
    episodes: Episodes, player: int, policy: Strategy, spaces: Spaces, rng: np.random.Generator
) -> Experience | None:
    """Play the player's turns to the end. None means that the player never had to decide."""
    steps = []
    while turns := episodes.turns():
        _, rows, observations, legal = turns[0]
        actions = choose(policy, spaces, observations, legal, rng)
        steps.append((rows, observations, legal, actions, episodes.returns[rows, player]))
        episodes.step([actions])
    if not steps:
        return None
    decisions = sum(len(step[0]) for step in steps)
    payoffs = episodes.returns[:, player]
    if last := episodes.truncated(player):
        nothing = np.zeros((len(last.episodes), *actions.shape[1:]), actions.dtype)
        steps.append((*last[1:], nothing, payoffs[last.episodes]))

    columns = [np.concatenate(column) for column in zip(*steps, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    rows, observations, legal, actions, earned = (column[order] for column in columns)
    continues = np.diff(rows, append=-1) == 0
    rewards = np.where(continues, np.roll(earned, -1), payoffs[rows]) - earned
    observations = observations.astype(np.float32, copy=False)
    return Experience(observations, legal, actions, rewards, continues, order < decisions)


def sums_ahead(terms: NDArray[Any], decay: NDArray[Any]) -> Floats:
    """Solve `sums[i] = terms[i] + decay[i] * sums[i + 1]`, doubling the reach in each pass."""
    sums, decay = terms.astype(float), decay.astype(float)
    reach = 1
    while reach < len(sums) and decay.any():
        sums[:-reach] += decay[:-reach] * sums[reach:]
        decay[:-reach] *= decay[reach:].copy()
        reach *= 2
    return sums
