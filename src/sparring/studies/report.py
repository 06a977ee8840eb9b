"""The report of whatever a directory holds."""

from os import PathLike
from pathlib import Path

from sparring.api.runs.run import read_run
from sparring.core.errors import InputError, printable
from sparring.runtime.store.database import Database
from sparring.runtime.store.search import is_search
from sparring.studies.comparison import RECORD, read_comparison
from sparring.studies.comparison_page import comparison_page
from sparring.studies.pages.write import REPORT, write_report
from sparring.studies.paper import outcome
from sparring.studies.paper.pages import experiment_page, write_reproduction
from sparring.studies.run_page import run_page
from sparring.studies.search_page import search_page


def report(directory: str | PathLike[str]) -> Path:
    """Write `report.html` for a run, a search, a comparison or a reproduction.

    The page is self-contained. Each figure is also saved in `figures/`, as SVG and as PNG.

    Args:
        directory: The `out` directory of `run`, `search`, `compare` or `reproduce`.

    Returns:
        The path of the report, which is in `directory`.

    Raises:
        InputError: If the directory holds nothing to report on, or holds an unfinished comparison.
        RunError: If the report cannot be written.

    Examples:
        >>> result = sparring.run("kuhn_poker", solver="nash", out="kuhn")
        >>> sparring.report("kuhn").as_posix()
        'kuhn/report.html'
    """
    path = Path(directory)
    match kind_of(path):
        case "run":
            write_report(run_page(read_run(path)), path)
        case "search":
            write_report(search_page(path), path)
        case "comparison":
            write_report(comparison_page(read_comparison(path)), path)
        case "single experiment":
            write_report(experiment_page(outcome.read_outcome(path)), path)
        case "reproduction":
            write_reproduction(outcome.read_reproduction(path))
        case _:
            raise InputError(
                f"{printable(str(path))} holds nothing to report on. Give the --out directory of "
                "`sparring run`, `sparring search`, `sparring compare` or `sparring reproduce`."
            )
    return path / REPORT


def kind_of(directory: Path) -> str | None:
    """What a directory holds, if Sparring made it."""
    try:
        kinds = {
            "search": is_search(directory),
            "run": Database.exists(directory),
            "comparison": (directory / RECORD).exists(),
            "single experiment": (directory / outcome.RECORD).exists(),
            "reproduction": bool(outcome.experiment_folders(directory)),
        }
    except OSError as error:
        place = printable(str(directory))
        raise InputError(f"Cannot open {place}: {error.strerror}. Give another.") from None
    return next((kind for kind, held in kinds.items() if held), None)
