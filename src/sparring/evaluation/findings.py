"""What episodes show of a regret: the best exploiter, its gain, and how sure that is."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from sparring.core.arrays import Arrays, Floats
from sparring.core.assessment import Assessment, LearningCurve
from sparring.core.protocols import Game
from sparring.core.seats import SeatRoles
from sparring.evaluation.matches import MatchResult, opponent_label, payoff_bounds
from sparring.methods.loop.payoffs import Payoffs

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
    chosen: Sequence[Checkpoint],
    deviating: Sequence[Floats],
    roles: SeatRoles | None = None,
) -> Assessment:
    """From the answer's `baseline` payoffs, (episodes, players), and each chosen exploiter's.

    An exploiter stands for all the players of its role.
    """
    gains, names = [0.0] * game.players, [""] * game.players
    seats = [roles.like(each.player) if roles else (each.player,) for each in chosen]
    for each, payoffs, own in zip(chosen, deviating, seats, strict=True):
        gain = max(float(payoffs.mean() - baseline[:, each.player].mean()), 0.0)
        for seat in own:
            gains[seat], names[seat] = gain, each.name
    bounds = payoff_bounds(game, np.concatenate([baseline.ravel(), *deviating])[:, None])
    staying = baseline[:, [each.player for each in chosen]]
    interval = gain_interval(staying, deviating, bounds, list(map(len, seats)))
    return Assessment(tuple(gains), interval, exploiters=tuple(names))


def assessment_of_gains(gains: Sequence[Floats], name: str) -> Assessment:
    """From each player's gain in each episode, where one exploiter measured those itself.

    The interval allows for one more episode as bad as the worst, since bad ones may be rare.
    """
    from scipy.special import stdtrit

    worst = min(0.0, *(each.min() for each in gains))
    errors = [_error(np.append(each, worst)) for each in gains]
    margin = float(stdtrit(min(map(len, gains)) - 1, 0.975)) * math.hypot(*errors)
    means = [float(each.mean()) for each in gains]
    found = tuple(max(mean, 0.0) for mean in means)
    interval = max(sum(means) - margin, 0.0), sum(found) + margin
    return Assessment(found, interval, exploiters=(name,) * len(gains))


def strongest(found: Assessment, other: Assessment | None) -> Assessment:
    """`found`, with the other's exploiter for each player for whom that one surely gains more.

    Gains count less one standard error, so that a few lucky episodes do not hide a deviation that
    was measured well.
    """
    if other is None:
        return found
    pairs = enumerate(zip(least_to_matter(other), least_to_matter(found), strict=True))
    if not (better := [player for player, (theirs, ours) in pairs if theirs > ours]):
        return found
    gains = list(found.gains)
    names = list(found.exploiters or ["the run's last response"] * len(gains))
    for player in better:
        gains[player], names[player] = other.gains[player], other.exploiters[player]
    interval = other.interval
    if tuple(gains) != other.gains:  # each one's whole margin stands in for that of its part
        total, kept = sum(gains), sum(gains) - sum(gains[player] for player in better)
        below = min(math.hypot(_margin(other), _margin(found)), _margin(other) + kept)
        interval = max(total - below, 0.0), total + math.hypot(_margin(other), _margin(found))
    return replace(found, gains=tuple(gains), interval=interval, exploiters=tuple(names))


def surest(found: Assessment, other: Assessment | None) -> Assessment:
    """`found`, with all the other's gains if their sum less its margin is the greater.

    One learner's gain is far noisier than that of playouts, so to choose by player would pick luck.
    """
    if other is None or other.regret - _margin(other) <= found.regret - _margin(found):
        return found
    return replace(found, gains=other.gains, interval=other.interval, exploiters=other.exploiters)


def least_to_matter(found: Assessment) -> list[float]:
    """Each player's gain less its standard error, which another deviation has to exceed."""
    gaining = max(sum(gain > 0 for gain in found.gains), 1)
    error = _margin(found) / 1.96 / math.sqrt(gaining)
    return [max(gain - error, 0.0) for gain in found.gains]


def with_matches(
    found: Assessment | None,
    matches: Mapping[str, MatchResult],
    payoffs: Payoffs | None,
    constant_sum: bool,
) -> Assessment | None:
    """An estimate that is no less than what any of the matches shows its opponent to gain.

    Between two players, a match is a deviation in each seat. `payoffs` are the answer's own.
    """
    if payoffs is None or len(payoffs.means) != 2 or (found and found.kind == "exact"):
        return found
    for name, match in matches.items():
        shown = _shown_by(match, payoffs, constant_sum) if match.peeks is False else None
        if shown and shown.interval and (found is None or shown.regret > found.regret):
            low = max(each.interval[0] for each in (shown, found) if each and each.interval)
            found = replace(
                found or shown,
                gains=shown.gains,
                interval=(low, shown.interval[1]),
                exploiters=(f"{opponent_label(name)}, in its match",) * 2,
            )
    return found


def _shown_by(match: MatchResult, payoffs: Payoffs, constant_sum: bool) -> Assessment | None:
    """What the opponent gains in a match of two players, or None if that shows nothing.

    It shows something if the interval of one seat's gain lies above zero, or if the sum of the
    gains exceeds its standard error.
    """
    total, margins = sum(payoffs.means), 1.96 * np.array(payoffs.errors)

    def earned(result: MatchResult) -> Floats:
        """The opponent's payoff and the ends of its interval, which format 3 did not keep."""
        if result.opponent_payoff is not None and result.opponent_interval is not None:
            return np.array([result.opponent_payoff, *result.opponent_interval])
        return np.array([total - x for x in (result.payoff, *result.interval[::-1])])

    if match.opponent_payoff is None and not constant_sum:
        return None
    gains, lows, highs = np.array([earned(each) for each in match.seats[::-1]]).T - payoffs.means
    both, lowest, _ = 2 * earned(match) - total
    lowest -= 0.0 if constant_sum else margins.sum()
    low = max(float(lowest), float(np.maximum(lows - margins, 0).sum()))
    if low <= 0 and both <= (both - lowest) / 1.96:
        return None
    high = float(np.maximum(highs + margins, 0).sum())
    return Assessment(tuple(np.maximum(gains, 0).tolist()), (low, high))


def _margin(found: Assessment) -> float:
    """The half-width of its interval, of which one end may have been cut off."""
    low, high = found.interval or (found.regret, found.regret)
    return max(found.regret - low, high - found.regret)


def gain_interval(
    baseline: Floats,
    deviating: Sequence[Floats],
    bounds: tuple[float, float],
    sizes: Sequence[int] | int = 1,
) -> tuple[float, float]:
    """A 95% interval for the sum of the gains, in which a deviation that loses counts as zero.

    Counting losses as zero turns noise into gain, so the lower end is taken from the plain sum over
    the players who may gain. Each exploiter's variance allows for one more episode at either bound,
    so that a short audit in which every episode ended alike still has an interval. Each gain counts
    for the number of players in `sizes`.
    """
    from scipy.special import stdtrit

    most = _most_gain(baseline.repeat(sizes, axis=1), bounds)
    baseline = baseline * sizes
    means = np.array([each.mean() for each in deviating]) * sizes - baseline.mean(axis=0)
    errors = np.array([_error(np.append(each, bounds)) for each in deviating]) * sizes
    quantile = stdtrit(min(map(len, (baseline, *deviating))) - 1, 0.975)

    def error(players: Sequence[int] | np.ndarray) -> float:
        return math.hypot(*errors[players], _error(baseline[:, players].sum(axis=1)))

    hopeful = [player for player, mean in enumerate(means) if mean >= -_HOPELESS * error([player])]
    low = means[hopeful].sum() - quantile * error(hopeful)
    high = means[means > 0].sum() + quantile * max(error(hopeful), error(np.flatnonzero(means > 0)))
    high = min(high, max(most, means[means > 0].sum()))
    return max(float(low), 0.0), float(high)


def _most_gain(baseline: Floats, bounds: tuple[float, float]) -> float:
    """What the players would gain if each got the highest payoff, allowing for noise."""
    from scipy.special import stdtrit

    totals, players = baseline.sum(axis=1), baseline.shape[1]
    noise = stdtrit(len(totals) - 1, 0.975) * _error(totals)
    return float(players * bounds[1] - max(totals.mean() - noise, players * bounds[0]))


def still_rising(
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


def learning_curves(
    histories: Sequence[Sequence[Checkpoint]], baseline: Floats
) -> tuple[LearningCurve, ...]:
    """Each exploiter's trials, from each player's checkpoints."""
    return tuple(curve for history in histories for curve in _curves(history, baseline))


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
