"""From what `--against` names to the opponents of a match."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from sparring.api.agent import Agent
from sparring.api.runs.run import read_run
from sparring.api.runs.stored import header_of, open_run, was_made_on
from sparring.api.searching import searching
from sparring.catalog.games import GAMES
from sparring.catalog.identity import fingerprint_of, is_same_game
from sparring.catalog.inputs import carried_over
from sparring.catalog.own import import_own, is_own
from sparring.core.errors import InputError, printable
from sparring.core.protocols import Game
from sparring.core.specs import parse_spec
from sparring.evaluation.opponents import NAMES, opponent_of
from sparring.evaluation.policies import Answer
from sparring.games.matrix import MatrixGame
from sparring.loop.result import RunResult, answer_digest


@dataclass(frozen=True, eq=False)
class Opponent:
    """`identity` is text that fixes how it plays. A user's code has none."""

    answer: Answer
    identity: str | None
    is_run: bool = False


@dataclass(frozen=True, eq=False)
class Host:
    """The game of the matches, its label, and the user's parts that another run may need too."""

    game: Game
    label: str
    oracle: Any = None
    method: Any = None


def opponents_of(host: Host, against: Any) -> dict[str, Opponent]:
    """Each opponent by name, from one of them, a list, or a mapping from names."""
    if not isinstance(against, Mapping):
        listed, against = against if isinstance(against, list | tuple) else [against], {}
        for given in listed:
            name = _name_of(given)
            again = name in against and against[name] != given
            against[f"{name} #{len(against) + 1}" if again else name] = given
    return {str(name): _opponent(host, given) for name, given in against.items()}


def _name_of(given: object) -> str:
    if isinstance(given, str | os.PathLike):
        return str(given)
    if isinstance(given, RunResult):
        return str(given.directory or given.method)
    return str(getattr(given, "__name__", type(given).__name__))


def _opponent(host: Host, given: Any) -> Opponent:
    if isinstance(given, Agent | RunResult):
        run = given.result if isinstance(given, Agent) else given
        fingerprint = fingerprint_of(run.game)
        found = _of_run(host, run, is_same_game(host.game, fingerprint), fingerprint)
        if not (simulations := isinstance(given, Agent) and given.simulations):
            return found
        answer = replace(found.answer, population=searching(found.answer, host.label, simulations))
        return Opponent(answer, found.identity and f"{found.identity} search {simulations}")
    if isinstance(given, str) and given.partition("(")[0].strip() in NAMES:
        return Opponent(opponent_of(host.game, given), str(parse_spec(given)))
    if isinstance(given, str) and is_own(given.partition("(")[0]) and not os.path.lexists(given):
        given = _imported(given)
    elif isinstance(given, os.PathLike) or (isinstance(given, str) and _is_path(given)):
        return _of_directory(host, Path(given))
    return Opponent(opponent_of(host.game, given), None)


def _is_path(text: str) -> bool:
    return os.sep in text or os.path.lexists(text)


def _imported(text: str) -> object:
    """A class of policies is made, as is whatever has parentheses. A maker of bots stays one."""
    spec = parse_spec(text)
    found = import_own(spec.name)
    makes_policy = isinstance(found, type) and not {"act", "__call__"}.isdisjoint(dir(found))
    return GAMES.call(found, spec) if makes_policy or "(" in text else found


def _of_directory(host: Host, path: Path) -> Opponent:
    with open_run(path) as database:
        same = was_made_on(database, host.game, host.label)
        fingerprint = header_of(database).fingerprint
    try:
        return _of_run(host, read_run(path), same, fingerprint)
    except InputError:  # it may have the same network of the user's as the run that is evaluated
        if not same or (host.oracle is None and host.method is None):
            raise
    for parts in ({"method": host.method}, {"oracle": host.oracle}):
        with suppress(InputError):
            return _of_run(host, read_run(path, **parts), same, fingerprint)
    return _of_run(host, read_run(path, oracle=host.oracle, method=host.method), same, fingerprint)


def _of_run(host: Host, run: RunResult, same_game: bool, fingerprint: str | None) -> Opponent:
    if same_game and isinstance(host.game, MatrixGame):
        same_game = isinstance(run.game, MatrixGame) and np.array_equal(
            run.game.table.payoffs, host.game.table.payoffs
        )
    if not same_game or len(run.strategies) != host.game.players:
        raise InputError(
            f"The opponent {printable(_name_of(run))} is a run of "
            f"{printable(run.settings['game'])}, which is not the same game as this "
            f"{printable(host.label)}. Give a run of the same game."
        )
    population = carried_over(run.population, fingerprint, host.game)
    answer = Answer(host.game, population, run.solution).on_support().present()
    return Opponent(answer, answer_digest(run) if run.directory else None, True)
