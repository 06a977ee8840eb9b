"""Playouts as a player, which takes a seat like any other."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.errors import InputError
from sparring.core.policy import Actions
from sparring.core.protocols import Population
from sparring.games.episodes import SituatedEpisodes, Turn
from sparring.games.foreign import foreign, seeded_globals
from sparring.games.openspiel.episodes import OpenSpielEpisodes
from sparring.games.players import Player, Seat
from sparring.games.worlds.forms import TreeForm
from sparring.games.worlds.histories import Past, View
from sparring.learning.lookahead.improvement import Improver, PlayoutChoice
from sparring.learning.lookahead.playouts import Seats

_MOST_AT_ONCE = 20_000  # simulations, as each holds a state for every action


@dataclass(frozen=True, eq=False)
class PlayoutSearcher(Player):
    """Plays any seat of a game with hidden information, and expects the answer in the others.

    Attributes:
        simulations: The most worlds in which to play each action out.
        seconds: The time after which no more worlds are drawn for a move.
    """

    game: Any
    population: Population
    mixtures: Sequence[Floats]
    simulations: int | None
    seconds: float | None = None

    def sit(
        self, game: Any, batch: SituatedEpisodes, player: int, episodes: Ints, seed: int
    ) -> Seat:
        search = PlayoutSearch(self, player, seed)

        def seat(turn: Turn) -> Actions:
            if isinstance(batch, OpenSpielEpisodes):
                return np.array(search.in_states(turn.episodes.tolist(), batch.states(turn)))
            return np.array(search.in_positions(turn, batch.situations(turn)))

        return seat


class PlayoutSearch:
    """One seat's search, which keeps each episode's past from one turn to the next."""

    def __init__(self, searcher: PlayoutSearcher, player: int, seed: int) -> None:
        self._searcher, self._player, self._seats = searcher, player, _seats_of(searcher)
        self._improver, self.form = Improver(self._seats, player, seed), self._seats.form
        self._last: dict[int, tuple[Past, int]] = {}  # by episode, with the action that followed

    def in_states(self, episodes: Sequence[int], states: Sequence[Any]) -> list[int]:
        """The actions in OpenSpiel's states, whose histories say what the player has seen."""
        with foreign(self.form.name, "game"), seeded_globals(self._improver.random):
            pasts, replayed = zip(*map(self._replayed, episodes, states), strict=True)
            return self._chosen(episodes, pasts, replayed)

    def in_positions(
        self, turn: Turn, positions: Sequence[Any], *, alone: bool = False
    ) -> list[int]:
        """The actions in a user's positions. `alone` says that no earlier turn was shown."""
        episodes, form, pasts = turn.episodes.tolist(), self.form, []
        with foreign(form.name, "game"), seeded_globals(rng := self._improver.random):
            for episode, row, legal in zip(episodes, turn.observations, turn.legal, strict=True):
                past, action = self._last.get(episode, (Past(form, self._player), None))
                view = View(row.tobytes(), tuple(np.flatnonzero(legal).tolist()))
                pasts.append(past.then(action, view, rng))
            in_tree = isinstance(form, TreeForm)
            if (alone or in_tree) and not form.resamples and any(x.history is None for x in pasts):
                raise InputError(
                    "A search in this game needs the player's earlier turns, which a position does "
                    "not hold. Ask one actor at each of them, and reset it before each episode."
                )
            states = map(Past.imagined, pasts) if in_tree else map(form.state_of, positions)
            return self._chosen(episodes, pasts, list(states))

    def _replayed(self, episode: int, given: Any) -> tuple[Past, Any]:
        """The past of an OpenSpiel state, and the same state in the game's form."""
        seen, _, state = Past.along(self.form, self._player, given.history())
        past, _ = self._last.get(episode, (Past(self.form, self._player), None))
        return past.up_to(seen, self._improver.random), state

    def _chosen(self, episodes: Sequence[int], pasts: Sequence[Past], states: Any) -> list[int]:
        simulations, seconds = self._searcher.simulations, self._searcher.seconds
        decisions, actions = PlayoutChoice.of(self._seats, pasts, states), list[int]()
        size = max(_MOST_AT_ONCE // simulations, 1) if simulations and not seconds else 1
        for first in range(0, len(decisions), size):
            some = decisions[first : first + size]
            efforts = [simulations or math.inf] * len(some)
            actions += self._improver.chosen(some, efforts, seconds or math.inf)
        self._last.update(zip(episodes, zip(pasts, actions, strict=True), strict=True))
        return actions


@lru_cache(maxsize=2)
def _seats_of(searcher: PlayoutSearcher) -> Seats:
    return Seats(searcher.game, searcher.population, searcher.mixtures)
