"""What a DataFrame remembers of its file, so that messages can name the line."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from reliability.names import split_unit
from rsm._files.tables.grid import Grid, describe_line

if TYPE_CHECKING:
    import pandas as pd

# Plain JSON types, and small: pandas copies `attrs` at every step, and writes them into Parquet files.
_KEY = "rsm.origin"


def remember(
    table: pd.DataFrame,
    grid: Grid,
    indices: Sequence[int],
    units: dict[str, str],
    gaps: dict[str, list[str]],
    decimals: dict[str, str],
    legend: dict[str, str],
    warnings: list[str],
) -> None:
    offsets = np.asarray(grid.lines)[np.asarray(indices)] - np.arange(len(indices))
    steps = np.flatnonzero(np.diff(offsets, prepend=-1))
    table.attrs[_KEY] = {
        "path": grid.path,
        "sheet": grid.sheet,
        # From each of these rows on, line = row + offset.
        "steps": " ".join(f"{row} {offsets[row]}" for row in steps),
        "checksums": {
            str(name): _checksum(table[name]) for name in table.select_dtypes("number").columns[:3]
        },
        "rows": len(table),
        "units": units,
        "gaps": gaps,
        "decimals": decimals,
        "legend": legend,
        "warnings": warnings,
    }


def describe_row(table: pd.DataFrame, position: int) -> str:
    """`"row 5 (line 6 of runs.csv)"` for position 4, or `"row 5"` where the table is not from a file."""
    origin, label = _origin(table), table.index[position]
    if origin and isinstance(label, Integral) and 0 <= int(label) < origin["rows"] and _keeps_labels(table):
        rows, offsets = np.array(origin["steps"].split(), dtype=int).reshape(-1, 2).T
        line = int(label) + int(offsets[np.searchsorted(rows, int(label), side="right") - 1])
        return f"row {int(label) + 1} ({describe_line(origin['path'], origin['sheet'], line)})"
    return f"row {position + 1}" + ("" if label == position else f" (index {label})")


def is_from_file(table: pd.DataFrame) -> bool:
    return bool(_origin(table))


def table_name(table: pd.DataFrame) -> str:
    return str(_origin(table).get("path", "the table"))


def column_unit(table: pd.DataFrame, column: str) -> str | None:
    """The unit in the column's name, under it, or in its cells."""
    unit: str | None = split_unit(str(column))[1] or _origin(table).get("units", {}).get(column)
    return unit


def column_decimal(table: pd.DataFrame, column: str) -> str | None:
    """The decimal mark of a column that has text among its numbers, where the file settles it."""
    mark: str | None = _origin(table).get("decimals", {}).get(column)
    return mark


def column_codes(table: pd.DataFrame) -> dict[str, str]:
    """The column that each code in the file's header, such as P4, stands for."""
    return {code: name for code, name in _origin(table).get("legend", {}).items() if name in table}


def gap_words(table: pd.DataFrame, column: str) -> list[str]:
    """What the file had, other than nothing, where the column has no value."""
    return list(_origin(table).get("gaps", {}).get(column, ()))


def table_warnings(table: pd.DataFrame) -> list[str]:
    """What the reader left out or had to assume."""
    return list(_origin(table).get("warnings", ()))


def _origin(table: pd.DataFrame) -> dict[str, Any]:
    origin: dict[str, Any] = table.attrs.get(_KEY, {})
    return origin


def _keeps_labels(table: pd.DataFrame) -> bool:
    """Choosing and sorting rows keeps their labels; numbering them afresh loses the way back to the file."""
    if table.index.name is not None:
        return False
    if not np.array_equal(table.index, np.arange(len(table))):
        return table.index.is_unique
    checksums = _origin(table)["checksums"]
    return any(name in table and _checksum(table[name]) == value for name, value in checksums.items())


def _checksum(column: pd.Series[Any]) -> int:
    values = np.ascontiguousarray(column)
    return -1 if values.dtype == object else zlib.crc32(values.tobytes())
