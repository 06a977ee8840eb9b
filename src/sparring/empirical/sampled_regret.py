"""A 95% interval on the regret of an answer that was chosen on the samples at hand.

The answer fits their noise, so its regret by their means is too low: at an equilibrium it is zero.
Which strategy truly gains most depends on that same noise, so no one strategy's bound will do.
The upper end is instead a quantile of the regret over all the replicates of `bootstrap`.
"""

from functools import reduce

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from sparring.core.arrays import Floats, Ints, Mixtures
from sparring.core.layout import Layout
from sparring.core.partial import PartialGame, meeting_chances
from sparring.core.roles import RoleSymmetricGame
from sparring.core.samples import Samples
from sparring.core.strategic import StrategicGame
from sparring.empirical.bootstrap import studentised

_TAIL = 0.025


def regret_interval(
    game: StrategicGame, samples: Samples, mixtures: Mixtures, seed: int
) -> tuple[float, float]:
    """The game's payoffs are the means of the samples."""
    layout = Layout(game.roles, game.role_sizes, game.strategies)
    to_gains = block_diag(*(np.eye(len(mixture)) - mixture[:, None] for mixture in mixtures))
    gains = np.concatenate(game.deviation_payoffs(mixtures)) @ to_gains
    unit = game.payoff_range or 1.0  # so that fourth powers stay finite
    covariance, variance_errors = _noise(game, layout, samples, mixtures, unit)
    covariance = to_gains.T @ covariance @ to_gains
    errors = np.sqrt(covariance.diagonal().clip(0))
    scale = errors.clip(1e-12)
    freedom = 1 / np.clip(variance_errors @ to_gains**4 / scale**4, 1e-6, 1)  # Satterthwaite's
    statistics = studentised(covariance, scale, freedom, np.random.default_rng(seed))

    def regret(gains: Floats) -> Floats:
        best = np.maximum.reduceat(gains, [span.start for span in layout.spans], axis=-1)
        return np.asarray(best.clip(0, samples.stake) @ layout.role_sizes)

    low = regret(gains - unit * errors * np.quantile(statistics.max(axis=1), 1 - _TAIL))
    return float(low), float(np.quantile(regret(gains + unit * errors * statistics), 1 - _TAIL))


def _noise(
    game: StrategicGame, layout: Layout, samples: Samples, mixtures: Mixtures, unit: float
) -> tuple[Floats, Floats]:
    """The covariance of the deviation payoffs' errors, and the errors of its diagonal.

    Each mean counts as if it had one more sample, with the usual variance of its role. A few
    samples may all agree by chance, and one alone says nothing of its noise.
    """
    total, means = int(max(samples.cells.max(), samples.means.max())) + 1, samples.means
    columns, chances = _chances(game, layout, mixtures)
    weights = sparse.csr_array(
        (chances.ravel(), (samples.cells.ravel(), columns.ravel())), (total, len(layout.labels))
    )
    weights.eliminate_zeros()
    counts = np.bincount(means, samples.repeats, total)
    shares = np.divide(1, counts, out=np.zeros(total), where=counts > 0)
    centres = np.bincount(means, samples.repeats * samples.values, total) * shares
    residuals = (samples.values - centres[means]) * np.sqrt(samples.repeats) / unit
    squares = np.bincount(means, residuals**2, total)
    usual = np.zeros(total)
    for span in layout.spans:
        own = samples.cells[(span.start <= columns) & (columns < span.stop)]
        usual[own] = squares[own].sum() / max((counts[own] - 1).clip(0).sum(), 1)
    if samples.stake is not None:  # the variance of an even game
        usual = np.maximum(usual, (samples.stake / unit) ** 2 / 4)
    by_draw = sparse.csr_array(
        (residuals * shares[means], (samples.draws, means)), (samples.draws.max() + 1, total)
    )
    effects = by_draw @ weights
    unseen = weights.T @ sparse.diags_array(usual * shares**2) @ weights
    variances = (squares + usual) * shares**2
    return (effects.T @ effects + unseen).toarray(), variances**2 * shares @ weights**4


def _chances(game: StrategicGame, layout: Layout, mixtures: Mixtures) -> tuple[Ints, Floats]:
    """For each of the game's payoffs, the deviation payoff to which it adds, and its weight."""
    if isinstance(game, RoleSymmetricGame | PartialGame):
        chances = meeting_chances(layout, game.profiles, mixtures)
        return np.indices(chances.shape)[1], chances
    starts = np.reshape([span.start for span in layout.spans], (-1, *[1] * game.players))
    others = (
        [np.ones(len(mixture)) if at == own else mixture for at, mixture in enumerate(mixtures)]
        for own in range(game.players)
    )
    return np.indices(game.shape) + starts, np.array([reduce(np.multiply.outer, o) for o in others])
