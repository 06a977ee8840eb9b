"""An exchange that charges a fee, as a simulator for `sparring search`. See docs/study.md.

Each day, every buyer and seller draws a private value from 0 to 100 for one unit, and makes an
offer. The exchange accepts the highest bids and the lowest asks, for as long as they cross. Each
trader's price is midway between its own offer and the mean accepted offer of the other side, and
each pays the fee.

With the strategy "shade_0.2", a buyer bids a fifth less than the price at which it would break
even. A seller asks a fifth of the way from its own break-even price to 100.
"""

import json
import sys

import numpy as np


def simulate(assignment: dict, configuration: dict, rng: np.random.Generator) -> dict:
    """Each trader's mean payoff over a number of days, and what the exchange saw."""
    fee, days = configuration["fee"], configuration["days"]
    buyers, sellers = (traders_of(assignment[role]) for role in ("buyers", "sellers"))
    values = rng.uniform(0, 100, (days, len(buyers)))
    costs = rng.uniform(0, 100, (days, len(sellers)))
    bids = (values - fee) * (1 - shades_of(buyers))
    asks = 100 - (100 - costs - fee) * (1 - shades_of(sellers))

    pairs = min(len(buyers), len(sellers))
    crossing = -np.sort(-bids)[:, :pairs] >= np.sort(asks)[:, :pairs]
    trades = crossing.sum(axis=1, keepdims=True)
    buys, sells = ranks(-bids) < trades, ranks(asks) < trades
    mean_bid = (bids * buys).sum(axis=1, keepdims=True) / np.maximum(trades, 1)
    mean_ask = (asks * sells).sum(axis=1, keepdims=True) / np.maximum(trades, 1)

    bought = buys * (values - (bids + mean_ask) / 2 - fee)
    sold = sells * ((asks + mean_bid) / 2 - costs - fee)
    players = [
        {"role": role, "strategy": strategy, "payoff": payoff}
        for role, traders, gains in (("buyers", buyers, bought), ("sellers", sellers, sold))
        for strategy, payoff in zip(traders, gains.mean(axis=0).tolist(), strict=True)
    ]
    volume = trades.mean()
    return {"players": players, "features": {"volume": volume, "revenue": 2 * fee * volume}}


def traders_of(counts: dict[str, int]) -> list[str]:
    return [strategy for strategy, count in counts.items() for _ in range(count)]


def shades_of(traders: list[str]) -> np.ndarray:
    return np.array([float(name.partition("_")[2]) for name in traders])


def ranks(offers: np.ndarray) -> np.ndarray:
    return offers.argsort().argsort()


if __name__ == "__main__":
    for line in sys.stdin:
        request = json.loads(line)
        rng = np.random.default_rng(request.get("seed"))  # a seed is sent only with --send-seed
        print(
            json.dumps(simulate(request["assignment"], request["configuration"], rng)), flush=True
        )
