"""A result's description in the terminal. Users' names are printed inert."""

import math
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from itertools import pairwise

from sparring.core.errors import printable
from sparring.studies.pages.blocks import Block, Command, Facts, Headline, Mixture, Sparkline, Table

_TEXT_WIDTH = 100
_PIPE_WIDTH = 200  # of a table, where nothing needs to wrap
_SPARK_HEIGHT, _SPARK_WIDTH = 6, 60


def print_blocks(blocks: Iterable[Block]) -> None:
    """Print all but the charts. Neighbouring sentences and facts form one paragraph."""
    previous = None
    for block in blocks:
        if not (lines := _lines(block)):
            continue
        kind = str if isinstance(block, str | Headline | Facts | Command) else type(block)
        if previous and (kind is not previous or isinstance(block, Headline | Table)):
            print()
        print(*lines, sep="\n")
        previous = kind


def _lines(block: Block) -> list[str]:
    match block:
        case str():
            return _wrapped(block)
        case Headline(text):
            return _wrapped(text)
        case Facts(values):
            return [line for name, value in values.items() for line in _wrapped(f"{name}: {value}")]
        case Command(line):
            return [f"  {printable(line)}"]
        case Mixture(title, names, weights, most):
            return [printable(title), *heaviest(names, weights, most)]
        case Table():
            return [*_wrapped(block.caption), *_table_lines(block)]
        case Sparkline(title, values) if bars := spark_lines(values):
            return [f"{printable(title)} (log scale)", *bars]
    return []


def heaviest(names: Sequence[str], weights: Sequence[float], most: int) -> list[str]:
    """A line for each of the heaviest strategies, and one for the rest of the support."""
    return [f"  {weight:>7}  {name}" for weight, name in Mixture("", names, weights, most).rows]


def _wrapped(text: str) -> list[str]:
    """In a pipe a sentence stays on one line, so that it can be searched for."""
    text = printable(text)
    if not (text and sys.stdout.isatty()):
        return text.splitlines()
    width = min(shutil.get_terminal_size().columns, _TEXT_WIDTH)
    return textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)


def _table_lines(table: Table) -> list[str]:
    """No cell is cut short, or read as markup."""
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
    console = Console(width=None if sys.stdout.isatty() else _PIPE_WIDTH)
    with console.capture() as captured:
        console.print(drawn)
    return [line.rstrip() for line in captured.get().splitlines()]


def spark_lines(values: Sequence[float]) -> list[str]:
    """Bars on a log scale, a value an iteration. A column shows the lowest that falls in it."""
    positive = [value for value in values if value > 0]
    if len(values) < 3 or not positive or min(values) == max(values):
        return []
    high = max(positive)
    low = max(min(positive), high * 1e-6) if min(positive) < high else high / 10
    steps = " ▁▂▃▄▅▆▇█" if "utf" in (sys.stdout.encoding or "").lower() else "    ..::#"
    width = min(_SPARK_WIDTH, len(values) * 3)
    edges = [column * len(values) // width for column in range(width + 1)]
    columns = [min(values[a : max(b, a + 1)]) for a, b in pairwise(edges)]
    share = [math.log(max(value, low) / low) / math.log(high / low) for value in columns]
    eighths = [1 + round(part * (8 * _SPARK_HEIGHT - 1)) for part in share]
    labels = {_SPARK_HEIGHT - 1: f"{high:.3g}", 0: f"{low:.3g}"}
    lines = [
        f"{labels.get(row, ''):>9} {''.join(steps[min(max(e - 8 * row, 0), 8)] for e in eighths)}"
        for row in reversed(range(_SPARK_HEIGHT))
    ]
    last = len(values) - 1
    return [*(line.rstrip() for line in lines), f"{0:>11}{last:>{width - 1}}"]
