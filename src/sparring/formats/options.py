"""What a user can say about a payoff file that the file does not say itself."""

from dataclasses import dataclass, field

from sparring.core.checks import check_choice

DELIMITERS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
_CHOICES = {
    "delimiter": tuple(DELIMITERS),
    "decimal": ("point", "comma"),
    "layout": ("matrix", "symmetric-matrix", "log", "symmetric-log"),
    "labels": ("both", "rows", "columns", "none"),
}


@dataclass(frozen=True)
class ReadOptions:
    """How to read a payoff file. Whatever is left as None is worked out from the file."""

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
            "row a match); or symmetric-log (a match counts for all seats)."
        },
    )
    labels: str | None = field(
        default=None,
        metadata={"help": "Which sides of a matrix have names: both, rows, columns or none."},
    )
    columns: str | None = field(
        default=None,
        metadata={"help": "The columns of a log: strategies, then payoffs, as in a,b,pay_a,pay_b."},
    )

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) is not None:
                check_choice(f"--{name}", value, choices)
