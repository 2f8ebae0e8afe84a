"""A file's cells as text, before any of them is known to be a header or a number."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from reliability.errors import InputError

MAX_BYTES = 250_000_000
MAX_ROWS = 2_000_000
MAX_COLUMNS = 5000
#: The delimiter of a file whose columns stand apart by runs of spaces.
SPACES = " "


class Packed(Sequence[list[str]]):
    """Lists of cells in about the space of their text. As Python strings they take ten times as much."""

    def __init__(self, items: Iterable[Sequence[str]] = ()) -> None:
        self._data, self._ends = bytearray(), array("I", [0])
        for cells in items:
            self.append(cells)

    def append(self, cells: Sequence[str]) -> None:
        # A text with a NUL in it is refused before it gets here.
        if cells:
            self._data += ("\0".join(cells) + "\0").encode()
        self._ends.append(len(self._data))

    def __len__(self) -> int:
        return len(self._ends) - 1

    def __getitem__(self, index: Any) -> Any:
        index += len(self) if index < 0 else 0
        return self._data[self._ends[index] : self._ends[index + 1]].decode().split("\0")[:-1]

    def __iter__(self) -> Iterator[list[str]]:
        return map(self.__getitem__, range(len(self)))


@dataclass(frozen=True)
class Grid:
    path: str
    rows: Sequence[list[str]]
    #: The line of the file, or the row of the sheet, on which each of `rows` begins; from 1.
    lines: Sequence[int]
    #: None in a workbook, which has a `sheet` instead.
    delimiter: str | None = None
    sheet: str | None = None
    #: Each line stands in quotation marks, as when a spreadsheet held all of a CSV file in its first column.
    wrapped: bool = False
    #: The rows begin with a whole number in quotation marks, which is how R writes their names.
    quoted_numbers: bool = False
    #: The rows of a sheet that have a formula such as AVERAGE over the cells above it; from 0.
    aggregates: frozenset[int] = frozenset()

    def place(self, index: int) -> str:
        """Where `rows[index]` stands, for messages."""
        return describe_line(self.path, self.sheet, self.lines[index])


def describe_line(path: str, sheet: str | None, line: int) -> str:
    return f"line {line} of {path}" if sheet is None else f"row {line} of sheet {sheet!r} in {path}"


def require_within_limits(path: str, rows: int, columns: int) -> None:
    for count, limit, what in ((rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns")):
        if count > limit:
            raise InputError(f"The table {path} has more {what} than the limit of {limit:,}.")
