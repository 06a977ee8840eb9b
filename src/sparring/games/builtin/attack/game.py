"""The attack-graph game as an environment: each side builds its subset an element at a time."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.checks import check_count, check_number
from sparring.core.errors import InputError
from sparring.core.policy import Actions, Spaces
from sparring.games.builtin.attack import kernels
from sparring.games.builtin.attack.file import read_graph
from sparring.games.builtin.attack.graph import GraphArrays, random_graph
from sparring.games.builtin.attack.kernels import ATTACKER, COMMIT, DEFENDER, Side
from sparring.games.environment import Environment, Episodes, Turn

_RULES = 1  # of play and of the observations
_PAPERS_GRAPH = (100, 6, 0)


def attack_graph(
    nodes: int = 100,
    goals: int = 6,
    seed: int = 0,
    horizon: int = 10,
    discount: float = 0.99,
    history: int = 3,
    file: str | Path | None = None,
) -> "AttackGraphGame":
    """A defender against an attacker, on a seeded random graph of AND and OR nodes or your own."""
    if file is None:
        return AttackGraphGame(random_graph(nodes, goals, seed), horizon, discount, history)
    if (nodes, goals, seed) != _PAPERS_GRAPH:
        raise InputError("The file gives the whole graph. Leave out nodes, goals and seed.")
    return AttackGraphGame(read_graph(Path(str(file))), horizon, discount, history)


class AttackGraphGame(Environment):
    """Both sides move at once for `horizon` steps. The defender sees `history` steps of alerts."""

    def __init__(self, graph: GraphArrays, horizon: int, discount: float, history: int) -> None:
        check_count("horizon", horizon, 1, 1000)
        check_number("discount", discount, high=1, above=True)
        check_count("history", history, 1, 20)
        self.graph, self.horizon, self.discount = graph, horizon, float(discount)
        nodes, attacks = len(graph.reward), len(graph.target)
        self.spaces = (
            Spaces(observation=nodes + 1 + history * nodes, actions=1 + nodes),
            Spaces(observation=attacks + 1 + nodes, actions=1 + attacks),
        )
        self.step_limit = horizon * (1 + max(nodes, attacks))
        digest = hashlib.sha256(repr([column.tolist() for column in graph]).encode()).hexdigest()
        self.fingerprint = f"{_RULES} {digest[:24]} {horizon} {self.discount} {history}"

    def begin(self, count: int, seed: int) -> Episodes:
        """Start `count` episodes, with no node active and no alert."""
        return _AttackEpisodes(self, count, seed)


class _AttackEpisodes(Episodes):
    """Each episode moves on as soon as both its players have committed."""

    def __init__(self, game: AttackGraphGame, count: int, seed: int) -> None:
        graph = game.graph
        self._game = game
        self._rng = np.random.default_rng(seed)
        self._sides = (
            _side(count, game.spaces[DEFENDER], graph.defence_cost),
            _side(count, game.spaces[ATTACKER], graph.attack_cost),
        )
        self._active = np.zeros((count, len(graph.reward)), bool)
        self._time = np.zeros(count, int)
        self._weights = np.ones(count)
        self._turns: list[Turn] = []
        self.returns = np.zeros((count, 2))
        self._open(np.arange(count))

    def turns(self) -> Sequence[Turn]:
        self._turns = []
        for player, side in enumerate(self._sides):
            if len(episodes := np.flatnonzero(side.legal[:, COMMIT])):
                views, legal = side.views.take(episodes, 0), side.legal.take(episodes, 0)
                self._turns.append(Turn(player, episodes, views, legal))
        return self._turns

    def step(self, actions: Sequence[Actions]) -> None:
        for turn, chosen in zip(self._turns, actions, strict=True):
            side, paid = self._sides[turn.player], self.returns[:, turn.player]
            kernels.add_choices(side, turn.episodes, chosen.astype(np.int64), self._weights, paid)
        defender, attacker = self._sides
        choosing = defender.legal[:, COMMIT] | attacker.legal[:, COMMIT]
        if len(ready := np.flatnonzero(~choosing & (self._time < self._game.horizon))):
            self._resolve(ready)
            self._open(ready[self._time[ready] < self._game.horizon])

    def _resolve(self, episodes: Ints) -> None:
        graph = self._game.graph
        luck = self._rng.random((len(episodes), len(graph.target) + len(graph.reward)))
        payoffs = kernels.resolve(graph, *self._sides, episodes, luck, self._active)
        self.returns[episodes] += self._weights[episodes, None] * payoffs
        self._weights[episodes] *= self._game.discount
        self._time[episodes] += 1

    def _open(self, episodes: Ints) -> None:
        time_left = 1 - self._time[episodes] / self._game.horizon
        kernels.open_subsets(self._game.graph, *self._sides, episodes, time_left, self._active)


def _side(count: int, spaces: Spaces, costs: Floats) -> Side:
    return Side(
        views=np.zeros((count, spaces.observation), np.float32),
        legal=np.zeros((count, spaces.actions), bool),
        costs=np.insert(costs, COMMIT, 0.0),
    )
