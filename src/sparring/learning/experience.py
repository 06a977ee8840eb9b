"""Episodes as one player lived them: all that a learner gets to see of a game."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sparring.core.arrays import Bools, Floats, Ints
from sparring.core.playing import BatchPlayer
from sparring.core.policy import Actions, Float32Array, Spaces, choose
from sparring.core.protocols import Strategy
from sparring.games.environment import Episodes


class Experience(NamedTuple):
    """A row for each decision, episode after episode.

    An episode that was cut short has one more row, for the last observation. Nothing was decided
    there: it only stands for what the rest of the episode would have been worth.
    """

    observations: Float32Array  # as the policy saw them, with its memory if it has one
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

    @classmethod
    def joined(cls, parts: Sequence["Experience"]) -> "Experience":
        """The episodes of all the parts, which may come from several seats that are alike."""
        if len(parts) == 1:
            return parts[0]
        return cls._make(np.concatenate(column) for column in zip(*parts, strict=True))


class _Rows(NamedTuple):
    """One player's decisions in one turn."""

    episodes: Ints
    observations: Float32Array
    legal: Bools
    actions: Actions
    earned: Floats  # before the decision


def record(
    episodes: Episodes,
    policies: Mapping[int, Strategy],
    spaces: Sequence[Spaces],
    rng: np.random.Generator,
) -> dict[int, Experience]:
    """Play the episodes to their end, with a policy for each player who is left to decide.

    Returns each of these players' experience, but none for a player who never had to decide.
    """
    turns = episodes.turns()
    numbers = np.arange(len(episodes.returns))
    seats = {i: BatchPlayer(policy, spaces[i], numbers) for i, policy in policies.items()}
    lived: dict[int, list[_Rows]] = {player: [] for player in policies}
    while turns:
        for player, rows, observations, legal in turns:
            inputs = seats[player].inputs(rows, observations)
            actions = choose(policies[player], spaces[player], inputs, legal, rng)
            seats[player].remember(rows, observations, actions)
            lived[player].append(
                _Rows(rows, inputs, legal, actions, episodes.returns[rows, player])
            )
        episodes.step([lived[turn.player][-1].actions for turn in turns])
        turns = episodes.turns()
    return {i: _experience(episodes, i, seats[i], own) for i, own in lived.items() if own}


def _experience(ended: Episodes, player: int, seat: BatchPlayer, lived: list[_Rows]) -> Experience:
    """A player's turns, sorted by episode."""
    decisions, payoffs = sum(len(turn.episodes) for turn in lived), ended.returns[:, player]
    if last := ended.truncated(player):
        inputs, like = seat.inputs(last.episodes, last.observations), lived[0].actions
        nothing = np.zeros((len(inputs), *like.shape[1:]), like.dtype)
        lived = [*lived, _Rows(last.episodes, inputs, last.legal, nothing, payoffs[last.episodes])]
    columns = [np.concatenate(column) for column in zip(*lived, strict=True)]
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
