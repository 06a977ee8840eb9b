"""Matches: an answer takes each seat in turn, and an opponent takes all the others."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.checks import check_count
from sparring.core.failures import failures_named
from sparring.core.protocols import trait
from sparring.core.seeds import derive_seed
from sparring.evaluation.pieces import Pieces
from sparring.evaluation.policies import Answer
from sparring.evaluation.scores import MatchResult, match_result
from sparring.games.players import are_portable, players_in
from sparring.oracles.gains import play
from sparring.system.activity import report
from sparring.workers.interface import InProcess, Shared, Workers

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

    def __post_init__(self) -> None:
        check_count("games", self.games, self.answer.game.players)

    @property
    def population(self) -> list[list[object]]:
        """For each player, the answer's strategies and then the opponent's."""
        sides = zip(self.answer.population, self.opponent.population, strict=True)
        return [[*own, *other] for own, other in sides]

    @property
    def portable(self) -> bool:
        """Whether workers can play the chunks. If not, play them in this process, in order."""
        return are_portable(self.population)

    def chunks(self) -> list[Chunk]:
        """The tasks of the match."""
        most = _MOST_GAMES_WITH_BOTS if any(players_in(self.population)) else _MOST_GAMES
        size = min(most, trait(self.answer.game, "batch"))
        return [Chunk(a, min(size, self.games - a)) for a in range(0, self.games, size)]

    def result(self, payoffs: Mapping[Chunk, Floats]) -> MatchResult:
        """The result, from what `play_chunk` returned for each chunk."""
        in_order = np.concatenate([payoffs[chunk] for chunk in self.chunks()])
        return match_result(self.answer.game, in_order)


def play_chunk(shared: Shared[Match], chunk: Chunk) -> Floats:
    """Every player's payoff in each game of the chunk: (games, players)."""
    match = shared.get()
    answer, population, rows = match.answer, match.population, np.arange(chunk.games)
    rng = np.random.default_rng(derive_seed(match.seed, "match", chunk.first))
    seats = (chunk.first + rows) % answer.game.players
    profiles = match.opponent.target.sample(rng, chunk.games)
    profiles += np.array([len(own) for own in answer.population])
    profiles[rows, seats] = answer.target.sample(rng, chunk.games)[rows, seats]
    with failures_named("The match"):
        return play(answer.game, population, profiles, int(rng.integers(2**63)))


def play_match(
    match: Match, workers: Workers | None = None, pieces: Pieces | None = None
) -> MatchResult:
    """Play the chunks that are not among the pieces. The result is the same with any workers."""
    workers = workers if workers is not None and match.portable else InProcess()
    shared, chunks = workers.share(match), match.chunks()
    payoffs: dict[Chunk, Floats] = {}
    tasks = {chunk: (shared, chunk) for chunk in chunks}
    for chunk, played in (pieces or Pieces()).map(workers, play_chunk, tasks):
        payoffs[chunk] = played
        report("Playing the match", len(payoffs), len(chunks))
    return match.result(payoffs)
