"""Splitting a text file into cells, and finding what separates them."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING

from reliability.errors import InputError
from rsm._files.tables.cells import is_gap, is_number, is_unit
from rsm._files.tables.grid import MAX_COLUMNS, SPACES, Grid, require_within_limits

if TYPE_CHECKING:
    from _csv import Reader

_DELIMITERS = ("\t", ";", ",", "|", SPACES)
_SAMPLE_LINES = 120
_SAMPLE_CHARACTERS = 100_000
_DECLARATION = re.compile(r'\ufeff?"?sep=(.)"?[,;\t]*\s*', re.I)
_WRAPPED = re.compile(r'"((?:[^"]|"")*+)"\s*')
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_WORD_WITH_UNIT = re.compile(r"[^\s(\[]\S*(?: (?:\([^()]*\)|\[[^\[\]]*\]))?|\([^()]*\)|\[[^\[\]]*\]|\S+")


def split_lines(text: str) -> list[str]:
    """The lines with their ends. Unlike `str.splitlines`, this breaks only where an editor would."""
    return io.StringIO(text, newline="").readlines()


def text_grid(text: str, path: str) -> Grid:
    require_within_limits(path, max(text.count("\n"), text.count("\r")) - 1, 0)
    lines = split_lines(text)
    declared = _DECLARATION.fullmatch(lines[0]) if lines else None
    if declared:
        lines[0] = "\n"
    wrapped = len(lines) > 1 and all(_WRAPPED.fullmatch(line) for line in lines[:2])
    # With one delimiter it could be a single column, "Load, kN" over "1,5".
    wrapped = wrapped and max(map(lines[0].count, ",;\t")) > 1
    if wrapped:
        lines = [
            found[1].replace('""', '"') if (found := _WRAPPED.fullmatch(line)) else line for line in lines
        ]
    delimiter = declared[1] if declared else _find_delimiter(lines, path)
    grid = replace(_split(lines, delimiter, path), wrapped=wrapped)
    require_within_limits(path, 0, max(map(len, grid.rows), default=0))
    return grid


def _find_delimiter(lines: list[str], path: str) -> str:
    filled = (line for line in lines if line.strip(" \t\r\n,;"))
    head = list(islice(filled, 20 * _SAMPLE_LINES))
    # Of a long run of comments only the last matters, since it may be the header.
    following = [*head[1:], ""]
    kept = [a for a, b in zip(head, following, strict=False) if not (a[:2] == b[:2] == "# ")] or head
    sample, size = [], 0
    for line in kept[:_SAMPLE_LINES]:
        if len(line) > MAX_COLUMNS:
            require_within_limits(path, 0, max(map(line.count, "\t;,")))
        sample.append(line[: 5 * _SAMPLE_CHARACTERS])
        size += len(line)
        if size > _SAMPLE_CHARACTERS and len(sample) > 3:
            break
    return max(_DELIMITERS, key=lambda delimiter: _merit(sample, delimiter))


def _merit(sample: list[str], delimiter: str) -> tuple[bool, float]:
    """Whether this delimiter gives a header as wide as the rows, and the share of cells that are numbers."""
    try:
        rows = _split_spaces(sample) if delimiter == SPACES else list(_reader(sample, delimiter))
    except csv.Error:
        return False, 0.0
    numbers = [sum(map(is_number, row)) for row in rows]
    widths: Counter[int] = Counter()
    for row, count in zip(rows, numbers, strict=True):
        widths[len(row)] += count
    if not widths.total():
        return False, 0.0
    width = widths.most_common(1)[0][0]
    first = next(i for i, row in enumerate(rows) if len(row) == width and numbers[i])
    # One cell fewer is a header over row names, or over rows that end in a delimiter.
    fits = {width, max(width - 1, 2)} if width > 1 else {1}
    has_header = any(len(row) in fits and not count for row, count in zip(rows, numbers, strict=True))
    cells = sum(not is_gap(cell) for row in rows[first:] for cell in row)
    share = widths[width] / max(cells, 1)
    if width == 1:
        # Any file is one column under a delimiter that it does not have.
        return has_header and share > 0.5 and not re.search("[,;\t]", "".join(rows[first - 1])), share / 2
    # Spaces also stand inside names, notes and numbers, so they must do clearly better.
    return has_header, share * (0.65 if delimiter == SPACES else 1)


def _reader(lines: list[str], delimiter: str) -> Reader:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _split(lines: list[str], delimiter: str, path: str) -> Grid:
    if delimiter == SPACES:
        return Grid(path, _split_spaces(lines), list(range(1, len(lines) + 1)), delimiter)
    reader = _reader(lines, delimiter)
    rows, starts, done = [], [], 0
    try:
        for row in reader:
            if reader.line_num > done + 1:
                _require_no_swallowed_rows(row, delimiter, done + 1, path)
            rows.append(row)
            starts.append(done + 1)
            done = reader.line_num
    except csv.Error:
        raise InputError(
            f"Line {done + 1} of {path} has a cell longer than the limit of {csv.field_size_limit():,} "
            "characters, or a quotation mark that is never closed."
        ) from None
    return Grid(path, rows, starts, delimiter)


def _require_no_swallowed_rows(row: list[str], delimiter: str, line: int, path: str) -> None:
    """A stray quotation mark turns all up to the next one into a single cell."""
    for column, cell in enumerate(row, 1):
        for inner in cell.splitlines()[1:]:
            parts = inner.split(delimiter)
            if len(parts) >= max(len(row), 2) and any(map(is_number, parts)):
                raise InputError(
                    f"Line {line} of {path}, column {column}, opens a quotation mark that takes in the rows "
                    "below it. Close it or remove it."
                )


def _split_spaces(lines: list[str]) -> list[list[str]]:
    rows = [_words(line) if '"' in line else line.split() for line in lines]
    numeric = [len(row) for row in islice(filter(None, rows), 20 * _SAMPLE_LINES) if any(map(is_number, row))]
    if not numeric:
        return rows
    width = Counter(numeric).most_common(1)[0][0]
    full = next(line for line, row in zip(lines, rows, strict=True) if len(row) == width)
    for index, (line, row) in enumerate(zip(lines, rows, strict=True)):
        if line.lstrip().startswith("#") and (row[0] == "#" or not any(map(is_number, row))):
            words = _regrouped(line.lstrip()[1:], width) or row
            rows[index] = words if words is row else ["#" + words[0], *words[1:]]
        elif len(row) == width:
            full = line
        elif row:
            rows[index] = _regrouped(line, width) or _aligned(line, full) or row
    return rows


def _words(line: str) -> list[str]:
    return [quoted.replace('""', '"') or bare for quoted, bare in _WORD.findall(line)]


def _regrouped(line: str, width: int) -> list[str] | None:
    """The cells of a line whose names or notes have single spaces inside them."""
    for cells in (_words(line), re.split(r"\s{2,}|\t", line.strip()), _WORD_WITH_UNIT.findall(line)):
        if (
            len(cells) == width
            and all(cells)
            and not any(re.fullmatch(r"[-+\d.,]+ [-+\d., ]+", c) for c in cells)
        ):
            return cells
    return None


def _aligned(line: str, full: str) -> list[str] | None:
    """The cells of a line with blanks in it, where they line up with those of a full line."""
    columns = [word.span() for word in re.finditer(r"\S+", full)]
    padded = len(line.rstrip("\r\n")) >= columns[-1][0] or all(map(is_unit, line.split()))
    if "  " not in full.strip() or not padded:
        return None
    cells = [""] * len(columns)
    for word in re.finditer(r"\S+", line):
        under = [i for i, (start, end) in enumerate(columns) if start < word.end() and word.start() < end]
        if len(under) != 1 or cells[under[0]]:
            return None
        cells[under[0]] = word[0]
    return cells
