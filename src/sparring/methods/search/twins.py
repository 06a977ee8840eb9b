"""From the many strategies that were drawn to a mixture with few enough names to read and play."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from sparring.core.arrays import Bools, Floats
from sparring.core.families import Family, member_of

_NEGLIGIBLE = 0.005  # of a role's weight: what a strategy keeps though it is beaten
_LATE, _DYING = 0.25, 0.4  # the last draws, and the part of its usual share that a peak has there
_LIGHTEST_PEAK, _VALLEY, _BINS = 0.01, 0.1, 24
_FINE, _COARSE = 256, 4  # the strategies that stand for a spread-out mixture, and its bands
_FINEST = 1e-3  # of a range: a spread below this earns a name no more digits


class Drawn:
    """The strategies that the players of one role drew, as the peaks of each family's density.

    A peak that was dying out is left out: it is a part of the way, and not of the equilibrium.
    """

    def __init__(self, families: Sequence[Family], names: Sequence[str]) -> None:
        """`names` are in the order in which they were drawn."""
        members = {name: member_of(families, name) for name in set(names)}
        rows: dict[int, list[tuple[float, ...]]] = defaultdict(list)
        for place, name in enumerate(names):
            if member := members[name]:
                rows[member[0]].append((*member[1], place >= (1 - _LATE) * len(names)))
        found = [
            (families[index], peak[:, :-1], len(peak) / len(names), peak[:, -1].mean() / _LATE)
            for index, own in sorted(rows.items())
            for peak in _apart(np.array(own, float), max(_LIGHTEST_PEAK * len(names), 20))
        ]
        lasting = [each for each in found if each[2] >= _NEGLIGIBLE and each[3] >= _DYING]
        self._peaks = [(family, peak) for family, peak, _, _ in lasting or found]
        self._total = sum(len(peak) for _, peak in self._peaks)

    def peaks(self, players: int) -> dict[str, float]:
        """One strategy for each peak: right where only exploration spread the draws."""
        mixture = defaultdict[str, float](float)
        for family, peak in self._peaks:
            box, median = family.box, np.median(peak, axis=0)
            at_end = (median == box.low) | (median == box.high)
            centre = np.where(at_end, median, peak.mean(axis=0))
            # All the players round the same way, so more of them need more digits.
            precision = _spread(family, peak) / (8 * math.sqrt(players))
            rows, shares = _whole_neighbours(centre, box.whole, players)
            for name, share in zip(family.names(box.rounded(rows, precision)), shares, strict=True):
                mixture[name] += share * len(peak)
        return self._shares(mixture)

    def spread_out(self) -> dict[str, float]:
        """The density itself, finely enough that little is gained by just undercutting a name."""
        mixture = Counter[str]()
        for family, peak in self._peaks:
            cells = list(_cells(family, peak, self._total / _FINE))
            # A cell's mean would shrink the spread of any number along which it was not cut.
            middles = np.array([cell[len(cell) // 2] for cell in cells])
            rounded = family.box.rounded(middles, _spread(family, peak) / 200)
            for name, cell in zip(family.names(rounded), cells, strict=True):
                mixture[name] += len(cell)
        return self._shares(mixture)

    def bands(self) -> dict[str, float]:
        """The density as a few smaller families, each spanning nine tenths of its draws."""
        mixture = Counter[str]()
        for family, peak in self._peaks:
            for cell in _cells(family, peak, self._total / _COARSE):
                ends = np.quantile(cell, [0.05, 0.95], axis=0)
                low, high = family.box.rounded(ends, _spread(family, peak) / 10)
                mixture[family.name_of_span(low, high)] += len(cell)
        return self._shares(mixture)

    def _shares(self, counts: Mapping[str, float]) -> dict[str, float]:
        return {name: count / self._total for name, count in counts.items()}


def _whole_neighbours(centre: Floats, whole: Bools, players: int) -> tuple[Floats, list[float]]:
    """Rows and their shares, which round the whole numbers up or down and keep their means."""
    is_near = abs(centre - centre.round()) * players < 0.25  # it would move hardly one player
    centre = np.where(whole & is_near, centre.round(), centre)
    fractions = np.where(whole, centre % 1, 0)
    cuts = np.unique([0, *fractions, 1])
    return centre - fractions + (fractions > cuts[:-1, None]), np.diff(cuts).tolist()


def _apart(rows: Floats, lightest: float) -> Iterator[Floats]:
    """The rows, parted at every deep valley along any column but the last."""
    for values in rows.T[:-1]:
        if (cut := _valley(values, lightest)) is not None:
            yield from _apart(rows[values < cut], lightest)
            yield from _apart(rows[values >= cut], lightest)
            return
    yield rows


def _valley(values: Floats, lightest: float) -> float | None:
    """Where the density is far lower than on both sides, with at least `lightest` draws on each."""
    low, high = np.quantile(values, [0.002, 0.998])
    if low == high:
        return None
    edges = np.linspace(low, high, _BINS + 1)
    if high - low < _BINS and (values == values.round()).all():  # no valley between 3 and 4
        edges = np.arange(round(low), round(high) + 2) - 0.5
    counts, _ = np.histogram(values, edges)
    rims = np.minimum(np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1])
    below = np.cumsum(counts)
    sides = np.minimum(below - counts, below[-1] - below)
    depths = np.where(sides >= lightest, (counts + 1) / (rims + 1), 1)
    deepest = depths.argmin()
    return float(edges[deepest : deepest + 2].mean()) if depths[deepest] < _VALLEY else None


def _cells(family: Family, numbers: Floats, largest: float) -> Iterator[Floats]:
    """The draws, halved along their widest number until no part is much above `largest`."""
    spreads = family.box.places_of(numbers).std(axis=0)
    if not np.ptp(numbers, axis=0).any():
        yield numbers
        return
    numbers = numbers[numbers[:, spreads.argmax()].argsort(kind="stable")]
    if len(numbers) <= 1.4 * largest:
        yield numbers
    else:
        for half in np.array_split(numbers, 2):
            yield from _cells(family, half, largest)


def _spread(family: Family, numbers: Floats) -> Floats:
    spread: Floats = np.maximum(numbers.std(axis=0), _FINEST * (family.box.high - family.box.low))
    return spread
