"""The players of `--start` and `--against`, as the first members of a run's population.

Networks and tables are stored by value. A bot is code, so only its place is stored, and it is
given again.
"""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sparring.api.runs.header import Guest, Header
from sparring.catalog.identity import fingerprint_of
from sparring.catalog.inputs import with_inputs_of
from sparring.core.errors import InputError, printable
from sparring.core.protocols import Game, Strategy
from sparring.core.target import Target
from sparring.games.matrix import MatrixGame
from sparring.learning.policy import NetworkPolicy
from sparring.loop.method import Parts
from sparring.loop.options import RunOptions
from sparring.loop.records import StoredStrategy
from sparring.loop.result import RunResult
from sparring.loop.state import StoredPopulation
from sparring.store.database import Database

if TYPE_CHECKING:
    from sparring.api.opponents import Opponent
    from sparring.evaluation.policies import Answer

_KINDS = {"start": "start", "against": "opponent"}  # of the members, by option


def starting_player(game: Game, start: Any) -> Any:
    """The player of `--start`, or None. In a payoff table the option names strategies instead."""
    if start is None or isinstance(game, MatrixGame):
        return None
    listed = list(start) if isinstance(start, list | tuple) else [start]
    [player, *more] = listed or [None]
    of_tables = isinstance(player, str) and player.partition("(")[0] in ("first", "worst")
    if more or (of_tables and not os.path.lexists(player)):
        raise InputError(
            "--start chooses among the strategies of a payoff table in that way. In this game, "
            "give it one player: a run's directory or a bot. Or leave the option out."
        )
    return player


def as_seen_by(start: Any, game: Game) -> Game:
    """The game with the inputs of the run that is continued, so that its networks fit."""
    from sparring.api.runs.stored import header_of, open_run

    run = getattr(start, "result", start)
    if isinstance(run, RunResult):
        return with_inputs_of(fingerprint_of(run.game), game)
    if isinstance(start, str | os.PathLike) and _holds_a_run(Path(start)):
        with open_run(Path(start)) as database:
            return with_inputs_of(header_of(database).fingerprint, game)
    return game


def with_guests(header: Header, parts: Parts, options: RunOptions) -> Header:
    """A new run's header, whose first strategies are followed by those of the given players."""
    given = _resolved(header, parts, starting_player(parts.game, options.start), options.against)
    if not given:
        return header
    start, guests = list(header.start), []
    populations = _populations(header)
    for (option, name), opponent in given.items():
        answer, weights = opponent.answer.tabulated(), []
        for player, strategies in enumerate(answer.population):
            weights.append(np.zeros(len(populations[player]) + len(strategies)))
            mixture = answer.target.mixtures[player]
            for index in _networks_last(strategies, mixture):
                stored = _stored(parts, player, strategies[index], name, index, opponent.is_run)
                shown = name if len(strategies) == 1 else f"{name} #{index + 1}"
                seat = 0 if options.symmetric else player
                stored = replace(stored, player=seat, name=stored.name or shown)
                if stored not in populations[player]:
                    start.append(replace(stored, kind=_KINDS[option]))
                populations[player].add(stored)
                weights[-1][populations[player].latest] += mixture[index]
        mixtures = [np.trim_zeros(each, "b").tolist() for each in weights]
        by_value = opponent.is_run and not any(
            x.form == "given" and x.value[0] == name for x in start
        )
        guests.append(Guest(option, name, mixtures, opponent.identity, by_value))
    names = {option: [each.name for each in guests if each.option == option] for option in _KINDS}
    shown_start = names["start"][0] if names["start"] else header.options.start
    header = header.with_options(against=names["against"], start=shown_start)
    return replace(header, start=start, guests=guests, answers=_answers(given))


def with_guests_again(header: Header, parts: Parts, start: Any, against: Any) -> Header:
    """A stored run's header, with the players that its directory does not hold whole."""
    start = starting_player(parts.game, start)
    given = _resolved(header, parts, start, against)
    for option, name in given:
        if not any(each.option == option and _same(each.name, name) for each in header.guests):
            raise InputError(
                f"This run was not made with --{option} {printable(name)}. Leave that out, or "
                "start a new run from this one."
            )
    found = {}
    for guest in header.guests:
        key = guest.option, guest.name
        if again := [each for (_, name), each in given.items() if _same(guest.name, name)]:
            found[key] = given.get(key, again[0])
        elif guest.by_value:
            continue
        elif guest.identity is not None:  # a built-in player, or a directory
            found[key] = _without_code(header, parts, guest)
        else:
            raise InputError(
                f"This run uses your own {printable(guest.name)}, and a run directory never "
                f"imports code. Give it again: --{guest.option} on the command line, or "
                f"{guest.option}= in Python."
            )
        if found[key].identity != guest.identity and found[key].identity and guest.identity:
            raise InputError(
                f"{printable(guest.name)} has changed since this run began. Give it as it was, or "
                "start a new run."
            )
    return _seated(header, found)


def with_bots(header: Header, parts: Parts, bots: Any) -> Header:
    """A stored run's header for playing its answer: with these bots, and with built-in players."""
    given = _resolved(header, parts, None, bots, training=False)
    found = {}
    for guest in (each for each in header.guests if not each.by_value):
        if again := [each for (_, name), each in given.items() if _same(guest.name, name)]:
            found[guest.option, guest.name] = again[0]
        elif guest.identity is not None:
            with suppress(InputError):  # which matters only if the answer plays it
                if (opponent := _without_code(header, parts, guest)).identity == guest.identity:
                    found[guest.option, guest.name] = opponent
    return _seated(header, found)


def seated_parts(parts: Parts, header: Header) -> Parts:
    """The parts, with each guest as a profile over the first strategies."""
    profiles = {(each.option, each.name): _profile(each) for each in header.guests}
    opponents = {name: each for (option, name), each in profiles.items() if option == "against"}
    start = next((each for (option, _), each in profiles.items() if option == "start"), None)
    return replace(parts, opponents=opponents, start=start)


def rivals_of(header: Header, result: RunResult) -> dict[str, "Answer"]:
    """The players of `--against`, for the closing matches. A bot plays itself, not its table."""
    rivals = {}
    for guest in (each for each in header.guests if each.option == "against"):
        from sparring.evaluation.policies import Answer

        target = _profile(guest).embedded(result.solution.shape)
        stored = Answer(result.game, result.population, target).on_support()
        rivals[guest.name] = stored if guest.by_value else header.answers[guest.option, guest.name]
    return rivals


def _holds_a_run(path: Path) -> bool:
    with suppress(OSError):  # a bot's spec may be too long for a path
        return Database.exists(path)
    return False


def _resolved(
    header: Header, parts: Parts, start: Any, against: Any, training: bool = True
) -> dict[tuple[str, str], "Opponent"]:
    """The given players by option and name, the start first."""
    if isinstance(against, list | tuple | Mapping) and not against:
        against = None
    if start is None and against is None:
        return {}
    from sparring.api.opponents import Host, opponents_of

    host, found = Host(parts.game, header.game, parts.oracle, parts.method), {}
    for option, given in (("start", start), ("against", against)):
        for name, opponent in opponents_of(host, () if given is None else given).items():
            found[option, name] = _for_batches(name, opponent) if training else opponent
    return found


def _for_batches(name: str, opponent: "Opponent") -> "Opponent":
    """The same player, able to play many episodes at once and on workers."""
    from sparring.games.openspiel.bots import OneBot
    from sparring.games.players import are_portable
    from sparring.games.tree.game import TreeGame

    answer = opponent.answer
    if isinstance(answer.game, TreeGame):  # in which it trains as a table
        return opponent
    population = [
        [each.copied() if isinstance(each, OneBot) else each for each in strategies]
        for strategies in answer.population
    ]
    if not are_portable(population):
        raise InputError(
            f"{printable(name)} cannot be copied, and training plays many episodes at once. Give "
            "a function that makes a new bot from a player and a seed, or a policy in Python."
        )
    return replace(opponent, answer=replace(answer, population=population))


def _without_code(header: Header, parts: Parts, guest: Guest) -> "Opponent":
    """A guest from its stored name, read as a built-in player or a path and never imported."""
    from sparring.evaluation.opponents import NAMES

    built_in = (guest.identity or "").partition("(")[0] in NAMES
    given = guest.identity if built_in else Path(guest.name)
    [opponent] = _resolved(header, parts, None, [given]).values()
    return opponent


def _seated(header: Header, found: Mapping[tuple[str, str], "Opponent"]) -> Header:
    by_name = {name: each.answer for (_, name), each in found.items()}

    def seated(stored: StoredStrategy) -> StoredStrategy:
        if stored.form != "given" or (answer := by_name.get(stored.value[0])) is None:
            return stored
        return replace(stored, given=answer.population[stored.player][stored.value[1]])

    return replace(header, start=list(map(seated, header.start)), answers=_answers(found))


def _stored(
    parts: Parts, player: int, strategy: Strategy, name: str, index: int, of_a_run: bool
) -> StoredStrategy:
    stored = StoredStrategy.of(parts.game, player, strategy, None)
    if stored.form != "object":
        return stored
    if of_a_run:
        with suppress(Exception):  # this run's method or oracle may know no such strategy
            saved = StoredStrategy.of(parts.game, player, strategy, parts.saver)
            if saved.form == "saved" and type(saved.load(parts.saver)) is type(strategy):
                return saved
    return StoredStrategy(player, "given", [name, index], None, given=strategy)


def _networks_last(strategies: Sequence[Strategy], mixture: Any) -> list[int]:
    """An order that ends with the heaviest network, from which a learner will start."""
    ranks = [(isinstance(x, NetworkPolicy), mixture[k], k) for k, x in enumerate(strategies)]
    return [index for *_, index in sorted(ranks)]


def _populations(header: Header) -> list[StoredPopulation]:
    populations = [StoredPopulation() for _ in range(header.players)]
    if header.options.symmetric:
        populations = populations[:1] * header.players
    for each in header.start:
        if not (header.options.symmetric and each.player):
            populations[each.player].add(each)
    return populations


def _profile(guest: Guest) -> Target:
    return Target(tuple(map(np.array, guest.mixtures)))


def _answers(found: Mapping[tuple[str, str], "Opponent"]) -> dict[tuple[str, str], Any]:
    return {key: each.answer for key, each in found.items()}


def _same(stored: str, given: str) -> bool:
    """A bot that was `module:bot` on the command line is `bot` in Python."""
    names = stored, given
    return stored == given or any(a.rpartition(":")[2] == b for a, b in (names, names[::-1]))
