"""A run as its directory holds it: a header, the payoff table if it has one, and its steps.

The header has `settings` (what a result shows), `specs` (every option spelled out, so that a later
default changes nothing), the game's `fingerprint`, whether regret is `exact`, and the `start`.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from sparring.api.plan import Plan, resolve_evaluators
from sparring.catalog.oracles import ORACLES
from sparring.catalog.own import names_own
from sparring.catalog.profiles import PROFILES
from sparring.catalog.registry import Registry
from sparring.catalog.solvers import SOLVERS
from sparring.catalog.sources import find_game, is_trusted, playable
from sparring.core.errors import InputError, printable
from sparring.core.protocols import Game, Solver
from sparring.core.specs import parse_spec
from sparring.core.table import PayoffTable
from sparring.empirical.complete import AllProfiles
from sparring.games.matrix import MatrixGame
from sparring.loop.settings import Method, Settings
from sparring.loop.state import State
from sparring.loop.step import Found, Step
from sparring.store.database import Database

Header = dict[str, Any]


def create_run(directory: Path, plan: Plan) -> Database:
    """Make a run's directory, and lock it. A payoff table is kept whole, so its file can go."""
    game, records = plan.method.game, {}
    if any("object" in found["stored"] for found in plan.header["start"]):
        raise InputError(
            "The game's first strategies cannot be kept in a run directory. Make them arrays or "
            "JSON values, or run without a directory."
        )
    if isinstance(game, MatrixGame):
        table = game.table
        opposed = table.players == 2 and np.array_equal(table.payoffs[0], -table.payoffs[1])
        payoffs = table.payoffs[0] if opposed else table.payoffs
        records["table"] = {
            "payoffs": payoffs,
            "strategies": table.strategies,
            "roles": table.roles,
        }
    return Database.create(directory, plan.header, **records)


@contextmanager
def open_run(directory: Path, *, write: bool = False) -> Iterator[Database]:
    """The store of a directory that `run` made."""
    with Database.open(directory, write=write) as database:
        if (kind := printable(str(database.header.get("kind")))) != "run":
            raise InputError(
                f"{directory} was made by `sparring {kind}`, not by `sparring run`. Give that "
                "command again, with the same --out, to continue it or see its result."
            )
        yield database


def state_of(header: Header, steps: Iterable[Any] = ()) -> State:
    """The state after the stored steps."""
    settings = Settings(
        **{field.name: header["settings"][field.name] for field in fields(Settings)}
    )
    start = [Found(**found) for found in header["start"]]
    players = 1 + max(found.player for found in start)
    if settings.symmetric:
        selection = AllProfiles(players, shared=True)
    else:
        choice = _built_in(PROFILES, header["specs"]["profiles"], "profiles")
        selection = choice.selection(players, settings.samples)
    state = State(settings, start, selection, header["exact"])
    for record in steps:
        state.replay(Step.from_record(record))
    return state


def method_of(database: Database, game: Any, solver: Any, oracle: Any, evaluate: Any) -> Method:
    """The run's parts. The user's own are never imported by their stored names, but given again."""
    specs = database.header["specs"]
    evaluators = _evaluators_again(specs["evaluate"], resolve_evaluators(evaluate))
    solver = _again(SOLVERS, specs["solver"], solver, "solver")
    oracle = _again(ORACLES, specs["oracle"], oracle, "oracle")
    return Method(game_of(database, game), solver, oracle, evaluators)


def oracle_of(header: Header, given: Any) -> Any:
    """The oracle that reads the run's strategies, or None for a user's that was not given."""
    spec = header["specs"]["oracle"]
    if given is None and names_own(parse_spec(spec)):
        return None
    return _again(ORACLES, spec, given, "oracle")


def game_of(database: Database, given: Any = None) -> Game:
    """The run's game, once it is seen to be the one that the run was made on."""
    if (table := database.get("setup", "table")) is not None:
        return MatrixGame(PayoffTable(**table))
    header = database.header
    label, spec = printable(header["settings"]["game"]), header["specs"]["game"]
    if given is None and (spec is None or not is_trusted(spec)):
        raise _not_given("game", label)
    source = find_game(spec if given is None else given)
    game = playable(source, "must" if header["exact"] else "never")
    players = 1 + max(found["player"] for found in header["start"])
    if getattr(game, "fingerprint", None) != header["fingerprint"] or game.players != players:
        raise InputError(
            f"This game is not the {label} on which {database.directory} was made. Give that game, "
            "with the versions of that time (see the run's settings), or start a new run."
        )
    return game


def _evaluators_again(specs: dict[str, str], given: dict[str, Solver]) -> dict[str, Solver]:
    """The user's may share a spec, as two lambdas do: then label or order tells them apart."""
    described = {label: str(SOLVERS.describe(each, full=True)) for label, each in given.items()}
    if extra := set(described.values()) - set(specs.values()):
        raise InputError(f"This run does not evaluate {min(extra)}. Leave it out, or start anew.")
    spare = [label for label in given if described[label] != specs.get(label)]
    evaluators = {}
    for label, spec in specs.items():
        match = label if described.get(label) == spec else None
        if match is None and (match := next((s for s in spare if described[s] == spec), None)):
            spare.remove(match)
        evaluators[label] = _again(SOLVERS, spec, given[match] if match else None, "evaluate")
    return evaluators


def _again(registry: Registry, spec: str, given: Any, option: str) -> Any:
    if given is None:
        return _built_in(registry, spec, option)
    thing = registry.resolve(given)
    if (described := str(registry.describe(thing, full=True))) != spec:
        raise InputError(
            f"This run was made with the {registry.kind} {printable(spec)}, not {described}. Give "
            "the same one, or start a new run."
        )
    return thing


def _built_in(registry: Registry, text: str, option: str) -> Any:
    spec = parse_spec(text)
    if names_own(spec):
        raise _not_given(option, printable(text))
    return registry.build(spec)


def _not_given(option: str, label: str) -> InputError:
    return InputError(
        f"This run uses your own {label}, and a run directory never imports code. Give it again: "
        f"--{option} on the command line, or {option}= in Python."
    )
