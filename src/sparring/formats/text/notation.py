"""Turning cells into payoffs, while working out how the file writes its numbers.

`3,1` may be a decimal or two payoffs, and `1,234` a thousand too. Every notation is followed until
a cell rules it out, so that the whole file has a say and is still read only once.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.errors import InputError, quoted
from sparring.core.table import LARGEST_PAYOFF
from sparring.formats.text.cells import number, pair

_SIMPLE = r"(?!-0,|0\d)[-+.\deE]++"
_SIMPLE_PAIRS = re.compile(rf"(?:(?:\({_SIMPLE}, ?{_SIMPLE}\)|{_SIMPLE}, ?{_SIMPLE})\0)++")
_PAIR_PUNCTUATION = str.maketrans("(),\0", "    ")


@dataclass(frozen=True)
class Notation:
    mark: str
    pairs: bool

    def read(self, cell: str) -> float | tuple[float, float] | None:
        return pair(cell, self.mark) if self.pairs else number(cell, self.mark)

    def read_all(self, cells: Sequence[str], joined: str) -> Floats | int:
        """The payoffs in the cells, or the index of the first cell that holds none."""
        values = self._read_simple(cells, joined)
        if values is None:
            found = []
            for index, cell in enumerate(cells):
                if (value := self.read(cell)) is None:
                    return index
                found.append(value)
            values = np.array(found)
        valid = (np.abs(values) <= LARGEST_PAYOFF).reshape(len(cells), -1).all(axis=1)
        return values if valid.all() else int(np.argmin(valid))

    def _read_simple(self, cells: Sequence[str], joined: str) -> Floats | None:
        """The fast path, for numbers as programs print them."""
        if not joined.isascii() or "_" in joined or joined.count("\0") != len(cells) - 1:
            return None
        if self.pairs:
            if self.mark == "," or not _SIMPLE_PAIRS.fullmatch(joined + "\0"):
                return None
            cells = joined.translate(_PAIR_PUNCTUATION).split()
        elif self.mark == ",":
            if "." in joined:
                return None
            cells = joined.replace(",", ".").split("\0")
        try:
            values = np.fromiter(map(float, cells), float, len(cells))
        except ValueError:
            return None
        return values.reshape(-1, 2) if self.pairs else values


POINT, COMMA = Notation(".", pairs=False), Notation(",", pairs=False)
POINT_PAIRS, COMMA_PAIRS = Notation(".", pairs=True), Notation(",", pairs=True)


class PayoffCollector:
    """Takes the payoff cells of a table a batch at a time."""

    def __init__(self, decimal: str | None, delimiter: str | None, *, pairs: bool) -> None:
        marks = {"point": ".", "comma": ",", None: ".,"}[decimal]
        notations = (POINT, COMMA, POINT_PAIRS, COMMA_PAIRS) if pairs else (POINT, COMMA)
        self._batches: dict[Notation, list[Floats]] = {n: [] for n in notations if n.mark in marks}
        self._commas_expected = delimiter == ";" or decimal == "comma"
        self._seen_comma = False
        self._doubt: tuple[str, str] | None = None  # the first cell that notations differ on
        self.notes: list[str] = []

    def add(self, cells: Sequence[str], place: Callable[[int], str], hint: str = "") -> None:
        """Read cells, of which `place` locates one by its index. `hint` is for their refusal."""
        joined = "\0".join(cells)
        self._seen_comma = self._seen_comma or "," in joined
        has_point = "." in joined
        if has_point and not (self._seen_comma or self._commas_expected) and POINT in self._batches:
            self._batches.pop(COMMA, None)
        results: dict[Notation, Floats | int] = {}
        for notation in self._batches:
            alike = notation == COMMA and POINT in results and not (has_point or "," in joined)
            results[notation] = results[POINT] if alike else notation.read_all(cells, joined)
        read = {key: value for key, value in results.items() if not isinstance(value, int)}
        if not read:
            index = max(value for value in results.values() if isinstance(value, int))
            raise InputError(f"{place(index)}: {_fault(cells[index])}{hint}")
        self._batches = {notation: self._batches[notation] for notation in read}
        for notation, values in read.items():
            self._batches[notation].append(values)
        if self._doubt is None and len({id(values) for values in read.values()}) > 1:
            for index, cell in enumerate(cells):
                if len({notation.read(cell) for notation in read}) > 1:
                    self._doubt = (place(index), cell.strip())
                    break

    def finish(self) -> list[Floats]:
        """Each batch's payoffs, of shape (cells,) or (cells, 2)."""
        if len(self._batches) == 1 or self._doubt is None:
            return next(iter(self._batches.values()))
        place, cell = self._doubt
        notation = self._likeliest(cell)
        if notation is None:
            raise InputError(f"{place}: {_ambiguity(cell, list(self._batches))}")
        taken, other = ("two payoffs", "comma") if notation.pairs else ("a decimal", "point")
        self.notes.append(f"{quoted(cell)} taken as {taken}, which --decimal {other} changes")
        return self._batches[notation]

    def _likeliest(self, cell: str) -> Notation | None:
        if {POINT, COMMA} <= set(self._batches):  # 1,234 or 1.234
            return COMMA if self._commas_expected and "," in cell else None
        if set(self._batches) == {COMMA, POINT_PAIRS}:
            pairs = np.concatenate(self._batches[POINT_PAIRS])
            return _decimals_or_pairs(pairs, self._commas_expected)
        return None


def _decimals_or_pairs(pairs: Floats, commas_expected: bool) -> Notation | None:
    """What cells like `3,1` are, given their reading as pairs, or None if that is in doubt.

    As pairs, decimals make a strange game: only the first player ever loses, or gains nothing, or
    the second's payoffs are longer, or all quarters. As decimals they may all be win rates.
    """
    whole, fraction = pairs.T
    if not whole.any() and fraction.any():
        return COMMA
    longer = ((fraction >= 10) & (np.abs(whole) < 10)).mean() > 0.5
    if not commas_expected:
        return None if longer or (whole < 0).sum() > 3 else POINT_PAIRS
    quarters = np.isin(fraction, (0, 5, 25, 50, 75)).all() and (whole % 5).any()
    shares = (whole * fraction == 0).all() and whole.max() == 1 < fraction.max()
    return COMMA if longer or quarters or shares or (whole < 0).any() else None


def _ambiguity(cell: str, notations: list[Notation]) -> str:
    def meaning(notation: Notation) -> str:
        kind = "the two payoffs" if notation.pairs else "the number"
        option = "point" if notation.mark == "." else "comma"
        return f"{kind} {notation.read(cell)} (--decimal {option})"

    if len({notation.mark for notation in notations}) == 1:
        return (
            f"{quoted(cell)} may be one number or two payoffs. Put pairs in parentheses, or "
            "remove the thousands separators."
        )
    return f"{quoted(cell)} is ambiguous. Say if it is {' or '.join(map(meaning, notations))}."


def _fault(cell: str) -> str:
    shown = quoted(cell.strip())
    if not cell.strip():
        return "the cell is empty, and a missing payoff is never taken as zero. Fill it in."
    readings = [notation.read(cell) for notation in (POINT, COMMA, POINT_PAIRS, COMMA_PAIRS)]
    values = [value for value in readings if value is not None]
    if not values and number(cell.strip().strip("()").removesuffix("-")) is not None:
        return f"{shown} is not a payoff. If it is negative, put a minus sign before the number."
    if not values:
        return f"{shown} is not a payoff. Put a finite number there, or delete its row or column."
    if np.abs(values[0]).max() > LARGEST_PAYOFF:
        return f"{shown} is too large. Scale the payoffs to at most {LARGEST_PAYOFF:g}."
    return (
        f"{shown} is not written like the payoffs before it. Give every cell as many payoffs, "
        "with one decimal mark, which --decimal point or --decimal comma names."
    )
