"""The replicator dynamics, on a line, a triangle or a square."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sparring.core.arrays import Floats
from sparring.studies.pages.chart import COLOURS, Chart, shown
from sparring.studies.pages.equilibria import Mark, add_key, draw_mark

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

TRIANGLE = np.array([[0.0, 0.0], [1.0, 0.0], [0.5, math.sqrt(3) / 2]])

_ARROWS = 14
_UNKNOWN = "#e4e4e4"


@dataclass(frozen=True, eq=False)
class LineFlow(Chart):
    """What the second of two strategies gains over the first, by its share. NaN is unknown."""

    names: Sequence[str]
    shares: Floats
    gains: Floats
    marks: Sequence[Mark]

    def draw(self, figure: Figure) -> None:
        axes = figure.subplots()
        axes.plot(self.shares, self.gains, color=COLOURS[0])
        axes.axhline(0, color="black", linewidth=0.8)
        whole = axes.get_xaxis_transform()
        unknown = np.isnan(self.gains).tolist()
        axes.fill_between(self.shares, 0, 1, where=unknown, color=_UNKNOWN, transform=whole)
        places = (np.arange(_ARROWS) + 0.5) / _ARROWS
        gains = np.interp(places, self.shares, self.gains)
        free = np.array([all(abs(x - mark.x) > 0.03 for mark in self.marks) for x in places])
        for moving, arrow in ((gains > 0, ">"), (gains < 0, "<")):
            axes.plot(places[moving & free], 0 * places[moving & free], arrow, c="black", ms=4.5)
        first, second = self.names
        axes.set_xlabel(f"share of {shown(second, 40)}")
        axes.set_ylabel(f"payoff of {shown(second, 18)}\nless that of {shown(first, 18)}")
        axes.set_xlim(-0.03, 1.03)
        axes.margins(y=0.12)
        axes.xaxis.set_major_formatter(lambda value, _: f"{value:.0%}")
        _draw_marks(figure, axes, self.marks)


@dataclass(frozen=True, eq=False)
class PlaneFlow(Chart):
    """Paths over a map of regret. NaN is unknown, or outside the triangle.

    `names` are the corners of `TRIANGLE` if there are three, and else the axes of a square.
    """

    names: Sequence[str]
    x: Floats
    y: Floats
    velocities: Floats
    """Of the shape (y, x, 2)."""
    regrets: Floats
    marks: Sequence[Mark]

    def draw(self, figure: Figure) -> None:
        from matplotlib import colormaps, colors, patches

        figure.set_figheight(4.0)
        axes, triangular = figure.subplots(), len(self.names) == 3
        corners = TRIANGLE if triangular else np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
        axes.add_patch(ground := patches.Polygon(corners, color=_UNKNOWN, zorder=0))
        pale = colors.ListedColormap(colormaps["Blues"](np.linspace(0, 0.6, 64)))
        shades = axes.contourf(self.x, self.y, self.regrets, levels=10, cmap=pale)
        shades.set_clip_path(ground)
        figure.colorbar(shades, ax=axes, label="regret", shrink=0.7, aspect=25)
        across, up = np.moveaxis(np.ma.masked_invalid(self.velocities), 2, 0)
        axes.streamplot(
            self.x, self.y, across, up, density=0.85, color="#333333", linewidth=0.6, arrowsize=0.8
        )
        axes.add_patch(patches.Polygon(corners, fill=False, linewidth=0.8, clip_on=False))
        axes.set_aspect("equal")
        if triangular:
            axes.set_axis_off()
            places = ((-0.03, -0.09, "left"), (1.03, -0.09, "right"), (0.5, 0.94, "center"))
            for name, (x, y, side) in zip(self.names, places, strict=True):
                axes.text(x, y, shown(name, 20), ha=side)
            axes.set(xlim=(-0.04, 1.04), ylim=(-0.1, 1.0))
        else:
            axes.set(xlabel=self.names[0], ylabel=self.names[1], xlim=(0, 1), ylim=(0, 1))
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_formatter(lambda value, _: f"{value:.0%}")
                axis.set_tick_params(pad=6)
        _draw_marks(figure, axes, self.marks)


def _draw_marks(figure: Figure, axes: Axes, marks: Sequence[Mark]) -> None:
    for number, mark in enumerate(marks, start=1):
        draw_mark(axes, mark, size=13)
        ink = "white" if mark.stable else "black"
        axes.text(
            mark.x, mark.y, str(number), c=ink, size=8, ha="center", va="center_baseline", zorder=6
        )
    add_key(figure, marks)
