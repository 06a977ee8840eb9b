"""Compiled steps of replicator dynamics.

All roles' mixtures lie end to end in one vector, role r in `ends[r]:ends[r + 1]`, and so do their
deviation payoffs. `tables[r]` has a row for each profile of the others and a column a strategy.
"""

from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.system.kernels import vector_kernel

_NEGLIGIBLE = 1e-18  # a weight that cannot show in a sum of doubles
_SMALLEST = 1e-150  # probabilities stop here, as subnormal numbers are very slow


class Trajectory(NamedTuple):
    """The state of the dynamics, which the kernels change in place."""

    mixtures: Floats
    payoffs: Floats
    mixture_sums: Floats
    payoff_sums: Floats
    best: Floats
    lowest_regret: Floats  # (1,)


class StepSettings(NamedTuple):
    """How to step, and when to stop."""

    step: float
    floor: float
    threshold: float
    min_steps: int
    max_steps: int
    average: bool


@vector_kernel
def _weighted_rows(table: Floats, weights: Floats, rows: Ints, out: Floats) -> None:
    """out = weights @ table, four rows at a time, leaving out rows that cannot matter."""
    count = 0
    for row in range(len(table)):
        rows[count] = row
        count += weights[row] > _NEGLIGIBLE
    for column in range(len(out)):
        out[column] = 0.0
    for k in range(0, count - 3, 4):
        a, b, c, d = rows[k], rows[k + 1], rows[k + 2], rows[k + 3]
        wa, wb, wc, wd = weights[a], weights[b], weights[c], weights[d]
        for column in range(len(out)):
            out[column] += (wa * table[a, column] + wb * table[b, column]) + (
                wc * table[c, column] + wd * table[d, column]
            )
    for k in range(count - count % 4, count):
        a = rows[k]
        wa = weights[a]
        for column in range(len(out)):
            out[column] += wa * table[a, column]


@vector_kernel
def _deviation_payoffs(
    tables: tuple[Floats, ...],
    others: Ints,
    ends: Ints,
    mixtures: Floats,
    scratch: tuple[Floats, Ints, Floats],
    out: Floats,
) -> None:
    weights, rows, padded = scratch
    for role in range(len(tables)):
        size = 1
        weights[0] = 1.0
        for other in others[role]:
            mixture = mixtures[ends[other] : ends[other + 1]]
            for row in range(size - 1, -1, -1):  # backwards, so that it can be done in place
                weight = weights[row] if weights[row] > _NEGLIGIBLE else 0.0
                block = weights[row * len(mixture) :]
                for k in range(len(mixture)):
                    block[k] = weight * mixture[k]
            size *= len(mixture)
        _weighted_rows(tables[role], weights, rows, padded[: tables[role].shape[1]])
        own = out[ends[role] : ends[role + 1]]
        for k in range(len(own)):
            own[k] = padded[k]


@vector_kernel
def _regret(mixtures: Floats, payoffs: Floats, ends: Ints, role_sizes: Floats) -> float:
    """The regret, which is times c if the payoffs are; the mixtures may be at any scale."""
    regret = 0.0
    for role in range(len(role_sizes)):
        mixture, own = mixtures[ends[role] : ends[role + 1]], payoffs[ends[role] : ends[role + 1]]
        best = own[0]
        for payoff in own:
            if payoff > best:
                best = payoff
        loss, total = 0.0, 0.0
        for k in range(len(own)):
            loss += mixture[k] * (best - own[k])
            total += mixture[k]
        regret += role_sizes[role] * loss / total
    return regret


@vector_kernel
def _project(point: Floats, floor: float) -> None:
    """The Euclidean projection onto the simplex with entries of at least `floor` (Michelot)."""
    shift, previous = -np.inf, len(point) + 1
    while True:
        total, count = 0.0, 0
        for k in range(len(point)):
            free = point[k] - shift > floor
            total += point[k] if free else floor
            count += free
        if count >= previous or count == 0:
            break
        shift, previous = (total - 1.0) / count, count
    for k in range(len(point)):
        point[k] = point[k] - shift if point[k] - shift > floor else floor


@vector_kernel
def advance(state: Trajectory, ends: Ints, settings: StepSettings) -> None:
    """One step for all roles at once: σ ← P(σ + α σ (u(s, σ) − u(σ)))."""
    for role in range(len(ends) - 1):
        mixture = state.mixtures[ends[role] : ends[role + 1]]
        payoffs = state.payoffs[ends[role] : ends[role + 1]]
        value = 0.0
        for k in range(len(mixture)):
            value += mixture[k] * payoffs[k]
        total, outside = 0.0, 0
        for k in range(len(mixture)):
            mixture[k] += settings.step * mixture[k] * (payoffs[k] - value)
            total += mixture[k]
            outside += mixture[k] < settings.floor
        if outside:
            _project(mixture, settings.floor)
            continue
        for k in range(len(mixture)):  # on the simplex already, but for rounding
            mixture[k] = _SMALLEST if 0.0 < mixture[k] < _SMALLEST else mixture[k] / total


@vector_kernel
def accumulate(state: Trajectory, steps: int) -> None:
    """Add the current point to the sums, from which the uniform start is dropped once left."""
    kept = 0.0 if steps <= 1 else 1.0
    for k in range(len(state.mixtures)):
        state.mixture_sums[k] = kept * state.mixture_sums[k] + state.mixtures[k]
        state.payoff_sums[k] = kept * state.payoff_sums[k] + state.payoffs[k]


@vector_kernel
def consider(
    state: Trajectory, point: Floats, payoffs: Floats, scale: float, ends: Ints, role_sizes: Floats
) -> float:
    """The regret of a point, whose deviation payoffs are `payoffs / scale`. Keeps the best."""
    regret = _regret(point, payoffs, ends, role_sizes) / scale
    if regret < state.lowest_regret[0]:
        state.lowest_regret[0] = regret
        for k in range(len(point)):
            state.best[k] = point[k]
    return regret


@vector_kernel
def is_tested(steps: int, settings: StepSettings, linear: bool) -> bool:
    """Whether to test this step. With three players or more the average costs a second pass over
    the table, so the tests thin out to one for each 1% of the steps so far."""
    if steps < settings.min_steps:
        return False
    if linear or not settings.average or steps in (settings.min_steps, settings.max_steps):
        return True
    return steps % (1 + steps // 100) == 0


@vector_kernel
def run_steps(
    tables: tuple[Floats, ...],
    others: Ints,
    ends: Ints,
    role_sizes: Floats,
    state: Trajectory,
    settings: StepSettings,
    begin: int,
    end: int,
) -> int:
    """Visit steps `begin` to `end - 1`. Returns the one that meets the threshold, or else -1."""
    longest = 0
    for table in tables:
        longest = max(longest, table.shape[0], table.shape[1])
    scratch = (np.empty(longest), np.empty(longest + 1, np.uint32), np.empty(longest))
    average, average_payoffs = np.empty(ends[-1]), np.empty(ends[-1])
    linear = others.shape[1] == 1  # the average's deviation payoffs are then the average payoffs
    for steps in range(begin, end):
        _deviation_payoffs(tables, others, ends, state.mixtures, scratch, state.payoffs)
        if settings.average:
            accumulate(state, steps)
        if is_tested(steps, settings, linear):
            point, payoffs, scale = state.mixtures, state.payoffs, 1.0
            if settings.average and linear:
                point, payoffs, scale = state.mixture_sums, state.payoff_sums, max(steps, 1.0)
            elif settings.average:
                point, payoffs = average, average_payoffs
                for k in range(len(point)):
                    point[k] = state.mixture_sums[k] / max(steps, 1.0)
                _deviation_payoffs(tables, others, ends, point, scratch, payoffs)
            if consider(state, point, payoffs, scale, ends, role_sizes) <= settings.threshold:
                return steps
        advance(state, ends, settings)
    return -1
