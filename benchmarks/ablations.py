"""The league with and without its rule for the temperature, and its mean of snapshots.

`python -m benchmarks.ablations [GAME...]` takes the starts of games' names, and about six minutes.
"""

import sys

import numpy as np

import sparring
from benchmarks.harness import print_table
from benchmarks.league import SEEDS, TRIALS
from sparring import League, Target
from sparring.evaluation.exact import exact_gains
from sparring.methods.loop.result import stored_members

STEPS = 10**6
GAMES = [trial.game for trial in TRIALS[2:8]]  # those that are quick to judge


def last_snapshot(result):
    mixtures = []
    for members in stored_members(result):
        last = max(i for i, each in enumerate(members) if each.kind == "snapshot")
        mixtures.append(np.eye(len(members))[last])
    return Target(tuple(mixtures))


def regrets(game, method, seed):
    """The exact regrets of a run's answer and of its last snapshot."""
    result = sparring.run(game, method=method, steps=STEPS, seed=seed, audit=0)
    answers = result.solution, last_snapshot(result)
    return [exact_gains(result.game, result.population, each).sum() for each in answers]


def row(game):
    league, scheduled = (
        np.array([regrets(game, method, seed) for seed in SEEDS]).T
        for method in (League(), League(most_heat=1))
    )
    columns = league[0], scheduled[0], league[1], scheduled[1]
    return [f"`{game}`", *(f"{x.mean():.3f} ({x.min():.3f} to {x.max():.3f})" for x in columns)]


def main(starts):
    games = [game for game in GAMES if not starts or game.startswith(tuple(starts))]
    header = ["game", "the league", "temperature by schedule", "last snapshot", "both"]
    print_table(f"Exact regret after {STEPS:,} steps", header, map(row, games))


if __name__ == "__main__":
    main(sys.argv[1:])
