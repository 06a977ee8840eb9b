"""A graph of best responses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sparring.core.arrays import Floats
from sparring.studies.pages.chart import COLOURS, Chart, add_legend, shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FILLS = {
    "no clear gain": COLOURS[1],
    "a deviation gains": "white",
    "not measured": "#bbbbbb",
}


class Arrow(NamedTuple):
    """A role's move from one node to another, by their places in the order of `np.ndindex`."""

    start: int
    end: int
    role: int
    dashed: bool


@dataclass(frozen=True, eq=False)
class ResponseGraph(Chart):
    """A node for each choice of one strategy a role: in a grid for two roles, else on a circle."""

    roles: Sequence[str]
    strategies: Sequence[Sequence[str]]
    arrows: Sequence[Arrow]
    measured: Sequence[bool]
    """For each node, whether the best response of every role is known."""

    def draw(self, figure: Figure) -> None:
        from matplotlib.lines import Line2D
        from matplotlib.patches import FancyArrowPatch

        axes, nodes = figure.subplots(), list(np.ndindex(*map(len, self.strategies)))
        gridded = len(self.roles) == 2
        places = self._grid(axes, nodes) if gridded else self._circle(axes, nodes)
        figure.set_figheight(1.5 if len(nodes) == 2 else 3.3 if len(nodes) < 8 else 4.6)
        colours = [COLOURS[0], *COLOURS[2:]]
        for arrow in self.arrows:
            start, end = places[arrow.start], places[arrow.end]
            # In a grid, an arrow bends round the nodes that it passes.
            bend = 0.45 / (1 + np.abs(end - start).max()) ** 0.8 if gridded else 0.12
            patch = FancyArrowPatch(
                tuple(start),
                tuple(end),
                arrowstyle="-|>",
                connectionstyle=f"arc3,rad={bend}",
                color=colours[arrow.role % len(colours)],
                linestyle=(0, (3, 2)) if arrow.dashed else "-",
                mutation_scale=10,
                shrinkA=5,
                shrinkB=5,
            )
            axes.add_artist(patch)
        left = {arrow.start for arrow in self.arrows if not arrow.dashed}
        rest, leaving, unknown = _FILLS
        kinds = [
            leaving if node in left else rest if measured else unknown
            for node, measured in enumerate(self.measured)
        ]
        key = {
            kind: axes.plot(*places[np.equal(kinds, kind)].T, "o", mfc=fill, mec="black", ms=8)[0]
            for kind, fill in _FILLS.items()
            if kind in kinds
        }
        for role, colour in zip(self.roles, colours, strict=False) if len(self.roles) > 1 else ():
            key[f"move of {role}"] = Line2D([], [], color=colour)
        add_legend(figure, list(key.values()), list(key))

    def _grid(self, axes: Axes, nodes: list[tuple[int, ...]]) -> Floats:
        rows, columns = ([shown(name, 18) for name in names] for names in self.strategies)
        slanted = max(map(len, columns)) * len(columns) > 36
        slant: dict[str, Any] = {"rotation": 35, "ha": "right"} if slanted else {}
        axes.set_xticks(range(len(columns)), columns, size=9, **slant)
        axes.set_yticks(range(len(rows)), rows, size=9)
        axes.set(xlabel=shown(self.roles[1], 30), xlim=(-0.5, len(columns) - 0.5))
        axes.set(ylabel=shown(self.roles[0], 30), ylim=(len(rows) - 0.5, -0.5))
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
        return np.array(nodes, dtype=float)[:, ::-1]

    def _circle(self, axes: Axes, nodes: list[tuple[int, ...]]) -> Floats:
        # No node is at the top or the bottom of an even circle, where its name would meet others.
        angles = np.pi / 2 + 2 * np.pi * (np.arange(len(nodes)) + 0.5) / len(nodes)
        places = np.column_stack([np.cos(angles), np.sin(angles)])
        for node, (x, y) in zip(nodes, places.round(6), strict=True):
            names = [shown(own[i], 16) for own, i in zip(self.strategies, node, strict=True)]
            side = "left" if x > 0 else "right" if x < 0 else "center"
            height = "bottom" if y > 0.9 else "top" if y < -0.9 else "center"
            axes.text(1.12 * x, 1.08 * y, "\n".join(names), ha=side, va=height, size=8.5)
        reach = 1.1 + 0.12 * len(self.roles) if len(nodes) > 2 else 0.5
        axes.set(xlim=(-2.2, 2.2), ylim=(-reach, reach))
        axes.set_axis_off()
        return places
