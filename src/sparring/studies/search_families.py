"""The figures of a search with families: what is played and what pays, along each number."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import stdtrit

from sparring.methods.search.result import DeviationCurve, SearchEquilibrium
from sparring.studies.pages.chart import COLOURS, Chart, add_legend, shown

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BINS = 40


def family_charts(equilibrium: SearchEquilibrium, suffix: str, place: str) -> Iterator[Chart]:
    """One for each family of each role."""
    if not equilibrium.payoffs:
        return
    grouped = groupby(equilibrium.deviation_curves, lambda curve: (curve["role"], curve["family"]))
    for number, ((role, family), own) in enumerate(grouped, start=1):
        curves = list(own)
        caption = (
            f"The family {family}. The bars show how much of the role's mixture lies at each "
            "value. The curve is what one player earns there while all others keep to the "
            "mixture, with a 95% band for its gain over the mixture. The dashed line is the "
            "payoff of the mixture itself."
        )
        if len(curves) > 1:
            caption += " Along each curve, the other numbers are held as its axis shows."
        name, title = f"family{suffix}-{number}", f"Play and payoff of {role}{place}"
        yield AlongNumbers(name, title, caption, curves, equilibrium.payoffs[role])


@dataclass(frozen=True, eq=False)
class AlongNumbers(Chart):
    """A panel for each number of one family."""

    curves: Sequence[DeviationCurve]
    payoff: float

    def draw(self, figure: Figure) -> None:
        figure.set_figheight(0.9 + 2 * len(self.curves))
        panels = figure.subplots(len(self.curves), squeeze=False)[:, 0]
        handles = [self._panel(*pair) for pair in zip(panels, self.curves, strict=True)]
        add_legend(figure, list(handles[0].values()), list(handles[0]))

    def _panel(self, axes: Axes, curve: DeviationCurve) -> dict[str, Artist]:
        values, payoffs = np.array(curve["values"]), self.payoff + np.array(curve["gains"])
        margins = stdtrit(curve["samples"] - 1, 0.975) * np.array(curve["errors"])
        handles: dict[str, Artist] = {}
        (handles["deviation payoff"],) = axes.plot(
            values, payoffs, "o-", markersize=3, c=COLOURS[0]
        )
        axes.fill_between(values, payoffs - margins, payoffs + margins, alpha=0.2, linewidth=0)
        handles["mixture's payoff"] = axes.axhline(self.payoff, c="black", ls="--", lw=0.9)
        many = len(self.curves) > 3  # a long name is cut short, perhaps at the very range
        label = f"number {curve['number'] + 1}: " * many + shown(curve["along"], 44)
        axes.set(xlabel=label, ylabel="payoff")
        if curve["played"]:
            played, weights = np.array(curve["played"]).T
            width = (values[-1] - values[0] or 1) / _BINS
            places, bins = np.unique(((played - played[0]) / width).round(), return_inverse=True)
            shares, bars = np.bincount(bins, weights), axes.twinx()
            handles["share played"] = bars.bar(
                played[0] + width * places, shares, 0.9 * width, color=COLOURS[4], alpha=0.6
            )[0]
            bars.set(ylabel="share played", ylim=(0, min(2 * shares.max(), 1.05)))
            bars.spines["right"].set_visible(True)
            axes.set_zorder(1)  # the curve goes in front of the bars
            axes.patch.set_visible(False)
        return handles
