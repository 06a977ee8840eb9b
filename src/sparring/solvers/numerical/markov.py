"""The stationary distribution of a Markov chain whose rates span any number of magnitudes.

Everything is kept as a logarithm and nothing is subtracted, so tiny rates keep their precision:
they decide how the mass is shared among the chain's traps. A small chain is solved by elimination.
A large one alternates Gauss-Seidel sweeps with the exact solution of a small chain over blocks of
states (Koury, McAllister and Stewart, 1984), with Anderson's extrapolation.
"""

import math
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.system.activity import report
from sparring.core.system.kernels import kernel
from sparring.solvers.numerical.invasions import (
    NEGLIGIBLE,
    Chain,
    inward_links,
    log_fixation,
    log_sum,
    takeovers,
)

DIRECT_STATES = 150
_MEMORY = 30
_PATIENCE = 100


class Stationary(NamedTuple):
    probabilities: Floats
    converged: bool
    steps: int


def by_elimination(chain: Chain) -> Stationary:
    states = np.arange(len(chain.leaving))
    logs = _eliminated(_flows(chain, np.zeros(len(states)), states))
    return Stationary(_probabilities(logs), True, 0)


def by_aggregation(
    chain: Chain, blocks: Ints, order: Ints, anchors: Ints, max_steps: int
) -> Stationary:
    """Sweep the states in `order`. `anchors` holds a state of each trap.

    It is quick if the chain mixes well within each block.
    """
    logs = _by_likeliest_paths(chain, anchors)
    _sweep(chain, order, logs)
    images: list[Floats] = []
    changes: list[Floats] = []
    for step in range(1, max_steps + 1):
        image = _rebalanced(chain, blocks, logs)
        _sweep(chain, order, image)
        image -= log_sum(image)
        noise = 1e-11 + 1e-14 * (np.abs(image) + np.abs(chain.leaving))
        change = image - logs
        report("Solving", -np.log10(np.abs(change).max().clip(1e-11, 1)), 11)  # correct digits
        # The rounding of the largest logarithms may spread to all, so in the end allow for it.
        if (np.abs(change) <= (noise if step < _PATIENCE else noise.max())).all():
            return Stationary(_probabilities(image), True, step)
        if np.abs(change).max() > 1:  # too far out for a linear model
            images, changes, logs = [], [], image
            continue
        images, changes = [*images[-_MEMORY:], image], [*changes[-_MEMORY:], change]
        logs = _extrapolated(np.array(images), np.array(changes) / noise)
    return Stationary(_probabilities(image), False, max_steps)


def _by_likeliest_paths(chain: Chain, anchors: Ints) -> Floats:
    """Log masses of the right magnitude, which iteration would approach by only a factor a step."""
    log_probs = np.full((len(anchors), len(chain.leaving)), -np.inf)
    for done, (anchor, row) in enumerate(zip(anchors.tolist(), log_probs, strict=True)):
        report("Finding the likeliest paths", done, len(anchors))
        _likeliest_paths(chain, anchor, row)
    visits = _eliminated(np.ascontiguousarray(log_probs[:, anchors]))
    logs = (visits[:, None] + log_probs).max(axis=0) - chain.leaving
    return np.asarray(logs - logs.max())


def _rebalanced(chain: Chain, blocks: Ints, logs: Floats) -> Floats:
    """Scale each block so that the flows between the blocks balance."""
    scaled: Floats = logs + _eliminated(_flows(chain, logs, blocks))[blocks]
    return scaled - log_sum(scaled)


def _extrapolated(images: Floats, changes: Floats) -> Floats:
    """The combination of recent iterates whose changes cancel best."""
    weights = np.linalg.lstsq((changes[:-1] - changes[-1]).T, -changes[-1], rcond=1e-10)[0]
    leap = weights @ (images[:-1] - images[-1])
    logs: Floats = images[-1] + leap / max(1.0, np.abs(leap).max())
    return logs - log_sum(logs)


def _probabilities(logs: Floats) -> Floats:
    weights = np.where(logs > logs.max() - 600, np.exp(np.maximum(logs - logs.max(), -600)), 0.0)
    return np.asarray(weights / weights.sum())


@kernel
def _likeliest_paths(chain: Chain, start: int, log_probs: Floats) -> None:
    """Dijkstra's method. The best state that waits is found by way of the best of each segment."""
    invasions, neighbours, gains = chain.invasions, chain.neighbours[-1], chain.inward[-1]
    width = int(math.sqrt(len(log_probs))) + 1
    waiting, tops = np.full(width * width, -np.inf), np.full(width, -np.inf)
    log_probs[start] = waiting[start] = tops[start // width] = 0.0
    for _ in range(len(log_probs)):
        first = _highest(tops) * width
        segment = waiting[first : first + width]
        state = first + _highest(segment)
        waiting[state] = -np.inf
        tops[first // width] = segment[_highest(segment)]
        takeovers(invasions, state, False, neighbours, gains)
        for link, to in enumerate(neighbours):
            if log_probs[to] < log_probs[state]:
                rate = log_fixation(gains[link], invasions.population_size)
                reach = log_probs[state] - max(chain.leaving[state] - rate, 0.0)
                if reach > log_probs[to]:
                    log_probs[to] = waiting[to] = reach
                    tops[to // width] = max(tops[to // width], reach)


@kernel
def _highest(values: Floats) -> int:
    best, highest = 0, -np.inf
    for at, value in enumerate(values):
        if value > highest:
            best, highest = at, value
    return best


@kernel
def _sweep(chain: Chain, order: Ints, logs: Floats) -> None:
    flows = np.empty(chain.invasions.links)
    for state in order:
        neighbours, inward = inward_links(chain, state)
        for link in range(len(flows)):
            flows[link] = logs[neighbours[link]] + inward[link]
        logs[state] = log_sum(flows) - chain.leaving[state]


@kernel
def _flows(chain: Chain, logs: Floats, blocks: Ints) -> Floats:
    """The log flow from each block to each other one."""
    count = blocks.max() + 1
    largest, totals = np.full((count, count), -np.inf), np.zeros((count, count))
    for state in range(len(logs)):
        to = blocks[state]
        neighbours, inward = inward_links(chain, state)
        for link in range(len(neighbours)):
            source = blocks[neighbours[link]]
            if source != to:
                flow = logs[neighbours[link]] + inward[link]
                lead = flow - largest[to, source]
                if lead > 0:
                    totals[to, source] = totals[to, source] * math.exp(-lead) + 1
                    largest[to, source] = flow
                elif lead > NEGLIGIBLE:
                    totals[to, source] += math.exp(lead)
    flows = np.empty((count, count))
    for source in range(count):
        for to in range(count):
            flows[source, to] = largest[to, source] + math.log(totals[to, source])
    return flows


@kernel
def _eliminated(rates: Floats) -> Floats:
    """Log masses, by the elimination of Grassmann, Taksar and Heyman (1985). Overwrites `rates`."""
    for last in range(len(rates) - 1, 0, -1):
        leaving = log_sum(rates[last, :last])
        for source in range(last):
            rates[source, last] -= leaving
            for to in range(last):
                direct, detour = rates[source, to], rates[source, last] + rates[last, to]
                rates[source, to] = max(direct, detour)
                if -abs(direct - detour) > NEGLIGIBLE:
                    rates[source, to] += math.log1p(math.exp(-abs(direct - detour)))
    logs, flows = np.zeros(len(rates)), np.empty(len(rates))
    for state in range(1, len(rates)):
        for source in range(state):
            flows[source] = logs[source] + rates[source, state]
        logs[state] = log_sum(flows[:state])
    return logs
