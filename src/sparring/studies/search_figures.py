"""The figures of a search at one configuration, with their captions."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.layout import Layout
from sparring.methods.search.result import SearchEquilibrium
from sparring.runtime.store.search import Simulation
from sparring.studies.pages.blocks import Block
from sparring.studies.pages.chart import Chart, shown
from sparring.studies.pages.equilibria import DeviationPayoffs, Mark, RoleDeviations
from sparring.studies.pages.flow import TRIANGLE, LineFlow, PlaneFlow
from sparring.studies.pages.graph import Arrow, ResponseGraph
from sparring.studies.pages.words import counted
from sparring.studies.search_families import family_charts
from sparring.studies.search_payoffs import (
    Estimated,
    best_responses,
    estimated,
    pure_profiles,
    sampled,
)

_MOST_ROWS = 30
_MOST_NODES = {1: 20, 2: 64}  # by the number of roles that have a choice
_MOST_NODES_OF_MANY_ROLES = 12
_GRID, _LINE = 41, 201
_COVERED = 0.7  # of the opponents that a player meets: those near a simulated profile
_WORTH_DRAWING = 0.15  # of a figure
_FEWEST_PROFILES = 8


@dataclass(frozen=True)
class Figures:
    """Those of one configuration. `suffix` ends their files' names, and `place` their titles."""

    players: Mapping[str, int]
    equilibria: Sequence[SearchEquilibrium]
    simulations: Sequence[Simulation]
    suffix: str = ""
    place: str = ""

    def blocks(self) -> list[Block]:
        """The charts that the simulations allow, and then why any other is absent."""
        if self.equilibria and (first := self.equilibria[0]).regret_is_lower_bound:
            return [*family_charts(first, self.suffix, self.place), *self._deviations()]
        blocks = [*self._deviations(), self._flow(), self._graph()]
        return sorted(blocks, key=lambda block: not isinstance(block, Chart))

    def _deviations(self) -> Iterator[Chart]:
        for number, each in enumerate(self.equilibria, start=1):
            if not each.deviation_payoffs:
                continue
            kind = "equilibrium" if each.confirmed else "candidate"
            caption = (
                f"What one player earns with each strategy while all others keep to {kind} "
                f"{number}, with 95% intervals from fresh simulations. Diamonds are the strategies "
                "that are played, and the dashed line is the payoff of the role's mixture."
            )
            if max(map(len, each.deviation_payoffs.values())) > _MOST_ROWS:
                caption += f" Only a role's {_MOST_ROWS} most played or best paid are shown."
            roles = [_deviations_of(each, role) for role in each.deviation_payoffs]
            title = f"Deviations from {kind} {number}{self.place}"
            yield DeviationPayoffs(f"deviations{self.suffix}-{number}", title, caption, roles)

    def _layout(self) -> tuple[Layout, Counter[tuple[str, str]]]:
        """The strategies of the result or else of the simulations, and how much each is played."""
        weights = Counter[tuple[str, str]]()
        played: list[Mapping[str, Mapping[str, float]]] = [e.mixtures for e in self.equilibria]
        for mixtures in played or [each.counts for each in self.simulations]:
            weights.update({(r, s): w for r, own in mixtures.items() for s, w in own.items()})
        roles = tuple(dict.fromkeys(role for role, _ in weights))
        strategies = tuple(tuple(s for r, s in weights if r == role) for role in roles)
        return Layout(roles, tuple(self.players[role] for role in roles), strategies), weights

    def _flow(self) -> Block:
        layout, _ = self._layout()
        choosing = [role for role, size in enumerate(layout.shape) if size > 1]
        if [layout.shape[role] for role in choosing] not in ([2], [3], [2, 2]):
            return (
                "The replicator dynamics are drawn only for one role of two or three strategies, "
                "or for two roles of two."
            )
        data = sampled(layout, self.simulations)
        model = estimated(data)
        plane = _Plane(layout, choosing)
        gains = _gains(model, plane.mixtures)
        few = len(data.counts) < min(_FEWEST_PROFILES, layout.profiles_total / 2)
        if few or np.isfinite(gains[..., 0]).mean() < _WORTH_DRAWING:
            return "The simulations cover too little of the game to draw its replicator dynamics."
        caption = plane.meaning + _source(model, layout, len(data.counts), int(data.samples.sum()))
        if np.isnan(gains).any():
            caption += " Grey parts are too far from any simulation."
        if self.equilibria:
            caption += (
                " The numbered equilibria are the search's own, and not read off this figure."
            )
        marks = [
            Mark(*plane.place_of(each), each.stable, each.confirmed) for each in self.equilibria
        ]
        head = f"flow{self.suffix}", f"Replicator dynamics{self.place}", caption
        return plane.chart(head, gains, marks)

    def _graph(self) -> Block:
        whole, weights = self._layout()
        choosing = [role for role, size in enumerate(whole.shape) if size > 1]
        layout = _trimmed(whole, weights, _MOST_NODES.get(len(choosing), _MOST_NODES_OF_MANY_ROLES))
        if not choosing or any(layout.shape[role] == 1 for role in choosing):
            return "A best-response graph needs from one to three roles that have a choice."
        found = best_responses(sampled(layout, self.simulations))
        if not (responses := [each for each in found if each.role in choosing]):
            return (
                "There is no best-response graph, since the search did not try all strategies "
                "against any profile in which each role plays one."
            )
        nodes, arrows = pure_profiles(layout), []
        for origin, role, best, clear, _ in responses:
            if best != origin[role]:
                ends = nodes.index(origin), nodes.index((*origin[:role], best, *origin[role + 1 :]))
                arrows.append(Arrow(*ends, choosing.index(role), dashed=clear is False))
        caption = (
            "At each node, all players of a role use one strategy. An arrow leads to the strategy "
            "that paid one deviating player most in the saved simulations."
        )
        if any(arrow.dashed for arrow in arrows):
            caption += " It is dashed if the gain from moving is within the noise."
        if any(each.clear is None for each in responses):
            caption += " No profile was simulated twice, so any noise is unknown."
        if not all(each.alone for each in responses):
            caption += " In some simulations, up to an eighth of the other players also deviated."
        if layout != whole:
            caption += " Only the most played strategies are shown and compared."
        roles_known = Counter(each.origin for each in responses)
        return ResponseGraph(
            f"responses{self.suffix}",
            f"Best responses{self.place}",
            caption,
            [layout.roles[role] for role in choosing],
            [layout.strategies[role] for role in choosing],
            arrows,
            [roles_known[node] == len(choosing) for node in nodes],
        )


def _deviations_of(equilibrium: SearchEquilibrium, role: str) -> RoleDeviations:
    payoffs, mixture = equilibrium.deviation_payoffs[role], equilibrium.mixtures[role]
    kept = sorted(payoffs, key=lambda name: (mixture.get(name, 0), payoffs[name]))[-_MOST_ROWS:]
    names = [name for name in payoffs if name in kept]
    return RoleDeviations(
        role,
        equilibrium.payoffs[role],
        names,
        np.array([mixture.get(name, 0.0) for name in names]),
        np.array([payoffs[name] for name in names]),
        np.array([equilibrium.deviation_intervals[role][name] for name in names]),
    )


def _trimmed(layout: Layout, weights: Mapping[tuple[str, str], float], nodes: int) -> Layout:
    """Without the least played strategies of the largest roles, so as to have so few nodes."""
    shape = list(layout.shape)
    while math.prod(shape) > nodes:
        shape[shape.index(max(shape))] -= 1
    support = []
    for role, names, size in zip(layout.roles, layout.strategies, shape, strict=True):
        by_weight = np.argsort([-weights[role, name] for name in names], kind="stable")
        support.append(tuple(sorted(by_weight[:size].tolist())))
    return layout.restricted(tuple(support))


def _gains(model: Estimated, mixtures: Floats) -> Floats:
    """What each strategy earns above its role's mixture, or NaN where that is not known."""
    layout, gains = model.game.layout, np.full(mixtures.shape, np.nan)
    for place in np.ndindex(mixtures.shape[:-1]):
        by_role = tuple(mixtures[place][span] for span in layout.spans)
        covered = model.covered.deviation_payoffs(by_role) if model.covered else [np.ones(1)]
        if np.concatenate(covered).min() >= _COVERED:
            payoffs = np.concatenate(model.game.deviation_payoffs(by_role))
            gains[place] = layout.gains(mixtures[place], payoffs)
    return np.where(np.abs(gains) <= model.game.rounding, 0.0, gains)


def _source(model: Estimated, layout: Layout, profiles: int, simulations: int) -> str:
    basis = counted(simulations, "simulation")
    if model.covered is None:
        return f" Every profile was simulated, so this is exact for the mean payoffs in {basis}."
    source = (
        f" This is an estimate: {profiles:,} of {layout.profiles_total:,} profiles were simulated, "
        "and each strategy's payoff is a Gaussian process in the others' shares, fitted to "
        f"{basis}."
    )
    if model.game.role_sizes != layout.role_sizes:
        source += (
            f" Opponents are drawn as if a role had at most {max(model.game.role_sizes)} players."
        )
    return source


class _Plane:
    """The mixtures at a grid of points on a line, in a triangle or in a square."""

    def __init__(self, layout: Layout, choosing: list[int]) -> None:
        self._layout = layout
        self._columns = np.flatnonzero(np.isin(layout.role_of, choosing))
        self._x = np.linspace(0, 1, _LINE if len(self._columns) == 2 else _GRID)
        self._y = self._x * (TRIANGLE[2, 1] if len(self._columns) == 3 else 1)
        x, y = np.meshgrid(self._x, self._y)
        self._projection = np.zeros((len(layout.labels), 2))  # from mixtures to points
        self.meaning = "Arrows show where the replicator dynamics lead."
        if len(self._columns) == 2:
            shares = np.column_stack([1 - self._x, self._x])
            self._projection[self._columns[1], 0] = 1
        elif len(self._columns) == 3:
            top = y / TRIANGLE[2, 1]
            shares = np.stack([1 - x - top / 2, x - top / 2, top], axis=-1)
            self._projection[self._columns] = TRIANGLE
            self.meaning += " At a corner, all play the strategy that is named there."
        else:
            shares = np.stack([1 - x, x, 1 - y, y], axis=-1)
            self._projection[self._columns[[1, 3]]] = np.eye(2)
        self._outside = shares.min(axis=-1) < -1e-9
        # Points outside the triangle stand for its edge, so that the shading reaches that.
        self.mixtures = np.ones((*shares.shape[:-1], len(layout.labels)))
        self.mixtures[..., self._columns] = np.maximum(shares, 0)
        self.mixtures /= layout.role_sums(self.mixtures)

    def place_of(self, equilibrium: SearchEquilibrium) -> tuple[float, float]:
        target = [equilibrium.mixtures[role].get(name, 0.0) for role, name in self._layout.labels]
        x, y = (target @ self._projection).tolist()
        return x, y

    def chart(self, head: tuple[str, str, str], gains: Floats, marks: list[Mark]) -> Chart:
        layout, labels = self._layout, [self._layout.labels[column] for column in self._columns]
        names = [name for _, name in labels]
        if len(names) == 2:
            return LineFlow(*head, names, self._x, np.diff(gains[:, self._columns])[:, 0], marks)
        if len(names) == 4:
            names = [
                f"{shown(role, 30)}:\nshare of {shown(name, 24)}" for role, name in labels[1::2]
            ]
        velocities = (self.mixtures * gains) @ self._projection
        velocities[self._outside] = np.nan
        regrets = np.apply_along_axis(layout.regret, -1, gains)
        return PlaneFlow(*head, names, self._x, self._y, velocities, regrets, marks)
