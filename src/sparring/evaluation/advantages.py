"""The exploiter that improves on the answer by playouts, and what it gains.

Its gain in an episode is the sum of its actions' advantages over the answer's own choices, whose
mean is exactly its gain in payoff (Kakade and Langford, 2002). That is far less noisy than a match.
"""

from collections import Counter
from typing import Any

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.protocols import hides_nothing
from sparring.core.steps import counting_steps
from sparring.evaluation.policies import Answer
from sparring.games.foreign import foreign, seeded_globals
from sparring.games.players import players_in
from sparring.games.playouts import random_turns
from sparring.games.rules import TERMINAL, picked
from sparring.games.worlds.forms import Form, form_or_obstacle
from sparring.games.worlds.histories import Past, View
from sparring.learning.lookahead.improvement import Improver, PlayoutChoice
from sparring.learning.lookahead.playouts import PlayoutLines, Seats

_EPISODES = 300  # that each player is to afford
_FEWEST_SIMULATIONS, _MOST_SIMULATIONS = 64, 2048  # for a decision
# Worlds that have weights measure a move well, so fewer episodes serve. Each choice then gets this
# many times the simulations of its measure.
_DEEPER = 2
_SAVED = 0.4  # the share of the steps that hopeless actions do not take
_PROBED_EPISODES = 32


def can_improve(answer: Answer, steps: int) -> bool:
    """Whether playouts suit the game, and could be afforded if its episodes were very short.

    Without chance only moves are hidden, and a drawn world keeps their number as it was imagined.
    """
    game = answer.game
    if steps < _FEWEST_SIMULATIONS * _EPISODES * game.players or hides_nothing(game):
        return False
    if answer.target.joint is not None or any(players_in(answer.population)):
        return False
    return isinstance(form := form_or_obstacle(game), Form) and form.has_chance


def affordable_simulations(game: Any, steps: int, length: float) -> int:
    """Those for each decision, if all players have `steps` in episodes of this `length`. Or 0."""
    with counting_steps(apart=True):
        episodes, rng = game.among_learners(_PROBED_EPISODES, 0), np.random.default_rng(0)
        turns = [turn for turns, _ in random_turns(episodes, game.spaces, rng) for turn in turns]
    actions = np.concatenate([turn.legal.sum(axis=1) for turn in turns]).mean()
    world = (1 + actions) * length / 2  # steps to weigh it, and to play each action out
    count = int(steps / (_EPISODES * length * world * (1 - _SAVED)))
    if count < _FEWEST_SIMULATIONS or not isinstance(form := form_or_obstacle(game), Form):
        return 0
    return min(count * _depth(form), _MOST_SIMULATIONS)


def _depth(form: Form) -> int:
    return _DEEPER if form.replays else 1


class Deviator:
    """One player who deviates. Episodes that look alike to it pool their simulations."""

    def __init__(self, answer: Answer, player: int, simulations: int, seed: int) -> None:
        self._seats = Seats(answer.game, answer.population, answer.target.mixtures)
        self._player, self._simulations = player, simulations
        self._improver = Improver(self._seats, player, seed)

    def gains(self, episodes: int) -> Floats:
        """Its gain in each of so many new episodes."""
        with foreign(self._seats.form.name, "game"), seeded_globals(self._improver.random):
            return self._gains(episodes)

    def _gains(self, episodes: int) -> Floats:
        seats, player, improver = self._seats, self._player, self._improver
        states = [seats.form.first() for _ in range(episodes)]
        lines = PlayoutLines.of(seats, states, seats.profiles(episodes, improver.rng))
        gains, numbers = np.zeros(episodes), np.arange(episodes)
        last: list[tuple[Past, int | None]] = [(Past(seats.form, player), None)] * episodes
        histories: list[tuple[tuple[int, ...], ...]] = [()] * episodes
        while True:
            events = self._to_its_turn(lines)
            if not len(rows := np.flatnonzero(lines.movers() == player)):
                return gains
            lines, numbers = lines.taken(rows), numbers[rows]
            histories = [(*histories[row], tuple(events[row])) for row in rows.tolist()]
            decisions, actions = self._decided(picked(last, rows), lines)
            last = [(each.past, action) for each, action in zip(decisions, actions, strict=True)]
            playouts = max(self._simulations // _depth(seats.form), 1)
            gains[numbers] += improver.advantages(decisions, actions, lines, histories, playouts)
            lines.move(np.arange(len(rows)), np.full(len(rows), player), np.array(actions))

    def _to_its_turn(self, lines: PlayoutLines) -> list[list[int]]:
        """Let chance and the others move, and return their moves in each line."""
        events: list[list[int]] = [[] for _ in lines.states]
        rows: Ints
        once: Ints = np.ones(len(events), np.int64)
        while True:
            movers = lines.movers()
            if not len(rows := np.flatnonzero((movers != self._player) & (movers != TERMINAL))):
                return events
            offsets = self._improver.rng.random(len(once))
            rows, moves, _ = lines.branches(rows, movers, once, offsets)
            lines.move(rows, movers[rows], moves)
            for row, move in zip(rows.tolist(), moves.tolist(), strict=True):
                events[row].append(move)

    def _decided(
        self, last: list[tuple[Past, int | None]], lines: PlayoutLines
    ) -> tuple[list[PlayoutChoice], list[int]]:
        """Each line's decision and action, from the past and the action of its previous turn."""
        views = (View.of(self._seats.form, state, self._player) for state in lines.states)
        keys = [(*before, view) for before, view in zip(last, views, strict=True)]
        alike, states = Counter(keys), dict(zip(keys, lines.states, strict=True))
        pasts = [past.then(action, view, self._improver.random) for past, action, view in alike]
        decisions = PlayoutChoice.of(self._seats, pasts, list(states.values()))
        actions = self._improver.chosen(decisions, [x * self._simulations for x in alike.values()])
        places = {key: place for place, key in enumerate(alike)}
        rows = np.array([places[key] for key in keys])
        return picked(decisions, rows), picked(actions, rows)
