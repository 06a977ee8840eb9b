"""Counterfactual regret minimisation (Zinkevich et al., 2007), for game trees."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import ClassVar

from sparring.core.arrays import Floats
from sparring.core.checks import check_choice, check_count, check_number
from sparring.core.protocols import NO_PROGRESS, Need, Progress
from sparring.core.system.activity import report
from sparring.core.table import PayoffTable
from sparring.core.target import Solution, Target
from sparring.games.tree.arrays import SequenceForm

DEFAULT_SHARE = 1e-4
"""The default tolerance, as a share of the payoff range."""

_RULES = {  # see `Rule`
    "hybrid": (1.5, 0.0, 4.0, 0.15),  # discounted, and slightly predictive
    "discounted": (1.5, 0.5, 2.0, 0.0),  # Brown and Sandholm, 2019
    "plus": (math.inf, 0.0, 1.0, 0.0),  # Tammelin, 2014
    "plain": (math.inf, 1.0, 0.0, 0.0),
    "predictive": (math.inf, 0.0, 2.0, 1.0),  # Farina, Kroer and Sandholm, 2021
}
_WORK_BETWEEN_CHECKS = 10**8  # about a quarter of a second
_PATIENCE = 1000  # iterations before a lack of progress counts


@dataclass(frozen=True, eq=False)
class TreeSolution:
    """A realisation plan for each player, and the iterations that were spent."""

    plans: list[Floats]
    steps: int


@dataclass(frozen=True)
class CFR:
    """Counterfactual regret minimisation: hybrid, discounted, predictive, plus or plain.

    It is sure to converge only in a two-player constant-sum game. In any other game it also stops
    once the regret has ceased to fall. A payoff table is solved as the tree in which each player
    moves once, without seeing the others' moves.

    Args:
        variant: `discounted` is the faster in poker, and `predictive` in most other games. `hybrid`
            discounts, and gives its prediction a small weight. `plus` is CFR+, and `plain` is the
            original algorithm.
        tolerance: The regret of the average policy at which to stop. By default it is a
            ten-thousandth of the payoff range.
        max_steps: The most iterations to make.
    """

    variant: str = "hybrid"
    tolerance: float | None = None
    max_steps: int = 1_000_000

    needs: ClassVar[Need] = Need.TABLE

    def __post_init__(self) -> None:
        check_choice("variant", self.variant, _RULES)
        check_count("max_steps", self.max_steps, 1, 10**12)
        if self.tolerance is not None:
            check_number("tolerance", self.tolerance)

    def __call__(self, game: PayoffTable, progress: Progress = NO_PROGRESS) -> Solution:
        tolerance = self.tolerance_for(game.payoff_range) + game.rounding
        # One player's mixture for all has up to twice the regret, in a zero-sum game.
        found = self.solve(SequenceForm.of_table(game.payoffs), tolerance / (1 + game.shared))
        mixtures = tuple(found.plans[0 if game.shared else i][1:] for i in range(game.players))
        converged = game.regret(Target(mixtures)) <= tolerance + game.rounding
        return Solution(mixtures, converged=converged, steps=found.steps, settled=False)

    def tolerance_for(self, payoff_range: float) -> float:
        """The regret at which to stop."""
        return DEFAULT_SHARE * payoff_range if self.tolerance is None else float(self.tolerance)

    def solve(self, form: SequenceForm, tolerance: float, threads: int = 1) -> TreeSolution:
        """The average policy of least regret among those checked. Threads do not change it."""
        from sparring.solvers.numerical.counterfactual import RegretMinimiser, Rule

        sure = len(form.sequence_counts) == 2 and form.constant_sum
        with ThreadPoolExecutor(threads) as pool:
            run = RegretMinimiser(form, Rule(*_RULES[self.variant]), threads, pool.map)
            best = run.average()
            least = landmark = run.regret(best)
            landmark_step = 0  # when the regret last fell by a tenth
            while least > tolerance and run.steps < self.max_steps:
                stride = max(min(run.steps // 12, _WORK_BETWEEN_CHECKS // (run.work + 50)), 8)
                run.iterate(min(stride, self.max_steps - run.steps))
                if (regret := run.regret(average := run.average())) < least:
                    least, best = regret, average
                if least < 0.9 * landmark:
                    landmark, landmark_step = least, run.steps
                if not sure and run.steps > max(_PATIENCE, 3 * landmark_step):
                    break
                share = max(tolerance / (least or 1.0), run.steps / self.max_steps)
                report(f"CFR, iteration {run.steps:,}, regret {least:.3g}:", min(share, 1.0), 1.0)
        return TreeSolution(run.plans(best), run.steps)
