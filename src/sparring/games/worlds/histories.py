"""Histories that agree with what one player has seen, found without a look at the true one.

At each of its turns the player imagines the events since its last, and changes one event at a time
until it would see what it does see. An event is unseen if it can be changed unnoticed. Further
histories come from changing the unseen events again and again, which is Gibbs sampling from all the
histories that agree. A change that is tried in vain counts as a step.
"""

import math
import random
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import chain, islice
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from sparring.core.policy import Float32Array
from sparring.core.steps import count_steps
from sparring.games.rules import TERMINAL
from sparring.games.worlds.forms import Form

_ATTEMPTS = 40  # to imagine the events before one turn
_LONGEST = 10_000  # events between two turns
_REPEATS = 12  # for each history that was found, after which there seem to be no others

History: TypeAlias = tuple[tuple[int, ...], ...]
"""For each of a player's turns, the moves of chance and of the others since its previous turn."""

Event: TypeAlias = tuple[int, int]
"""The two indices of a move in a `History`."""


class View(NamedTuple):
    """What a player is shown at its turn."""

    packed: bytes
    legal: tuple[int, ...]
    infostate: int | None = None

    @classmethod
    def of(cls, form: Form, state: Any, player: int) -> Self:
        packed = form.observations([state], player).tobytes()
        return cls(packed, tuple(state.legal_actions()), form.infostate(state))

    @property
    def observation(self) -> Float32Array:
        return np.frombuffer(self.packed, np.float32)

    def distance(self, other: "View") -> float:
        """The root favours a view with more entries exactly right."""
        apart = np.sqrt(np.abs(self.observation - other.observation)).sum()
        actions = set(self.legal).symmetric_difference(other.legal)
        return float(apart) + len(actions) + (self != other)


class _Imagined(NamedTuple):
    history: History
    state: Any
    distance: float  # of its last view from the true one


@dataclass(eq=False)
class Past:
    """All that a player has seen and done up to a decision, and one history that agrees with it.

    The history is None if none was found, or if the game's episodes cannot be replayed.
    """

    form: Form
    player: int
    views: tuple[View, ...] = ()
    actions: tuple[int, ...] = ()
    history: History | None = ()
    unseen: tuple[Event, ...] = ()
    _all: list[History] = field(default_factory=list, init=False)  # once no others turn up

    @classmethod
    def along(cls, form: Form, player: int, moves: Iterable[int]) -> tuple[Self, History, Any]:
        """The past, the true history and the last state of moves that end at the player's turn."""
        state, views, actions, history = form.first(), [], [], [list[int]()]
        for move in moves:
            if state.current_player() == player:
                views.append(View.of(form, state, player))
                actions.append(move)
                history.append([])
            else:
                history[-1].append(move)
            state.apply_action(move)
        past = cls(form, player, (*views, View.of(form, state, player)), tuple(actions), None)
        return past, tuple(map(tuple, history)), state

    def then(self, action: int | None, view: View, rng: random.Random) -> "Past":
        """The past at the next turn. Before the first, there is no action."""
        actions = () if action is None else (*self.actions, action)
        past = replace(self, views=(*self.views, view), actions=actions, history=None)
        if self.history is None or not self.form.replays:
            return past
        if (found := past._found(self.history, rng)) is None:
            return past
        events = [*self.unseen, *_last_events(found.history)]
        unseen = tuple(each for each in events if past._is_unseen(found, each, rng))
        return replace(past, history=found.history, unseen=unseen)

    def up_to(self, later: "Past", rng: random.Random) -> "Past":
        """A later past with a history, which goes on from this one's if the two begin alike."""
        turns = len(self.views)
        alike = (
            later.views[:turns] == self.views and later.actions[: max(turns - 1, 0)] == self.actions
        )
        past = self if alike else Past(self.form, self.player)
        for turn in range(len(past.views), len(later.views)):
            past = past.then(later.actions[turn - 1] if turn else None, later.views[turn], rng)
        return past

    def imagined(self) -> Any:
        """The state at the end of its history."""
        assert self.history is not None
        return self._before(self.history, (len(self.history) - 1, len(self.history[-1])))

    def distinct(self, most: int, rng: random.Random) -> list[History]:
        """Histories that agree: so many, or all that there seem to be."""
        assert self.history is not None
        found, repeats = dict[History, None](), 0
        while not self._all and len(found) < most:
            self.history = self.changed(self.history, self.unseen, rng)
            repeats = repeats + 1 if self.history in found else 0
            found[self.history] = None
            if repeats > _REPEATS * len(found):
                self._all = list(found)
        return rng.sample(self._all, min(most, len(self._all))) if self._all else list(found)

    def exchangeable(self, true: History, count: int, rng: random.Random) -> list[History]:
        """The true history and others, among which it could be any (Besag and Clifford, 1989).

        So a mean that weighs each by its probability has no bias, however few they are.
        """
        events = [(turn, place) for turn, place in self.unseen if place < len(true[turn])]
        hub = self.changed(true, events[::-1], rng, tries=1)
        return [true, *(self.changed(hub, events, rng, tries=1) for _ in range(count - 1))]

    def changed(
        self,
        history: History,
        events: Iterable[Event],
        rng: random.Random,
        tries: int | None = None,
    ) -> History:
        """Each event in turn becomes the first of some random options that goes unnoticed."""
        for event in events:
            (before, tried), (turn, place) = self._tried(history, event), event
            for move in islice(_shuffled(before.legal_actions(), rng), tries):
                if move == history[turn][place]:
                    break
                if move not in tried:
                    new = self._with(history, event, before, move)
                    tried[move] = new.history if new and not new.distance else None
                if unnoticed := tried[move]:
                    history = unnoticed
                    break
        return history

    def moves(self, history: History) -> list[int]:
        """All the moves from the first state, the player's own among them."""
        moves = list(history[0])
        for action, events in zip(self.actions, history[1:], strict=False):
            moves += action, *events
        return moves

    @lru_cache(maxsize=64)  # noqa: B019
    def _tried(self, history: History, event: Event) -> tuple[Any, dict[int, History | None]]:
        """The state before an event, and what its changes led to. With few secrets, they recur."""
        return self._before(history, event), {}

    def _before(self, history: History, event: Event) -> Any:
        state, (turn, place) = self.form.first(), event
        for move in self.moves((*history[:turn], history[turn][:place])):
            state.apply_action(move)
        return state

    def _found(self, earlier: History, rng: random.Random) -> _Imagined | None:
        """Descend from random last events. A card that has just been shown may need older ones."""
        last = len(earlier)
        for _ in range(_ATTEMPTS):
            state = self._before((*earlier, ()), (last, 0))
            best = self._played_on(state, (*earlier, ()), (last, 0), [], None, rng)
            assert best is not None
            for stage in ("backward", "forward", "older", "forward"):
                events = self.unseen if stage == "older" else _last_events(best.history)
                for event in events[::-1] if stage == "backward" else events:
                    best = self._nearest(best, event, rng)
            if not best.distance:
                return best
            earlier = best.history[:-1]
        return None

    def _nearest(self, best: _Imagined, event: Event, rng: random.Random) -> _Imagined:
        """With the best move for one event. Ties go to a new move, so that the search wanders."""
        history, (turn, place) = best.history, event
        if not best.distance or place >= len(history[turn]):
            return best
        before = self._before(history, event)
        for move in _shuffled(before.legal_actions(), rng):
            new = self._with(history, event, before, move, rng)
            if new and new.distance <= best.distance and not (best := new).distance:
                break
        return best

    def _is_unseen(self, found: _Imagined, event: Event, rng: random.Random) -> bool:
        """It is no change if two cards only change places, and no player could tell."""
        history, (turn, place) = found.history, event
        before, moves = self._before(history, event), sorted(chain(*history))
        for move in _shuffled(before.legal_actions(), rng):
            new = move != history[turn][place] and self._with(history, event, before, move)
            if new and not new.distance:
                swapped = sorted(chain(*new.history)) == moves
                if not (swapped and self.form.look_alike(new.state, found.state)):
                    return True
        return False

    def _with(
        self, history: History, event: Event, before: Any, move: int, rng: Any = None
    ) -> _Imagined | None:
        """The history with one move changed. `before` is the state in which that move is made."""
        state, (turn, place) = before.clone(), event
        state.apply_action(move)
        new = self._played_on(state, history, event, [move], history[turn][place], rng)
        if new is None or new.distance:
            count_steps(1)
        return new

    def _played_on(
        self,
        state: Any,
        history: History,
        event: Event,
        made: list[int],
        displaced: int | None,
        rng: random.Random | None,
    ) -> _Imagined | None:
        """The rest of a history, in which `made` has replaced the moves from an event on.

        A card that was dealt earlier changes places with the `displaced` one. With `rng`, the last
        events may be others, or more or fewer. None if an earlier turn would look different.
        """
        (first, place), last = event, len(history) - 1
        new, made = list(history[:first]), [*history[first][:place], *made]
        for turn in range(first, last + 1):
            planned, luck = history[turn], rng if turn == last else None
            while (mover := state.current_player()) not in (self.player, TERMINAL):
                options = state.legal_actions()
                move = planned[len(made)] if len(made) < len(planned) else None
                if move not in options:
                    if move is not None and displaced in options:
                        move = displaced
                    elif luck and len(made) < _LONGEST:
                        move = luck.choice(options)
                    else:
                        break
                state.apply_action(move)
                made.append(move)  # type: ignore[arg-type]
            distance = math.inf
            if mover == self.player and (luck or len(made) == len(planned)):
                if (view := View.of(self.form, state, self.player)) == self.views[turn]:
                    distance = 0.0
                elif luck:
                    distance = self.views[turn].distance(view)
            new.append(tuple(made))
            if turn < last:
                if distance:
                    return None
                state.apply_action(self.actions[turn])
                made = []
        return _Imagined(tuple(new), state, distance)


def _last_events(history: History) -> Sequence[Event]:
    return [(len(history) - 1, place) for place in range(len(history[-1]))]


def _shuffled(options: list[int], rng: random.Random) -> Iterator[int]:
    """In random order, at no cost for those that are not taken."""
    for left in range(len(options), 0, -1):
        place = int(rng.random() * left)
        yield options[place]
        options[place] = options[left - 1]
