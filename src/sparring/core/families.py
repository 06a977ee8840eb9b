"""Families of strategies: names with ranges in braces, such as `shade_{0.5..1.0}_wait_{1..8}`."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from sparring.core.arrays import Bools, Floats
from sparring.core.errors import InputError, quoted

_RANGE = re.compile(r"\{([^{}]*\.\.[^{}]*)\}")
_END = r"\s*([-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d+)?)\s*"
_WHOLE, _REAL = r"(-?\d+)", r"(-?\d+(?:\.\d+)?)"
_LARGEST = 1e15  # floats hold every whole number up to here


@dataclass(frozen=True, eq=False)
class Box:
    """The range of each of a strategy's numbers, and which of them are whole."""

    low: Floats
    high: Floats
    whole: Bools

    def __len__(self) -> int:
        return len(self.low)

    def numbers_at(self, places: Floats) -> Floats:
        """The numbers at places from 0 to 1 along each range. Places beyond give its ends."""
        numbers = self._start + self._width * places
        return np.clip(np.where(self.whole, numbers.round(), numbers), self.low, self.high)

    def places_of(self, numbers: Floats) -> Floats:
        """The inverse of `numbers_at`."""
        return (numbers - self._start) / np.where(self._width > 0, self._width, 1)

    def rounded(self, numbers: Floats, precision: Floats) -> Floats:
        """With the fewest decimals whose last is worth no more than `precision`."""
        decimals = np.ceil(-np.log10(np.where(precision > 0, precision, 1)))
        scale = 10 ** np.where(self.whole, 0, np.maximum(decimals, 0))
        inside: Floats = np.clip((numbers * scale).round() / scale, self.low, self.high)
        return inside + 0.0  # which turns -0.0 into 0.0

    @cached_property
    def _start(self) -> Floats:
        return self.low - self.whole / 2  # each whole number has an equal stretch

    @cached_property
    def _width(self) -> Floats:
        return self.high - self.low + self.whole


@dataclass(frozen=True, eq=False)
class Family:
    """A listed name. One with no range is a fixed strategy: a family with a single member."""

    listed: str
    words: tuple[str, ...]
    """The text before, between and after the numbers."""
    box: Box

    @classmethod
    def of(cls, listed: str) -> Self:
        """Read the ranges in a name. Braces with no `..` between them are plain text."""
        pieces = _RANGE.split(listed)
        words, ranges = pieces[::2], [_ends(text, listed) for text in pieces[1::2]]
        if any(re.fullmatch(r"[\d.]*", word) for word in words[1:-1]):
            raise InputError(
                f"In {quoted(listed)}, the numbers of two ranges would run together. Put a letter "
                "or an underscore between them."
            )
        low, high, whole = np.array(ranges).reshape(-1, 3).T
        return cls(listed, tuple(words), Box(low, high, whole > 0))

    def names(self, numbers: Floats) -> list[str]:
        """The name of the member in each row."""
        columns = [
            _written(column, whole)
            for column, whole in zip(numbers.T.tolist(), self.box.whole, strict=True)
        ]
        if not columns:
            return [self.listed] * len(numbers)
        return [self._template % row for row in zip(*columns, strict=True)]

    def name_of_span(self, low: Floats, high: Floats) -> str:
        """The name of the smaller family between two members."""
        spans = []
        for *ends, whole in zip(low.tolist(), high.tolist(), self.box.whole, strict=True):
            first, last = _written(ends, whole)
            spans.append(first if first == last else f"{{{first}..{last}}}")
        return self._template % tuple(spans)

    def numbers_in(self, name: str) -> tuple[float, ...] | None:
        """The numbers of a member, or None for any other name."""
        if (found := self._pattern.fullmatch(name)) is None:
            return None
        numbers = tuple(map(float, found.groups()))
        inside = all(low <= x <= high for x, (low, high) in zip(numbers, self._ends, strict=True))
        return numbers if inside else None

    def respelled(self, name: str) -> str:
        """Another name for a member, if it has a real number: that gets one more zero."""
        found, real = self._pattern.fullmatch(name), np.flatnonzero(~self.box.whole)
        if found is None or not len(real) or "." not in found[real[0] + 1]:
            return name
        end = found.end(real[0] + 1)
        return f"{name[:end]}0{name[end:]}"

    @cached_property
    def _ends(self) -> list[tuple[float, float]]:
        return list(zip(self.box.low.tolist(), self.box.high.tolist(), strict=True))

    @cached_property
    def _template(self) -> str:
        return "%s".join(word.replace("%", "%%") for word in self.words)

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        numbers = [_WHOLE if whole else _REAL for whole in self.box.whole]
        pairs = zip(self.words, [*numbers, ""], strict=True)
        return re.compile("".join(re.escape(word) + number for word, number in pairs))


class StrategyName(str):
    """The name that a Python simulator gets in a game with families."""

    families: Sequence[Family]

    @classmethod
    def among(cls, families: Sequence[Family], text: str) -> Self:
        name = cls(text)
        name.families = families
        return name

    @cached_property
    def parameters(self) -> tuple[float, ...]:
        """Its numbers, with whole ones as `int`. A name outside every family has none."""
        for family in self.families:
            if numbers := family.numbers_in(self):
                pairs = zip(numbers, family.box.whole, strict=True)
                return tuple(int(number) if whole else number for number, whole in pairs)
        return ()


def families_in(names: Iterable[str]) -> list[Family]:
    """The families in order of name, and then the fixed strategies."""
    return sorted(map(Family.of, names), key=lambda family: (not family.box, family.listed))


def member_of(families: Sequence[Family], name: str) -> tuple[int, tuple[float, ...]] | None:
    """The first of the families that has this name, and its numbers there."""
    for index, family in enumerate(families):
        if (numbers := family.numbers_in(name)) is not None:
            return index, numbers
    return None


def mean_numbers(
    families: Sequence[Family], mixture: Mapping[str, float]
) -> dict[str, list[float]]:
    """For each family that a mixture plays, the mean of each number among its members."""
    played: dict[str, list[tuple[tuple[float, ...], float]]] = {}
    for name, weight in mixture.items():
        if weight and (member := member_of(families, name)) and member[1]:
            played.setdefault(families[member[0]].listed, []).append((member[1], weight))
    return {
        family: np.average([row for row, _ in own], 0, [weight for _, weight in own]).tolist()
        for family, own in played.items()
    }


def _ends(text: str, listed: str) -> tuple[float, float, bool]:
    found = re.fullmatch(rf"{_END}\.\.{_END}", text)
    if found is None or not -_LARGEST < float(found[1]) <= float(found[2]) < _LARGEST:
        raise InputError(
            f"In {quoted(listed)}, {quoted(text)} is not a range. Give two numbers, the lower "
            "first: {0.5..1.0} for real numbers, or {1..8} for whole ones."
        )
    return float(found[1]), float(found[2]), not set("".join(found.groups())) & set(".eE")


def _written(numbers: list[float], whole: bool) -> list[str]:
    """Never with an exponent, which a simulator that splits its names may not expect."""
    if whole:
        return [str(int(number)) for number in numbers]
    return [
        np.format_float_positional(number) if 0 < abs(number) < 1e-4 else repr(number)
        for number in numbers
    ]
