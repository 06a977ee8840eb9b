"""What an audit's episodes come to: the best exploiter, its gain, and how sure that is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from sparring.core.arrays import Arrays, Floats
from sparring.core.assessment import Assessment, LearningCurve
from sparring.core.protocols import Game
from sparring.evaluation.scores import payoff_bounds

_HOPELESS = 3.0  # standard errors, by which a deviation loses
_CLEAR = 1.645  # standard errors, for one-sided 95%
_LEVEL = 0.1  # a rise of less than this share of the gain counts as none


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """An exploiter after `stage` stages and `steps` steps of training, and its trial's payoffs."""

    player: int
    exploiter: int
    name: str
    learns: bool
    stage: int = 0
    steps: int = 0
    learned: Arrays = field(default_factory=dict)
    payoffs: Floats = field(default_factory=lambda: np.zeros(0))

    def next(self, steps: int, learned: Arrays, payoffs: Floats) -> Self:
        """The exploiter one stage later."""
        stage, steps = self.stage + 1, self.steps + steps
        return replace(self, stage=stage, steps=steps, learned=learned, payoffs=payoffs)


def best_of(checkpoints: Sequence[Checkpoint], margin: float) -> Checkpoint:
    """The first checkpoint, unless another's trial beats it by `margin` standard errors."""
    first = checkpoints[0]

    def lead(checkpoint: Checkpoint) -> float:
        noise = math.hypot(_error(checkpoint.payoffs), _error(first.payoffs)) * (
            checkpoint is not first
        )
        return float(checkpoint.payoffs.mean()) - margin * noise

    return max(checkpoints, key=lead)


def assessment_of(
    game: Game,
    baseline: Floats,
    checkpoints: Sequence[Sequence[Checkpoint]],
    chosen: Sequence[Checkpoint],
    deviating: Sequence[Floats],
    steps: int,
) -> Assessment:
    """From the answer's `baseline` payoffs, (episodes, players), and each chosen exploiter's."""
    means = np.array([each.mean() for each in deviating]) - baseline.mean(axis=0)
    gains = np.maximum(means, 0.0)
    bounds = payoff_bounds(game, np.concatenate([baseline.ravel(), *deviating])[:, None])
    return Assessment(
        tuple(gains.tolist()),
        gain_interval(baseline, deviating, bounds),
        steps,
        _rising(checkpoints, chosen, deviating, float(gains.sum())),
        tuple(checkpoint.name for checkpoint in chosen),
        tuple(curve for history in checkpoints for curve in _curves(history, baseline)),
    )


def gain_interval(
    baseline: Floats, deviating: Sequence[Floats], bounds: tuple[float, float]
) -> tuple[float, float]:
    """A 95% interval for the sum of the gains, in which a deviation that loses counts as zero.

    Counting losses as zero turns noise into gain, so the lower end is taken from the plain sum over
    the players who may gain. Each exploiter's variance allows for one more episode at either bound,
    so that a short audit in which every episode ended alike still has an interval.
    """
    from scipy.special import stdtrit

    means = np.array([each.mean() for each in deviating]) - baseline.mean(axis=0)
    errors = np.array([_error(np.append(each, bounds)) for each in deviating])
    quantile = stdtrit(min(map(len, (baseline, *deviating))) - 1, 0.975)

    def error(players: Sequence[int] | np.ndarray) -> float:
        return math.hypot(*errors[players], _error(baseline[:, players].sum(axis=1)))

    hopeful = [player for player, mean in enumerate(means) if mean >= -_HOPELESS * error([player])]
    low = means[hopeful].sum() - quantile * error(hopeful)
    high = means[means > 0].sum() + quantile * max(error(hopeful), error(np.flatnonzero(means > 0)))
    high = min(high, max(most_gain(baseline, bounds), means[means > 0].sum()))
    return max(float(low), 0.0), float(high)


def most_gain(baseline: Floats, bounds: tuple[float, float]) -> float:
    """What the players would gain if each got the highest payoff, allowing for noise."""
    from scipy.special import stdtrit

    totals, players = baseline.sum(axis=1), baseline.shape[1]
    noise = stdtrit(len(totals) - 1, 0.975) * _error(totals)
    return float(players * bounds[1] - max(totals.mean() - noise, players * bounds[0]))


def _rising(
    checkpoints: Sequence[Sequence[Checkpoint]],
    chosen: Sequence[Checkpoint],
    deviating: Sequence[Floats],
    total: float,
) -> bool | None:
    """Whether the last stages added to the gain, or None if the trials cannot tell."""
    rise, errors = 0.0, []
    for history, best, measured in zip(checkpoints, chosen, deviating, strict=True):
        *earlier, last = (
            checkpoint for checkpoint in history if checkpoint.exploiter == history[-1].exploiter
        )
        if not earlier:
            return None
        after = measured if best is last else last.payoffs
        rise += after.mean() - earlier[-1].payoffs.mean()
        errors += [_error(after), _error(earlier[-1].payoffs)]
    margin = _CLEAR * math.hypot(*errors)
    if rise + margin <= _LEVEL * total:
        return False
    return True if rise > margin else None


def _curves(checkpoints: Sequence[Checkpoint], baseline: Floats) -> list[LearningCurve]:
    player, curves = checkpoints[0].player, []
    for name in dict.fromkeys(checkpoint.name for checkpoint in checkpoints):
        history = [checkpoint for checkpoint in checkpoints if checkpoint.name == name]
        gains = [
            float(checkpoint.payoffs.mean() - baseline[:, player].mean()) for checkpoint in history
        ]
        errors = [
            math.hypot(_error(checkpoint.payoffs), _error(baseline[:, player]))
            for checkpoint in history
        ]
        curves.append(
            LearningCurve(player, name, [checkpoint.steps for checkpoint in history], gains, errors)
        )
    return curves


def _error(samples: Floats) -> float:
    return float(samples.std(ddof=1) / math.sqrt(len(samples)))
