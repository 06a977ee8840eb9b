"""What a column of results says: who won each match, or by what score."""

import re
from collections.abc import Callable, Iterator, Mapping
from enum import IntEnum

import numpy as np

from sparring.core.arrays import Ints
from sparring.core.errors import InputError, quoted
from sparring.formats.matches import vocabulary as known
from sparring.formats.matches.columns import Column
from sparring.formats.matches.vocabulary import Words, words
from sparring.formats.text.cells import name_in, number


class Verdict(IntEnum):
    """How a match ended for the first side."""

    WIN = 0
    DRAW = 1
    LOSS = 2
    UNPLAYED = 3
    UNKNOWN = 4


WIN, DRAW, LOSS, UNPLAYED, UNKNOWN = Verdict
Code = Callable[[str], Verdict]
Stated = Mapping[str, Verdict]

_MOST_CODES = 500  # a column with more distinct cells can only hold names
# A win, a draw and a loss, by their initials in several languages. The first set that fits counts.
_LETTERS = ["wdl", "wtl", "sun", "gep", "vnd", "ved", "gnp", "vnp"]
_SEAT_LETTERS = ("hda", "lev")
_FILLER = known.WINS - {"w"} | known.WINNER | known.PLAYER | {"better", "is"}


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


def verdicts(result: Column, first: Column, second: Column, stated: Stated) -> tuple[Ints, str]:
    """Each row's verdict in the likeliest reading of the column, and a phrase for that reading."""
    fixed = [stated.get(cell.strip().casefold(), _plain_verdict(cell)) for cell in result.cells]
    by_name = _by_name(result, first, second)  # an entrant may be called Draw
    named = (by_name != UNKNOWN) & ~result.passing(lambda cell: cell.strip().casefold() in stated)
    by_name = np.where(named, by_name, np.array(fixed)[result.rows])
    codes = (lambda _: UNKNOWN, *_codes(result, first, second)) if len(fixed) <= _MOST_CODES else ()
    readings = (
        [
            code(cell) if own == UNKNOWN else own
            for cell, own in zip(result.cells, fixed, strict=True)
        ]
        for code in codes
    )
    counts = np.bincount(result.rows.ravel(), minlength=len(fixed))
    meant = min(readings, key=lambda each: counts @ np.equal(each, UNKNOWN), default=fixed)
    if np.sum(by_name == UNKNOWN) <= counts @ np.equal(meant, UNKNOWN):
        return by_name, "by name"
    winner, verdict = (first, WIN) if WIN in meant else (second, LOSS)
    cell = result.cells[meant.index(verdict)].strip() if verdict in meant else ""
    return np.array(meant)[result.rows], f"where {quoted(cell)} is a win for {quoted(winner.title)}"


def scale_of(result: Column, stated: Stated) -> tuple[float, float] | None:
    """The numbers for a win and a loss of the first side, if some results lie between them."""
    ends = {verdict: number(cell) for cell, verdict in stated.items()}
    win, loss = (ends.get(WIN), ends.get(LOSS)) if stated else (1.0, 2.0)
    if win is None or loss is None or not (stated or result.words & known.WINNER):
        return None
    values = result.numbers[~np.isin(result.numbers, [number(cell) or 0 for cell in stated])]
    inside = (values - win) * (values - loss)
    return (win, loss) if np.any(inside < 0) and np.mean(inside > 0) < 0.1 else None


def _plain_verdict(cell: str) -> Verdict:
    return UNPLAYED if known.is_void(cell) else DRAW if known.is_draw(cell) else UNKNOWN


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
        yield turned(_by_truth, for_second != of_loser)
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


def _by_truth(cell: str) -> Verdict:
    truth = known.TRUTH.get(cell.strip().casefold())
    return UNKNOWN if truth is None else WIN if truth else LOSS


def _by_letter(letters: str) -> Code:
    meanings = dict(zip(letters, (WIN, DRAW, LOSS), strict=True))
    return lambda cell: meanings.get(cell.strip().casefold(), UNKNOWN)


def _by_number(meanings: Mapping[float | None, Verdict]) -> Code:
    return lambda cell: meanings.get(number(cell.replace(",", ".")), UNKNOWN)
