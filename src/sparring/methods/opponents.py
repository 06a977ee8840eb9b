"""The empirical game between a learner and the user's own players, and whom it says to meet."""

from itertools import product

import numpy as np

from sparring.core.failures import failures_named
from sparring.core.protocols import Progress, Solver
from sparring.core.table import PayoffTable
from sparring.core.target import Target, normalised, pure_mixtures, seat_by_seat, uniform_mixtures
from sparring.loop.run import Run
from sparring.methods.members import blend
from sparring.solvers.contract import solve_checked
from sparring.solvers.rrd import RRD

_LARGEST_TABLE = 128  # profiles
_FADING = 3  # the power of the share of the training that is left
_DOUBT = 4.0  # standard errors by which, at the end, an opponent must lead to be met


def meetings(
    run: Run, answer: Target, solver: Solver | None, least: float, steps: float, done: float
) -> tuple[Target, float] | None:
    """The mix of `run.opponents` to meet, and the share of episodes for it. Payoffs get `steps`.

    Each is met as often as the solver's target says, and all at least in the share `least`. Leaning
    toward a player who is already beaten leaves weaknesses. So as the training is `done`, that
    share and the target's regularisation fade, and an opponent must lead by more than the noise.
    """
    if not (opponents := list(run.opponents.values())):
        return None
    entrants, players = [answer, *opponents], run.game.players
    shape = (len(entrants),) * players
    weights, fading = uniform_mixtures(shape), (1 - done) ** _FADING
    least *= fading
    if not run.iteration:  # random play loses to anybody, which says nothing of the learner
        weights = pure_mixtures(shape, (0,) * players)
    elif len(entrants) ** players <= _LARGEST_TABLE:
        cells = list(map(seat_by_seat, product(entrants, repeat=players)))
        means, errors = run.payoffs(cells, steps)
        noise = np.sqrt(np.mean(errors**2))
        handicap = _DOUBT * done * noise * (np.indices(shape) > 0)
        table = PayoffTable(means.T.reshape(players, *shape) - handicap)
        progress = Progress(run.iteration, [0.0], False, fading * float(noise), seed=run.seed)
        with failures_named(f"Iteration {run.iteration}, the solver"):
            weights = solve_checked(solver or RRD(), table, progress).mixtures
    met = [least / len(opponents) + (1 - least) * row[1:] for row in weights]
    return blend(opponents, list(map(normalised, met))), float(np.mean([row.sum() for row in met]))
