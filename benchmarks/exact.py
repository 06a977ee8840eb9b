"""Exact PSRO against OpenSpiel, and how a long run grows. About four minutes."""

import json
import sys
import tempfile
import time
from functools import partial

import numpy as np

import sparring
from benchmarks.harness import (
    best_time,
    duration,
    empty_cache,
    print_table,
    speed_row,
    whole_process,
)


def psro_v2(iterations):
    """OpenSpiel's example, less its printing and its regret. Prints the loop's time."""
    import pyspiel
    from open_spiel.python import policy
    from open_spiel.python.algorithms.psro_v2 import best_response_oracle, psro_v2

    game = pyspiel.load_game("leduc_poker")
    uniform = policy.TabularPolicy(game)
    solver = psro_v2.PSROSolver(
        game,
        best_response_oracle.BestResponseOracle(game=game, policy=uniform),
        initial_policies=[uniform.__copy__(), uniform.__copy__()],
        training_strategy_selector="probabilistic",
        sims_per_entry=1000,
        meta_strategy_method="nash",
        sample_from_marginals=True,
    )
    began = time.perf_counter()
    for _ in range(iterations):
        solver.iteration()
    print(time.perf_counter() - began)


def command(*arguments, **environment):
    with tempfile.TemporaryDirectory() as folder:
        line = [sys.executable, "-m", "sparring", "run", *arguments, "--out", folder, "--json"]
        return whole_process(line, **environment)


def leduc_rows():
    peer = whole_process([sys.executable, "-m", "benchmarks.exact", "psro_v2"])
    runs = [command("leduc_poker", "--solver=nash", "--iterations=20") for _ in range(4)]
    ours = min(run.processor_seconds for run in runs[1:])
    yield speed_row("Leduc, 20 iterations of `nash`: whole process", peer.processor_seconds, ours)
    loop = min(sparring.run("leduc_poker", "nash", iterations=20).seconds for _ in range(4))
    yield speed_row("the loop alone", float(peer.output.split()[-1]), loop)


def step_rows():
    from open_spiel.python.algorithms import projected_replicator_dynamics as module

    for size in (30, 100):
        game = sparring.PayoffTable(np.random.default_rng(0).normal(size=(2, size, size)))
        tables = list(game.payoffs)
        peer = best_time(partial(module.projected_replicator_dynamics, tables, prd_iterations=5000))
        ours = best_time(partial(sparring.PRD(steps=5000), game), repeats=20)
        yield speed_row(f"one replicator step, {size} × {size}", peer / 5000, ours / 5000)


def regret_row():
    import pyspiel

    from sparring.core.protocols import FullGame
    from sparring.games.tree.game import TreeGame
    from sparring.games.tree.policy import policy_tables

    game, rng = TreeGame(pyspiel.load_game("leduc_poker")), np.random.default_rng(0)
    plans = [game.realise(i, rng.random(size)) for i, size in enumerate(game.tree.sequence_counts)]
    tables = [policy_tables(game, i, plan[None])[0] for i, plan in enumerate(plans)]
    rows = {state: list(row.items()) for table in tables for state, row in table.items()}
    theirs = partial(pyspiel.nash_conv, game.spiel, pyspiel.TabularPolicy(rows))
    target = sparring.Target((np.ones(1), np.ones(1)))

    def ours():  # copies, so that nothing of the policy is remembered between calls
        return FullGame(game, [[plan.copy()] for plan in plans]).regret(target)

    assert abs(ours() - theirs()) < 1e-9
    return speed_row("regret of a Leduc policy", best_time(theirs, 5), best_time(ours, 200))


def three_player_rows():
    with empty_cache() as cache:
        for state in ("not cached", "cached"):
            run = command("leduc_poker(players=3)", "--iterations=40", SPARRING_CACHE=cache)
            regret = json.loads(run.output)["regret"]
            yield state, duration(run.seconds), f"{run.peak_megabytes:,.0f} MB", f"{regret:.3g}"


def growth_rows():
    for iterations in (100, 300, 1000):
        run = command("liars_dice", "--solver=uniform", f"--iterations={iterations}")
        result = json.loads(run.output)
        times = [line["seconds"] for line in result["history"]]
        each = float(np.median(np.diff(times[-21:])))
        profiles, memory = f"{result['profiles_total']:,}", f"{run.peak_megabytes:,.0f} MB"
        yield iterations, profiles, duration(each), duration(run.seconds), memory


def long_run_rows():
    command("leduc_poker", "--iterations=150")  # compiles every kernel on the way
    first = None
    for iterations in (100, 200, 300):
        run = command("leduc_poker", f"--iterations={iterations}")
        result = json.loads(run.output)
        times = np.array([run.seconds, result["history"][-1]["seconds"]])
        first = times if first is None else first
        cells = (
            f"{duration(own)} ({own / base:.1f}×)" for own, base in zip(times, first, strict=True)
        )
        yield iterations, result["history"][-1]["iteration"], f"{result['regret']:.2g}", *cells


def main():
    def against_openspiel():
        yield from leduc_rows()
        yield from step_rows()
        yield regret_row()

    print_table("Exact PSRO", ["job", "OpenSpiel", "Sparring", "ratio"], against_openspiel())
    header = ["iterations asked for", "taken", "regret", "whole process", "the loop alone"]
    print_table("Long runs: Leduc with the defaults", header, long_run_rows())
    header = ["tree", "time", "peak memory", "regret"]
    print_table("Three-player Leduc, 40 iterations", header, three_player_rows())
    header = ["iterations", "profiles", "one iteration at the end", "whole run", "peak memory"]
    print_table("Growth: liar's dice with `uniform`", header, growth_rows())


if __name__ == "__main__":
    psro_v2(20) if sys.argv[1:] == ["psro_v2"] else main()
