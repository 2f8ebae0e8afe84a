"""A record's text, split into its header and its rows of numbers."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from itertools import pairwise
from statistics import mode

from reliability.errors import InputError
from reliability.seismic.inputs import require_at_most
from reliability.seismic.motion import MAX_VALUES
from rsm._files.tables.cells import is_gap, read_number, trimmed

_COMMENT = ("#", "%", "!", "//")
_SAMPLE = 200
# Fixed-width Fortran output leaves no space before a minus sign.
_RUN_TOGETHER = re.compile(r"(?<=[0-9])(?=-[0-9]*\.[0-9])")
_NOT_FINITE = re.compile(r"[-+]?(?:nan|inf(?:inity)?|∞)", re.IGNORECASE)
# With a unit or in brackets too, but not a date or a time of day.
_NUMBER_LIKE = re.compile(r"(?![0-9]+[-/:][0-9])[^\w]*[0-9].*")
_QUOTED_OR_BARE = re.compile(r'"([^"]*)"|([^,"]+)')


@dataclass(frozen=True)
class Lines:
    header: list[str]
    rows: list[list[float]]
    #: The line of the file on which each row stands.
    numbers: list[int]


def split_record(text: str, path: str) -> Lines:
    require_at_most(f"The number of lines in {path}", text.count("\n"), MAX_VALUES + 1000)
    lines = [trimmed(line) for line in text.split("\n")]
    filled = [(number, line) for number, line in enumerate(lines, 1) if line.strip(',;" \t')]
    sample = [line for _, line in filled[-_SAMPLE:] if _starts_with_number(line)]
    decimal_comma = _has_decimal_commas(sample)
    usual, numeric = _widths(sample, decimal_comma)
    header: list[str] = []
    rows: list[list[float]] = []
    numbers: list[int] = []
    words: tuple[int, str] | None = None
    for number, line in filled:
        cells = _cells(line, decimal_comma)
        values = [_value(cell, decimal_comma) for cell in cells]
        # Columns of remarks may follow the numbers.
        if (rows or len(cells) == usual) and not any(map(_NUMBER_LIKE.fullmatch, cells[numeric:])):
            cells, values = cells[:numeric], values[:numeric]
        if not _is_row(cells, values, numeric, started=bool(rows)):
            if not rows:
                header.append(line)
            elif not line.startswith(_COMMENT) or is_gap(cells[0]):
                words = words or (number, line)
            continue
        if words:
            raise InputError(
                f"Line {words[0]} of {path} holds {words[1][:60]!r} among the numbers. A file holds one "
                "record; start a line of remarks with #."
            )
        if None in values:
            cell = cells[values.index(None)]
            fault = f"holds {cell[:40]!r}, which is not a finite number" if cell else "has an empty cell"
            last = ". The record may be truncated" if number == filled[-1][0] else ""
            raise InputError(f"Line {number} of {path} {fault}{last}.")
        rows.append(values)  # type: ignore[arg-type]
        numbers.append(number)
    if len(rows) < 2 and sum(map(len, rows)) < 3:
        raise InputError(
            f"{path} holds no rows of numbers alone. It is truncated, it has words or units beside its "
            "values, or it is not a ground motion."
        )
    _require_whole_last_value(
        [_cells(lines[number - 1], decimal_comma)[-1] for number in numbers[-20:]], path
    )
    return Lines(header, rows, numbers)


def _widths(sample: list[str], decimal_comma: bool) -> tuple[int, int]:
    """The usual number of cells in a row, and the number up to the last column that ever holds a number."""
    rows = [_cells(line, decimal_comma) for line in sample] or [[""]]
    usual = mode(map(len, rows))
    if not any(re.search(r"[,;\t|]", line) for line in sample[-2:]):
        return usual, max(map(len, rows))
    places = [i for row in rows for i, cell in enumerate(row, 1) if _NUMBER_LIKE.fullmatch(cell)]
    return usual, max(places, default=usual)


def _starts_with_number(line: str) -> bool:
    return re.match(r"""["'\s]*[-+−–]?[.,]?[0-9]""", line) is not None


def _has_decimal_commas(sample: list[str]) -> bool:
    """Whether commas stand within numbers rather than between them."""
    sample = [line for line in sample if not re.search(r"[^\W\deEdD_]", line)] or sample
    if any("." in line for line in sample) or not any(re.search(r",[0-9]", line) for line in sample):
        return False
    if any(re.search(r'[;\t|"]|[0-9] +[-+−–0-9]', line) for line in sample):
        return True
    # 0,12 on its own is one value, unless what stands before the commas counts upward.
    firsts = [_value(line.partition(",")[0], False) for line in sample]
    counting = all(a is not None and b is not None and a < b for a, b in pairwise(firsts))
    return not counting and all(line.count(",") <= 1 for line in sample)


def _cells(line: str, decimal_comma: bool) -> list[str]:
    if separator := next((mark for mark in ";|" + "," * (not decimal_comma) if mark in line), None):
        cells = line.strip(separator).split(separator)
    elif '"' in line and "\t" not in line and decimal_comma:
        cells = [quoted or bare for quoted, bare in _QUOTED_OR_BARE.findall(line)]
    elif "\t" in line:
        spaced = line.split()
        cells = spaced if all(map(_starts_with_number, spaced)) else re.split(r"\s*\t\s*", line)
    else:
        cells = _RUN_TOGETHER.sub(" ", line).split()
    cells = [cell.strip().strip("\"'").strip() for cell in cells]
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return cells


def _value(cell: str, decimal_comma: bool) -> float | None:
    try:
        value = float(cell.replace(",", ".") if decimal_comma else cell)
    except ValueError:
        number = read_number(cell)
        if number is None or number.unit or ("," in cell and "." not in cell and not decimal_comma):
            return None
        return number.with_comma if decimal_comma else number.with_point
    return value if math.isfinite(value) and "_" not in cell else None


def _is_row(cells: list[str], values: list[float | None], width: int, *, started: bool) -> bool:
    """A row with a fault is still a row, so that it is reported and not passed over as words."""
    if None not in values or _NOT_FINITE.fullmatch(cells[0]):
        return True
    if cells[0].startswith(_COMMENT) and not is_gap(cells[0]):
        return False
    if started:
        return _starts_with_number(cells[0])
    words = [cell for cell, value in zip(cells, values, strict=True) if value is None]
    if len(words) < len(cells) == width and all(is_gap(word) or word[-1].isdigit() for word in words):
        return True
    at_time_zero = values[0] == 0 and len(cells) == width
    return at_time_zero or (values[0] is not None and 2 * len(words) < len(cells))


def _require_whole_last_value(cells: list[str], path: str) -> None:
    """A cut through the last exponent leaves the right count, and a value far too large."""
    *earlier, last = [re.search(r"[eEdD][-+][0-9]{2,}$", cell) is not None for cell in cells]
    if len(earlier) > 3 and all(earlier) and not last and cells[-1].strip("0.,-"):
        raise InputError(f"{path} is truncated: its last value, {cells[-1]}, has lost its exponent.")
