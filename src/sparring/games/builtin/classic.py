"""Small games of two players whose payoff tables follow from a rule."""

import math
from itertools import combinations, pairwise, permutations, product

import numpy as np

from sparring.core.checks import check_count
from sparring.core.errors import InputError
from sparring.core.seeds import derive_seed
from sparring.core.table import PayoffTable

MOST_STRATEGIES = 10_000


def closed_game() -> PayoffTable:
    """The paper's 3 × 3 zero-sum game, in which responding to the MRCP can stall."""
    return PayoffTable(np.array([[0, -1, -0.5], [1, 0, -5], [0.5, 5, 0]]))


def long_path(strategies: int = 1000) -> PayoffTable:
    """The paper's symmetric game in which double oracle visits every strategy in turn."""
    check_count("strategies", strategies, 6, MOST_STRATEGIES)
    row = np.zeros((strategies, strategies))
    k = np.arange(1, strategies)  # the paper's strategy k + 1
    row[k, k] = k / 10
    k = k[:-1]
    row[k, k + 1] = k / 10
    row[k + 1, k] = (k + 1) / 10
    row[[1, strategies // 2 - 1, -1], 0] = 0.011, 0.01, 0.005
    row[-1, [1, -1]] = 0.199, strategies / 10
    return PayoffTable(np.stack([row, row.T]))


def colonel_blotto(coins: int = 10, fields: int = 3) -> PayoffTable:
    """Colonel Blotto: split coins among fields, and take each field on which you put more.

    The payoff is the lead in fields, as a share of the greatest lead that there can be.
    """
    check_count("coins", coins, 1, MOST_STRATEGIES)
    check_count("fields", fields, 2, 100)
    places = coins + fields - 1
    if math.comb(places, fields - 1) > MOST_STRATEGIES:
        raise InputError(
            f"There are more than {MOST_STRATEGIES:,} ways to split {coins:,} coins among "
            f"{fields} fields. Give fewer coins or fields."
        )
    splits = [
        [right - left - 1 for left, right in pairwise((-1, *dividers, places))]
        for dividers in combinations(range(places), fields - 1)
    ]
    lead = sum(np.sign(field[:, None] - field) for field in np.array(splits, np.int16).T)
    names = ["-".join(map(str, split)) for split in splits]
    return PayoffTable(lead / max(np.max(lead), 1), [names, names])


def kuhn_normal_form() -> PayoffTable:
    """Kuhn poker as a 64 × 64 matrix of pure strategies.

    For each card a strategy says whether to pass or bet when nobody has bet, and whether to fold
    or call when the other has: `Jpf-Qpc-Kbc`.
    """
    plans = list(product(("pf", "pc", "bf", "bc"), repeat=3))
    bets = np.array([[choice[0] == "b" for choice in plan] for plan in plans])
    calls = np.array([[choice[1] == "c" for choice in plan] for plan in plans])
    total = np.zeros((len(plans), len(plans)))
    for first, second in permutations(range(3), 2):
        showdown = 1 if first > second else -1
        after_bet = np.where(calls[:, second], 2 * showdown, 1)
        facing_bet = np.where(calls[:, first, None], 2 * showdown, -1)
        after_pass = np.where(bets[:, second], facing_bet, showdown)
        total += np.where(bets[:, first, None], after_bet, after_pass)
    names = ["J{}-Q{}-K{}".format(*plan) for plan in plans]
    return PayoffTable(total / 6, [names, names])


def random_zero_sum(strategies: int = 100, seed: int = 0) -> PayoffTable:
    """A zero-sum game whose payoffs are independent and uniform in [-1, 1]."""
    check_count("strategies", strategies, 1, MOST_STRATEGIES)
    check_count("seed", seed)
    rng = np.random.default_rng(derive_seed(seed, "random_zero_sum"))
    return PayoffTable(rng.uniform(-1, 1, (strategies, strategies)))
