"""A report's table in the terminal."""

import textwrap
from typing import TYPE_CHECKING

from sparring.core.errors import printable

if TYPE_CHECKING:
    from sparring.studies.pages.blocks import Table

_PIPE_WIDTH = 200  # where nothing needs to wrap


def print_table(table: "Table") -> None:
    """Print the caption and the table. No cell is cut short, or read as markup."""
    import rich.box
    import rich.table
    from rich.console import Console
    from rich.text import Text

    drawn = rich.table.Table(box=rich.box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for place, name in enumerate(table.header):
        numeric = place > 0 and not table.prose
        drawn.add_column(
            Text(printable(name)), justify="right" if numeric else "left", overflow="fold"
        )
    for row in table.rows:
        drawn.add_row(*(Text(printable(cell)) for cell in row))
    print(f"\n{textwrap.fill(printable(table.caption), 100)}\n")
    Console(width=None if Console().is_terminal else _PIPE_WIDTH).print(drawn)
    print()
