"""Starting from a bot, and learning with a partner: whole commands, under a budget of minutes.

`python -m benchmarks.teachers [GAME...] [--minutes M] [--workers N] [--seeds S...]`
"""

import argparse
import tempfile

import numpy as np

import sparring
from benchmarks.harness import print_table
from sparring.evaluation.exact import exact_gains

BOT = "simple_gin_rummy"


def gin_rummy(seed, **budget):
    with tempfile.TemporaryDirectory() as out:
        result = sparring.run("gin_rummy", start=BOT, against=BOT, seed=seed, out=out, **budget)
        [match] = sparring.evaluate(out, steps=0, against=BOT, games=6000).matches.values()
    return result, "{:.1f} a game ({:.1f} to {:.1f})".format(match.payoff, *match.interval)


def hanabi(seed, **budget):
    result = sparring.run("hanabi", seed=seed, **budget)
    profiles = result.solution.sample(np.random.default_rng(seed), 2000)
    return result, f"{result.game.simulate(result.population, profiles, seed).mean():.1f} points"


def always_raise(state):
    return max(state.legal_actions())


def leduc(seed, **_):
    """A poor bot as start and opponent, beside a plain run."""
    regrets = []
    for players in ({}, {"start": always_raise, "against": always_raise}):
        options = {"method": "league", "steps": 5 * 10**6, "seed": seed, "audit": 0}
        result = sparring.run("leduc_poker", **options, **players)
        regrets.append(exact_gains(result.game, result.population, result.solution).sum())
    return result, f"a regret of {regrets[1]:.3f}, and without the bot {regrets[0]:.3f}"


def show(line):
    strength = {name: round(mean, 1) for name, (mean, _) in line.strength.items()}
    print(
        f"{line.seconds:.0f} s, {line.steps:,} steps: {strength}", line.choice or line.diagnostics
    )


def main():
    trials = {each.__name__: each for each in (gin_rummy, hanabi, leduc)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("games", nargs="*", default=list(trials), help=", ".join(trials))
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    given = parser.parse_args()
    budget = {"minutes": given.minutes, "workers": given.workers, "audit": 0, "callback": show}
    for game in given.games:
        found = ((seed, *trials[game](seed, **budget)) for seed in given.seeds)
        rows = [(str(seed), f"{result.steps:,}", figure) for seed, result, figure in found]
        print_table(game, ("seed", "steps", "result"), rows)


if __name__ == "__main__":
    main()
