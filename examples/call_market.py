"""A call market, as a simulator for `sparring search`.

    sparring search examples/call_market.json --simulator "python examples/call_market.py"

Each buyer and seller draws a private value for one unit. The strategy "shade_0.2" asks for a
surplus of 0.2 times `max_value`: a buyer bids that much below its value, a seller asks that much
above. All trades are made at one price, midway between the last bid and ask that match.
"""

import json
import random
import sys
from dataclasses import dataclass


@dataclass
class Trader:
    role: str
    value: float
    offer: float
    payoff: float = 0.0


def arrive(role: str, strategy: str, max_value: float) -> Trader:
    value = random.uniform(0, max_value)
    surplus = max_value * float(strategy.rpartition("_")[2])
    return Trader(role, value, value - surplus if role == "buyers" else value + surplus)


def clear(traders: list[Trader]) -> None:
    by_offer = sorted(traders, key=lambda trader: trader.offer)
    buyers = [trader for trader in reversed(by_offer) if trader.role == "buyers"]
    sellers = [trader for trader in by_offer if trader.role == "sellers"]
    matches = [(b, s) for b, s in zip(buyers, sellers, strict=False) if b.offer >= s.offer]
    if matches:
        price = sum(trader.offer for trader in matches[-1]) / 2
        for buyer, seller in matches:
            buyer.payoff, seller.payoff = buyer.value - price, price - seller.value


def simulate(assignment: dict, configuration: dict) -> dict:
    """Each player's mean payoff over a number of trading days."""
    seats = [(r, s) for r, own in assignment.items() for s, n in own.items() for _ in range(n)]
    days = configuration.get("days", 1)
    payoffs = [0.0] * len(seats)
    for _ in range(days):
        traders = [arrive(role, strategy, configuration["max_value"]) for role, strategy in seats]
        clear(traders)
        for seat, trader in enumerate(traders):
            payoffs[seat] += trader.payoff / days
    players = zip(seats, payoffs, strict=True)
    return {"players": [{"role": r, "strategy": s, "payoff": pay} for (r, s), pay in players]}


if __name__ == "__main__":
    for line in sys.stdin:
        request = json.loads(line)
        if "seed" in request:  # sent only with --send-seed
            random.seed(request["seed"])
        print(json.dumps(simulate(request["assignment"], request["configuration"])), flush=True)
