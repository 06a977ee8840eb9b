"""Tables in JSON, in JSON Lines, and as Python or NumPy prints them."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, dropwhile, islice
from pathlib import Path
from typing import Any

import numpy as np

from sparring.core.errors import InputError, quoted
from sparring.formats.contents import Contents, choice_note, chosen
from sparring.formats.limits import check_array
from sparring.formats.matches.log import Log
from sparring.formats.matches.nested import are_orders, flattened, read_orders, replay_rows
from sparring.formats.options import RankOptions, ReadOptions
from sparring.formats.tables.grid import find_table, titled_table
from sparring.formats.tables.layout import read_grid
from sparring.formats.tables.remarks import is_remarks_title
from sparring.formats.text.cells import clean_name, is_text
from sparring.formats.text.decoding import open_text

PRINTED = re.compile(  # nested lists, perhaps in a call such as array(), or MATLAB's [1 2; 3 4]
    r"\s*+(?:[\w.]++ ?= ?)?(?:[\w.]++\()?[\[(]\s*+"
    r"(?:(?:[\w.]++\()?[\[(]|[^][;()]++;[^][]*+\];?\s*+$)"
)
_TOKEN = re.compile(r"""[\w.]*+\(|[][);]|"[^"]*+"|'[^']*+'|[^][()\s,;]++""")
_ITEMS = r"""'[^']*+'|"[^"]*+"|[^][()'"]"""
_TUPLE = re.compile(rf"[\[(](?:{_ITEMS}|\((?:{_ITEMS})*+\))*+[\])],?")
_RECORDS_FOR_TITLES = 1000
_Cells = Sequence[object]


def read_json(path: Path, source: str, options: ReadOptions) -> list[Contents | Log]:
    """The matrix or the records in a file of one JSON value, or of one value a line."""
    with open_text(path, source, options.encoding) as (file, _):
        lines = ((number, line) for number, line in enumerate(file, 1) if line.strip())
        first = list(islice(lines, 2))
        if len(first) == 2 and re.fullmatch(r"\s*+(?:\{.*\}|\[[^][{]*+\])\s*+", first[0][1]):
            values = (_parsed(line, source, number) for number, line in chain(first, lines))
            return _read_list(values, source, options)
        file.seek(0)
        return read_document(_parsed(file.read().lstrip("\ufeff"), source, 1), source, options)


def read_printed(text: str, source: str, options: ReadOptions) -> list[Contents | Log]:
    """The table in nested lists, tuples or arrays. The text is parsed, never run."""
    if "..." in text:
        raise InputError(
            f"{source} was printed with cells left out (...). Save it with numpy.save."
        )
    text = re.sub(r"^\s*+[\w.]++ ?=", "", text).strip().removesuffix(";")
    if ";" in text and text.count("[") == 1:
        text = f"[{text.replace(';', '] [')}]"
    stack: list[tuple[str, list[Any]]] = [("", [])]
    for token in _TOKEN.findall(text):
        if token.endswith(("[", "(")):
            stack.append((token, []))
        elif token in ("]", ")") and len(stack) > 1:
            opening, items = stack.pop()
            stack[-1][1].append(items[0] if len(opening) > 1 and items else items)  # np.int64(3)
        else:
            stack[-1][1].append(None if token == "None" else token.strip("\"'"))
    tables = stack[0][1]
    if len(stack) > 1 or not all(isinstance(table, list) for table in tables):
        raise InputError(f"{source} looks like nested lists, but is not. Check its brackets.")
    pairs = bool(re.search(r"[\[(]\s*+[\[(]\s*+\(", text[:100]))
    return [part for table in tables for part in _read_list(table, source, options, pairs=pairs)]


def are_tuples(sample: Sequence[str]) -> bool:
    """Whether most lines are each one printed tuple or list, such as `('ash', 'birch', 0.6)`."""
    lines = [line.strip() for line in sample if line.strip() and not line.startswith("#")]
    found = [line for line in lines if _TUPLE.fullmatch(line) and line.count(",") > 1]
    tables = any(PRINTED.match(line) and not re.search("['\"]", line) for line in lines)
    if tables or len(found) <= max(1, len(lines) / 2):
        return False
    return found[0] == lines[0] or not PRINTED.match("".join(sample))


def tuples(lines: Iterable[str]) -> Iterator[tuple[int, list[str]]]:
    """The items on each line, without quotes, brackets, or calls such as `np.float64()`."""
    past_any_title = dropwhile(lambda each: not _TUPLE.match(each[1].strip()), enumerate(lines, 1))
    for number, line in past_any_title:
        if not line.startswith(("#", "`")):
            items = (token for token in _TOKEN.findall(line) if token[-1] not in "()[]")
            yield number, ["" if item == "None" else item.strip("\"'") for item in items]


def read_document(document: Any, source: str, options: ReadOptions) -> list[Contents | Log]:
    """The table in lists and dicts, as JSON has them."""
    if not isinstance(document, Mapping):
        listed = isinstance(document, list | tuple)
        return _read_list(document if listed else [], source, options)
    if isinstance(options, RankOptions) and not options.key and (replay := replay_rows(document)):
        roles = options.columns or f"entrant=A,{replay[0]}=B"
        return read_titled(replay[1], source, replace(options, columns=roles))
    tables = [str(key) for key, value in document.items() if _is_nested(value)]
    if tables or options.key:
        keys = chosen(source, "table", tables, options.key)
        parts = [part for key in keys for part in _read_named(document, key, source, options)]
        return [
            replace(part, notes=(*part.notes, *choice_note(keys, len(tables)))) for part in parts
        ]
    values = list(document.values())
    if values and all(isinstance(value, Mapping) for value in values):
        values = [_with_clean_keys(value) for value in values]
        document = dict(zip(document, values, strict=True))
        inner = list(dict.fromkeys(key for value in values for key in value))
        texts = {key for value in values for key, cell in value.items() if isinstance(cell, str)}
        worded = not all(is_remarks_title(str(key)) for key in texts)
        if worded and not set(inner) & set(_with_clean_keys(document)):
            by_column = all(str(key).isdigit() for key in inner)  # or else a key for each record
            columns = [[key, *map(value.get, inner)] for key, value in document.items()]
            rows = (
                zip(*columns, strict=True)
                if by_column
                else _record_rows(iter(values), source, options)
            )
            return read_titled(rows, source, options)
        matrix = ([key, *map(value.get, inner)] for key, value in document.items())
        parts = read_titled(chain([["", *inner]], matrix), source, options, indexed=True)
        return [replace(p, notes=(*p.notes, "the outer keys are the rows")) for p in parts]
    if values and all(isinstance(value, list) and len(value) == len(values[0]) for value in values):
        lines = [[key, *value] for key, value in document.items()]
        texts = {key for key, *cells in lines if any(isinstance(cell, str) for cell in cells)}
        square = len(lines) - len(texts) == len(values[0])
        if square and all(is_remarks_title(str(key)) for key in texts):  # a remark for each row
            lines = [line for line in lines if line[0] not in texts]
        elif texts:
            return read_titled(zip(*lines, strict=True), source, options)
        numbered = not any(is_text(_text(line[0])) for line in lines)
        labels = options.labels or ("rows" if numbered else None)
        return read_cells(lines, source, replace(options, labels=labels))
    return _read_list([document], source, options)


def read_cells(rows: Iterable[_Cells], source: str, options: ReadOptions) -> list[Contents | Log]:
    """The table in rows of Python values."""
    return read_grid(find_table(source, None, _lines(rows)), options, ())


def read_titled(
    rows: Iterable[_Cells], source: str, options: ReadOptions, *, indexed: bool = False
) -> list[Contents | Log]:
    """The table in rows of Python values, of which the first has the names of the columns."""
    return read_grid(titled_table(source, _lines(rows), indexed=indexed), options, ())


def _lines(rows: Iterable[_Cells]) -> Iterator[tuple[int, list[str]]]:
    return (
        (number, [cell if type(cell) is str else _text(cell) for cell in row])
        for number, row in enumerate(rows, 1)
    )


def without_names(options: ReadOptions, top: _Cells) -> ReadOptions:
    """The options for a table that a program wrote: if it starts with numbers, it has no names."""
    bare = not any(is_text(_text(cell)) for cell in top) and "" not in top
    settled = options.labels or options.layout or options.columns
    return replace(options, labels="none") if bare and not settled else options


def _parsed(text: str, source: str, line: int) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        fault = f"{error.msg}, at line {line + error.lineno - 1 if error.pos < len(text) else line}"
    except (ValueError, RecursionError):
        fault = "it is nested too deeply, or a number is too long"
    raise InputError(f"{source} is not JSON ({fault}). Correct it there.")


def _with_clean_keys(row: Mapping[Any, Any]) -> dict[Any, Any]:
    return {clean_name(key) if isinstance(key, str) else key: cell for key, cell in row.items()}


def _is_nested(value: Any) -> bool:
    """Whether a value is a table of its own: a list or a dict of lists or dicts."""
    items = (
        value.values() if isinstance(value, Mapping) else value if isinstance(value, list) else ()
    )
    return bool(items) and all(isinstance(item, list | Mapping) for item in items)


def _read_named(
    document: Mapping[str, Any], key: str, source: str, options: ReadOptions
) -> list[Contents | Log]:
    """The table under a key, with the lists of names that stand beside it."""
    table, options = document[key], replace(options, key=None)
    if not isinstance(table, list) or not all(isinstance(row, list) for row in table):
        return read_document(table, source, options)
    lists = {name: own for name, own in document.items() if isinstance(own, list) and name != key}
    names = {n: own for n, own in lists.items() if all(isinstance(each, str) for each in own)}
    across = [n for n in names if len(names[n]) == len(table[0])]
    down = [n for n in names if len(names[n]) == len(table) and not n.startswith("col")]
    if not across or _is_nested(table[0]):
        return read_document(table, source, options)
    top = names[next((name for name in across if name.startswith("col")), across[-1])]
    if not down:
        return read_titled([top, *table], source, options)
    rows = ([name, *row] for name, row in zip(names[down[0]], table, strict=True))
    return read_titled(chain([["", *top]], rows), source, options, indexed=True)


def _read_list(
    values: Iterable[Any], source: str, options: ReadOptions, *, pairs: bool = False
) -> list[Contents | Log]:
    items = iter(values)
    first = next(items, None)
    kind = Mapping if isinstance(first, Mapping) else list | tuple
    items = _all_of(kind, chain([first], items), source)
    if isinstance(first, Mapping):
        return read_titled(_record_rows(items, source, options), source, options)
    if isinstance(options, RankOptions) and not options.columns:
        top = list(islice(items, _RECORDS_FOR_TITLES))
        items = chain(top, items)
        if are_orders(top):
            return [read_orders(items, source)]
    if not (isinstance(first, list) and _is_nested(first)):
        return read_cells(items, source, without_names(options, first or ()))
    try:
        payoffs = np.array(list(items), dtype=float)
    except (ValueError, TypeError, OverflowError):
        raise InputError(
            f"{source} has ragged lists, or text among its payoffs. Mend it."
        ) from None
    if payoffs.shape[-1] == payoffs.ndim - 1 and (pairs or len(payoffs) != payoffs.ndim - 1):
        payoffs = np.moveaxis(payoffs, -1, 0)  # each cell has every player's payoff
    check_array(source, payoffs.shape)
    return [Contents(source, payoffs)]


def _all_of(kind: Any, items: Iterator[Any], source: str) -> Iterator[Any]:
    for number, item in enumerate(items, 1):
        if not isinstance(item, kind):
            raise InputError(
                f"{source}, item {number}: {quoted(item)} is not a row of a table. Give a list of "
                "lists, or a list of objects with one for each match."
            )
        yield item


def _record_rows(
    records: Iterator[Mapping[Any, Any]], source: str, options: ReadOptions
) -> Iterator[_Cells]:
    flat = map(partial(flattened, deep=isinstance(options, RankOptions)), records)
    first = list(islice(flat, _RECORDS_FOR_TITLES))
    titles = dict.fromkeys(key for record in first for key in record)
    yield list(titles)
    for number, record in enumerate(chain(first, flat), 1):
        if not record.keys() <= titles.keys():
            _refuse_longer_lists(f"{source}, item {number}", record.keys() - titles, titles)
        yield list(map(record.get, titles))


def _refuse_longer_lists(place: str, new: Iterable[object], titles: Iterable[object]) -> None:
    stems = {re.sub(r"\d+", "", str(title)) for title in titles if re.search(r" \d", str(title))}
    if any(re.sub(r"\d+", "", str(key)) in stems for key in new):
        raise InputError(
            f"{place} has a longer list than any of the first {_RECORDS_FOR_TITLES:,} items, which "
            "give the columns. Move the match with the most entrants to the top."
        )


def _text(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        return "" if value != value else str(value).removesuffix(".0")
    return "" if value is None or isinstance(value, list | dict) else str(value)
