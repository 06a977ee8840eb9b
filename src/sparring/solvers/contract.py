"""What is asked of every solver, and checked outside it: its needs, and a valid answer."""

import inspect
from dataclasses import replace
from typing import Any, Protocol, cast, runtime_checkable

import numpy as np

from sparring.core.errors import InputError, RunError
from sparring.core.protocols import Game, Need, Progress, Solver, trait
from sparring.core.strategic import StrategicGame
from sparring.core.target import Solution, Target, normalised

_LACKS = {
    Need.RUN: "works only inside a run. Use `sparring run`, or another solver",
    Need.TWO_PLAYER_ZERO_SUM: "is only for two-player zero-sum games. Try rrd or nash",
    Need.TABLE: "needs a full payoff table, which is not kept here. Try rrd, nash, qre or uniform",
    Need.FULL_GAME: "needs a game that can be enumerated. Try rrd or nash",
    Need.MATRIX_GAME: "is only for games given as a payoff table. Leave out that option",
}


@runtime_checkable
class SearchesLocally(Protocol):
    """A solver that in some games only searches for the least regret."""

    def is_upper_bound(self, game: Game, /) -> bool:
        """Whether this is such a game."""


def needs_of(solver: Solver) -> Need:
    """What a solver declares that it needs."""
    return getattr(solver, "needs", Need.TABLE)


def check_needs(name: str, solver: Solver, offered: Need) -> None:
    """Refuse a solver whose needs are not all offered."""
    for need, lack in _LACKS.items():
        if need in needs_of(solver) and need not in offered:
            raise InputError(f"The solver {name} {lack}.")


def offered_by(game: Any) -> Need:
    """The needs that a game meets by its payoffs alone."""
    zero_sum = game.players == 2 and trait(game, "constant_sum")
    return Need.TWO_PLAYER_ZERO_SUM if zero_sum else Need.NOTHING


def solve_checked(solver: Solver, game: StrategicGame, progress: Progress) -> Solution:
    """The solver's answer, once it is seen to be a distribution over the game's profiles."""
    answer = solver(game, progress) if _takes_progress(solver) else cast(Any, solver)(game)
    try:
        solution = _as_solution(answer)
    except (TypeError, ValueError, AttributeError):
        raise _invalid(f"a {type(answer).__name__} that is not a list of mixtures", game) from None
    joint = solution.joint
    shapes = tuple(mixture.shape for mixture in solution.mixtures)
    if shapes != tuple((size,) for size in game.shape):
        raise _invalid(f"mixtures of shapes {shapes}", game)
    if joint is not None and joint.shape != game.shape:
        raise _invalid(f"a joint distribution of shape {joint.shape}", game)
    for weights in solution.mixtures if joint is None else [joint]:
        if not (weights.min() >= -1e-9 and abs(weights.sum() - 1) <= 1e-6):
            raise _invalid(f"weights from {weights.min():g} up that sum to {weights.sum():g}", game)
    if joint is None:
        return replace(solution, mixtures=tuple(map(normalised, solution.mixtures)))
    clean = Target.from_joint(normalised(joint))
    return replace(solution, mixtures=clean.mixtures, joint=clean.joint)


def _takes_progress(solver: Solver) -> bool:
    """A user's solver may take the game alone, or with options that have defaults."""
    if type(solver).__module__.startswith("sparring."):
        return True
    try:
        signature = inspect.signature(solver)
        _, name = signature.bind(None, None).arguments
    except TypeError:
        return False
    except ValueError:  # it takes *arguments, or is compiled and has no signature to read
        return True
    second = signature.parameters[name]
    is_option = second.default is not second.empty and not isinstance(second.default, Progress)
    return "progress" in f"{name} {second.annotation}".lower() or not is_option


def _as_solution(answer: Any) -> Solution:
    if isinstance(answer, Solution):
        return answer
    if hasattr(answer, "mixtures"):  # a Target, or the result of sparring.solve
        return Solution(answer.mixtures, answer.joint, getattr(answer, "converged", True))
    return Solution(tuple(np.asarray(mixture, dtype=float) for mixture in answer))


def _invalid(found: str, game: StrategicGame) -> RunError:
    return RunError(
        f"The solver returned {found}. It must return a Solution, or a list with one mixture a "
        f"player: probabilities that sum to 1, over {game.shape} strategies."
    )
