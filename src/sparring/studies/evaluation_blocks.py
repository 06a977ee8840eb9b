"""An audit and matches as tables and figures, for the terminal and the report alike."""

from collections.abc import Mapping

from sparring.core.assessment import Assessment
from sparring.evaluation.scores import MatchResult
from sparring.studies.pages.blocks import Table
from sparring.studies.statistics import figure


def gains_table(assessment: Assessment) -> Table:
    """What each player gains, and with which exploiter."""
    rows = [[str(player), figure(gain, 4)] for player, gain in enumerate(assessment.gains, 1)]
    for row, exploiter in zip(rows, assessment.exploiters, strict=False):
        row.append(exploiter)
    header = ["Player", "Gain", *["Best exploiter"] * bool(assessment.exploiters)]
    return Table(header, rows, "What each player gains by deviating alone.")


def matches_table(matches: Mapping[str, MatchResult]) -> Table:
    """The answer's result against each opponent."""
    scored = any(match.score is not None for match in matches.values())
    rows = [
        [name, f"{match.games:,}", figure(match.payoff), " to ".join(map(figure, match.interval))]
        + ["" if match.score is None else f"{match.score:.1%}"] * scored
        for name, match in matches.items()
    ]
    header = ["Opponent", "Games", "Payoff", "95% interval", *["Score"] * scored]
    return Table(header, rows, "Matches, in which the answer takes each seat in turn.")
