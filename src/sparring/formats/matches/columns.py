"""Working out which columns of a match log hold strategies and payoffs, and whose."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from sparring.core.errors import InputError, unknown_name
from sparring.formats.contents import listed
from sparring.formats.tables.grid import Grid, column_letters
from sparring.formats.text.cells import is_value, name_in

STRATEGY_SUFFIX, PAYOFF_SUFFIX = " strategy", " payoff"
_MOST_COLUMNS = 500  # the columns of a wider log are not guessed


def _vocabulary(words: str) -> frozenset[str]:
    return frozenset(word + ending for word in words.split() for ending in ("", "s"))


_PAYOFF = _vocabulary(
    "payoff pay u utility util reward score return result outcome point pt goal profit win winrate "
    "margin value surplus revenue gain"
)
_LOSSES = frozenset({"loss", "losses", "lost"})
_STRATEGY = _vocabulary("strategy strat s policy action move choice")
_PLAYER = _STRATEGY | _vocabulary("player p agent bot model team deck opponent row col column")
_BOOKKEEPING = _vocabulary(
    "id index unnamed no number date time timestamp day year season week seed round match game "
    "episode trial run rep repeat iteration step duration second length count n note comment "
    "remark winner map venue elo rating rank std se stderr sd"
)
_SEATS = (
    "a b c d e f", "x y z", "i j k", "row col column", "home away", "white black", "left right",
    "first second third", "one two three", "agent player team opponent",
)  # fmt: skip


@dataclass(frozen=True)
class Columns:
    """Column numbers, a player at a time. A zero-sum log has no payoff column for one player."""

    titles: list[str]
    strategies: list[int]
    payoffs: list[int | None]

    @property
    def ignored(self) -> list[str]:
        used = {*self.strategies, *self.payoffs}
        return [title for column, title in enumerate(self.titles) if column not in used and title]


def words(title: str) -> set[str]:
    """The words and numbers in a title: `p1Score` has p, 1 and score."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title)
    return set(re.findall(r"[^\W\d_]+|\d+", spaced.casefold()))


def names_a_log(titles: Sequence[str]) -> bool:
    """Whether a header speaks of both players and payoffs."""
    if len(titles) > _MOST_COLUMNS:
        return False
    payoffs = [title for title in titles if words(title) & _PAYOFF]
    players = [title for title in titles if words(title) & _PLAYER and title not in payoffs]
    fitting = len(players) >= 2 and len(payoffs) in (1, len(players))
    others = [words(title) for title in titles if title not in payoffs]
    owned = [title for title in payoffs if words(title) - _PAYOFF in others]  # red, red_score
    return fitting or len(owned) >= 2


def suggests_a_log(titles: Sequence[str]) -> bool:
    """Whether a header speaks of payoffs, or goes through the players twice, as `s1,s2,p1,p2`."""
    title_words, half = [words(title) for title in titles], len(titles) // 2
    first, second = (
        _distinctive(columns, title_words) for columns in (range(half), range(half, len(titles)))
    )
    return first == second or any(each & _PAYOFF for each in title_words)


def find_columns(grid: Grid, stated: str | None) -> Columns:
    """The columns that the user stated, or else those that their titles and cells point to."""
    if grid.header:
        titles = [name_in(cell) for cell in grid.header]
        titles = [""] * (min(map(len, grid.head)) == len(titles) + 1) + titles  # R's row names
    else:
        titles = [column_letters(grid.head[0].margin + i) for i in range(len(grid.head[0]))]
    if stated is not None:
        return _stated(grid.source, titles, stated)
    if is_written_log(titles):
        players = len(titles) // 2
        return Columns(titles, list(range(players)), list(range(players, 2 * players)))
    title_words = [words(title) if grid.header else {"?"} for title in titles]
    for strategies, payoffs in _guesses(grid, title_words):
        if _fit(len(strategies), len(payoffs)):
            for group in (strategies, payoffs):  # in `ua,ub` the player has no word of their own
                for column, rest in zip(group, _differences(titles, group), strict=True):
                    title_words[column] |= words(rest)
            strategies = _in_seat_order(strategies, title_words)
            return Columns(titles, strategies, _owned(strategies, payoffs, title_words))
    quotes = ", with quotes around any that has a space" * (grid.delimiter == " ")
    raise InputError(
        f"{grid.source} looks like a match log, but among its columns ({listed(titles, 20)}) it is "
        "unclear which are strategies and which payoffs. List them with --columns: each player's "
        "strategy, then each player's payoff. For a matrix, give --layout matrix and keep only one "
        f"column of names{quotes}."
    )


def _fit(players: int, payoffs: int) -> bool:
    return payoffs == players >= 2 or (players, payoffs) == (2, 1)


def is_written_log(titles: Sequence[str]) -> bool:
    """Whether this is the header of a log as Sparring writes it, whatever its players' names."""
    players = len(titles) // 2
    roles = [title.removesuffix(STRATEGY_SUFFIX) for title in titles[:players]]
    expected = [role + suffix for suffix in (STRATEGY_SUFFIX, PAYOFF_SUFFIX) for role in roles]
    return players >= 2 and list(titles) == expected


def _stated(source: str, titles: list[str], stated: str) -> Columns:
    known = {column_letters(column).casefold(): column for column in range(len(titles))}
    known |= {title.casefold(): column for column, title in enumerate(titles)}
    columns = []
    for name in map(name_in, stated.split(",")):
        if name.casefold() not in known:
            raise unknown_name("column", name, titles, f"{source} has {listed(titles, 20)}.")
        columns.append(titles.index(name) if name in titles else known[name.casefold()])
    players = (len(columns) + 1) // 2
    if not _fit(players, len(columns) - players) or len(set(columns)) < len(columns):
        raise InputError(
            f"--columns lists {listed(titles[column] for column in columns)}. List each player's "
            "strategy, then each player's payoff; in a zero-sum game of two, the first will do."
        )
    return Columns(titles, columns[:players], [*columns[players:], None][:players])


def _guesses(grid: Grid, titles: list[set[str]]) -> list[tuple[list[int], list[int]]]:
    """Choices of strategy columns and payoff columns, the best supported first."""
    if len(titles) > _MOST_COLUMNS:
        return []
    texts = [c for c in grid.text_columns() if c < len(titles)]
    filled = [c for c in range(len(titles)) if any(row[c].strip() for row in grid.head)]
    useful = [c for c in filled if titles[c] and not _is_bookkeeping(titles[c])]
    numeric = [c for c in useful if c not in texts and any(is_value(r[c]) for r in grid.head)]
    payoffs = [c for c in numeric if titles[c] & _PAYOFF]
    others = [c for c in useful if c not in payoffs]
    marks = set().union(*(titles[c] - _PAYOFF for c in payoffs))
    choices = [
        [c for c in others if titles[c] & _STRATEGY and (payoffs or c in texts)],
        [c for c in others if c in texts],
        [c for c in others if titles[c] & _PLAYER and (payoffs or c in texts)],
        [c for c in others if titles[c] & marks],
        others if payoffs else others[: (len(others) + 1) // 2] * (not texts),
        texts if payoffs else [],
    ]
    if grid.header and not payoffs:  # then a column with one text in it is likelier a remark
        varied = {c for c in filled if len({row[c] for row in grid.head}) > 1}
        choices = [each for each in choices if varied.issuperset(each)]
    return [(each, _payoff_columns(each, payoffs, numeric, titles)) for each in choices]


def _payoff_columns(
    strategies: list[int], titled: list[int], numeric: list[int], titles: list[set[str]]
) -> list[int]:
    """Those titled as payoffs. One is not enough if another column may be the other player's."""
    rest = [c for c in numeric if c not in strategies and c not in titled]
    if len(titled) != 1:
        return titled or rest
    if any(titles[c] & _LOSSES for c in rest):
        return []  # counts of wins and losses are not yet payoffs
    marks = _distinctive(strategies, titles)
    unpaid = [own for own in marks if not own & titles[titled[0]]]
    if len(unpaid) != 1:
        return titled
    beside = [c for c in rest if titles[c] & unpaid[0] and not titles[c] & _BOOKKEEPING]
    return sorted(titled + beside)


def _is_bookkeeping(title: set[str]) -> bool:
    if title & {"std", "se", "stderr", "sd", "elo", "rating", "rank"}:
        return True
    return bool(title & _BOOKKEEPING) and not title & (_PAYOFF | _PLAYER)


def _distinctive(columns: Sequence[int], titles: list[set[str]]) -> list[set[str]]:
    """The words of each title that none of the other columns has."""
    return [titles[c].difference(*(titles[o] for o in columns if o != c)) for c in columns]


def _differences(titles: list[str], columns: list[int]) -> list[str]:
    """The columns' titles without the start that they all share."""
    own = [titles[column] for column in columns]
    shared = next((at for at in range(len(own[0])) if len({t[at : at + 1] for t in own}) > 1), 0)
    return [title[shared:] for title in own]


def _in_seat_order(strategies: list[int], titles: list[set[str]]) -> list[int]:
    """The columns with player 1 before player 2, home before away, and so on."""
    own = _distinctive(strategies, titles)
    for seats in ([str(seat) for seat in range(33)], *map(str.split, _SEATS)):
        ranks = [[rank for rank, seat in enumerate(seats) if seat in each] for each in own]
        if all(len(rank) == 1 for rank in ranks):
            return [column for _, column in sorted(zip(ranks, strategies, strict=True))]
    return strategies


def _owned(strategies: list[int], payoffs: list[int], titles: list[set[str]]) -> list[int | None]:
    """Each player's payoff column: the one whose title has the player's word, else the next."""
    marks = _distinctive(strategies, titles)
    owned: list[int | None] = [None] * len(strategies)
    for column in payoffs:
        owners = [player for player, own in enumerate(marks) if own & titles[column]]
        if len(owners) == 1 and owned[owners[0]] is None:
            owned[owners[0]] = column
    left = iter(_in_seat_order([column for column in payoffs if column not in owned], titles))
    return [next(left, None) if column is None else column for column in owned]
