"""Noisy simulators of many players who choose among listed strategies, each with an exact judge.

`game` and `simulate` are the arguments of `sparring.search`. `deviation_payoffs` is exact, and is
only for judging an answer: no method may call it.
"""

import numpy as np
from scipy.stats import binom


class Listed:
    """One role, `all`, whose strategies are named s0, s1 and so on."""

    def __init__(self, players, strategies):
        self.players, self.names = players, [f"s{k}" for k in range(strategies)]
        self.game = {"players": {"all": players}, "strategies": {"all": self.names}}

    def simulate(self, assignment, rng):
        counts = np.array([assignment["all"].get(name, 0) for name in self.names])
        means = self.mean_payoffs(counts, rng)
        return {"all": {name: float(means[k]) for k, name in enumerate(self.names) if counts[k]}}

    def regret(self, mixture):
        """Summed over the players."""
        payoffs = self.deviation_payoffs(np.asarray(mixture))
        return self.players * float(payoffs.max() - payoffs @ mixture)

    def regret_left(self, mixture):
        """The regret as a share of the uniform mixture's."""
        return self.regret(mixture) / self.regret(np.full(len(self.names), 1 / len(self.names)))


class Shared(Listed):
    """Each strategy feels some resources, whose worth depends on how many players use them."""

    def mean_payoffs(self, counts, rng):
        worth = self.worth[np.arange(len(self.uses)), self.uses @ counts]
        shock = rng.normal(size=len(worth)) * self.noise
        own = rng.normal(size=len(counts)) * self.noise / np.sqrt(np.maximum(counts, 1))
        return (worth + shock / 2) @ self.feels + own

    def deviation_payoffs(self, mixture):
        share = np.clip(self.uses @ mixture, 0, 1)
        others = binom.pmf(np.arange(self.players), self.players - 1, share[:, None])
        apart, among = (others * self.worth[:, :-1]).sum(1), (others * self.worth[:, 1:]).sum(1)
        return (np.where(self.uses, among[:, None], apart[:, None]) * self.feels).sum(0)


class Roads(Shared):
    """Routes of three links each. A link's time grows with the fourth power of its load."""

    def __init__(self, players=100, strategies=12, seed=0):
        super().__init__(players, strategies)
        rng, links = np.random.default_rng(seed), strategies + 3
        self.uses = np.array([rng.permutation(links) < 3 for _ in self.names], int).T
        load = np.arange(players + 1) / (players * rng.uniform(0.1, 0.3, (links, 1)))
        self.worth = -rng.uniform(1, 3, (links, 1)) * (1 + 0.15 * load**4)
        self.feels, self.noise = self.uses.astype(float), 1.0


class Waves(Shared):
    """Worth rises and falls with use, and users need not feel it. The dynamics may circle."""

    def __init__(self, players=100, strategies=10, seed=0):
        super().__init__(players, strategies)
        rng, resources = np.random.default_rng(seed), 2 * strategies
        self.uses = (rng.random((resources, strategies)) < 0.3).astype(int)
        share = np.arange(players + 1) / players
        turns, phase = rng.uniform(0.5, 2, (resources, 1)), rng.random((resources, 1))
        self.worth = np.sin(2 * np.pi * (turns * share + phase)) - 3 * share
        crossed = rng.normal(size=self.uses.shape) * (rng.random(self.uses.shape) < 0.3)
        self.feels, self.noise = crossed + self.uses / np.maximum(self.uses.sum(0), 1) * 4, 1.0


class LowestUnique(Listed):
    """The lowest number that only one player chose wins 1."""

    def __init__(self, players=30, strategies=15):
        super().__init__(players, strategies)

    def mean_payoffs(self, counts, rng):
        alone = counts == 1
        return (alone & (np.cumsum(alone) == 1)).astype(float)

    def deviation_payoffs(self, mixture):
        left = np.arange(self.players)
        undecided, payoffs = (left == self.players - 1).astype(float), []
        for k, weight in enumerate(mixture):
            share = min(weight / max(mixture[k:].sum(), 1e-300), 1)
            taken = left[:, None] - left[None, :]
            moves = binom.pmf(taken, left[:, None], share)
            payoffs.append(undecided @ np.diag(moves))
            undecided = undecided @ np.where(taken == 1, 0, moves)
        return np.array(payoffs)


class BankRun(Listed):
    """Savers who stay get 1.5, unless more than `reserves` of them run. Runners share the cash."""

    def __init__(self, players=50, reserves=0.3, noise=0.2):
        super().__init__(players, 2)  # to run, and to stay
        self.noise, running = noise, np.arange(players + 1)
        self.run = np.minimum(1, 0.4 * players / np.maximum(running, 1))
        self.stay = np.where(running > reserves * players, 0.0, 1.5)

    def mean_payoffs(self, counts, rng):
        return np.array([self.run[counts[0]], self.stay[counts[0]]]) + self.noise * rng.normal(
            size=2
        )

    def deviation_payoffs(self, mixture):
        others = binom.pmf(np.arange(self.players), self.players - 1, np.clip(mixture[0], 0, 1))
        return np.array([others @ self.run[1:], others @ self.stay[:-1]])


class Entry(Listed):
    """Markets pay their entrants until more come than they hold. The first strategy stays out."""

    def __init__(self, players=60, strategies=6, seed=0):
        super().__init__(players, strategies)
        rng = np.random.default_rng(seed)
        holds = rng.uniform(0.05, 0.2, (strategies, 1)) * players
        self.worth = np.where(np.arange(players + 1) <= holds, rng.uniform(1, 3, holds.shape), -1.0)
        self.worth[0] = 0

    def mean_payoffs(self, counts, rng):
        return self.worth[np.arange(len(counts)), counts] + 0.5 * rng.normal(size=len(counts))

    def deviation_payoffs(self, mixture):
        others = binom.pmf(np.arange(self.players), self.players - 1, mixture.clip(0, 1)[:, None])
        return (others * self.worth[:, 1:]).sum(axis=1)


class FirstPrice(Listed):
    """Each bids a share of a uniform value, and only the winner is paid: a rare win."""

    def __init__(self, players=50, shares=(1.0, 0.99, 0.98, 0.96, 0.9)):
        super().__init__(players, len(shares))
        self.shares = np.array(shares)

    def mean_payoffs(self, counts, rng):
        played, values = np.repeat(np.arange(len(counts)), counts), rng.random(self.players)
        winner = np.argmax(values * self.shares[played])
        won = played[winner] == np.arange(len(counts))
        return won * values[winner] * (1 - self.shares) / np.maximum(counts, 1)

    def deviation_payoffs(self, mixture):
        values = (np.arange(4000) + 0.5) / 4000
        below = np.minimum(np.outer(self.shares, values)[..., None] / self.shares, 1) @ mixture
        return (1 - self.shares) * (values * below ** (self.players - 1)).mean(axis=1)


class Lottery(Listed):
    """Each buys some tickets at 1 apiece, and one ticket wins the prize (Tullock's contest)."""

    def __init__(self, players=30, tickets=(0, 1, 2, 4, 8, 16), prize=60):
        super().__init__(players, len(tickets))
        self.tickets, self.prize = np.array(tickets), prize

    def mean_payoffs(self, counts, rng):
        sold = np.cumsum(counts * self.tickets)
        won = np.searchsorted(sold, rng.random() * sold[-1], "right") == np.arange(len(counts))
        return won * self.prize / np.maximum(counts, 1) - self.tickets

    def deviation_payoffs(self, mixture):
        one, others = np.bincount(self.tickets, mixture), np.ones(1)
        for _ in range(self.players - 1):
            others = np.convolve(others, one)
        sold = np.maximum(self.tickets[:, None] + np.arange(len(others)), 1)
        return self.prize * (self.tickets[:, None] / sold) @ others - self.tickets


class Duel:
    """Two unlike players in a random zero-sum game, with noise as large as its payoffs."""

    def __init__(self, strategies=12, seed=0):
        self.names = [f"s{k}" for k in range(strategies)]
        self.table = np.random.default_rng(seed).normal(size=(strategies, strategies))
        roles = ("row", "column")
        players, strategies = dict.fromkeys(roles, 1), dict.fromkeys(roles, self.names)
        self.game = {"players": players, "strategies": strategies}

    def simulate(self, assignment, rng):
        [row], [column] = assignment["row"], assignment["column"]
        mean = self.table[self.names.index(row), self.names.index(column)]
        return {"row": {row: rng.normal(mean)}, "column": {column: rng.normal(-mean)}}

    def regret(self, mixture):
        """Of the two mixtures, end to end."""
        rows, columns = np.split(np.asarray(mixture), 2)
        return float((self.table @ columns).max() - (rows @ self.table).min())

    def regret_left(self, mixture):
        return self.regret(mixture) / self.regret(np.full(len(mixture), 1 / len(self.names)))


class Patrols:
    """Two roles. Raiders gain at a site that few guards watch, and guards where raiders go."""

    def __init__(self, raiders=40, guards=20, sites=6, seed=0):
        self.sizes, self.names = (raiders, guards), [f"s{k}" for k in range(sites)]
        self.loot = np.random.default_rng(seed).uniform(1, 3, sites)
        roles = ("raiders", "guards")
        players = dict(zip(roles, self.sizes, strict=True))
        self.game = {"players": players, "strategies": dict.fromkeys(roles, self.names)}

    def simulate(self, assignment, rng):
        raiders, guards = (
            np.array([assignment[role].get(name, 0) for name in self.names])
            for role in self.game["players"]
        )
        means = self.loot * 0.7**guards - 0.03 * raiders, 0.2 * self.loot * raiders - 0.2 * guards
        noisy = rng.normal(means, 0.5).tolist()
        rows = zip(self.game["players"], noisy, strict=True)
        return {role: dict(zip(self.names, row, strict=True)) for role, row in rows}

    def regret(self, mixture):
        """Of the raiders' and the guards' mixtures, end to end."""
        (n, m), (raiding, guarding) = self.sizes, np.split(np.asarray(mixture), 2)
        raid = self.loot * (1 - 0.3 * guarding) ** m - 0.03 * (1 + (n - 1) * raiding)
        guard = 0.2 * self.loot * n * raiding - 0.2 * (1 + (m - 1) * guarding)
        return float(n * (raid.max() - raid @ raiding) + m * (guard.max() - guard @ guarding))

    def regret_left(self, mixture):
        return self.regret(mixture) / self.regret(np.full(len(mixture), 1 / len(self.names)))
