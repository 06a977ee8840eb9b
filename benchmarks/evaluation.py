"""The exact judge of phantom games: its answers against known ones, and its time and memory.

Every check fails the benchmark if it does not hold.
"""

import json
import os
import sys
import time
from itertools import pairwise

import numpy as np
import pyspiel
from open_spiel.python.policy import Policy

from benchmarks.harness import duration, empty_cache, print_table, whole_process
from sparring.core.protocols import UNIFORM
from sparring.core.target import Target, uniform_mixtures
from sparring.evaluation.exact import exact_gains
from sparring.evaluation.policies import answer_of
from sparring.games.openspiel.environment import OpenSpielGame
from sparring.games.phantom.board import board_tree
from sparring.games.phantom.infostates import infostate_levels
from sparring.games.phantom.rules import phantom_rules_of, plays_by
from sparring.learning.policy import NetworkPolicy
from sparring.learning.stored import load_policy

# The counts, and the second regret, agree with exp-a-spiel (Rudolph et al., 2025).
KNOWN = {
    "phantom_ttt": ([3_683_314, 2_307_355], 1.577464),
    "dark_hex(board_size=3)": ([3_720_850, 2_352_067], 1.83280),
}
PLAYOUTS = 20_000
JOBS = [
    ("one network, empty cache", 1, "softmax"),
    ("one network", 1, "softmax"),
    ("a mixture of 5 networks", 5, "softmax"),
    ("a mixture of 50 greedy networks", 50, "greedy"),
]


class Preferring(Policy):
    """Prefers some cells, and others once it has seen a stone of the other player's."""

    def action_probabilities(self, state, player_id=None):
        seen = "ox"[state.current_player()] in state.information_state_string()
        return {cell: (9 - cell if seen else 1 + cell) ** 2 for cell in state.legal_actions()}

    def act_alike(self, player):
        others = slice(9, 18) if player == 0 else slice(18, 27)

        class OnTensors:
            def act(self, observations, legal):
                seen = observations[:, others].any(axis=1, keepdims=True)
                return np.where(seen, 9 - np.arange(9), 1 + np.arange(9)) ** 2.0

        return OnTensors()


def load(name: str) -> OpenSpielGame:
    return OpenSpielGame(pyspiel.load_game(name))


def network(inputs: int, head: str, rng: np.random.Generator) -> NetworkPolicy:
    arrays = {"head": np.array(head)}
    for layer, shape in enumerate(pairwise((inputs, 128, 128, 9))):
        arrays[f"weights{layer}"] = np.float32(rng.normal(0, shape[0] ** -0.5, shape))
        arrays[f"biases{layer}"] = np.zeros(shape[1], np.float32)
    return load_policy(arrays)


def check_row(name: str) -> list[str]:
    game, (known_counts, known_regret) = load(name), KNOWN[name]
    rules = phantom_rules_of(game)
    board = board_tree(rules, stop_when_decided=False)
    counts = [sum(len(level.legal) for level in infostate_levels(board, i, 9)) for i in (0, 1)]
    regret = exact_gains(game, [[UNIFORM]] * 2, Target(uniform_mixtures((1, 1)))).sum()
    assert counts == known_counts, counts
    assert abs(regret - known_regret) < 5e-6, regret
    assert plays_by(game, rules, PLAYOUTS)
    return [name, f"{counts[0]:,} and {counts[1]:,}", f"{regret:.6f}", f"{PLAYOUTS:,}"]


def timed_row(name: str, job: str, count: int, head: str) -> list[str]:
    done = whole_process([sys.executable, "-m", "benchmarks.evaluation", name, str(count), head])
    return [name, job, duration(json.loads(done.output)), f"{done.peak_megabytes:,.0f} MB"]


def judge_networks(name: str, count: int, head: str) -> float:
    """The CPU time of one call. Untrained softmax networks reach everything: the worst case."""
    game, rng = load(name), np.random.default_rng(0)
    inputs = game.spaces[0].observation
    population = [[network(inputs, head, rng) for _ in range(count)] for _ in range(2)]
    began = time.process_time()
    exact_gains(game, population, Target(uniform_mixtures((count, count))))
    return time.process_time() - began


def policy_row() -> list[str]:
    game = load("phantom_ttt")
    policy = Preferring(game.game, [0, 1])
    on_tensors = answer_of(game, [policy.act_alike(0), policy.act_alike(1)])
    expected = exact_gains(game, on_tensors.population, on_tensors.target)
    answer, began = answer_of(game, policy), time.process_time()
    gains = exact_gains(answer.game, answer.population, answer.target)
    assert np.allclose(gains, expected, rtol=0, atol=1e-9), (gains, expected)
    return [
        "phantom_ttt",
        "an OpenSpiel policy in Python",
        duration(time.process_time() - began),
        "",
    ]


def main() -> None:
    with empty_cache() as empty:
        os.environ["SPARRING_CACHE"] = empty
        rows = [timed_row(name, *job) for name in KNOWN for job in JOBS]
        header = ["game", "each player plays", "CPU time", "peak memory"]
        print_table("Exact regret in phantom games", header, [*rows, policy_row()])
        header = ["game", "information states", "regret of uniform play", "playouts that agree"]
        print_table("Checks of the phantom games", header, map(check_row, KNOWN))


if __name__ == "__main__":
    if sys.argv[1:]:
        print(judge_networks(sys.argv[1], int(sys.argv[2]), sys.argv[3]))
    else:
        main()
