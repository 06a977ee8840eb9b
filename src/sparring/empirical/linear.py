"""A game as it is near a target: each strategy's payoff as a line in the others' shares.

Every player of every simulation is a sample. If the players drew their strategies independently
from the target, the least-squares line is exactly the first-order expansion of the deviation
payoff. So no profile need be visited twice, however many players there are.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sparring.core.arrays import Floats, Ints, Mixtures
from sparring.core.layout import Layout
from sparring.core.strategic import StrategicGame

_RIDGE = 1.0  # in players moved, squared: about what one simulation tells of a slope
_UNSEEN = 2.5  # wins that chance may hide, in any number of samples
_ORDINARY = 4.0  # standard deviations: a surprise that the noise already allows for
_LEAST_INERTIA = 0.2  # without it, the step would chase noise where the payoffs are flat
_MOST_SLOPES = 128  # the effects of strategies that are rarer than so many others count as noise
_RAREST = 0.01  # players of a strategy, from which it can still return in one step


@dataclass(eq=False)
class LinearGame(StrategicGame):
    """Deviation payoffs are `payoffs + slopes @ (mixtures - centre)`, with mixtures end to end."""

    layout: Layout
    centre: Floats
    payoffs: Floats
    slopes: Floats
    noise: Floats
    """For each strategy, the standard deviation of one simulation's payoff about the line."""
    errors: Floats
    """The standard error of each of `payoffs`."""

    def __post_init__(self) -> None:
        layout = self.layout
        self.roles, self.role_sizes = layout.roles, layout.role_sizes
        self.strategies = layout.strategies

    @cached_property
    def payoff_range(self) -> float:
        """Over all pure profiles of the others, if the lines held that far."""
        spans = self.layout.spans
        origin = self.payoffs - self.slopes @ self.centre
        top = origin + sum(self.slopes[:, span].max(axis=1) for span in spans)
        bottom = origin + sum(self.slopes[:, span].min(axis=1) for span in spans)
        return max(float(top[span].max() - bottom[span].min()) for span in spans)

    def at(self, target: Floats) -> Floats:
        """The deviation payoffs against mixtures that are given end to end."""
        return self.payoffs + self.slopes @ (target - self.centre)

    def deviation_payoffs(self, mixtures: Mixtures) -> list[Floats]:
        payoffs = self.at(np.concatenate(mixtures))
        return [payoffs[span] for span in self.layout.spans]

    def deviation_jacobian(self, mixtures: Mixtures) -> Floats:
        return self.slopes

    def luck_of_the_draw(self, counts: Ints, column: int, target: Floats) -> Floats:
        """What the line ascribes to the opponents drawn. Its mean is zero under the target."""
        others = self.layout.others_of(column)
        opponents = counts - np.eye(1, counts.shape[1], column)
        luck: Floats = (opponents / np.maximum(others, 1) - target * (others > 0)) @ self.slopes[
            column
        ]
        return luck


def fit_linear(
    layout: Layout, counts: Ints, payoffs: Floats, weights: Floats, centre: Floats
) -> LinearGame:
    """Regress each strategy's payoff on the others' counts, by least squares with a light ridge.

    `counts` and `payoffs` have the shape (simulations, strategies). A payoff is the mean over the
    strategy's players, and is ignored where it has none. `weights` say how much each simulation
    counts, at about 1 for one that counts in full. A strategy never played has an infinite error.
    """
    size = len(centre)
    levels, noise, errors = np.zeros(size), np.zeros(size), np.full(size, np.inf)
    slopes, oddest, samples = np.zeros((size, size)), np.zeros(size), np.ones(size)
    (common,) = np.nonzero(np.argsort(np.argsort(-weights @ counts, kind="stable")) < _MOST_SLOPES)
    ridge = np.diag([0.0] + [_RIDGE] * len(common))
    for column in range(size):
        (rows,) = np.nonzero(counts[:, column] * weights)
        if not len(rows):
            continue
        others = layout.others_of(column)[common]
        design = np.ones((len(rows), len(ridge)))
        design[:, 1:] = counts[rows][:, common] - (common == column) - others * centre[common]
        players = counts[rows, column]
        shares = weights[rows] * players / np.average(players, weights=weights[rows])
        earned = payoffs[rows, column] - payoffs[rows[0], column]  # equal payoffs give exact zeros
        weighted = design.T * shares
        inverse = np.linalg.inv(weighted @ design + ridge)
        line = inverse @ (weighted @ earned)
        levels[column], slopes[column, common] = (
            payoffs[rows[0], column] + line[0],
            line[1:] * others,
        )
        freedom = shares.sum() - (len(ridge) - _RIDGE * inverse.diagonal()[1:].sum())
        residuals = earned - design @ line
        oddest[column] = np.abs(weights[rows] * residuals).max()
        samples[column] += weights[rows] @ players
        noise[column] = np.sqrt(shares @ residuals**2 / max(freedom, 0.5))
        errors[column] = noise[column] * np.linalg.norm(inverse[0] @ weighted)
    # A strategy may have had too few samples to meet a surprise as large as its rivals have.
    unseen = np.maximum(layout.role_maxima(oddest) - _ORDINARY * noise, 0)
    errors = np.hypot(errors, _UNSEEN * unseen / samples)
    return LinearGame(layout, centre, levels, slopes, noise, errors)


def regularised_step(
    game: LinearGame, start: Floats, temperature: Floats, reach: float
) -> tuple[Floats, bool]:
    """One implicit step of replicator dynamics with entropy, as long as the lines can be trusted.

    It solves payoffs(x) = temperature * log x + inertia * log(x / start) for ever less inertia.
    With almost none, x is a logit equilibrium, and the step is Newton's. No share moves by more
    than `reach` times its standard deviation among drawn profiles.

    Returns:
        The mixtures end to end, and whether they got as far as that equilibrium.
    """
    layout = game.layout
    logs = before = np.log(np.maximum(start, _RAREST / layout.sizes))
    gains = layout.gains(start, game.at(start))
    inertia = 8 * max(float(np.abs(gains).max()), float(np.abs(game.slopes * start).max()))
    least = _LEAST_INERTIA * float((temperature * np.sqrt(layout.sizes * start)).max())
    reached = start
    while inertia > least:
        if (solved := _proximal(game, logs, before, temperature, inertia)) is None:
            return reached, False
        logs, point = solved
        if (moved := deviations_moved(layout, start, point)) > reach:
            return start + (point - start) * reach / moved, False
        reached, inertia = point, inertia / 3
    return reached, True


def deviations_moved(layout: Layout, start: Floats, end: Floats) -> float:
    """The largest change of a share, in its standard deviations among drawn profiles."""
    return float((2 * np.sqrt(layout.sizes) * np.abs(np.sqrt(end) - np.sqrt(start))).max())


def _proximal(
    game: LinearGame, logs: Floats, before: Floats, temperature: Floats, inertia: float
) -> tuple[Floats, Floats] | None:
    """Newton's method on the log probabilities. None if it does not settle."""
    layout, same_role, last = game.layout, game.layout.same_role, None
    for _ in range(12):
        logs = logs - layout.role_maxima(logs)
        point = np.exp(np.maximum(logs, -100))
        totals = layout.role_sums(point)
        point, logs = point / totals, logs - np.log(totals)
        if last is not None and np.abs(point - last).max() < 1e-5:
            return logs, point
        excess = layout.gains(
            point, game.at(point) - temperature * logs - inertia * (logs - before)
        )
        moving = game.slopes * point - (game.slopes * point) @ same_role * point
        moving -= same_role * point @ moving
        logs = logs + np.linalg.solve(np.diag(temperature + inertia) - moving, excess)
        last = point
    return None
