"""Replicator dynamics from the uniform profile: the engine of `rrd`, `rd` and `prd`."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.strategic import StrategicGame
from sparring.core.table import PayoffTable
from sparring.core.target import Solution, normalised, uniform_mixtures
from sparring.solvers import replicator_kernels as kernels
from sparring.solvers.replicator_kernels import StepSettings, Trajectory

_WORK_PER_CALL = 2 * 10**8  # multiply-adds between chances to hear Ctrl-C
_LANES = 8  # rows are padded and aligned to cache lines
_GRID = 2.0**40

_Stepper: TypeAlias = Callable[[Trajectory, StepSettings, int, int], int]


def replicate(
    game: StrategicGame,
    *,
    step: float,
    max_steps: int,
    min_steps: int = 0,
    threshold: float = math.inf,
    average: bool = False,
    floor: float = 0.0,
) -> Solution:
    """Step until the regret is at most `threshold`, or else return the lowest-regret point.

    The points tested are the iterates from `min_steps` on, or with `average` their running mean.
    """
    scale = game.payoff_range or 1.0
    settings = StepSettings(
        step * scale, float(floor), threshold / scale, min_steps, max_steps, average
    )
    shape = game.shape[:1] if game.shared else game.shape
    ends = np.cumsum((0, *shape))
    start = np.concatenate(uniform_mixtures(shape))
    payoffs, mixture_sums, payoff_sums = np.zeros((3, len(start)))
    state = Trajectory(start, payoffs, mixture_sums, payoff_sums, start.copy(), np.array([np.inf]))
    if isinstance(game, PayoffTable):
        run_steps, stride = _on_table(game, ends), max(1, _WORK_PER_CALL // game.payoffs.size)
    else:
        run_steps, stride = _on_any_game(game, ends), max_steps + 1
    stopped = -1
    for begin in range(0, max_steps + 1, stride):
        stopped = run_steps(state, settings, begin, min(begin + stride, max_steps + 1))
        if stopped >= 0:
            break
    best = np.where(state.best > 1e-100, state.best, 0.0)
    mixtures = tuple(normalised(mixture) for mixture in np.split(best, ends[1:-1]))
    return Solution(
        mixtures * (game.players if game.shared else 1),
        converged=stopped >= 0,
        steps=stopped if stopped >= 0 else max_steps,
    )


def _on_table(game: PayoffTable, ends: Ints) -> _Stepper:
    roles = len(ends) - 1
    tables = tuple(_kernel_table(game, role) for role in range(roles))
    everyone = np.arange(game.players) % roles
    others = np.array([np.delete(everyone, role) for role in range(roles)])
    role_sizes = np.bincount(everyone).astype(float)
    return lambda *rest: kernels.run_steps(tables, others, ends, role_sizes, *rest)


def _kernel_table(game: PayoffTable, player: int) -> Floats:
    """The player's payoffs in [0, 1], a column for each of its strategies.

    They are rounded, so that the last bits that a change of units leaves cannot steer the path.
    """
    own, size = game.payoffs[player], game.shape[player]
    unit = np.moveaxis(own - own.min(), player, -1).reshape(-1, size) / (game.payoff_range or 1.0)
    width = -(-size // _LANES) * _LANES
    memory = np.zeros(len(unit) * width + _LANES)
    aligned = -(memory.ctypes.data // memory.itemsize) % _LANES
    table = memory[aligned : aligned + len(unit) * width].reshape(len(unit), width)
    table[:, :size] = np.rint(unit * _GRID) / _GRID
    return table


def _on_any_game(game: StrategicGame, ends: Ints) -> _Stepper:
    scale, role_sizes = game.payoff_range or 1.0, np.array(game.role_sizes, dtype=float)
    spans = [slice(*pair) for pair in pairwise(ends.tolist())]

    def payoffs_at(point: Floats) -> Floats:
        return np.concatenate(game.deviation_payoffs([point[span] for span in spans])) / scale

    def run_steps(state: Trajectory, settings: StepSettings, begin: int, end: int) -> int:
        for steps in range(begin, end):
            state.payoffs[:] = payoffs_at(state.mixtures)
            kernels.accumulate(state, steps)
            if kernels.is_tested(steps, settings, False):
                point = state.mixture_sums / max(steps, 1) if settings.average else state.mixtures
                payoffs = payoffs_at(point) if settings.average else state.payoffs
                if (
                    kernels.consider(state, point, payoffs, 1.0, ends, role_sizes)
                    <= settings.threshold
                ):
                    return steps
            kernels.advance(state, ends, settings)
        return -1

    return run_steps
