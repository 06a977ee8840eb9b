"""Checking all that a run is asked to do, before any work and before anything is written."""

import platform
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from sparring.api.runs.guests import as_seen_by, seated_parts, starting_player, with_guests
from sparring.api.runs.header import Header, Specs
from sparring.api.runs.parts import (
    filled,
    resolve_evaluators,
    slots_of,
    spec_of,
    with_slots_as_options,
)
from sparring.catalog.identity import fingerprint_of
from sparring.catalog.methods import METHODS
from sparring.catalog.oracles import ORACLES
from sparring.catalog.profiles import PROFILES
from sparring.catalog.solvers import SOLVERS
from sparring.catalog.sources import Enumerate, Source, find_game, playable, with_sides_alike
from sparring.core.errors import InputError
from sparring.core.protocols import (
    ChecksGame,
    ExactGame,
    Game,
    Need,
    Oracle,
    Solver,
    is_exact,
    trait,
)
from sparring.core.seeds import derive_seed
from sparring.core.specs import parse_spec
from sparring.empirical.complete import All
from sparring.empirical.selection import ProfileChoice
from sparring.formats.options import ReadOptions
from sparring.games.environment import Stepped
from sparring.games.matrix import MatrixGame, Start
from sparring.loop.method import LearningMethod, Parts
from sparring.loop.options import BUDGETS, DEFAULT_ITERATIONS, DEFAULT_SAMPLES, RunOptions
from sparring.loop.records import StoredStrategy
from sparring.solvers.contract import SearchesLocally, check_needs, offered_by

Opener = Callable[[Any, ReadOptions | None, Enumerate], tuple[Source, Game]]


_OF_PSRO = ("oracle", "samples", "profiles", "evaluate", "symmetric")


@dataclass(frozen=True, eq=False)
class RunPlan:
    """A run about to begin."""

    header: Header
    parts: Parts


def open_game(given: Any, options: ReadOptions | None, when: Enumerate) -> tuple[Source, Game]:
    """A game, and where it came from."""
    source = find_game(given, options)
    return source, playable(source, when)


def plan_run(
    given: Any, options: RunOptions, read: ReadOptions | None = None, opener: Opener = open_game
) -> RunPlan:
    """See `sparring.run`. What is quick to check comes before the game is compiled."""
    method = None if options.method in (None, "auto") else METHODS.resolve(options.method)
    options = with_slots_as_options(method, options)
    _refuse_unused(method, options)
    solver = SOLVERS.resolve("rrd" if options.solver is None else options.solver)
    oracle = None if options.oracle is None else ORACLES.resolve(options.oracle)
    evaluators = resolve_evaluators(options.evaluate)
    choice = PROFILES.build(parse_spec(str(options.profiles or "all")))
    source, game = opener(given, read, _when_to_enumerate(method, oracle, options))
    if options.symmetric and (alike := with_sides_alike(source)) is not source:
        source, game = alike, playable(alike, "must")
    game = as_seen_by(starting_player(game, options.start), game)
    if method is None:
        method = METHODS.resolve(_automatic(game, options))
    if isinstance(method, LearningMethod):
        solver = solver if "solver" in slots_of(method) else None
    elif oracle is None:
        oracle = ORACLES.resolve(_default_oracle(game))
    parts = Parts(game, filled(method, solver, oracle), solver, oracle, evaluators)
    options = _with_defaults(options, parts)
    _check(source, parts, choice, options)
    header = with_guests(_header(source, parts, choice, options), parts, options)
    return RunPlan(header, seated_parts(parts, header))


def _automatic(game: Game, options: RunOptions) -> str:
    """The method that suits the game's properties."""
    if isinstance(game, ExactGame) or not isinstance(game, Stepped) or _asks_for_psro(options):
        return "psro"
    from sparring.methods.lookahead import suits

    return "lookahead" if suits(game) else "league"


def _asks_for_psro(options: RunOptions) -> bool:
    return bool(options.given(*_OF_PSRO, "solver", "iterations"))


def unused_by(method: object) -> tuple[str, ...]:
    """The options of a run that mean nothing to a method."""
    if not isinstance(method, LearningMethod):
        return ()
    return _OF_PSRO if "solver" in slots_of(method) else (*_OF_PSRO, "solver")


def _refuse_unused(method: object, options: RunOptions) -> None:
    for name in options.given(*unused_by(method)):
        raise InputError(
            f"The method {spec_of(METHODS, method)} learns and measures in its own way, and takes "
            f"no --{name}. Leave that out, or use --method psro."
        )


def _when_to_enumerate(method: object, oracle: Oracle | None, options: RunOptions) -> Enumerate:
    if oracle is not None:
        return "must" if is_exact(oracle) else "if possible"
    unknown = method is None or spec_of(METHODS, method) != "psro"
    may_learn = unknown and options.given("steps", "minutes") and not _asks_for_psro(options)
    return "if possible" if may_learn or isinstance(method, LearningMethod) else "by default"


def _with_defaults(options: RunOptions, parts: Parts) -> RunOptions:
    """The options, with the samples and the budget that follow from the game and the method."""
    if isinstance(parts.method, LearningMethod):
        unlimited = not options.given(*BUDGETS)
        return replace(options, steps=parts.method.default_steps) if unlimited else options
    if options.samples is None and not isinstance(parts.game, ExactGame):
        options = replace(options, samples=DEFAULT_SAMPLES)
    plays = options.samples is not None or not is_exact(parts.oracle)
    plays |= spec_of(METHODS, parts.method) != "psro"  # any other method may play by itself
    limited = options.given("iterations", "minutes") or (options.steps and plays)
    return options if limited else replace(options, iterations=DEFAULT_ITERATIONS)


def _check(source: Source, parts: Parts, choice: ProfileChoice, options: RunOptions) -> None:
    for part in (parts.method, parts.oracle):
        if isinstance(part, ChecksGame):
            part.check(parts.game)
    if options.tolerance is not None and not isinstance(parts.game, ExactGame):
        raise InputError(
            f"--tolerance needs an exact regret at every iteration, and that of {source.label} "
            "can only be estimated. Leave it out, and set --steps or --iterations."
        )
    if options.symmetric:
        _check_symmetric(source, parts.game, choice)
    _check_solvers(parts, choice)
    choice.selection(parts.game.players, options.samples)


def _header(source: Source, parts: Parts, choice: ProfileChoice, options: RunOptions) -> Header:
    named = {
        "method": (METHODS, parts.method),
        "solver": (SOLVERS, parts.solver),
        "oracle": (ORACLES, parts.oracle),
        "profiles": (PROFILES, choice),
    }
    shown: dict[str, Any] = {name: spec_of(*pair) for name, pair in named.items()}
    full: dict[str, Any] = {name: spec_of(*pair, full=True) for name, pair in named.items()}
    evaluate = {k: str(SOLVERS.describe(each, full=True)) for k, each in parts.evaluators.items()}
    in_table = options.start is not None and isinstance(parts.game, MatrixGame)
    start = _listed(options.start) if in_table else None
    return Header(
        game=source.label,
        reading=source.reading,
        options=replace(options, **shown, start=start, against=[], evaluate=list(evaluate)),
        specs=Specs(game=source.spec, evaluate=evaluate, **full),
        fingerprint=fingerprint_of(parts.game),
        exact=isinstance(parts.game, ExactGame),
        start=_starts(parts.game, options.start, options.seed),
        upper_bounds=_upper_bounds(parts),
        versions=_versions(),
        files=source.files,
    )


def _default_oracle(game: Game) -> str:
    if isinstance(game, ExactGame):
        return "exact"
    if not isinstance(game, Stepped):
        raise InputError(
            "This game can only be simulated, and no built-in oracle knows its strategies. Give "
            "an oracle of your own."
        )
    return "ppo" if any(spaces.continuous for spaces in game.spaces) else "dqn"


def _check_symmetric(source: Source, game: Game, choice: ProfileChoice) -> None:
    if not trait(game, "symmetric"):
        seen = " as far as Sparring can tell (in a tree, each player must move once, unseen)"
        raise InputError(
            f"{source.label} is not symmetric{seen * isinstance(game, Stepped)}, so its "
            "players cannot share one population. Leave out --symmetric."
        )
    if not isinstance(choice, All):
        raise InputError("--symmetric works only with --profiles all. Leave out one of the two.")


def _check_solvers(parts: Parts, choice: ProfileChoice) -> None:
    game = parts.game
    offered = Need.RUN | offered_by(game) | choice.offers(game.players)
    if isinstance(game, ExactGame):
        offered |= Need.FULL_GAME
    if isinstance(game, MatrixGame):
        offered |= Need.MATRIX_GAME
    if isinstance(parts.method, LearningMethod):  # whose solver sees a few means of strategies
        offered = Need.TABLE | offered_by(game)
    for name, solver in _solvers(parts).items():
        check_needs(name, solver, offered)


def _solvers(parts: Parts) -> dict[str, Solver]:
    own = {} if parts.solver is None else {str(SOLVERS.describe(parts.solver)): parts.solver}
    return {**own, **parts.evaluators}


def _upper_bounds(parts: Parts) -> list[str]:
    """The solvers that in this game only search for the least regret."""
    return [
        name
        for name, solver in _solvers(parts).items()
        if isinstance(solver, SearchesLocally) and solver.is_upper_bound(parts.game)
    ]


def _starts(game: Game, start: Start | None, seed: int) -> list[StoredStrategy]:
    if isinstance(game, MatrixGame):
        strategies: Sequence[Sequence[Any]] = game.starts(
            "first" if start is None else start, derive_seed(seed, "start")
        )
    else:
        strategies = [[game.start(player)] for player in range(game.players)]
    return [
        StoredStrategy.of(game, player, each, None)
        for player, own in enumerate(strategies)
        for each in own
    ]


def _listed(start: Any) -> Any:
    if isinstance(start, str):
        return start
    return [_listed(each) for each in start] if hasattr(start, "__iter__") else int(start)


def _versions() -> dict[str, str]:
    packages = {name: version(name) for name in ("sparring", "open-spiel", "numpy", "numba")}
    with suppress(PackageNotFoundError):  # an extra
        packages["jax"] = version("jax")
    return {**packages, "python": platform.python_version()}
