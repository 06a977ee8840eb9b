"""Matches: an answer takes each side in turn, and an opponent takes all the other seats."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.checks import check_count
from sparring.core.failures import failures_named
from sparring.core.intervals import guessed_bounds, mean_interval
from sparring.core.jobs import InProcess, Shared, Workers
from sparring.core.protocols import Game, trait
from sparring.core.seeds import derive_seed
from sparring.core.system.activity import report
from sparring.evaluation.peeking import peeks
from sparring.evaluation.policies import Answer
from sparring.games.openspiel.environment import openspiel_game
from sparring.games.players import are_portable, players_in
from sparring.games.teams import Teams, alone, listed_payoffs, teams_of
from sparring.oracles.gains import play
from sparring.runtime.store.tasks import TaskStore

_MOST_GAMES = 1000
_MOST_GAMES_WITH_BOTS = 50  # a search is slow, and workers should share a short match
_TELLING = 20  # games, which show the highest payoff if there are only wins, draws and losses


@dataclass(frozen=True)
class MatchResult:
    """The answer's mean `payoff`, in which the seats count equally, with its 95% `interval`.

    `score` is the share of points. Against each other side, a game gives one point for earning
    more and half a point for earning the same, so a player scores 50% against itself. It is None
    unless the games are won, drawn or lost. `seats` has the same figures for each seat.

    Between two sides, the opponent's payoff and interval are given too. `peeks` says whether its
    moves depend on what its player cannot see, and is None if that could not be tested.
    """

    payoff: float
    interval: tuple[float, float]
    games: int
    score: float | None
    seats: tuple["MatchResult", ...] = ()
    opponent_payoff: float | None = None
    opponent_interval: tuple[float, float] | None = None
    peeks: bool | None = False

    def to_json(self) -> dict[str, Any]:
        """What `--json` prints. `peeks` is there only for an opponent that was not cleared."""
        plain = {name: getattr(self, name) for name in ("payoff", "interval", "games", "score")}
        verdict = {} if self.peeks is False else {"peeks": self.peeks}
        return {**plain, "seats": tuple(seat.to_json() for seat in self.seats), **verdict}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        """From its fields as they are stored."""
        fields = dict(record)
        fields.update({k: tuple(v) for k, v in record.items() if k.endswith("interval") and v})
        fields["seats"] = tuple(map(cls.from_record, record["seats"]))
        return cls(**fields)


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
    """The sides, once they are known, so that no worker looks for the teams again."""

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
    result = _result_of(match.answer.game, match_payoffs(match, workers, store), match.sides)
    return replace(result, peeks=peeks(match.opponent, match.games))


def opponent_label(name: str) -> str:
    """What an opponent is called where it counts as a deviation."""
    return f"the opponent {name}"


def match_payoffs(
    match: Match, workers: Workers | None = None, store: TaskStore | None = None
) -> Floats:
    """Every player's payoff in each game of the match: (games, players)."""
    match = replace(match, seating=match.sides)
    workers = workers if workers is not None and match.portable else InProcess()
    shared, chunks = workers.share(match), match.chunks()
    payoffs: dict[Chunk, Floats] = {}
    tasks = {chunk: (shared, chunk) for chunk in chunks}
    for chunk, played in (store or TaskStore()).map(workers, play_chunk, tasks):
        payoffs[chunk] = played
        report("Playing the match", len(payoffs), len(chunks))
    return np.concatenate([payoffs[chunk] for chunk in chunks])


def _result_of(game: Game, payoffs: Floats, sides: Teams) -> MatchResult:
    """From payoffs of shape (games, players), where game k has the answer on side k % sides."""
    low, high = payoff_bounds(game, payoffs)
    possible = _possible_payoffs(game, payoffs)
    scored = _is_won_or_lost(possible, low, high)
    if openspiel_game(game) is None and len(payoffs) >= _TELLING:  # which declares no bounds
        scored = scored or _is_won_or_lost(possible, possible.min(), possible.max())
    by_side = np.stack([payoffs[:, side].mean(axis=1) for side in sides], axis=1)
    earned = [by_side[k :: len(sides), k] for k in range(len(sides))]
    points = [_points(by_side[k :: len(sides)], k, high - low) for k in range(len(sides))]

    def result(chosen: Sequence[int]) -> MatchResult:
        groups, seats = [earned[k] for k in chosen], [len(sides[k]) for k in chosen]
        payoff = float(np.average([group.mean() for group in groups], weights=seats))
        score = float(np.mean([points[k] for k in chosen])) if scored else None
        interval = mean_interval(groups, low, high, seats)
        own = MatchResult(payoff, interval, sum(map(len, groups)), score)
        if len(sides) != 2:
            return own
        groups, seats = [by_side[k::2, 1 - k] for k in chosen], [len(sides[1 - k]) for k in chosen]
        payoff = float(np.average([group.mean() for group in groups], weights=seats))
        interval = mean_interval(groups, low, high, seats)
        return replace(own, opponent_payoff=payoff, opponent_interval=interval)

    of_seat = {player: result([k]) for k, side in enumerate(sides) for player in side}
    return replace(result(range(len(sides))), seats=tuple(of_seat[i] for i in sorted(of_seat)))


def _possible_payoffs(game: Game, seen: Floats) -> Floats:
    """Rows of payoffs: all that the game has, if it lists them, and otherwise those seen."""
    listed = listed_payoffs(game)
    return seen if listed is None else listed


def payoff_bounds(game: Game, payoffs: Floats) -> tuple[float, float]:
    """The lowest and highest payoff. Where the game does not say, a guess from those seen."""
    payoffs = _possible_payoffs(game, payoffs)
    low, high = float(payoffs.min()), float(payoffs.max())
    if listed_payoffs(game) is not None:
        return low, high
    if (spiel := openspiel_game(game)) is not None:
        declared = min(low, spiel.min_utility()), max(high, spiel.max_utility())
        if np.isfinite(declared[1] - declared[0]):
            return declared
    return guessed_bounds(payoffs)


def _is_won_or_lost(payoffs: Floats, low: float, high: float) -> bool:
    """Whether the game is constant-sum and all wins and all losses pay alike."""
    totals, rounding = payoffs.sum(axis=1), 1e-9 * (high - low)
    draw = float(totals[0]) / payoffs.shape[1]
    wins, losses = payoffs[payoffs > draw + rounding], payoffs[payoffs < draw - rounding]
    alike = (wins >= high - rounding).all() and (losses <= payoffs.min() + rounding).all()
    return bool(low < draw < high and np.ptp(totals) <= rounding and alike)


def _points(by_side: Floats, side: int, payoff_range: float) -> float:
    """One side's mean points against each of the others, from payoffs of shape (games, sides)."""
    leads = by_side[:, [side]] - np.delete(by_side, side, axis=1)
    tied = np.abs(leads) <= 1e-9 * payoff_range
    return float(np.where(tied, 0.5, leads > 0).mean()) if leads.size else 0.5
