"""Profile search in games of a million profiles, and the coverage of its error bars."""

import itertools
import math

import numpy as np

import sparring
from benchmarks.harness import duration, print_table

ROLES, PLAYERS, STRATEGIES = ("buyers", "sellers"), 4, 11
NAMES = [f"s{index}" for index in range(STRATEGIES)]
GAME = {"players": dict.fromkeys(ROLES, PLAYERS), "strategies": dict.fromkeys(ROLES, NAMES)}
NOISE = 0.05  # the standard deviation of a simulated payoff, as a share of the payoff range
GAMES_OF_EACH_KIND = 2

TRIALS = 100
NOISES = {  # each of mean 0 and variance 1
    "normal": lambda rng: rng.normal(size=4),
    "exponential": lambda rng: rng.exponential(size=4) - 1,
    "a prize 1 time in 10": lambda rng: ((rng.random(4) < 0.1) - 0.1) / 0.3,
}


def divisions(players):
    chosen = itertools.combinations_with_replacement(range(STRATEGIES), players)
    return np.array([np.bincount(one, minlength=STRATEGIES) for one in chosen])


PEERS, OTHERS = divisions(PLAYERS - 1), divisions(PLAYERS)
ROWS = {tuple(counts): row for table in (PEERS, OTHERS) for row, counts in enumerate(table)}


def chances(table, mixture):
    orderings = [math.factorial(sum(row)) / math.prod(map(math.factorial, row)) for row in table]
    return orderings * np.prod(mixture**table, axis=1)


class Generated:
    """A payoff is a term for the player's peers, plus one for the other role, plus noise."""

    def __init__(self, terms):
        self.terms = terms  # for each role, of shapes (strategies, PEERS) and (strategies, OTHERS)
        self.payoff_range = max(
            (own.max(axis=1) + other.max(axis=1)).max()
            - (own.min(axis=1) + other.min(axis=1)).min()
            for own, other in terms
        )

    def __call__(self, assignment, rng):
        counts = [[assignment[role].get(name, 0) for name in NAMES] for role in ROLES]
        payoffs = {role: {} for role in ROLES}
        for role, (own, other), mine, theirs in zip(
            ROLES, self.terms, counts, counts[::-1], strict=True
        ):
            for name in assignment[role]:
                strategy, peers = NAMES.index(name), list(mine)
                peers[strategy] -= 1
                mean = own[strategy, ROWS[tuple(peers)]] + other[strategy, ROWS[tuple(theirs)]]
                payoffs[role][name] = rng.normal(mean, NOISE * self.payoff_range)
        return payoffs

    def true_regret(self, named):
        mixtures = [np.array([named[role][name] for name in NAMES]) for role in ROLES]
        total = 0.0
        for (own, other), mine, theirs in zip(self.terms, mixtures, mixtures[::-1], strict=True):
            payoffs = own @ chances(PEERS, mine) + other @ chances(OTHERS, theirs)
            total += PLAYERS * (payoffs.max() - mine @ payoffs)
        return total

    def has_pure_equilibrium(self):
        """One in which each role plays a single strategy."""
        pure = np.eye(STRATEGIES, dtype=int)
        peers = [ROWS[tuple(row)] for row in pure * (PLAYERS - 1)]
        others = [ROWS[tuple(row)] for row in pure * PLAYERS]
        stable = [
            (own[:, peers, None] + other[:, None, others]).argmax(axis=0) == np.c_[:STRATEGIES]
            for own, other in self.terms
        ]
        return (stable[0] & stable[1].T).any()


def matchups(rng):
    """Random payoffs from meeting each other player."""
    own, other = rng.normal(size=(2, STRATEGIES, STRATEGIES))
    return own @ PEERS.T / PLAYERS, other @ OTHERS.T / PLAYERS


def cycles(rng):
    """Rock, paper, scissors among three strategies, with the rest a little worse."""
    own, other = 0.2 * rng.normal(size=(2, STRATEGIES, STRATEGIES))
    core = rng.permutation(STRATEGIES)[:3]
    own[core, np.roll(core, 1)] += 1
    own[core, np.roll(core, -1)] -= 1
    worth = np.where(np.isin(range(STRATEGIES), core), 0.0, -rng.uniform(0.1, 0.6, STRATEGIES))
    return worth[:, None] + own @ PEERS.T / PLAYERS, other @ OTHERS.T / PLAYERS


def congestion(rng):
    """A strategy's worth falls with the square of its crowd, and the other role disturbs it."""
    worth, cost = rng.normal(size=(STRATEGIES, 1)), rng.uniform(1, 3, (STRATEGIES, 1))
    other = 0.5 * rng.normal(size=(STRATEGIES, STRATEGIES))
    return worth - cost * (PEERS.T / (PLAYERS - 1)) ** 2, other @ OTHERS.T / PLAYERS


def generated(kind):
    """The games of one kind that have only mixed equilibria, in order of seed."""
    for seed in itertools.count():
        rng = np.random.default_rng(seed)
        game = Generated([kind(rng) for _ in ROLES])
        if not game.has_pure_equilibrium():
            yield game


def million_profile_rows():
    for kind in (cycles, matchups, congestion):
        for game in itertools.islice(generated(kind), GAMES_OF_EACH_KIND):
            found = sparring.search(GAME, game)
            shares = np.array([game.true_regret(found.mixtures), *found.regret_interval])
            true, low, high = (f"{share:.2%}" for share in shares / game.payoff_range)
            supports = [str(sum(map(bool, own.values()))) for own in found.mixtures.values()]
            yield [
                kind.__name__,
                " and ".join(supports),
                "yes" if found.confirmed else "no",
                true,
                f"{low} to {high}",
                f"{found.profiles_evaluated / found.profiles_total:.2%}",
                f"{found.simulations:,}",
                duration(found.seconds),
            ]


def small_trial(noise, samples, seed):
    """Search three players' random matchups. Gives the interval's width, and whether it covers."""
    payoffs, names = np.random.default_rng(seed).random((4, 4)), NAMES[:4]

    def simulator(assignment, rng):
        counts = [assignment["all"].get(name, 0) for name in names]
        means = (payoffs @ counts - payoffs.diagonal()) / 2
        return {"all": dict(zip(names, means + 0.3 * noise(rng), strict=True))}

    game = {"players": {"all": 3}, "strategies": {"all": names}}
    found = sparring.search(game, simulator, samples=samples, seed=seed)
    mixture = np.array(list(found.mixtures["all"].values()))
    true = 3 * (max(payoffs @ mixture) - mixture @ payoffs @ mixture)
    low, high = found.regret_interval
    return high - low, low - 1e-12 <= true <= high + 1e-12


def coverage_rows():
    for (name, noise), samples in itertools.product(NOISES.items(), (4, 16, 64)):
        trials = np.array([small_trial(noise, samples, seed) for seed in range(TRIALS)])
        yield [name, samples, f"{trials[:, 1].mean():.0%}", f"{trials[:, 0].mean():.3f}"]


def main():
    print_table(
        f"Search in 1,002,001 profiles, with noise of {NOISE:.0%} (regrets by the payoff range)",
        ["game", "supports", "confirmed", "true regret", "interval", "profiles", "runs", "time"],
        million_profile_rows(),
    )
    print_table(
        f"The 95% interval in {TRIALS} random games of 3 players and 4 strategies",
        ["noise", "samples", "covers", "mean width"],
        coverage_rows(),
    )


if __name__ == "__main__":
    main()
