"""The three seams: games, oracles and solvers. A user's own class fills one by its shape alone."""

import enum
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeAlias, runtime_checkable

from sparring.core.arrays import Arrays, Floats, Ints, Mixtures
from sparring.core.jobs import Job
from sparring.core.target import Solution, Target

Strategy: TypeAlias = Any
"""Whatever the game can play: a matrix's row number, a tree's realisation plan, a network."""

Population: TypeAlias = Sequence[Sequence[Strategy]]
"""The strategies found so far, indexed by player and then in the order found."""

UNIFORM = "uniform"
"""The strategy of choosing uniformly among the legal actions."""


@runtime_checkable
class Game(Protocol):
    """A game that can be played.

    It may also have these attributes:

    - `constant_sum`, `symmetric`: what is known about the payoffs (both false if absent);
    - `batch`: the most episodes to ask of one call of `simulate` (100 if absent);
    - `gain_episodes`: the episodes on which to measure a response's gain (1,000 if absent);
    - `fingerprint`: text that changes when stored strategies or payoffs lose their meaning;
    - `strategy_name(player, strategy)`: a name to show, or None for a numbered one.
    """

    @property
    def players(self) -> int:
        """The number of players."""

    def start(self, player: int) -> Strategy:
        """The strategy with which a player's population begins."""

    def simulate(self, population: Population, profiles: Ints, seed: int) -> Floats:
        """Play one episode for each row of `profiles`, which holds an index for each player.

        Returns the payoffs, of shape (rows, players). The same arguments give the same result.
        """


@dataclass(frozen=True)
class Traits:
    """A game's optional attributes, with the values that stand in for those that it lacks."""

    constant_sum: bool = False
    symmetric: bool = False
    perfect_information: bool = False
    batch: int = 100
    gain_episodes: int = 1000
    shards: int = 1
    cheap_steps: bool = False
    """Whether a step costs too little to gain from actors on other workers."""


def trait(game: object, name: str) -> Any:
    """One of a game's `Traits`. Only that one is read, as some take time to work out."""
    return getattr(game, name, getattr(Traits, name))


def hides_nothing(game: object) -> bool:
    """Whether the rules let players move in turn and see everything, so that a search is fair.

    The trait `perfect_information` says more: that a network's input shows the state too.
    """
    declared = getattr(game, "_hides_nothing", None)
    return bool(trait(game, "perfect_information") if declared is None else declared)


@runtime_checkable
class NamesStrategies(Protocol):
    """A game whose strategies have names."""

    def strategy_name(self, player: int, strategy: Strategy, /) -> str | None:
        """A name to show, or None for a numbered one."""


@runtime_checkable
class AdoptsStrategies(Protocol):
    """A game that takes a strategy in several forms, such as by number and by name."""

    def adopt(self, player: int, strategy: object, /) -> Strategy:
        """The one form in which it is played."""


@dataclass(frozen=True, eq=False)
class Response:
    """What an `Oracle` may return in place of a bare strategy.

    Args:
        strategy: The response.
        gain: What it gains over the target. Leave it out to have it measured on new episodes.
        error: The standard error of `gain`.
        episodes: The episodes that were spent on finding it.
    """

    strategy: Strategy
    gain: float | None = None
    error: float = 0.0
    episodes: int = 0


@runtime_checkable
class ExactGame(Game, Protocol):
    """A game small enough to compute on."""

    def payoffs(self, population: Population, profiles: Ints) -> Floats:
        """The expected payoffs of each row of `profiles`, of shape (rows, players)."""

    def best_response(self, player: int, population: Population, target: Target) -> Response:
        """A best response to the others' part of `target`, with its exact gain."""


@dataclass(frozen=True, eq=False)
class Request:
    """What an `Oracle` is asked for: one player's response to a target over the population.

    Args:
        game: The full game.
        player: The responding player, counted from 0.
        target: The distribution from which the other players draw their strategies.
        population: Each player's strategies, in the order of the target's probabilities.
        seed: Decides all that is random in this response.
        iteration: The rounds of responses so far.
        earlier_targets: The target of each earlier iteration. Each is over the population of its
            time, which is a prefix of the present one.
        novel: Whether the response must lie outside the population.
        steps: The steps that finding the response may take, if there is a limit.
        start: A strategy from whose weights to begin, if the method gave one.
        job: The workers on which Sparring's own learners play, and their checkpoints.
        seats: The seats of the player's role, in any of which the response will play. It is empty
            if the response is for the player's own seat alone.
    """

    game: Game
    player: int
    target: Target
    population: Population
    seed: int
    iteration: int = 0
    earlier_targets: Sequence[Target] = ()
    novel: bool = False
    steps: int | None = None
    start: Strategy | None = None
    job: Job = field(default_factory=Job, repr=False)
    seats: Sequence[int] = ()


class Oracle(Protocol):
    """Finds responses. The same request must give the same response.

    It may also have these methods:

    - `check(game)`: raise `InputError` for a game that it cannot play, before any work;
    - `save(strategy) -> dict of arrays` and `load(arrays) -> strategy`, which a run directory
      needs unless the strategies are arrays or JSON values.
    """

    def __call__(self, request: Request, /) -> Response:
        """Respond to `request.target`."""


def is_exact(oracle: object) -> bool:
    """Whether an oracle says that its gains are true regrets."""
    return bool(getattr(oracle, "exact", False))


@runtime_checkable
class ChecksGame(Protocol):
    """An oracle or a method that cannot play every game."""

    def check(self, game: Game, /) -> None:
        """Raise `InputError` for a game that it cannot play."""


@runtime_checkable
class SavesStrategies(Protocol):
    """An oracle or a method whose strategies are neither arrays nor JSON values."""

    def save(self, strategy: Strategy, /) -> Arrays:
        """The strategy as plain arrays."""

    def load(self, arrays: Arrays, /) -> Strategy:
        """The strategy that `save` stored."""


@dataclass(frozen=True, eq=False)
class FullGame:
    """The full game as seen from a population."""

    game: ExactGame
    population: Population

    def best_responses(self, target: Target) -> list[Response]:
        """Each player's best response to a target over the population."""
        players = range(self.game.players)
        return [self.game.best_response(player, self.population, target) for player in players]

    def regret(self, target: Target) -> float:
        """The target's regret in the full game."""
        return sum(response.gain or 0.0 for response in self.best_responses(target))


@dataclass(frozen=True, eq=False)
class Progress:
    """What a solver may know of the run. Outside a run it is empty."""

    iteration: int = 0
    """The rounds of responses so far."""

    regrets: Sequence[float] = ()
    """For each earlier target, the sum of the gains that the oracle found against it."""

    exact: bool = True
    """Whether those gains are true regrets or nearly so, as opposed to a learner's estimates."""

    noise: float = 0.0
    """The typical standard error of one payoff in the table."""

    counts: Sequence[Ints] | None = None
    """For each player, how often each strategy was found, the start counting once."""

    latest: tuple[int, ...] | None = None
    """The index of each player's most recent response."""

    earlier_targets: Sequence[Target] = ()
    """The targets so far, each over the population of its time."""

    full_game: FullGame | None = None
    """The full game, where it can be computed on."""

    seed: int = 0
    """A seed for this iteration's solver."""


NO_PROGRESS = Progress()


class Solver(Protocol):
    """Picks the target. It may declare `needs`, to be refused early where they are not met.

    `game` is a `PayoffTable` unless `needs` leaves out `Need.TABLE`, when it may be any
    `StrategicGame`.
    """

    def __call__(self, game: Any, progress: Progress, /) -> Solution | Mixtures:
        """A solution, or just one mixture a player."""


class Need(enum.Flag):
    """What a solver requires. A solver that declares no `needs` is taken to need `TABLE`.

    Combine the flags with `|`, as in `Need.TABLE | Need.TWO_PLAYER_ZERO_SUM`.
    """

    NOTHING = 0
    """Deviation payoffs are enough, so no table has to be kept."""
    TABLE = enum.auto()
    """A complete `PayoffTable`."""
    TWO_PLAYER_ZERO_SUM = enum.auto()
    """Two players whose payoffs have a constant sum."""
    RUN = enum.auto()
    """A run in progress, so that `solve` refuses the solver."""
    FULL_GAME = enum.auto()
    """A full game that can be enumerated."""
    MATRIX_GAME = enum.auto()
    """A full game that was given as a payoff table."""
