"""Bars in groups, with intervals."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from sparring.studies.pages.chart import COLOURS, Chart, add_legend, shown
from sparring.studies.statistics import Estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HATCHES = ("", "///", "--", "xx", "||")


@dataclass(frozen=True, eq=False)
class Bars(Chart):
    """Each series has a bar in each group: its samples have the shape (seeds, groups)."""

    y_label: str
    groups: Sequence[str]
    series: Mapping[str, Estimate]

    def draw(self, figure: Figure) -> None:
        axes = figure.subplots()
        width, centres = 0.8 / len(self.series), np.arange(len(self.groups))
        looks = zip(self.series.values(), cycle(COLOURS), cycle(_HATCHES))
        handles = [
            axes.bar(
                centres - 0.4 + (place + 0.5) * width,
                estimate.mean,
                width,
                yerr=estimate.margin,
                color=colour,
                hatch=hatch,
                edgecolor="white",
                error_kw={"linewidth": 0.9, "ecolor": "#444444"},
            )
            for place, (estimate, colour, hatch) in enumerate(looks)
        ]
        axes.set_xticks(centres, [shown(name, max(50 // len(centres), 4)) for name in self.groups])
        axes.set_ylabel(self.y_label)
        axes.axhline(0, color="black", linewidth=0.8)
        axes.grid(axis="y")
        if len(self.series) > 1:
            add_legend(figure, handles, list(self.series))
