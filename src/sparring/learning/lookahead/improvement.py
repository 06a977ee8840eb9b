"""One step of policy improvement where information is hidden (Tesauro and Galperin, 1996).

A player draws worlds from what it has seen, weighs each by the chance that the answer would have
made the others' moves in it, and plays every action out in the same worlds with the same luck.
"""

import math
import random
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.memory import Memory
from sparring.core.policy import Float32Array, draw
from sparring.games.worlds.histories import History, Past
from sparring.learning.lookahead.playouts import (
    PlayoutLines,
    Seats,
    apportioned,
    played_out,
    replayed,
)

_ROUNDS = 8  # after each of which hopeless actions are given up
_GROUPS = 4  # of worlds in a round. Their spread gives the standard errors.
_SURE = 0.975  # that an action is hopeless
_TRUST = 0.5  # standard errors for each factor e by which the answer prefers an action
_SURPRISE = 1e-3  # the least probability of a move, so that any opponent has some worlds
_HASTE = 1e-9  # the share of a payoff that each move costs, so that a sure win is taken at once
_TIMED_GROUP, _LARGEST_GROUP = 4, 512  # worlds


@dataclass(eq=False)
class PlayoutChoice:
    """A past, and what the answer does after it.

    `state` is read only by the game's own resampling, and in a tree for its information state.
    """

    past: Past
    state: Any
    policy: Floats  # (actions,)
    strategies: Floats  # (actions, strategies): the player's mixture, once it takes that action
    remembered: Any

    @classmethod
    def of(
        cls, seats: Seats, pasts: Sequence[Past], states: Sequence[Any]
    ) -> list["PlayoutChoice"]:
        """A strategy counts by its probability of having made the player's moves so far."""
        player = pasts[0].player
        mixture, memory = seats.mixtures[player], seats.memories[player]
        views = [view for past in pasts for view in past.views]
        seen = np.array([view.observation for view in views])
        legal = seats.masks(player, [view.legal for view in views])
        ends = np.cumsum([len(past.views) for past in pasts]).tolist()
        remembered: Any = [None] * len(views)
        if memory:
            remembered = np.concatenate([_remembered(memory, past) for past in pasts])
        at = [state for past, state in zip(pasts, states, strict=True) for _ in past.views]
        tables = np.stack(
            [
                seats.table(player, np.full(len(views), k), at, seen, legal, remembered)
                for k in range(len(mixture))
            ],
            axis=2,
        )
        decisions = []
        for past, state, end in zip(pasts, states, ends, strict=True):
            weights = mixture
            for row, action in enumerate(past.actions, end - len(past.views)):
                weights = _updated(weights, tables[row, action])
            table, kept = tables[end - 1], remembered[end - 1]
            decisions.append(cls(past, state, table @ weights, _updated(weights, table), kept))
        return decisions

    @property
    def has_worlds(self) -> bool:
        return self.past.history is not None or self.past.form.resamples


def _remembered(memory: Memory, past: Past) -> Float32Array:
    """The player's memory at each of its turns."""
    states = [memory.blank(1)]
    for view, action in zip(past.views, past.actions, strict=False):
        states.append(memory.after(states[-1], view.observation[None], np.array([action])))
    return np.concatenate(states)


def _updated(weights: Floats, likelihoods: Floats) -> Floats:
    """Bayes's rule along the last axis. What no strategy would do changes nothing."""
    joint = weights * likelihoods
    joint = np.where(joint.any(axis=-1, keepdims=True), joint, weights)
    posterior: Floats = joint / joint.sum(axis=-1, keepdims=True)
    return posterior


class Improver:
    """Chooses one player's actions and measures what they gain, for many decisions at once."""

    def __init__(self, seats: Seats, player: int, seed: int) -> None:
        self.seats, self.player = seats, player
        self.rng, self.random = np.random.default_rng(seed), random.Random(seed)

    def chosen(
        self,
        decisions: Sequence[PlayoutChoice],
        simulations: Sequence[float],
        seconds: float = math.inf,
    ) -> list[int]:
        """The best action, each in at most so many worlds. Where there are none, the answer's."""
        deadline = time.monotonic() + seconds
        races = running = list(map(_Race, decisions, simulations))
        while running := [each for each in running if each.groups_to_go]:
            self._round([each for each in running for _ in range(each.groups_to_go)])
            for each in running:
                each.drop_hopeless()
            if time.monotonic() > deadline:
                break
        return [
            each.best() if each.values else int(draw(each.decision.policy[None], self.rng)[0])
            for each in races
        ]

    def advantages(
        self,
        decisions: Sequence[PlayoutChoice],
        actions: Sequence[int],
        true: PlayoutLines,
        histories: Sequence[History],
        playouts: int,
    ) -> Floats:
        """What each action gains over the answer's own choice, without bias, in fresh worlds.

        `true` has the decisions' true states, and `histories` their true histories. Worlds that a
        game draws itself have no weights, so only the true state is played out there.
        """
        others = np.array([each.policy for each in decisions])
        others[np.arange(len(actions)), actions] = 0
        stakes = others.sum(axis=1)  # the chance that the answer would do otherwise
        sizes = np.floor(playouts * stakes + self.rng.random(len(stakes))).astype(int)
        if not (rows := np.flatnonzero(sizes)).size:
            return np.zeros(len(decisions))
        if self.seats.form.replays:
            worlds = Counter(
                (k, *world)
                for k in rows.tolist()
                for world in self._around(
                    decisions[k].past, histories[k], true.profiles[k], sizes[k]
                )
            )
            numbers, drawn, profiles = zip(*worlds, strict=True)
            owners, pasts = np.array(numbers), [decisions[k].past for k in numbers]
            lines, logs = self._weighed(pasts, drawn, np.array(profiles), 0.0)
            counts = self._shared_out(logs + np.log([*worlds.values()]), owners, sizes)
        else:
            lines, owners, counts = true.taken(rows, copies=True), rows, sizes[rows]
        shares = apportioned(others[owners], counts, self.rng.random(len(owners)))
        shares[np.arange(len(owners)), np.array(actions)[owners]] = counts
        payoffs, _ = self._totals(decisions, lines, owners, shares)
        chosen = payoffs[np.arange(len(actions)), actions]
        gains: Floats = (2 * chosen - payoffs.sum(axis=1)) / playouts
        return gains

    def _around(self, past: Past, true: History, profile: Ints, size: int) -> Iterator[Any]:
        """Pairs of a history and a profile. The first is the true pair."""
        profiles = self.seats.profiles(size, self.rng)
        profiles[0] = profile
        histories = past.exchangeable(true, size, self.random)
        return zip(histories, map(tuple, profiles.tolist()), strict=True)

    def _round(self, groups: Sequence["_Race"]) -> None:
        """Play one more group of worlds for each entry."""
        for replays in (True, False):
            races = [x for x in groups if (x.decision.past.history is not None) == replays]
            if not races:
                continue
            decisions, sizes = [x.decision for x in races], np.array([x.size for x in races])
            lines, logs, owners = (self._imagined if replays else self._resampled)(decisions, sizes)
            counts = self._shared_out(logs, owners, sizes)
            lines.greedy = self.player  # which is nearer to how it will go on, and less noisy
            tried = self.seats.masks(self.player, [each.actions for each in races])
            totals = self._totals(decisions, lines, owners, tried[owners] * counts[:, None])
            weights = np.logaddexp.reduceat(logs, owners.searchsorted(np.arange(len(races))))
            for race, *found in zip(races, *totals / sizes[:, None], weights, strict=True):
                race.add(*found)

    def _imagined(
        self, decisions: Sequence[PlayoutChoice], sizes: Ints
    ) -> tuple[PlayoutLines, Floats, Ints]:
        """Worlds, the logarithms of their weights, and the decision to which each belongs."""
        pairs = zip(decisions, sizes.tolist(), strict=True)
        worlds = [each.past.distinct(size, self.random) for each, size in pairs]
        owners = np.arange(len(decisions)).repeat(list(map(len, worlds)))
        pasts = [decisions[k].past for k in owners.tolist()]
        profiles = self.seats.profiles(len(owners), self.rng, few=True)
        return *self._weighed(pasts, list(chain(*worlds)), profiles, _SURPRISE), owners

    def _resampled(
        self, decisions: Sequence[PlayoutChoice], sizes: Ints
    ) -> tuple[PlayoutLines, Floats, Ints]:
        """The same by the game's own draws. With no history, the others remember nothing."""
        owners, resampled = np.arange(len(decisions)).repeat(sizes), self.seats.form.resampled
        states = [resampled(decisions[k].state, self.player, self.random) for k in owners.tolist()]
        lines = PlayoutLines.of(
            self.seats, states, self.seats.profiles(len(states), self.rng, few=True)
        )
        if self.player in lines.remembered:
            lines.remembered[self.player] = np.array([x.remembered for x in decisions])[owners]
        return lines, np.zeros(len(owners)), owners

    def _weighed(
        self, pasts: Sequence[Past], histories: Sequence[History], profiles: Ints, least: float
    ) -> tuple[PlayoutLines, Floats]:
        lines = PlayoutLines.of(self.seats, [self.seats.form.first() for _ in pasts], profiles)
        return lines, replayed(lines, list(map(Past.moves, pasts, histories)), self.player, least)

    def _shared_out(self, logs: Floats, owners: Ints, sizes: Ints) -> Ints:
        """Each decision's playouts among its worlds, in proportion to their weights."""
        present, starts = np.unique(owners, return_index=True)
        return np.concatenate(
            [
                apportioned(np.exp(own - own.max())[None], sizes[[owner]], self.rng.random(1))[0]
                for owner, own in zip(present, np.split(logs, starts[1:]), strict=True)
            ]
        )

    def _totals(
        self, decisions: Sequence[PlayoutChoice], worlds: PlayoutLines, owners: Ints, shares: Ints
    ) -> Floats:
        """Payoffs and moves by decision and action, over `shares[world, action]` playouts."""
        rows, actions = shares.nonzero()
        lines, player = worlds.taken(rows), self.player
        luck, picks = self.rng.integers(2**62, size=len(owners)), self.rng.random(len(owners))
        mixtures = np.array([each.strategies for each in decisions])[owners[rows], actions]
        drawn = apportioned(mixtures, np.ones(len(rows), np.int64), picks[rows])
        lines.profiles[:, player] = drawn.argmax(axis=1)
        lines.move(np.arange(len(rows)), np.full(len(rows), player), actions)
        totals = np.zeros((2, len(decisions), shares.shape[1]))
        found = played_out(lines, shares[rows, actions], luck[rows], player)
        for total, each in zip(totals, found, strict=True):
            np.add.at(total, (owners[rows], actions), each)
        return totals


class _Race:
    """One decision's hopeful actions, and their values in each group of worlds."""

    def __init__(self, decision: PlayoutChoice, simulations: float) -> None:
        self.decision, self.actions = decision, np.array(decision.past.views[-1].legal)
        wanted = _TIMED_GROUP if math.isinf(simulations) else simulations // (_ROUNDS * _GROUPS)
        self.size = int(min(max(wanted, 1), _LARGEST_GROUP))
        self.values: list[Floats] = []
        self._logs: list[float] = []
        self._groups = simulations / self.size if decision.has_worlds else 0

    @property
    def groups_to_go(self) -> int:
        """Those of the next round."""
        return int(min(self._groups - len(self.values), _GROUPS)) if len(self.actions) > 1 else 0

    def add(self, payoffs: Floats, lengths: Floats, log_weight: float) -> None:
        self.values.append(payoffs * (1 - _HASTE * lengths))
        self._logs.append(log_weight)

    def drop_hopeless(self) -> None:
        from scipy.special import stdtrit

        if freedom := len(self.values) - 1:
            leads, scores, errors = self._standing()
            hopeful = scores >= scores.max() - stdtrit(freedom, _SURE) * errors
            self.actions = self.actions[hopeful | ~leads.any(axis=0)]

    def best(self) -> int:
        """An action that no other beat in any group needs no support from the answer."""
        leads, scores, _ = self._standing()
        if len(leads) > 1 and (leads <= 0).all():
            scores[leads.any(axis=0)] = -np.inf
        return int(self.actions[scores.argmax()])

    def _standing(self) -> tuple[Floats, Floats, Floats]:
        """Each group's leads over the best on average, scores, and standard errors.

        A score is a mean value, which leans to the answer's choice as far as values are in doubt.
        """
        values, weights = np.array(self.values)[:, self.actions], np.array(self._logs)
        weights = np.exp(weights - weights.max())
        means = (weights := weights / weights.sum()) @ values
        leads = values - values[:, [means.argmax()]]
        errors = np.sqrt(leads.var(axis=0, ddof=min(len(leads) - 1, 1)) * (weights @ weights))
        prior = np.log(np.maximum(self.decision.policy[self.actions], _SURPRISE))
        noise = np.sqrt((errors**2).sum() / max(len(errors) - 1, 1))
        return leads, means + (_TRUST * noise + _HASTE / 1000) * prior, np.maximum(errors, noise)
