"""The negotiation of Lewis et al. (2017), as the paper plays it.

OpenSpiel's `bargaining` has the same moves, but draws from a fixed list of 1,000 instances and
discounts a deal on turn t by γ^(t - 2), where the paper has γ^t.
"""

from collections.abc import Sequence
from functools import cache
from itertools import product

import numpy as np

from sparring.core.arrays import Ints
from sparring.core.checks import check_count, check_number
from sparring.core.policy import Actions, Spaces
from sparring.games.environment import Environment, Episodes, Turn

TOTAL_VALUE = 10
_KINDS = 3
_RULES = 1  # of play and of the observations

POOLS = np.array([pool for pool in product(range(1, 6), repeat=_KINDS) if 5 <= sum(pool) <= 7])
"""How many items of each kind there can be."""

OFFERS = np.array([kept for kept in np.ndindex(6, 6, 6) if (kept <= POOLS).all(axis=1).any()])
"""What the proposer would keep, for each action but the last."""

ACCEPT = len(OFFERS)


class Bargaining(Environment):
    """Two players with private values take turns to offer a split of three kinds of item.

    A player sees the pool, their own values, what they would get by accepting and its value, the
    turn (one-hot), and then every offer so far.
    """

    batch = 10_000
    gain_episodes = 10_000

    def __init__(self, turns: int = 10, discount: float = 0.9) -> None:
        check_count("turns", turns, 2, 100)
        check_number("discount", discount, high=1, above=True)
        self.turns, self.discount = turns, float(discount)
        observation = 3 * _KINDS + 1 + turns + turns * _KINDS
        self.spaces = (Spaces(observation, ACCEPT + 1),) * 2
        self.fingerprint = f"{_RULES} {turns} {self.discount}"

    def begin(self, count: int, seed: int) -> Episodes:
        """Start `count` negotiations, each over an instance drawn uniformly."""
        drawn = np.random.default_rng(seed).integers(len(instances()), size=count)
        return Negotiations(self, instances()[drawn])


@cache
def instances() -> Ints:
    """Every pool with two players' values that meet the constraints: (instances, 3, kinds)."""
    every_value = np.array(list(product(range(TOTAL_VALUE + 1), repeat=_KINDS)))
    return np.array(
        [
            (pool, first, second)
            for pool in POOLS
            for first, second in product(every_value[every_value @ pool == TOTAL_VALUE], repeat=2)
            if (first + second).all() and (first * second).any()
        ]
    )


class Negotiations(Episodes):
    """Negotiations over the given instances. Those still open are all at the same turn."""

    def __init__(self, game: Bargaining, drawn: Ints) -> None:
        self._game = game
        self._pools, self._values = drawn[:, 0], drawn[:, 1:]
        self._legal = np.ones((len(drawn), ACCEPT + 1), bool)
        for kind in range(_KINDS):
            self._legal[:, :ACCEPT] &= OFFERS[:, kind] <= self._pools[:, kind, None]
        self._offers = np.zeros((len(drawn), game.turns, _KINDS), np.int8)
        self._open = np.arange(len(drawn))
        self._past_turns = 0
        self.returns = np.zeros((len(drawn), 2))

    def turns(self) -> Sequence[Turn]:
        rows, past = self._open, self._past_turns
        if past == self._game.turns or not len(rows):
            return []
        values, offered = self._values[rows, past % 2], self._offered(rows)
        turn = np.zeros((len(rows), self._game.turns), bool)
        turn[:, past] = True
        worth = (values * offered).sum(axis=1, keepdims=True)
        history = self._offers[rows].reshape(len(rows), -1)
        seen = [self._pools[rows], values, offered, worth, turn, history]
        legal = self._legal[rows]
        legal[:, ACCEPT] = past > 0
        return [Turn(past % 2, rows, np.concatenate(seen, axis=1, dtype=np.float32), legal)]

    def step(self, actions: Sequence[Actions]) -> None:
        accepted, mover = actions[0] == ACCEPT, self._past_turns % 2
        deals, self._open = self._open[accepted], self._open[~accepted]
        offered = self._offered(deals)
        weight = self._game.discount ** (self._past_turns + 1)
        for player, share in ((mover, offered), (1 - mover, self._pools[deals] - offered)):
            self.returns[deals, player] = weight * (self._values[deals, player] * share).sum(axis=1)
        self._offers[self._open, self._past_turns] = OFFERS[actions[0][~accepted]]
        self._past_turns += 1

    def _offered(self, rows: Ints) -> Ints:
        """What the last offer leaves to the player whose turn it is."""
        if self._past_turns == 0:
            return np.zeros_like(self._pools[rows])
        left: Ints = self._pools[rows] - self._offers[rows, self._past_turns - 1]
        return left
