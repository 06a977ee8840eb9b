"""Playing many worlds out with an answer in all seats, and weighing worlds by its moves.

Playouts that have made the same moves in the same world share a state, and cost one step together.
"""

from bisect import bisect
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any, Self, cast

import numpy as np
from numpy.typing import NDArray

from sparring.core.arrays import Bools, Floats, Ints
from sparring.core.memory import Memory, memory_of
from sparring.core.policy import Float32Array, probabilities
from sparring.core.protocols import Population
from sparring.core.steps import count_steps
from sparring.games.rules import CHANCE, TERMINAL, Moves, picked
from sparring.games.worlds.forms import Form, TreeForm, form_or_obstacle

_FEW = 8  # strategies of one player


class Seats:
    """An answer whose players each draw a strategy on their own, in a game that has a form."""

    def __init__(self, game: Any, population: Population, mixtures: Sequence[Floats]) -> None:
        self.form = cast(Form, form_or_obstacle(game))
        if isinstance(self.form, TreeForm):  # where a mixture is a single plan
            population = [[mixtures[i] @ game.plans(i, own)] for i, own in enumerate(population)]
            mixtures = [np.ones(1)] * len(population)
        self.population, self.mixtures = population, mixtures
        self.memories: list[Memory | None] = [
            next(filter(None, map(memory_of, own)), None) for own in population
        ]

    def profiles(self, count: int, rng: np.random.Generator, *, few: bool = False) -> Ints:
        """A strategy for each player. With `few` different ones, networks get larger batches."""
        shares = rng.random((len(self.mixtures), count))
        if few:
            shares = (np.floor(shares * _FEW) + rng.random((len(shares), 1))) / _FEW
        pairs = zip(self.mixtures, shares, strict=True)
        return np.column_stack([own.cumsum()[:-1].searchsorted(x, "right") for own, x in pairs])

    def table(
        self,
        player: int,
        strategies: Ints,
        states: Sequence[Any],
        seen: Float32Array,
        legal: Bools,
        remembered: Any,
    ) -> Floats:
        """The probability of each action, where each row has its own strategy and memory."""
        if isinstance(self.form, TreeForm):
            return self.form.followed(self.population[player][0], states, player)
        table = np.empty(legal.shape)
        for index in np.unique(strategies).tolist():
            strategy, rows = self.population[player][index], np.flatnonzero(strategies == index)
            memory = memory_of(strategy)
            inputs = memory.inputs(remembered[rows], seen[rows]) if memory else seen[rows]
            table[rows] = probabilities(strategy, inputs, legal[rows])
        return table

    def masks(self, player: int, legal_actions: Sequence[Any]) -> Bools:
        moves = Moves.of(legal_actions)
        legal = np.zeros((len(legal_actions), self.form.spaces[player].actions), bool)
        legal[moves.rows, moves.actions] = True
        return legal


@dataclass(eq=False)
class PlayoutLines:
    """Episodes in progress, each with the strategy and the memory of every player."""

    seats: Seats
    states: list[Any]
    profiles: Ints  # (lines, players)
    remembered: dict[int, Float32Array] = field(default_factory=dict)  # by player
    greedy: int | None = None  # a player who always takes its likeliest action

    @classmethod
    def of(cls, seats: Seats, states: list[Any], profiles: Ints) -> Self:
        """In these states, with nothing remembered."""
        blank = {i: memory.blank(len(states)) for i, memory in enumerate(seats.memories) if memory}
        return cls(seats, states, profiles, blank)

    def movers(self) -> Ints:
        return np.array([each.current_player() for each in self.states], np.int64)

    def policy(self, player: int, rows: Ints) -> Floats:
        """The weight of each action, in lines in which this player is to move."""
        count_steps(len(rows))
        seats, states = self.seats, picked(self.states, rows)
        seen = seats.form.observations(states, player)
        legal = seats.masks(player, [each.legal_actions() for each in states])
        remembered = self.remembered[player][rows] if player in self.remembered else None
        table = seats.table(player, self.profiles[rows, player], states, seen, legal, remembered)
        return table == table.max(axis=1, keepdims=True) if player == self.greedy else table

    def branches(self, rows: Ints, movers: Ints, counts: Ints, offsets: Floats) -> tuple[Ints, ...]:
        """How the playouts of these lines divide: for each branch, its line, move and count."""
        parts = []
        for mover in np.unique(movers[rows]).tolist():
            own = rows[movers[rows] == mover]
            if mover == CHANCE:
                among, *rest = _by_chance(picked(self.states, own), counts[own], offsets[own])
            else:
                shares = apportioned(self.policy(mover, own), counts[own], offsets[own])
                among, *rest = *shares.nonzero(), shares[shares > 0]
            parts.append((own[among], *rest))
        return tuple(map(np.concatenate, zip(*parts, strict=True)))

    def taken(self, rows: Ints, *, copies: bool = False) -> "PlayoutLines":
        """These lines. Unless it `copies`, the first of each takes its state over."""
        states, used = [], set(rows.tolist() if copies else ())
        for row in rows.tolist():
            states.append(self.states[row].clone() if row in used else self.states[row])
            used.add(row)
        remembered = {player: each[rows] for player, each in self.remembered.items()}
        return PlayoutLines(self.seats, states, self.profiles[rows], remembered, self.greedy)

    def move(self, rows: Ints, movers: Ints, moves: Ints) -> None:
        """Make one move in each of these lines."""
        for player, remembered in self.remembered.items():
            if len(own := rows[movers == player]):
                seen = self.seats.form.observations(picked(self.states, own), player)
                memory: Any = self.seats.memories[player]
                remembered[own] = memory.after(remembered[own], seen, moves[movers == player])
        for state, move in zip(picked(self.states, rows), moves.tolist(), strict=True):
            state.apply_action(move)


def replayed(
    lines: PlayoutLines, histories: Sequence[Sequence[int]], player: int, least: float = 0.0
) -> Floats:
    """Make each history's moves in its line, and return the logarithm of their probability.

    The player's own moves are taken as given. Another's has a probability of at least `least`.
    """
    logs, lengths = np.zeros(len(histories)), np.array(list(map(len, histories)))
    for depth in range(lengths.max(initial=0)):
        rows = np.flatnonzero(lengths > depth)
        moves = np.array([histories[row][depth] for row in rows.tolist()])
        states, chances = picked(lines.states, rows), np.ones(len(rows))
        movers = np.array([each.current_player() for each in states])
        for mover in set(movers.tolist()) - {player}:
            own = np.flatnonzero(movers == mover)
            if mover == CHANCE:
                pairs = zip(picked(states, own), moves[own].tolist(), strict=True)
                chances[own] = [dict(state.chance_outcomes())[move] for state, move in pairs]
            else:
                table = lines.policy(mover, rows[own])
                chances[own] = np.maximum(table[np.arange(len(own)), moves[own]], least)
        logs[rows] += np.log(np.maximum(chances, np.finfo(float).tiny))
        lines.move(rows, movers, moves)
    return logs


def played_out(lines: PlayoutLines, counts: Ints, luck: Ints, player: int) -> tuple[Floats, Floats]:
    """For each line, the player's payoffs and the moves, each summed over `counts` playouts.

    Lines with the same `luck` use the same random number for each mover's first move, and so on.
    """
    payoffs, lengths = np.zeros((2, len(counts)))
    origins, made = (
        np.arange(len(counts)),
        np.zeros((len(counts), lines.profiles.shape[1] + 1), int),
    )
    while True:
        movers = lines.movers()
        ended = np.flatnonzero(movers == TERMINAL)
        earned = [each.returns()[player] for each in picked(lines.states, ended)]
        np.add.at(payoffs, origins[ended], counts[ended] * earned)
        if len(ended) == len(movers):
            return payoffs, lengths
        offsets = _uniform(
            luck[origins], movers, made[np.arange(len(made)), np.maximum(movers, -1)]
        )
        parents, moves, counts = lines.branches(
            np.flatnonzero(movers != TERMINAL), movers, counts, offsets
        )
        lines, origins, made = lines.taken(parents), origins[parents], made[parents]
        rows = np.arange(len(parents))
        lines.move(rows, movers[parents], moves)
        made[rows, movers[parents]] += 1
        np.add.at(lengths, origins, counts)


def apportioned(weights: Floats, counts: Ints, offsets: Floats) -> Ints:
    """Each row's count among its columns by systematic sampling, which is right on average."""
    running = weights.cumsum(axis=1)
    ends = np.ceil(running / running[:, -1:] * counts[:, None] - offsets[:, None]).astype(np.int64)
    shares: Ints = np.diff(ends, axis=1, prepend=0)
    return shares


def _by_chance(states: Sequence[Any], counts: Ints, offsets: Floats) -> tuple[Ints, ...]:
    """The rows, the outcomes and the counts of the lines that chance makes of these states."""
    lines = []
    for row, (state, count, offset) in enumerate(
        zip(states, counts.tolist(), offsets.tolist(), strict=True)
    ):
        outcomes, chances = zip(*state.chance_outcomes(), strict=True)
        *running, total = accumulate(chances)
        places = Counter(bisect(running, (k + offset) / count * total) for k in range(count))
        lines += [(row, outcomes[place], share) for place, share in places.items()]
    return tuple(np.array(lines).T)


def _uniform(luck: Ints, movers: Ints, made: Ints) -> Floats:
    """A number in [0, 1) that depends only on the arguments, by the mixer of SplitMix64."""
    bits: NDArray[np.uint64] = luck.astype(np.uint64) + ((made << 16) + movers - TERMINAL).astype(
        np.uint64
    )
    for factor in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        bits = (bits ^ (bits >> np.uint64(31))) * np.uint64(factor)
    return (bits >> np.uint64(24)) / 2.0**40
