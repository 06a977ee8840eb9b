"""The paper's claims as inequalities, and their verdicts."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import product

import numpy as np

from sparring.studies.paper.scores import Results, Score
from sparring.studies.statistics import Estimate

RULE = (
    "Each claim says that one number is below another. It holds if the 95% interval of their "
    "gap, paired by seed, lies on the paper's side of zero. It does not hold if the "
    "interval lies on the other side, or the numbers are equal. Otherwise it is unclear, and leans "
    "the way of the means. A claim of several comparisons gets the worst of their verdicts. Where "
    "nothing is random, one run decides."
)


class Verdict(StrEnum):
    """From best to worst for the paper."""

    HOLDS = "holds"
    LEANS_FOR = "unclear, leans for"
    LEANS_AGAINST = "unclear, leans against"
    FAILS = "does not hold"


@dataclass(frozen=True)
class Finding:
    """A claim with the paper's figure, ours, and the verdict."""

    claim: str
    paper: str
    ours: str
    verdict: Verdict


@dataclass(frozen=True)
class Claim:
    """Each of `low` is below each of `high`. A plain number is a bound."""

    text: str
    paper: str
    low: Sequence[Score | float]
    high: Sequence[Score]

    def judge(self, results: Results, *, certain: bool = False) -> Finding:
        """The verdict. `certain` says that another seed would give the same numbers."""
        low, high = ([_read(each, results) for each in side] for side in (self.low, self.high))
        gaps = [above.minus(below) for (_, below), (_, above) in product(low, high)]
        judged = [(verdict_on(gap, certain=certain), gap) for gap in gaps]
        verdict, gap = max(judged, key=lambda pair: (list(Verdict).index(pair[0]), -pair[1].mean))
        ours = f"{_listed(low)}, against {_listed(high)}."
        if (seeds := len(gap.samples)) > 1:
            ours += f" {'Worst gap' if len(gaps) > 1 else 'Gap'} {gap},"
            ours += f" the paper's way in {(gap.samples > 0).sum()} of {seeds} seeds."
        return Finding(self.text, self.paper, ours, verdict)


def verdict_on(gap: Estimate, *, certain: bool = False) -> Verdict:
    """The verdict on a claim that a difference is positive."""
    if gap.clearly_positive or (certain and gap.mean > 0):
        return Verdict.HOLDS
    if certain or Estimate(-gap.samples).clearly_positive or not gap.samples.any():
        return Verdict.FAILS
    return Verdict.LEANS_FOR if gap.mean > 0 else Verdict.LEANS_AGAINST


def _listed(side: Sequence[tuple[str, Estimate]]) -> str:
    return "; ".join(f"{name}: {estimate}" for name, estimate in side)


def _read(score: Score | float, results: Results) -> tuple[str, Estimate]:
    return (
        score.read(results)
        if isinstance(score, Score)
        else ("the bound", Estimate(np.array([score])))
    )
