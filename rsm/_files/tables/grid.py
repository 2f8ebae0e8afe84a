"""A file's cells as text, before any of them is known to be a header or a number."""

from __future__ import annotations

from dataclasses import dataclass

from reliability.errors import InputError

MAX_BYTES = 250_000_000
MAX_ROWS = 2_000_000
MAX_COLUMNS = 5000
#: The delimiter of a file whose columns stand apart by runs of spaces.
SPACES = " "


@dataclass(frozen=True)
class Grid:
    path: str
    rows: list[list[str]]
    #: The line of the file, or the row of the sheet, on which each of `rows` begins; from 1.
    lines: list[int]
    #: None in a workbook, which has a `sheet` instead.
    delimiter: str | None = None
    sheet: str | None = None
    #: Each line stands in quotation marks, as when a spreadsheet held all of a CSV file in its first column.
    wrapped: bool = False

    def place(self, index: int) -> str:
        """Where `rows[index]` stands, for messages."""
        return describe_line(self.path, self.sheet, self.lines[index])


def describe_line(path: str, sheet: str | None, line: int) -> str:
    return f"line {line} of {path}" if sheet is None else f"row {line} of sheet {sheet!r} in {path}"


def require_within_limits(path: str, rows: int, columns: int) -> None:
    for count, limit, what in ((rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns")):
        if count > limit:
            raise InputError(f"The table {path} has more {what} than the limit of {limit:,}.")
