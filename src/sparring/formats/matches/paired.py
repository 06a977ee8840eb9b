"""Logs with a row for each side of a match: joining the two rows into one."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace

from sparring.core.errors import InputError
from sparring.formats.matches import vocabulary as known
from sparring.formats.matches.results import Column
from sparring.formats.matches.rows import SAMPLE_ROWS
from sparring.formats.tables.grid import Grid, Row
from sparring.formats.text.cells import is_text, name_in

_SHARED_BY_TWO_MATCHES = frozenset({"round", "pair", "opening", "seed", "date", "deal", "week"})


def joined_by_match(grid: Grid, sample: Sequence[Column]) -> Grid | None:
    """A row a match, if rows like `match, player, score` come in twos and name no opponent."""
    names = [at for at, own in enumerate(sample) if _names_entrants(own)]
    keys = [at for at, own in enumerate(sample) if _is_match_key(own) and at not in names]
    against = any(own.words & known.OPPONENT for own in sample)
    if len(names) != 1 or against or not keys or not grid.header:
        return None
    name, key = names[0], keys[0]
    texts = [set(own.cells) for own in sample if own.share(is_text)]
    if any(sum(bool(cells & set(sample[at].cells)) for cells in texts) > 1 for at in (name, key)):
        return None  # two columns have the same names, so each row has both sides
    scores = [at for at, own in enumerate(sample) if own.words & (known.PAYOFF | known.WINS)]
    own = [name, *scores[:1]] if scores and sample[scores[0]].holds_numbers else [name]
    return _joined(grid, sample, lambda row: row[key], own)


def joined_by_sides(
    grid: Grid, sample: Sequence[Column], sides: Sequence[int], payoff: int
) -> Grid | None:
    """A row a match, if each row has one side's own score and another row has the other's."""
    values = set(sample[payoff].numbers)
    if values <= {0, 0.5, 1} or values <= {-1, 0, 1} or not grid.header:
        return None  # one side's result gives the other's

    def pairing(row: Row) -> frozenset[str]:
        return frozenset(name_in(row[side]) for side in sides)

    ways: list[Callable[[Row], Hashable]] = [
        lambda row, at=at: (row[at], pairing(row))  # type: ignore[misc]
        for at, own in enumerate(sample)
        if at not in (*sides, payoff) and _is_match_key(own)
    ]
    head = grid.head[: len(grid.head) // 2 * 2]
    in_twos = all(pairing(a) == pairing(b) for a, b in zip(head[::2], head[1::2], strict=True))
    if in_twos and len(head) == len(grid.head) and sample[sides[1]].words & known.OPPONENT:
        ways.append(pairing)
    for key in ways:
        pairs = list(_pairs(iter(grid.head), key, {}))
        mirrored = all(name_in(a[sides[0]]) == name_in(b[sides[1]]) for a, b in pairs)
        whole = 2 * len(pairs) == len(grid.head) or len(grid.head) == SAMPLE_ROWS
        if pairs and mirrored and whole:
            return _joined(grid, sample, key, [payoff])
    return None


def _names_entrants(column: Column) -> bool:
    return bool(column.words & (known.PLAYER | {"name"})) and column.share(is_text) > 0.5


def _is_match_key(column: Column) -> bool:
    """Whether each cell of a column is in two rows, but for those that the sample cuts off."""
    sizes = Counter(Counter(column.rows.tolist()).values())
    twice = set(sizes) == {2} or (set(sizes) == {1, 2} and len(column.rows) == SAMPLE_ROWS)
    other = _SHARED_BY_TWO_MATCHES | known.PAYOFF | known.NEVER_A_PAYOFF
    return twice and sizes[2] > max(1, sizes[1] / 10) and not column.words & other


def _pairs(
    rows: Iterator[Row], key: Callable[[Row], Hashable], waiting: dict[Hashable, Row]
) -> Iterator[tuple[Row, Row]]:
    for row in rows:
        if (first := waiting.pop(key(row), None)) is None:
            waiting[key(row)] = row
        else:
            yield first, row


def _joined(
    grid: Grid, sample: Sequence[Column], key: Callable[[Row], Hashable], own: Sequence[int]
) -> Grid:
    """The grid with the `own` cells of each match's second row put after its first row."""

    def rows() -> Iterator[Row]:
        waiting: dict[Hashable, Row] = {}
        for first, second in _pairs(grid.rows(), key, waiting):
            cells = [first[at] for at in range(len(sample))]
            yield replace(first, cells=cells + [second[at] for at in own])
        for row in waiting.values():
            raise InputError(
                f"{grid.source}, row {row.number}: other matches have a row for each side, but "
                "this one has no second row. Add it, or delete this one."
            )

    titles = [column.title for column in sample]
    header = Row(0, titles + [f"opponent {titles[at]}" for at in own])
    rest = rows()
    return replace(grid, header=header, head=[next(rest)], rest=rest)
