"""Two workers against one, and the costs from which docs/clusters.md projects. About 15 minutes.

Each timed job is a new process that, with all its children, has one core for each worker.
Speed-ups compare the quickest round of each.
"""

import json
import os
import sys
import tempfile
import time

import numpy as np

import sparring
from benchmarks.harness import best_time, duration, print_table, whole_process
from sparring.workers.start import start_workers

PLACES = {"one worker": {}, "two processes": {"workers": 2}, "Ray": {"ray": "local"}}
ROUNDS = 2


def duopoly(first, second, rng, work=0):
    sum(step * step % 7 for step in range(work))
    price = 1 - first - second + rng.normal(scale=0.05)
    return price * first, price * second


def guess(request):
    return float(np.random.default_rng(request.seed).uniform(0, 0.6))


def crowding(assignment, rng):
    return {"all": {name: 1 / n + rng.normal() for name, n in assignment["all"].items()}}


def dqn_run(**options):
    return sparring.run("connect_four", oracle="dqn", iterations=20, samples=100, **options)


def simulator_run(work=60_000, batch=10, **options):
    game = sparring.Simulator(
        lambda first, second, rng: duopoly(first, second, rng, work),
        [0.1, 0.1],
        batch=batch,
        gain_episodes=50,
    )
    return sparring.run(game, oracle=guess, iterations=8, samples=100, **options)


JOBS = {"DQN on connect_four": dqn_run, "CPU-bound simulator": simulator_run}


def be_a_job(job, place):
    cores = 2 if PLACES[place] else 1
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])
    with tempfile.TemporaryDirectory() as out:
        history = JOBS[job](out=out, **PLACES[place]).history
    regrets = [line.target_regret for line in history]
    print(json.dumps([history[-1].seconds - history[0].seconds, regrets]))


def timed(job, place):
    """The seconds of the whole process, those after its first iteration, and its regrets."""
    command = [sys.executable, "-m", "benchmarks.workers", job, place]
    # Ray counts the machine's cores, not those that a process may use.
    finished = whole_process(command, RAY_OVERRIDE_RESOURCES='{"CPU": 2}')
    return finished.seconds, *json.loads(finished.output)


def speed_rows():
    for job in JOBS:
        # The places take turns, as a shared machine's speed drifts from minute to minute.
        rounds = [{place: timed(job, place) for place in PLACES} for _ in range(ROUNDS)]
        alone = min(runs["one worker"] for runs in rounds)
        for place in PLACES:
            assert all(runs[place][2] == alone[2] for runs in rounds), f"{job} differs on {place}"
            whole, warm, _ = min(runs[place] for runs in rounds)
            each = ", ".join(duration(runs[place][0]) for runs in rounds)
            yield job, place, each, f"{alone[0] / whole:.2f}×", f"{alone[1] / warm:.2f}×"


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


def main():
    header = ("job", "on", "whole process", "speed-up", "after the first iteration")
    print_table("Two workers against one", header, speed_rows())
    print_table("What distributing work costs", ("cost", "time"), cost_rows())


if __name__ == "__main__":
    be_a_job(*sys.argv[1:]) if sys.argv[1:] else main()
