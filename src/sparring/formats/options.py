"""What a user can say about a payoff file that the file does not say itself."""

from dataclasses import dataclass, field

from sparring.core.checks import check_choice

DELIMITERS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
_CHOICES = {
    "delimiter": tuple(DELIMITERS),
    "decimal": ("point", "comma"),
    "layout": ("matrix", "symmetric-matrix", "log", "symmetric-log", "counts"),
    "labels": ("both", "rows", "columns", "none"),
    "payoff": ("outcome", "margin", "score", "counts"),
}


@dataclass(frozen=True)
class ReadOptions:
    """How to read a payoff file. An option that is left as None is inferred from the file.

    Args:
        key: The game to take from a pickle or `.npz` file, or the sheet of a workbook.
        encoding: The encoding of a text file, such as `cp1251` or `shift_jis`.
        delimiter: What separates cells: `comma`, `semicolon`, `tab`, `bar` or `space`.
        decimal: The decimal mark: `point` or `comma`.
        layout: `matrix`, `symmetric-matrix`, `log`, `symmetric-log` or `counts`. In a symmetric
            matrix, an empty cell follows from the opposite cell. A log has a row for each match,
            and a symmetric log counts each match for every seating. `counts` is a heuristic payoff
            table, with each strategy's number of players and their payoff.
        labels: Which sides of a matrix have names: `both`, `rows`, `columns` or `none`.
        columns: The columns of a log: the sides, and then their payoffs or the result, as in
            `a,b,pay_a,pay_b` or `a,b,winner`. Two columns alone are the winner and the loser.
            Columns may also be given roles, as in `match=race,entrant=driver,place=position`. The
            roles are `match`, `side`, `entrant`, `place`, `score`, `result`, `date`, `group`,
            `seat` and `neutral`.
        payoff: What scores stand for: `outcome` (who won), `margin` (by how much), `score` (each
            side's own payoff) or `counts` (of games won).
        results: What each value in a column of results means for the first side, as in
            `win=1,loss=2,draw=0,unplayed=void`.

    Raises:
        InputError: If `delimiter`, `decimal`, `layout`, `labels` or `payoff` has an unknown value.
    """

    key: str | None = field(
        default=None,
        metadata={"help": "The game to take from a pickle or .npz, or the sheet of a workbook."},
    )
    encoding: str | None = field(
        default=None,
        metadata={"help": "The encoding of a text file, such as cp1251 or shift_jis."},
    )
    delimiter: str | None = field(
        default=None,
        metadata={"help": "What separates cells: comma, semicolon, tab, bar or space."},
    )
    decimal: str | None = field(
        default=None,
        metadata={"help": "The decimal mark: point or comma."},
    )
    layout: str | None = field(
        default=None,
        metadata={
            "help": "matrix; symmetric-matrix (empty cells follow from those opposite); log (a "
            "row a match); symmetric-log (a match counts for all seats); or counts (each "
            "strategy's number of players, and their payoff)."
        },
    )
    labels: str | None = field(
        default=None,
        metadata={"help": "Which sides of a matrix have names: both, rows, columns or none."},
    )
    columns: str | None = field(
        default=None,
        metadata={
            "help": "The columns of a log: the sides, then their payoffs or the result, as in "
            "a,b,pay_a,pay_b or a,b,winner. Two columns alone are the winner and the loser. Or "
            "by role (match, side, entrant, place, score, result, date, group, seat, neutral), as "
            "in match=race,entrant=driver,place=position."
        },
    )
    payoff: str | None = field(
        default=None,
        metadata={
            "help": "What scores stand for: outcome (who won), margin (by how much), score (each "
            "side's own payoff) or counts (of games won)."
        },
    )
    results: str | None = field(
        default=None,
        metadata={
            "help": "What a column of results means for the first side, as in "
            "win=1,loss=2,draw=0,unplayed=void."
        },
    )

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) is not None:
                check_choice(f"--{name}", value, choices)


@dataclass(frozen=True)
class RankOptions(ReadOptions):
    """How to read a record to be ranked, which may have teams, many sides, dates and groups."""

    group: str | None = None
    """The column in which the matches of a group agree."""

    dated: bool = False
    """Whether every match must have a date."""
