"""A small job of each kind, whose outcome must not depend on where or in how many goes it ran."""

import os
import signal
from contextlib import suppress
from dataclasses import asdict
from unittest.mock import patch

import numpy as np
import psutil
from support.simulators import eventually
from support.states import Race

import sparring
from sparring.core.jobs import Job
from sparring.runtime.store.database import Database

SLOW_IMPORTS = [
    "sparring.api.runs.run",
    "sparring.api.search",
    "sparring.games.openspiel.loading",
    "sparring.learning.dqn",
    "sparring.solvers.nash",
    "sparring.solvers.rrd",
]
MARKET = {"players": {"firms": 4}, "strategies": {"firms": ["low", "middle", "high"]}}


def duopoly(first, second, rng):
    price = 1 - first - second + rng.normal(scale=0.05)
    return price * first, price * second


def guess(request):
    return float(np.random.default_rng(request.seed).uniform(0, 0.6))


def crowding(assignment, rng):
    worth = {"low": 1.0, "middle": 1.3, "high": 1.6}
    counts = assignment["firms"]
    return {"firms": {name: worth[name] / n + rng.normal(scale=0.1) for name, n in counts.items()}}


def _run(game, oracle, own, settings, out=None, **options):
    """Start a run, or continue the one in `out`."""
    if out is not None and Database.exists(out):
        result = sparring.resume(
            out, **({"game": game, "oracle": oracle} if own else {}), **options
        )
    else:
        result = sparring.run(game, oracle=oracle, seed=3, out=out, **settings, **options)
    history = [asdict(line) | {"seconds": None} for line in result.history]
    return history, [mixture.tolist() for mixture in result.mixtures], result.strategies


def exact(**options):
    return _run("leduc_poker", "exact", False, {"iterations": 12}, **options)


def dqn(**options):
    settings = {"iterations": 2, "samples": 200}
    return _run("kuhn_poker", "dqn(episodes=200)", False, settings, **options)


@patch("sparring.methods.loop.payoffs._STEPS", 300)
def league(game=Race, out=None, **options):
    """A game that is not enumerated, with a lag, in three shards, and with a closing audit."""
    if out is not None and Database.exists(out):
        result = sparring.resume(out, game=game, **options)
    else:
        sizes = "shards=3, lag=1, batch=24, minibatch=64, snapshots=2"
        method = f"league(network=mlp(hidden=[16]), {sizes})"
        settings = {"iterations": 2, "steps": 3000, "audit": 900, "seed": 3}
        result = sparring.run(game, method=method, out=out, **settings, **options)
    history = [asdict(line) | {"seconds": None} for line in result.history]
    return history, result.strategies, result.closing.gains, result.closing.steps


def race_with(before_a_move):
    """The game of `league`, but each move begins with a call."""

    class Watched(Race):
        def apply_action(self, action):
            before_a_move()
            super().apply_action(action)

    return Watched


def die_of(trigger):
    """Kill this process if it is the first to find the file."""
    with suppress(FileNotFoundError):
        trigger.unlink()
        os.kill(os.getpid(), signal.SIGKILL)


def counted_through_deaths(pool, end, folder):
    """The checkpoints and the result of a job that counts, and dies after each checkpoint."""
    kept, heard = {}, []

    def count(job):
        number = int(job.checkpoints["count"][0]) + 1 if job.checkpoints else 0
        if number == end:
            return "done"
        array = np.full(10**5, number)
        job.offer("count", lambda: array)
        array += 100  # which must not reach the driver
        eventually((folder / str(number)).exists)  # Ray sends it from another thread
        return os._exit(1)

    def keep(checkpoints):
        kept.update(checkpoints)
        heard.append(int(checkpoints["count"][-1]))
        (folder / str(heard[-1])).touch()

    starts = {"job": lambda: (Job(checkpoints=dict(kept), keep=keep, interval=0), ())}
    [(_, result)] = pool.run_jobs(count, starts)
    return [*heard, result]


def simulated(function=duopoly, **options):
    game = sparring.Simulator(function, [0.1, 0.1], batch=10, gain_episodes=50)
    return _run(game, guess, True, {"iterations": 5, "samples": 40}, **options)


def in_roles(**options):
    """Fifty-two firms of two sizes, among which profiles are drawn."""

    def market(*outputs, rng):
        return np.array(outputs) * (15 - sum(outputs) + rng.normal(scale=0.05))

    game = sparring.Simulator(market, [0.1] * 52, batch=10, gain_episodes=20)
    settings = {"iterations": 3, "roles": ["small"] * 50 + ["large"] * 2, "profiles": "adaptive"}
    return _run(game, guess, True, settings | {"samples": 2}, **options)


def search(function=crowding, **options):
    found = sparring.search(MARKET, function, samples=60, seed=3, **options).to_json()
    keys = ("mixtures", "regret", "regret_interval", "profiles_evaluated", "simulations")
    return [found[key] for key in keys]


def fatal_once(function, trigger):
    """`duopoly` or `crowding`, but the first process to find the file `trigger` dies of it."""

    def fatal(*arguments, rng):
        die_of(trigger)
        return function(*arguments, rng)

    return fatal


def until_killed(workload, out, listener):
    """Be a driver that tells of each step, and does not exit by itself."""
    workload(out=out, callback=lambda _: listener.send(None))
    listener.recv()


def family(pid=None):
    return set(psutil.Process(pid).children(recursive=True))


def all_ended(processes):
    def ended(process):
        try:
            return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return eventually(lambda: all(map(ended, processes)), seconds=20)
