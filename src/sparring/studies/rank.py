"""Ranking the entrants in a record of matches."""

from os import PathLike
from pathlib import Path
from typing import Any

from sparring.core.checks import check_count
from sparring.core.errors import InputError, printable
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
) -> RankResult:
    """Rate the entrants in a log of matches or a matchup chart, and find the best mix of them.

    The ratings are Bradley-Terry ratings on the Elo scale. The mix is the maximum-entropy Nash
    equilibrium.

    Args:
        records: A file, a list of files whose matches are pooled, a pandas or Polars table, a
            square array, or a list with a dict for each match.
        out: A directory for `report.html`. By default no report is written.
        games: The number of matches behind each rate, in a chart that has no counts.
        seed: The seed of the resampling that gives `support_probabilities`.
        read: How to read the records. By default, this is inferred from them.

    Returns:
        The ratings with their intervals, the best mix, and the matches to play next.

    Raises:
        InputError: If the records cannot be read as results of matches, or `out` holds a run, a
            comparison or a reproduction.
        RunError: If the report cannot be written.

    Examples:
        >>> results = [("Ash", "Birch")] * 3 + [("Birch", "Cedar")] * 2 + [("Ash", "Cedar")]
        >>> matches = [{"winner": winner, "loser": loser} for winner, loser in results]
        >>> result = sparring.rank(matches)
        >>> result.ranking, result.matches
        (['Ash', 'Birch', 'Cedar'], 6)
    """
    check_count("seed", seed, high=2**128)
    if games is not None:
        check_count("games", games, 1, 10**9)
    if out is not None:
        _check_free(Path(out))
    result = ranked(read_record(records, read or ReadOptions(), games), seed)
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
