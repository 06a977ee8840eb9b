"""A batch of OpenSpiel's states, stepped together."""

import random
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pyspiel

from sparring.core.policy import Actions
from sparring.games.episodes import SituatedEpisodes, Turn
from sparring.games.foreign import foreign, seeded_globals
from sparring.games.openspiel import text

if TYPE_CHECKING:
    from sparring.games.openspiel.environment import OpenSpielGame

_CHANCE = int(pyspiel.PlayerId.CHANCE)
_SIMULTANEOUS = int(pyspiel.PlayerId.SIMULTANEOUS)

Listener: TypeAlias = Callable[[Any, int, Any], None]
"""Told a state, who moves in it and the action, or the joint action, before it is applied."""


class OpenSpielEpisodes(SituatedEpisodes):
    """Nothing moves before the first `turns`, so that listeners hear an episode from its start.

    `openings` has, for each episode, the actions with which it must begin: see `apply_history`.
    """

    def __init__(
        self, game: "OpenSpielGame", count: int, seed: int, openings: Sequence[list[int]] = ()
    ) -> None:
        self._game, self._openings = game, openings
        self._rng = np.random.default_rng(seed)
        self._random = random.Random(seed).random  # a quarter of the cost of NumPy's, singly
        self._needs_checks = game.is_python
        self._listeners: dict[int, list[Listener]] = {}
        self._turns: list[Turn] | None = None
        self.returns = np.zeros((count, game.players))
        with foreign(game.name), self._seeded():
            self._states = game.first_states(count, self._rng)
        self._class = type(self._states[0]) if count else pyspiel.State

    def listen(self, episode: int, listener: Listener) -> None:
        """Tell the listener of every action in an episode."""
        self._listeners.setdefault(episode, []).append(listener)

    def turns(self) -> Sequence[Turn]:
        if self._turns is not None:
            return self._turns
        with foreign(self._game.name), self._seeded():
            for episode, actions in enumerate(self._openings):
                apply_history(self._states[episode], actions, self._listeners.get(episode, ()))
            return self._advance(range(len(self._states)))

    def step(self, actions: Sequence[Actions]) -> None:
        moved: list[int] = []
        joint = {episode: [0] * self._game.players for episode in self._together}  # 0: no move
        with foreign(self._game.name), self._seeded():
            for turn, chosen in zip(self.turns(), actions, strict=True):
                alone, numbers = self._alone[turn.player], chosen.tolist()
                if self._listeners:
                    for episode, action in zip(alone, numbers, strict=False):
                        self._tell(episode, turn.player, action)
                deque(map(self._class.apply_action, self._at(alone), numbers), 0)
                moved += alone
                if joint:
                    for row, episode in enumerate(turn.episodes[len(alone) :].tolist(), len(alone)):
                        joint[episode][turn.player] = numbers[row]
            for episode, numbers in joint.items():
                self._tell(episode, _SIMULTANEOUS, numbers)
                self._states[episode].apply_actions(numbers)
            self._advance([*joint, *moved])

    def situations(self, turn: Turn) -> Sequence[Any]:
        states = self.states(turn)
        situation = getattr(self._game.game, "situation", None)  # of a game that wraps another
        return states if situation is None else list(map(situation, states))

    def states(self, turn: Turn) -> list[Any]:
        """OpenSpiel's state in each row."""
        return self._at(turn.episodes.tolist())

    def arguments(self, turn: Turn) -> Sequence[tuple[Any, ...]]:
        situation = getattr(self._game.game, "situation", lambda state: state)
        return [(situation(state.clone()), turn.player) for state in self.states(turn)]

    def numbered(self, turn: Turn, moves: Sequence[Any]) -> Actions:
        number = getattr(self._game.game, "number", None)
        return np.array(moves if number is None else list(map(number, self.states(turn), moves)))

    def shown(self, player: int, episode: int) -> str | None:
        with foreign(self._game.name):
            return self._game.text(self._states[episode], player)

    def move_name(self, player: int, episode: int, action: int) -> str:
        with foreign(self._game.name):
            return str(self._states[episode].action_to_string(player, action))

    def moves_are_public(self) -> bool | None:
        return text.moves_are_public(self._game.game)

    def announce_chance(self, episode: int, announce: Callable[[str], None]) -> None:
        def listener(state: Any, mover: int, action: Any) -> None:
            if mover == _CHANCE:  # some games declare perfect information, and deal in private
                after, players = state.child(action), range(self._game.players)
                if len({self._game.text(after, player) for player in players}) == 1:
                    announce(state.action_to_string(mover, action))

        self.listen(episode, listener)

    def position(self, episode: int) -> Any:
        return self._states[episode]

    def observation_in(self, position: Any, player: int) -> bytes:
        return self._game.tensors.observations([position], player).tobytes()

    def text_in(self, position: Any, player: int) -> str | None:
        return self._game.text(position, player)

    def _advance(self, episodes: Iterable[int]) -> list[Turn]:
        """Play chance's moves in these episodes, and sort them by who is to move next."""
        states, mover_of = self._states, self._class.current_player
        self._alone: list[list[int]] = [[] for _ in range(self._game.players)]
        self._together: list[int] = []
        alone, ended = self._alone, list[int]()
        for episode in episodes:
            if (mover := mover_of(states[episode])) == _CHANCE:
                mover = self._play_chance(episode)
            if mover >= 0:
                alone[mover].append(episode)
            else:
                (self._together if mover == _SIMULTANEOUS else ended).append(episode)
        if paid := list(episodes) if self._game.rewards_on_the_way else ended:
            self.returns[paid] = list(map(self._class.returns, self._at(paid)))
        turns = (self._turn(i, rows) for i, rows in enumerate(alone) if rows or self._together)
        self._turns = [turn for turn in turns if turn is not None]
        return self._turns

    def _play_chance(self, episode: int) -> int:
        """Move for chance until somebody else is to move, and say who."""
        state, mover, kind = self._states[episode], _CHANCE, self._class
        while mover == _CHANCE:
            outcomes = kind.chance_outcomes(state)
            # Pick one evenly, and keep it if it is that likely: most deals and dice are even.
            place = self._random() * len(outcomes)
            action, probability = outcomes[int(place)]
            if place % 1 >= probability * len(outcomes):
                action = self._above_even(outcomes)
            if self._listeners:
                self._tell(episode, _CHANCE, action)
            kind.apply_action(state, action)
            mover = kind.current_player(state)
        return mover

    def _above_even(self, outcomes: list[tuple[int, float]]) -> int:
        """An outcome, in proportion to how far its probability exceeds an even share."""
        even = 1 / len(outcomes)
        excess = [(action, chance - even) for action, chance in outcomes if chance > even]
        left = self._random() * sum(weight for _, weight in excess)
        for action, weight in excess:
            if (left := left - weight) < 0:
                return action
        return max(outcomes, key=lambda outcome: outcome[1])[0]  # they added up to just under 1

    def _turn(self, player: int, episodes: list[int]) -> Turn | None:
        """The episodes in which the player moves alone, then those in which others move too."""
        tensors, states = self._game.tensors, self._at(episodes)
        if self._together:
            episodes = episodes + self._together
            offered = [state.legal_actions(player) for state in self._at(episodes)]
            episodes = [episode for episode, legal in zip(episodes, offered, strict=True) if legal]
            if not episodes:
                return None
            states, legal = self._at(episodes), tensors.masks(list(filter(None, offered)))
        else:
            legal = tensors.legal(states)
        return Turn(player, np.array(episodes), tensors.observations(states, player), legal)

    def _at(self, episodes: Iterable[int]) -> list[Any]:
        return list(map(self._states.__getitem__, episodes))

    def _tell(self, episode: int, mover: int, action: Any) -> None:
        for listener in self._listeners.get(episode, ()):
            listener(self._states[episode], mover, action)

    def _seeded(self) -> Any:
        draws = self._game.samples_its_own_chance or self._listeners
        return seeded_globals(self._rng) if draws else nullcontext()


def apply_history(state: Any, actions: list[int], listeners: Iterable[Listener] = ()) -> None:
    """Apply a turn-based history, without the part of a joint action that ends it."""
    players, left = range(state.num_players()), actions[::-1]
    while left:
        action: Any
        if together := state.is_simultaneous_node():
            movers = [player for player in players if state.legal_actions(player)]
            if len(left) < len(movers):
                return
            action = [left.pop() if player in movers else 0 for player in players]
        else:
            action = left.pop()
        for listener in listeners:
            listener(state, state.current_player(), action)
        (state.apply_actions if together else state.apply_action)(action)
