"""α-rank's Markov chain, in which one mutant at a time may take over a population."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array

from sparring.core.arrays import Bools, Floats, Ints
from sparring.core.system.kernels import kernel
from sparring.solvers.numerical import markov
from sparring.solvers.numerical.markov import log_sum

_MAX_STEPS = 500
_SPARE_BLOCKS = 60


class Invasions(NamedTuple):
    """For each state: those one takeover away, and the mutant's gain going there and back."""

    neighbours: Ints
    gains: Floats
    return_gains: Floats

    def scaled(self, alpha: float, rounding: float) -> "Invasions":
        """Multiply the gains by α in place, with those that are only rounding made neutral."""
        for gains in (self.gains, self.return_gains):
            gains[np.abs(gains) <= rounding] = 0.0
            gains *= alpha
        return self


def among_profiles(payoffs: Floats) -> Invasions:
    """With a population for each player, a state is a profile."""
    shape = payoffs.shape[1:]
    states = np.arange(payoffs[0].size, dtype=np.int32).reshape(shape)
    links = [(player, shift) for player, size in enumerate(shape) for shift in range(1, size)]
    neighbours = np.empty((len(links), states.size), dtype=np.int32)
    gains = np.empty(neighbours.shape)
    for link, (player, shift) in enumerate(links):
        neighbours[link] = np.roll(states, shift, player).ravel()
        gains[link] = (np.roll(payoffs[player], shift, player) - payoffs[player]).ravel()
    gains = np.ascontiguousarray(gains.T)
    return Invasions(np.ascontiguousarray(neighbours.T), gains, -gains)


def among_strategies(payoffs: Floats) -> Invasions:
    """With one population a state is a strategy, and a lone mutant plays residents."""
    size = payoffs.shape[1]
    residents = np.arange(size)[:, None]
    mutants = (residents + np.arange(1, size)) % size
    others = len(payoffs) - 1
    matches = (mutants, *[residents] * others), (residents, *[mutants] * others)
    gains, return_gains = (payoffs[0][match] - payoffs[-1][match] for match in matches)
    return Invasions(mutants.astype(np.int32), gains, return_gains)


def stationary(invasions: Invasions, population_size: int) -> markov.Stationary:
    """The share of time spent in each state, for gains already multiplied by α."""
    neighbours, gains, return_gains = invasions
    if len(neighbours) == 1:
        return markov.Stationary(np.ones(1), True, 0)
    chain = markov.Chain(neighbours, *_log_rates(gains, return_gains, population_size))
    if len(neighbours) <= markov.DIRECT_STATES:
        return markov.by_elimination(chain)
    # A move is easy if it is not much rarer than a neutral one.
    components, sinks = _components(neighbours, gains > -2 / population_size)
    blocks = _blocks(invasions, components, sinks)
    anchors = np.unique(components, return_index=True)[1][sinks]
    order = np.argsort(-components, kind="stable")  # SciPy numbers the components from the sinks up
    return markov.by_aggregation(chain, blocks, order, anchors, _MAX_STEPS)


def _components(neighbours: Ints, easy: Bools) -> tuple[Ints, Bools]:
    """Each state's strongly connected component by easy moves, and which have no easy way out."""
    _, components = csgraph.connected_components(_graph(neighbours, easy), connection="strong")
    exits = (easy & (components[neighbours] != components[:, None])).any(axis=1)
    return components, np.bincount(components, exits) == 0


def _blocks(invasions: Invasions, components: Ints, sinks: Bools) -> Ints:
    """Sets within which the chain mixes quickly: sinks, large cycles, and the slopes above them."""
    neighbours, gains, _ = invasions
    sizes = np.bincount(components)
    apart = sinks.copy()
    largest = np.argsort(-sizes * ~sinks, kind="stable")[:_SPARE_BLOCKS]
    apart[largest] |= sizes[largest] > 1
    states = np.arange(len(components))
    onward = np.where(apart[components], states, neighbours[states, gains.argmax(axis=1)])
    for _ in range(len(states).bit_length()):
        onward = onward[onward]
    basins = np.where(apart[components[onward]], components[onward], -1)
    return np.unique(2 * basins + apart[components], return_inverse=True)[1]


def _graph(neighbours: Ints, kept: Bools) -> csr_array:
    starts = np.concatenate([[0], np.cumsum(kept.sum(axis=1))])
    return csr_array((np.ones(starts[-1]), neighbours[kept], starts), (len(kept), len(kept)))


@kernel
def _log_rates(gains: Floats, return_gains: Floats, population_size: int) -> tuple[Floats, Floats]:
    inward, leaving, outward = np.empty_like(gains), np.empty(len(gains)), np.empty(gains.shape[1])
    for state in range(len(gains)):
        for link in range(len(outward)):
            inward[state, link] = _log_fixation(return_gains[state, link], population_size)
            outward[link] = _log_fixation(gains[state, link], population_size)
        leaving[state] = log_sum(outward)
    return inward, leaving


@kernel
def _log_fixation(gain: float, population_size: int) -> float:
    """The logarithm of (1 - exp(-gain)) / (1 - exp(-population_size * gain))."""
    size = abs(gain)
    if size < 1e-300:
        return -math.log(population_size)
    uphill = 0.0 if size > 37 else math.log(math.expm1(-size) / math.expm1(-population_size * size))
    return uphill + (population_size - 1) * min(gain, 0.0)
