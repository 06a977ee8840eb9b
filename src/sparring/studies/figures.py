"""From runs to figures."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.methods.loop.records import StoredStrategy
from sparring.methods.loop.result import RunResult, payoff_steps, seat_roles, stored_members
from sparring.studies import metrics
from sparring.studies.comparison import Comparison
from sparring.studies.metrics import Metric
from sparring.studies.pages.heat import Heat, Panel
from sparring.studies.pages.lines import Curve, Lines

_MOST_PANELS = 4
_PERIODS = 4  # into which the run is divided
_FEWEST_EPISODES = 30  # behind a cell that is shown
_KINDS = {"snapshot": "snapshots", "greedy": "greedy", "response": "responses"}
_COSTS = {
    metrics.ITERATION: "",
    metrics.STEPS: " A step is one decision of one player, in any episode. A point stands at the "
    "steps that it took to reach that answer.",
    metrics.SECONDS: " Time is the median at each iteration, with any evaluation solver's.",
    metrics.EPISODES: " Episodes count both payoffs and training.",
    metrics.PROFILES: " Payoffs are exact, so no episodes were played.",
}


def costs(run: RunResult) -> list[Metric]:
    """What to plot regret against: iterations, time, and episodes if any were played."""
    played = metrics.EPISODES.read(run.history[-1]) > 0
    return [
        metrics.ITERATION,
        metrics.SECONDS,
        metrics.EPISODES if played else metrics.PROFILES,
    ]


def spent_on_answers(run: RunResult, cost: Metric) -> Floats:
    """What it cost to reach each round's answer.

    A line of history also counts its round's training, whose results only join the next round.
    """
    spent = np.array([cost.read(line) for line in run.history], float)
    if cost is metrics.EPISODES:
        trained = np.array([line.training_episodes for line in run.history])
        spent -= np.diff(trained, prepend=0)
    if not run.steps or cost not in (metrics.STEPS, metrics.SECONDS):
        return spent
    before = np.concatenate([[0.0], spent[:-1]])
    solves_a_table = cost is metrics.STEPS and run.settings["oracle"] is not None
    return before + np.array(payoff_steps(run)) if solves_a_table else before


def regret_title(run: RunResult) -> str:
    """What the history's regrets are."""
    return "Regret" if run.rounds_are_exact else metrics.GAIN


def curve_of(
    comparison: Comparison, solver: str, metric: Metric, cost: Metric = metrics.ITERATION
) -> Curve:
    """One solver's mean curve and its band."""
    rounds = np.arange(comparison.iterations + 1)
    spent = [
        spent_on_answers(run, cost).take(rounds, mode="clip") for run in comparison.runs[solver]
    ]
    x = np.median(spent, axis=0)  # the first run also compiles
    if not comparison.by_iterations:
        drawn = slice(max(len(run.history) for run in comparison.runs[solver]))
        return Curve.over_seeds(x[drawn], comparison.curve(solver, metric).samples[:, drawn])
    if cost is metrics.ITERATION:  # which goes on after a run has ended
        x = np.arange(comparison.iterations + 1.0)
    return Curve.over_seeds(x, comparison.curve(solver, metric).samples)


def bands(comparison: Comparison) -> str:
    """What the curves and their bands are."""
    seeds = len(comparison.seeds)
    return f"Mean and range of {seeds} seeds" if seeds > 1 else "One run each"


def solver_lines(
    name: str, title: str, comparison: Comparison, metric: Metric, cost: Metric
) -> Lines:
    """A curve for each solver."""
    curves = {
        solver: curve_of(comparison, solver, metric, cost) for solver in comparison.having(metric)
    }
    if comparison.first_run.rounds_are_exact:
        return lines(name, title, bands(comparison), metric.label, cost, curves)
    seeds = len(comparison.seeds)
    about = f"Mean of {seeds} seeds, shaded down to the lowest" if seeds > 1 else "One run each"
    return lower_bounds(name, title, f"{metric.label}. {about}", cost, curves)


def lower_bounds(
    name: str, title: str, about: str, cost: Metric, curves: Mapping[str, Curve]
) -> Lines:
    """As `lines`, for curves above which the regret lies. Their bands show no upper end."""
    bounds = {label: curve.as_lower_bound() for label, curve in curves.items()}
    return lines(name, title, about, metrics.AT_LEAST, cost, bounds)


def lines(
    name: str, title: str, about: str, y_label: str, cost: Metric, curves: Mapping[str, Curve]
) -> Lines:
    """Curves against a cost, with a caption that says `about` them and how the cost is counted."""
    caption = f"{about}, on a log scale.{_COSTS[cost]}"
    return Lines(name, title, caption, cost.label, y_label, curves)


def weights_map(name: str, title: str, run: RunResult) -> Heat:
    """How the target's weights move over a run."""
    iterations = [str(line.iteration) for line in run.history]
    panels = []
    for player in seat_roles(run).leaders[:_MOST_PANELS]:
        names = run.strategies[player]
        weights = np.full((len(names), len(iterations)), np.nan)
        for iteration, mixtures in enumerate(run.targets):
            weights[: len(mixtures[player]), iteration] = mixtures[player]
        panels.append(Panel(f"Player {player + 1}", weights, names, iterations))
    caption = "Each strategy's probability in the target. It is blank until the strategy is found."
    return Heat(name, title, caption, "Iteration", "Strategy", panels)


def payoff_map(name: str, title: str, run: RunResult) -> Heat:
    """The empirical game between the first two players."""
    first, second = _pair_payoffs(run)
    rows, columns = run.strategies[:2]
    panels = _payoff_panels(first, second, rows, columns)
    caption = "The strategies are in the order found."
    if len(run.strategies) > 2:
        caption += " A cell is the mean over the other players' strategies."
    if np.isnan(first).any():
        caption += " Blank cells were never evaluated."
    return Heat(name, title, caption, "Player 2's strategy", "Player 1's strategy", panels)


def _pair_payoffs(run: RunResult) -> Floats:
    """The first two players' mean payoffs over the evaluated profiles, of shape (2, k1, k2)."""
    from scipy.sparse import csr_array

    profiles, means, roles = run.measurements.profiles, run.measurements.means, seat_roles(run)

    def by_strategy(player: int, values: Floats) -> Any:
        """For each profile and strategy, the sum over its players in this player's role."""
        seats = list(roles.like(player))
        cells = np.arange(len(profiles)).repeat(len(seats)), profiles[:, seats].ravel()
        shape = len(profiles), len(run.strategies[player])
        return csr_array((values[:, seats].ravel(), cells), shape)

    def over_pairs(player: int, values: Floats) -> Floats:
        own = by_strategy(player, values)
        sums: Floats = (own.T @ by_strategy(1 - player, np.ones(means.shape))).toarray()
        return sums - np.diag(own.sum(axis=0)) if 1 in roles.like(0) else sums  # not with itself

    pairs = over_pairs(0, np.ones(means.shape))
    sums = np.array([over_pairs(0, means), over_pairs(1, means).T])
    payoffs: Floats = sums / np.where(pairs, pairs, np.nan)
    return payoffs


def league_map(name: str, title: str, run: RunResult) -> Heat:
    """Who beats whom among a learning method's members. Each pair meets seldom, so they pool."""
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
    panels = _payoff_panels(first[shown], second[shown], *labels)
    caption = (
        "Members of one kind from one quarter of the run are pooled: Q1 is the first quarter. A "
        f"cell is blank if it has fewer than {fewest:.0f} episodes, and the median cell has "
        f"{np.median(episodes[episodes >= fewest]):,.0f}."
    )
    if len(run.strategies) > 2:
        caption += " A cell is the mean over the other players' members."
    return Heat(name, title, caption, "Player 2's members", "Player 1's members", panels)


def _payoff_panels(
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
