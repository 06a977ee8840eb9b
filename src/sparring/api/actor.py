"""One player's side of an agent, as a function that is called in the user's own loop."""

from collections.abc import Callable, Mapping
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from sparring.api.searching import searching_actor
from sparring.core.arrays import Bools
from sparring.core.errors import InputError, quoted
from sparring.core.playing import BatchPlayer
from sparring.core.policy import Float32Array
from sparring.core.protocols import Strategy
from sparring.core.steps import counting_steps
from sparring.games.environment import Stepped
from sparring.games.pettingzoo.masks import MASK, mask_among
from sparring.games.players import take_seat
from sparring.games.playouts import random_turns
from sparring.games.scripted import Scripted

if TYPE_CHECKING:
    from sparring.games.pettingzoo.spaces import AgentSpaces
    from sparring.games.state.game import StateGame

_ONLY = np.zeros(1, int)  # the numbers of a batch of one episode
_EPISODES, _STEPS = 16, 500  # of random play, in which to look for an illegal action
_WITH_A_MASK = f'Call actor(observation, {{"{MASK}": mask}}), with a 0 or a 1 for each action.'


class Actor:
    """One player's side of an `Agent`, as a function from an observation to an action.

    Call `reset` before each episode.
    """

    def __init__(
        self,
        draw: Callable[[], Strategy],
        game: Stepped,
        player: int,
        seat: "AgentSpaces | None",
        seed: int,
    ) -> None:
        self._draw, self._game, self._number, self._seat = draw, game, player, seat
        self._spaces, self._rng = game.spaces[player], np.random.default_rng(seed)
        self.reset()

    def reset(self) -> None:
        """Draw the strategy for a new episode, and clear its memory."""
        self._strategy = self._draw()
        self._player = BatchPlayer(self._strategy, self._spaces, _ONLY)

    def __call__(self, observation: Any, info: Any = None) -> Any:
        """The action. A mask is `action_mask` in the observation or `info`, or is `info` itself."""
        row, legal = self.view(observation, info)
        if isinstance(self._strategy, Scripted):
            info = info if isinstance(info, Mapping) else {}
            return self._strategy.move(*(observation, info) if self._seat else (row, legal))
        chosen = self._player.play(_ONLY, row[None], legal[None], self._rng)
        return chosen[0] if self._seat is None else self._seat.actions(chosen)[0]

    def view(self, observation: Any, info: Any = None) -> tuple[Float32Array, Bools]:
        """The flat row that a network is shown, and the legal actions."""
        is_mask = info is not None and not isinstance(info, Mapping)
        mask = info if is_mask else mask_among(observation, info)
        if mask is None and self._needs_a_mask:
            raise InputError(
                f"Some actions are illegal in this game, and no mask was given. {_WITH_A_MASK}"
            )
        row, legal = (self._seat.masked_view if self._seat else self._view)(observation, mask)
        if not legal.any():
            raise InputError("No action is legal here. Step an agent that is done with None.")
        return row, legal

    def _view(self, observation: Any, mask: Any) -> tuple[Float32Array, Bools]:
        size, actions = self._spaces.observation, self._spaces.actions
        if isinstance(observation, Mapping):
            observation = observation.get("observation")
        if (row := _numbers(observation, size)) is None:
            raise InputError(
                f"The observation {quoted(observation)} is not {size} numbers. Give one row of the "
                "game's observations."
            )
        legal = np.ones(actions) if mask is None else _numbers(mask, actions)
        if legal is None or not np.isin(legal, (0, 1)).all():
            raise InputError(f"{quoted(mask)} is no mask of {actions} actions. {_WITH_A_MASK}")
        return row, legal.astype(bool)

    @cached_property
    def _needs_a_mask(self) -> bool:
        """Whether random play meets a turn at which one of this player's actions is illegal."""
        game, rng = self._game, np.random.default_rng(0)
        if self._spaces.continuous:
            return False
        with counting_steps(apart=True):
            steps = random_turns(game.among_learners(_EPISODES, 0), game.spaces, rng)
            turns = (turn for turns, _ in islice(steps, _STEPS) for turn in turns)
            return any(turn.player == self._number and not turn.legal.all() for turn in turns)


class StateActor(Actor):
    """The same for a game of `State`s: a function from a position to a move."""

    _game: "StateGame"

    def reset(self) -> None:
        """Draw the strategy for a new episode, and clear its memory."""
        self._batch = self._game.episodes_at([])
        seating = self._game, self._batch, self._number, _ONLY, self._rng
        self._sitting = take_seat(self._draw(), *seating)

    def __call__(self, observation: Any, info: Any = None) -> Any:
        """The move in a position, which is left as it is."""
        rules, state = self._game.rules, observation
        if not hasattr(state, "current_player"):
            raise InputError(f"This actor takes a position, such as a {rules.name}. Give it one.")
        if state.is_terminal() or state.current_player() != self._number:
            raise InputError(
                f"This is the actor of player {self._number}, who is not to move in this position. "
                "Ask actor(state.current_player()), until state.is_terminal()."
            )
        self._batch.go_on_from([state])
        [action] = self._sitting(*self._batch.turns())
        return rules.move(state, action)


class PositionActor(Actor):
    """The same for a search, which is given a Pgx state or a PettingZoo environment."""

    def reset(self) -> None:
        """Draw the strategy for a new episode, and drop its tree."""
        seed = int(self._rng.integers(2**63))
        self._search = searching_actor(self._draw(), self._game, self._number, seed)

    def __call__(self, observation: Any, info: Any = None) -> Any:
        """The move in a position, which is left as it is."""
        return self._search(observation)


def _numbers(given: Any, size: int) -> Float32Array | None:
    try:
        row = np.asarray(given, np.float32).ravel()
    except (TypeError, ValueError):
        return None
    return row if len(row) == size and np.isfinite(row).all() else None
