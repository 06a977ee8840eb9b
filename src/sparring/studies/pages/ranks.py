"""Figures with a row for each entrant: ratings with error bars, and the matchup chart."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sparring.core.arrays import Bools, Floats
from sparring.studies.pages.chart import COLOURS, Chart, shown

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_NUMBERED = 12  # a larger chart has no room for numbers in its cells


@dataclass(frozen=True, eq=False)
class Intervals(Chart):
    """A point for each name, on a bar from the low end of its interval to the high."""

    names: Sequence[str]
    values: Floats
    intervals: Floats
    marked: Bools
    unit: str

    def draw(self, figure: Figure) -> None:
        figure.set_figheight(1.3 + len(self.names) * (0.22 if len(self.names) < 25 else 0.135))
        axes, rows = figure.subplots(), np.arange(len(self.names))
        axes.hlines(rows, *self.intervals.T, color="#777777", linewidth=1.2)
        for own, marker, colour in ((~self.marked, "o", 0), (self.marked, "D", 1)):
            axes.plot(self.values[own], rows[own], marker, color=COLOURS[colour], markersize=4.5)
        labels = [shown(name, 26) for name in self.names]
        axes.set_yticks(rows, labels, size=9 if len(rows) < 25 else 7.5)
        axes.set(xlabel=self.unit, ylim=(len(rows) - 0.4, -0.6))
        axes.grid()


@dataclass(frozen=True, eq=False)
class Matchups(Chart):
    """A square of shares from 0 to 1. NaN off the diagonal is marked with a cross."""

    names: Sequence[str]
    shares: Floats

    def draw(self, figure: Figure) -> None:
        from matplotlib import colormaps

        size = len(self.names)
        figure.set_figheight(4.4 if size < 25 else 1.9 + 0.1 * size)
        axes, colours = figure.subplots(), colormaps["RdBu"].with_extremes(bad="#d9d9d9")
        image = axes.imshow(
            self.shares, colours, vmin=0, vmax=1, aspect="auto", interpolation="none"
        )
        scale = figure.colorbar(image, ax=axes, location="bottom", aspect=40, pad=0.02)
        scale.ax.xaxis.set_major_formatter(lambda value, _: f"{value:.0%}")
        rows, columns = np.nonzero(np.isnan(self.shares) & ~np.eye(size, dtype=bool))
        axes.plot(columns, rows, "x", color="#444444", markersize=min(8, 130 / size), mew=0.6)
        for row, column in np.argwhere(~np.isnan(self.shares)) if size <= _MOST_NUMBERED else ():
            share = self.shares[row, column]
            ink = "white" if abs(share - 0.5) > 0.3 else "black"
            axes.text(column, row, f"{100 * share:.0f}", ha="center", va="center", c=ink, size=8)
        labels = [f"{place}. {shown(name, 20)}" for place, name in enumerate(self.names, 1)]
        axes.set_yticks(range(size), labels, size=8 if size < 25 else 6.5)
        places = range(size) if size <= 16 else [0, *range(4, size, 5)]
        axes.set_xticks(places, [str(place + 1) for place in places], size=7.5)
        axes.xaxis.tick_top()
        axes.spines[:].set_visible(False)
