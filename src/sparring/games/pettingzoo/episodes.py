"""Stepping a batch of PettingZoo environments together."""

from collections.abc import Callable, Generator, Sequence
from typing import Any, TypeAlias

import numpy as np
from pettingzoo import ParallelEnv

from sparring.core.errors import RunError, quoted
from sparring.core.policy import Actions
from sparring.games.environment import Episodes, Turn
from sparring.games.foreign import foreign, seeded_globals
from sparring.games.pettingzoo.spaces import Seat, View

_Play: TypeAlias = Generator[None, dict[Any, Any] | None, None]
"""One episode, which pauses whenever agents must decide, and is sent their actions."""


class PettingZooEpisodes(Episodes):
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
        self._name, self._seats, self._release = name, seats, release
        self._players = {seat.agent: player for player, seat in enumerate(seats)}
        self._rng = np.random.default_rng(seed)
        self._waiting: list[dict[int, View]] = []
        self._last_views: list[dict[int, View]] = [{} for _ in seats]
        play = self._parallel if isinstance(envs[0], ParallelEnv) else self._turn_by_turn
        seeds = self._rng.integers(2**31, size=len(envs)).tolist()
        self._plays = [play(episode, env, seeds[episode]) for episode, env in enumerate(envs)]
        self._envs = envs
        self._resume(dict.fromkeys(range(len(envs))))

    def turns(self) -> Sequence[Turn]:
        return [_turn(player, views) for player, views in enumerate(self._waiting) if views]

    def step(self, actions: Sequence[Actions]) -> None:
        moves: dict[int, Any] = {}
        asked = [pair for pair in zip(self._seats, self._waiting, strict=True) if pair[1]]
        for (seat, views), chosen in zip(asked, actions, strict=True):
            for episode, action in zip(views, seat.actions(chosen), strict=True):
                moves.setdefault(episode, {})[seat.agent] = action
        self._resume(moves)

    def truncated(self, player: int) -> Turn | None:
        if not self._last_views[player]:
            return None
        turn = _turn(player, self._last_views[player])
        turn.legal[~turn.legal.any(axis=1)] = True  # many blank the mask of an agent that is done
        return turn

    def _resume(self, moves: dict[int, Any]) -> None:
        self._waiting = [{} for _ in self._seats]
        with foreign(self._name), seeded_globals(self._rng):
            for episode, actions in moves.items():
                try:
                    self._plays[episode].send(actions)
                except StopIteration:
                    self._release(self._envs[episode])

    def _turn_by_turn(self, episode: int, env: Any, seed: int) -> _Play:
        env.reset(seed=seed)
        retired = 0
        while env.agents:
            agent = env.agent_selection
            terminated = env.terminations[agent]
            if terminated or env.truncations[agent]:
                if not terminated:
                    self._show(
                        self._last_views, episode, agent, env.observe(agent), env.infos[agent]
                    )
                env.step(None)
                retired += 1
                if retired > len(self._seats):
                    raise RunError(
                        f"The environment {self._name} never ends: agent {quoted(agent)} is done "
                        "but stays among its agents. Have step call _was_dead_step for it."
                    )
            else:
                self._show(self._waiting, episode, agent, env.observe(agent), env.infos.get(agent))
                actions = yield
                assert actions is not None
                env.step(actions[agent])
                self._pay(episode, env.rewards)
                retired = 0

    def _parallel(self, episode: int, env: Any, seed: int) -> _Play:
        observations, infos = env.reset(seed=seed)
        done: set[Any] = set()
        while live := [agent for agent in env.agents if agent not in done]:
            for agent in live:
                self._show(self._waiting, episode, agent, observations[agent], infos.get(agent))
            observations, rewards, terminations, truncations, infos = env.step((yield))
            self._pay(episode, rewards)
            done = {agent for agent, ended in terminations.items() if ended}
            for agent in live:
                if truncations.get(agent) and agent not in done and agent in observations:
                    self._show(
                        self._last_views, episode, agent, observations[agent], infos.get(agent)
                    )
            done |= {agent for agent, cut in truncations.items() if cut}

    def _show(
        self, views: list[dict[int, View]], episode: int, agent: Any, observation: Any, info: Any
    ) -> None:
        player = self._players[agent]
        views[player][episode] = self._seats[player].view(observation, info)

    def _pay(self, episode: int, rewards: dict[Any, float]) -> None:
        for agent, reward in rewards.items():
            if reward != 0:
                self.returns[episode, self._players[agent]] += reward


def _turn(player: int, views: dict[int, View]) -> Turn:
    observations, legal = zip(*views.values(), strict=True)
    return Turn(player, np.array(list(views)), np.array(observations), np.array(legal))
