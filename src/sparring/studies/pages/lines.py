"""Curves with bands, on a log scale or a linear one."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from sparring.core.arrays import Floats
from sparring.studies.pages.chart import COLOURS, Chart, add_legend, shown
from sparring.studies.statistics import figure as number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

_DASHES = ("-", "--", "-.", ":")
_MARKERS = "os^Dv"
_TICKS = ((1.2, (1, 1.5, 2, 3, 5, 7)), (2.5, (1, 2, 5)), (math.inf, (1,)))  # by the decades shown
_NEGLIGIBLE = 1e-7  # of the largest value: below this, a regret is a solver's rounding


@dataclass(frozen=True, eq=False)
class Curve:
    """Points, and the bottom and top of a band around them."""

    x: Floats
    y: Floats
    band: tuple[Floats, Floats] | None = None

    @classmethod
    def over_seeds(cls, x: Floats, samples: Floats) -> Curve:
        """The mean, in a band from the lowest seed to the highest.

        An interval would often reach below zero, and so flood a log scale.
        """
        band = samples.min(axis=0), samples.max(axis=0)
        return cls(x, samples.mean(axis=0), band if len(samples) > 1 else None)

    def as_lower_bound(self) -> Curve:
        """With only the part of its band that lies below it."""
        return Curve(self.x, self.y, self.band and (self.band[0], self.y))


@dataclass(frozen=True, eq=False)
class Lines(Chart):
    """Named curves, told apart by dashes and markers as well as by colour."""

    x_label: str
    y_label: str
    curves: Mapping[str, Curve]
    log: bool = True
    level: float | None = 0.0
    """Where a linear scale has a line across it."""

    def draw(self, figure: Figure) -> None:
        axes = figure.subplots()
        looks = zip(cycle(COLOURS), cycle(_DASHES), cycle(_MARKERS))
        handles: list[Line2D] = []
        for curve, (colour, dashes, marker) in zip(self.curves.values(), looks, strict=False):
            every = max(1, len(curve.x) // 6)
            handles += axes.plot(curve.x, curve.y, dashes + marker, color=colour, markersize=4)
            handles[-1].set_markevery((len(handles) % every, every))
            if curve.band is not None:
                axes.fill_between(curve.x, *curve.band, color=colour, alpha=0.13, linewidth=0)
        _mark_x(axes, np.concatenate([curve.x for curve in self.curves.values()]))
        heights = [curve.y for curve in self.curves.values()]
        tops = [curve.band[1] for curve in self.curves.values() if curve.band]
        if self.log:
            _scale_y(axes, np.concatenate([*heights, *tops]))
        elif self.level is not None:
            axes.axhline(self.level, color="black", linewidth=0.8)
        axes.set(xlabel=self.x_label, ylabel=shown(self.y_label, 36))
        axes.grid()
        if list(self.curves) != [self.y_label]:
            add_legend(figure, handles, list(self.curves))


def _mark_x(axes: Axes, values: Floats) -> None:
    from matplotlib import ticker

    whole = bool((values == values.round()).all())
    axes.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=whole, steps=[1, 2, 5, 10]))
    if values.max() >= 10_000:
        axes.xaxis.set_major_formatter(ticker.EngFormatter(sep=""))


def _scale_y(axes: Axes, values: Floats) -> None:
    """A log scale fitted to the curves. If one reaches zero, the bottom is linear, to show it."""
    from matplotlib import ticker

    if (top := values.max()) <= 0:
        axes.set_ylim(-0.05, 1)
        return
    positive = values[values > _NEGLIGIBLE * top]
    bottom = positive.min()
    decades = math.log10(top / bottom)
    subs = next(ticks for most, ticks in _TICKS if decades < most)
    if len(positive) < len(values):
        linear = 10.0 ** math.floor(math.log10(bottom))
        axes.set_yscale("symlog", linthresh=linear, linscale=0.4)
        axes.set_ylim(-0.15 * linear, 1.4 * top)
        ticks = ticker.LogLocator(subs=subs, numticks=12).tick_values(linear, 1.4 * top)
        axes.set_yticks([0, *(tick for tick in ticks if linear <= tick <= 1.4 * top)])
    else:
        axes.set_yscale("log")
        axes.set_ylim(bottom / 1.25, 1.25 * top)
        even = ticker.MaxNLocator(6, steps=[1, 2, 5, 10])
        axes.yaxis.set_major_locator(ticker.LogLocator(subs=subs) if decades > 0.4 else even)
    axes.yaxis.set_major_formatter(lambda value, _: number(value))
    axes.yaxis.set_minor_locator(ticker.NullLocator())
