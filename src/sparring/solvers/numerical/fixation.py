"""The stationary distribution of α-rank's chain, by way of the traps that easy moves lead to."""

import numpy as np
from scipy.sparse import csgraph, csr_array

from sparring.core.arrays import Bools, Floats, Ints
from sparring.core.system.kernels import kernel
from sparring.solvers.numerical import markov
from sparring.solvers.numerical.invasions import Invasions, chain_of, takeovers

_MAX_STEPS = 500
_SPARE_BLOCKS = 60


def stationary(invasions: Invasions) -> markov.Stationary:
    """The share of time spent in each state."""
    if invasions.states == 1:
        return markov.Stationary(np.ones(1), True, 0)
    if invasions.states <= markov.DIRECT_STATES:
        return markov.by_elimination(chain_of(invasions))
    components, sinks, best = _components(invasions)
    blocks = _blocks(best, components, sinks)
    anchors = np.unique(components, return_index=True)[1][sinks]
    order = np.argsort(-components, kind="stable")  # SciPy numbers the components from the sinks up
    return markov.by_aggregation(chain_of(invasions), blocks, order, anchors, _MAX_STEPS)


def _components(invasions: Invasions) -> tuple[Ints, Bools, Ints]:
    """The strong components by easy moves, which of them are sinks, and each state's best move."""
    states, links = invasions.states, invasions.links
    starts, best = np.zeros(states + 1, np.int32), np.empty(states, np.int32)
    ends = np.empty(states * links, np.int32)  # only the part that is written takes memory
    _easy_moves(invasions, np.empty(links, np.int32), np.empty(links), starts, ends, best)
    graph = csr_array((np.broadcast_to(1.0, starts[-1]), ends[: starts[-1]], starts), (states,) * 2)
    count, components = csgraph.connected_components(graph, connection="strong")
    sinks = np.ones(count, bool)
    _rule_out_exits(starts, ends, components, sinks)
    return components, sinks, best


def _blocks(best: Ints, components: Ints, sinks: Bools) -> Ints:
    """Sets within which the chain mixes quickly: sinks, large cycles, and the slopes above them."""
    sizes = np.bincount(components)
    apart = sinks.copy()
    largest = np.argsort(-sizes * ~sinks, kind="stable")[:_SPARE_BLOCKS]
    apart[largest] |= sizes[largest] > 1
    states = np.arange(len(components))
    onward = np.where(apart[components], states, best)
    for _ in range(len(states).bit_length()):
        onward = onward[onward]
    basins = np.where(apart[components[onward]], components[onward], -1)
    return np.unique(2 * basins + apart[components], return_inverse=True)[1]


@kernel
def _easy_moves(
    invasions: Invasions, neighbours: Ints, gains: Floats, starts: Ints, ends: Ints, best: Ints
) -> None:
    """A move is easy if it is not much rarer than a neutral one."""
    count = 0
    for state in range(len(best)):
        takeovers(invasions, state, False, neighbours, gains)
        highest = -np.inf
        for link, gain in enumerate(gains):
            if gain > highest:
                highest, best[state] = gain, neighbours[link]
            if gain > -2 / invasions.population_size:
                ends[count] = neighbours[link]
                count += 1
        starts[state + 1] = count


@kernel
def _rule_out_exits(starts: Ints, ends: Ints, components: Ints, sinks: Bools) -> None:
    for state, component in enumerate(components):
        for move in range(starts[state], starts[state + 1]):
            sinks[component] &= components[ends[move]] == component
