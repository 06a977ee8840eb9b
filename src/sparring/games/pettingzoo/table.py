"""One environment in play. Its legal actions and rewards are read here, for every method."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from pettingzoo import AECEnv

from sparring.core.arrays import Bools, Floats
from sparring.core.errors import RunError, quoted
from sparring.core.policy import Float32Array
from sparring.games.pettingzoo.masks import MASK, mask_among, mask_reader, name_unread_masks
from sparring.games.pettingzoo.spaces import AgentSpaces

_T = TypeVar("_T")


class Sight(NamedTuple):
    """What an agent is shown, as a policy's arrays and as the environment gave it."""

    row: Float32Array
    legal: Bools
    observation: Any
    info: Any


class Agents:
    """The agents of a game, and what each is shown in any of its environments."""

    def __init__(self, name: str, seats: Sequence[AgentSpaces]) -> None:
        self.name, self.seats = name, seats
        self._players = {seat.agent: player for player, seat in enumerate(seats)}
        self._read_mask: Callable[[Any, Any], Any] | None = None
        self._has_no_reader = False

    def player(self, agent: Any) -> int:
        if agent not in self._players:
            raise RunError(
                f"The environment {self.name} names the agent {quoted(repr(agent))}, which is not "
                "among its possible_agents. List every agent there."
            )
        return self._players[agent]

    def sight(self, env: Any, player: int, observation: Any, info: Any) -> Sight:
        seat, mask = self.seats[player], mask_among(observation, info)
        if mask is None and not seat.spaces.continuous and not self._has_no_reader:
            self._read_mask = self._read_mask or mask_reader(env)
            if self._read_mask:
                row, legal = seat.masked_view(observation, self._read_mask(env, seat.agent))
                return Sight(row, legal, observation, {**(info or {}), MASK: legal.astype(np.int8)})
            self._has_no_reader = True
            name_unread_masks(env, observation, info)
        return Sight(*seat.masked_view(observation, mask), observation, info or {})


class AECTable:
    """An AEC environment in an episode, with what its agents have earned."""

    def __init__(self, agents: Agents, env: Any, returns: Floats) -> None:
        self._agents, self.env = agents, env
        self._earnings = [_Earnings(_pending_reward(env, seat.agent)) for seat in agents.seats]
        self._unpaid = set(range(len(agents.seats)))
        self.returns = returns
        """As each player was last told. They are final once the episode has ended."""
        self.mover: int | None = None

    def at(self, env: Any) -> Self:
        """The same episode, to go on in a copy of its environment."""
        other = _copy(self)
        other.env, other._earnings = env, list(map(_copy, self._earnings))
        other._unpaid, other.returns = set(self._unpaid), self.returns.copy()
        return other

    def advance(self, leaving: Callable[[int], None] | None = None) -> None:
        """Go on to the next `mover`, or the end. `leaving` hears of each player who is done."""
        env, agents, retired = self.env, self._agents, 0
        while env.agents:
            player = agents.player(agent := env.agent_selection)
            self.returns[player] = self._earnings[player].total(_last_reward(env, agent))
            if not (env.terminations[agent] or env.truncations[agent]):
                self.mover = player
                return
            if leaving:
                leaving(player)
            self._unpaid.discard(player)
            env.step(None)
            if (retired := retired + 1) > len(agents.seats):
                raise RunError(
                    f"The environment {agents.name} never ends: agent {quoted(agent)} is done "
                    "but stays among its agents. Have step call _was_dead_step for it."
                )
        self.mover = None
        for player in self._unpaid:  # who left with no last turn
            pending = _pending_reward(env, agents.seats[player].agent)
            self.returns[player] = self._earnings[player].total_on_leaving(pending)

    def step(self, move: Any) -> None:
        self.env.step(move)
        for paid, reward in self.env.rewards.items():
            if reward != 0:
                self._earnings[self._agents.player(paid)].listed += _number(reward)

    def sight(self, player: int) -> Sight:
        env, agent = self.env, self._agents.seats[player].agent
        return self._agents.sight(env, player, env.observe(agent), env.infos.get(agent))

    def earned(self) -> Floats:
        """The returns, with what the waiting players will be told at their next turns."""
        earned = self.returns.copy()
        for player in () if self.mover is None else self._unpaid - {self.mover}:
            pending = _pending_reward(self.env, self._agents.seats[player].agent)
            earned[player] = _copy(self._earnings[player]).total(pending)
        return earned


class _Earnings:
    """One agent's rewards in one episode. They are what `last()` shows at its turns, added up.

    Two slips are common, and `env.rewards` then tells the truth: `last()` always shows 0, or it
    shows the total so far.
    """

    def __init__(self, pending: float) -> None:
        self.listed = pending
        """The sum of the agent's entries in `env.rewards`, after what it was owed at the start."""
        self._shown = 0.0
        self._agreed = self._always_zero = self._always_total = True

    def total(self, shown: float) -> float:
        """All that is earned so far, at a turn where `last()` shows this reward."""
        self._shown += shown
        if not (shown or self._shown or self.listed):  # most games pay nothing until the end
            self._agreed = True
            return 0.0
        self._always_zero &= shown == 0
        self._always_total &= math.isclose(shown, self.listed, rel_tol=1e-5)
        self._agreed = math.isclose(self._shown, self.listed, rel_tol=1e-5)
        return self.listed if self._always_zero or self._always_total else self._shown

    def total_on_leaving(self, pending: float) -> float:
        """The same for an agent that got no last turn. Its pending reward may have been deleted."""
        agreed = self._always_zero or self._always_total or self._agreed
        return self.listed if agreed and not pending else self.total(pending)


def _copy(thing: _T) -> _T:
    """`copy.copy` takes five times as long, which shows beside a small game's move."""
    other = object.__new__(type(thing))
    vars(other).update(vars(thing))
    return other


def _last_reward(env: Any, agent: Any) -> float:
    """What `last()` shows, without the other members that it would look up."""
    if type(env).last is AECEnv.last:
        return _pending_reward(env, agent)
    return _number(env.last(observe=False)[1])


def _pending_reward(env: Any, agent: Any) -> float:
    return _number(getattr(env, "_cumulative_rewards", {}).get(agent, 0))


def _number(reward: Any) -> float:
    return float(reward.item() if isinstance(reward, np.ndarray) else reward or 0)
