"""From what `--against` names to the opponents of a match.

A stored run may be an opponent, and its answer may play opponents of its own. So a run's result is
read here too. Most runs have no opponent, and do not pay for importing OpenSpiel's bots.
"""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sparring.api.catalog.names import GAMES
from sparring.api.catalog.registry import is_own
from sparring.api.runs.closing import with_stored_closing
from sparring.api.runs.header import GivenPlayer, Header
from sparring.api.runs.identity import GameIdentity, RunFindings, fingerprint_of
from sparring.api.runs.inputs import carried_over, with_inputs_of
from sparring.api.runs.parts import Chosen
from sparring.api.runs.stored import StoredRun
from sparring.core.errors import InputError, printable
from sparring.core.imports import import_own
from sparring.core.protocols import Game, SavesStrategies
from sparring.core.specs import parse_spec
from sparring.methods.loop.options import RunOptions
from sparring.methods.loop.records import StoredStrategy
from sparring.methods.loop.result import RunResult, answer_digest, plays_a_bot

if TYPE_CHECKING:
    from sparring.evaluation.policies import Answer


@dataclass(frozen=True, eq=False)
class Opponent:
    """`identity` is text that fixes how it plays. A user's code has none."""

    answer: "Answer"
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


def read_result(
    stored: StoredRun, open_game: Callable[[], Game], saver: object, bots: Any = ()
) -> RunResult:
    """A stored run's result, with those of its players in their places that can be found again."""
    header, state = stored.header, stored.state()
    if not state.history:
        place = stored.directory
        raise InputError(f"{place} has no finished iteration yet. Run `sparring resume {place}`.")
    result = header.result(state, stored.directory, open_game, saver)
    if plays_a_bot(result):
        with suppress(*() if bots else (InputError,)):  # the figures need no game
            host = Host(open_game(), header.game, saver, saver)
            given, answers = opponents_of(host, bots), {}
            for player in header.given_players:
                with suppress(InputError):  # which matters only if the answer plays it
                    if opponent := recalled(player, given, host):
                        answers[player.name] = opponent.answer
            result = replace(result, _state=stored.state(with_players(header, answers)))
    return with_stored_closing(result, stored.database)


def recalled(player: GivenPlayer, given: Mapping[str, Opponent], host: Host) -> Opponent | None:
    """A stored run's player: as it is given again, or else built in or in its own directory.

    None if the run holds it by value, or if it is code, which is never imported by a stored name.
    """
    from sparring.evaluation.opponents import NAMES

    if again := [each for name, each in given.items() if player.is_called(name)]:
        found = given.get(player.name, again[0])
    elif player.by_value or player.identity is None:
        return None
    elif player.identity.partition("(")[0] in NAMES:
        found = _opponent(host, player.identity)
    else:
        found = _of_directory(host, Path(player.name))
    if None not in (found.identity, player.identity) and found.identity != player.identity:
        raise InputError(
            f"{printable(player.name)} has changed since this run began. Give it as it was, or "
            "start a new run."
        )
    return found


def with_players(header: Header, answers: Mapping[str, "Answer"]) -> Header:
    """The header, with these players' strategies in the places that it keeps for them."""

    def seated(stored: StoredStrategy) -> StoredStrategy:
        if stored.form != "given" or (answer := answers.get(stored.value[0])) is None:
            return stored
        return replace(stored, given=answer.population[stored.player][stored.value[1]])

    return replace(header, start=list(map(seated, header.start)))


def _name_of(given: object) -> str:
    if isinstance(given, str | os.PathLike):
        return str(given)
    if isinstance(given, RunResult):
        return str(given.directory or given.method)
    return str(getattr(given, "__name__", type(given).__name__))


def _opponent(host: Host, given: Any) -> Opponent:
    from sparring.api.searching import searching
    from sparring.evaluation.opponents import NAMES, opponent_of

    if isinstance(run := getattr(given, "result", given), RunResult):  # or an agent that plays it
        found = _of_result(host, run)
        if not (simulations := getattr(given, "simulations", None)):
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
    with StoredRun.open(path) as stored:
        header, saver = stored.header, None
        for own in ({}, {"method": host.method}, {"oracle": host.oracle}):
            with suppress(InputError):  # it may have the same network of the user's as the host
                found = Chosen.given(RunOptions(**own)).saver_of(header.specs)
                saver = found if isinstance(found, SavesStrategies) else saver
        _refuse(host, path, header.game, stored.difference(host.game, host.label, saver))
        game = with_inputs_of(header.fingerprint, host.game)
        return _playing(host, read_result(stored, lambda: game, saver), header.fingerprint)


def _of_result(host: Host, run: RunResult) -> Opponent:
    label, game = run.settings["game"], run.game
    if game is not host.game:
        findings = RunFindings(
            lambda player, index: run.population[player][index], run.measurements
        )
        found = GameIdentity.of(game, label, findings.members).difference(
            host.game, host.label, lambda: findings
        )
        _refuse(host, run, label, found)
    return _playing(host, run, fingerprint_of(game))


def _refuse(host: Host, run: object, label: str, difference: str | None) -> None:
    if difference:
        raise InputError(
            f"The opponent {printable(_name_of(run))} is a run of {printable(label)}, which is not "
            f"the same game as this {printable(host.label)}: {difference}. Give a run of the same "
            "game."
        )


def _playing(host: Host, run: RunResult, fingerprint: str | None) -> Opponent:
    from sparring.evaluation.policies import Answer

    population = carried_over(run.population, fingerprint, host.game)
    answer = Answer(host.game, population, run.solution).on_support().present()
    return Opponent(answer, answer_digest(run) if run.directory else None, True)
