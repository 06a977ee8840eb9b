"""The equilibrium solvers against OpenSpiel, Nashpy, HiGHS and Clarabel. About two minutes.

Times are CPU times on one thread, with kernels compiled beforehand. The attack-graph
game is read from the folder that SPARRING_TEST_DATA names, and left out without it.
"""

import os
import signal
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import filterfalse, islice
from pathlib import Path
from statistics import median

import clarabel
import nashpy
import numpy as np
from open_spiel.python.algorithms import jpsro
from open_spiel.python.egt import alpharank
from scipy import sparse
from scipy.optimize import linprog
from threadpoolctl import threadpool_limits

import sparring
from benchmarks.harness import duration, print_table, speed_row
from sparring.api.catalog.names import SOLVERS
from sparring.formats.read import read_game

PATIENCE = 2.0  # seconds for one game: Nashpy's pivoting can cycle
PROGRAM_SHAPES = [(10, 10), (30, 30), (70, 70), (20, 20, 20)]


def timed(job: Callable, *arguments: object) -> tuple[float, object]:
    began = time.thread_time()
    answer = job(*arguments)
    return time.thread_time() - began, answer


def random_games(count: int, *shape: int, zero_sum: bool = False) -> list[np.ndarray]:
    games = [np.random.default_rng(seed).random((len(shape), *shape)) for seed in range(count)]
    return [game - game.mean(axis=0) if zero_sum else game for game in games]


def has_pure_equilibrium(payoffs: np.ndarray) -> bool:
    best = [table == table.max(axis=i, keepdims=True) for i, table in enumerate(payoffs)]
    return bool(np.all(best, axis=0).any())


def regret(payoffs: np.ndarray, mixtures: list[np.ndarray] | None) -> float:
    """As a share of the payoff range, and infinite for what is not a profile."""
    if mixtures is None or tuple(map(len, mixtures)) != payoffs.shape[1:]:
        return np.inf
    if not all(own.min() >= -1e-12 and abs(own.sum() - 1) < 1e-9 for own in mixtures):
        return np.inf
    total = 0.0
    for player, table in enumerate(payoffs):
        earned = np.moveaxis(table, player, 0)
        for other in reversed([own for i, own in enumerate(mixtures) if i != player]):
            earned = earned @ other
        total += max(earned.max() - earned @ mixtures[player], 0.0)
    return total / np.ptp(payoffs)


def our_nash(payoffs: np.ndarray) -> list[np.ndarray]:
    return list(sparring.solve(payoffs, "nash").mixtures)


def nashpy_nash(payoffs: np.ndarray) -> list[np.ndarray] | None:
    def give_up(*_: object) -> None:
        raise TimeoutError

    signal.signal(signal.SIGPROF, give_up)
    signal.setitimer(signal.ITIMER_PROF, PATIENCE)
    try:
        return list(nashpy.Game(*payoffs).lemke_howson(initial_dropped_label=0))
    except (TimeoutError, ValueError, IndexError):
        return None
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def their_mgcce(payoffs: np.ndarray) -> np.ndarray:
    return jpsro.FLAG_TO_FUNC["mgcce"](payoffs, [np.ones(size) for size in payoffs.shape[1:]])[0]


def their_alpharank(payoffs: np.ndarray) -> np.ndarray:
    return alpharank.compute(list(payoffs), alpha=10)[2]


def joint_rows() -> Iterator[list[str]]:
    """General-sum games only: on a zero-sum one OpenSpiel's mgcce can run for many minutes."""
    games = random_games(5, 30, 30)
    for spec, peer in ("mgcce", their_mgcce), ("alpharank(alpha=10)", their_alpharank):
        sparring.solve(games[0], spec)
        their_seconds, joints = zip(*(timed(peer, game) for game in games), strict=True)
        seconds, results = zip(*(timed(sparring.solve, game, spec) for game in games), strict=True)
        pairs = zip(joints, results, strict=True)
        gap = max(np.abs(joint.ravel() - result.joint.ravel()).max() for joint, result in pairs)
        yield [*speed_row(f"`{spec}`", median(their_seconds), median(seconds)), f"{gap:.0e}"]


def bimatrix_rows() -> Iterator[list[str]]:
    games = random_games(20, 100, 100)
    mixed = np.array([not has_pure_equilibrium(game) for game in games])
    our_nash(games[mixed.argmax()])
    seconds, correct = np.zeros((2, 2, len(games)))
    for side, solver in enumerate((nashpy_nash, our_nash)):
        for index, game in enumerate(games):
            seconds[side, index], mixtures = timed(solver, game)
            correct[side, index] = regret(game, mixtures) < 1e-6
    # Where Nashpy is stopped, the ratio reflects the patience, so its successes stand apart.
    groups = {"all": mixed | True, "no pure equilibrium": mixed, "Nashpy correct": correct[0] > 0}
    for name, kept in groups.items():
        shares = [f"{side[kept].sum():.0f} of {kept.sum()}" for side in correct]
        for average in (np.mean, np.median):
            job = f"{name}, {average.__name__}"
            yield [*speed_row(job, *average(seconds[:, kept], axis=1)), *shares]


def nash_rows() -> Iterator[list[str]]:
    cubes = random_games(30, 20, 20, 20)
    families = {
        "20 × 20 × 20": cubes,
        "20 × 20 × 20, no pure equilibrium": [g for g in cubes if not has_pure_equilibrium(g)],
        "20 × 20 × 20, zero-sum": random_games(10, 20, 20, 20, zero_sum=True),
        "1,000 × 1,000, zero-sum": random_games(1, 1000, 1000, zero_sum=True),
    }
    if folder := os.environ.get("SPARRING_TEST_DATA"):
        path = Path(folder, "populations", "combined_att_graph.pkl")
        families["attack graph, 125 × 125"] = [read_game([path]).game.payoffs]
    our_nash(families["20 × 20 × 20, zero-sum"][0])
    for name, games in families.items():
        seconds, answers = zip(*(timed(our_nash, game) for game in games), strict=True)
        worst = max(map(regret, games, answers))
        yield [name, len(games), duration(median(seconds)), duration(max(seconds)), f"{worst:.0e}"]


def large_rows() -> Iterator[list[str]]:
    """Gaussian games that have no pure equilibrium."""

    def bimatrix(correlation: float, rng: np.random.Generator) -> np.ndarray:
        row, noise = rng.normal(size=(2, 1000, 1000))
        return np.array([row, correlation * row + np.sqrt(1 - correlation**2) * noise])

    families = {
        "100 × 100 × 100": (10, lambda rng: rng.normal(size=(3, 100, 100, 100))),
        "1,000 × 1,000": (10, partial(bimatrix, 0.0)),
        "1,000 × 1,000, correlated at −0.8": (1, partial(bimatrix, -0.8)),
    }
    our_nash(random_games(1, 8, 8, zero_sum=True)[0] * [[[1]], [[2]]])
    for name, (count, draw) in families.items():
        games = (draw(np.random.default_rng(seed)) for seed in range(100, 1000))
        seconds, regrets = [], []
        for game in islice(filterfalse(has_pure_equilibrium, games), count):
            spent, mixtures = timed(our_nash, game)
            seconds.append(spent)
            regrets.append(regret(game, mixtures))
        yield [
            name,
            count,
            duration(median(seconds)),
            duration(max(seconds)),
            f"{max(regrets):.0e}",
        ]


def print_large() -> None:
    header = ["game", "games", "median", "longest", "largest regret, over the payoff range"]
    print_table("`nash` on large games with no pure equilibrium", header, large_rows())


def by_highs(cost: np.ndarray, bounds: np.ndarray, method: str) -> np.ndarray:
    """The cheapest distribution x with bounds @ x <= 0."""
    zeros, ones = np.zeros(len(bounds)), np.ones((1, len(cost)))
    return linprog(cost, bounds, zeros, ones, [1], method=method).x


def by_clarabel(cost: np.ndarray, bounds: np.ndarray, curvature: float = 0.0) -> np.ndarray:
    """The same, with curvature * |x|² / 2 added to the cost."""
    identity = sparse.identity(len(cost), format="csc")
    rows = sparse.vstack([np.ones((1, len(cost))), sparse.csc_matrix(bounds), -identity], "csc")
    cones = [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(rows.shape[0] - 1)]
    settings, limits = clarabel.DefaultSettings(), np.eye(1, rows.shape[0])[0]
    settings.verbose, settings.max_threads = False, 1
    solver = clarabel.DefaultSolver(curvature * identity, cost, rows, limits, cones, settings)
    return np.array(solver.solve().x)


def program(solver: str, payoffs: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """A solver's problem, as the arguments of `by_clarabel`."""
    if solver == "nash":  # the last entry, over the sum of the others, is the value
        matrix = payoffs[0] - payoffs[0].min()
        return -np.eye(len(matrix) + 1)[-1], np.c_[-matrix.T, np.ones(matrix.shape[1])], 0.0
    gains = [
        (table.take([strategy], player) - table).ravel()
        for player, table in enumerate(payoffs)
        for strategy in range(table.shape[player])
    ]
    cost = -payoffs.sum(axis=0).ravel() * (solver == "mwcce")
    return cost, np.array(gains), len(cost) * (solver == "mgcce")


def program_rows() -> Iterator[list[str]]:
    """Sparring is timed from the table, and each peer from the program's finished matrix."""
    jobs = [("nash", (size, size)) for size in (10, 100, 300, 700)]
    jobs += [(name, shape) for name in ("mwcce", "mgcce") for shape in PROGRAM_SHAPES]
    for name, shape in jobs:
        [payoffs] = random_games(1, *shape, zero_sum=name == "nash")
        cost, bounds, curvature = program(name, payoffs)
        table, solver = sparring.PayoffTable(payoffs), SOLVERS.resolve(name)
        ours, solution = min((timed(solver, table) for _ in range(3)), key=lambda pair: pair[0])
        if name == "nash":
            value = (solution.mixtures[0] @ (payoffs[0] - payoffs[0].min())).min()
            x = np.append(solution.mixtures[0], value) / (1 + value)
        else:
            x = solution.joint.ravel()
        methods = () if curvature else ("highs-ds", "highs-ipm")  # SciPy's takes no quadratic
        highs = [timed(by_highs, cost, bounds, method)[0] for method in methods]
        seconds, theirs = timed(by_clarabel, cost, bounds, curvature)
        gap = np.ptp([cost @ each + curvature * each @ each / 2 for each in (x, theirs)])
        job = f"`{name}`, {' × '.join(map(str, shape))}"
        peers = [duration(min(highs)) if highs else "", duration(seconds)]
        yield [job, *peers, *speed_row("", min([*highs, seconds]), ours)[2:], f"{gap:.0e}"]


def print_programs() -> None:
    header = ["job", "HiGHS", "Clarabel", "Sparring", "ratio to the faster", "objectives differ by"]
    print_table("Linear and quadratic programs of random games", header, program_rows())


def main() -> None:
    warnings.simplefilter("ignore")  # the peers warn of overflow and of inexact answers
    with threadpool_limits(1):
        print_table(
            "Joint solvers on random 30 × 30 general-sum games, median of 5",
            ["solver", "OpenSpiel", "Sparring", "ratio", "largest difference in a probability"],
            joint_rows(),
        )
        print_table(
            f"`nash` on random 100 × 100 general-sum games (Nashpy stopped at {PATIENCE:g} s)",
            ["games", "Nashpy", "Sparring", "ratio", "Nashpy correct", "Sparring correct"],
            bimatrix_rows(),
        )
        print_table(
            "`nash` on larger games",
            ["game", "games", "median", "longest", "largest regret, over the payoff range"],
            nash_rows(),
        )
        print_large()
        print_programs()


if __name__ == "__main__":
    main()
