"""Stepping a batch of PettingZoo environments together."""

import random
from collections.abc import Callable, Generator, Sequence
from contextlib import redirect_stdout
from io import StringIO
from typing import Any, TypeAlias

import numpy as np
from pettingzoo import ParallelEnv

from sparring.core.errors import RunError, quoted
from sparring.core.policy import Actions
from sparring.games.episodes import Turn
from sparring.games.foreign import foreign, seeded_globals
from sparring.games.pettingzoo.spaces import AgentSpaces
from sparring.games.pettingzoo.table import AECTable, Agents, Sight
from sparring.games.secrecy import TextEpisodes

_Play: TypeAlias = Generator[None, dict[Any, Any] | None, None]
"""One episode, which pauses whenever agents must decide, and is sent their actions."""

_MOST_IDLE_STEPS = 1000


class PettingZooEpisodes(TextEpisodes):
    """One episode in each environment, which goes to `release` when it has ended."""

    def __init__(
        self,
        name: str,
        seats: Sequence[AgentSpaces],
        envs: Sequence[Any],
        seed: int,
        release: Callable[[Any], None],
    ) -> None:
        self.returns = np.zeros((len(envs), len(seats)))
        self._name, self._seats, self._envs, self._release = name, seats, envs, release
        self._agents = Agents(name, seats)
        self._rng, self._guard = random.Random(seed), foreign(name)
        self._waiting: list[dict[int, Sight]] = []
        self._cut_short: list[dict[int, Sight]] = [{} for _ in seats]
        self._last_observations: dict[tuple[int, Any], Any] = {}
        self._tables: dict[int, AECTable] = {}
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

    def tables(self, turn: Turn) -> Sequence[AECTable]:
        """The AEC environment of each row, for a search to copy."""
        return [self._tables[episode] for episode in turn.episodes.tolist()]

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
        table = self._tables[episode] = AECTable(self._agents, env, self.returns[episode])

        def leaving(player: int) -> None:
            if not env.terminations[agent := self._seats[player].agent]:
                self._cut_short[player][episode] = table.sight(player)
            if self.showing:
                self._last_observations[episode, agent] = env.observe(agent)

        while True:
            table.advance(leaving)
            if (mover := table.mover) is None:
                return
            self._waiting[mover][episode] = table.sight(mover)
            actions = yield
            assert actions is not None
            table.step(actions[self._seats[mover].agent])

    def _parallel(self, episode: int, env: Any, seed: int) -> _Play:
        observations, infos = self._unpacked(env.reset(seed=seed), "reset", "observations, infos")
        done: set[Any] = set()
        idle_steps = 0
        while live := [agent for agent in env.agents if agent not in done]:
            asked = 0
            for agent, sight in self._sights(episode, live, observations, infos).items():
                if sight.legal.any():
                    self._waiting[self._agents.player(agent)][episode] = sight
                    asked += 1
            if (idle_steps := 0 if asked else idle_steps + 1) > _MOST_IDLE_STEPS:
                raise RunError(
                    f"The environment {self._name} goes on while every agent has no legal action, "
                    "or no observation. Leave one action legal, or end the episode."
                )
            actions = (yield) if asked else {}
            assert actions is not None
            stepped = env.step(
                actions if asked == len(live) else _JointAction(actions, self._seats)
            )
            observations, rewards, terminations, truncations, infos = self._unpacked(
                stepped, "step", "observations, rewards, terminations, truncations, infos"
            )
            for agent, reward in rewards.items():
                if reward != 0:
                    self.returns[episode, self._agents.player(agent)] += reward
            done = {agent for agent, ended in terminations.items() if ended}
            if cut := [agent for agent in live if truncations.get(agent) and agent not in done]:
                for agent, sight in self._sights(episode, cut, observations, infos).items():
                    self._cut_short[self._agents.player(agent)][episode] = sight
            done |= {agent for agent, ended in truncations.items() if ended}
        self._last_observations |= {(episode, agent): seen for agent, seen in observations.items()}

    def _sights(
        self, episode: int, agents: list[Any], observations: Any, infos: Any
    ) -> dict[Any, Sight]:
        """Those of the agents that have an observation."""
        return {
            agent: self._agents.sight(
                self._envs[episode], self._agents.player(agent), seen, infos.get(agent)
            )
            for agent in agents
            if (seen := observations.get(agent)) is not None
        }

    def _unpacked(self, result: Any, method: str, names: str) -> Any:
        if not isinstance(result, tuple | list) or len(result) != names.count(",") + 1:
            raise RunError(
                f"The environment {self._name} returned {quoted(result)} from {method}. Return "
                f"({names}), each a dictionary by agent."
            )
        return result


class _JointAction(dict[Any, Any]):
    """The actions of those who were asked. An environment may still look up a waiting agent's."""

    def __init__(self, actions: dict[Any, Any], seats: Sequence[AgentSpaces]) -> None:
        super().__init__(actions)
        self._seats = seats

    def __missing__(self, agent: Any) -> Any:
        seat = {seat.agent: seat for seat in self._seats}[agent]
        shape = (1, seat.spaces.actions) if seat.spaces.continuous else (1,)
        return seat.actions(np.zeros(shape, int))[0]


def _turn(player: int, sights: dict[int, Sight]) -> Turn:
    rows, legal, _, _ = zip(*sights.values(), strict=True)
    return Turn(player, np.array(list(sights)), np.array(rows), np.array(legal))
