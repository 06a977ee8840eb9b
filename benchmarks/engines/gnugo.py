"""GNU Go as a player of OpenSpiel's Go, which counts area and takes every stone to be alive."""

import os
import shutil
import subprocess

import numpy as np

from sparring.games.players import Player

PROGRAM = shutil.which("gnugo", path=os.environ["PATH"] + ":/usr/games")
RULES = ("--chinese-rules", "--capture-all-dead", "--positional-superko")
COLUMNS = "ABCDEFGHJKLMNOPQRST"


class GnuGo(Player):
    def __init__(self, level=10):
        self._level = level

    def sit(self, game, batch, player, episodes, seed):
        def seat(turn):
            pairs = zip(batch.states(turn), turn.episodes.tolist(), strict=True)
            return np.array([self._move(state, (seed + k) % 2**30 + 1) for state, k in pairs])

        return seat

    def _move(self, state, seed):
        options = state.get_game().get_parameters()
        size, history = options["board_size"], state.history()
        names = [f"{COLUMNS[k % size]}{k // size + 1}" for k in range(size * size)] + ["PASS"]
        lines = [f"boardsize {size}", f"komi {options['komi']}"]
        lines += [f"play {'bw'[k % 2]} {names[action]}" for k, action in enumerate(history)]
        lines += [f"genmove {'bw'[len(history) % 2]}", ""]
        command = [PROGRAM, "--mode", "gtp", f"--level={self._level}", f"--seed={seed}", *RULES]
        said = subprocess.run(
            [*command, "--never-resign"], input="\n".join(lines), capture_output=True, text=True
        )
        return names.index(said.stdout.split()[-1])
