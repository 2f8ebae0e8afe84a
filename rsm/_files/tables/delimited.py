"""Splitting a text file into cells, and finding what separates them."""

from __future__ import annotations

import csv
import io
import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import TYPE_CHECKING

from reliability.errors import InputError
from rsm._files.tables.cells import is_gap, is_number, is_unit
from rsm._files.tables.grid import MAX_COLUMNS, SPACES, Grid, Packed, require_within_limits

if TYPE_CHECKING:
    from _csv import Reader

_DELIMITERS = ("\t", ";", ",", "|", SPACES)
_SAMPLE_LINES = 120
_SAMPLE_CHARACTERS = 100_000
_LONGEST_LINE = 5_000_000
_DECLARATION = re.compile(r'\ufeff?"?sep=(.)"?[,;\t]*\s*', re.I)
_WRAPPED = re.compile(r'"((?:[^"]|"")*+)"\s*')
_LINE_END = re.compile(r"\r\n?|\n")
_QUOTED_NUMBER = re.compile(r'"\d+"[,;\t ].*[,;\t ][^",;\t ]')
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_WORD_WITH_UNIT = re.compile(r"[^\s(\[]\S*(?: (?:\([^()]*\)|\[[^\[\]]*\]))?|\([^()]*\)|\[[^\[\]]*\]|\S+")


def split_lines(text: str) -> Iterator[str]:
    """The lines with their ends. Unlike `str.splitlines`, this breaks only where an editor would."""
    start = 0
    while start < len(text):
        # A piece at a time, since StringIO takes four bytes a character.
        found = _LINE_END.search(text, start + _SAMPLE_CHARACTERS)
        end = found.end() if found else len(text)
        yield from io.StringIO(text[start:end], newline="")
        start = end


def text_grid(text: str, path: str) -> Grid:
    require_within_limits(path, max(text.count("\n"), text.count("\r")) - 1, 0)
    _require_no_endless_line(text, path)
    top = list(islice(split_lines(text), 2))
    declared = _DECLARATION.fullmatch(top[0])
    wrapped = len(top) > 1 and not declared and all(map(_WRAPPED.fullmatch, top))
    # With one delimiter it could be a single column, "Load, kN" over "1,5".
    wrapped = wrapped and max(map(top[0].count, ",;\t")) > 1
    percent = _comments_with_percent(top)

    def lines() -> Iterator[str]:
        found = split_lines(text)
        if declared:
            found = chain(["\n"], islice(found, 1, None))
        if wrapped:
            found = (m[1].replace('""', '"') if (m := _WRAPPED.fullmatch(line)) else line for line in found)
        return ("#" + line[1:] if line[0] == "%" else line for line in found) if percent else found

    delimiter = declared[1] if declared else _find_delimiter(lines(), path)
    quoted = any(_QUOTED_NUMBER.match(line[:1000]) for line in islice(lines(), _SAMPLE_LINES))
    return replace(_split(lines, delimiter, path), wrapped=wrapped, quoted_numbers=quoted)


def _require_no_endless_line(text: str, path: str) -> None:
    """A line with far too many cells is refused before it is split, wherever it stands."""
    for start in range(0, len(text), _SAMPLE_CHARACTERS):
        piece = text[start : start + _SAMPLE_CHARACTERS]
        if "\n" not in piece and "\r" not in piece:
            require_within_limits(path, 0, max(map(piece.count, "\t;,|")) or len(piece.split()))
            if (end := start + _LONGEST_LINE) < len(text) and not _LINE_END.search(text, start, end):
                raise InputError(f"{path} has a line longer than the limit of {_LONGEST_LINE:,} characters.")


def _comments_with_percent(top: list[str]) -> bool:
    """As COMSOL, MATLAB and Dakota do. A lone `% cement,water` begins with a name."""
    first = top[0]
    alone = first.startswith("%eval_id") or (first.startswith("% ") and not re.search("[,;\t|]", first))
    return alone or (first[0] == "%" and len(top) > 1 and (top[1][0] == "%" or not top[1].strip()))


def _find_delimiter(lines: Iterable[str], path: str) -> str:
    filled = (line for line in lines if line.strip(" \t\r\n,;"))
    head = _head(filled)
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


def _head(lines: Iterable[str]) -> list[str]:
    head, size = [], 0
    for line in islice(lines, 20 * _SAMPLE_LINES):
        head.append(line)
        if (size := size + len(line)) > 10 * _SAMPLE_CHARACTERS and len(head) > 4:
            break
    return head


def _merit(sample: list[str], delimiter: str) -> tuple[bool, float]:
    """Whether this delimiter gives a header as wide as the rows, and the share of cells that are numbers."""
    try:
        rows = list(_split_spaces(sample, sample) if delimiter == SPACES else _reader(sample, delimiter))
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


def _reader(lines: Iterable[str], delimiter: str) -> Reader:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _split(lines: Callable[[], Iterator[str]], delimiter: str, path: str) -> Grid:
    rows, starts, done = Packed(), array("I"), 0
    reader = None if delimiter == SPACES else _reader(lines(), delimiter)
    try:
        for row in reader or _split_spaces(lines(), _head(filter(str.strip, lines()))):
            starts.append(done + 1)
            done = reader.line_num if reader else done + 1
            if done > starts[-1]:
                _require_no_swallowed_rows(row, delimiter, starts[-1], path)
            if len(row) > MAX_COLUMNS:
                require_within_limits(path, 0, len(row))
            rows.append(row)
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


def _split_spaces(lines: Iterable[str], head: list[str]) -> Iterator[list[str]]:
    """`head` is the first of the lines, and shows how many cells a row has."""
    widths = Counter(len(row) for row in map(_words, head) if any(map(is_number, row)))
    width = widths.most_common(1)[0][0] if widths else 0
    full = next((line for line in head if len(_words(line)) == width), "")
    for line in lines:
        row = _words(line)
        if not row or not width:
            yield row
        elif line.lstrip().startswith("#") and (row[0] == "#" or not any(map(is_number, row))):
            words = _regrouped(line.lstrip()[1:], width)
            yield ["#" + words[0], *words[1:]] if words else row
        elif len(row) == width:
            full = line
            yield row
        else:
            yield _regrouped(line, width) or _aligned(line, full) or row


def _words(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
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
