"""`sparring rank`."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

import sparring
from sparring.cli import options
from sparring.cli.display import print_json, working
from sparring.cli.terminal import print_blocks
from sparring.core.system.signatures import with_parameters


@with_parameters([*options.read_flags()])
def command(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE",
            help="A log of matches or a matchup chart (.csv, .tsv, .txt, .xlsx, .json, .jsonl, "
            ".parquet or .pgn). The matches in several files, or in a folder, are pooled.",
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write DIR/report.html.")
    ] = None,
    games: Annotated[
        int | None,
        typer.Option(metavar="N", help="The matches behind each rate, in a chart with no counts."),
    ] = None,
    anchor: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Fix this entrant's rating at 0, and not the mean."),
    ] = None,
    group: Annotated[
        str | None,
        typer.Option(
            metavar="COLUMN",
            help="Matches that agree in this column, such as the votes on one question, are not "
            "independent. `none` turns off the search for such a column.",
        ),
    ] = None,
    half_life: Annotated[
        str | None,
        typer.Option(
            metavar="DAYS",
            help="Rate as of the last match: one this much older counts half. By default it is "
            "chosen where strengths have drifted. `none` rates over all time.",
        ),
    ] = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
    **flags: Any,
) -> None:
    """Rate entrants from their matches, with error bars, and find the best mix.

    \b
    Examples:
      sparring rank season.csv
      sparring rank engines.pgn --anchor base --out ranking
      sparring rank races.csv --half-life 365
      sparring rank win_rates.csv --games 200 --json
    """
    from sparring.studies.rank_page import rank_summary

    read = options.take_read_options(flags)
    with working():
        result = sparring.rank(
            files,
            out=out,
            games=games,
            seed=seed,
            read=read,
            anchor=anchor,
            group=group,
            half_life=_number(half_life),
        )
    if as_json:
        print_json(result.to_json())
        return
    wrote = [] if out is None else [f"Wrote {out / 'report.html'}"]
    print_blocks([*rank_summary(result), *wrote])


def _number(text: str | None) -> Any:
    """The number in a flag, or else its text, which `rank` then judges."""
    with suppress(ValueError):
        return text and float(text)
    return text
