"""A request as a Gymnasium environment, for learners from other libraries."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from sparring.core.arrays import Bools
from sparring.core.errors import InputError, RunError
from sparring.core.policy import Float32Array
from sparring.core.protocols import Request
from sparring.games.environment import Environment
from sparring.oracles.learner import spaces_in

if TYPE_CHECKING or find_spec("gymnasium"):
    import gymnasium

    _Env = gymnasium.Env[Float32Array, Any]
else:  # help(sparring) and `from sparring import *` load the class too
    _Env = object

_ATTEMPTS = 10_000


class ResponseEnv(_Env):
    """The game as the responding player sees it, with opponents drawn anew for each episode.

    `episodes` counts those begun. One that ends before the player's first decision is skipped.
    Gymnasium lets an agent take any action of its space, so a legal action is drawn in place of an
    illegal one, and that step's info has `illegal_action`.

    Args:
        request: What the oracle was asked for.

    Raises:
        InputError: If Gymnasium is not installed, or the game is not played in steps.
    """

    def __init__(self, request: Request) -> None:
        if find_spec("gymnasium") is None:
            raise InputError(
                "Gymnasium is not installed. Add it with: pip install 'sparring[pettingzoo]'"
            )
        spaces = spaces_in(request.game, "ResponseEnv")[request.player]
        self._request, self._continuous = request, spaces.continuous
        self.observation_space = gymnasium.spaces.Box(-np.inf, np.inf, (spaces.observation,))
        self.action_space = (
            gymnasium.spaces.Box(-1, 1, (spaces.actions,))
            if spaces.continuous
            else gymnasium.spaces.Discrete(spaces.actions)
        )
        self.np_random = np.random.default_rng(request.seed)
        self.episodes = 0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Float32Array, dict[str, Any]]:
        super().reset(seed=seed)
        request, rng = self._request, self.np_random
        for _ in range(_ATTEMPTS):
            self.episodes += 1
            self._episode = cast(Environment, request.game).against(
                request.player,
                request.population,
                request.target.sample(rng, 1),
                int(rng.integers(2**63)),
            )
            if turns := self._episode.turns():
                self._turn, self._paid = turns[0], 0.0
                return self._turn.observations[0].copy(), self._info()
        raise RunError(
            f"Player {request.player + 1} had no decision in {_ATTEMPTS:,} episodes, so there is "
            "nothing to learn. Return any policy."
        )

    def step(self, action: Any) -> tuple[Float32Array, float, bool, bool, dict[str, Any]]:
        if not self._continuous and action not in range(len(self._turn.legal[0])):
            raise RunError(f"Action {action} is illegal anywhere. Choose among env.action_masks().")
        if illegal := not (self._continuous or self._turn.legal[0, int(action)]):
            action = self.np_random.choice(np.flatnonzero(self._turn.legal[0]))
        episode, player = self._episode, self._request.player
        episode.step([np.asarray(action)[None]])
        turns = episode.turns()
        cut_short = None if turns else episode.truncated(player)
        self._turn = turns[0] if turns else cut_short or self._turn
        earned = float(episode.returns[0, player])
        reward, self._paid = earned - self._paid, earned
        terminated, info = not turns and cut_short is None, self._info(illegal)
        return self._turn.observations[0].copy(), reward, terminated, cut_short is not None, info

    def action_masks(self) -> Bools:
        """Which actions are legal now, under the name that `MaskablePPO` looks for."""
        legal: Bools = self._turn.legal[0].copy()
        return legal

    def _info(self, illegal: bool = False) -> dict[str, Any]:
        """The mask is of the type that `Discrete.sample` takes."""
        return {"action_mask": self._turn.legal[0].astype(np.int8), "illegal_action": illegal}
