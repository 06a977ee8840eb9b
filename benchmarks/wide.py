"""The league's cost for a step in wide games, beside the rules alone and an earlier checkout.

`python -m benchmarks.wide [--peer CHECKOUT] [GAME...]`. Each run has a process of its own on one
core, and follows a short run that does the compiling. With a peer, the two answers then play.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyspiel

import sparring
from benchmarks.harness import print_table
from sparring.core.system.threads import one_thread
from sparring.learning.selfplay.mirror_descent import MirrorDescent
from sparring.learning.sparse import SparseRows

HOLDEM = (
    "universal_poker(betting=limit,numPlayers=2,numRounds=4,blind=10 5,raiseSize=10 10 20 20,"
    "firstPlayer=2 1 1 1,maxRaises=3 4 4 4,numSuits=4,numRanks=13,numHoleCards=2,"
    "numBoardCards=0 3 1 1)"
)
GAMES = {
    "hearts": ("hearts", 1_000_000),
    "backgammon": ("backgammon", 200_000),
    "gin_rummy": ("gin_rummy", 500_000),
    "hanabi": ("hanabi", 1_000_000),
    "holdem": (HOLDEM, 500_000),
    "oh_hell": ("oh_hell", 200_000),
    "phantom_ttt": ("phantom_ttt", 500_000),
    "leduc_poker": ("leduc_poker", 1_000_000),
}
PROGRAM = """
import json, sys, time, sparring
game, steps, out = sys.argv[1:]
sparring.run(game, method="league", steps=4000, audit=0)
began = time.process_time()
result = sparring.run(game, method="league", steps=int(steps), audit=0, seed=1, out=out)
seconds = time.process_time() - began
peak = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
print(json.dumps([1e6 * seconds / result.steps, peak / 1000]))
"""


def league_cost(game, steps, out, checkout=None):
    """Microseconds of CPU for a step, and the process's peak megabytes."""
    path = {} if checkout is None else {"PYTHONPATH": str(Path(checkout) / "src")}
    command = [sys.executable, "-c", PROGRAM, game, str(steps), str(out)]
    return json.loads(subprocess.check_output(command, env=os.environ | path).splitlines()[-1])


def rules_cost(name, steps=20_000):
    """Microseconds for a step of random play in OpenSpiel, with the mover's tensor."""
    from open_spiel.python import observation

    game, rng, taken = pyspiel.load_game(name), np.random.default_rng(0), 0
    recall = game.get_type().provides_information_state_tensor
    observer = observation.make_observation(
        game, observation.INFO_STATE_OBS_TYPE if recall else None
    )
    draws, began = iter(rng.random(100 * steps).tolist()), time.process_time()
    while taken < steps:
        state = game.new_initial_state()
        while not state.is_terminal():
            if (player := state.current_player()) >= 0:
                observer.set_from(state, player)
                taken += 1
            legal = state.legal_actions()
            state.apply_action(legal[int(next(draws) * len(legal))])
    return 1e6 * (time.process_time() - began) / taken


def peak_flops():
    """On one core, of BLAS in a large product."""
    matrix, best = np.ones((512, 512), np.float32), 0
    for _ in range(100):
        began = time.perf_counter()
        matrix @ matrix
        best = max(best, 2 * 512**3 / (time.perf_counter() - began))
    return best


def share_of_peak(name):
    """The arithmetic that the learner's updates need, over what the peak could do in their time."""
    game = sparring.run(name, method="selfplay", steps=4000, audit=0).game
    learner = MirrorDescent(game, sparring.SelfPlay(), 0)
    learner.learn([learner.collector(learner.weights(0), 64, 0)], 0, 0)  # which sets the units
    shard, seconds = learner.collector(learner.weights(0), 256, 1), np.inf
    for _ in range(4):
        with one_thread():
            began = time.process_time()
            learned = learner.learn([shard], 0, 0)
            seconds = min(seconds, time.process_time() - began) if learned else seconds
    rollout, products = shard.rollout, 0
    for net, model in learner._nets._nets.items():
        inputs: SparseRows = rollout.inputs
        if net.startswith("critic"):
            inputs = learner._seating.joint_inputs(*rollout[1:5], np.arange(inputs.size))
        first, second = model.model.network.hidden
        outputs = (
            len(rollout.behaviour.values) if net.startswith("actor") else rollout.targets.size * 2
        )
        products += 2 * len(inputs.values) * first + 3 * (inputs.size * first + outputs) * second
    with one_thread():
        return 2 * products / seconds / peak_flops()


def match(ours, theirs):
    """What our answer earns against theirs, or among partners what each team earns."""
    if sparring.read_run(ours).history[-1].strength.keys() == {"together"}:
        earned = [sparring.evaluate(each, steps=1000).payoffs[0] for each in (ours, theirs)]
        return "{:.2f}, against their {:.2f}".format(*earned)
    [found] = sparring.evaluate(ours, steps=0, against=theirs, games=2000).matches.values()
    return "{:.3f} ({:.3f} to {:.3f})".format(found.payoff, *found.interval)


def row(name, peer):
    game, steps = GAMES[name]
    with tempfile.TemporaryDirectory() as folder:
        ours, theirs = Path(folder, "ours"), Path(folder, "theirs")
        (cost, megabytes), rules = league_cost(game, steps, ours), rules_cost(game)
        if peer:  # between two of ours, as the machine's speed drifts
            before, their_megabytes = league_cost(game, steps, theirs, peer)
            cost = (cost + league_cost(game, steps, Path(folder, "again"))[0]) / 2
        cells = [f"`{name}`", f"{steps:,}", f"{cost:.1f} µs", f"{megabytes:.0f} MB"]
        cells += [f"{cost / rules:.1f}×", f"{share_of_peak(game):.0%}"]
        if peer:
            cells += [
                f"{before:.1f} µs, {their_megabytes:.0f} MB",
                f"{before / cost:.1f}×",
                match(ours, theirs),
            ]
    print(*cells, file=sys.stderr)
    return cells


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("games", nargs="*", default=list(GAMES))
    parser.add_argument("--peer")
    given = parser.parse_args()
    header = ["game", "steps", "a step", "memory", "over the rules", "updates, of the peak"]
    header += ["the peer", "speed-up", "payoff against the peer"] if given.peer else []
    print_table("The league in wide games", header, [row(name, given.peer) for name in given.games])


if __name__ == "__main__":
    main()
