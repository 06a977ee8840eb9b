"""A measure of regret and matches, for the terminal and the report alike."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import TYPE_CHECKING

from sparring.core.assessment import Assessment, LearningCurve
from sparring.games.teams import Teams, teams_of
from sparring.studies.gameplay_page import gameplay_blocks
from sparring.studies.pages.blocks import Block, Headline, Section, Table
from sparring.studies.pages.chart import COLOURS, Chart, add_legend
from sparring.studies.statistics import figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sparring.api.distil import Distillation
    from sparring.api.evaluate import Evaluation
    from sparring.evaluation.matches import MatchResult

BARE_NETWORK = "All figures are for the bare network. For its search, use evaluate --simulations N."

_MOST_PLAYERS = 4  # whose exploiters are drawn
_UNCOUNTED = {
    True: "The moves of {} depend on what its player cannot see",
    None: "No two positions were found in which to test whether {} looks at what is hidden",
}


def evaluation_summary(evaluation: "Evaluation") -> Iterator[Block]:
    """What `evaluate` found."""
    yield evaluation.game
    if evaluation.simulations:
        yield f"All figures are for the search, with {evaluation.simulations:,} simulations a move."
    elif evaluation._could_search:
        yield BARE_NETWORK
    teams = teams_of(evaluation._game) if evaluation._game else ()
    if len(teams) == 1 and len(teams[0]) > 1 and evaluation._payoffs:
        yield Headline(f"The team earns {evaluation._payoffs.of_team()}")
    yield from gameplay_blocks(evaluation._payoffs, gameplay := evaluation._gameplay)
    if found := evaluation.assessment:
        yield from (Headline(regret_sentence(found)), found.meaning)
        if len(found.gains) > 1:
            yield _gains_table(found)
    yield from match_blocks(evaluation.matches, teams, gameplay.even if gameplay else None)


def distillation_blocks(found: "Distillation") -> Iterator[Block]:
    """How close one exported network came to the mixture."""
    yield f"At an average decision, it puts {found.distance:.2%} of the probability on other moves."
    if found.regret is not None and found.mixture_regret is not None:
        own, mixture = figure(found.regret, 4), figure(found.mixture_regret, 4)
        yield f"Its exact regret is {own}, and the mixture's is {mixture}."
    if match := found.match:
        earned, even = figure(match.payoff), figure(sum(found.payoffs) / len(found.payoffs))
        yield (
            f"Against the mixture it earns {earned} (95% interval "
            f"{' to '.join(map(figure, match.interval))}), where the mixture itself earns {even}."
        )
    if found.needs_player:
        yield "Seats that see the same play differently, so it has a third input, player."


def regret_sentence(found: Assessment) -> str:
    """An estimate has no upper end, as a deviation that nobody found may gain any amount more."""
    if found.interval is None:
        return f"Regret {figure(found.regret, 4)} (exact)"
    low, high = found.interval
    doubt = f"its 95% interval begins at {figure(low)}"
    if low == high:
        doubt = "no episodes differed"
    elif low == 0 < found.regret:
        doubt = f"this may all be noise, as {doubt}"
    return f"Regret at least {figure(found.regret)} (an estimate; {doubt})"


def match_blocks(
    matches: Mapping[str, "MatchResult"], teams: Teams = (), even: float | None = None
) -> Iterator[Block]:
    """The results, and which opponents say nothing about the regret. `even` is a fair share."""
    if matches:
        yield _matches_table(matches, teams, even)
    for name, match in matches.items():
        if match.peeks is not False:
            yield f"{_UNCOUNTED[match.peeks].format(name)}, so its gain is not counted as regret."


def measure_section(found: Assessment) -> Section:
    """Each player's gain, and how the exploiters learned."""
    caption = "Each point is a trial on new episodes. Its bar shows where the 95% interval begins."
    charts = [
        _LearningCurves(f"audit-{i + 1}", f"Exploiters of player {i + 1}", caption, curves)
        for i in range(_MOST_PLAYERS)
        if (curves := [curve for curve in found.curves if curve.player == i])
    ]
    blocks: list[Block] = [
        f"{regret_sentence(found)}. {found.meaning}",
        _gains_table(found),
        *charts,
    ]
    return Section("Audit" if found.interval else "Exact regret", blocks)


def _gains_table(assessment: Assessment) -> Table:
    """What each player gains, and with which exploiter."""
    rows = [[str(player), figure(gain, 4)] for player, gain in enumerate(assessment.gains, 1)]
    for row, exploiter in zip(rows, assessment.exploiters, strict=False):
        row.append(exploiter)
    header = ["Player", "Gain, at least" if assessment.interval else "Gain"]
    header += ["Best exploiter"] if assessment.exploiters else []
    return Table(header, rows, "What each player gains by deviating alone.")


def _matches_table(matches: Mapping[str, "MatchResult"], teams: Teams, even: float | None) -> Table:
    """The answer's results. Among more than two sides, a score would pass for a rate of wins."""
    two_sides = all(len(x.seats) == 2 or x.opponent_payoff is not None for x in matches.values())
    scored = two_sides and any(match.score is not None for match in matches.values())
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
    if even:
        caption += f" Even play earns {figure(even)}."
    return Table(header, rows, caption)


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
                [[1.96 * error for error in curve.errors], [0.0] * len(curve.errors)],
                fmt=f"-{marker}",
                color=colour,
                markersize=4,
                elinewidth=0.7,
            )
            for curve, colour, marker in zip(self.curves, cycle(COLOURS), cycle("os^Dv<"))
        ]
        axes.axhline(0, color="black", linewidth=0.8)
        axes.xaxis.set_major_formatter(ticker.EngFormatter(sep=""))
        axes.set(xlabel="Steps of training", ylabel="Gain over the answer, at least")
        axes.grid()
        add_legend(figure, handles, [curve.exploiter for curve in self.curves])
