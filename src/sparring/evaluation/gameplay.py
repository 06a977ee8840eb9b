"""What an answer does when it takes every seat: its moves, its games, its likeliest decisions."""

import json
import logging
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.failures import failures_named
from sparring.core.policy import Actions
from sparring.core.protocols import Strategy, trait
from sparring.core.seeds import derive_seed
from sparring.core.steps import counting_steps
from sparring.evaluation.matches import MatchResult
from sparring.evaluation.policies import Answer
from sparring.games.advice import Adviser, at_a_table
from sparring.games.episodes import SituatedEpisodes, Turn
from sparring.games.person import lines_of, named, plain_name, view_of
from sparring.games.players import Player, Seat, players_in, rows_of, take_seat
from sparring.games.tree.flows import sequence_flows, terminal_probabilities
from sparring.games.tree.game import TreeGame
from sparring.methods.loop.payoffs import Payoffs

_SAMPLE_GAMES = 4
_MOST_DECISIONS, _MOST_LINES, _MOST_MOVES = 200, 60, 24  # of a sample game, a view, and a decision
_LIKELIEST = 12  # decisions of each seat
_NAMES_A_STEP = 8  # of moves, which take about as long to write as a step takes to play
_FEW_INFOSTATES, _MANY_EPISODES = 2000, 100_000  # a tree's episodes cost only the names they need


class ShownMove(NamedTuple):
    """A mover's view, and its likeliest moves with their probabilities, where it has any."""

    player: int
    view: list[str]
    moves: list[tuple[str, float]]
    made: str | None = None
    reach: float | None = None
    """In a tree, the share of the episodes in which it comes up."""


class SampleGame(NamedTuple):
    """The first decisions of an episode, out of `length`, and how it ended for the first seat."""

    decisions: list[ShownMove]
    length: int
    last_view: list[str]
    payoffs: list[float]


@dataclass(frozen=True)
class Gameplay:
    """What `episodes` episodes showed. `even` is a seat's share of a fixed sum of payoffs."""

    episodes: int
    length: float
    moves: list[list[tuple[str, int, int]]]
    """For each player, each move's name and the times it was offered and taken."""
    even: float | None
    payoffs: Payoffs | None = None
    games: list[SampleGame] = field(default_factory=list)
    likeliest: list[ShownMove] = field(default_factory=list)
    simulations: int | None = None
    """Those of a search at each move, which also played the `matches`."""
    matches: dict[str, MatchResult] = field(default_factory=dict)

    def to_record(self) -> dict[str, Any]:
        """Plain values. Users' names are never keys."""
        matches = [[name, asdict(match)] for name, match in self.matches.items()]
        return dict(json.loads(json.dumps(vars(self) | {"matches": matches})))

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        """The inverse of `to_record`."""
        games = [SampleGame([ShownMove(*x) for x in own], *rest) for own, *rest in record["games"]]
        parts: dict[str, Any] = {
            "payoffs": record["payoffs"] and Payoffs(*record["payoffs"]),
            "games": games,
            "likeliest": [ShownMove(*each) for each in record["likeliest"]],
            "matches": {name: MatchResult.from_record(each) for name, each in record["matches"]},
        }
        return cls(**record | parts)


def gameplay_of(
    answer: Answer, seed: int, episodes: int, steps: int, *, samples: bool = False
) -> Gameplay:
    """From so many episodes of a stepped game, or fewer if they would take more than `steps`.

    With `samples` it also has a few whole games, and in a tree the likeliest decisions.
    """
    answer, rng = answer.on_support(), np.random.default_rng(derive_seed(seed, "gameplay"))
    game, tally = answer.game, _Tally(answer.game.players)
    with failures_named("The answer's own games", unless_named=True), counting_steps(apart=True):
        if isinstance(game, TreeGame) and not any(players_in(answer.population)):
            games = _sample_games(answer, _Tally(game.players), rng) if samples else []
            return _in_tree(answer, game, games, episodes, rng)
        with counting_steps() as first:
            games = _sample_games(answer, tally, rng) if samples else []
            played = [np.array([each.payoffs for each in games]).reshape(-1, game.players)]
            played.append(_played(answer, game, 1 if games else 2, tally.note, rng))
        done = sum(map(len, played))
        cost = first.steps + sum(each.total() for each in tally.offered) / _NAMES_A_STEP
        if (more := min(int(steps * done / max(cost, 1)), episodes) - done) > 0:
            played.append(_played(answer, game, more, tally.note, rng))
    payoffs = np.concatenate(played)
    length, even = tally.decisions / len(payoffs), _even_share(payoffs, trait(game, "constant_sum"))
    return Gameplay(len(payoffs), length, tally.moves(), even, Payoffs.of(payoffs), games)


class _Tally:
    """Counts moves by name. A name that several legal moves share is offered once."""

    def __init__(self, players: int) -> None:
        self.offered = [Counter[str]() for _ in range(players)]
        self.taken = [Counter[str]() for _ in range(players)]
        self.decisions = 0

    def note(self, batch: SituatedEpisodes, turn: Turn, actions: Actions) -> None:
        self.decisions += len(actions)
        if actions.ndim > 1:  # continuous moves have no names
            return
        for episode, legal, action in zip(turn.episodes.tolist(), turn.legal, actions, strict=True):
            offered = np.flatnonzero(legal).tolist()
            names = {each: batch.move_name(turn.player, episode, each) for each in offered}
            self.offered[turn.player].update(set(names.values()))
            self.taken[turn.player][names[action]] += 1

    def moves(self) -> list[list[tuple[str, int, int]]]:
        """The most taken come first."""
        return [
            sorted(((x, offered[x], taken[x]) for x in offered), key=lambda row: (-row[2], row))
            for offered, taken in zip(self.offered, self.taken, strict=True)
        ]


_Note = Callable[[SituatedEpisodes, Turn, Actions], None]


class _NotedPlayer(Player):
    """A strategy whose moves are noted just before they are made."""

    def __init__(self, strategy: Strategy, note: _Note) -> None:
        self._strategy, self._note = strategy, note
        self.one_at_a_time = isinstance(strategy, Player) and strategy.one_at_a_time

    def sit(
        self, game: Any, batch: SituatedEpisodes, player: int, episodes: Ints, seed: int
    ) -> Seat:
        rng = np.random.default_rng(seed)
        choose = take_seat(self._strategy, game, batch, player, episodes, rng)

        def seat(turn: Turn) -> Actions:
            self._note(batch, turn, actions := choose(turn))
            return actions

        return seat


def _played(answer: Answer, form: Any, count: int, note: _Note, rng: np.random.Generator) -> Floats:
    """The payoffs of some episodes, in the answer's game or in its form at a table."""
    game, profiles = answer.game, answer.target.sample(rng, count)
    population = [list(own) for own in answer.population]
    for player, own in enumerate(population):
        for index in np.unique(profiles[:, player]):
            if isinstance(game, TreeGame):
                own[index], form = game.as_player(player, own[index]), game.in_states.game
            own[index] = _NotedPlayer(own[index], note)
    return np.asarray(form.simulate(population, profiles, int(rng.integers(2**63))))


def _sample_games(answer: Answer, tally: _Tally, rng: np.random.Generator) -> list[SampleGame]:
    with _without_warnings():  # which are meant for a person who plays
        form = at_a_table(answer.game, 0)
        alone = any(each.one_at_a_time for each in players_in(answer.population))
        count = 1 if alone else min(_SAMPLE_GAMES, form.batch)
        seated = list(enumerate(zip(answer.population, answer.target.mixtures, strict=True)))
        advisers = [[Adviser(answer.game, i, *own) for i, own in seated] for _ in range(count)]
        games, lengths = [list[ShownMove]() for _ in range(count)], [0] * count
        batches: list[SituatedEpisodes] = []

        def note(batch: SituatedEpisodes, turn: Turn, actions: Actions) -> None:
            tally.note(batch, turn, actions)
            batches[:] = [batch]
            for row, episode in enumerate(turn.episodes.tolist()):
                lengths[episode] += 1
                if lengths[episode] <= _MOST_DECISIONS:
                    one, adviser = rows_of(turn, [row]), advisers[episode][turn.player]
                    games[episode].append(_decision(form, batch, one, actions[[row]], adviser))

        payoffs = _played(answer, form, count, note, rng).tolist()
        ends = [batches[0].shown(0, episode) if batches else None for episode in range(count)]
    last_views = [lines_of(text or "")[:_MOST_LINES] for text in ends]
    return list(map(SampleGame, games, lengths, last_views, payoffs))


def _decision(
    form: Any, batch: SituatedEpisodes, turn: Turn, actions: Actions, adviser: Adviser
) -> ShownMove:
    view, moves = view_of(batch, turn, form.spaces[turn.player])[:_MOST_LINES], []
    if (advice := adviser.probabilities(batch, turn)) is not None:
        adviser.remember(turn, actions)
        legal = np.flatnonzero(turn.legal[0])
        moves = _likeliest([named(batch, turn, each) for each in legal[:, None]], advice[legal])
    return ShownMove(turn.player, view, moves, named(batch, turn, actions))


def _likeliest(names: Sequence[str], probabilities: Floats) -> list[tuple[str, float]]:
    order = np.argsort(-probabilities, kind="stable")[:_MOST_MOVES]
    return [(names[place], float(probabilities[place])) for place in order]


def _in_tree(
    answer: Answer, game: TreeGame, games: list[SampleGame], episodes: int, rng: np.random.Generator
) -> Gameplay:
    """The length and the likeliest decisions are exact. The counts are those of drawn endings."""
    tree, tally = game.tree, _Tally(game.players)
    endings = terminal_probabilities(game, answer.population, answer.target)
    if len(tree.infostate_player) <= _FEW_INFOSTATES:
        episodes = max(episodes, _MANY_EPISODES)
    drawn = rng.multinomial(episodes, endings / endings.sum()).astype(float)
    length, likeliest = 0.0, []
    for player in range(game.players):
        if not len(own := tree.infostates_of(player)):
            continue
        flows, counts = (sequence_flows(tree, player, each) for each in (endings, drawn))
        firsts, length = tree.infostate_first[own], length + float(flows.sum())
        for infostate in own[np.add.reduceat(counts, firsts) > 0].tolist():
            names = _names(game, game.state_at(infostate), infostate)
            times = counts[tree.infostate_first[infostate] :][: len(names)].astype(int).tolist()
            tally.offered[player].update(dict.fromkeys(names, sum(times)))
            for name, taken in zip(names, times, strict=True):
                tally.taken[player][name] += taken
        reach = np.add.reduceat(flows, firsts)
        for place in np.argsort(-reach, kind="stable")[: _LIKELIEST if games else 0]:
            if reach[place] > 0:
                likeliest.append(_decision_in_tree(game, own[place], flows))
    even = _even_share(tree.terminal_returns.T, tree.constant_sum)
    return Gameplay(episodes, length, tally.moves(), even, None, games, likeliest)


def _names(game: TreeGame, state: Any, infostate: int) -> list[str]:
    player = int(game.tree.infostate_player[infostate])
    return [state.action_to_string(player, each) for each in game.tree.legal_actions(infostate)]


def _decision_in_tree(game: TreeGame, infostate: int, flows: Floats) -> ShownMove:
    state, player = game.state_at(infostate), int(game.tree.infostate_player[infostate])
    names = list(map(plain_name, _names(game, state, infostate)))
    taken = flows[game.tree.infostate_first[infostate] :][: len(names)]
    with _without_warnings():
        text = game.in_states.game.text(state, player) if game.spiel is game.original else None
    view = lines_of(text or state.information_state_string(player))[:_MOST_LINES]
    return ShownMove(player, view, _likeliest(names, taken / taken.sum()), None, float(taken.sum()))


def _even_share(payoffs: Floats, declared: bool) -> float | None:
    """From payoffs of shape (episodes, players). Payoffs that never vary show no fixed sum."""
    totals, rounding = payoffs.sum(axis=1), 1e-6 * np.abs(payoffs).max()
    if np.ptp(totals) > rounding or not (declared or np.ptp(payoffs, axis=0).any()):
        return None
    return float(totals[0] / payoffs.shape[1]) if abs(totals[0]) > rounding else 0.0


@contextmanager
def _without_warnings() -> Iterator[None]:
    logger = logging.getLogger("sparring")
    logger.addFilter(nothing := logging.Filter("nothing"))
    try:
        yield
    finally:
        logger.removeFilter(nothing)
