"""Cutting CSV, TSV and whitespace-separated text into cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

from sparring.core.errors import InputError
from sparring.formats.contents import Contents
from sparring.formats.matches.log import Log
from sparring.formats.matches.scorelines import are_scorelines, are_standings, scorelines, standings
from sparring.formats.options import DELIMITERS, RankOptions, ReadOptions
from sparring.formats.poker import are_hands, hands
from sparring.formats.tables.documents import PRINTED, are_tuples, read_printed, tuples
from sparring.formats.tables.grid import find_table, titled_table
from sparring.formats.tables.layout import read_grid
from sparring.formats.text.cells import BRACKETS, is_open, is_text, is_value
from sparring.formats.text.decoding import open_text

_SAMPLE_LINES, _SAMPLE_CHARACTERS = 30, 2000
_DECLARATION = re.compile(r'"?sep=([^"\r\n])"?[\s,;]*')  # Excel's way to name the delimiter
_DECORATION = re.compile(r"\s*+(?:```.*+|#++(?: .*+)?|\|(?: *+:?-{2,}+:? *+\|)++)\s*+")
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*+)"|((?:[^ \t\r\n,]|, ?(?! )|,)++)')
_DEBRIS = re.compile(r"(?=.*\d)(?=.*[,;|\s])[-+.,;|%/()\d\seE]++")


def read_delimited(path: Path, source: str, options: ReadOptions) -> list[Contents | Log]:
    """The matrix or match log in a text file."""
    with open_text(path, source, options.encoding) as (file, notes):
        sample = list(islice(file, _SAMPLE_LINES))
        if not options.delimiter and are_tuples(sample):
            return read_grid(find_table(source, None, tuples(chain(sample, file))), options, notes)
        if not options.delimiter and PRINTED.match("".join(sample)):
            return read_printed("".join(sample) + file.read(), source, options)
        if are_hands(sample):
            grid = titled_table(source, hands(chain(sample, file), source), indexed=False)
            return read_grid(grid, replace(options, layout=options.layout or "log"), notes)
        if not options.delimiter and are_scorelines(sample):
            grid = find_table(source, None, scorelines(chain(sample, file), source))
            return read_grid(grid, options, notes)
        if not options.delimiter and isinstance(options, RankOptions) and _lists_standings(sample):
            grid = titled_table(source, standings(chain(sample, file)), indexed=False)
            return read_grid(grid, replace(options, layout="log"), notes)
        declared = _DECLARATION.fullmatch(sample[0]) if sample else None
        if declared:
            sample[0] = ""
        if options.delimiter:
            delimiter = DELIMITERS[options.delimiter]
        else:
            delimiter = declared[1] if declared else _likeliest_delimiter(sample)
        records = _records(_rows(sample, file, delimiter), delimiter, source)
        return read_grid(find_table(source, delimiter, records), options, notes)


def _lists_standings(sample: list[str]) -> bool:
    titled = not any(map(str.isdigit, sample[0])) if sample else True
    table = any(_cuts_evenly(sample, each) for each in ("\t;|," if titled else "\t"))
    return not table and are_standings(sample)


def _records(
    rows: Iterable[list[str]], delimiter: str, source: str
) -> Iterator[tuple[int, list[str]]]:
    """The cells of each row but the comments, with its number as a spreadsheet would show it."""
    number = 0
    try:
        for number, cells in enumerate(rows, 1):
            text = "".join(cells)
            if "(" in text or "[" in text:
                cells = _rejoined(cells, delimiter)
            if text and (text[0].isalnum() or not _is_comment(cells, delimiter)):
                yield number, cells
    except csv.Error:
        raise InputError(
            f"{source}, row {number + 1}: a quotation mark is never closed. Close or remove it."
        ) from None


def _is_comment(cells: list[str], delimiter: str) -> bool:
    """Whether a row is Markdown's or like `#text`, and not that of a strategy named #1."""
    if _DECORATION.fullmatch(delimiter.join(cells)):
        return True
    if not cells[0].lstrip().startswith("#"):
        return False
    if delimiter == " ":
        return len(cells) == 1 or not all(map(is_value, cells[1:]))
    return len(cells) == 1


def _rows(sample: list[str], rest: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    lines, start = chain(sample, rest), "".join(sample)
    if delimiter == " ":
        return map(_between_spaces, lines)
    # Spaces may come before a quoted cell, but those in a bare name like `(1, 2)` stay.
    skip = f'{delimiter} "' in start or not ("(" in start or "[" in start)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=skip)


def _between_spaces(line: str) -> list[str]:
    """Spaces and tabs of any number part cells, except within quotes or after a comma."""
    if line.isascii() and '"' not in line and "," not in line:
        return line.split()
    return [bare or text.replace('""', '"') for text, bare in _SPACED_CELL.findall(line)]


def _rejoined(cells: list[str], delimiter: str) -> list[str]:
    """The cells, with an unquoted `(3, 1)` made whole again."""
    whole: list[str] = []
    opened = None
    for cell in cells:
        if is_open(cell):
            opened = len(whole)
        whole.append(cell)
        if opened is not None and cell.rstrip().endswith((")", "]")) and cell[:1] not in "(['":
            whole[opened:] = [delimiter.join(whole[opened:])]
            opened = None
    return whole


def _likeliest_delimiter(sample: list[str]) -> str:
    """The first delimiter, from the most telling to the least, that cuts out clean numbers."""
    lines = [line for line in sample if not _DECORATION.fullmatch(line)]
    table, even = _even_table(lines)
    if len(even) == 1 and any(each in "".join(table) for each in ";|," if each not in table[0]):
        return even[0]  # the others part the items of lists in cells
    scores = {
        each: sum(_cuts_cleanly(line, each) for line in lines) for each in DELIMITERS.values()
    }
    best = max(scores.values())
    clean = next(each for each, score in scores.items() if score >= min(2, best / 2))
    if best and clean != " ":
        return clean
    if worded := next((each for each in "\t;|," if _cuts_names(lines, each) or each in even), None):
        return worded  # spaces and numbers may be parts of names
    return " " if best else next((each for each in "\t;|, " if each in "".join(lines[-5:])), ",")


def _even_table(lines: list[str]) -> tuple[list[str], list[str]]:
    """The lines from a header on, past any title, and the delimiters that cut them all evenly."""
    for start in range(4):
        if even := [each for each in "\t;|," if _cuts_evenly(lines[start:], each)]:
            return lines[start:], even
    return lines, []


def _cuts_evenly(lines: list[str], delimiter: str) -> bool:
    """Whether the first line is titles alone, and every line has as many cells."""
    counts = {re.sub(r'"[^"]*+"', "", line).count(delimiter) for line in lines if line.strip()}
    titles = lines[0].split(delimiter) if lines else []
    return len(lines) > 2 and len(counts) == 1 and 0 not in counts and all(map(is_text, titles))


def _cuts_names(lines: list[str], delimiter: str) -> bool:
    """Whether most lines have as many cells as each other, with words in two or more of them."""
    shapes: Counter[int] = Counter()
    for line in lines:
        cells = re.sub(r'"[^"]*+"|\([^()]*+\)', "a", line[:_SAMPLE_CHARACTERS]).split(delimiter)
        shapes[len(cells)] += sum(bool(re.search(r"[^\W\d_eE]", cell)) for cell in cells) > 1
    return max(shapes.values(), default=0) > max(2, 0.7 * sum(bool(line.strip()) for line in lines))


def _cuts_cleanly(line: str, delimiter: str) -> bool:
    try:
        cells = _rejoined(next(_rows([line[:_SAMPLE_CHARACTERS]], (), delimiter)), delimiter)
    except csv.Error:
        return False
    if len(line) > _SAMPLE_CHARACTERS:
        cells = cells[:-1]
    cells = [cell.strip() for cell in cells if cell.strip()]
    # In `1,5 200,5` the middle cell is not five thousand two hundred.
    doubtful = [cell for cell in cells if not is_value(cell) or (delimiter == "," and " " in cell)]
    debris = [cell for cell in doubtful if _DEBRIS.fullmatch(cell)]
    if delimiter == " " and line.count(",") > 1:
        debris += [cell for cell in doubtful if re.search(r"\w,[-\w]", cell)]
    clean = all(_is_whole(cell, line) for cell in debris)
    return len(cells) > 1 and any(map(is_value, cells)) and clean


def _is_whole(cell: str, line: str) -> bool:
    return f'"{cell}"' in line or BRACKETS.get(cell[0]) == cell[-1]
