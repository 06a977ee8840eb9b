"""`sparring report`."""

from pathlib import Path
from typing import Annotated

import typer

import sparring
from sparring.cli.display import working
from sparring.core.errors import printable


def command(
    directory: Annotated[
        Path, typer.Argument(metavar="DIR", help="Made by run, search, compare or reproduce.")
    ],
) -> None:
    """Write DIR/report.html, and each of its figures as SVG and PNG.

    \b
    Example:
      sparring report runs/leduc_poker-rrd-1
    """
    with working():
        page = sparring.report(directory)
    print(printable(f"Wrote {page}, and its figures in {page.parent / 'figures'}"))
