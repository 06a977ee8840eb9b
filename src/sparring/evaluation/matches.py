"""Matches: an answer takes each side in turn, and an opponent takes all the other seats."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.checks import check_count
from sparring.core.failures import failures_named
from sparring.core.jobs import InProcess, Shared, Workers
from sparring.core.protocols import trait
from sparring.core.seeds import derive_seed
from sparring.evaluation.policies import Answer
from sparring.evaluation.scores import MatchResult, match_result
from sparring.games.players import are_portable, players_in
from sparring.games.teams import Teams, alone, teams_of
from sparring.oracles.gains import play
from sparring.store.tasks import TaskStore
from sparring.system.activity import report

_MOST_GAMES = 1000
_MOST_GAMES_WITH_BOTS = 50  # a search is slow, and workers should share a short match


class Chunk(NamedTuple):
    """Consecutive games of a match. Their payoffs do not depend on the match's other games."""

    first: int
    games: int


@dataclass(frozen=True, eq=False)
class Match:
    """`games` games between two answers of one game. Each draws its strategies anew every game."""

    answer: Answer
    opponent: Answer
    games: int = 1000
    seed: int = 0
    seating: Teams | None = None
    """The seats that the answer takes together, if those are not the game's teams."""

    def __post_init__(self) -> None:
        check_count("games", self.games, self.answer.game.players)

    @cached_property
    def sides(self) -> Teams:
        """The answer has side k % len(sides) in game k. If all are one team, it has one seat."""
        game = self.answer.game
        if self.seating is not None:
            return self.seating
        has_teams = game.players > 2 and len(teams_of(game)) > 1
        return teams_of(game) if has_teams else alone(game.players)

    @property
    def population(self) -> list[list[object]]:
        """For each player, the answer's strategies and then the opponent's."""
        sides = zip(self.answer.population, self.opponent.population, strict=True)
        return [[*answering, *opposing] for answering, opposing in sides]

    @property
    def portable(self) -> bool:
        """Whether workers can play the chunks. If not, play them in this process, in order."""
        return are_portable(self.population)

    def chunks(self) -> list[Chunk]:
        """The tasks of the match."""
        most = _MOST_GAMES_WITH_BOTS if any(players_in(self.population)) else _MOST_GAMES
        size = min(most, trait(self.answer.game, "batch"))
        return [Chunk(a, min(size, self.games - a)) for a in range(0, self.games, size)]


def play_chunk(shared: Shared[Match], chunk: Chunk) -> Floats:
    """Every player's payoff in each game of the chunk: (games, players)."""
    match = shared.get()
    answer, population, rows = match.answer, match.population, np.arange(chunk.games)
    rng = np.random.default_rng(derive_seed(match.seed, "match", chunk.first))
    seats = np.array([np.isin(range(answer.game.players), side) for side in match.sides])
    taken = seats[(chunk.first + rows) % len(seats)]
    profiles = match.opponent.target.sample(rng, chunk.games)
    profiles += np.array(list(map(len, answer.population)))
    profiles[taken] = answer.target.sample(rng, chunk.games)[taken]
    with failures_named("The match"):
        return play(answer.game, population, profiles, int(rng.integers(2**63)))


def play_match(
    match: Match, workers: Workers | None = None, store: TaskStore | None = None
) -> MatchResult:
    """Play the chunks that are not in the store. The result is the same with any workers."""
    return match_result(match.answer.game, match_payoffs(match, workers, store), match.sides)


def match_payoffs(
    match: Match, workers: Workers | None = None, store: TaskStore | None = None
) -> Floats:
    """Every player's payoff in each game of the match: (games, players)."""
    match = replace(match, seating=match.sides)  # so that no worker looks for the teams again
    workers = workers if workers is not None and match.portable else InProcess()
    shared, chunks = workers.share(match), match.chunks()
    payoffs: dict[Chunk, Floats] = {}
    tasks = {chunk: (shared, chunk) for chunk in chunks}
    for chunk, played in (store or TaskStore()).map(workers, play_chunk, tasks):
        payoffs[chunk] = played
        report("Playing the match", len(payoffs), len(chunks))
    return np.concatenate([payoffs[chunk] for chunk in chunks])
