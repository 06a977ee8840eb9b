"""Stepping a batch of PettingZoo environments together."""

import random
from collections.abc import Callable, Generator, Sequence
from contextlib import redirect_stdout
from io import StringIO
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from pettingzoo import AECEnv, ParallelEnv

from sparring.core.arrays import Bools
from sparring.core.errors import RunError, quoted
from sparring.core.policy import Actions, Float32Array
from sparring.games.episodes import Turn
from sparring.games.foreign import foreign, seeded_globals
from sparring.games.pettingzoo.masks import MASK, mask_among, mask_reader, name_unread_masks
from sparring.games.pettingzoo.rewards import Earnings
from sparring.games.pettingzoo.spaces import Seat
from sparring.games.secrecy import TextEpisodes

_Play: TypeAlias = Generator[None, dict[Any, Any] | None, None]
"""One episode, which pauses whenever agents must decide, and is sent their actions."""

_MOST_IDLE_STEPS = 1000


class _Sight(NamedTuple):
    row: Float32Array
    legal: Bools
    observation: Any
    info: Any


class PettingZooEpisodes(TextEpisodes):
    """One episode in each environment, which goes to `release` when it has ended."""

    def __init__(
        self,
        name: str,
        seats: Sequence[Seat],
        envs: Sequence[Any],
        seed: int,
        release: Callable[[Any], None],
    ) -> None:
        self.returns = np.zeros((len(envs), len(seats)))
        self._name, self._seats, self._envs, self._release = name, seats, envs, release
        self._players = {seat.agent: player for player, seat in enumerate(seats)}
        self._rng, self._guard = random.Random(seed), foreign(name)
        self._waiting: list[dict[int, _Sight]] = []
        self._cut_short: list[dict[int, _Sight]] = [{} for _ in seats]
        self._last_observations: dict[tuple[int, Any], Any] = {}
        self._mask_readers: dict[int, Callable[[Any], Any] | None] = {}
        self._has_no_reader = False
        play = self._parallel if isinstance(envs[0], ParallelEnv) else self._turn_by_turn
        seeds = np.random.default_rng(seed).integers(2**31, size=len(envs)).tolist()
        self._plays = [play(episode, env, seeds[episode]) for episode, env in enumerate(envs)]
        self._resume(dict.fromkeys(range(len(envs))))

    def turns(self) -> Sequence[Turn]:
        return [_turn(player, sights) for player, sights in enumerate(self._waiting) if sights]

    def step(self, actions: Sequence[Actions]) -> None:
        moves: dict[int, Any] = {}
        asked = [pair for pair in zip(self._seats, self._waiting, strict=True) if pair[1]]
        for (seat, sights), chosen in zip(asked, actions, strict=True):
            for episode, action in zip(sights, seat.actions(chosen), strict=True):
                moves.setdefault(episode, {})[seat.agent] = action
        self._resume(moves)

    def truncated(self, player: int) -> Turn | None:
        if not self._cut_short[player]:
            return None
        turn = _turn(player, self._cut_short[player])
        turn.legal[~turn.legal.any(axis=1)] = True  # many blank the mask of an agent that is done
        return turn

    def situations(self, turn: Turn) -> Sequence[Any]:
        sights = (self._waiting[turn.player][episode] for episode in turn.episodes.tolist())
        return [(sight.observation, sight.info) for sight in sights]

    def environments(self, turn: Turn) -> Sequence[Any]:
        """The environment of each row, for a search to copy."""
        return [self._envs[episode] for episode in turn.episodes.tolist()]

    def numbered(self, turn: Turn, moves: Sequence[Any]) -> Actions:
        return self._seats[turn.player].does.numbered(moves)

    def move_name(self, player: int, episode: int, action: int) -> str:
        [move] = self._seats[player].actions(np.array([action]))
        return str(move.tolist() if isinstance(move, np.ndarray) else move)

    def whole_text(self, episode: int) -> str | None:
        with self._guard, redirect_stdout(printed := StringIO()):
            text = self._envs[episode].render()
        return text if isinstance(text, str) else printed.getvalue().rstrip("\n") or None

    def last_view(self, player: int, episode: int) -> object:
        return self._last_observations.get((episode, self._seats[player].agent))

    def _resume(self, moves: dict[int, Any]) -> None:
        self._waiting = [{} for _ in self._seats]
        with self._guard, seeded_globals(self._rng):
            for episode, actions in moves.items():
                try:
                    self._plays[episode].send(actions)
                except StopIteration:
                    self._release(self._envs[episode])

    def _turn_by_turn(self, episode: int, env: Any, seed: int) -> _Play:
        env.reset(seed=seed)
        earnings, retired = [Earnings() for _ in self._seats], 0
        unpaid = set(self._players)
        while env.agents:
            player = self._player(agent := env.agent_selection)
            self.returns[episode, player] = earnings[player].total(_last_reward(env, agent))
            terminated = env.terminations[agent]
            if terminated or env.truncations[agent]:
                if not terminated:
                    self._cut_short[player][episode] = self._aec_sight(episode, player)
                if self.showing:
                    self._last_observations[episode, agent] = env.observe(agent)
                unpaid.discard(agent)
                env.step(None)
                if (retired := retired + 1) > len(self._seats):
                    raise RunError(
                        f"The environment {self._name} never ends: agent {quoted(agent)} is done "
                        "but stays among its agents. Have step call _was_dead_step for it."
                    )
            else:
                self._waiting[player][episode] = self._aec_sight(episode, player)
                actions = yield
                assert actions is not None
                env.step(actions[agent])
                for paid, reward in env.rewards.items():
                    if reward != 0:
                        earnings[self._player(paid)].listed += _number(reward)
                retired = 0
        for player in map(self._player, unpaid):  # who left with no last turn
            pending = _pending_reward(env, self._seats[player].agent)
            self.returns[episode, player] = earnings[player].total_on_leaving(pending)

    def _parallel(self, episode: int, env: Any, seed: int) -> _Play:
        observations, infos = self._unpacked(env.reset(seed=seed), "reset", "observations, infos")
        done: set[Any] = set()
        idle_steps = 0
        while live := [agent for agent in env.agents if agent not in done]:
            asked = 0
            for agent, sight in self._sights(episode, live, observations, infos).items():
                if sight.legal.any():
                    self._waiting[self._players[agent]][episode] = sight
                    asked += 1
            if (idle_steps := 0 if asked else idle_steps + 1) > _MOST_IDLE_STEPS:
                raise RunError(
                    f"The environment {self._name} goes on while every agent has no legal action, "
                    "or no observation. Leave one action legal, or end the episode."
                )
            actions = (yield) if asked else {}
            assert actions is not None
            stepped = env.step(actions if asked == len(live) else _Moves(actions, self._seats))
            observations, rewards, terminations, truncations, infos = self._unpacked(
                stepped, "step", "observations, rewards, terminations, truncations, infos"
            )
            for agent, reward in rewards.items():
                if reward != 0:
                    self.returns[episode, self._player(agent)] += reward
            done = {agent for agent, ended in terminations.items() if ended}
            if cut := [agent for agent in live if truncations.get(agent) and agent not in done]:
                for agent, sight in self._sights(episode, cut, observations, infos).items():
                    self._cut_short[self._players[agent]][episode] = sight
            done |= {agent for agent, ended in truncations.items() if ended}
        self._last_observations |= {(episode, agent): seen for agent, seen in observations.items()}

    def _aec_sight(self, episode: int, player: int) -> _Sight:
        env, agent = self._envs[episode], self._seats[player].agent
        return self._sight(episode, player, env.observe(agent), env.infos.get(agent))

    def _sights(
        self, episode: int, agents: list[Any], observations: Any, infos: Any
    ) -> dict[Any, _Sight]:
        """Those of the agents that have an observation."""
        return {
            agent: self._sight(episode, self._player(agent), seen, infos.get(agent))
            for agent in agents
            if (seen := observations.get(agent)) is not None
        }

    def _sight(self, episode: int, player: int, observation: Any, info: Any) -> _Sight:
        seat, mask = self._seats[player], mask_among(observation, info)
        if mask is None and not seat.spaces.continuous and not self._has_no_reader:
            if episode not in self._mask_readers:
                self._mask_readers[episode] = mask_reader(self._envs[episode])
            if read := self._mask_readers[episode]:
                mask = read(seat.agent)
                info = {**(info or {}), MASK: mask}
            else:
                self._has_no_reader = True
                name_unread_masks(self._envs[episode], observation, info)
        return _Sight(*seat.masked_view(observation, mask), observation, info or {})

    def _player(self, agent: Any) -> int:
        if agent not in self._players:
            raise RunError(
                f"The environment {self._name} names the agent {quoted(repr(agent))}, which is not "
                "among its possible_agents. List every agent there."
            )
        return self._players[agent]

    def _unpacked(self, result: Any, method: str, names: str) -> Any:
        if not isinstance(result, tuple | list) or len(result) != names.count(",") + 1:
            raise RunError(
                f"The environment {self._name} returned {quoted(result)} from {method}. Return "
                f"({names}), each a dictionary by agent."
            )
        return result


class _Moves(dict[Any, Any]):
    """The actions of those who were asked. An environment may still look up a waiting agent's."""

    def __init__(self, actions: dict[Any, Any], seats: Sequence[Seat]) -> None:
        super().__init__(actions)
        self._seats = seats

    def __missing__(self, agent: Any) -> Any:
        seat = {seat.agent: seat for seat in self._seats}[agent]
        shape = (1, seat.spaces.actions) if seat.spaces.continuous else (1,)
        return seat.actions(np.zeros(shape, int))[0]


def _last_reward(env: Any, agent: Any) -> float:
    """What `last()` shows, without the other members that it would look up."""
    if type(env).last is AECEnv.last:
        return _pending_reward(env, agent)
    return _number(env.last(observe=False)[1])


def _pending_reward(env: Any, agent: Any) -> float:
    return _number(getattr(env, "_cumulative_rewards", {}).get(agent, 0))


def _number(reward: Any) -> float:
    return float(reward.item() if isinstance(reward, np.ndarray) else reward or 0)


def _turn(player: int, sights: dict[int, _Sight]) -> Turn:
    rows, legal, _, _ = zip(*sights.values(), strict=True)
    return Turn(player, np.array(list(sights)), np.array(rows), np.array(legal))
