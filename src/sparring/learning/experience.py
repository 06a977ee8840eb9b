"""How every learner's episodes are played: actors choose, and a recorder keeps each decision."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

import numpy as np

from sparring.core.arrays import Bools, Floats, Ints
from sparring.core.memory import Memory
from sparring.core.policy import Actions, Float32Array, Spaces
from sparring.core.protocols import Population
from sparring.core.system.kernels import lean_kernel
from sparring.core.target import Target, on_support
from sparring.games.episodes import Episodes, Turn
from sparring.games.players import Seat
from sparring.learning.losses import log_density
from sparring.learning.net import Net
from sparring.learning.scaling import diverged
from sparring.learning.sparse import SparseRows, joined_columns, taken_columns

_FIRST_STD = 0.6  # of continuous actions, which range over [-1, 1]


@dataclass(frozen=True, eq=False)
class OpponentPool:
    """Players who are not the learner, as a profile over their strategies."""

    population: Population
    target: Target

    @classmethod
    def of(cls, population: Population, target: Target) -> Self:
        """With only the strategies that are played, as all are sent to the workers."""
        played, [narrowed] = on_support(population, [target])
        return cls(played, narrowed)


class Choices(NamedTuple):
    """What an actor chose, with a row for each decision."""

    policy: SparseRows
    """π of each legal action, or the mean of each part of a continuous action."""
    actions: SparseRows
    """One entry, in the column of the action taken, or an entry for each part of the action."""
    ranks: Ints
    """Which of its row's entries in `policy` the action is. It is 0 if that is continuous."""
    log_probs: Float32Array
    """log μ of the action, where μ is the policy with its exploration."""


class BehaviourPolicy(Protocol):
    """Takes one seat while experience is collected."""

    @property
    def memory(self) -> Memory | None:
        """The memory that its inputs include."""

    def choose(
        self, turn: Turn, inputs: SparseRows, rng: np.random.Generator
    ) -> tuple[Actions, Choices]:
        """The actions for the game, and their record."""


class Experience(NamedTuple):
    """A row for each decision of the actors, in order of time.

    Players who move at once are taken in order, as if each moved unseen by the next.
    """

    players: Ints
    episodes: Ints
    inputs: SparseRows  # the observations, with the actor's memory if it has one
    earned: Floats  # (rows, players): the rewards before the decision, added up
    policy: SparseRows
    actions: SparseRows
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

    inputs: SparseRows
    policy: SparseRows
    actions: SparseRows
    ranks: Ints
    log_probs: Float32Array
    rewards: Floats  # from this decision to the player's next, or to the end
    continues: Bools  # whether the next row is of the same episode
    decided: Bools

    @property
    def length(self) -> float:
        """The mean number of decisions in an episode that had any."""
        return int(self.decided.sum()) / int((~self.continues).sum())


class Recorder:
    """Plays some episodes to their end, with an actor for each player who is left to decide."""

    def __init__(
        self, episodes: Episodes, actors: Mapping[int, BehaviourPolicy], rng: np.random.Generator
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
        inputs = SparseRows.of(observations)
        actions, choices = actor.choose(turn, inputs, self._rng)
        if memory:
            states[rows] = memory.after(states[rows], turn.observations, actions)
        earned = self._episodes.returns.take(rows, axis=0)
        keep(Experience(np.full(len(rows), player), rows, inputs, earned, *choices))
        return actions


@dataclass(frozen=True, eq=False)
class TeacherActor:
    """Another player as an actor. Its action is recorded as if it had been certain."""

    seat: Seat
    memory: Memory | None

    def choose(
        self, turn: Turn, inputs: SparseRows, rng: np.random.Generator
    ) -> tuple[Actions, Choices]:
        actions, legal = np.asarray(self.seat(turn)), SparseRows.of(turn.legal)
        certain = np.zeros(legal.size, np.float32)
        if actions.ndim > 1:
            vectors = legal.holding(actions.astype(np.float32).ravel())
            return actions, Choices(vectors, vectors, np.zeros(legal.size, int), certain)
        chosen = legal.columns == actions.repeat(legal.lengths)
        ranks = np.flatnonzero(chosen) - legal.starts[:-1]
        policy = legal.holding(chosen.astype(np.float32))
        return actions, Choices(policy, SparseRows.grid(actions[:, None]), ranks, certain)


def first_log_std(spaces: Spaces) -> Float32Array:
    """That of a new `NetActor`."""
    return np.full(spaces.actions, math.log(_FIRST_STD), np.float32)


@dataclass(frozen=True, eq=False)
class NetActor:
    """Draws from a softmax of the net's outputs, or from a Gaussian around them."""

    net: Net
    log_std: Float32Array
    """Of each part of a continuous action."""
    first_output: int = 0
    """Where this seat's outputs begin."""
    exploration: float = 0.0
    """The probability of a random legal action."""
    temperature: float = 1.0

    @property
    def memory(self) -> Memory | None:
        return self.net.model.memory

    def choose(
        self, turn: Turn, inputs: SparseRows, rng: np.random.Generator
    ) -> tuple[Actions, Choices]:
        legal = SparseRows.of(turn.legal)
        outputs = self.net.outputs(self.net.features(inputs), legal.shifted(self.first_output))
        if not math.isfinite(outputs.sum()):
            raise diverged()
        if self.net.model.spaces.continuous:
            means = outputs.reshape(turn.legal.shape)
            vectors = rng.normal(means, np.exp(self.log_std)).astype(np.float32)
            ranks, densities = np.zeros(len(means), int), log_density(means, self.log_std, vectors)
            taken = legal.holding(vectors.ravel())
            return vectors.copy(), Choices(legal.holding(outputs), taken, ranks, densities)
        ranks, log_probs = np.empty(legal.size, np.int64), np.empty(legal.size, np.float32)
        settings = self.temperature, self.exploration, rng.random(legal.size)
        _draw(legal.starts, outputs, *settings, ranks, log_probs)
        chosen = legal.columns.take(legal.starts[:-1] + ranks)
        taken = SparseRows(np.arange(legal.size + 1), chosen, np.ones(legal.size, np.float32))
        actions = taken.columns.astype(np.int64)  # a copy, which the game may change
        return actions, Choices(legal.holding(outputs), taken, ranks, log_probs)


@lean_kernel
def _draw(
    starts: Ints,
    policy: Float32Array,
    temperature: float,
    exploration: float,
    uniforms: Floats,
    ranks: Ints,
    log_probs: Float32Array,
) -> None:
    """Turn logits into the `policy` in place, and fill in each draw's rank and log-probability."""
    for row in range(len(uniforms)):
        first, end = starts[row], starts[row + 1]
        largest, total = policy[first], 0.0
        for entry in range(first, end):
            largest = max(largest, policy[entry])
        for entry in range(first, end):
            policy[entry] = math.exp((policy[entry] - largest) / np.float32(temperature))
            total += policy[entry]
        left = uniforms[row]
        for entry in range(first, end):
            policy[entry] /= total
            probability = (1 - exploration) * policy[entry] + exploration / (end - first)
            if left >= 0 and probability > 0:
                ranks[row], chosen = entry - first, probability
            left -= probability
        log_probs[row] = math.log(chosen)
