"""Regularized replicator dynamics (Wang and Wellman, 2023)."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import ClassVar

from sparring.core.checks import check_choice, check_count, check_number
from sparring.core.protocols import NO_PROGRESS, Need, Progress
from sparring.core.strategic import StrategicGame
from sparring.core.table import PayoffTable
from sparring.core.target import Solution
from sparring.solvers.numerical.accuracy import unit_range
from sparring.solvers.qre import QRE
from sparring.solvers.replicator import replicate
from sparring.solvers.threshold import Threshold, check_threshold, threshold_now

STEP = 0.25  # for payoffs that range over 1
MAX_STEPS = 100_000
_PATIENCE = 20_000  # steps after which an automatic threshold is sought along the logit path
_REACH = 1e-4  # of the payoff range: the time average gets no finer in that many steps
_MANY = 128  # strategies in all, from which the logit path is slow to get finer than `_REACH`
_ROUNDING = 1e-3  # of a threshold at its floor, which a logit equilibrium meets only so nearly


@dataclass(frozen=True)
class RRD:
    """Regularized replicator dynamics: stop short of equilibrium, at a regret threshold.

    The paper's Algorithm 2 is `rrd(threshold=0.35, iterate=last, step=0.001)`.

    The dynamics may circle for ever. So if `threshold` and `max_steps` are both automatic, and
    20,000 steps do not reach the threshold, the answer is the logit equilibrium at that threshold.
    In a large two-player zero-sum game, a very small threshold is met on the central path of the
    game's linear program instead.

    Args:
        threshold: The regret at which to stop: a number, an `Anneal`, or a function of the
            iteration. `auto` follows the regret that the run has reached in the full game.
        iterate: Whether to return the `last` profile or the time `average`. `auto` is the average
            in a constant-sum game, where the last profile circles the equilibrium.
        step: The size of a step. `auto` is 0.25 divided by the payoff range.
        max_steps: The steps after which it returns the profile of lowest regret, as not converged.
            With a threshold of your own, `auto` is 100,000.
        min_steps: The steps to take even if the threshold is already met.
    """

    threshold: Threshold = "auto"
    iterate: str = "auto"
    step: float | str = "auto"
    max_steps: int | str = "auto"
    min_steps: int = 0

    needs: ClassVar[Need] = Need.NOTHING

    def __post_init__(self) -> None:
        check_threshold(self.threshold)
        check_choice("iterate", self.iterate, ("auto", "average", "last"))
        if self.step != "auto":
            check_number("step", self.step, above=True)
        if self.max_steps == "auto":
            check_count("min_steps", self.min_steps)
        else:
            check_count("max_steps", self.max_steps)
            check_count("min_steps", self.min_steps, high=int(self.max_steps))

    def __call__(self, game: StrategicGame, progress: Progress = NO_PROGRESS) -> Solution:
        threshold = threshold_now(self.threshold, game, progress)
        if self.threshold == "auto" and self.max_steps == "auto":
            return self._by_any_means(game, threshold, progress)
        limit = self.min_steps + MAX_STEPS if self.max_steps == "auto" else int(self.max_steps)
        solution = self._dynamics(game, threshold, limit)
        return replace(solution, settled=solution.converged and isinstance(self.threshold, Real))

    def _dynamics(self, game: StrategicGame, threshold: float, max_steps: int) -> Solution:
        return replicate(
            game,
            step=STEP / (game.payoff_range or 1.0) if self.step == "auto" else float(self.step),
            max_steps=max_steps,
            min_steps=self.min_steps,
            threshold=threshold,
            average=game.constant_sum if self.iterate == "auto" else self.iterate == "average",
        )

    def _by_any_means(self, game: StrategicGame, threshold: float, progress: Progress) -> Solution:
        in_reach = threshold >= _REACH * game.payoff_range
        if not in_reach and progress.earlier_targets and not self.min_steps:
            last = progress.earlier_targets[-1].embedded(game.shape)
            if game.regret(last) <= threshold * (1 + _ROUNDING):
                return Solution(last.mixtures)  # even against its responses: the run has arrived
        solution = self._dynamics(game, threshold, self.min_steps + _PATIENCE * in_reach)
        if solution.converged:
            return solution
        if not in_reach and (central := _on_central_path(game, threshold)):
            return central
        logit = QRE(threshold=threshold)(game, progress)
        better = min(solution, logit, key=game.regret)
        return replace(better, steps=solution.steps + logit.steps, settled=False)


def _on_central_path(game: StrategicGame, threshold: float) -> Solution | None:
    """About 15 factorisations, where the logit path takes hundreds. None if it does not apply."""
    from sparring.solvers.numerical.minimax import central_minimax

    zero_sum = game.players == 2 and game.constant_sum
    if not isinstance(game, PayoffTable) or not zero_sum or sum(game.shape) < _MANY:
        return None
    # If both play the row mixture, what it concedes counts twice.
    share = threshold / game.payoff_range / (2 if game.shared else 1)
    row, column, steps = central_minimax(unit_range(game.payoffs[0]), share)
    solution = Solution((row, row if game.shared else column), steps=steps)
    return solution if game.regret(solution) <= threshold else None
