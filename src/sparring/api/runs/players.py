"""The players of `--start` and `--against`, as the first members of a run's population.

Networks and tables are stored by value. A bot is code, so only its place is stored, and it is
given again.
"""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sparring.api.opponents import Host, Opponent, opponents_of, recalled, with_players
from sparring.api.runs.header import GivenPlayer, Header
from sparring.api.runs.identity import fingerprint_of
from sparring.api.runs.inputs import with_inputs_of
from sparring.api.runs.stored import StoredRun
from sparring.core.errors import InputError, printable
from sparring.core.protocols import Game, Population, Strategy
from sparring.core.seats import SeatRoles
from sparring.games.matrix import MatrixGame
from sparring.games.players import are_portable
from sparring.learning.policy import NetworkPolicy
from sparring.methods.loop.method import Parts
from sparring.methods.loop.options import RunOptions
from sparring.methods.loop.records import StoredStrategy
from sparring.methods.loop.result import RunResult
from sparring.oracles.exact import has_plans_by_seat
from sparring.runtime.store.database import Database

if TYPE_CHECKING:
    from sparring.evaluation.policies import Answer

_KINDS = {"start": "start", "against": "opponent"}  # of the members, by option


def as_seen_by(start: Any, game: Game) -> Game:
    """The game with the inputs of the run that is continued, so that its networks fit."""
    start = _starting_player(game, start)
    if isinstance(run := getattr(start, "result", start), RunResult):
        return with_inputs_of(fingerprint_of(run.game), game)
    if isinstance(start, str | os.PathLike) and Database.exists(Path(start)):
        with StoredRun.open(Path(start)) as stored:
            return with_inputs_of(stored.header.fingerprint, game)
    return game


def joined(header: Header, parts: Parts, options: RunOptions) -> tuple[Header, dict[str, "Answer"]]:
    """A new run's header, with the given players after its first strategies, and those by name."""
    given = _given(header, parts, options)
    start, players = list(header.start), []
    populations, roles = header.first_populations(), header.roles
    for (option, name), opponent in given.items():
        answer, weights = opponent.answer.tabulated(), []
        for player, strategies in enumerate(_for_any_seat(answer, roles)):
            weights.append(np.zeros(len(populations[player]) + len(strategies)))
            mixture = answer.target.mixtures[player]
            for index in _networks_last(strategies, mixture):
                stored = _stored(parts, player, strategies[index], name, index, opponent.is_run)
                shown = name if len(strategies) == 1 else f"{name} #{index + 1}"
                stored = replace(stored, player=roles.like(player)[0], name=stored.name or shown)
                if stored not in populations[player]:
                    start.append(replace(stored, kind=_KINDS[option]))
                populations[player].add(stored)
                weights[-1][populations[player].latest] += mixture[index]
        mixtures = [np.trim_zeros(each, "b").tolist() for each in weights]
        has_code = any(each.form == "given" and each.value[0] == name for each in start)
        by_value = opponent.is_run and not has_code
        players.append(GivenPlayer(option, name, mixtures, opponent.identity, by_value))
    names = {option: [name for each, name in given if each == option] for option in _KINDS}
    shown_start = names["start"][0] if names["start"] else header.options.start
    header = header.with_options(against=names["against"], start=shown_start)
    answers = {name: opponent.answer for (_, name), opponent in given.items()}
    return replace(header, start=start, given_players=players), answers


def rejoined(
    header: Header, parts: Parts, options: RunOptions
) -> tuple[Header, dict[str, "Answer"]]:
    """The same for a stored run, with the players that its directory does not hold whole."""
    given = _given(header, parts, options)
    for option, name in given:
        if not any(x.option == option and x.is_called(name) for x in header.given_players):
            raise InputError(
                f"This run was not made with --{option} {printable(name)}. Leave that out, or "
                "start a new run from this one."
            )
    host, answers = Host(parts.game, header.game), {}
    by_name = {name: opponent for (_, name), opponent in given.items()}
    for player in header.given_players:
        if (opponent := recalled(player, by_name, host)) is not None:
            answers[player.name] = _for_batches(player.name, opponent).answer
        elif not player.by_value:
            raise InputError(
                f"This run uses your own {printable(player.name)}, and a run directory never "
                f"imports code. Give it again: --{player.option} on the command line, or "
                f"{player.option}= in Python."
            )
    return with_players(header, answers), answers


def _starting_player(game: Game, start: Any) -> Any:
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


def _given(header: Header, parts: Parts, options: RunOptions) -> dict[tuple[str, str], Opponent]:
    """The given players by option and name, the start first."""
    host = Host(parts.game, header.game, parts.oracle, parts.method)
    named = {"start": _starting_player(parts.game, options.start), "against": options.against}
    return {
        (option, name): _for_batches(name, opponent)
        for option, given in named.items()
        for name, opponent in opponents_of(host, () if given is None else given).items()
    }


def _for_batches(name: str, opponent: Opponent) -> Opponent:
    """The same player, able to play many episodes at once and on workers."""
    from sparring.games.openspiel.bots import OneBot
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


def _for_any_seat(answer: "Answer", roles: SeatRoles) -> Population:
    """The answer's population. In a tree, the plans of a role's seats become one strategy."""
    tree: Any = answer.game
    if not (roles.shared and has_plans_by_seat(tree)):
        return answer.population

    def widened(player: int, index: int, strategy: Strategy) -> Strategy:
        if not isinstance(strategy, np.ndarray):
            return strategy
        rows = {seat: answer.population[seat] for seat in roles.like(player)}
        return tree.across_seats({i: own[index] for i, own in rows.items() if index < len(own)})

    return [
        [widened(player, index, each) for index, each in enumerate(own)]
        for player, own in enumerate(answer.population)
    ]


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
