"""The cells of an .xlsx workbook."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from decimal import Decimal
from typing import Any

from reliability.errors import InputError
from reliability.names import suggestion
from rsm._files.tables.cells import Stored, is_number
from rsm._files.tables.grid import MAX_BYTES, Grid, require_within_limits
from rsm._files.tables.xlsx.parts import sheet_part

_MAX_CELLS = 25_000_000
# One function of a range in the cell's own column, such as AVERAGE(B2:B28) in B30.
_AGGREGATE = re.compile(
    rb'\br="([A-Z]+)(\d+)"[^>]*><(?:\w+:)?f\b[^>]*>(?:[\w.]+\()+(?:\d+,)?\$?\1\$?\d+:\$?\1\$?(\d+)(?:,[\d.]+|\))+<'
)


def is_workbook(content: bytes, path: str) -> bool:
    """By content, since files are often saved under the wrong ending."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path} is an old .xls workbook, or is protected by a password. "
            "Save it as plain .xlsx or as CSV."
        )
    return content.startswith(b"PK\x03\x04")


def workbook_grid(content: bytes, path: str, sheet: str | None) -> Grid:
    """The named sheet, or else the one that holds numbers."""
    with _opened(content, path, values=True) as book:
        if sheet is None:
            visible = [page for page in book.worksheets if page.sheet_state == "visible"]
            tables = visible if len(visible) == 1 else [page for page in visible if _holds_table(page)]
            if len(tables) > 1:
                raise InputError(
                    f"{path} has tables on several sheets: {', '.join(repr(t.title) for t in tables)}. "
                    "Choose one with the sheet option (--sheet NAME)."
                )
            page = (tables or book.worksheets)[0]
        else:
            pages = {page.title.strip().casefold(): page for page in book.worksheets}
            page = pages.get(sheet.strip().casefold())
            if page is None:
                raise InputError(f"{path} has no sheet {sheet!r}. {suggestion(sheet, book.sheetnames)}")
        rows, blanks = _cells(page, path)
        grid = Grid(path, rows, list(range(1, len(rows) + 1)), sheet=page.title)
        grid = replace(grid, aggregates=_aggregates(content, grid))
    if blanks:
        _require_saved_values(grid, blanks, content)
    return grid


@contextmanager
def _opened(content: bytes, path: str, *, values: bool) -> Iterator[Any]:
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > 2 * MAX_BYTES:
                raise InputError(f"{path} unpacks to more than the limit of {2 * MAX_BYTES / 1e6:g} MB.")
        with warnings.catch_warnings():
            # About styles and extensions, which hold no values.
            warnings.simplefilter("ignore")
            with closing(load_workbook(io.BytesIO(content), read_only=True, data_only=values)) as book:
                for page in book.worksheets:
                    # Some programs state a size that is too small, and rows would be lost.
                    page.reset_dimensions()  # type: ignore[attr-defined,unused-ignore]
                yield book
    except InputError:
        raise
    except Exception as error:  # A damaged archive can fail in any of several libraries.
        raise InputError(
            f"Cannot read {path} as an .xlsx workbook ({error}). Save it again as .xlsx or as CSV."
        ) from None


def _aggregates(content: bytes, grid: Grid) -> frozenset[int]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        try:
            xml = archive.read(sheet_part(archive, grid))
        except InputError:
            return frozenset()
    return frozenset(int(row) - 1 for _, row, end in _AGGREGATE.findall(xml) if int(end) < int(row))


def _holds_table(page: Any) -> bool:
    """Notes and settings beside a table have one number a row at most."""
    rows = page.iter_rows(max_row=200)
    return sum(sum(is_number(_text(cell)) for cell in row if cell.value is not None) > 1 for row in rows) > 1


def _cells(page: Any, path: str) -> tuple[list[list[str]], set[tuple[int, int]]]:
    """Rows of equal length, and the (row, column) of each cell that is in the file but has no value."""
    rows: list[list[str]] = []
    blanks, width = set(), 0
    for index, cells in enumerate(page.iter_rows()):
        row = [_text(cell) for cell in cells]
        if "" in row:
            blanks |= {
                (index, i)
                for i, c in enumerate(cells)
                if c.value is None and hasattr(c, "row") and c.data_type == "n"
            }
        while row and not row[-1]:
            row.pop()
        rows.append(row)
        width = max(width, len(row))
        require_within_limits(path, index, width)
        if row and width * index > _MAX_CELLS:
            raise InputError(f"The table {path} has more cells than the limit of {_MAX_CELLS:,}.")
    return [row + [""] * (width - len(row)) if row else row for row in rows], blanks


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    # As the sheet shows it, and as its CSV would have it. A quoted % is only a label.
    if "%" in cell.number_format and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return Stored(f"{Decimal(repr(value)).scaleb(2)}%")
    return Stored(repr(value))


def _require_saved_values(grid: Grid, blanks: set[tuple[int, int]], content: bytes) -> None:
    """A script can write formulas but not their results, and those cells must not pass for empty ones."""
    with _opened(content, grid.path, values=False) as book:
        for index, cells in enumerate(book[grid.sheet].iter_rows(values_only=True)):
            for column, formula in enumerate(cells):
                if formula is not None and (index, column) in blanks:
                    from openpyxl.utils import get_column_letter

                    raise InputError(
                        f"Column {get_column_letter(column + 1)} in {grid.place(index)} holds a formula "
                        "whose value was never saved. Open the workbook in a spreadsheet program and save it."
                    )
