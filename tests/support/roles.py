"""Generated role-symmetric games, and their expansion, sharing no code with the product."""

import itertools
import zlib
from collections import Counter
from dataclasses import dataclass

import numpy as np
from hypothesis import strategies as st
from support.tables import regret_by_enumeration


@dataclass(frozen=True)
class RoleGame:
    """Payoffs that are a fixed random function of the names in a profile."""

    players: dict
    strategies: dict
    seed: int = 0
    levels: int = 2**20
    scale: float = 1.0

    @property
    def description(self):
        return {"players": self.players, "strategies": self.strategies, "configuration": {}}

    def payoff(self, assignment, role, strategy):
        counts = sorted((r, s, n) for r, own in assignment.items() for s, n in own.items())
        label = zlib.crc32(repr((self.seed, counts, role, strategy)).encode())
        level = (label * 2654435761 >> 12 & 0xFFFFF) * self.levels >> 20
        return self.scale * level / self.levels

    def payoffs(self, assignment):
        return {
            role: {strategy: self.payoff(assignment, role, strategy) for strategy in own}
            for role, own in assignment.items()
        }

    def assignments(self):
        divisions = [
            itertools.combinations_with_replacement(self.strategies[role], count)
            for role, count in self.players.items()
        ]
        for chosen in itertools.product(*divisions):
            yield {role: dict(Counter(own)) for role, own in zip(self.players, chosen, strict=True)}

    def document(self):
        profiles = [
            {
                role: [
                    [name, count, self.payoff(counts, role, name)] for name, count in own.items()
                ]
                for role, own in counts.items()
            }
            for counts in self.assignments()
        ]
        return self.description | {"profiles": profiles}

    @property
    def seats(self):
        return [role for role, count in self.players.items() for _ in range(count)]

    def expanded(self):
        """A table for each player, of shape (players, k1, ..., kn)."""
        shape = [len(self.strategies[role]) for role in self.seats]
        tables = np.empty((len(shape), *shape))
        for cell in np.ndindex(*shape):
            played = [(r, self.strategies[r][i]) for r, i in zip(self.seats, cell, strict=True)]
            counts = {role: Counter(s for r, s in played if r == role) for role in self.players}
            tables[:, *cell] = [self.payoff(counts, role, name) for role, name in played]
        return tables

    def regret(self, mixtures):
        """Of mixtures by name: role to strategy to probability."""
        seated = [[mixtures[role][name] for name in self.strategies[role]] for role in self.seats]
        return regret_by_enumeration(self.expanded(), seated)


def role_game(sizes, shape, **options):
    roles = [f"role{index}" for index in range(len(sizes))]
    names = [[f"s{index}" for index in range(count)] for count in shape]
    players = dict(zip(roles, sizes, strict=True))
    return RoleGame(players, dict(zip(roles, names, strict=True)), **options)


SIZES = [(2,), (1, 1), (3,), (2, 1), (1, 1, 1), (4,), (2, 2), (1, 3), (5,), (3, 2), (2, 1, 2)]


@st.composite
def role_games(draw):
    """Two to five players, with ties, constant payoffs, single strategies and extreme scales."""
    sizes = draw(st.sampled_from(SIZES))
    most = {2: 6, 3: 4}.get(sum(sizes), 3)
    return role_game(
        sizes,
        [draw(st.sampled_from([most, most, most - 1, 1])) for _ in sizes],
        seed=draw(st.integers(0, 2**32)),
        levels=draw(st.sampled_from([2**20, 2**20, 2**20, 3, 2, 1])),
        scale=draw(st.sampled_from([1.0, 1.0, 1e-9, 1e9])),
    )
