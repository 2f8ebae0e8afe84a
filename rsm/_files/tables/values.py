"""From columns of cells to numbers. The whole file settles what a comma or a point means."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reliability.errors import InputError
from rsm._files.tables.body import Body, Column
from rsm._files.tables.cells import Number, Stored, as_text, is_gap, read_number, trimmed
from rsm._files.tables.grid import Grid

# Whatever has a digit beside a point or a comma, short of the form 1,234 that could be read both ways.
_MARKED = re.compile(r"^(?![-+ ]*[1-9][0-9]{0,2}[.,][0-9]{3} *$).*[.,][0-9].*$", re.M)
_SPELLINGS = ((",", "."), ("−", "-"), ("–", "-"), ("D+", "e+"), ("D-", "e-"))


@dataclass(frozen=True)
class Values:
    """One column as floats; or as objects, where some cells are text. A gap is NaN."""

    array: NDArray[Any]
    #: The unit or percent sign written in its cells.
    unit: str | None = None
    #: What its gaps say, such as #DIV/0!.
    gaps: tuple[str, ...] = ()
    #: The decimal mark, where some cells are text, such as >1,500, and may yet be read.
    decimal: str | None = None


class NumberReader:
    """Reads the columns of one table. `decimal` is the mark that the user states, if any."""

    def __init__(self, grid: Grid, body: Body, decimal: str | None) -> None:
        self._grid, self._body, self._stated = grid, body, decimal
        self._marks = {
            column.name: set[str]().union(*map(_marks_shown, self._typed_text(column)))
            for column in body.columns
        }
        self._all_marks: set[str] = set().union(*self._marks.values())
        self.warnings: list[str] = []

    @property
    def decimal(self) -> str:
        """The mark to write further rows with."""
        if self._stated or len(self._all_marks) == 1:
            return self._stated or next(iter(self._all_marks))
        return "," if self._grid.delimiter == ";" and not self._all_marks else "."

    def read(self, column: Column) -> Values:
        # Long whole numbers are labels, whose last digits a float would lose.
        if len(column.pieces[0][0]) > 15 and all(
            cell.isdigit() and cell[0] != "0" for cell in column.cells()
        ):
            return Values(np.array(list(column.cells()), dtype=object))
        mark = self._mark_of(column)
        # float() takes 1_000 too.
        plain = not self._has_any(column, "_.,".replace(mark or "?", ""))
        return (plain and _read_plain(column)) or self._read_each(column, mark)

    def _typed_text(self, column: Column) -> Iterator[str]:
        for cells in column.pieces:
            yield "\n".join(
                cells if self._grid.sheet is None else [c for c in cells if type(c) is not Stored]
            )

    def _has_any(self, column: Column, signs: str) -> bool:
        return any(sign in text for text in self._typed_text(column) for sign in signs)

    def _mark_of(self, column: Column) -> str | None:
        """The decimal mark of cells that could have either: as its column shows, or else the file."""
        marks = self._marks[column.name] or self._all_marks
        if self._stated or len(marks) == 1:
            return self._stated or next(iter(marks))
        # Semicolons are the sign of a place where 1.234 may be a thousand and more.
        if not marks and self._grid.delimiter != ";" and not self._has_any(column, ","):
            return "."
        return None

    def _read_each(self, column: Column, mark: str | None) -> Values:
        # Labels repeat. A stored number equals the same text typed, but is read another way.
        read, empty, label = lru_cache(typed=True)(read_number), lru_cache(is_gap), lru_cache(as_text)
        numbers = [read(cell) for cell in column.cells()]
        gaps = [number is None and empty(cell) for number, cell in zip(numbers, column.cells(), strict=True)]
        units = {number.unit for number in numbers if number is not None}
        # A unit in some cells only, or several units, may mean several scales. Such cells stay text.
        accepted = units if len(units) == 1 and column.unit in (None, *units) else {"", "%"}
        if len(units) == 1 and 2 * (numbers.count(None) - sum(gaps)) > len(numbers) - sum(gaps):
            accepted = {""}
        if {"", "%"} <= units:
            self._require_one_scale(column, numbers)
        cells: list[float | str] = []
        for row, (cell, number, gap) in enumerate(zip(column.cells(), numbers, gaps, strict=True)):
            value = (
                self._value(column, row, cell, number, mark) if number and number.unit in accepted else None
            )
            cells.append(math.nan if gap else label(cell) if value is None else value)
        if not any(isinstance(cell, str) for cell in cells):
            return Values(
                np.array(cells), max(units, default="") or None, _gap_words(compress(column.cells(), gaps))
            )
        if 2 * sum(isinstance(cell, str) for cell in cells) <= len(cells) - sum(gaps):
            unit = max(units & accepted, default="") or None
            return Values(
                np.array(cells, dtype=object), unit, _gap_words(compress(column.cells(), gaps)), mark
            )
        # Among words, "none" is a word.
        words = zip(cells, column.cells(), gaps, strict=True)
        cells = [as_text(cell) or math.nan if gap else value for value, cell, gap in words]
        return Values(np.array(cells, dtype=object), decimal=mark)

    def _value(self, column: Column, row: int, cell: str, number: Number, mark: str | None) -> float | None:
        point, comma, _ = number
        if point == comma:
            return point
        if point is None or comma is None:
            if self._stated:
                return point if self._stated == "." else comma
            return comma if point is None else point
        cell = trimmed(cell)
        if mark is None:
            small, large = sorted((point, comma), key=abs)
            raise InputError(
                f"{self._describe(column, row)} holds {cell!r}, which could be {small:g} or {large:g}, and "
                "the file does not settle which. State the decimal mark with the decimal option "
                '(--decimal "." or --decimal ",").'
            )
        value = point if mark == "." else comma
        if mark not in cell and not self._stated and not self.warnings:
            self._warn_of_thousands(column, row, value)
        return value

    def _warn_of_thousands(self, column: Column, row: int, value: float) -> None:
        self.warnings.append(
            f"{self._describe(column, row)} holds {_cell(column, row)!r}. That and its like were "
            f"read as thousands ({value:g}), since other cells use the other decimal mark. "
            "The decimal option settles it."
        )

    def _require_one_scale(self, column: Column, numbers: list[Number | None]) -> None:
        """Beside 79.8%, 81.2 has only lost its sign; 0.812 may be a fraction."""
        sizes = [(row, n.unit, abs(n.with_point or n.with_comma or 0)) for row, n in enumerate(numbers) if n]
        typical = np.median([size for _, unit, size in sizes if unit == "%"])
        for row, unit, size in sizes:
            if not unit and 0 < size <= 1 and size < typical / 10:
                raise InputError(
                    f"{self._describe(column, row)} holds {_cell(column, row)!r} among percentages, "
                    "and could be a fraction. Write all of the column one way."
                )

    def _describe(self, column: Column, row: int) -> str:
        return f"Column {column.name!r} in row {row + 1} ({self._grid.place(self._body.indices[row])})"


def _cell(column: Column, row: int) -> str:
    return trimmed(next(islice(column.cells(), row, None)))


def _read_plain(column: Column) -> Values | None:
    """The quick way through a column with one decimal mark, no thousands and no text but gaps."""
    parts, percent = [], 0
    gaps: Counter[str] = Counter()
    for cells in column.pieces:
        text = "\0".join(cells)
        percent += text.count("%")
        plain = text.removesuffix("%").replace("%\0", "\0")
        for written, usual in _SPELLINGS:
            plain = plain.replace(written, usual)
        numbers = cells if plain == text else plain.split("\0")
        try:
            parts.append(np.array(list(map(float, numbers))))
        except ValueError:
            parts.append(np.full(len(cells), math.nan))
            for row, number in enumerate(numbers):
                try:
                    parts[-1][row] = float(number)
                except ValueError:
                    if cells[row] and not is_gap(cells[row]):
                        return None
                    gaps[cells[row]] += 1
    values = np.concatenate(parts)
    if percent not in (0, len(values) - gaps.total()):
        return None
    return Values(values, "%" if percent else None, _gap_words(gaps))


def _gap_words(gaps: Iterable[str]) -> tuple[str, ...]:
    return tuple(filter(None, dict.fromkeys(map(trimmed, gaps))))[:5]


def _marks_shown(text: str) -> set[str]:
    """The decimal marks that some cell of a column, one cell a line, can only have."""
    marks: set[str] = set()
    present = sum(mark in text for mark in ".,")
    for match in _MARKED.finditer(text) if present else ():
        number = read_number(match[0])
        if number is not None and (number.with_point is None or number.with_comma is None):
            marks.add("," if number.with_point is None else ".")
            if len(marks) == present:
                break
    return marks
