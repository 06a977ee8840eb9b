"""An OpenSpiel state as text for one player, with no more in it than that player may see."""

import random
from collections.abc import Callable
from contextlib import suppress
from itertools import islice
from typing import Any, TypeAlias

import pyspiel

from sparring.games.openspiel.loading import (
    quiet_standard_error,
    samples_its_own_chance,
    tensor_shape,
)
from sparring.games.playouts import movers, playout

_Kind = pyspiel.GameType
_PLAYOUTS, _MOVES = 100, 12  # in which to look for text that tells more than the tensor

Text: TypeAlias = Callable[[Any, int], str | None]
"""From a state and a player to the player's view, or to None if the game has no text for it."""


def moves_are_public(game: Any) -> bool:
    """Whether the game declares that each move is seen by all, once it has been made."""
    kind = game.get_type()
    if kind.information == _Kind.Information.ONE_SHOT:
        return bool(kind.dynamics == _Kind.Dynamics.SIMULTANEOUS)
    return bool(kind.information == _Kind.Information.PERFECT_INFORMATION)


def text_of(game: Any) -> Text:
    """The information state, or else the observation, or with nothing hidden the whole state.

    With nothing hidden an observation is a board, and an information state a mere list of moves.
    """
    kind, views = game.get_type(), list[Text]()
    public = moves_are_public(game)
    recalls = kind.provides_information_state_string and not public
    if recalls and not (kind.provides_observation_string and _string_tells_more(game)):
        views.append(lambda state, player: state.information_state_string(player))
    if kind.provides_observation_string:
        views.append(lambda state, player: state.observation_string(player))
    if public:
        views.append(lambda state, player: str(state))

    def text(state: Any, player: int) -> str | None:
        for view in views:
            with suppress(RuntimeError), quiet_standard_error():  # some have none at the end
                return view(state, player)
        return "" if views else None

    return text


def _string_tells_more(game: Any) -> bool:
    """Whether two information states that a network cannot tell apart differ in their text.

    Moves are drawn from the first two that are legal, so that playouts often look alike.
    """
    kind = game.get_type()
    has_tensor = kind.provides_information_state_tensor and tensor_shape(game)
    in_turn = kind.dynamics == _Kind.Dynamics.SEQUENTIAL
    if not has_tensor or not in_turn or samples_its_own_chance(game):
        return False
    rng, seen = random.Random(0), dict[tuple[int, int], str]()
    for _ in range(_PLAYOUTS):
        states = playout(game.new_initial_state(), lambda actions: rng.choice(actions[:2]))
        for state in islice(states, _MOVES):
            for player in movers(state):
                string = state.information_state_string(player)
                view = (*state.information_state_tensor(player), *state.legal_actions())
                if seen.setdefault((player, hash(view)), string) != string:
                    return True
    return False
