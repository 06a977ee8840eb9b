"""What a player of an OpenSpiel game sees, as rows of an array."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
import pyspiel
from open_spiel.python import observation

from sparring.core.arrays import Bools
from sparring.core.errors import InputError, quoted
from sparring.core.policy import Float32Array, Spaces


def spaces_of(game: pyspiel.Game) -> Spaces:
    """The spaces of each player, who sees the information state if it has a tensor."""
    kind = game.get_type()
    if kind.provides_information_state_tensor or kind.provides_observation_tensor:
        with suppress(pyspiel.SpielError):  # some games promise a tensor that they do not have
            return Spaces(Tensors(game).size, game.num_distinct_actions())
    raise InputError(
        f"{quoted(game)} has neither an information-state tensor nor an observation tensor, so a "
        "network would have nothing to see. Use --oracle exact if the game is small, or choose a "
        "variant that has one."
    )


class Tensors:
    """Reads states through an observer's buffer, which is several times faster than a list."""

    def __init__(self, game: pyspiel.Game) -> None:
        self._recall = game.get_type().provides_information_state_tensor
        self._actions = game.num_distinct_actions()
        self.size: int = (
            game.information_state_tensor_size() if self._recall else game.observation_tensor_size()
        )
        self._observer: Any = None
        with suppress(RuntimeError):  # not every game has an observer of this kind
            kind = observation.INFO_STATE_OBS_TYPE if self._recall else None
            observer = observation.make_observation(game, kind)
            if getattr(observer, "tensor", None) is not None and observer.tensor.size == self.size:
                self._observer = observer

    def observations(self, states: Sequence[pyspiel.State], player: int) -> Float32Array:
        """The player's tensor in each state."""
        if self._observer is None:
            read = "information_state_tensor" if self._recall else "observation_tensor"
            return np.array([getattr(state, read)(player) for state in states], np.float32)
        tensor = self._observer.tensor
        fill, copy = (
            getattr(self._observer, "_observation", self._observer).set_from,
            tensor.tobytes,
        )
        rows = bytearray().join([fill(state, player) or copy() for state in states])
        flat = np.frombuffer(rows, tensor.dtype).astype(np.float32, copy=False)
        return flat.reshape(len(states), self.size)

    def masks(self, legal_actions: Sequence[Sequence[int]]) -> Bools:
        """Lists of legal actions as rows of a mask."""
        legal = np.zeros((len(legal_actions), self._actions), bool)
        rows = np.repeat(np.arange(len(legal)), list(map(len, legal_actions)))
        legal[rows, np.fromiter(chain.from_iterable(legal_actions), int, len(rows))] = True
        return legal
