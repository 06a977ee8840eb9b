"""Games that are played in steps, many episodes at a time, with arrays in and out.

To write one, subclass `Episodes` for the rules and `Environment` for the game. Policies, sampled
payoffs and the learners then work on it.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Bools, Floats, Ints
from sparring.core.errors import RunError
from sparring.core.policy import Actions, Float32Array, Spaces, choose
from sparring.core.protocols import UNIFORM, Population, Strategy
from sparring.core.seeds import derive_seed
from sparring.core.steps import count_steps
from sparring.system.threads import one_thread


class Turn(NamedTuple):
    """The decisions that one player faces now, a row for each episode that is waiting on one.

    The arrays are handed over: the game must not write to them afterwards.
    """

    player: int
    episodes: Ints  # (rows,), with no episode twice
    observations: Float32Array  # (rows, spaces.observation)
    legal: Bools  # (rows, spaces.actions); all true where actions are continuous


class Episodes(ABC):
    """A batch of episodes in progress. They need not keep in step, or end together."""

    returns: Floats
    """Each player's rewards so far, added up: shape (episodes, players)."""

    @abstractmethod
    def turns(self) -> Sequence[Turn]:
        """The decisions now waiting: at most one turn a player, and none once all have ended.

        A simultaneous move is the same episode in several turns. No turn is empty. This is called
        once before each `step`.
        """

    @abstractmethod
    def step(self, actions: Sequence[Actions]) -> None:
        """Take legal actions, an array for each of the turns, and play on to the next decisions.

        Continuous actions may lie outside [-1, 1], and are to be clipped.
        """

    def truncated(self, player: int) -> Turn | None:
        """At the end, the player's last view of the episodes that were cut short, not finished."""
        return None


class Environment(ABC):
    """A `Game` whose strategies are policies. It needs `spaces` and `begin`."""

    spaces: Sequence[Spaces]
    """What each player sees and does."""

    constant_sum = False
    batch = 1000
    gain_episodes = 1000

    step_limit = 100_000
    """The number of steps after which an episode is taken never to end."""

    @abstractmethod
    def begin(self, count: int, seed: int) -> Episodes:
        """Start `count` episodes, whose chance events depend on nothing but `seed` and the play."""

    @property
    def players(self) -> int:
        """The number of players."""
        return len(self.spaces)

    def start(self, player: int) -> Strategy:
        """Every population begins with random play."""
        return UNIFORM

    def simulate(self, population: Population, profiles: Ints, seed: int) -> Floats:
        """Play one episode for each row of `profiles`, and return the payoffs."""
        payoffs = np.empty((len(profiles), self.players))
        for first in range(0, len(profiles), self.batch):
            rows = slice(first, first + self.batch)
            seated = _Seated(self, (), population, profiles[rows], derive_seed(seed, first))
            with one_thread():
                seated.turns()
            payoffs[rows] = seated.returns
        return payoffs

    def against(self, player: int, population: Population, profiles: Ints, seed: int) -> Episodes:
        """One episode for each row of `profiles`, in which only `player` is left to decide."""
        return _Seated(self, (player,), population, profiles, seed)

    def among_learners(self, count: int, seed: int) -> Episodes:
        """`count` episodes in which every player is left to decide."""
        return _Seated(self, range(self.players), (), np.zeros((count, 0), np.int64), seed)


class _Seated(Episodes):
    """Episodes in which strategies from the population take all turns but the learners'."""

    def __init__(
        self,
        game: Environment,
        learners: Sequence[int],
        population: Population,
        profiles: Ints,
        seed: int,
    ) -> None:
        self._game = game
        self._learners = learners
        self._population = population
        self._profiles = profiles
        self._episodes = game.begin(len(profiles), derive_seed(seed, "chance"))
        self._rng = np.random.default_rng(derive_seed(seed, "choices"))
        self._waiting: Sequence[Turn] = ()
        self._steps = 0

    def turns(self) -> Sequence[Turn]:
        while True:
            self._waiting = self._episodes.turns()
            self.returns = self._episodes.returns
            if not np.isfinite(self.returns).all():
                player = np.argwhere(~np.isfinite(self.returns))[0, 1]
                raise RunError(
                    f"The environment gave player {player + 1} a reward that is NaN or infinite. "
                    "Make its rewards finite."
                )
            own = [_checked(turn) for turn in self._waiting if turn.player in self._learners]
            if own or not self._waiting:
                return own
            self.step(())

    def step(self, actions: Sequence[Actions]) -> None:
        self._steps += 1
        if self._steps > self._game.step_limit:
            raise RunError(
                f"An episode had not ended after {self._game.step_limit:,} steps. Give the "
                "environment a time limit, or raise the game's step_limit."
            )
        given = iter(actions)
        count_steps(sum(len(turn.episodes) for turn in self._waiting))
        self._episodes.step(
            [
                next(given) if turn.player in self._learners else self._choices(_checked(turn))
                for turn in self._waiting
            ]
        )

    def truncated(self, player: int) -> Turn | None:
        turn = self._episodes.truncated(player)
        return None if turn is None else _checked(turn)

    def _choices(self, turn: Turn) -> Actions:
        """One call for each strategy, on all the episodes in which it is seated."""
        strategies, spaces = self._population[turn.player], self._game.spaces[turn.player]
        seated = self._profiles[turn.episodes, turn.player]
        order = np.argsort(seated, kind="stable")
        ends = np.flatnonzero(np.diff(seated[order], append=-1)) + 1
        if len(ends) == 1:
            return choose(strategies[seated[0]], spaces, turn.observations, turn.legal, self._rng)
        observations, legal = turn.observations[order], turn.legal[order]
        groups = [
            choose(strategies[index], spaces, observations[a:b], legal[a:b], self._rng)
            for index, a, b in zip(seated[order[ends - 1]], (0, *ends), ends, strict=False)
        ]
        actions: Actions = np.concatenate(groups)[np.argsort(order)]
        return actions


def _checked(turn: Turn) -> Turn:
    if not np.isfinite(turn.observations).all():
        raise RunError(
            f"The environment gave player {turn.player + 1} an observation that holds NaN or "
            "infinity. Make its observations finite."
        )
    if not turn.legal.any(axis=1).all():
        raise RunError(
            f"The environment asked player {turn.player + 1} to act with no legal action. "
            "Leave one action legal, or end the episode."
        )
    return turn
