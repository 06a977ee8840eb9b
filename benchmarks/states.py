"""Sparring's own cost for a step of a game that is written in Python, beside the game's cost."""

import random
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.harness import duration, print_table
from sparring.api.catalog.sources import find_game, playable

EPISODES, REPEATS = 3200, 7


class Nim:
    """The manual's game: about the least that a class can do in a step."""

    actions = (1, 2, 3)

    def __init__(self) -> None:
        self.stones, self.player = 10, 0

    def current_player(self) -> int:
        return self.player

    def legal_actions(self) -> list[int]:
        return [take for take in self.actions if take <= self.stones]

    def apply_action(self, take: int) -> None:
        self.stones, self.player = self.stones - take, 1 - self.player

    def is_terminal(self) -> bool:
        return self.stones == 0

    def returns(self) -> list[int]:
        return [0, 0] if self.stones else [1, -1] if self.player else [-1, 1]

    def observation(self, player: int) -> list[bool]:
        return [self.stones == n for n in range(11)]


class TicTacToe:
    actions = 9
    LINES = ((0, 1, 2), (3, 4, 5), (6, 7, 8), (0, 3, 6), (1, 4, 7), (2, 5, 8), (0, 4, 8), (2, 4, 6))

    def __init__(self) -> None:
        self.board: list[int | None] = [None] * 9
        self.player, self.won = 0, False

    def current_player(self) -> int:
        return self.player

    def legal_actions(self) -> list[int]:
        return [cell for cell in range(9) if self.board[cell] is None]

    def apply_action(self, cell: int) -> None:
        self.board[cell] = self.player
        self.won = any(all(self.board[k] == self.player for k in line) for line in self.LINES)
        self.player = 1 - self.player

    def is_terminal(self) -> bool:
        return self.won or None not in self.board

    def returns(self) -> list[int]:
        return [0, 0] if not self.won else [1, -1] if self.player else [-1, 1]

    def observation(self, player: int) -> list[list[bool]]:
        return [[mark == side for mark in self.board] for side in (player, 1 - player)]


def recorded(game: Any, batch: int) -> list[list[Any]]:
    """For each batch of random episodes, the actions of each call of `step`."""
    rng, batches = np.random.default_rng(0), []
    for seed in range(EPISODES // batch):
        episodes, calls = game.begin(batch, seed), []
        while turns := episodes.turns():
            calls.append([(rng.random(t.legal.shape) * t.legal).argmax(axis=1) for t in turns])
            episodes.step(calls[-1])
        batches.append(calls)
    return batches


def cpu_times(*jobs: Callable[[], object]) -> list[float]:
    """The shortest CPU time of each job, when they take turns."""
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(REPEATS):
        for job, taken in zip(jobs, times, strict=True):
            began = time.process_time()
            job()
            taken.append(time.process_time() - began)
    return [min(taken) for taken in times]


def step_row(kind: type[Any], batch: int) -> list[object]:
    game: Any = playable(find_game(kind), "never")
    batches, rng, lines = recorded(game, batch), random.Random(0), []
    for _ in range(EPISODES):
        state, line = kind(), []
        while not state.is_terminal():
            line.append(rng.choice(state.legal_actions()))
            state.apply_action(line[-1])
        lines.append(line)

    def alone() -> None:
        for line in lines:
            state = kind()
            for move in line:
                state.observation(state.current_player())
                state.legal_actions()
                state.apply_action(move)
                state.is_terminal()
                state.returns()

    def in_sparring() -> None:
        for seed, calls in enumerate(batches):
            episodes = game.begin(batch, seed)
            for actions in calls:
                episodes.turns()
                episodes.step(actions)

    theirs, whole = cpu_times(alone, in_sparring)
    theirs /= sum(map(len, lines))
    ours = whole / sum(len(a) for calls in batches for call in calls for a in call) - theirs
    return [kind.__name__, batch, duration(theirs), duration(ours), f"{ours / theirs:.2f}"]


def main() -> None:
    rows = (step_row(kind, batch) for kind in (Nim, TicTacToe) for batch in (16, 200))
    header = ["game", "episodes at once", "the class's methods", "Sparring's own", "ratio"]
    print_table("CPU time for a step of a State", header, rows)


if __name__ == "__main__":
    main()
