"""Ranking the entrants in a record of matches."""

import math
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from sparring.core.checks import check_count
from sparring.core.errors import InputError, printable, quoted
from sparring.formats.options import ReadOptions
from sparring.formats.read import read_record
from sparring.ratings.result import RankResult, ranked


def rank(
    records: Any,
    *,
    out: str | PathLike[str] | None = None,
    games: int | None = None,
    seed: int = 0,
    read: ReadOptions | None = None,
    anchor: str | None = None,
    group: str | None = None,
    half_life: float | Literal["none"] | None = None,
) -> RankResult:
    """Rate the entrants in a log of matches or a matchup chart, and find the best mix of them.

    A match may have any number of sides, and a side may be a team. The ratings are Plackett-Luce
    ratings on the Elo scale, which for two sides are Bradley-Terry ratings. If the sides win
    amounts from each other, the ratings are amounts won in a match. The mix is the maximum-entropy
    Nash equilibrium.

    Args:
        records: A file, a folder or a list of files whose matches are pooled, a pandas or Polars
            table, a square array, a list with a dict for each match, or a list of (winner, loser)
            pairs. A longer tuple is a finishing order, and a tuple within it is a team.
        out: A directory for `report.html`. By default no report is written.
        games: The number of matches behind each rate, in a chart that has no counts.
        seed: The seed of the resampling that gives `support_probabilities`.
        read: How to read the records. By default, this is inferred from them.
        anchor: The entrant whose rating is fixed at 0. By default the mean rating is 0.
        group: The column in which matches that are not independent agree, such as the question
            voted on, or `"none"`. By default, groups are found where the titles show them.
        half_life: The days after which a match counts half, for ratings as of the last match. By
            default there is one only if the strengths have plainly drifted. `"none"` gives ratings
            over all time.

    Returns:
        The ratings with their intervals, the best mix, and the matches to play next.

    Raises:
        InputError: If the records cannot be read as results of matches, or `out` holds a run, a
            comparison or a reproduction.
        RunError: If the report cannot be written.

    Examples:
        >>> results = [("Ash", "Birch")] * 3 + [("Birch", "Cedar")] * 2 + [("Ash", "Cedar")]
        >>> result = sparring.rank(results)
        >>> result.ranking, result.matches
        (['Ash', 'Birch', 'Cedar'], 6)
    """
    check_count("seed", seed, high=2**128)
    if games is not None:
        check_count("games", games, 1, 10**9)
    days = float(half_life) if isinstance(half_life, Real) and 0 < half_life < math.inf else None
    if days is None and half_life not in (None, "none"):
        raise InputError(
            f"The half-life is {quoted(half_life)}. Give a number of days above 0, or none."
        )
    if out is not None:
        _check_free(Path(out))
    anchor, group = (None if name is None else str(name) for name in (anchor, group))
    record = read_record(records, read or ReadOptions(), games, group, dated=days is not None)
    result = ranked(record, seed, anchor, math.inf if half_life == "none" else days)
    if out is not None:
        from sparring.studies.pages.write import write_report
        from sparring.studies.rank_page import rank_page

        write_report(rank_page(result), Path(out))
    return result


def _check_free(directory: Path) -> None:
    from sparring.studies.report import kind_of

    if kind := kind_of(directory) or ("file" if directory.is_file() else None):
        raise InputError(
            f"{printable(str(directory))} is taken by a {kind}. Give --out another directory."
        )
