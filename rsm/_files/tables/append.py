"""Adding rows to a user's file, in its own form, and leaving the rest of it as it was."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from reliability.errors import InputError
from rsm._files.access import PathLike, read_bytes, write_whole
from rsm._files.tables.cells import Cell
from rsm._files.tables.columns import find_column, numeric_column
from rsm._files.tables.counters import with_run_numbers
from rsm._files.tables.delimited import split_lines
from rsm._files.tables.encoding import Decoded
from rsm._files.tables.grid import MAX_BYTES, SPACES
from rsm._files.tables.reader import Parsed, as_table, parse
from rsm._files.tables.writer import cell_text, cells_of, delimited_text
from rsm._files.tables.xlsx.adding import with_rows

if TYPE_CHECKING:
    import pandas as pd


def append_rows(path: PathLike, rows: pd.DataFrame, **options: str | None) -> None:
    """Add `rows` under the last run in the file, which is read with `read_table`'s options.

    Run numbers are continued, and other columns that `rows` lacks are left empty.
    """
    content = read_bytes(path, "table", MAX_BYTES)
    before = parse(content, str(path), **options)
    rows = as_table(rows)
    if rows.empty:
        return
    rows = as_table(rows.set_axis([find_column(before.table, name) for name in rows.columns], axis="columns"))
    rows = with_run_numbers(rows, before.table)
    cells = _placed(rows, before)
    if before.decoded is None:
        percent = {
            c.position for c, v in zip(before.body.columns, before.values, strict=True) if v.unit == "%"
        }
        last = before.grid.lines[before.body.indices[-1]]
        changed = with_rows(content, before.grid, last, cells, percent)
    else:
        changed = _text_with_rows(before, before.decoded, cells)
    _require_reads_back(before.table, rows, parse(changed, str(path), **options).table, path)
    if read_bytes(path, "table", MAX_BYTES) != content:
        raise InputError(f"{path} was saved by another program just now, so no rows were added. Try again.")
    write_whole(path, changed)


def _placed(rows: pd.DataFrame, parsed: Parsed) -> list[list[Cell]]:
    """The new rows, each cell in its column of the file."""
    positions = {column.name: column.position for column in parsed.body.columns}
    width = max(len(parsed.grid.rows[parsed.body.indices[-1]]), max(positions.values()) + 1)
    placed = []
    for row in cells_of(rows):
        by_position = {positions[name]: cell for name, cell in zip(rows.columns, row, strict=True)}
        placed.append([by_position.get(position) for position in range(width)])
    return placed


def _text_with_rows(parsed: Parsed, decoded: Decoded, cells: list[list[Cell]]) -> bytes:
    grid, last = parsed.grid, parsed.body.indices[-1]
    lines = list(split_lines(decoded.text.rstrip("\x1a")))
    newline = next((line[len(line.rstrip("\r\n")) :] for line in lines if line[-1] in "\r\n"), "\n")
    units = {c.position: v.unit for c, v in zip(parsed.body.columns, parsed.values, strict=True)}
    texts = [[_text(cell, parsed.decimal, units.get(i)) for i, cell in enumerate(row)] for row in cells]
    if grid.delimiter == SPACES:
        texts = [[text or "NaN" for text in row] for row in texts]
    added = delimited_text(texts, grid.delimiter or ",", newline)
    if grid.wrapped:
        added = "".join(
            '"' + line.rstrip("\r\n").replace('"', '""') + '"' + newline for line in split_lines(added)
        )
    end = grid.lines[last + 1] - 1 if last + 1 < len(grid.lines) else len(lines)
    head = "".join(lines[:end])
    text = head + ("" if head[-1] in "\r\n" else newline) + added + "".join(lines[end:])
    try:
        return decoded.mark + text.encode(decoded.codec, "surrogateescape")
    except UnicodeError:
        raise InputError(
            f"The new rows cannot be written in {decoded.codec}. Save {grid.path} as UTF-8."
        ) from None


def _text(cell: Cell, decimal: str, unit: str | None) -> str:
    text = cell_text(cell, decimal)
    if cell is None or isinstance(cell, str):
        return text
    # A further zero keeps 1,234 from looking like a thousand and more.
    if re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}", text):
        text += "0"
    return text + ("" if unit is None else unit if unit == "%" else f" {unit}")


def _require_reads_back(
    before: pd.DataFrame, rows: pd.DataFrame, after: pd.DataFrame, path: PathLike
) -> None:
    same = list(after.columns) == list(before.columns) and len(after) == len(before) + len(rows)
    for name in rows.select_dtypes("number").columns if same else ():
        written = numeric_column(after.iloc[len(before) :], name, allow_missing=True)
        same &= np.allclose(written, numeric_column(rows, name, allow_missing=True), 1e-14, 0, equal_nan=True)
    for name in before.select_dtypes("number").columns if same else ():
        kept = numeric_column(after.iloc[: len(before)], name, allow_missing=True)
        same &= np.array_equal(kept, before[name].to_numpy(dtype=float), equal_nan=True)
    if not same:
        raise InputError(
            f"Rows added to {path} would not read back as written, so it was left as it is. "
            "Save the table as plain CSV, with one row of names and nothing under the runs."
        )
