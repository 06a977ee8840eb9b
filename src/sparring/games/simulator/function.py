"""Simulators that are plain Python functions: one for `search`, and one as a game for `run`."""

import inspect
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import deepcopy
from typing import Any

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.checks import check_count
from sparring.core.errors import InputError, RunError, printable, quoted
from sparring.core.layout import Counts, describe
from sparring.core.protocols import Population, Strategy
from sparring.games.simulator.replies import BadReplyError, Reply, checked_payoff, read_reply


class Simulator:
    """A Python function as a game for `run`, which then needs an oracle of your own.

    Args:
        function: Plays one episode. It takes a strategy for each player, and returns a payoff for
            each player. It must leave the strategies unchanged. If it has a parameter `rng`, it
            gets a seeded NumPy generator.
        start: Each player's first strategy. A strategy is a JSON value or an array.
        constant_sum: Whether the payoffs add up to the same number in every episode.
        batch: The most episodes to play at once.
        gain_episodes: The episodes on which to measure a response's gain.

    Raises:
        InputError: If `start` has fewer than two strategies, or `function` cannot take them.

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

    def __repr__(self) -> str:
        return f"Simulator({function_name(self.function)})"

    def start(self, player: int) -> Strategy:
        return self._start[player]

    def simulate(self, population: Population, profiles: Ints, seed: int) -> Floats:
        options = {"rng": np.random.default_rng(seed)} if self._seeded else {}
        payoffs = np.empty((len(profiles), self.players))
        for row, profile in enumerate(profiles.tolist()):
            strategies = [own[index] for own, index in zip(population, profile, strict=True)]
            payoffs[row] = self._play(strategies, options)
        return payoffs

    def _play(self, strategies: list[Strategy], options: Mapping[str, Any]) -> list[float]:
        with _blamed(lambda: ", ".join(printable(repr(one)[:60]) for one in strategies)):
            reply = self.function(*strategies, **options)
            if isinstance(reply, str | Mapping | set) or not np.iterable(reply):
                raise BadReplyError(f"returned {quoted(reply)}, not a payoff for each player")
            if len(payoffs := list(reply)) != self.players:
                raise BadReplyError(f"returned {len(payoffs)} payoffs for {self.players} players")
            return [checked_payoff(pay, f"player {seat}") for seat, pay in enumerate(payoffs, 1)]


class FunctionSimulator:
    """`function(assignment)` for `search`, with `configuration` and `rng` if it names them."""

    def __init__(self, function: Callable[..., Any], configuration: Mapping[str, Any]) -> None:
        self.function, self.configuration = function, configuration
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
        options: dict[str, Any] = {}
        if "configuration" in self._keywords:
            options["configuration"] = deepcopy(self.configuration)
        if self.seeded:
            options["rng"] = np.random.default_rng(seed)
        with _blamed(lambda: describe(counts)):
            if "assignment" in self._keywords:
                reply = self.function(assignment=assignment, **options)
            else:
                reply = self.function(assignment, **options)
            return read_reply(reply, counts)

    def close(self) -> None:
        """There is nothing to stop."""


def function_name(function: Callable[..., Any]) -> str:
    """What to call a user's function, the same in every process."""
    return str(getattr(function, "__name__", type(function).__name__))


@contextmanager
def _blamed(profile: Callable[[], str]) -> Iterator[None]:
    """Turn what goes wrong in the user's function into an error that names the profile."""
    try:
        yield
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
