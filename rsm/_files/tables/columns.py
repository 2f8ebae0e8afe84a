"""Taking columns from any DataFrame, with errors that name the row and the column."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable
from decimal import Decimal
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from reliability.arrays import Array, Mask
from reliability.errors import InputError
from reliability.names import find_name, split_unit, suggestion, with_unit
from rsm._files.tables.cells import is_gap, read_number
from rsm._files.tables.counters import (
    counts_with_breaks,
    is_bookkeeping,
    is_counter_name,
    is_group_name,
    is_index,
    numbers_the_rows,
)
from rsm._files.tables.origin import column_codes, column_unit, describe_row, gap_words, table_name

if TYPE_CHECKING:
    import pandas as pd

# <0.5, (1.2), 1,5 and 12 mm: no numbers as they stand, but not labels or dates either.
_NEARLY_NUMBER = re.compile(r"[<>≤≥~≈(]? ?[-+−–]?\d+(?:[.,]\d+)?(?:\)|-|\*| ?%| [^\d\s]\S{0,7})?")


def find_column(table: pd.DataFrame, name: str) -> str:
    """The column that `name` means, whatever its letter case, and with or without its unit."""
    if not isinstance(name, str):
        raise InputError(f"A column's name must be text, not {name!r}.")
    columns = [str(column) for column in table.columns]
    if name in columns:
        return name
    labels = {with_unit(column, column_unit(table, column)): column for column in columns}
    found = find_name(name, labels)
    if found is None and name in (codes := column_codes(table)):
        return codes[name]
    if found is None:
        raise InputError(f"There is no column {name!r} in {table_name(table)}. {suggestion(name, columns)}")
    return labels[found]


def numeric_column(table: pd.DataFrame, column: str, *, allow_missing: bool = False) -> Array:
    """The column as finite floats, shape (n,). With `allow_missing`, an empty cell or #DIV/0! is NaN."""
    column = find_column(table, column)
    values, text = numbers_and_text(table, column)
    faulty = text | np.isinf(values) | (np.isnan(values) & (not allow_missing))
    if not faulty.any():
        return values
    position = int(faulty.argmax())
    if text[position] or np.isinf(values[position]):
        wanted = "number" if text[position] else "finite number"
        fault = f"holds {str(table[column].iloc[position])[:60]!r}, which is not a {wanted}"
    else:
        words = gap_words(table, column)
        fault = f"has no value (it is empty, or {' or '.join(words)})" if words else "is empty"
    more = f" {faulty.sum() - 1:,} more of its cells cannot be used either." if faulty.sum() > 1 else ""
    raise InputError(f"Column {column!r} in {describe_row(table, position)} {fault}.{more}")


def factor_columns(table: pd.DataFrame, exclude: Iterable[str] = ()) -> list[str]:
    """The columns of numbers that vary, other than `bookkeeping_columns` and `exclude`.

    A column with some text among its numbers is listed, so that using it names the faulty cell.
    """
    return _sort_columns(table, exclude)[0]


def bookkeeping_columns(table: pd.DataFrame, exclude: Iterable[str] = ()) -> list[str]:
    """The columns of numbers that vary, but only count, group or time the runs."""
    return _sort_columns(table, exclude)[1]


def bookkeeping_warnings(table: pd.DataFrame, factors: Iterable[str], others: Iterable[str]) -> list[str]:
    """What was left aside where `factors` are all but `others`, short of plain run numbers and blocks."""
    usual, aside = _sort_columns(table, others)
    plain = [c for c in aside if is_counter_name(c) and numbers_the_rows(numbers_and_text(table, c)[0])]
    listing = ", ".join(c for c in aside if not is_group_name(c) and c not in plain)
    if not listing or set(usual) != {find_column(table, name) for name in factors}:
        return []
    return [f"Taken to count or time the runs, and left out: {listing}. To use one, name the factors."]


def _sort_columns(table: pd.DataFrame, exclude: Iterable[str]) -> tuple[list[str], list[str]]:
    excluded, names = {find_column(table, name) for name in exclude}, list(map(str, table.columns))
    found: dict[str, Array] = {}
    aside = []
    for column in names:
        if column in excluded:
            continue
        values, text = numbers_and_text(table, column)
        known = values[~np.isnan(values)]
        nearly = sum(bool(_NEARLY_NUMBER.fullmatch(str(cell))) for cell in table[column][text])
        numeric = 2 * (len(known) + nearly) >= max(len(known) + int(text.sum()), 1)
        varies = nearly > 0 or (len(known) > 0 and known.min() < known.max())
        if numeric and varies and is_bookkeeping(column, values, names):
            aside.append(column)
        elif numeric and varies:
            found[column] = values
    # Under any name, a first column that counts numbers the runs, unless it is all there is to vary.
    counting = [c for c, values in found.items() if numbers_the_rows(values) or counts_with_breaks(values)]
    first = names[0] if found else ""
    numbered = first in counting and len(counting) < len(found) and len(table) > 4
    indexed = first in found and len(found) > 1 and is_index(first, found[first])
    if indexed or (numbered and not split_unit(first)[1]):
        del found[first]
        aside.append(first)
    return list(found), aside


def with_empty_columns(table: pd.DataFrame, names: Iterable[str], factors: Collection[str]) -> pd.DataFrame:
    """The table with a column to fill in for each of `names` that it lacks."""
    others, table = [str(column) for column in table.columns if column not in factors], table.copy()
    for name in names:
        if name in factors:
            raise InputError(f"{name} is both a variable and a response. Rename one.")
        if find_name(name, others) is None:
            table[name] = math.nan
    return table


def numbers_and_text(table: pd.DataFrame, column: str) -> tuple[Array, Mask]:
    """The values, NaN where there is none, and which cells hold something else."""
    series = table[column]
    if series.ndim > 1:
        raise InputError(f"The table has two columns called {column!r}.")
    if series.dtype.kind in "iuf":
        return series.to_numpy(dtype=float, na_value=np.nan, copy=True), np.zeros(len(series), dtype=bool)
    cells = [math.nan if gap else _number(cell) for cell, gap in zip(series, series.isna(), strict=True)]
    return np.array(cells, dtype=float), np.array([cell is None for cell in cells], dtype=bool)


def _number(cell: object) -> float | None:
    if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
        return float(cell)
    if not isinstance(cell, str):
        return None
    number = read_number(cell)
    if number is None:
        return math.nan if is_gap(cell) else None
    # One cell alone cannot settle what a comma means, or that all its column has its unit.
    return None if "," in cell or number.unit else number.with_point
