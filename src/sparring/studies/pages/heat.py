"""Heat maps."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sparring.core.arrays import Floats
from sparring.studies.pages.chart import Chart, shown
from sparring.studies.statistics import figure as number

if TYPE_CHECKING:
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

_LONGEST_ROW_NAME = len("snapshot at 100,000,000")
_MOST_NAMES = 26  # along an axis, beyond which only some are written


@dataclass(frozen=True, eq=False)
class Panel:
    """Values with names for their rows and columns. NaN is left blank."""

    title: str
    values: Floats
    rows: Sequence[str]
    columns: Sequence[str]


@dataclass(frozen=True, eq=False)
class Heat(Chart):
    """Panels one above another, in colours that also differ in lightness."""

    x_label: str
    y_label: str
    panels: Sequence[Panel]

    def draw(self, figure: Figure) -> None:
        upright = max(len(name) for panel in self.panels for name in panel.columns) > 3
        height = (2.3 if len(self.panels) > 1 else 3.2) + 0.7 * upright
        rows = max(len(panel.rows) for panel in self.panels)
        if rows <= _MOST_NAMES:  # each row is named, and needs room for that
            height = max(height, 0.9 + 0.7 * upright + 0.17 * rows)
        figure.set_figheight(0.5 + height * len(self.panels))
        column = figure.subplots(len(self.panels), squeeze=False)[:, 0]
        for axes, panel in zip(column, self.panels, strict=True):
            image = axes.imshow(
                np.ma.masked_invalid(panel.values),
                cmap="viridis",
                aspect="auto",
                interpolation="none",
            )
            scale = figure.colorbar(image, ax=axes)
            scale.ax.yaxis.set_major_formatter(lambda value, _: number(round(value, 12), 4))
            axes.set(title=shown(panel.title, 36), xlabel=self.x_label, ylabel=self.y_label)
            _name_ticks(axes.xaxis, panel.columns, limit=13, rotation=90 * upright)
            _name_ticks(axes.yaxis, panel.rows, limit=_LONGEST_ROW_NAME, rotation=0)


def _name_ticks(axis: Axis, names: Sequence[str], limit: int, rotation: int) -> None:
    numbered = all(name.isdecimal() for name in names)
    stride = 1 if len(names) <= _MOST_NAMES and not numbered else math.ceil(len(names) / 11)
    places = range(0, len(names), stride)
    axis.set_ticks(places, [shown(names[i], limit) for i in places], size=9, rotation=rotation)
