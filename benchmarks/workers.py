"""What workers gain, and the costs that limit them.

    python -m benchmarks.workers [PART...] [--release CHECKOUT]

Most parts take about a minute. Those that time two workers need two quiet cores. `phantom_ttt`
takes five minutes, and runs only beside a checkout of an earlier release.
"""

import argparse
import json
import sys
import tempfile
import time
from functools import partial
from itertools import count
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import psutil

import sparring
from benchmarks import sleepers
from benchmarks.harness import best_time, duration, print_table, whole_process
from sparring.runtime.workers.advice import Advisor, advising
from sparring.runtime.workers.start import start_workers

PLACES = {"two processes": {"workers": 2}, "Ray": {"ray": "local"}}
CPU_CLOCK = SimpleNamespace(perf_counter=time.process_time)
PETTINGZOO = "pettingzoo:mpe2.simple_push_v3"


def duopoly(first, second, rng, work=0):
    sum(step * step % 7 for step in range(work))
    price = 1 - first - second + rng.normal(scale=0.05)
    return price * first, price * second


def guess(request):
    return float(np.random.default_rng(request.seed).uniform(0, 0.6))


def crowding(assignment, rng):
    return {"all": {name: 1 / n + rng.normal() for name, n in assignment["all"].items()}}


def simulator_run(work=60_000, batch=10, **options):
    game = sparring.Simulator(
        lambda first, second, rng: duopoly(first, second, rng, work),
        [0.1, 0.1],
        batch=batch,
        gain_episodes=50,
    )
    return sparring.run(game, oracle=guess, iterations=8, samples=100, **options)


def command(*arguments, **environment):
    """The seconds of a whole `sparring run`, and what it prints."""
    with tempfile.TemporaryDirectory() as out:
        program = [sys.executable, "-m", "sparring", "run", *map(str, arguments)]
        finished = whole_process([*program, "--audit", "0", "--json", "--out", out], **environment)
    return finished.seconds, json.loads(finished.output)


def two_workers(game, steps):
    """Whole commands, and their rounds after the first, which has the start-up.

    One worker runs between two runs of two, as the machine's speed drifts.
    """
    command(game, "--steps", 2000)  # which compiles the kernels
    rates, gains = [], []
    for workers in (2, 1, 2):
        seconds, result = command(game, "--steps", steps, "--workers", workers)
        first, *_, last = history = result["history"]
        later = (last["steps"] - first["steps"]) / (last["seconds"] - first["seconds"])
        rates.append((result["steps"] / seconds, later))
        gains.append([line["gain"] for line in history])
    assert gains[0] == gains[1] == gains[2], "The results differ."
    both = zip(("whole", "later rounds"), rates[1], np.mean(rates[::2], axis=0), strict=True)
    rows = [(name, f"{one:,.0f}", f"{two:,.0f}", f"{two / one:.2f}×") for name, one, two in both]
    print_table(f"Steps a second in {game}", ("", "one worker", "two", "speed-up"), rows)


def phantom_ttt(release):
    job = partial(command, "phantom_ttt", "--steps", "10000000", "--seed", 1, "--workers", 2)
    old = {"PYTHONPATH": str(release / "src")}
    for environment in ({}, old):  # which compiles the kernels
        command("leduc_poker", "--method", "league", "--steps", 2000, **environment)
    theirs, ours = job(**old)[0], job()[0]
    row = duration(theirs), duration(ours), f"{ours / theirs:.2f}"
    print_table("phantom_ttt on two workers", ("release", "now", "share of its time"), [row])


def whole_run(game, **options):
    """The seconds of a run, from the checks of its game to its closing payoffs, and the run."""
    with tempfile.TemporaryDirectory() as out:
        began = time.perf_counter()
        result = sparring.run(game, out=out, **options)
        return time.perf_counter() - began, result


def sixteen_workers(form, steps=300_000, nap=0.002):
    """One worker would take a quarter of an hour, so its naps are counted and not slept."""
    naps = count()
    whole_run(form(lambda: None), steps=2000)  # which loads the kernels
    awake, alone = whole_run(form(lambda: next(naps)), steps=steps)
    one = awake + (next(naps) - 10_000) * nap  # a quick game is checked for so many more moves
    many, spread = whole_run(form(sleepers.sleeping(nap)), steps=steps, workers=16)
    assert (spread.steps, spread.regret) == (alone.steps, alone.regret), "The results differ."
    row = f"{steps:,}", duration(nap), duration(one), duration(many), f"{one / many:.1f}×"
    header = "steps", "a move", "one worker, at least", "16 workers", "speed-up"
    print_table(f"A game that sleeps, {form.__name__.replace('_', ' ')}", header, [row])


def widening(steps=300_000, nap=0.008):
    """The round of training alone, with the default shards and with one for each worker."""
    rows = []
    for options in ("", ", shards=64, batch=1024"):
        method = f"league(rounds=1, probing=0.001, playoff=0.001{options})"
        game = sleepers.as_environment(sleepers.sleeping(nap))
        short = steps if options else steps // 3
        line = sparring.run(game, method=method, steps=short, audit=0, workers=64).history[0]
        rate = line.steps / line.seconds
        rows.append((options[2:] or "the default", f"{rate:,.0f}", f"{rate * nap:.0f}×"))
    header = "options", "steps a second", "over the most that one worker could make"
    print_table(f"64 workers, at {duration(nap)} a move", header, rows)


class CostKeeper(Advisor):
    def __init__(self):
        self.costs = []

    def note(self, cost, slots, episodes, work):
        if episodes:
            self.costs.append(cost)


def step_costs(game, options=""):
    """The seconds of playing a step of self-play, and of learning from it."""
    method = f"league(rounds=1, probing=0.001, playoff=0.001{options})"
    with advising(keeper := CostKeeper()), patch("sparring.learning.trainer.time", CPU_CLOCK):
        steps = sparring.run(game, method=method, steps=40_000, audit=0).spending["learner"]
    playing = sum(cost.playing for cost in keeper.costs)
    learning = sum(cost.learning for cost in keeper.costs)
    return playing / steps, learning / steps / (1 - keeper.costs[0].playing / playing)


def limits():
    """The costs of self-play in one process. The first batch, which is not learned, is left out."""
    rows, games = [], {name: name for name in ("hanabi", "gin_rummy", PETTINGZOO)}
    for name, game in (games | {"Cards": sleepers.as_state(lambda: None)}).items():
        sparring.run(game, method="league", steps=2000, audit=0)  # which loads the kernels
        costs = *step_costs(game), step_costs(game, ", minibatch=1024")[1]
        rows.append((name, *map(duration, costs)))
    header = "game", "playing", "learning", "with minibatch=1024"
    print_table("CPU time of a step of self-play", header, rows)


def memory(steps=1_500_000):
    sizes = []

    def note(_):
        family = [driver := psutil.Process(), *driver.children(recursive=True)]
        first, *others = (process.memory_info().rss / 2**20 for process in family)
        sizes.append((f"{first:.0f} MB", f"{max(others):.0f} MB"))

    with tempfile.TemporaryDirectory() as out:
        sparring.run("hanabi", steps=steps, audit=0, workers=2, out=out, callback=note)
    rows = [(number, *row) for number, row in enumerate(sizes)]
    print_table("Memory in hanabi", ("after round", "driver", "largest worker"), rows)


def psro():
    jobs = {
        "DQN on connect_four": partial(
            sparring.run, "connect_four", oracle="dqn", iterations=4, samples=100, audit=0
        ),
        "CPU-bound simulator": partial(simulator_run, 20_000),
    }
    rows = []
    for name, job in jobs.items():
        one, *others = (best_time(partial(job, **at), 1) for at in ({}, *PLACES.values()))
        rows.append((name, duration(one), *(f"{one / seconds:.2f}×" for seconds in others)))
    print_table("PSRO, start-up included", ("job", "one worker", *PLACES), rows)


def driver_seconds(job):
    """The CPU time that the job costs this process, and its result."""
    began = time.process_time()
    result = job()
    return time.process_time() - began, result


def transport_rows(place):
    with start_workers(**PLACES[place]) as workers:

        def fetch(handles, times=1):
            for _ in range(times):
                list(workers.map(lambda own: len([one.get() for one in own]), [(handles,)]))

        population = [workers.share(np.zeros(10)) for _ in range(200)]
        yield f"{place}: starting", duration(best_time(lambda: fetch(population), 1))
        fetch(population, 20)
        seconds, _ = driver_seconds(lambda: fetch(population, 300))
        yield f"{place}: driver CPU a batch, with 200 strategies", duration(seconds / 300)
        large = np.ones(10**7 // 8)
        seconds = best_time(lambda: fetch([workers.share(large)]))
        yield f"{place}: sharing 10 MB with one worker", duration(seconds)


def cost_rows():
    for place in ("two processes", "Ray"):
        yield from transport_rows(place)
    market = {"players": {"all": 6}, "strategies": {"all": list("abcd")}}
    jobs = {
        "payoff task of run": lambda **options: simulator_run(0, 1, **options).episodes,
        "simulation of search": lambda **options: (
            sparring.search(market, crowding, samples=200, **options).simulations
        ),
    }
    for name, job in jobs.items():
        job()  # which loads the kernels
        with tempfile.TemporaryDirectory() as out:
            seconds, count = driver_seconds(lambda job=job: job(workers=2, out=out))
        yield f"driver CPU for each {name}, saving included", duration(seconds / count)
    with tempfile.TemporaryDirectory() as out:
        clock = []
        sparring.run("leduc_poker", out=out, callback=lambda _: clock.append(time.process_time()))
    yield "driver CPU an iteration: rrd, 100 strategies each", duration(np.diff(clock)[-10:].mean())


PARTS = {
    "hanabi": partial(two_workers, "hanabi", 2_000_000),
    "gin_rummy": partial(two_workers, "gin_rummy", 2_000_000),
    "pettingzoo": partial(two_workers, PETTINGZOO, 300_000),
    "sleeping_state": partial(sixteen_workers, sleepers.as_state),
    "sleeping_pettingzoo": partial(sixteen_workers, sleepers.as_pettingzoo),
    "sleeping_environment": partial(sixteen_workers, sleepers.as_environment),
    "widening": widening,
    "limits": limits,
    "memory": memory,
    "psro": psro,
    "costs": lambda: print_table("What distributing work costs", ("cost", "time"), cost_rows()),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)} and phantom_ttt")
    parser.add_argument("--release", type=Path, help="a checkout of an earlier release")
    given = parser.parse_args()
    parts = PARTS | ({"phantom_ttt": partial(phantom_ttt, given.release)} if given.release else {})
    if unknown := set(given.parts) - set(parts):
        parser.error(f"Unknown part {', '.join(unknown)}. phantom_ttt needs --release.")
    for name in given.parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
