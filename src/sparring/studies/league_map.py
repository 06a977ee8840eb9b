"""Who beats whom among a learning method's members, of whom each pair meets only a few times."""

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.loop.records import StoredStrategy
from sparring.loop.result import RunResult, stored_members
from sparring.studies.pages.heat import Heat, Panel

_PERIODS = 4  # into which the run is divided
_FEWEST_EPISODES = 30  # behind a cell that is shown
_KINDS = {"snapshot": "snapshots", "greedy": "greedy", "response": "responses"}


def league_map(name: str, title: str, run: RunResult) -> Heat:
    """Mean payoffs between groups of members: those of one kind, from one quarter of the run."""
    members = zip(run.strategies[:2], stored_members(run), strict=False)
    (rows, row_of), (columns, column_of) = (_groups(*each, run.steps) for each in members)
    measured = run.measurements
    cells = row_of[measured.profiles[:, 0]], column_of[measured.profiles[:, 1]]
    sums, episodes = np.zeros((len(rows), len(columns), 2)), np.zeros((len(rows), len(columns)))
    np.add.at(sums, cells, measured.means[:, :2] * measured.episodes[:, None])
    np.add.at(episodes, cells, measured.episodes)
    fewest = min(_FEWEST_EPISODES, episodes.max())
    first, second = np.moveaxis(sums, -1, 0) / np.where(episodes >= fewest, episodes, np.nan)
    kept_rows, kept_columns = (np.flatnonzero(~np.isnan(first).all(axis=k)) for k in (1, 0))
    shown = np.ix_(kept_rows, kept_columns)
    labels = [rows[k] for k in kept_rows], [columns[k] for k in kept_columns]
    panels = payoff_panels(first[shown], second[shown], *labels)
    caption = (
        "Members of one kind from one quarter of the run are pooled: Q1 is the first quarter. A "
        f"cell is blank if it has fewer than {fewest:.0f} episodes, and the median cell has "
        f"{np.median(episodes[episodes >= fewest]):,.0f}."
    )
    if len(run.strategies) > 2:
        caption += " A cell is the mean over the other players' members."
    return Heat(name, title, caption, "Player 2's members", "Player 1's members", panels)


def payoff_panels(
    first: Floats, second: Floats, rows: list[str], columns: list[str]
) -> list[Panel]:
    """The first player's payoffs, and the second's unless they follow from those."""
    panels, total = [Panel("Payoff to player 1", first, rows, columns)], first + second
    if np.nanmax(total) - np.nanmin(total) > 1e-6 * np.nanmax(np.abs(first)):
        panels.append(Panel("Payoff to player 2", second, rows, columns))
    return panels


def _groups(names: list[str], members: list[StoredStrategy], steps: int) -> tuple[list[str], Ints]:
    """The groups' labels, and each member's group."""

    def group(name: str, member: StoredStrategy) -> tuple[int, str]:
        if member.kind not in _KINDS:
            return -1, name
        period = min(_PERIODS * member.steps // max(steps, 1), _PERIODS - 1)
        return list(_KINDS).index(member.kind), f"{_KINDS[member.kind]} Q{period + 1}"

    of_each = list(map(group, names, members))
    groups = sorted(set(of_each))
    return [label for _, label in groups], np.array([groups.index(each) for each in of_each])
