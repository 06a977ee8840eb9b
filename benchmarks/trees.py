"""Solving game trees, against OpenSpiel's C++ CFR+ and to the same regret. About two minutes.

Times are CPU seconds, except where a row compares threads.
"""

import json
import resource
import sys
import time
from functools import partial

import pyspiel

from benchmarks.harness import (
    best_time,
    duration,
    empty_cache,
    print_table,
    speed_row,
    whole_process,
)

PEER_ITERATIONS = {"leduc_poker": (100, 1000), "liars_dice": (100,)}
THREE_PLAYERS = "leduc_poker(players=3)"
VARIANTS = ("hybrid", "discounted", "predictive", "plus")
SMALL_GAMES = (
    "kuhn_poker",
    "leduc_poker",
    "liars_dice",
    "goofspiel(num_cards=5,imp_info=true,points_order=descending)",
    "sheriff(num_rounds=3,max_items=2)",
    "blotto(coins=8,fields=3)",
    "kuhn_poker(players=4)",
)


def cfr_plus(name, iterations):
    """Prints the time of OpenSpiel's iterations, the regret reached, and the time to compute it."""
    game = pyspiel.load_game(name)
    solver = pyspiel.CFRPlusSolver(game)
    began = time.process_time()
    for _ in range(int(iterations)):
        solver.evaluate_and_update_policy()
    solved = time.process_time()
    regret = pyspiel.nash_conv(game, solver.average_policy())
    print(json.dumps([solved - began, regret, time.process_time() - solved]))


def cpu_time(job, repeats=5):
    timings = []
    for _ in range(repeats):
        began = time.process_time()
        job()
        timings.append(time.process_time() - began)
    return min(timings)


def process(*arguments, **environment):
    """The CPU time and the output of a Python process."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    output = whole_process([sys.executable, "-m", *map(str, arguments)], **environment).output
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, json.loads(output)


def command(name, tolerance, cache):
    options = ("--tolerance", tolerance, "--json")
    return process("sparring", "solve", name, *options, SPARRING_CACHE=cache)[0]


def peer_rows():
    import sparring

    for name, counts in PEER_ITERATIONS.items():
        game = sparring.solve(name, tolerance=1).game
        for iterations in counts:
            whole, (loop, regret, check) = process("benchmarks.trees", name, iterations)
            job = f"`{name}` to a regret of {regret:.2g}"
            ours = cpu_time(partial(sparring.solve, game, tolerance=regret))
            yield speed_row(f"{job}, with the tree compiled", loop, ours)
            with empty_cache() as cache:
                cold = command(name, regret, cache)
            yield speed_row("whole process, cold cache", whole - check, cold)


def large_rows():
    import sparring

    with empty_cache() as cache:
        for state in ("cold", "warm"):
            yield f"whole process, {state} cache", duration(command(THREE_PLAYERS, 0.01, cache))
    tree = sparring.solve(THREE_PLAYERS, tolerance=100).game.tree
    for threads in (1, 2):
        seconds = best_time(partial(sparring.CFR().solve, tree, 0.01, threads))
        yield f"CFR alone, wall time on {threads} of the cores", duration(seconds)


def variant_rows():
    import sparring

    for name in SMALL_GAMES:
        yield f"`{name}`", *(sparring.solve(name, sparring.CFR(v)).steps for v in VARIANTS)


def main():
    print_table("Solving a tree", ("job", "OpenSpiel's CFR+", "Sparring", "ratio"), peer_rows())
    print_table("Three-player Leduc to a regret of 0.01", ("job", "time"), large_rows())
    print_table("Iterations to the default tolerance", ("game", *VARIANTS), variant_rows())


if __name__ == "__main__":
    cfr_plus(*sys.argv[1:]) if sys.argv[1:] else main()
