"""What a column of results says: who won each match, or by what score."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import TypeVar

import numpy as np

from sparring.core.arrays import Bools, Floats, Ints
from sparring.core.errors import InputError, quoted
from sparring.formats.matches import vocabulary as known
from sparring.formats.matches.vocabulary import Words, words
from sparring.formats.text.cells import is_gap, is_text, is_value, name_in, number, score


class Verdict(IntEnum):
    """How a match ended for the first side."""

    WIN = 0
    DRAW = 1
    LOSS = 2
    UNPLAYED = 3
    UNKNOWN = 4


WIN, DRAW, LOSS, UNPLAYED, UNKNOWN = Verdict
Code = Callable[[str], Verdict]
T = TypeVar("T")
LONGEST_NAME = 80  # characters, in the usual name of a column

# A win, a draw and a loss, by their initials in several languages. The first set that fits counts.
_LETTERS = ["wdl", "wtl", "sun", "gep", "vnd", "ved", "gnp", "vnp"]
_SEAT_LETTERS = ("hda", "lev")
_TRUTH = {
    **dict.fromkeys(["true", "yes", "y", "wahr", "ja", "vrai", "oui", "verdadero", "si"], WIN),
    **dict.fromkeys(["false", "no", "n", "falsch", "nein", "faux", "non", "falso"], LOSS),
}
_TIME = re.compile(r"\s*(?:[01]\d|2[0-3]):[0-5][05]\s*")
_PADDED = re.compile(r"(?<![\d.,])0\d")
_FILLER = known.WINS - {"w"} | known.WINNER | known.PLAYER | {"better", "is"}


@dataclass(frozen=True)
class Column:
    """A column as its distinct cells, and which of them each row has."""

    title: str
    cells: Sequence[str]
    rows: Ints

    @classmethod
    def of(cls, title: str, cells: Iterable[str]) -> "Column":
        """The column with these cells in its rows."""
        codes: dict[str, int] = {}
        rows = np.array([codes.setdefault(cell, len(codes)) for cell in cells], dtype=int)
        return cls(title, list(codes), rows)

    @classmethod
    def stacked(cls, columns: Sequence["Column"]) -> "Column":
        """The column with the first row of each of these, then the second of each, and so on."""
        starts = np.cumsum([0, *(len(column.cells) for column in columns)])
        codes = np.column_stack([column.rows for column in columns]) + starts[:-1]
        cells = cls.of(columns[0].title, (cell for column in columns for cell in column.cells))
        return cells.at(codes.ravel())

    def at(self, rows: Ints | Bools) -> "Column":
        return Column(self.title, self.cells, self.rows[rows])

    def trimmed(self) -> "Column":
        """The column without the cells that no row has."""
        used, codes = np.unique(self.rows, return_inverse=True)
        return Column(self.title, [self.cells[code] for code in used], codes)

    @cached_property
    def labels(self) -> Ints:
        """A number for each row's cell, whatever its spacing."""
        tidy = Column.of("", (" ".join(name_in(cell).split()) for cell in self.cells))
        return tidy.rows[self.rows]

    def by_row(self, read: Callable[[str], T]) -> list[T]:
        """What a function makes of each row's cell."""
        values = [read(cell) for cell in self.cells]
        return [values[code] for code in self.rows.tolist()]

    @cached_property
    def words(self) -> Words:
        return words(self.title)

    @cached_property
    def filled(self) -> Bools:
        """Which rows have an entry, and not a blank or a sign of a match to come."""
        return ~self.passing(is_unplayed)

    @cached_property
    def values(self) -> Floats:
        """Each row's number or NaN, well enough to judge the column by."""
        values = [number(cell, "." if number(cell) is not None else ",") for cell in self.cells]
        return np.asarray(np.array(values, dtype=float)[self.rows])

    @cached_property
    def numbers(self) -> Floats:
        return np.asarray(self.values[np.isfinite(self.values)])

    @cached_property
    def holds_text(self) -> bool:
        return self.share(is_text) > 0.5

    @cached_property
    def holds_prose(self) -> bool:
        """Whether the cells are paragraphs, or by their title are answers that hardly recur."""
        answers = self.words & known.TEXTS and len(self.cells) > 0.6 * len(self.rows) > 3
        return self.share(is_paragraph) > 0.5 or bool(answers and self.holds_text)

    @cached_property
    def holds_numbers(self) -> bool:
        return self.share(is_value) >= 0.5

    @cached_property
    def holds_scores(self) -> bool:
        """Whether the cells are scores like `2-1`, and not times of day or dates."""
        return (
            self.share(score) > 0.6
            and self.share(_TIME.fullmatch) < 1
            and not self.share(_PADDED.search)
        )

    def overlaps(self, other: "Column") -> bool:
        """Whether a fair share of the names in one of two columns is also in the other."""
        names = [{cell.strip() for cell in column.cells} - {""} for column in (self, other)]
        return len(names[0] & names[1]) > 0.2 * min(map(len, names))

    def same_as(self, other: "Column") -> Bools:
        """Which rows have one name in both columns."""
        codes = {name: code for code, name in enumerate(other._names) if name}
        ours = np.array([codes.get(name, -1) for name in self._names])
        theirs = np.array([codes.get(name, -2) for name in other._names])
        return np.asarray(ours[self.rows] == theirs[other.rows])

    def agreement(self, others: Sequence["Column"]) -> float:
        """The share of the column's names that one of the others has in the same row."""
        same = np.any([self.same_as(other) for other in others], axis=0)
        return float(np.sum(same & self._named) / max(self._named.sum(), 1))

    @cached_property
    def _names(self) -> list[str]:
        return [name_in(cell).casefold() for cell in self.cells]

    @cached_property
    def _named(self) -> Bools:
        return self.passing(lambda cell: is_text(cell) and _plain_verdict(cell) == UNKNOWN)

    def passing(self, test: Callable[[str], object]) -> Bools:
        """Which rows' cells pass the test."""
        return np.asarray(np.array([bool(test(cell)) for cell in self.cells])[self.rows])

    def share(self, test: Callable[[str], object]) -> float:
        """The share of the rows with an entry whose cell passes the test."""
        return float((self.passing(test) & self.filled).sum() / max(self.filled.sum(), 1))


def is_unplayed(cell: str) -> bool:
    """Whether a cell holds what people put where a result is still to come."""
    if cell[-1:].isdigit():
        return False
    said = words(cell)
    forfeit = re.fullmatch(r"[+-] ?[-:/]? ?[+-]", cell.strip())
    return (
        bool(forfeit)
        or is_gap(cell)
        or not cell.strip(" *:-–—_?")
        or (bool(said) and said <= known.UNPLAYED)
    )


def is_paragraph(cell: str) -> bool:
    return len(cell) > LONGEST_NAME or "\n" in cell.strip()


def truth_of(cell: str) -> bool | None:
    return {WIN: True, LOSS: False}.get(_TRUTH.get(cell.strip().casefold(), UNKNOWN))


def is_true(cell: str) -> bool:
    return _TRUTH.get(cell.strip().casefold()) == WIN or number(cell) == 1


def stated_results(text: str | None) -> dict[str, Verdict]:
    """The meaning that `--results` gives to each of some cells."""
    meanings = {}
    for part in text.split(",") if text else ():
        name, equals, cell = part.partition("=")
        if not equals or name.strip() not in ("win", "draw", "loss", "unplayed"):
            raise InputError(
                f"--results has {quoted(part)}. Say which cell is a win, draw or loss for the "
                "first side, or unplayed, as in --results win=1,loss=2,draw=0."
            )
        meanings[cell.strip().casefold()] = Verdict[name.strip().upper()]
    return meanings


def verdicts(
    result: Column, first: Column, second: Column, stated: Mapping[str, Verdict]
) -> tuple[Ints, str]:
    """Each row's verdict in the likeliest reading of the column, and a phrase for that reading."""
    fixed = [stated.get(cell.strip().casefold(), _plain_verdict(cell)) for cell in result.cells]
    given = np.array(fixed)[result.rows]
    readings = [(_by_name(result, first, second), "by name")]
    if len(result.cells) <= 500:
        for code in (lambda _: UNKNOWN, *_codes(result, first, second)):
            found = [code(cell) for cell in result.cells]
            meant = [new if old == UNKNOWN else old for old, new in zip(fixed, found, strict=True)]
            winner, verdict = (first, WIN) if WIN in meant else (second, LOSS)
            cell = result.cells[meant.index(verdict)] if verdict in meant else ""
            phrase = f"where {quoted(cell.strip())} is a win for {quoted(winner.title)}"
            readings.append((np.array(meant)[result.rows], phrase))
    by_name = readings[0][0]  # an entrant may be called Draw
    named = (by_name != UNKNOWN) & ~result.passing(lambda cell: cell.strip().casefold() in stated)
    readings[0] = (np.where(named, by_name, given), "by name")
    return min(readings, key=lambda reading: np.count_nonzero(reading[0] == UNKNOWN))


def scale_of(result: Column, stated: Mapping[str, Verdict]) -> tuple[float, float] | None:
    """The numbers for a win and a loss of the first side, if some results lie between them."""
    ends = {verdict: number(cell) for cell, verdict in stated.items()}
    win, loss = (ends.get(WIN), ends.get(LOSS)) if stated else (1.0, 2.0)
    if win is None or loss is None or not (stated or result.words & known.WINNER):
        return None
    values = result.numbers[~np.isin(result.numbers, [number(cell) or 0 for cell in stated])]
    inside = (values - win) * (values - loss)
    return (win, loss) if np.any(inside < 0) and np.mean(inside > 0) < 0.1 else None


def _plain_verdict(cell: str) -> Verdict:
    if is_unplayed(cell) and not re.fullmatch(r"\s*\w\s*", cell):  # V and P may be initials
        return UNPLAYED
    said = words(cell)
    drawn = said - {"bad", "good", "match", "game"} <= known.NO_WINNER - {"d"}
    return DRAW if (drawn and said & known.NO_WINNER) or cell.strip() in ("=", "½") else UNKNOWN


def _by_name(result: Column, first: Column, second: Column) -> Ints:
    numbers: dict[object, int] = {}

    def numbered(column: Column) -> Ints:
        names = (re.sub(r" (?:wins|won)$", "", name_in(cell).casefold()) for cell in column.cells)
        return np.array([numbers.setdefault(name, len(numbers)) for name in names])[column.rows]

    named, one, other = map(numbered, (result, first, second))
    verdict = np.select([named == one, named == other], [WIN, LOSS], UNKNOWN)
    verdict = np.where((one == other) & (named == one), DRAW, verdict)
    return _reversed(verdict) if result.words & known.LOSER else verdict


def _reversed(verdict: Ints) -> Ints:
    return np.where(verdict <= LOSS, LOSS - verdict, verdict)


def _codes(result: Column, first: Column, second: Column) -> Iterator[Code]:
    """The ways in which a cell may say who won, the best supported first."""
    own, other = first.words - second.words, second.words - first.words
    for_second = bool(result.words & other and not result.words & own)
    of_loser = bool(result.words & known.LOSER or result.words & known.LOSSES - {"l"})
    of_loser &= not result.words & known.WINS  # as in "won/lost"

    def turned(code: Code, turn: bool) -> Code:
        return (lambda cell: Verdict(int(_reversed(np.array(code(cell)))))) if turn else code

    seat_codes = list(_seat_codes(result, first, second))
    yield from (turned(code, of_loser) for code in seat_codes)
    yield turned(_by_word, for_second)
    yield from (turned(_by_letter(letters), for_second) for letters in _LETTERS)
    if len(own) == len(other) == 1:
        yield turned(_by_seat(frozenset(min(own)[0]), frozenset(min(other)[0])), of_loser)
        if own | other == {"r", "b"}:
            red_first = "r" in own
            yield turned(_by_seat(frozenset({"red"}), frozenset({"blue"})), of_loser == red_first)
    yield from (turned(_by_letter(letters), of_loser) for letters in _SEAT_LETTERS)
    if result.words & (known.WINS | known.LOSSES | known.RESULT) or result.words & (own | other):
        yield turned(
            lambda cell: _TRUTH.get(cell.strip().casefold(), UNKNOWN), for_second != of_loser
        )
        if not result.words & known.PAYOFF or result.words & known.WINS:
            yield turned(_by_number({1: WIN, 0.5: DRAW, 0: LOSS}), for_second != of_loser)


def _seat_codes(result: Column, first: Column, second: Column) -> Iterator[Code]:
    numbers = {number(cell) for cell in result.cells if _plain_verdict(cell) == UNKNOWN}
    if "0" in first.words - second.words:
        yield _by_number({0: WIN, 1: LOSS, 2: DRAW, -1: DRAW, 0.5: DRAW})
    elif 2 in numbers:
        yield _by_number({1: WIN, 2: LOSS, 0: DRAW, 3: DRAW})
    elif -1 in numbers:
        yield _by_number({1: WIN, 0: DRAW, -1: LOSS})
    yield _by_seat(first.words, second.words)
    for seats in known.SEATS[1:]:
        yield _by_seat(seats[0], seats[1])
    yield _by_seat(known.PLAYER - known.OPPONENT - {"s", "p"} | {"me"}, known.OPPONENT)
    if None in numbers and not any("0" in words(cell) for cell in result.cells):
        yield _by_seat(frozenset("1"), frozenset("2"))  # as in p1 and p2, or 1, N and 2


def _by_seat(first: Words, second: Words) -> Code:
    def code(cell: str) -> Verdict:
        if re.fullmatch(r"\w+ ?= ?\w+", cell):
            return DRAW
        said = words(cell.partition(">")[0])  # as in A>B
        if said in ({"d"}, {"t"}, {"n"}, {"e"}, {"u"}) and not said & (first | second):
            return DRAW
        rest = said - first - second - _FILLER
        one, other = said & first - second, said & second - first
        unclear = rest or bool(one) == bool(other) or len(cell) > 200
        return UNKNOWN if unclear else WIN if one else LOSS

    return code


def _by_word(cell: str) -> Verdict:
    said = words(re.sub(r"\d+ ?[-–:] ?\d+", "", cell[:200]))  # as in "W 3-1"
    kinds = ((WIN, known.WINS), (DRAW, known.DRAWS | {"t"}), (LOSS, known.LOSSES))
    return next((verdict for verdict, kind in kinds if said and said <= kind), UNKNOWN)


def _by_letter(letters: str) -> Code:
    meanings = dict(zip(letters, (WIN, DRAW, LOSS), strict=True))
    return lambda cell: meanings.get(cell.strip().casefold(), UNKNOWN)


def _by_number(meanings: Mapping[float | None, Verdict]) -> Code:
    return lambda cell: meanings.get(number(cell.replace(",", ".")), UNKNOWN)
