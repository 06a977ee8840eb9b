"""GNU Backgammon at 0 ply, as a player of OpenSpiel's backgammon. It plays to win the one game."""

import json
import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from sparring.games.players import Player

PROGRAM = shutil.which("gnubg", path=os.environ["PATH"] + ":/usr/games")
PROCESSES = 12  # each of its calls sleeps for 10 ms
BAR = 24

SERVER = """
import gnubg, json, os
one_point, no_search = gnubg.cubeinfo(1, -1, 1, 1, (0, 0), 0), gnubg.evalcontext(0, 0, 1, 0, 0.0)
with open(int(os.environ["REPLIES"]), "w") as replies:
    for line in open(int(os.environ["QUESTIONS"])):
        board, dice = json.loads(line)
        move = gnubg.findbestmove(tuple(map(tuple, board)), one_point, no_search, tuple(dice))
        print(json.dumps(move), file=replies, flush=True)
"""


class GnuBackgammon(Player):
    portable = False

    def __init__(self, pipes):
        self._pipes = pipes

    def sit(self, game, batch, player, episodes, seed):
        planned = {}

        def seat(turn):
            states = dict(zip(turn.episodes.tolist(), batch.states(turn), strict=True))
            asked = [episode for episode in states if not planned.get(episode)]
            planned.update(zip(asked, self.plans([states[e] for e in asked]), strict=True))
            return np.array([planned[episode].pop(0) for episode in states])

        return seat

    def plans(self, states):
        """For each state, the one or two actions that make up the engine's move."""
        pipes = [self._pipes[k % len(self._pipes)] for k in range(len(states))]
        for state, (questions, _) in zip(states, pipes, strict=True):
            dice = [int(die) for die in state.observation_tensor()[-2:]]
            print(json.dumps([board_of(state, state.current_player()), dice]), file=questions)
        moves = [json.loads(replies.readline()) for _, replies in pipes]
        return [actions_for(state, move) for state, move in zip(states, moves, strict=True)]


@contextmanager
def gnu_backgammon():
    with tempfile.TemporaryDirectory() as folder:
        (script := Path(folder, "server.py")).write_text(SERVER)
        processes, pipes = zip(*(_started(script) for _ in range(PROCESSES)), strict=True)
        try:
            yield GnuBackgammon(pipes)
        finally:
            for process in processes:
                process.kill()
                process.wait()


def _started(script):
    (hears, questions), (replies, says) = os.pipe(), os.pipe()
    process = subprocess.Popen(
        [PROGRAM, "-t", "-q", "-r", "-p", script],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        pass_fds=(hears, says),
        env=os.environ | {"QUESTIONS": str(hears), "REPLIES": str(says), "HOME": script.parent},
    )
    os.close(hears)
    os.close(says)
    return process, (os.fdopen(questions, "w", buffering=1), os.fdopen(replies))


def board_of(state, player):
    """The other side and then the player's, each from its own last point to the bar."""
    seen = state.observation_tensor(0)
    bars = int(seen[192]), int(seen[195])
    sides = [[state.board(side, point) for point in range(24)] for side in (0, 1)]
    sides = [[*sides[0][::-1], bars[0]], [*sides[1], bars[1]]]
    return [sides[1 - player], sides[player]]


def actions_for(state, move):
    """OpenSpiel splits a double into two actions."""
    player = state.current_player()
    wanted = theirs, ours = board_of(state, player)
    for start, end in zip(move[::2], move[1::2], strict=True):
        ours[start - 1] -= start > 0
        if end > 0:
            ours[end - 1] += 1
            theirs[BAR] += theirs[24 - end]
            theirs[24 - end] = 0
    for action in state.legal_actions():
        child = state.child(action)
        if child.current_player() != player and board_of(child, player) == wanted:
            return [action]
        for second in child.legal_actions() if child.current_player() == player else ():
            if board_of(child.child(second), player) == wanted:
                return [action, second]
    raise RuntimeError(f"GNU Backgammon's move {move} is not legal here:\n{state}")
