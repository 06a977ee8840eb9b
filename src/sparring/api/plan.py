"""Checking all that a run is asked to do, before any work and before anything is written."""

import platform
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from importlib.metadata import version
from typing import Any

from sparring.catalog.oracles import ORACLES
from sparring.catalog.profiles import PROFILES
from sparring.catalog.solvers import SOLVERS
from sparring.catalog.sources import Enumerate, Source, find_game, playable, with_sides_alike
from sparring.core.errors import InputError
from sparring.core.protocols import ExactGame, Game, Need, Oracle, Solver
from sparring.core.seeds import derive_seed
from sparring.core.specs import parse_spec
from sparring.empirical.complete import All
from sparring.formats.options import ReadOptions
from sparring.games.matrix import MatrixGame, Start
from sparring.loop.settings import DEFAULT_SAMPLES, Method, Settings
from sparring.loop.step import Found
from sparring.loop.tasks import as_found
from sparring.solvers.contract import check_needs, offered_by

Opener = Callable[[Any, ReadOptions | None, Enumerate], tuple[Source, Game]]


@dataclass(frozen=True, eq=False)
class Plan:
    """A run about to begin. `header` is all that its directory says of it: see `api.stored`."""

    header: dict[str, Any]
    method: Method


def open_game(given: Any, options: ReadOptions | None, when: Enumerate) -> tuple[Source, Game]:
    """A game, and where it came from."""
    source = find_game(given, options)
    return source, playable(source, when)


def plan_run(
    game: Any,
    solver: Any = "rrd",
    oracle: Any = None,
    *,
    iterations: int = 100,
    seed: int = 0,
    samples: int | None = None,
    profiles: str = "all",
    start: Start | None = None,
    tolerance: float | None = None,
    evaluate: Any = (),
    symmetric: bool = False,
    read: ReadOptions | None = None,
    opener: Opener = open_game,
) -> Plan:
    """See `sparring.run`. What is quick to check comes before the game is compiled."""
    Settings(iterations, seed, samples, tolerance)
    solver, evaluators = SOLVERS.resolve(solver), resolve_evaluators(evaluate)
    oracle = None if oracle is None else ORACLES.resolve(oracle)
    choice = PROFILES.build(parse_spec(str(profiles)))
    source, played = opener(game, read, _when_to_enumerate(oracle))
    if symmetric and (alike := with_sides_alike(source)) is not source:
        source, played = alike, playable(alike, "must")
    exact = isinstance(played, ExactGame)
    oracle = ORACLES.resolve(_default_oracle(played)) if oracle is None else oracle
    if hasattr(oracle, "check"):
        oracle.check(played)
    method = Method(played, solver, oracle, evaluators)
    if samples is None and not exact:
        samples = DEFAULT_SAMPLES
    if tolerance is not None and not exact:
        raise InputError(
            f"--tolerance needs an exact regret, and that of {source.label} can only be "
            "estimated. Leave it out, and set --iterations."
        )
    if symmetric:
        _check_symmetric(source, method, choice)
    _check_solvers(method, choice)
    numbers = asdict(Settings(iterations, seed, samples, tolerance, bool(symmetric)))
    choice.selection(played.players, samples)
    header = {
        "kind": "run",
        "settings": {
            "game": source.label,
            "reading": source.reading,
            "solver": str(SOLVERS.describe(solver)),
            "oracle": str(ORACLES.describe(oracle)),
            "profiles": str(PROFILES.describe(choice)),
            "start": start if start is None or isinstance(start, str) else _listed(start),
            "evaluate": list(evaluators),
            **_upper_bounds(method),
            **{
                name: getattr(value, "item", lambda v=value: v)() for name, value in numbers.items()
            },
            "versions": _versions(),
        },
        "specs": {
            "game": source.spec,
            "solver": str(SOLVERS.describe(solver, full=True)),
            "oracle": str(ORACLES.describe(oracle, full=True)),
            "profiles": str(PROFILES.describe(choice, full=True)),
            "evaluate": {
                label: str(SOLVERS.describe(each, full=True)) for label, each in evaluators.items()
            },
        },
        "fingerprint": getattr(played, "fingerprint", None),
        "exact": exact,
        "start": [vars(found) for found in _starts(played, start, seed)],
    }
    return Plan(header, method)


def resolve_evaluators(evaluate: Any) -> dict[str, Solver]:
    """Each evaluation solver, under the spec by which it was given. Namesakes are numbered."""
    evaluators: dict[str, Solver] = {}
    for given in evaluate if isinstance(evaluate, list | tuple) else [evaluate]:
        solver = SOLVERS.resolve(given)
        label = given if isinstance(given, str) else str(SOLVERS.describe(solver))
        if not isinstance(given, str) and evaluators.get(label, solver) != solver:
            label = f"{label} #{len(evaluators) + 1}"
        evaluators[label] = solver
    return evaluators


def _when_to_enumerate(oracle: Oracle | None) -> Enumerate:
    if oracle is None:
        return "by default"
    return "must" if getattr(oracle, "exact", False) else "if possible"


def _default_oracle(game: Game) -> str:
    if isinstance(game, ExactGame):
        return "exact"
    if not hasattr(game, "spaces"):
        raise InputError(
            "This game can only be simulated, and no built-in oracle knows its strategies. Give "
            "an oracle of your own."
        )
    return "ppo" if any(spaces.continuous for spaces in game.spaces) else "dqn"


def _check_symmetric(source: Source, method: Method, choice: object) -> None:
    if not getattr(method.game, "symmetric", False):
        seen = " as far as Sparring can tell (in a tree, each player must move once, unseen)"
        raise InputError(
            f"{source.label} is not symmetric{seen * hasattr(method.game, 'tree')}, so its "
            "players cannot share one population. Leave out --symmetric."
        )
    if not isinstance(choice, All):
        raise InputError("--symmetric works only with --profiles all. Leave out one of the two.")


def _check_solvers(method: Method, choice: Any) -> None:
    game = method.game
    offered = Need.RUN | offered_by(game)
    offered |= choice.offers(game.players) if hasattr(choice, "offers") else Need.TABLE
    if isinstance(game, ExactGame):
        offered |= Need.FULL_GAME
    if isinstance(game, MatrixGame):
        offered |= Need.MATRIX_GAME
    for solver in (method.solver, *method.evaluators.values()):
        check_needs(str(SOLVERS.describe(solver)), solver, offered)


def _upper_bounds(method: Method) -> dict[str, list[str]]:
    """Names the solvers that in this game only search for the least regret, if there are any."""
    solvers = {str(SOLVERS.describe(method.solver)): method.solver, **method.evaluators}
    names = [
        name
        for name, solver in solvers.items()
        if hasattr(solver, "is_upper_bound") and solver.is_upper_bound(method.game)
    ]
    return {"upper_bounds": names} if names else {}


def _starts(game: Game, start: Start | None, seed: int) -> list[Found]:
    if isinstance(game, MatrixGame):
        strategies: Sequence[Sequence[Any]] = game.starts(
            "first" if start is None else start, derive_seed(seed, "start")
        )
    elif start is None:
        strategies = [[game.start(player)] for player in range(game.players)]
    else:
        raise InputError(
            "--start chooses among the strategies of a payoff table. This game has its own start "
            "(in a tree, the uniformly random policy): leave the option out."
        )
    return [as_found(game, player, each) for player, own in enumerate(strategies) for each in own]


def _listed(start: Any) -> Any:
    if isinstance(start, str):
        return start
    return [_listed(each) for each in start] if hasattr(start, "__iter__") else int(start)


def _versions() -> dict[str, str]:
    packages = {name: version(name) for name in ("sparring", "open-spiel", "numpy", "numba", "jax")}
    return {**packages, "python": platform.python_version()}
