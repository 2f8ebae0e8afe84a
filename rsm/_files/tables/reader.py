"""The one reader of tables."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from reliability.errors import InputError
from rsm._files.access import PathLike, read_bytes
from rsm._files.tables.body import Body, find_body, left_out
from rsm._files.tables.counters import is_counter
from rsm._files.tables.delimited import text_grid
from rsm._files.tables.encoding import Decoded, decode
from rsm._files.tables.grid import MAX_BYTES, Grid
from rsm._files.tables.header import find_header, is_blank
from rsm._files.tables.origin import remember, table_warnings
from rsm._files.tables.summaries import find_summaries
from rsm._files.tables.values import NumberReader, Values
from rsm._files.tables.xlsx.reading import is_workbook, workbook_grid

if TYPE_CHECKING:
    import pandas as pd

# The same bytes in nearly every Windows code page.
_COMMON_SIGNS = set("°µ±·–—‘’“”…\xa0")
# A copy joins the columns into one block, which pandas works faster on, but takes the memory twice.
_CELLS_WORTH_COPYING = 1_000_000


@dataclass(frozen=True)
class Parsed:
    """A table, with all that it takes to add rows to its file in the same form."""

    table: pd.DataFrame
    grid: Grid
    body: Body
    values: list[Values]
    decimal: str
    #: None for a workbook.
    decoded: Decoded | None


def read_table(
    path: PathLike, *, encoding: str | None = None, decimal: str | None = None, sheet: str | None = None
) -> pd.DataFrame:
    """Read a table of runs from CSV, TSV, space-separated text or .xlsx, as a spreadsheet saved it.

    Whatever is left out or assumed raises a warning. The options settle what a file may leave open.

    Parameters
    ----------
    path : str or path
        The file.
    encoding : str, optional
        Such as "cp1251".
    decimal : {".", ","}, optional
        The decimal mark.
    sheet : str, optional
        The name of a workbook's sheet.

    Returns
    -------
    pandas.DataFrame
        Numbers become floats, and empty cells and errors such as #DIV/0! become NaN.

    Examples
    --------
    >>> import rsm
    >>> from pathlib import Path
    >>> _ = Path("runs.csv").write_text("load;roof\\n1,5;20,25")
    >>> rsm.read_table("runs.csv", decimal=",")["roof"].tolist()
    [20.25]
    """
    table = _read(path, encoding=encoding, decimal=decimal, sheet=sheet)
    for warning in table_warnings(table):
        warnings.warn(warning, stacklevel=2)
    return table


def as_table(source: pd.DataFrame | PathLike | Mapping[str, Any], **options: str | None) -> pd.DataFrame:
    """A DataFrame with distinct text names. A file is read with `read_table`'s options, but raises no
    warnings: the caller passes `table_warnings` on."""
    import pandas as pd

    if isinstance(source, str | os.PathLike):
        return _read(source, **options)
    if isinstance(source, Mapping):
        try:
            source = pd.DataFrame({name: np.atleast_1d(column) for name, column in source.items()})
        except (TypeError, ValueError):
            raise InputError("A table given as a dict needs columns of one length.") from None
    if not isinstance(source, pd.DataFrame):
        raise InputError(
            f"A table must be a DataFrame, a file's path or a dict, not {type(source).__name__}."
        )
    if not all(isinstance(name, str) for name in source.columns):
        source = source.set_axis([str(name) for name in source.columns], axis="columns")
    if source.columns.has_duplicates:
        raise InputError(
            f"The table has two columns called {source.columns[source.columns.duplicated()][0]!r}."
        )
    return source


def _read(
    path: PathLike, *, encoding: str | None = None, decimal: str | None = None, sheet: str | None = None
) -> pd.DataFrame:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A table is read from a file's path, not from {type(path).__name__}.")
    if os.fspath(path).lower().endswith(".toml"):
        raise InputError(f"{path} is a study file. Give the table of runs itself, or use `rsm run`.")
    grid, decoded = read_grid(read_bytes(path, "table", MAX_BYTES), str(path), encoding, sheet)
    # Only adding rows needs the text.
    decoded = decoded and replace(decoded, text="")
    return parse_grid(grid, decoded, decimal).table


def parse(
    content: bytes,
    path: str,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Parsed:
    return parse_grid(*read_grid(content, path, encoding, sheet), decimal)


def parse_grid(grid: Grid, decoded: Decoded | None, decimal: str | None) -> Parsed:
    if decimal not in (None, ".", ","):
        raise InputError(f'decimal must be "." or ",", not {decimal!r}.')
    header = find_header(grid)
    summed = {index for index in grid.aggregates if index >= header.body}
    body = find_body(grid, header, summed)
    table, values, reader = _numbers(grid, body, decimal)
    rows = body.indices
    summaries = find_summaries(table, lambda position: is_blank(grid.rows[rows[position] - 1]))
    if summaries.sure:
        # Their labels and digits must not colour how the runs are read.
        summed |= {rows[position] for position in summaries.sure}
        body = find_body(grid, header, summed)
        table, values, reader = _numbers(grid, body, decimal)

    pairs = list(zip(body.columns, values, strict=True))
    units = {column.name: unit for column, read in pairs if (unit := column.unit or read.unit)}
    gaps = {column.name: list(read.gaps) for column, read in pairs if read.gaps}
    decimals = {column.name: read.decimal for column, read in pairs if read.decimal}
    notes = [*header.warnings, *body.warnings, *reader.warnings]
    notes += left_out(grid, sorted(summed), "a summary of the runs")
    notes += summaries.warnings(lambda position: grid.place(rows[position]))
    if decoded and decoded.guessed:
        doubtful = [n for n in table.columns if any(not c.isascii() and c not in _COMMON_SIGNS for c in n)]
        notes += [
            f"{grid.path} does not say how its text is encoded, and was read as {decoded.codec}. If the name "
            f"{name!r} looks wrong, set the encoding option (--encoding)."
            for name in doubtful[:1]
        ]
    remember(table, grid, body.indices, units, gaps, decimals, header.legend, notes)
    return Parsed(table, grid, body, values, reader.decimal, decoded)


def _numbers(grid: Grid, body: Body, decimal: str | None) -> tuple[pd.DataFrame, list[Values], NumberReader]:
    import pandas as pd

    reader = NumberReader(grid, body, decimal)
    values = [reader.read(column) for column in body.columns]
    arrays = {c.name: _typed(c.name, read.array) for c, read in zip(body.columns, values, strict=True)}
    return pd.DataFrame(arrays, copy=len(arrays) * len(body.indices) < _CELLS_WORTH_COPYING), values, reader


def read_grid(
    content: bytes, path: str, encoding: str | None = None, sheet: str | None = None
) -> tuple[Grid, Decoded | None]:
    for option, name in (("encoding", encoding), ("sheet", sheet)):
        if not isinstance(name, str | None):
            raise InputError(f"{option} must be a name, not {name!r}.")
    if is_workbook(content, path):
        if encoding is not None:
            raise InputError(f"{path} is a workbook, to which the encoding option does not apply.")
        return workbook_grid(content, path, sheet), None
    if sheet is not None:
        raise InputError(f"{path} is a text file, and has no sheet {sheet!r}.")
    decoded = decode(content, path, encoding)
    if not decoded.text or decoded.text.isspace():
        raise InputError(f"The table {path} is empty.")
    return text_grid(decoded.readable, path), decoded


def _typed(name: str, values: Any) -> Any:
    """Run numbers and blocks as integers."""
    whole = values.dtype == float and is_counter(name, values) and np.all(np.abs(values) < 2**53)
    return values.astype(np.int64) if whole else values
