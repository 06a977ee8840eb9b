"""From the many strategies that were drawn to a mixture with few enough names to read and play."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.families import Family, member_of

_NEGLIGIBLE = 0.005  # of a role's weight: what a family keeps though it is beaten
_LIGHTEST_PEAK, _VALLEY, _BINS = 0.01, 0.1, 24
_FINE, _COARSE = 256, 4  # the strategies that stand for a spread-out mixture, and its bands
_FINEST = 1e-3  # of a range: a spread below this earns a name no more digits


class Drawn:
    """The strategies that the players of one role drew, by family."""

    def __init__(self, families: Sequence[Family], names: Mapping[str, int]) -> None:
        rows: dict[int, list[tuple[float, ...]]] = defaultdict(list)
        for name, count in names.items():
            if member := member_of(families, name):
                rows[member[0]] += [member[1]] * count
        most = max(map(len, rows.values()))
        least = min(_NEGLIGIBLE * sum(names.values()), most)
        self._numbers = {
            families[index]: np.array(own).reshape(len(own), -1)
            for index, own in sorted(rows.items())
            if len(own) >= least
        }
        self._total = sum(map(len, self._numbers.values()))

    def peaks(self, players: int) -> dict[str, float]:
        """One strategy for each peak of the density: right where only exploration spread them."""
        mixture = Counter[str]()
        for family, numbers in self._numbers.items():
            for peak in self._apart(numbers):
                box, median = family.box, np.median(peak, axis=0)
                at_end = (median == box.low) | (median == box.high)
                centre = np.where(at_end, median, peak.mean(axis=0))
                # All the players round the same way, so more of them need more digits.
                precision = _spread(family, peak) / (8 * math.sqrt(players))
                mixture[family.names(box.rounded(centre[None], precision))[0]] += len(peak)
        return self._shares(mixture)

    def spread_out(self) -> dict[str, float]:
        """The density itself, finely enough that little is gained by just undercutting a name."""
        mixture = Counter[str]()
        for family, numbers in self._numbers.items():
            cells = list(_cells(family, numbers, self._total / _FINE))
            # A cell's mean would shrink the spread of any number along which it was not cut.
            middles = np.array([cell[len(cell) // 2] for cell in cells])
            rounded = family.box.rounded(middles, _spread(family, numbers) / 200)
            for name, cell in zip(family.names(rounded), cells, strict=True):
                mixture[name] += len(cell)
        return self._shares(mixture)

    def bands(self) -> dict[str, float]:
        """The density as a few smaller families, each spanning nine tenths of its draws."""
        mixture = Counter[str]()
        for family, numbers in self._numbers.items():
            for peak in self._apart(numbers):
                for cell in _cells(family, peak, self._total / _COARSE):
                    ends = np.quantile(cell, [0.05, 0.95], axis=0)
                    low, high = family.box.rounded(ends, _spread(family, peak) / 10)
                    mixture[family.name_of_span(low, high)] += len(cell)
        return self._shares(mixture)

    def _apart(self, numbers: Floats) -> Iterator[Floats]:
        """The draws, parted at every deep valley along any number."""
        lightest = _LIGHTEST_PEAK * self._total
        for values in numbers.T:
            if (cut := _valley(values, max(lightest, 20))) is not None:
                yield from self._apart(numbers[values < cut])
                yield from self._apart(numbers[values >= cut])
                return
        yield numbers

    def _shares(self, counts: Counter[str]) -> dict[str, float]:
        return {name: count / self._total for name, count in counts.items()}


def _valley(values: Floats, lightest: float) -> float | None:
    """Where the density is far lower than on both sides, with at least `lightest` draws on each."""
    low, high = np.quantile(values, [0.002, 0.998])
    if low == high:
        return None
    counts, edges = np.histogram(values, _BINS, (low, high))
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
    return np.maximum(numbers.std(axis=0), _FINEST * (family.box.high - family.box.low))
