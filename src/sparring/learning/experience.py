"""The collector: it plays a batch of episodes, and keeps every decision in a compact form."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol

import numpy as np

from sparring.core.arrays import Bools, Floats, Ints
from sparring.core.memory import Memory
from sparring.core.policy import Actions, Float32Array
from sparring.games.episodes import Episodes, Turn
from sparring.learning.sparse import Rows, joined_columns, taken_columns


class Choices(NamedTuple):
    """What an actor chose, with a row for each decision."""

    policy: Rows
    """π of each legal action, or the mean of each part of a continuous action."""
    actions: Rows
    """One entry, in the column of the action taken, or an entry for each part of the action."""
    ranks: Ints
    """Which of its row's entries in `policy` the action is. It is 0 if that is continuous."""
    log_probs: Float32Array
    """log μ of the action, where μ is the policy with its exploration."""


class Actor(Protocol):
    """Takes one seat while experience is collected."""

    @property
    def memory(self) -> Memory | None:
        """The memory that its inputs include."""

    def choose(self, turn: Turn, inputs: Rows, rng: np.random.Generator) -> tuple[Actions, Choices]:
        """The actions for the game, and their record."""


class Experience(NamedTuple):
    """A row for each decision of the actors, in order of time.

    Players who move at once are taken in order, as if each moved unseen by the next.
    """

    players: Ints
    episodes: Ints
    inputs: Rows  # the observations, with the actor's memory if it has one
    earned: Floats  # (rows, players): the rewards before the decision, added up
    policy: Rows
    actions: Rows
    ranks: Ints
    log_probs: Float32Array

    @property
    def places(self) -> Ints:
        """Where each action taken is among the entries of `policy`."""
        return self.policy.starts[:-1] + self.ranks


class Transitions(NamedTuple):
    """One player's decisions, episode after episode.

    An episode that was cut short has one more row, for the last observation. Nothing was decided
    there: it only stands for what the rest of the episode would have been worth.
    """

    inputs: Rows
    policy: Rows
    actions: Rows
    ranks: Ints
    log_probs: Float32Array
    rewards: Floats  # from this decision to the player's next, or to the end
    continues: Bools  # whether the next row is of the same episode
    decided: Bools

    @property
    def length(self) -> float:
        """The mean number of decisions in an episode that had any."""
        return int(self.decided.sum()) / int((~self.continues).sum())


class Collector:
    """Plays some episodes to their end, with an actor for each player who is left to decide."""

    def __init__(
        self, episodes: Episodes, actors: Mapping[int, Actor], rng: np.random.Generator
    ) -> None:
        self._episodes, self._actors, self._rng = episodes, actors, rng
        self._played: list[Experience] = []
        turns, count = episodes.turns(), len(episodes.returns)
        self._memories = {i: each.memory.blank(count) for i, each in actors.items() if each.memory}
        while turns:
            episodes.step([self._decide(turn, self._played.append) for turn in turns])
            turns = episodes.turns()
        self.payoffs: Floats = np.asarray(episodes.returns, float)

    def experience(self) -> Experience | None:
        """All the decisions, or None if there were none."""
        return Experience(*joined_columns(self._played)) if self._played else None

    def transitions(self, player: int) -> Transitions | None:
        """The player's decisions, or None if it made none."""
        turns = [turn for turn in self._played if turn.players[0] == player]
        if not turns:
            return None
        decisions = sum(len(turn.episodes) for turn in turns)
        if last := self._episodes.truncated(player):
            self._decide(last, turns.append)
        played = Experience(*joined_columns(turns))
        order = np.argsort(played.episodes, kind="stable")
        _, episodes, inputs, earned, *choices = taken_columns(played, order)
        continues, earned = np.diff(episodes, append=-1) == 0, earned[:, player]
        rewards = np.where(continues, np.roll(earned, -1), self.payoffs[episodes, player]) - earned
        return Transitions._make([inputs, *choices, rewards, continues, order < decisions])

    def _decide(self, turn: Turn, keep: Callable[[Experience], None]) -> Actions:
        player, rows, observations, _ = turn
        actor = self._actors[player]
        if memory := actor.memory:
            states = self._memories[player]
            observations = memory.inputs(states[rows], observations)
        inputs = Rows.of(observations)
        actions, choices = actor.choose(turn, inputs, self._rng)
        if memory:
            states[rows] = memory.after(states[rows], turn.observations, actions)
        earned = self._episodes.returns.take(rows, axis=0)
        keep(Experience(np.full(len(rows), player), rows, inputs, earned, *choices))
        return actions
