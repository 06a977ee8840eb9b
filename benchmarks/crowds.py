"""`search` with many players: true regret, coverage, a peer, and what each part contributes."""

import math
import time
from contextlib import nullcontext
from pathlib import Path
from unittest import mock

import numpy as np

import sparring
from benchmarks.harness import print_table
from benchmarks.simulated.listed import (
    BankRun,
    Duel,
    Entry,
    FirstPrice,
    Lottery,
    LowestUnique,
    Patrols,
    Roads,
    Waves,
)
from sparring.core.counts import count_divisions, divisions
from sparring.core.layout import Layout
from sparring.core.roles import RoleSymmetricGame
from sparring.methods.search import approach
from sparring.methods.search.explore import Exploration
from sparring.studies.pages.lines import Curve, Lines

SEEDS, TRIALS = range(5), range(200, 240)  # the constants were chosen on seeds 10 to 129
GAMES = {
    "Roads(100, 12)": (lambda seed: Roads(100, 12, seed), 2500),
    "Waves(100, 10)": (lambda seed: Waves(100, 10, seed), 2500),
    "Roads(1000, 30)": (lambda seed: Roads(1000, 30, seed), 25_000),
    "LowestUnique(30, 15)": (lambda seed: LowestUnique(30, 15), 25_000),
    "Waves(12, 10)": (lambda seed: Waves(12, 10, seed), 25_000),
    "Entry(60, 6)": (lambda seed: Entry(60, 6, seed), 2500),
    "Patrols(40, 20, 6)": (lambda seed: Patrols(40, 20, 6, seed), 2500),
    "BankRun(50)": (lambda seed: BankRun(50), 2500),
    "FirstPrice(50)": (lambda seed: FirstPrice(50), 2500),
    "Lottery(30)": (lambda seed: Lottery(30), 2500),
    "Duel(12)": (lambda seed: Duel(12, seed), 2500),
}
COVERAGE_BUDGET = 1500
PLOT = Path(__file__).parents[1] / "docs" / "images" / "crowds.png"


def flat(equilibrium):
    return np.array([chance for own in equilibrium.mixtures.values() for chance in own.values()])


def searched(game, budget, seed):
    """The result, and Sparring's own seconds for each simulation."""
    simulating = 0.0

    def timed(assignment, rng):
        nonlocal simulating
        began = time.process_time()
        reply = game.simulate(assignment, rng)
        simulating += time.process_time() - began
        return reply

    began = time.process_time()
    result = sparring.search(game.game, timed, budget=budget, seed=seed)
    return result, (time.process_time() - began - simulating) / result.simulations


def by_reduction(game, budget, seed):
    """Deviation-preserving reduction (Wiedenbeck and Wellman, 2012), to as many players as fit."""
    strategies, rng = len(game.names), np.random.default_rng(seed)
    fitting = (n for n in range(2, 11) if strategies * count_divisions(n - 1, strategies) <= budget)
    players = max(fitting)
    profiles = divisions(players, strategies)
    cells, payoffs = np.argwhere(profiles), np.zeros(profiles.shape)
    for row, column in cells:
        own = np.eye(strategies, dtype=int)[column]
        ends = np.cumsum(profiles[row] - own) * (game.players - 1) / (players - 1)
        counts = own + np.diff(np.rint(ends).astype(int), prepend=0)
        samples = [game.mean_payoffs(counts, rng)[column] for _ in range(budget // len(cells))]
        payoffs[row, column] = np.mean(samples)
    layout = Layout(("all",), (players,), (tuple(game.names),))
    return sparring.Nash()(RoleSymmetricGame(layout, profiles, payoffs)).mixtures[0]


def by_whole_table(game, budget, seed):
    """An equilibrium of a duel's means, with the same number of samples for every profile."""
    error = (budget // game.table.size) ** -0.5
    means = np.random.default_rng(seed + 1000).normal([game.table, -game.table], error)
    return np.concatenate(sparring.solve(means).mixtures)


def by_run(game, seed):
    """PSRO on the loop of runs, whose oracle goes down the list: the mixture, and its costs."""
    strategies, simulating = len(game.names), []

    def play(*seats, rng):
        began = time.process_time()
        payoffs = game.mean_payoffs(np.bincount(seats, minlength=strategies), rng)[list(seats)]
        simulating.append(time.process_time() - began)
        return payoffs

    def next_listed(request):
        return min(len(request.population[0]), strategies - 1)

    simulator = sparring.Simulator(play, [0] * game.players, gain_episodes=2)
    options = {"symmetric": True, "iterations": strategies + 2, "samples": 1, "audit": 0}
    began = time.process_time()
    result = sparring.run(simulator, "rrd", next_listed, seed=seed, **options)
    seconds = (time.process_time() - began - sum(simulating)) / len(simulating)
    mixture = np.bincount(result.population[0], result.mixtures[0], strategies)
    return mixture, len(simulating), seconds


def loop_rows():
    for players in (100, 1000):
        rows = []
        for seed in SEEDS:
            game = Roads(players, 12, seed)
            mixture, budget, looping = by_run(game, seed)
            result, searching = searched(game, budget, seed)
            lefts = map(game.regret_left, (mixture, flat(result)))
            rows.append([budget, *lefts, 1000 * looping, 1000 * searching])
        budget, *lefts, looping, searching = np.mean(rows, axis=0)
        yield [
            f"Roads({players}, 12)",
            f"{budget:,.0f}",
            *(f"{left:.2%}" for left in lefts),
            f"{looping:.2f} ms; {searching:.2f} ms",
        ]


def regret_rows():
    searched(Roads(), 300, 0)  # which pays for the imports
    for name, (make, budget) in GAMES.items():
        games = [make(seed) for seed in SEEDS]
        results, seconds = zip(*map(searched, games, [budget] * len(games), SEEDS), strict=True)
        left = [game.regret_left(flat(each)) for game, each in zip(games, results, strict=True)]
        peer = ""
        if isinstance(games[0], Duel) or len(games[0].game["players"]) == 1:
            by_peer = by_whole_table if isinstance(games[0], Duel) else by_reduction
            peers = [game.regret_left(by_peer(game, budget, s)) for s, game in enumerate(games)]
            peer = f"{np.mean(peers):.1%}"
        yield [
            name,
            f"{budget:,}",
            f"{np.mean(left):.2%} ({min(left):.2%} to {max(left):.2%})",
            peer,
            f"{np.mean([len(each.equilibria) for each in results]):.1f}",
            f"{1000 * np.mean(seconds):.2f} ms",
        ]


def coverage_rows():
    for name, (make, _) in GAMES.items():
        covered, widths = [], []
        for seed in TRIALS:
            game = make(seed)
            result, _ = searched(game, COVERAGE_BUDGET, seed)
            uniform = game.regret(np.full(len(flat(result)), 1 / len(game.names)))
            low, high = result.regret_interval
            covered.append(low - 1e-9 <= game.regret(flat(result)) <= high + 1e-9)
            widths.append((high - low) / uniform)
        yield [name, f"{sum(covered)} of {len(covered)}", f"{np.median(widths):.1%}"]


def ablation_rows():
    variants = {
        "as it is": nullcontext(),
        "no temperature": mock.patch.object(approach, "TEMPERATURE", 0.01),
        "no subgames": mock.patch.object(Exploration, "_subgame_limit", return_value=0),
        "subgames of any size": mock.patch.object(
            Exploration, "_subgame_limit", return_value=10**6
        ),
    }
    for name, variant in variants.items():
        with variant:
            cells = []
            for make in (Roads, Waves):
                games = [make(seed=seed) for seed in range(140, 160)]
                left = [g.regret_left(flat(searched(g, 2500, s)[0])) for s, g in enumerate(games)]
                cells.append(
                    f"{np.mean(left):.2%} ± {np.std(left, ddof=1) / math.sqrt(len(left)):.2%}"
                )
        yield [name, *cells]


def plot():
    budgets, games = np.array([300, 1000, 3000, 10_000]), [Roads(seed=seed) for seed in SEEDS]
    solvers = {
        "search": lambda *job: flat(searched(*job)[0]),
        "deviation-preserving reduction": by_reduction,
    }
    curves = {}
    for name, solver in solvers.items():
        left = [[g.regret_left(solver(g, int(b), s)) for b in budgets] for s, g in enumerate(games)]
        curves[name] = Curve.over_seeds(budgets, 100 * np.array(left))
    title, y_label = "100 drivers choose among 12 routes", "true regret, % of uniform play's"
    PLOT.write_bytes(Lines("crowds", title, "", "simulations", y_label, curves).files["png"])


def main():
    header = ["game", "simulations", "search", "peer", "equilibria", "own time a simulation"]
    print_table("True regret, as a share of uniform play's", header, regret_rows())
    header = ["game", "simulations", "run", "search", "own time a simulation: run; search"]
    print_table("The same budget on the loop of runs", header, loop_rows())
    header = ["game", "covers", "median width"]
    print_table(f"The 95% interval on {COVERAGE_BUDGET:,} simulations", header, coverage_rows())
    header = ["variant", "Roads(100, 12)", "Waves(100, 10)"]
    print_table("What each part contributes, on 2,500 simulations", header, ablation_rows())
    plot()


if __name__ == "__main__":
    main()
