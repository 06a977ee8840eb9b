"""Families of strategies, beside a grid of 20 and a cross-entropy oracle at the same budget.

Give games by name to run only those, as in `python -m benchmarks.families Cournot Hotelling`.
"""

import argparse
import itertools
import time

import numpy as np

import sparring
from benchmarks.harness import print_table
from benchmarks.simulated import tuned

GAMES = {
    "Cournot": (tuned.Cournot(20), 2_500),
    "FirstPrice": (tuned.Auction(5), 100_000),
    "AllPay": (tuned.Auction(3, all_pay=True), 100_000),
    "Sales": (tuned.Sales(4), 100_000),
    "DoubleAuction": (tuned.DoubleAuction(), 10_000),
    "Contests": (tuned.Contests(20), 10_000),
    "Hotelling": (tuned.Hotelling(), 10_000),
}
GRIDS = {1: [20], 2: [5, 4]}
ITERATIONS, GENERATIONS, CANDIDATES, ELITE = 8, 5, 20, 5


def families(game, budget, seed):
    return tuned.mixtures_of(sparring.search(game.game, game.simulate, budget=budget, seed=seed))


def among(game, strategies, budget, seed):
    """The equilibrium that `search` finds among these rows of numbers, for each role."""
    names = {
        role: list(dict.fromkeys("bid" + "".join(f"_{x:.4f}" for x in row) for row in rows))
        for role, rows in zip(game.roles, strategies, strict=True)
    }
    listed = game.game | {"strategies": names}
    return tuned.mixtures_of(sparring.search(listed, game.simulate, budget=budget, seed=seed))


def grid(game, budget, seed):
    """With more than two numbers, all of them rise together."""
    points = np.linspace(*game.bounds.T, 20)
    if sizes := GRIDS.get(len(game.bounds)):
        lines = [np.linspace(*ends, size) for ends, size in zip(game.bounds, sizes, strict=True)]
        points = list(itertools.product(*lines))
    return among(game, [points] * len(game.roles), budget, seed)


def cross_entropy(game, budget, seed):
    """PSRO. Half of the budget finds the responses, and half solves the game among them."""
    rng, share = np.random.default_rng(seed), budget // (2 * ITERATIONS)
    target = [(game.bounds.mean(1)[None], [1.0])] * len(game.roles)
    repeats = max(share // (len(game.roles) * GENERATIONS * CANDIDATES), 1)
    for _ in range(ITERATIONS):
        strategies = [
            [*own, response(game, target, role, repeats, rng)]
            for role, (own, _) in enumerate(target)
        ]
        target = among(game, strategies, share, seed)
    return target


def response(game, target, role, repeats, rng):
    sizes, (low, high) = list(game.roles.values()), game.bounds.T
    seat, mean, deviation = sum(sizes[:role]), (low + high) / 2, (high - low) / 3
    for _ in range(GENERATIONS):
        candidates = np.clip(rng.normal(mean, deviation, (CANDIDATES, len(low))), low, high)
        numbers = np.hstack(
            [
                own[rng.choice(len(own), (CANDIDATES * repeats, size), p=weights)]
                for (own, weights), size in zip(target, sizes, strict=True)
            ]
        )
        numbers[:, seat] = candidates.repeat(repeats, axis=0)
        payoffs = game.play(numbers, rng)[:, seat].reshape(CANDIDATES, repeats).mean(1)
        elite = candidates[payoffs.argsort()[-ELITE:]]
        mean, deviation = elite.mean(0), elite.std(0)
    return mean


METHODS = {"families": families, "grid": grid, "cross-entropy": cross_entropy}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("games", nargs="*", default=GAMES)
    parser.add_argument("--methods", nargs="+", default=METHODS, choices=METHODS)
    parser.add_argument("--seeds", nargs="+", type=int, default=range(5))
    options = parser.parse_args()
    for name in options.games:
        (game, budget), rows = GAMES[name], []
        for method in options.methods:
            began = time.process_time()
            answers = [METHODS[method](game, budget, seed) for seed in options.seeds]
            each = (time.process_time() - began) / budget / len(answers)
            left = [100 * game.regret_left(*answer) for answer in answers]
            by_seed = ", ".join(f"{share:.3g}" for share in left)
            rows.append([method, f"{np.mean(left):.3g}%", by_seed, f"{1000 * each:.2f} ms"])
        header = ["method", "regret left", "by seed", "CPU a simulation, the game's included"]
        print_table(f"{name}, {budget:,} simulations", header, rows)


if __name__ == "__main__":
    main()
