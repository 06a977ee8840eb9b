"""Figures of equilibria: their deviation payoffs, and their outcomes along a sweep."""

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

_STABILITY = {True: "stable", False: "unstable", None: "stability unknown"}
_FILLS = {True: COLOURS[1], False: "white", None: "#bbbbbb"}


class Mark(NamedTuple):
    """An equilibrium's place in a figure, with an interval on `y` if it has one."""

    x: float
    y: float
    stable: bool | None
    confirmed: bool
    interval: tuple[float, float] | None = None

    @property
    def look(self) -> dict[str, Any]:
        """Filled if it is stable, and round if it is confirmed."""
        marker = "o" if self.confirmed else "s"
        return {"marker": marker, "mfc": _FILLS[self.stable], "mec": COLOURS[1], "ls": "none"}


def draw_mark(axes: Axes, mark: Mark, size: float) -> None:
    """Above all lines, and whole even on an edge."""
    axes.plot(mark.x, mark.y, markersize=size, zorder=5, clip_on=False, **mark.look)


def add_key(figure: Figure, marks: Sequence[Mark]) -> None:
    """A legend of the kinds of mark that are there."""
    from matplotlib.lines import Line2D

    judged = any(mark.stable is not None for mark in marks)
    words = _STABILITY if judged else _STABILITY | {None: "equilibrium"}
    kinds = {
        words[mark.stable] + ("" if mark.confirmed else ", not confirmed"): mark.look
        for mark in marks
    }
    if labels := sorted(kinds):
        add_legend(figure, [Line2D([], [], **kinds[label]) for label in labels], labels)


class RoleDeviations(NamedTuple):
    """What each strategy of a role earns, and the `level` that the role's mixture earns."""

    role: str
    level: float
    names: Sequence[str]
    shares: Floats
    payoffs: Floats
    intervals: Floats


@dataclass(frozen=True, eq=False)
class DeviationPayoffs(Chart):
    """A panel for each role, with a row for each strategy."""

    roles: Sequence[RoleDeviations]

    def draw(self, figure: Figure) -> None:
        heights = [0.2 * len(role.names) + 0.1 for role in self.roles]
        figure.set_figheight(0.65 + sum(heights) + 0.6 * len(heights))
        column = figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0]
        for axes, role in zip(column, self.roles, strict=True):
            rows, played = np.arange(len(role.names)), role.shares > 0
            axes.axvline(role.level, color="black", linewidth=0.8, linestyle="--")
            axes.hlines(rows, *role.intervals.T, color="#555555", linewidth=1.2)
            for own, marker, colour in ((~played, "o", 0), (played, "D", 1)):
                axes.plot(role.payoffs[own], rows[own], marker, c=COLOURS[colour], markersize=4.5)
            labels = [
                shown(name, 26) + (f" ({_percentage(share)})" if share else "")
                for name, share in zip(role.names, role.shares, strict=True)
            ]
            axes.set_yticks(rows, labels, size=9)
            axes.set(title=shown(role.role, 22), ylim=(len(rows) - 0.4, -0.6))
            axes.locator_params(axis="x", nbins=5)
            axes.grid()
        column[-1].set_xlabel("deviation payoff")


def _percentage(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else "<1%"


@dataclass(frozen=True, eq=False)
class Branches(Chart):
    """Equilibria along a sweep. If the values are not numbers, `ticks` name 0, 1, 2 and so on."""

    x_label: str
    y_label: str
    marks: Sequence[Mark]
    links: Sequence[tuple[Mark, Mark]]
    ticks: Sequence[str] = ()

    def draw(self, figure: Figure) -> None:
        axes = figure.subplots()
        for first, second in self.links:
            dashes = "--" if False in (first.stable, second.stable) else "-"
            axes.plot([first.x, second.x], [first.y, second.y], dashes, c=COLOURS[1], linewidth=1)
        for mark in self.marks:
            if mark.interval:
                axes.plot([mark.x] * 2, mark.interval, "_-", color="#444444", linewidth=1, ms=7)
            draw_mark(axes, mark, size=5.5)
        if self.ticks:
            labels = [shown(tick, 18) for tick in self.ticks]
            upright = max(map(len, labels)) * len(labels) > 42
            axes.set_xticks(range(len(labels)), labels, rotation=90 * upright)
            axes.set_xlim(-0.5, len(labels) - 0.5)
        elif (least := min(mark.x for mark in self.marks)) > 0:
            axes.set_xscale(
                "log" if max(mark.x for mark in self.marks) >= 100 * least else "linear"
            )
        axes.set(xlabel=shown(self.x_label, 40), ylabel=shown(self.y_label, 34))
        axes.grid()
        add_key(figure, self.marks)
