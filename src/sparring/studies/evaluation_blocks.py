"""An audit and matches as tables and figures, for the terminal and the report alike."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import cycle
from typing import TYPE_CHECKING

from sparring.core.assessment import Assessment, LearningCurve
from sparring.core.errors import InputError
from sparring.evaluation.exact import with_caveat
from sparring.evaluation.records import evaluations_in
from sparring.evaluation.scores import MatchResult
from sparring.games.teams import Teams
from sparring.lookahead.policy import has_evaluator
from sparring.loop.result import RunResult, answer_digest
from sparring.studies.pages.blocks import Block, Section, Table
from sparring.studies.pages.chart import COLOURS, Chart, add_legend
from sparring.studies.statistics import figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PLAYERS = 4  # whose exploiters are drawn


def gains_table(assessment: Assessment) -> Table:
    """What each player gains, and with which exploiter."""
    rows = [[str(player), figure(gain, 4)] for player, gain in enumerate(assessment.gains, 1)]
    for row, exploiter in zip(rows, assessment.exploiters, strict=False):
        row.append(exploiter)
    header = ["Player", "Gain", *["Best exploiter"] * bool(assessment.exploiters)]
    return Table(header, rows, "What each player gains by deviating alone.")


def matches_table(matches: Mapping[str, MatchResult], teams: Teams = ()) -> Table:
    """The answer's result against each opponent."""
    scored = any(match.score is not None for match in matches.values())
    rows = [
        [name, f"{match.games:,}", figure(match.payoff), " to ".join(map(figure, match.interval))]
        + ["" if match.score is None else f"{match.score:.1%}"] * scored
        for name, match in matches.items()
    ]
    header = ["Opponent", "Games", "Payoff", "95% interval", *["Score"] * scored]
    caption = "Matches, in which the answer takes each side in turn."
    if len(teams) == 1:
        caption = "Matches, in which the answer takes one seat, with the others as its partners."
    elif any(len(team) > 1 for team in teams):
        seats = "; ".join(" and ".join(str(player + 1) for player in team) for team in teams)
        caption = f"Matches, in which the answer takes each team's seats in turn: {seats}."
    return Table(header, rows, caption)


def evaluation_sections(run: RunResult) -> list[Section]:
    """The run's strongest audit, and what else `sparring evaluate` found of its answer."""
    found, matches = _stored(run)
    sections = [Section("Audit" if x.interval else "Exact regret", _blocks(x)) for x in found]
    sections += [Section("Matches", [matches_table(matches)])] if matches else []
    with suppress(InputError):  # a user's own strategies, which a report does not need
        if has_evaluator(run.population):
            note = "These figures are for the bare network, which does not search."
            return [replace(each, blocks=[note, *each.blocks]) for each in sections]
    return sections


def best_assessment(run: RunResult) -> Assessment | None:
    """The exact regret if it is stored, or else the audit whose interval begins highest."""
    return next(iter(_stored(run)[0]), None)


def _stored(run: RunResult) -> tuple[list[Assessment], dict[str, MatchResult]]:
    """An exact measure and an audit, as far as there are any, and the matches."""
    with evaluations_in(run.directory, answer_digest(run)) as kept:
        found, matches = kept.assessments(), kept.matches()
    for name, match in run.matches.items():
        if name not in matches or matches[name].games < match.games:
            matches[name] = match
    found += [run.closing] if run.closing else []
    game = str(run.settings["game"])
    exact = [with_caveat(x, game, run.rounds_are_exact) for x in found if x.kind == "exact"]
    audits = [(x.interval[0], x.steps, k) for k, x in enumerate(found) if x.interval]
    return exact[:1] + [found[k] for *_, k in sorted(audits)[-1:]], matches


def _blocks(assessment: Assessment) -> list[Block]:
    interval = assessment.interval
    within = f" (95% interval {figure(interval[0])} to {figure(interval[1])})" if interval else ""
    summary = f"Regret {figure(assessment.regret)}{within}. {assessment.meaning}"
    caption = "Each point is a trial on new episodes, with its 95% interval."
    charts = [
        _LearningCurves(f"audit-{i + 1}", f"Exploiters of player {i + 1}", caption, curves)
        for i in range(_MOST_PLAYERS)
        if (curves := [curve for curve in assessment.curves if curve.player == i])
    ]
    return [summary, gains_table(assessment), *charts]


@dataclass(frozen=True, eq=False)
class _LearningCurves(Chart):
    """On a linear scale, as an exploiter may begin by losing."""

    curves: Sequence[LearningCurve]

    def draw(self, figure: "Figure") -> None:
        from matplotlib import ticker

        axes = figure.subplots()
        handles = [
            axes.errorbar(
                curve.steps,
                curve.gains,
                [1.96 * error for error in curve.errors],
                fmt=f"-{marker}",
                color=colour,
                markersize=4,
                elinewidth=0.7,
            )
            for curve, colour, marker in zip(self.curves, cycle(COLOURS), cycle("os^Dv<"))
        ]
        axes.axhline(0, color="black", linewidth=0.8)
        axes.xaxis.set_major_formatter(ticker.EngFormatter(sep=""))
        axes.set(xlabel="Steps of training", ylabel="Gain over the answer")
        axes.grid()
        add_legend(figure, handles, [curve.exploiter for curve in self.curves])
