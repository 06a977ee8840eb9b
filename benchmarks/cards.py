"""Card games: what the audit finds in two of them, and what a search by playouts adds.

`python -m benchmarks.cards [PART...]` takes `flop`, `duel`, `love_letter`, `gin_rummy` or `hanabi`.
Runs are kept in `runs/cards` and not repeated.
"""

import sys
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import sparring
from benchmarks.harness import print_table
from sparring.api.searching import searching
from sparring.evaluation.matches import Match, play_match
from sparring.evaluation.opponents import opponent_of
from sparring.evaluation.policies import Answer

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support import flop as judge
from support.love_letter import LoveLetter, heuristic

FOLDER = Path("runs/cards")
BOT = "simple_gin_rummy"


def trained(name, game, **options):
    if (FOLDER / name).exists():
        return sparring.read_run(FOLDER / name, game=None if isinstance(game, str) else game)
    return sparring.run(game, audit=0, out=FOLDER / name, **options)


def flop():
    result = trained("flop", judge.GAME)
    truth, error = judge.regret_of_run(FOLDER / "flop")
    began = time.process_time()
    found = sparring.evaluate(result, steps=result.steps // 5, seed=1)
    seconds, (low, high) = time.process_time() - began, 10 * np.array(found.regret_interval)
    row = [f"{truth:.0f} ± {error:.0f}", f"{10 * found.regret:.0f} ({low:.0f} to {high:.0f})"]
    header = ["true regret", "the audit's", "its CPU time"]
    print_table("Flop Hold'em, in thousandths of a big blind", header, [[*row, f"{seconds:.0f} s"]])


def duel():
    result = trained("duel", LoveLetter, steps=5 * 10**6, seed=7)
    began, found = time.process_time(), sparring.evaluate(result, steps=2 * 10**6, seed=1)
    audit = "{:.3f} ({:.3f} to {:.3f})".format(found.regret, *found.regret_interval)
    row = [audit, found.assessment.exploiters[0], f"{time.process_time() - began:.0f} s"]
    print_table("Love Letter for two", ["the audit's regret", "found by", "its CPU time"], [row])


def compared(title, simulations, games, payoff):
    """`payoff(simulations, games)` gives a mean and its interval. A search plays fewer games."""
    rows = []
    for effort, count in ((None, 5 * games), (simulations, games)):
        began, (mean, interval) = time.process_time(), payoff(effort, count)
        seconds = (time.process_time() - began) / count
        found = "{:.3f} ({:.3f} to {:.3f})".format(mean, *interval)
        rows.append([str(effort or 0), str(count), found, f"{seconds:.3f} s"])
    print_table(title, ["simulations", "games", "payoff", "CPU time a game"], rows)


def in_a_match(result, opponent, simulations, games):
    answer = Answer(result.game, result.population, result.solution).on_support()
    if simulations:
        answer = replace(answer, population=searching(answer, "the game", simulations))
    match = play_match(Match(answer, opponent_of(result.game, opponent), games))
    return match.payoff, match.interval


def love_letter():
    result = trained("love_letter", partial(LoveLetter, 4), steps=10**6)
    compared("Against three heuristics", 32, 800, partial(in_a_match, result, heuristic))


def gin_rummy():
    result = trained("gin_rummy", "gin_rummy", start=BOT, steps=300_000)
    compared("Against OpenSpiel's bot", 8, 10, partial(in_a_match, result, BOT))


def hanabi():
    result = trained("hanabi", "hanabi", steps=500_000)
    answer = Answer(result.game, result.population, result.solution).on_support()

    def score(simulations, games):
        """Only the first seat searches, as a search expects the answer in the others."""
        own, other = answer.population
        own = searching(answer, "hanabi", simulations)[0] if simulations else own
        profiles = answer.target.sample(np.random.default_rng(0), games)
        points = answer.game.simulate([own, other], profiles, 0)[:, 0]
        margin = 2 * points.std(ddof=1) / games**0.5
        return points.mean(), (points.mean() - margin, points.mean() + margin)

    compared("Hanabi", 16, 10, score)


if __name__ == "__main__":
    for part in (flop, duel, love_letter, gin_rummy, hanabi):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
