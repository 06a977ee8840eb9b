"""What a player of an OpenSpiel game sees, as rows of an array.

Some tensors leave out part of the state. Quoridor's lacks the walls, and that of Nine Men's Morris
the men still to be placed. The legal actions and each player's moves so far then follow the tensor.
Stored networks depend on this layout, and a run's fingerprint says whether it has them.
"""

import math
import weakref
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyspiel
from open_spiel.python import observation

from sparring.core.arrays import Bools
from sparring.core.errors import InputError, RunError, quoted
from sparring.core.policy import Float32Array, Spaces
from sparring.games.lookalikes import shows_the_state
from sparring.games.openspiel.loading import (
    has_perfect_information,
    quiet_standard_error,
    samples_its_own_chance,
    tensor_shape,
)
from sparring.games.playouts import movers, random_states
from sparring.games.rows import MARK, array_layout, laid_end_to_end

_CHECKED_STATES = 200
_CHECKED_NUMBERS = 400_000  # which makes for fewer states where tensors are large

_buffer_is_right: dict[int, bool] = {}  # by the id of each living game, as games have no hash

_MOST_ADDED = 4096


def spaces_of(game: pyspiel.Game) -> Spaces:
    """The spaces of each player, who sees the information state if it has a tensor."""
    if not (shape := tensor_shape(game)):
        raise InputError(
            f"{quoted(str(game).removesuffix('()'), 200)} has neither an information-state tensor "
            "nor an observation tensor, so a network would have nothing to see. If the game is "
            "small, use --oracle exact or `sparring solve`, which need none. Otherwise look for an "
            "option that adds one (`sparring list games`), or give the game a tensor: in Python, "
            "write make_py_observer and set provides_observation_tensor."
        )
    size, actions = int(np.prod(shape)), game.num_distinct_actions()
    if len(shape) < 2:
        return Spaces(size, actions)
    recall = game.get_type().provides_information_state_tensor
    layout = game.information_state_tensor_layout() if recall else game.observation_tensor_layout()
    channels_first = len(shape) == 3 and layout == pyspiel.TensorLayout.CHW
    return Spaces(size, actions, shape=shape, channels_first=channels_first)


class Tensors:
    """Reads states through an observer's buffer, which is several times faster than a list.

    A game's buffer is used only once it is seen to hold what the game's plain method returns. That
    of a game written in Python is never used, as OpenSpiel itself reads other arrays there. Nor is
    that of a game that samples its own chance, whose generator the check would move on.
    """

    def __init__(self, game: pyspiel.Game, *, blind: bool = False) -> None:
        self._recall = game.get_type().provides_information_state_tensor
        self._actions = game.num_distinct_actions()
        self._observer: Any
        if blind:  # only the legal actions are read
            self.size, self._observer = 0, None
            return
        self.size = (
            game.information_state_tensor_size() if self._recall else game.observation_tensor_size()
        )
        self._observer = self._observer_of(game)
        if self._observer is not None:
            if id(game) not in _buffer_is_right:
                _buffer_is_right[id(game)] = self._agrees_in_play(game)
                weakref.finalize(game, _buffer_is_right.pop, id(game), None)
            self._observer = self._observer if _buffer_is_right[id(game)] else None

    def observations(self, states: Sequence[pyspiel.State], player: int) -> Float32Array:
        """The player's tensor in each state."""
        if self._observer is None:
            return self.plain(states, player) if self.size else np.empty((len(states), 0), "f")
        fill, filled = self._observer.set_from, memoryview(self._observer).cast("B")
        rows, size = np.empty((len(states), self.size), np.float32), len(filled)
        flat = rows.reshape(-1).data.cast("B")
        for first, state in zip(range(0, len(flat), size), states, strict=True):
            fill(state, player)
            flat[first : first + size] = filled
        return rows

    def plain(self, states: Sequence[pyspiel.State], player: int) -> Float32Array:
        """The same, by the game's own method."""
        read = "information_state_tensor" if self._recall else "observation_tensor"
        return np.array([getattr(state, read)(player) for state in states], np.float32)

    def legal(self, states: Sequence[pyspiel.State]) -> Bools:
        """The mask of the player to move in each state."""
        return self.masks(list(map(type(states[0]).legal_actions, states)) if states else [])

    def masks(self, legal_actions: Sequence[Sequence[int]]) -> Bools:
        """Lists of legal actions as rows of a mask."""
        size, first = self._actions, 0
        legal = bytearray(len(legal_actions) * size)
        for actions in legal_actions:
            for action in actions:
                if action >= size:
                    raise RunError(
                        f"The game offers action {action}, but declares only {size} actions. "
                        "Raise its num_distinct_actions."
                    )
                legal[first + action] = 1
            first += size
        return np.frombuffer(legal, bool).reshape(len(legal_actions), size)

    def _observer_of(self, game: pyspiel.Game) -> Any:
        if hasattr(game, "make_py_observer") or samples_its_own_chance(game):
            return None
        with suppress(RuntimeError):  # not every game has an observer of this kind
            kind = observation.INFO_STATE_OBS_TYPE if self._recall else None
            observer = observation.make_observation(game, kind)
            if observer and observer.tensor is not None and observer.tensor.size == self.size:
                return observer._observation
        return None

    def _agrees_in_play(self, game: pyspiel.Game) -> bool:
        count = min(_CHECKED_STATES, max(_CHECKED_NUMBERS // self.size, 20))
        with suppress(RuntimeError):
            agreed = [
                np.array_equal(self.observations([state], player), self.plain([state], player))
                and self.masks([state.legal_actions(player)]).any()  # no action is out of range
                for state in random_states(game, count)
                for player in movers(state)
            ]
            return bool(agreed) and all(agreed)
        return False


class SupplementedTensors(Tensors):
    """The tensor, the legal actions, and how often each player has taken each action.

    Zeros fill up the last plane of a board.
    """

    def __init__(self, game: pyspiel.Game) -> None:
        self._plain, self._players = Tensors(game), game.num_players()
        super().__init__(game, blind=True)
        self.size = _widened(spaces_of(game), self._players).observation

    def observations(self, states: Sequence[pyspiel.State], player: int) -> Float32Array:
        first, actions = self._plain.size, self._actions
        rows = np.zeros((len(states), self.size), np.float32)
        rows[:, :first] = self._plain.observations(states, player)
        rows[:, first : first + actions] = self.masks([s.legal_actions(player) for s in states])
        for counts, state in zip(rows[:, first + actions :], states, strict=True):
            made = [m.player * actions + m.action for m in state.full_history() if m.player >= 0]
            counted = np.bincount(np.array(made, int))
            counts[: len(counted)] = np.log1p(counted)
        return rows


@dataclass(eq=False)
class NetworkInputs:
    """`chosen` says whether the tensor is supplemented. None leaves that to a test."""

    game: Any
    chosen: bool | None = None

    @cached_property
    def supplemented(self) -> bool:
        if self.chosen is not None:
            return self.chosen
        added = self.game.num_distinct_actions() * (1 + self.game.num_players())
        return added <= _MOST_ADDED and self.tensor_falls_short

    @cached_property
    def tensor_falls_short(self) -> bool:
        """Whether the rules hide nothing, and yet the tensor is seen to leave something out."""
        game = self.game
        testable = has_perfect_information(game) and not samples_its_own_chance(game)
        return bool(testable and tensor_shape(game)) and not self._enough(Tensors)

    @cached_property
    def show_the_state(self) -> bool:
        """The players' moves can make up for the tensor only where chance has none."""
        if not self.tensor_falls_short:
            return has_perfect_information(self.game)
        no_chance = self.game.get_type().chance_mode == pyspiel.GameType.ChanceMode.DETERMINISTIC
        return self.supplemented and no_chance and self._enough(SupplementedTensors)

    @cached_property
    def tensors(self) -> Tensors:
        return SupplementedTensors(self.game) if self.supplemented else Tensors(self.game)

    @cached_property
    def spaces(self) -> Spaces:
        spaces = spaces_of(self.game)
        return _widened(spaces, self.game.num_players()) if self.supplemented else spaces

    @property
    def mark(self) -> str:
        return MARK if self.supplemented else ""

    def differ_from(self, fingerprint: str) -> bool:
        """Whether the run with this fingerprint has the other kind of inputs."""
        return fingerprint.endswith(MARK) != self.supplemented

    def layout(self) -> dict[str, Any]:
        """What each place in a row stands for."""
        game, actions = self.game, self.spaces.actions
        recall = game.get_type().provides_information_state_tensor
        name = "information_state_tensor" if recall else "observation_tensor"
        parts = [array_layout(name, tensor_shape(game))]
        if self.supplemented:
            parts.append(array_layout("legal_actions_mask", [actions]))
            counted = "log(1 + the times that each player has taken each action)"
            parts.append(array_layout(counted, [game.num_players(), actions]))
            if filler := self.spaces.observation - sum(each["size"] for each in parts):
                parts.append(array_layout("zeros", [filler]))
        return {"observation": laid_end_to_end(parts)}

    def remark(self) -> str | None:
        """What to tell whoever trains a network on these inputs."""
        if not self.tensor_falls_short:
            return None
        added = " The networks also see the legal actions and the moves so far."
        short = " They may still lack something, so they are trained as if it were hidden."
        if not self.supplemented:
            added, short = "", " The networks are trained as if the rest were hidden."
        return (
            f"OpenSpiel's tensor of {self.game.get_type().short_name} is the same in states that "
            f"differ.{added}{'' if self.show_the_state else short}"
        )

    def _enough(self, kind: type[Tensors]) -> bool:
        with suppress(RuntimeError), quiet_standard_error():  # an exact run needs no working tensor
            read = kind(self.game).observations
            return shows_the_state(self.game.new_initial_state, lambda s, i: read([s], i))
        return True


def _widened(spaces: Spaces, players: int) -> Spaces:
    size = spaces.observation + spaces.actions * (1 + players)
    if spaces.shape is None or not spaces.channels_first:
        return Spaces(size, spaces.actions)
    cells = math.prod(board := spaces.shape[1:])
    planes = math.ceil(size / cells)
    return replace(spaces, observation=planes * cells, shape=(planes, *board))
