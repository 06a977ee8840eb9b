"""Noisy games whose strategies are a few numbers, each with an exact judge and a known equilibrium.

`game` and `simulate` are the arguments of `sparring.search`, and a strategy is a name such as
`bid_0.8_1.0`. `regret` is exact up to its grid.
"""

import numpy as np


class Tuned:
    """Every role has one family, with the same `bounds`: a row for each number."""

    def __init__(self, players, bounds):
        self.roles = players if isinstance(players, dict) else {"all": players}
        self.players, self.bounds = sum(self.roles.values()), np.array(bounds, float)
        family = "bid" + "".join(f"_{{{low}..{high}}}" for low, high in self.bounds.tolist())
        self.game = {"players": self.roles, "strategies": {role: [family] for role in self.roles}}

    def simulate(self, assignment, rng):
        seats = [(r, s) for r in self.roles for s, n in assignment[r].items() for _ in range(n)]
        payoffs = self.play(numbers_in(name for _, name in seats)[None], rng)[0].tolist()
        reply = {role: {} for role in self.roles}
        for (role, name), payoff in zip(seats, payoffs, strict=True):
            reply[role][name] = reply[role].get(name, 0.0) + payoff / assignment[role][name]
        return reply

    def regret(self, *mixtures):
        """Summed over the players. Each role's mixture is rows of numbers, and their weights."""
        best, earned = self.judge(*(np.asarray(part) for each in mixtures for part in each))
        return self.players * float(best - earned)

    def regret_left(self, *mixtures):
        """The regret as a share of that of drawing the numbers uniformly."""
        drawn = np.random.default_rng(0).uniform(*self.bounds.T, (400, len(self.bounds)))
        uniform = [(drawn, np.full(400, 1 / 400))] * len(self.roles)
        return self.regret(*mixtures) / self.regret(*uniform)


def numbers_in(names):
    return np.array([[float(word) for word in name.split("_")[1:]] for name in names])


def mixtures_of(result):
    """A search's answer, as the judges take it."""
    return [(numbers_in(own), list(own.values())) for own in result.mixtures.values()]


def highest(scores, rng):
    """One winner in each row, with ties drawn."""
    return (
        np.arange(scores.shape[1]) == (scores + 1e-12 * rng.random(scores.shape)).argmax(1)[:, None]
    )


def chance_to_win(bids, rivals, weights, players):
    """Of each bid, when the others draw theirs from `rivals` by `weights`."""
    order = np.argsort(rivals)
    below = np.r_[0, np.cumsum(weights[order])]
    under, up_to = (below[np.searchsorted(rivals[order], bids, side)] for side in ("left", "right"))
    tied = up_to - under > 1e-9
    shared = (up_to**players - under**players) / (players * np.where(tied, up_to - under, 1))
    return np.where(tied, shared, under ** (players - 1))


class Auction(Tuned):
    """Values are uniform on [0, 1], and the bid is a * value ** b.

    In equilibrium a = (n - 1) / n. If only the winner pays, b = 1; if all pay, b = n. The judge
    tries every bid for every value.
    """

    def __init__(self, players=5, all_pay=False):
        super().__init__(players, [(0, 1), (0.5, 6)])
        self.all_pay = all_pay

    def play(self, numbers, rng):
        values = rng.random(numbers.shape[:2])
        bids = numbers[..., 0] * values ** numbers[..., 1]
        return self._payoff(values, bids, highest(bids, rng))

    def _payoff(self, values, bids, wins):
        return wins * values - bids * (1 if self.all_pay else wins)

    def judge(self, strategies, weights):
        fine, values = (np.arange(4000) + 0.5) / 4000, (np.arange(200) + 0.5) / 200
        rivals, odds = (
            (strategies[:, :1] * fine ** strategies[:, 1:]).ravel(),
            np.repeat(weights, 4000) / 4000,
        )

        def earns(bids):
            return self._payoff(values, bids, chance_to_win(bids, rivals, odds, self.players))

        tried = np.r_[np.linspace(0, 1, 1000), np.geomspace(1e-9, 1e-2, 200)][:, None]
        return earns(tried).max(0).mean(), weights @ earns(
            strategies[:, :1] * values ** strategies[:, 1:]
        ).mean(1)


class Cournot(Tuned):
    """The price is 100 less the total made, with noise. Each should make 100 / (n + 1)."""

    def __init__(self, players=20):
        super().__init__(players, [(0, 300 / players)])

    def play(self, numbers, rng):
        made = numbers[..., 0]
        return made * (100 - made.sum(1, keepdims=True) + 5 * rng.normal(size=(len(made), 1)))

    def judge(self, strategies, weights):
        made = strategies[:, 0]
        left = 100 - (self.players - 1) * weights @ made
        best = np.clip(left / 2, *self.bounds[0])
        return best * (left - best), weights @ (made * (left - made))


class Sales(Tuned):
    """Varian's model: half of the buyers go to the cheapest shop, and the rest to any.

    No pure equilibrium exists.
    """

    def __init__(self, players=4):
        super().__init__(players, [(0, 1)])

    def play(self, numbers, rng):
        prices = numbers[..., 0]
        buyers = rng.poisson(50 * (highest(-prices, rng) + 1 / self.players))
        return prices * buyers / 100

    def judge(self, strategies, weights):
        prices = strategies[:, 0]

        def earns(own):
            cheapest = chance_to_win(-own, -prices, weights, self.players)
            return own * (cheapest + 1 / self.players) / 2

        return earns(np.r_[prices - 1e-9, 1.0]).max(), weights @ earns(prices)


class DoubleAuction(Tuned):
    """Chatterjee and Samuelson's: one buyer and one seller split the difference between offers.

    Value and cost are uniform on [0, 1], and an offer is a + b times one's own. In the linear
    equilibrium b = 2/3, and a is 1/12 for the buyer and 1/4 for the seller. The judge tries every
    offer for every value.
    """

    def __init__(self):
        super().__init__({"buyer": 1, "seller": 1}, [(0, 0.5), (0, 1)])

    def play(self, numbers, rng):
        values = rng.random(numbers.shape[:2])
        offers = numbers[..., 0] + numbers[..., 1] * values
        traded = offers[:, :1] >= offers[:, 1:]
        return traded * (values - offers.mean(1, keepdims=True)) * [1, -1]

    def judge(self, bids, buyers, asks, sellers):
        sides = (
            self._side(1, bids, buyers, asks, sellers),
            self._side(-1, asks, sellers, bids, buyers),
        )
        return np.mean(sides, axis=0)

    def _side(self, sign, strategies, weights, rivals, odds):
        fine, values = (np.arange(1000) + 0.5) / 1000, (np.arange(200) + 0.5) / 200
        theirs = sign * (rivals[:, :1] + rivals[:, 1:] * fine).ravel()
        order = theirs.argsort()
        theirs, odds = theirs[order], np.repeat(odds, 1000)[order] / 1000
        chance, paid = np.r_[0, odds.cumsum()], np.r_[0, (odds * theirs).cumsum()]

        def earns(offers):
            met = np.searchsorted(theirs, sign * offers, "right")
            return chance[met] * sign * (values - offers / 2) - paid[met] / 2

        best = earns(np.linspace(0, 1.5, 600)[:, None]).max(0).mean()
        return best, weights @ earns(strategies[:, :1] + strategies[:, 1:] * values).mean(1)


class Contests(Tuned):
    """Two players in many of Tullock's lotteries at once. In equilibrium each spends prize / 4."""

    def __init__(self, count=20):
        super().__init__(2, [(0.01, 2)] * count)
        self.prizes = np.linspace(1, 3, count)

    def play(self, numbers, rng):
        first_wins = rng.random(numbers[:, 0].shape) < numbers[:, 0] / numbers.sum(1)
        return (np.stack([first_wins, ~first_wins], axis=1) * self.prizes - numbers).sum(2)

    def judge(self, strategies, weights):
        def earns(efforts):
            own = efforts[:, None]
            return self.prizes * (weights @ (own / (own + strategies))) - efforts

        tried = np.linspace(*self.bounds.T, 400)
        return earns(tried).max(0).sum(), weights @ earns(strategies).sum(1)


class Hotelling(Tuned):
    """Three shops on a street, each of whose 20 customers goes to the nearest.

    No pure equilibrium exists. In Shaked's, each shop is uniform between 1/4 and 3/4.
    """

    def __init__(self):
        super().__init__(3, [(0, 1)])

    def play(self, numbers, rng):
        distances = abs(rng.random((len(numbers), 1, 20)) - numbers)
        nearest = distances == distances.min(1, keepdims=True)
        return (nearest / nearest.sum(1, keepdims=True)).mean(2)

    def judge(self, strategies, weights):
        places, customers = strategies[:, 0], (np.arange(500) + 0.5) / 500
        tried = np.r_[places, places - 1e-9, places + 1e-9, np.linspace(0, 1, 101)]
        earned = np.mean(
            [chance_to_win(-abs(tried - at), -abs(places - at), weights, 3) for at in customers], 0
        )
        return earned.max(), weights @ earned[: len(places)]
