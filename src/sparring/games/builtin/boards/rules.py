"""Hex 3 × 3, Connect Four, misère tic-tac-toe and Go 4 × 4.

A set of cells is an integer with bit `column * stride + row` for each. Every column ends in a
spare bit, so that a shift never carries a stone from one edge to the other. A move is one bit.
"""

from typing import NamedTuple

from sparring.core.system.kernels import kernel

HEX, CONNECT_FOUR, MISERE_TIC_TAC_TOE, GO = range(4)
ONGOING = 2
"""The outcome of a position that is not final."""


def _cells(columns: int, rows: int, stride: int) -> int:
    return sum(1 << column * stride + row for column in range(columns) for row in range(rows))


_SMALL_STRIDE, _CONNECT_STRIDE, _GO_STRIDE = 4, 7, 5
_SMALL = _cells(3, 3, _SMALL_STRIDE)
_SMALL_ROW, _SMALL_COLUMN = _cells(3, 1, _SMALL_STRIDE), _cells(1, 3, _SMALL_STRIDE)
_CONNECT, _CONNECT_FLOOR = _cells(7, 6, _CONNECT_STRIDE), _cells(7, 1, _CONNECT_STRIDE)
_GO = _cells(4, 4, _GO_STRIDE)

PASS = 1 << 4 * _GO_STRIDE
KOMI = 6.5
LONGEST_GAME = 42
_LONGEST_GO = 32
_BOTH_PASSED = -1


class Bitboards(NamedTuple):
    """`mine` are the stones of the player to move. In Go, `note` is the ko point or a pass."""

    mine: int
    theirs: int
    ply: int
    note: int


@kernel
def legal_moves(game: int, position: Bitboards) -> int:
    """The moves in a position that is not final."""
    taken = position.mine | position.theirs
    if game == CONNECT_FOUR:
        return (taken + _CONNECT_FLOOR) & _CONNECT
    if game == GO:
        return _go_moves(position)
    return _SMALL & ~taken


@kernel
def after(game: int, position: Bitboards, move: int) -> Bitboards:
    """The position that a legal move leads to."""
    if game == GO:
        return _after_go(position, move)
    return Bitboards(position.theirs, position.mine | move, position.ply + 1, 0)


@kernel
def outcome(game: int, position: Bitboards) -> int:
    """1, 0 or -1 for the player to move, or `ONGOING`."""
    if game == GO:
        return _go_outcome(position)
    if game == HEX:
        return -1 if _spans(position.theirs, position.ply % 2 == 1) else ONGOING
    if game == CONNECT_FOUR:
        if _has_line(position.theirs, _CONNECT_STRIDE, 4):
            return -1
        return 0 if position.ply == LONGEST_GAME else ONGOING
    if _has_line(position.theirs, _SMALL_STRIDE, 3):
        return 1
    return 0 if position.ply == 9 else ONGOING


@kernel
def count(cells: int) -> int:
    """The number of cells in a set."""
    found = 0
    while cells:
        cells &= cells - 1
        found += 1
    return found


@kernel
def _has_line(stones: int, stride: int, length: int) -> bool:
    lines = 0
    for step in (1, stride - 1, stride, stride + 1):
        pairs = stones & stones >> step
        lines |= pairs & pairs >> (length - 2) * step
    return lines != 0


@kernel
def _spans(stones: int, top_to_bottom: bool) -> bool:
    """Whether the stones join opposite sides of the Hex board."""
    near, across = (_SMALL_ROW, 2) if top_to_bottom else (_SMALL_COLUMN, 2 * _SMALL_STRIDE)
    reached, before = stones & near, 0
    while reached != before:
        before = reached
        for step in (1, _SMALL_STRIDE - 1, _SMALL_STRIDE):
            reached |= (before << step | before >> step) & stones
    return reached & near << across != 0


@kernel
def _beside(cells: int) -> int:
    return (cells << 1 | cells >> 1 | cells << _GO_STRIDE | cells >> _GO_STRIDE) & _GO


@kernel
def _reaching(cells: int, goal: int) -> int:
    """Those of the cells whose connected group touches `goal`."""
    reached, before = cells & _beside(goal), 0
    while reached != before:
        before = reached
        reached |= cells & _beside(reached)
    return reached


@kernel
def _go_moves(position: Bitboards) -> int:
    """Any empty point but the ko point and a suicide, or a pass."""
    empty = _GO & ~(position.mine | position.theirs)
    moves = empty & _beside(empty)
    enclosed = empty & ~moves & ~position.note
    while enclosed:
        point = enclosed & -enclosed
        enclosed ^= point
        captures = _reaching(position.theirs, empty ^ point) != position.theirs
        if captures or _reaching(position.mine, empty ^ point) & _beside(point):
            moves |= point
    return moves | PASS


@kernel
def _after_go(position: Bitboards, move: int) -> Bitboards:
    mine, theirs, ply, note = position
    if move == PASS:
        return Bitboards(theirs, mine, ply + 1, _BOTH_PASSED if note == PASS else PASS)
    survivors = _reaching(theirs, _GO & ~(mine | theirs | move))
    captured = theirs ^ survivors
    is_ko = captured & captured - 1 == 0 and _beside(move) & ~theirs == 0
    return Bitboards(survivors, mine | move, ply + 1, captured if is_ko else 0)


@kernel
def _go_outcome(position: Bitboards) -> int:
    """Area scoring, in which an empty region that touches both sides counts for both."""
    mine, theirs, ply, note = position
    if note != _BOTH_PASSED and ply < _LONGEST_GO:
        return ONGOING
    empty = _GO & ~(mine | theirs)
    lead = count(mine | _reaching(empty, mine)) - count(theirs | _reaching(empty, theirs))
    return 1 if lead + (KOMI if ply % 2 else -KOMI) > 0 else -1
