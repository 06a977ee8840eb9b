"""Tables of pandas and Polars, and Parquet files, which PyArrow reads. All are optional."""

from collections.abc import Iterable, Iterator, Sequence
from importlib.util import find_spec
from itertools import chain
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

from sparring.core.errors import InputError
from sparring.formats.contents import Contents
from sparring.formats.limits import refusing_damage
from sparring.formats.matches.log import Log
from sparring.formats.options import ReadOptions
from sparring.formats.tables.documents import read_cells, read_titled, without_names


@runtime_checkable
class _Pandas(Protocol):
    columns: Any
    index: Any

    def itertuples(self, index: bool, name: None) -> Iterator[Sequence[object]]: ...


@runtime_checkable
class _Polars(Protocol):
    columns: list[str]

    def iter_rows(self) -> Iterator[Sequence[object]]: ...


def is_frame(thing: object) -> bool:
    return isinstance(thing, _Pandas | _Polars)


def read_frame(frame: Any, source: str, options: ReadOptions) -> list[Contents | Log]:
    """The matrix or the matches in a data frame."""
    if isinstance(frame, _Polars):
        return _read(frame.columns, frame.iter_rows(), source, options, indexed=False)
    if frame.index.nlevels > 1:
        return read_frame(frame.reset_index(), source, options)
    titles, index = list(frame.columns), frame.index
    indexed = index.dtype.kind not in "iu" or _are_names(index.name, index, titles)
    titles = [index.name or "", *titles] if indexed else titles
    rows = frame.itertuples(index=indexed, name=None)
    return _read(titles, rows, source, options, indexed=indexed)


def read_parquet(path: Path, source: str, options: ReadOptions) -> list[Contents | Log]:
    """The table in a Parquet file, with the index that pandas stored in it."""
    if not find_spec("pyarrow"):
        raise InputError(f"{source} needs PyArrow. Add it with: pip install 'sparring[parquet]'")
    rows = _parquet_rows(path, source)
    index, titles = next(rows), next(rows)
    return _read(titles, rows, source, options, indexed=len(index) == 1)


def _are_names(title: object, index: Iterable[object], titles: Sequence[object]) -> bool:
    """Whether an index of whole numbers names the rows, and is not just left over from counting."""
    return title is not None or (not _count(titles) and {*map(str, index)} == {*map(str, titles)})


def _count(titles: Sequence[object]) -> bool:
    """Whether these are the titles that pandas gives to columns that have none."""
    return list(map(str, titles)) == list(map(str, range(len(titles))))


def _read(
    titles: Sequence[object],
    rows: Iterator[Sequence[object]],
    source: str,
    options: ReadOptions,
    *,
    indexed: bool,
) -> list[Contents | Log]:
    if indexed or not _count(titles):
        return read_titled(chain([titles], rows), source, options, indexed=indexed)
    top = next(rows, ())
    return read_cells(chain([top], rows), source, without_names(options, top))


def _parquet_rows(path: Path, source: str) -> Iterator[Sequence[object]]:
    """The titles of the index, then all the titles, then the rows. The index comes first."""
    from pyarrow.parquet import ParquetFile

    with refusing_damage(source, "Parquet file"), path.open("rb") as file:
        table = ParquetFile(file)
        titles = [field.name for field in table.schema_arrow if not field.type.num_fields]
        index = (table.schema_arrow.pandas_metadata or {}).get("index_columns", [])
        stored = [title for title in index if title in titles]
        titles = stored + [title for title in titles if title not in stored]
        batches = table.iter_batches(columns=titles)
        cells = ([column.to_pylist() for column in batch.columns] for batch in batches)
        rows: Iterator[Sequence[object]] = (row for own in cells for row in zip(*own, strict=True))
        titles = ["" if title.startswith("__index_level_") else title for title in titles]
        if index and isinstance(span := index[0], dict):  # evenly spaced, so only described
            numbers = range(span["start"], span["stop"], span["step"])
            if _are_names(span["name"], numbers[: len(titles) + 1], titles):
                stored = [span["name"] or ""]
                titles = stored + titles
                rows = ((number, *row) for number, row in zip(numbers, rows, strict=False))
        yield from chain([stored, titles], rows)
