"""Games that are played in steps, many episodes at a time, with arrays in and out.

To write one, subclass `Episodes` for the rules and `Environment` for the game. Policies, sampled
payoffs and the learners then work on it.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, Protocol, runtime_checkable

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.checks import check_count
from sparring.core.errors import InputError, RunError, quoted
from sparring.core.limits import MOST_ACTIONS, MOST_PLAYERS, check_observation
from sparring.core.policy import Actions, Spaces
from sparring.core.protocols import UNIFORM, Game, Population, Strategy
from sparring.core.seeds import derive_seed
from sparring.core.steps import count_steps
from sparring.core.system.threads import one_thread
from sparring.games.episodes import CheckedEpisodes, SituatedEpisodes
from sparring.games.episodes import Episodes as Episodes
from sparring.games.episodes import Turn as Turn
from sparring.games.players import OpenEpisodes, Player, Seat, players_in, rows_of, take_seat
from sparring.games.rules import UNDECLARED, Rules

_COUNTS = ("batch", "gain_episodes", "shards", "step_limit")
_FACTS = ("constant_sum", "perfect_information", "symmetric", "fingerprint")


@runtime_checkable
class Stepped(Game, Protocol):
    """A game in which a learner can play: an `Environment`, or a compiled tree."""

    batch: int

    @property
    def spaces(self) -> Sequence[Spaces]:
        """What each player sees and does."""

    def against(self, player: int, population: Population, profiles: Ints, seed: int) -> Episodes:
        """One episode for each row of `profiles`, in which only `player` is left to decide."""

    def among_learners(self, count: int, seed: int) -> OpenEpisodes:
        """`count` episodes in which every player is left to decide."""


class Environment(ABC):
    """A `Game` whose strategies are policies. It needs `spaces` and `begin`."""

    spaces: Sequence[Spaces]
    """What each player sees and does."""

    constant_sum = False
    """Whether the players' payoffs add up to the same number in every episode."""

    perfect_information = False
    """Whether players move in turn, and each observation shows the whole state."""

    batch = 1000
    """The most episodes to play at once."""

    gain_episodes = 1000
    """The episodes on which to measure a response's gain."""

    shards = 1
    """The parts in which workers share a batch. Raise it if each episode takes its own time."""

    step_limit = 100_000
    """The number of steps after which an episode is taken never to end."""

    _gives_positions = False  # whether a bot gets the whole position, and not just an observation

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
        size = 1 if any(each.one_at_a_time for each in players_in(population)) else self.batch
        for first in range(0, len(profiles), size):
            rows = slice(first, first + size)
            seated = Seated(self, (), population, profiles[rows], derive_seed(seed, first))
            with one_thread():
                seated.turns()
            payoffs[rows] = seated.returns
        return payoffs

    def against(self, player: int, population: Population, profiles: Ints, seed: int) -> Episodes:
        """One episode for each row of `profiles`, in which only `player` is left to decide."""
        return Seated(self, (player,), population, profiles, seed)

    def among_learners(self, count: int, seed: int) -> OpenEpisodes:
        """`count` episodes in which every player is left to decide."""
        return Seated(self, range(self.players), (), np.zeros((count, 0), np.int64), seed)

    def _search_rules(self) -> Rules | str:
        """The rules with which to try moves, or else why there are none."""
        if not self.perfect_information:
            return UNDECLARED
        return "is played only in batches, from which no position can be copied"


def environment_of(thing: Any) -> Environment | None:
    """A user's environment, checked, whether or not it subclasses `Environment`.

    None means that the object is not meant as one.
    """
    if not isinstance(thing, Environment):
        has = {"begin", "spaces", "simulate", "possible_agents"}.intersection(dir(thing))
        if isinstance(thing, type) or not has or has - {"begin", "spaces"}:  # another kind of game
            return None
    name = type(thing).__name__
    for member in ("spaces", "begin"):
        if not hasattr(thing, member):
            raise InputError(
                f"{name} has no {member}. An environment needs spaces, with one Spaces for each "
                "player, and a method begin(count, seed)."
            )
    _check_spaces(name, thing.spaces)
    game = thing if isinstance(thing, Environment) else _Adopted(thing)
    for count in _COUNTS:
        check_count(f"{name}.{count}", getattr(game, count), 1)
    return game


def _check_spaces(name: str, each: object) -> None:
    if not (isinstance(each, Sequence) and each and all(isinstance(s, Spaces) for s in each)):
        raise InputError(
            f"{name}.spaces is {quoted(each)}. Give a list with one Spaces for each player."
        )
    check_count(f"The length of {name}.spaces", len(each), 1, MOST_PLAYERS)
    for player, spaces in enumerate(each):
        place = f"{name}.spaces[{player}]"
        check_count(f"{place}.observation", spaces.observation)
        check_observation(f"{place}.observation", spaces.observation)
        check_count(f"{place}.actions", spaces.actions, 1, MOST_ACTIONS)
        shape = (spaces.observation,) if spaces.shape is None else spaces.shape
        if not isinstance(shape, tuple) or math.prod(shape) != spaces.observation:
            raise InputError(
                f"{place}.shape is {shape!r}. Give a tuple whose product is the length of an "
                f"observation, {spaces.observation}."
            )


class _Adopted(Environment):
    """An object that has `spaces` and `begin`, but does not subclass `Environment`."""

    def __init__(self, rules: Any) -> None:
        self._rules, self.spaces = rules, rules.spaces
        vars(self).update({m: getattr(rules, m) for m in (*_COUNTS, *_FACTS) if hasattr(rules, m)})

    def begin(self, count: int, seed: int) -> Episodes:
        episodes: Episodes = self._rules.begin(count, seed)
        return episodes


class Seated(OpenEpisodes):
    """Episodes in which strategies from the population take all turns but the learners'."""

    def __init__(
        self,
        game: Environment,
        learners: Sequence[int],
        population: Population,
        profiles: Ints,
        seed: int,
    ) -> None:
        self._game, self._learners = game, learners
        self._population, self._profiles = population, profiles
        self._episodes = begun = game.begin(len(profiles), derive_seed(seed, "chance"))
        if getattr(begun, "_needs_checks", True):
            self._episodes = CheckedEpisodes(begun, len(profiles), game.spaces)
        self.situated = begun if isinstance(begun, SituatedEpisodes) else _RowsOnly()
        self._seats: dict[tuple[int, int], Seat] = {}
        self._rng = np.random.default_rng(derive_seed(seed, "choices"))
        self._waiting: Sequence[Turn] = ()
        self._steps = 0
        for player, strategies in enumerate(population):
            if player not in learners:
                for index in np.unique(profiles[:, player]).tolist():
                    if isinstance(strategies[index], Player):  # which must see the first move
                        self._seat(player, index)

    def seat(self, strategy: Strategy, player: int, seed: int) -> Seat:
        episodes, rng = np.arange(len(self._profiles)), np.random.default_rng(seed)
        return take_seat(strategy, self._game, self.situated, player, episodes, rng)

    def turns(self) -> Sequence[Turn]:
        while True:
            self._waiting = self._episodes.turns()
            self.returns = self._episodes.returns
            left_open = [turn for turn in self._waiting if turn.player in self._learners]
            if left_open or not self._waiting:
                return left_open
            self.step(())

    def step(self, actions: Sequence[Actions]) -> None:
        self._steps += 1
        if self._steps > self._game.step_limit:
            raise RunError(
                f"An episode had not ended after {self._game.step_limit:,} steps. Give the "
                "environment a time limit, or raise the game's step_limit."
            )
        if len(actions) < len(self._waiting):
            given = iter(actions)
            actions = [
                next(given) if turn.player in self._learners else self._choices(turn)
                for turn in self._waiting
            ]
        count_steps(sum(map(len, actions)))
        self._episodes.step(actions)

    def truncated(self, player: int) -> Turn | None:
        return self._episodes.truncated(player)

    def _choices(self, turn: Turn) -> Actions:
        """One call for each strategy, on all the episodes in which it is seated."""
        seated = self._profiles[turn.episodes, turn.player]
        counts = np.bincount(seated)
        if counts[-1] == len(seated):
            return self._seat(turn.player, len(counts) - 1)(turn)
        order, ends = seated.argsort(kind="stable"), counts.cumsum().tolist()
        turn = rows_of(turn, order)
        groups = [
            self._seat(turn.player, index)(rows_of(turn, slice(first, last)))
            for index, (first, last) in enumerate(pairwise([0, *ends]))
            if first < last
        ]
        actions: Actions = np.concatenate(groups)[np.argsort(order)]
        return actions

    def _seat(self, player: int, index: int) -> Seat:
        if (player, index) not in self._seats:
            episodes = np.flatnonzero(self._profiles[:, player] == index)
            strategy = self._population[player][index]
            seat = take_seat(strategy, self._game, self.situated, player, episodes, self._rng)
            self._seats[player, index] = seat
        return self._seats[player, index]


class _RowsOnly(SituatedEpisodes):
    """Stands for episodes that have no terms of their own but the rows of their turns."""

    def turns(self) -> Sequence[Turn]:
        return ()

    def step(self, actions: Sequence[Actions]) -> None:
        pass
