"""Deep PSRO against OpenSpiel's `psro_v2`, and the regret that it reaches in Leduc.

`python -m benchmarks.learners speed` takes about two minutes, and `quality` about ten on two cores.
"""

import os
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout
from dataclasses import replace
from multiprocessing import get_context
from unittest import mock

import numpy as np
import psutil
import pyspiel

import sparring
from benchmarks.harness import best_time, duration, print_table, speed_row
from sparring.core.policy import probabilities
from sparring.empirical.measurements import Measurements
from sparring.games.openspiel.environment import OpenSpielGame
from sparring.games.tree.game import TreeGame
from sparring.learning.model import Model
from sparring.learning.networks.layers import Dense
from sparring.learning.networks.mlp import MLP
from sparring.learning.policy import NetworkPolicy

HIDDEN = (256, 256, 256, 256)
EPISODES = 1000
SAMPLES = 1000
FEW_SAMPLES = 100  # in the timed iteration, so that it is mostly training
SEEDS = (0, 1, 2)
QUALITY = (("rrd", SAMPLES), ("rrd", None), ("nash", SAMPLES), ("uniform", SAMPLES))


def their_dqn(game):
    """An environment, and the paper's settings as OpenSpiel's DQN takes them."""
    from open_spiel.python import rl_environment

    env = rl_environment.Environment(game)
    return env, {
        "state_representation_size": env.observation_spec()["info_state"][0],
        "num_actions": game.num_distinct_actions(),
        "hidden_layers_sizes": HIDDEN,
        "batch_size": 32,
        "min_buffer_size_to_learn": 32,
        "learning_rate": 0.01,
        "update_target_network_every": 500,
        "learn_every": 10,
        "epsilon_decay_duration": 3_000_000,
        "optimizer_str": "adam",
    }


def their_iteration():
    """The seconds of one iteration and of its sampling, and its number of updates."""
    from open_spiel.python.algorithms.psro_v2 import psro_v2, rl_oracle, rl_policy
    from open_spiel.python.jax.dqn import DQN

    env, options = their_dqn(pyspiel.load_game("leduc_poker"))
    agents = [rl_policy.DQNPolicy(env, player, **options) for player in (0, 1)]
    for agent in agents:
        agent.freeze()
    spent, learn, sample = Counter(), DQN.learn, psro_v2.PSROSolver.sample_episodes

    def counted(agent):
        loss = learn(agent)
        spent["updates"] += loss is not None
        return loss

    def timed(*arguments):
        began, payoffs = time.perf_counter(), sample(*arguments)
        spent["sampling"] += time.perf_counter() - began
        return payoffs

    solver = psro_v2.PSROSolver(
        env.game,
        rl_oracle.RLOracle(env, rl_policy.DQNPolicy, options, number_training_episodes=EPISODES),
        initial_policies=agents,
        training_strategy_selector="probabilistic",
        sims_per_entry=FEW_SAMPLES,
        meta_strategy_method="uniform",
        sample_from_marginals=True,
    )
    with (
        mock.patch.object(DQN, "learn", counted),
        mock.patch.object(psro_v2.PSROSolver, "sample_episodes", timed),
    ):
        return best_time(solver.iteration, 1), spent["sampling"], spent["updates"]


def our_iteration(least_updates):
    """The seconds of a run's second iteration, with updates made more frequent until they match."""
    from sparring.learning.dqn import DQNLearner

    oracle, fit = sparring.DQN(EPISODES, "paper", learn_every=10), DQNLearner._fit_block
    while True:
        updates = [0]

        def counted(trainer, count, *rest, updates=updates):
            updates[-1] += count
            return fit(trainer, count, *rest)

        with mock.patch.object(DQNLearner, "_fit_block", counted):
            options = {"iterations": 1, "samples": FEW_SAMPLES}
            options["callback"] = lambda line, updates=updates: updates.append(0)
            first, second = sparring.run("leduc_poker", "uniform", oracle, **options).history
        if updates[1] >= least_updates:
            return second.seconds - first.seconds, updates[1]
        oracle = replace(oracle, learn_every=0.99 * oracle.learn_every * updates[1] / least_updates)


def network(spaces, seed):
    rng, model = np.random.default_rng(seed), Model.of(MLP(HIDDEN), spaces)
    output = Dense.new(HIDDEN[-1], spaces.actions, rng)
    return NetworkPolicy(model, model.init(spaces.actions, rng)._replace(output=output), "greedy")


def our_episode(game, strategies):
    """The seconds an episode, in a new row of the table, with networks not seen before."""
    networks = [network(game.spaces[0], seed) for seed in range(strategies)]
    profiles = np.stack([np.zeros(strategies, int), np.arange(strategies)], axis=1)
    counts = np.full(strategies, SAMPLES)

    def sample():
        population = [[replace(networks[0])], networks]
        payoffs = game.simulate(population, profiles.repeat(counts, axis=0), seed=0)
        Measurements.of_episodes(profiles, counts, payoffs)

    return best_time(sample) / counts.sum()


def their_episode(game, policy, episodes):
    from open_spiel.python.algorithms.psro_v2.abstract_meta_trainer import sample_episode

    def sample():
        for _ in range(episodes):
            sample_episode(game.new_initial_state(), [policy, policy])

    return best_time(sample, 2) / episodes


def connect_four_policies(game):
    """`psro_v2`'s DQN policy reads a tensor that Connect Four lacks, so these hand over its own."""
    from open_spiel.python.jax.dqn import DQN
    from open_spiel.python.rl_environment import StepType, TimeStep

    agent, ours = DQN(0, **their_dqn(game.game)[1]), network(game.spaces[0], 0)

    def by_their_dqn(state):
        legal = state.legal_actions()
        seen = {"info_state": [state.observation_tensor()], "legal_actions": [legal]}
        step = TimeStep(seen | {"current_player": 0}, [0, 0], [1, 1], StepType.MID)
        weights = agent.step(step, is_evaluation=True).probs
        return {action: weights[action] for action in legal}

    def by_numpy(state):
        seen, legal = np.float32([state.observation_tensor()]), [state.legal_actions_mask()]
        weights = probabilities(ours, seen, np.array(legal, bool))[0]
        return {action: weights[action] for action in state.legal_actions()}

    return by_their_dqn, by_numpy


def speed_rows():
    from open_spiel.python.policy import TabularPolicy

    with redirect_stdout(sys.stderr):
        theirs, sampling, their_updates = their_iteration()
    ours, updates = our_iteration(their_updates)
    job = f"a Leduc iteration ({their_updates} and {updates} updates)"
    yield speed_row(job, theirs, ours)
    leduc = TreeGame(pyspiel.load_game("leduc_poker"))
    episode = our_episode(leduc, 50)
    yield speed_row("a Leduc episode, with DQN policies", sampling / (3 * FEW_SAMPLES), episode)
    tabular = their_episode(leduc.spiel, TabularPolicy(leduc.spiel), 2000)
    yield speed_row("the same, if `psro_v2` has tabular policies", tabular, episode)
    board = OpenSpielGame(pyspiel.load_game("connect_four"))
    episode, (dqn, plain) = our_episode(board, 2), connect_four_policies(board)
    job = "a Connect Four episode, with DQN policies"
    yield speed_row(job, their_episode(board.game, dqn, 10), episode)
    job = "the same, if `psro_v2` has NumPy networks"
    yield speed_row(job, their_episode(board.game, plain, 100), episode)


def leduc_run(solver, samples, seed):
    """The history of 100 iterations, with the memory after each."""
    growth = []

    def watch(line):
        growth.append(psutil.Process().memory_info().rss / 1e6)

    run = sparring.run("leduc_poker", solver, "dqn", samples=samples, seed=seed, callback=watch)
    return run.history, growth


def quality():
    fresh = {"mp_context": get_context("spawn"), "max_tasks_per_child": 1}
    with ProcessPoolExecutor(min(os.cpu_count(), 4), **fresh) as pool:
        jobs = [[pool.submit(leduc_run, *case, seed) for seed in SEEDS] for case in QUALITY]
        runs = [[job.result() for job in row] for row in jobs]
    rows = []
    for (solver, samples), seeds in zip(QUALITY, runs, strict=True):
        regrets = np.array([[line.target_regret for line in history] for history, _ in seeds])
        means = [f"{regrets[:, at].mean():.3f}" for at in (20, 50, 100)]
        each = ", ".join(f"{regret:.3f}" for regret in regrets[:, 100])
        seconds = duration(np.mean([history[-1].seconds for history, _ in seeds]))
        rows.append([f"`{solver}`", samples or "exact", *means, each, seconds])
    header = ["solver", "samples", "iteration 20", "50", "100", "each seed at 100", "a run"]
    print_table("Leduc with `dqn`: the target's regret", header, rows)
    history, growth = runs[0][0]
    times = np.diff([line.seconds for line in history])
    rows = [
        [at, duration(np.median(times[at - 9 : at])), f"{growth[at]:.0f} MB"]
        for at in (10, 50, 100)
    ]
    header = ["iteration", "one iteration", "memory"]
    print_table("Growth of the first of those runs", header, rows)


def main():
    parts = sys.argv[1:] or ["speed", "quality"]
    if "speed" in parts:
        print_table("Deep PSRO", ["job", "`psro_v2`", "Sparring", "ratio"], speed_rows())
    if "quality" in parts:
        quality()


if __name__ == "__main__":
    main()
