"""Simulators that are plain Python functions: one for `search`, and one as a game for `run`."""

import inspect
import traceback
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from copy import copy, deepcopy
from typing import Any, Self, TypeAlias, TypeVar

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.checks import check_count
from sparring.core.errors import InputError, RunError, printable, quoted
from sparring.core.families import Box, Family, StrategyName
from sparring.core.layout import Counts, describe
from sparring.core.protocols import Population, Strategy
from sparring.core.seats import SeatRoles
from sparring.games.simulator.replies import BadReplyError, Reply, checked_payoff, read_reply

_Ranges: TypeAlias = Sequence[Sequence[float]]
_Result = TypeVar("_Result")


class Simulator:
    """A Python function as a game for `run`. It needs either `bounds` or an oracle of your own.

    Args:
        function: Plays one episode. It takes a strategy for each player, and returns a payoff for
            each player. It must leave the strategies unchanged. If it has a parameter `rng`, it
            gets a seeded NumPy generator.
        start: Each player's first strategy. A strategy is a JSON value or an array.
        bounds: The lowest and highest value of each of a strategy's numbers, or a dictionary of
            such lists by role. A strategy is then an array, and the oracle `tune` finds responses.
        constant_sum: Whether the payoffs add up to the same number in every episode.
        batch: The most episodes to play at once.
        gain_episodes: The episodes on which to measure a response's gain.

    Raises:
        InputError: If `start` has fewer than two strategies, `function` cannot take them, or
            they lie outside `bounds`.

    Examples:
        In this Cournot duopoly, iterated best response leads each firm to produce 4.

        >>> def profits(first, second):
        ...     price = 12 - first - second
        ...     return price * first, price * second
        >>> def best_response(request):
        ...     rival = 1 - request.player
        ...     return (12 - request.target.mixtures[rival] @ request.population[rival]) / 2
        >>> game = sparring.Simulator(profits, start=[0.0, 0.0], gain_episodes=2)
        >>> result = sparring.run(game, "latest", best_response, iterations=10, samples=1)
        >>> round(float(result.mixtures[0] @ result.population[0]), 1)
        4.0
    """

    def __init__(
        self,
        function: Callable[..., Iterable[float]],
        start: Sequence[Strategy],
        *,
        bounds: _Ranges | Mapping[Any, _Ranges] | None = None,
        constant_sum: bool = False,
        batch: int = 100,
        gain_episodes: int = 1000,
    ) -> None:
        if not isinstance(start, list | tuple | np.ndarray) or len(start) < 2:
            raise InputError(
                f"start is {quoted(start)}. Give a list of two or more: the first strategy of "
                "each player."
            )
        check_count("batch", batch, 1)
        check_count("gain_episodes", gain_episodes, 2)
        self.function, self.players, self._start = function, len(start), list(start)
        self.constant_sum, self.batch, self.gain_episodes = constant_sum, batch, gain_episodes
        self._seeded = "rng" in _parameters(function)
        expected = f"one strategy for each of {self.players} players, and optionally rng"
        _check_call(function, self._start, ["rng"] * self._seeded, expected)
        self.bounds = bounds
        self._boxes: list[Box] = []
        if bounds is not None and not isinstance(bounds, Mapping):
            self._bound([bounds] * self.players)

    def __repr__(self) -> str:
        return f"Simulator({function_name(self.function)})"

    def start(self, player: int) -> Strategy:
        return self._start[player]

    def box(self, player: int) -> Box:
        """The bounds of a player's numbers."""
        return self._boxes[player]

    def in_roles(self, roles: SeatRoles, by_name: bool) -> Self:
        """The game with a dictionary of bounds dealt to the seats: by name, or else in order."""
        if not isinstance(self.bounds, Mapping):
            return self
        keys = roles.names if by_name else tuple(self.bounds)
        if len(keys) != len(roles.names) or set(keys) != set(self.bounds):
            raise InputError(
                f"The bounds are for {quoted(list(self.bounds))}, and the run's roles are "
                f"{quoted(list(roles.names))}. Give bounds for each role, and name each seat's "
                "role with --roles, or roles= in Python."
            )
        game = copy(self)
        game._bound([self.bounds[keys[role]] for role in roles.role_of])
        return game

    def _bound(self, bounds: list[_Ranges]) -> None:
        self._boxes = [_box_of(ranges) for ranges in bounds]
        self._start = [_within(*pair) for pair in zip(self._boxes, self._start, strict=True)]

    def simulate(self, population: Population, profiles: Ints, seed: int) -> Floats:
        options = {"rng": np.random.default_rng(seed)} if self._seeded else {}
        payoffs = np.empty((len(profiles), self.players))
        for row, profile in enumerate(profiles.tolist()):
            strategies = [own[index] for own, index in zip(population, profile, strict=True)]
            payoffs[row] = self._play(strategies, options)
        return payoffs

    def _play(self, strategies: list[Strategy], options: Mapping[str, Any]) -> list[float]:
        def play() -> list[float]:
            reply = self.function(*strategies, **options)
            if isinstance(reply, str | Mapping | set) or not np.iterable(reply):
                raise BadReplyError(f"returned {quoted(reply)}, not a payoff for each player")
            if len(payoffs := list(reply)) != self.players:
                raise BadReplyError(f"returned {len(payoffs)} payoffs for {self.players} players")
            return [checked_payoff(pay, f"player {seat}") for seat, pay in enumerate(payoffs, 1)]

        return _blamed(play, lambda: ", ".join(printable(repr(one)[:60]) for one in strategies))


class FunctionSimulator:
    """`function(assignment)` for `search`, with `configuration` and `rng` if it names them."""

    def __init__(
        self,
        function: Callable[..., Any],
        configuration: Mapping[str, Any],
        families: Mapping[str, Sequence[Family]] | None = None,
    ) -> None:
        self.function, self.configuration, self._families = function, configuration, families
        self.name = function_name(function)
        named = _parameters(function)
        self._keywords = [name for name in ("assignment", "configuration", "rng") if name in named]
        self.seeded = "rng" in named
        unnamed = [None] * ("assignment" not in named)
        expected = "an assignment, and optionally configuration and rng"
        _check_call(function, unnamed, self._keywords, expected)

    def __call__(self, counts: Counts, seed: int) -> Reply:
        # It gets copies, so that a function which uses up its arguments harms nothing.
        assignment = {role: dict(own) for role, own in counts.items()}
        for role, families in (self._families or {}).items():
            assignment[role] = {StrategyName.among(families, s): n for s, n in counts[role].items()}
        options: dict[str, Any] = {}
        if "configuration" in self._keywords:
            options["configuration"] = deepcopy(self.configuration)
        if self.seeded:
            options["rng"] = np.random.default_rng(seed)

        def play() -> Reply:
            if "assignment" in self._keywords:
                reply = self.function(assignment=assignment, **options)
            else:
                reply = self.function(assignment, **options)
            return read_reply(reply, counts)

        return _blamed(play, lambda: describe(counts))

    def close(self) -> None:
        """There is nothing to stop."""


def function_name(function: Callable[..., Any]) -> str:
    """What to call a user's function, the same in every process."""
    return str(getattr(function, "__name__", type(function).__name__))


def _box_of(ranges: _Ranges) -> Box:
    with suppress(TypeError, ValueError):
        ends = np.array(ranges, float)
        if ends.shape[1:] == (2,) and np.isfinite(ends).all() and (np.diff(ends) >= 0).all():
            return Box(ends[:, 0], ends[:, 1], np.zeros(len(ends), bool))
    raise InputError(
        f"The bounds are {quoted(ranges)}. Give a pair of finite numbers for each of a strategy's "
        "numbers, the lower first: [(0, 1), (0.5, 6)]."
    )


def _within(box: Box, start: Strategy) -> Floats:
    with suppress(TypeError, ValueError):
        numbers = np.array(start, float).reshape(len(box))
        if ((box.low <= numbers) & (numbers <= box.high)).all():
            return numbers
    raise InputError(
        f"The first strategy {quoted(start)} is not within the bounds. Give a number for each "
        f"pair of bounds: from {box.low.tolist()} to {box.high.tolist()}."
    )


def _blamed(play: Callable[[], _Result], profile: Callable[[], str]) -> _Result:
    """Turn what goes wrong in the user's function into an error that names the profile."""
    try:
        return play()
    except BadReplyError as error:
        raise RunError(f"On the profile [{profile()}], the simulator {error}.") from None
    except (Exception, SystemExit) as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        raise RunError(
            f"On the profile [{profile()}], the simulator raised {type(error).__name__}: "
            f"{printable(str(error)[:500])} ({place.filename}, line {place.lineno})."
        ) from error


def _parameters(function: Callable[..., Any]) -> set[str]:
    """The names by which it takes arguments."""
    if not callable(function):
        raise InputError(f"The simulator is {quoted(function)}. Give a function.")
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # compiled functions may not say
        return set()
    return {p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}


def _check_call(
    function: Callable[..., Any], values: Sequence[Any], names: Sequence[str], expected: str
) -> None:
    try:
        inspect.signature(function).bind(*values, **dict.fromkeys(names))
    except ValueError:  # compiled functions may not say
        pass
    except TypeError as error:
        raise InputError(
            f"The simulator {quoted(function_name(function))} cannot be called ({error}). Give a "
            f"function that takes {expected}."
        ) from None
