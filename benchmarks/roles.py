"""Many bidders who share one population or one network. Takes about half an hour.

`python -m benchmarks.roles PLAYERS STEPS METHOD SEED...` makes one row.
"""

import random
import sys
import time
from collections.abc import Sequence
from functools import partial

import numpy as np

import sparring
from benchmarks.harness import duration, print_table
from sparring.core.arrays import Floats

VALUES, BIDS = 10, 11
RANDOM = np.full((VALUES, BIDS), 1 / BIDS)


class SealedBids:
    """Each player sees its own value, from 1 to 10, and bids from 0 to 10 unseen."""

    actions = BIDS

    def __init__(self, players: int = 10) -> None:
        self.values = [random.randint(1, VALUES) for _ in range(players)]
        self.bids: list[int] = []

    def current_player(self) -> int:
        return len(self.bids)

    def legal_actions(self) -> list[int]:
        return list(range(BIDS))

    def apply_action(self, bid: int) -> None:
        self.bids.append(bid)

    def is_terminal(self) -> bool:
        return len(self.bids) == len(self.values)

    def returns(self) -> list[float]:
        """The highest bid wins and is paid. Those who tie share."""
        if not self.is_terminal():
            return [0] * len(self.values)
        top = max(self.bids)
        winners = self.bids.count(top)
        pairs = zip(self.values, self.bids, strict=True)
        return [(value - top) * (bid == top) / winners for value, bid in pairs]

    def observation(self, player: int) -> list[bool]:
        return [self.values[player] == value for value in range(1, VALUES + 1)]


def regret(policy: Floats, players: int) -> float:
    """The true regret if all bid b at value v with probability `policy[v - 1, b]`."""
    up_to = np.cumsum(policy.mean(axis=0))
    under = np.append(0, up_to[:-1])
    wins = np.mean([up_to**k * under ** (players - 1 - k) for k in range(players)], axis=0)
    payoffs = (np.arange(1, VALUES + 1)[:, None] - np.arange(BIDS)) * wins
    return players * float((payoffs.max(axis=1) - (policy * payoffs).sum(axis=1)).mean())


def regret_left(result: sparring.RunResult) -> float:
    """The answer's true regret, as a share of that of random bids."""
    policy, players = np.zeros_like(RANDOM), len(result.mixtures)
    for weight, strategy in zip(result.mixtures[0], result.population[0], strict=True):
        if isinstance(strategy, str):
            policy += weight * RANDOM
            continue
        chosen = strategy.act(np.eye(VALUES, dtype=np.float32), np.ones(RANDOM.shape, bool))
        policy += weight * (chosen if chosen.ndim == 2 else np.eye(BIDS)[chosen])
    return regret(policy, players) / regret(RANDOM, players)


def row(players: int, steps: int, method: str, seeds: Sequence[int]) -> list[str]:
    run = partial(sparring.run, partial(SealedBids, players), method=method, symmetric=True)
    began = time.process_time()
    left = [regret_left(run(steps=steps, audit=0, seed=seed)) for seed in seeds]
    seconds = (time.process_time() - began) / len(seeds)
    shares = ", ".join(f"{each:.1%}" for each in left)
    return [str(players), f"{steps:,}", f"`{method}`", shares, duration(seconds)]


def main() -> None:
    cases = [(n, 5_000_000, method, [0, 1]) for n in (10, 50) for method in ("psro", "league")]
    if given := sys.argv[1:]:
        cases = [(int(given[0]), int(given[1]), given[2], list(map(int, given[3:])))]
    print_table(
        "Sealed bids with --symmetric: true regret as a share of random play's",
        ["players", "steps", "method", "each seed", "CPU time of a run"],
        (row(*case) for case in cases),
    )


if __name__ == "__main__":
    main()
