"""Planning a run, new or stored: every option is resolved and checked here, before any work."""

import math
import platform
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from importlib.metadata import PackageNotFoundError, version
from typing import TYPE_CHECKING, Any

from sparring.api.catalog.names import METHODS, ORACLES, PROFILES, SOLVERS
from sparring.api.catalog.sources import Enumerate, Source, find_game, playable, with_sides_alike
from sparring.api.opponents import with_players
from sparring.api.runs.header import Header
from sparring.api.runs.identity import fingerprint_of
from sparring.api.runs.inputs import with_inputs_of
from sparring.api.runs.parts import Chosen, Specs, completed, slots_of, spec_of
from sparring.api.runs.players import as_seen_by, joined, rejoined
from sparring.api.runs.seats import check_roles
from sparring.api.runs.stored import StoredRun
from sparring.core.errors import InputError, quoted
from sparring.core.protocols import (
    ChecksGame,
    ExactGame,
    Game,
    Need,
    Solver,
    is_exact,
    trait,
)
from sparring.core.seats import SeatRoles
from sparring.core.seeds import derive_seed
from sparring.core.specs import parse_spec
from sparring.empirical.adaptive import Adaptive
from sparring.empirical.complete import All, check_size, fits
from sparring.empirical.counted import count_profiles
from sparring.empirical.selection import ProfileChoice
from sparring.formats.options import ReadOptions
from sparring.games.environment import Stepped
from sparring.games.matrix import MatrixGame, Start
from sparring.games.simulator.function import Simulator
from sparring.methods.loop.method import LearningMethod, Parts, is_led_by_solver, saver_among
from sparring.methods.loop.options import BUDGETS, DEFAULT_ITERATIONS, DEFAULT_SAMPLES, RunOptions
from sparring.methods.loop.records import StoredStrategy
from sparring.methods.loop.result import RunResult
from sparring.solvers.contract import SearchesLocally, check_needs, needs_of, offered_by

if TYPE_CHECKING:
    from sparring.evaluation.policies import Answer

Opener = Callable[[Any, ReadOptions | None, Enumerate], tuple[Source, Game]]

_OF_PSRO = ("oracle", "samples", "profiles", "evaluate")
_OF_ROLES = ("symmetric", "roles")
_FIXED = ("seed", "samples", "tolerance", *_OF_ROLES)  # for the whole of a run
_ALL_SAMPLED = 2000  # profiles at a run's end, up to which all are sampled by default
_FEW_SAMPLED, _FEW_EXACT = 50, 200_000  # in a larger run, all are evaluated up to so many
_FIRST_ROUNDS = 3  # a table that outgrows its limit so soon is refused from the start


@dataclass(frozen=True, eq=False)
class RunPlan:
    """A run about to begin or to go on."""

    header: Header
    parts: Parts
    players: Mapping[str, "Answer"]
    """Those of `--start` and `--against` by name, unless the header holds them by value."""
    profiles_given: bool = True
    """If not, a stored run that this plan continues keeps its own way of measuring."""

    @classmethod
    def of(cls, parts: Parts, header: Header, players: Mapping[str, "Answer"]) -> "RunPlan":
        """The plan whose parts have each given player as a profile over the first strategies."""
        given = header.given_players
        opponents = {each.name: each.profile for each in given if each.option == "against"}
        start = next((each.profile for each in given if each.option == "start"), None)
        return cls(header, replace(parts, opponents=opponents, start=start), players)

    def rivals(self, result: RunResult) -> dict[str, "Answer"]:
        """The players of `--against`, for the closing matches. A bot plays, and not its table."""
        rivals = {}
        for player in (each for each in self.header.given_players if each.option == "against"):
            from sparring.evaluation.policies import Answer

            target = player.profile.embedded(result.solution.shape)
            stored = Answer(result.game, result.population, target).on_support()
            rivals[player.name] = stored if player.by_value else self.players[player.name]
        return rivals


def open_game(given: Any, options: ReadOptions | None, when: Enumerate) -> tuple[Source, Game]:
    """A game, and where it came from."""
    source = find_game(given, options)
    return source, playable(source, when)


def plan_run(
    given: Any, options: RunOptions, read: ReadOptions | None = None, opener: Opener = open_game
) -> RunPlan:
    """See `sparring.run`. What is quick to check comes before the game is compiled."""
    chosen = Chosen.given(options)
    options = replace(options, solver=chosen.solver, oracle=chosen.oracle)
    _refuse_unused(chosen.method, options)
    choice = PROFILES.build(parse_spec(str(options.profiles))) if options.profiles else None
    source, game = opener(given, read, _when_to_enumerate(chosen.method, options))
    roles = options.seat_roles(game.players)
    if roles.shared and (alike := with_sides_alike(source)) is not source:
        source, game = alike, playable(alike, "must")
    game = _in_roles(as_seen_by(options.start, game), options)
    parts = _with_default_parts(chosen, game, options).in_game(game)
    options = _with_defaults(options, parts)
    choice = choice or _default_profiles(parts, options, roles)
    _check(source, parts, choice, options)
    plan = RunPlan.of(parts, *joined(_header(source, parts, choice, options), parts, options))
    return replace(plan, profiles_given=bool(options.profiles))


def plan_resumed(stored: StoredRun, given: Any, options: RunOptions, game_changed: bool) -> RunPlan:
    """See `sparring.resume`. The options hold a new budget, and the user's own parts again."""
    chosen = Chosen.given(options).as_stored(stored.header.specs)
    game = stored.game(given, saver_among(chosen.method, chosen.oracle), changed=game_changed)
    game = _in_roles(game, stored.header.options)
    parts, header = chosen.in_game(game), stored.with_budget(options)
    if options.given(*BUDGETS):
        iterations = stored.header.options.iterations or DEFAULT_ITERATIONS
        header = replace(header, options=_with_an_end(header.options, parts, iterations))
    if game_changed:
        header = _after_a_change(stored, header, game)
    return RunPlan.of(parts, *rejoined(header, parts, options))


def plan_continued(stored: StoredRun, plan: RunPlan) -> RunPlan:
    """The plan of a new run, as one that continues the same run in a directory."""

    def fixed(header: Header) -> dict[str, Any]:
        specs = asdict(header.specs) | {name: getattr(header.options, name) for name in _FIXED}
        specs["method"] = completed(METHODS, header.specs.method)
        specs["oracle"] = completed(ORACLES, header.specs.oracle)
        specs["profiles"] = plan.profiles_given and completed(PROFILES, header.specs.profiles)
        specs["against"] = [(x.option, x.name, x.identity) for x in header.given_players]
        return specs | {"game": header.exact, "start": [each.name for each in header.start]}

    was, parts = fixed(stored.header), plan.parts
    changed = [name for name, value in fixed(plan.header).items() if was[name] != value]
    difference = stored.difference(parts.game, plan.header.game, parts.saver)
    if difference or changed:
        what = "game" if difference or changed[0] == "game" else f"setting of {quoted(changed[0])}"
        raise InputError(
            f"{stored.directory} holds a run with another {what}, which is never overwritten. "
            "Give the same settings as before, or choose another --out."
        )
    header = with_players(stored.with_budget(plan.header.options), plan.players)
    game = with_inputs_of(header.fingerprint, parts.game)
    return RunPlan(header, replace(parts, game=game), plan.players)


def _after_a_change(stored: StoredRun, header: Header, game: Game) -> Header:
    """No figure of the old game may stand, so a round or an audit must measure the new one."""
    header, rounds = stored.marked_as_changed(header), stored.rounds
    if not header.exact and isinstance(game, Stepped):
        return header
    if header.options.iterations is not None and header.options.iterations < rounds:
        header = header.with_options(iterations=rounds)
    if spent := stored.state(header).stopped():
        raise InputError(
            f"The changed game must be measured, and {stored.directory} has spent its {spent}. "
            f"Give a larger total, as --{spent}."
        )
    return header


def _with_default_parts(chosen: Chosen, game: Game, options: RunOptions) -> Chosen:
    method, solver, oracle = chosen.method, chosen.solver, chosen.oracle
    if method is None:
        method = METHODS.resolve(_automatic(game, options))
    if solver is None and "solver" not in unused_by(method):
        solver = SOLVERS.resolve("rrd")
    if oracle is None and "oracle" not in unused_by(method):
        oracle = ORACLES.resolve(_default_oracle(game))
    return replace(chosen, method=method, solver=solver, oracle=oracle)


def _automatic(game: Game, options: RunOptions) -> str:
    """The method that suits the game's properties."""
    if isinstance(game, ExactGame) or not isinstance(game, Stepped) or _asks_for_psro(options):
        return "psro"
    from sparring.methods.lookahead import suits

    return "lookahead" if not options.given(*_OF_ROLES) and suits(game) else "league"


def _asks_for_psro(options: RunOptions) -> bool:
    return bool(options.given(*_OF_PSRO, "solver", "iterations"))


def unused_by(method: object) -> tuple[str, ...]:
    """The options of a run that mean nothing to a method."""
    if not isinstance(method, LearningMethod):
        return ()
    unused = _OF_PSRO if "solver" in slots_of(method) else (*_OF_PSRO, "solver")
    return unused if getattr(method, "takes_roles", False) else (*unused, *_OF_ROLES)


def _refuse_unused(method: object, options: RunOptions) -> None:
    for name in options.given(*unused_by(method)):
        raise InputError(
            f"The method {spec_of(METHODS, method)} learns and measures in its own way, and takes "
            f"no --{name}. Leave that out, or use --method psro."
        )


def _when_to_enumerate(method: object, options: RunOptions) -> Enumerate:
    if options.oracle is not None:
        return "must" if is_exact(options.oracle) else "if possible"
    unknown = not is_led_by_solver(method)
    may_learn = unknown and options.given("steps", "minutes") and not _asks_for_psro(options)
    return "if possible" if may_learn or isinstance(method, LearningMethod) else "by default"


def _with_defaults(options: RunOptions, parts: Parts) -> RunOptions:
    """The options, with the samples and the budget that follow from the game and the method."""
    if isinstance(parts.method, LearningMethod):
        unlimited = not options.given(*BUDGETS)
        return replace(options, steps=parts.method.default_steps) if unlimited else options
    if options.samples is None and not isinstance(parts.game, ExactGame):
        options = replace(options, samples=DEFAULT_SAMPLES)
    return _with_an_end(options, parts, DEFAULT_ITERATIONS)


def _with_an_end(options: RunOptions, parts: Parts, iterations: int) -> RunOptions:
    """The options with a limit of iterations, unless another budget is sure to be spent."""
    plays = options.samples is not None or not is_exact(parts.oracle)
    plays |= not is_led_by_solver(parts.method)  # any other method may play by itself
    limited = options.given("iterations", "minutes") or (options.steps and plays)
    return options if limited else replace(options, iterations=iterations)


def _check(source: Source, parts: Parts, choice: ProfileChoice, options: RunOptions) -> None:
    for part in (parts.method, parts.oracle):
        if isinstance(part, ChecksGame):
            part.check(parts.game)
    if options.tolerance is not None and not isinstance(parts.game, ExactGame):
        raise InputError(
            f"--tolerance needs an exact regret at every iteration, and that of {source.label} "
            "can only be estimated. Leave it out, and set --steps or --iterations."
        )
    roles = options.seat_roles(parts.game.players)
    check_roles(source.label, parts.game, roles, "--roles" if options.roles else "--symmetric")
    _check_solvers(parts, choice.offers(roles, options.samples), roles)
    if isinstance(choice, All) and is_led_by_solver(parts.method):
        rounds = 1 if options.given("steps", "minutes") else _FIRST_ROUNDS
        check_size(roles, options.samples, _shape_after(rounds, parts.game, options))


def _default_profiles(parts: Parts, options: RunOptions, roles: SeatRoles) -> ProfileChoice:
    """Every profile while they are few, and throughout for a solver that needs them all."""
    samples, shape = options.samples, _shape_after(math.inf, parts.game, options)
    adaptive = Adaptive(complete=_FEW_EXACT if samples is None else _FEW_SAMPLED)
    if samples is None:
        is_small = fits(roles, samples, shape) or roles.players <= 3
    else:
        is_small = roles.players <= 2 or count_profiles(roles, shape) <= _ALL_SAMPLED
    offered = adaptive.offers(roles, samples)
    needs_all = any(
        Need.FULL_GAME in needs_of(each) or Need.TABLE in needs_of(each) & ~offered
        for each in _solvers(parts).values()
    )
    if not is_led_by_solver(parts.method):  # a user's method may read the table itself
        needs_all |= isinstance(parts.method, LearningMethod) or not roles.shared
    return All() if is_small or needs_all else adaptive


def _shape_after(rounds: float, game: Game, options: RunOptions) -> tuple[int, ...]:
    """The populations if each of so many rounds adds a strategy, within the run's iterations."""
    iterations = DEFAULT_ITERATIONS if options.iterations is None else options.iterations
    size = 1 + int(min(rounds, iterations))
    if isinstance(game, MatrixGame):
        return game.table.shape if options.start else tuple(min(size, k) for k in game.table.shape)
    return (size,) * game.players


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


def _in_roles(game: Game, options: RunOptions) -> Game:
    """A simulator's bounds may be given by role, and only the run says who has which role."""
    if not isinstance(game, Simulator):
        return game
    return game.in_roles(options.seat_roles(game.players), by_name=options.roles is not None)


def _default_oracle(game: Game) -> str:
    if isinstance(game, ExactGame):
        return "exact"
    if isinstance(game, Simulator) and game.bounds is not None:
        return "tune"
    if not isinstance(game, Stepped):
        raise InputError(
            "This game can only be simulated, and no built-in oracle knows its strategies. If they "
            "are numbers, give sparring.Simulator their bounds. Otherwise give an oracle of your "
            "own."
        )
    return "ppo" if any(spaces.continuous for spaces in game.spaces) else "dqn"


def _check_solvers(parts: Parts, of_profiles: Need, roles: SeatRoles) -> None:
    game = parts.game
    offered = Need.RUN | offered_by(game) | of_profiles
    by_seats = not roles.shared or (Need.TABLE in offered and trait(game, "symmetric"))
    if isinstance(game, ExactGame) and by_seats:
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
