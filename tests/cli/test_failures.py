"""Once a run has a directory, every failure has the status 1 and says how to go on."""

import shlex
import sys

import pytest

import sparring
from sparring.cli.main import execute

FAULTY = '''
import os

import numpy as np

import sparring


def strikes(fault):
    return os.environ.get("FAULT") == fault and os.path.exists("run")


class Turns:
    """Too many positions to enumerate."""

    actions = 5

    def __init__(self):
        self.moves = []

    def current_player(self):
        return len(self.moves) % 2

    def legal_actions(self):
        return list(range(5))

    def apply_action(self, move):
        self.moves = [*self.moves, move]

    def is_terminal(self):
        return len(self.moves) == 12

    def returns(self):
        won = sum(self.moves[::2]) - sum(self.moves[1::2]) if self.is_terminal() else 0
        return [np.nan if won and strikes("returns") else won, -won]

    def observation(self, player):
        return [np.nan if strikes("observation") else len(self.moves)]


class Table:
    players, fingerprint = 2, "table"

    def start(self, player):
        return 0

    def simulate(self, population, profiles, seed):
        return self.payoffs(population, profiles)

    def payoffs(self, population, profiles):
        if strikes("payoffs raise") and len(population[0]) > 1:
            raise KeyError("lost")
        if strikes("payoffs") and len(population[0]) > 1:
            return np.full(profiles.shape, np.nan)
        return np.array([[population[i][k] for i, k in enumerate(row)] for row in profiles], float)

    def best_response(self, player, population, target):
        return sparring.Response(1, gain=1 - target.mixtures[player] @ population[player])


def solver(game):
    if strikes("solver refuses") and game.shape[0] > 1:
        raise sparring.InputError("No.")
    weight = np.nan if strikes("solver") and game.shape[0] > 1 else 1
    return [np.full(size, weight / size) for size in game.shape]


def oracle(request):
    if strikes("oracle") and request.iteration:
        return "no such row"
    return request.iteration % 2


def method(run):
    if strikes("memory") and run.iteration:
        raise MemoryError
    target = run.solve()
    asked = sparring.Target([[1.0]]) if strikes("method") and run.iteration else target
    return sparring.Round(target, run.respond(None, asked))
'''
LEARNED = "faulty:Turns --oracle dqn(episodes=4) --samples 4 --audit 0"


@pytest.mark.parametrize(
    ("fault", "options"),
    [
        ("returns", LEARNED),
        ("observation", LEARNED),
        ("payoffs", "faulty:Table"),
        ("payoffs raise", "faulty:Table"),
        ("solver", "game.csv --solver faulty:solver"),
        ("solver refuses", "game.csv --solver faulty:solver"),
        ("oracle", "game.csv --oracle faulty:oracle"),
        ("method", "game.csv --method faulty:method"),
        ("memory", "game.csv --method faulty:method"),
    ],
)
def test_a_failed_run_says_how_to_resume_and_that_works_once_mended(
    fault, options, tmp_path, monkeypatch, capfd
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.delitem(sys.modules, "faulty", raising=False)
    (tmp_path / "faulty.py").write_text(FAULTY)
    (tmp_path / "game.csv").write_text("0,-1,1\n1,0,-1\n-1,1,0\n")
    monkeypatch.setenv("FAULT", fault)
    assert execute(["run", *options.split(), "--iterations=1", "--out=run"]) == 1
    again = shlex.split(capfd.readouterr().err.partition("Continue with: sparring ")[2])
    assert again[:2] == ["resume", "run"]
    monkeypatch.delenv("FAULT")
    assert execute(again) == 0
    assert sparring.read_run("run").iterations == 1
