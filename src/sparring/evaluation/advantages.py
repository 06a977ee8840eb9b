"""The exploiter that improves on the answer by playouts, and what it gains.

Its gain in an episode is the sum of its actions' advantages over the answer's own choices, whose
mean is exactly its gain in payoff (Kakade and Langford, 2002). That is far less noisy than a match.
"""

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.games.foreign import foreign, seeded_globals
from sparring.games.rules import TERMINAL, picked
from sparring.games.worlds.histories import Past, View
from sparring.learning.lookahead.improvement import Decision, Improver
from sparring.learning.lookahead.playouts import Lines, Seats

MEASURING = 0.5  # playouts that measure an action, for each simulation that chose it


class Deviator:
    """One player who deviates. What it has chosen after a past, it chooses there again."""

    def __init__(self, seats: Seats, player: int, simulations: int, seed: int) -> None:
        self._seats, self._player, self._simulations = seats, player, simulations
        self._improver = Improver(seats, player, seed)
        self._start = Past(seats.form, player)
        self._chosen: dict[tuple[Past, object], tuple[Past, int]] = {}

    def gains(self, episodes: int) -> Floats:
        """Its gain in each of so many new episodes."""
        with foreign(self._seats.form.name, "game"), seeded_globals(self._improver.random):
            return self._gains(episodes)

    def _gains(self, episodes: int) -> Floats:
        seats, player, improver = self._seats, self._player, self._improver
        states = [seats.form.first() for _ in range(episodes)]
        lines = Lines.of(seats, states, seats.profiles(episodes, improver.rng))
        gains, numbers = np.zeros(episodes), np.arange(episodes)
        last: list[tuple[Past, int | None]] = [(self._start, None)] * episodes
        histories: list[tuple[tuple[int, ...], ...]] = [()] * episodes
        while True:
            events = self._to_its_turn(lines)
            if not len(rows := np.flatnonzero(lines.movers() == player)):
                return gains
            lines, numbers = lines.taken(rows), numbers[rows]
            histories = [(*histories[row], tuple(events[row])) for row in rows.tolist()]
            last = self._decided(picked(last, rows), lines)
            pasts, actions = zip(*last, strict=True)
            decisions = Decision.of(seats, pasts, lines.states)
            playouts = round(MEASURING * self._simulations)
            gains[numbers] += improver.advantages(decisions, actions, lines, histories, playouts)
            lines.move(np.arange(len(rows)), np.full(len(rows), player), np.array(actions))

    def _to_its_turn(self, lines: Lines) -> list[list[int]]:
        """Let chance and the others move, and return their moves in each line."""
        events: list[list[int]] = [[] for _ in lines.states]
        once: Ints = np.ones(len(events), np.int64)
        while True:
            movers = lines.movers()
            if not len(rows := np.flatnonzero((movers != self._player) & (movers != TERMINAL))):
                return events
            rows, moves, _ = lines.branches(rows, movers, once, self._improver.rng.random(len(once)))
            lines.move(rows, movers[rows], moves)
            for row, move in zip(rows.tolist(), moves.tolist(), strict=True):
                events[row].append(move)

    def _decided(self, last: list[tuple[Past, int | None]], lines: Lines) -> list[tuple[Past, int | None]]:
        """Each line's past and action, from those of its previous turn."""
        keys, new = [], {}
        for (past, action), state in zip(last, lines.states, strict=True):
            view = View.of(self._seats.form, state, self._player)
            keys.append(key := (past, view))
            if key not in self._chosen and key not in new:
                new[key] = past.then(action, view, self._improver.random), state
        if new:
            pasts, states = zip(*new.values(), strict=True)
            decisions = Decision.of(self._seats, pasts, states)
            actions = self._improver.chosen(decisions, self._simulations)
            self._chosen.update(zip(new, zip(pasts, actions, strict=True), strict=True))
        return [self._chosen[key] for key in keys]
