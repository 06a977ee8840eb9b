"""What a network is shown of an OpenSpiel game, where the game's tensor leaves out the state.

Quoridor's tensor lacks the walls, and that of Nine Men's Morris the men still to be placed. The
legal actions and each player's moves so far then follow the tensor. Stored networks depend on this
layout, and a run's fingerprint says whether it has them.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyspiel

from sparring.core.policy import Float32Array, Spaces
from sparring.games.lookalikes import shows_the_state
from sparring.games.openspiel.loading import (
    has_perfect_information,
    quiet_standard_error,
    samples_its_own_chance,
)
from sparring.games.openspiel.tensors import Tensors, spaces_of, tensor_shape
from sparring.games.rows import MARK, laid_end_to_end, part

_MOST_ADDED = 4096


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
class Inputs:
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
        parts = [part(name, tensor_shape(game))]
        if self.supplemented:
            parts.append(part("legal_actions_mask", [actions]))
            counted = "log(1 + the times that each player has taken each action)"
            parts.append(part(counted, [game.num_players(), actions]))
            if filler := self.spaces.observation - sum(each["size"] for each in parts):
                parts.append(part("zeros", [filler]))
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
