"""Tables of pandas and Polars, and Parquet files. None of those libraries is required."""

from collections.abc import Iterator, Sequence
from importlib import import_module
from importlib.util import find_spec
from itertools import chain
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

from sparring.core.errors import InputError
from sparring.formats.arrays.npy import refusing_damage
from sparring.formats.contents import Contents
from sparring.formats.matches.log import Log
from sparring.formats.options import ReadOptions
from sparring.formats.tables.documents import read_cells, without_names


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
        return read_cells(chain([frame.columns], frame.iter_rows()), source, options)
    titles = list(frame.columns)
    numbered = titles == list(range(len(titles)))
    if frame.index.nlevels > 1:
        return read_frame(frame.reset_index(), source, options)
    named = frame.index.dtype.kind not in "iu" or (not numbered and set(frame.index) == set(titles))
    header = [[frame.index.name or ""] * named + titles] * (named or not numbered)
    if not header and len(frame):
        options = without_names(options, frame.iloc[0].tolist())
    return read_cells(chain(header, frame.itertuples(index=named, name=None)), source, options)


def read_parquet(path: Path, source: str, options: ReadOptions) -> list[Contents | Log]:
    """The table in a Parquet file, by way of PyArrow or Polars."""
    if not (find_spec("pyarrow") or find_spec("polars")):
        raise InputError(f"{source} is a Parquet file. To read it, run `pip install pyarrow`.")
    return read_cells(_parquet_rows(path, source), source, options)


def _parquet_rows(path: Path, source: str) -> Iterator[Sequence[object]]:
    with refusing_damage(source, "Parquet file"), path.open("rb") as file:
        if not find_spec("pyarrow"):
            frame = import_module("polars").read_parquet(file)
            yield from chain([frame.columns], frame.iter_rows())
            return
        table = import_module("pyarrow.parquet").ParquetFile(file)
        titles = [field.name for field in table.schema_arrow if not field.type.num_fields]
        titles.sort(key=lambda title: not title.startswith("__index_level_"))  # pandas puts it last
        yield ["" if title.startswith("__index_level_") else title for title in titles]
        for batch in table.iter_batches(columns=titles):
            yield from zip(*(batch[title].to_pylist() for title in titles), strict=True)
