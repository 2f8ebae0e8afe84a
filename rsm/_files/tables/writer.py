"""Writing a table so that it reads back the same, here and in a spreadsheet."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reliability.errors import InputError
from rsm._files.access import PathLike, write_whole
from rsm._files.tables.cells import CONTROL_CHARACTERS, FORMULA_STARTS, Cell
from rsm._files.tables.reader import as_table

if TYPE_CHECKING:
    import pandas as pd


_WORKBOOK_ROWS = 1_048_575


def write_table(table: pd.DataFrame | Mapping[str, Any], path: PathLike, *, overwrite: bool = False) -> None:
    """Write a table, whole or not at all: .xlsx, .tsv with tabs, or else CSV.

    Numbers keep every digit, NaN becomes an empty cell, and text never becomes a spreadsheet's formula.
    The index is not written.

    Parameters
    ----------
    table : DataFrame or dict
        Columns by name.
    path : str or path
        Its suffix chooses the format.
    overwrite : bool
        Otherwise an existing file is an error.

    Examples
    --------
    >>> import rsm
    >>> rsm.write_table({"load": [1.5, 2.0], "roof": [20.25, 27.0]}, "runs.xlsx")
    >>> rsm.read_table("runs.xlsx")["roof"].tolist()
    [20.25, 27.0]
    """
    table = as_table(table)
    suffix = Path(path).suffix.lower()
    if suffix in (".xls", ".xlsm", ".xlsb", ".ods"):
        raise InputError(f"Cannot write {path}: the name must end in .xlsx, .csv or .tsv.")
    if suffix == ".xlsx" and len(table) > _WORKBOOK_ROWS:
        raise InputError(f"Cannot write {path}: a sheet holds {_WORKBOOK_ROWS:,} rows at most. Write CSV.")
    rows: list[Sequence[Cell]] = [list(table.columns), *cells_of(table)]
    if suffix == ".xlsx":
        content = _workbook(rows)
    else:
        text = delimited_text(
            ([cell_text(cell) for cell in row] for row in rows), "\t" if suffix == ".tsv" else ","
        )
        # Without the mark, Excel reads UTF-8 in the local code page.
        content = text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace")
    write_whole(path, content, overwrite=overwrite)


def cells_of(table: pd.DataFrame) -> list[tuple[Cell, ...]]:
    """The rows in plain types, with None for a gap."""
    columns = [
        [None if gap else _plain(cell) for cell, gap in zip(column.tolist(), column.isna(), strict=True)]
        for _, column in table.items()
    ]
    return list(zip(*columns, strict=True))


def cell_text(cell: Cell, decimal: str = ".") -> str:
    if isinstance(cell, str):
        return "'" + cell if cell.lstrip("' ").startswith(FORMULA_STARTS) else cell
    return "" if cell is None else repr(cell).removesuffix(".0").replace(".", decimal)


def delimited_text(rows: Iterable[Sequence[str]], delimiter: str, newline: str = "\n") -> str:
    lines = []
    # The writer quotes only the line ends that it uses itself, so it is given both.
    line = io.StringIO()
    writer = csv.writer(line, delimiter=delimiter, lineterminator="\r\n")
    for row in rows:
        line.seek(0)
        line.truncate()
        writer.writerow(row)
        lines.append(line.getvalue()[:-2] + newline)
    return "".join(lines)


def _plain(cell: object) -> Cell:
    if type(cell) is float:
        return cell
    if isinstance(cell, bool) or not isinstance(cell, Real):
        return str(cell)
    return int(cell) if isinstance(cell, Integral) else float(cell)


def _workbook(rows: Iterable[Sequence[Cell]]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("runs")

    def stored(value: Cell) -> Any:
        if value is None:
            return None
        # Left to itself, openpyxl takes "=..." for a formula and rounds numbers to 16 digits.
        cell = WriteOnlyCell(sheet, CONTROL_CHARACTERS.sub(" ", str(value)))
        cell.data_type = "s" if isinstance(value, str) or math.isinf(value) else "n"
        return cell

    for row in rows:
        sheet.append([stored(value) for value in row])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
