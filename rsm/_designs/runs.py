"""The factors and blocks of a design, from one of this package's or from any table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from doe.blocking import MAX_BLOCKS, Labels
from doe.limits import MAX_FACTORS
from reliability.arrays import Array
from reliability.errors import InputError
from reliability.names import find_name
from reliability.variables.joint import Variables
from rsm._designs.layout import BLOCK, PURPOSE
from rsm._designs.levels import positions_in, split_levels
from rsm._designs.placement import design_variables
from rsm._files.access import PathLike
from rsm._files.tables import as_table, describe_row, factor_columns, find_column, numeric_column
from rsm._terms.encoding import Encoding

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class DesignRuns:
    table: pd.DataFrame
    factors: tuple[str, ...]
    points: Array  # (n, k)
    blocks: Labels | None  # (n,), from 0
    block_names: tuple[str, ...]
    variables: Variables | None
    #: Of a design made here with categorical factors, whose points hold the levels' positions, or a mixture.
    encoding: Encoding


def design_runs(
    design: pd.DataFrame | PathLike,
    variables: Mapping[str, Any] | None,
    factors: Sequence[str] | None = None,
    block: str | None = None,
) -> DesignRuns:
    table = as_table(design)
    purpose = table.attrs.get(PURPOSE, {})
    variables, levels = split_levels({} if variables is None else variables, None)
    levels = {name: tuple(labels) for name, labels in purpose.get("categorical", levels).items()}
    known = design_variables(variables)[0] if variables else None
    if table.empty:
        raise InputError("The design has no runs.")
    if factors is None:
        made = purpose.get("factors")
        if known is not None:
            factors = (*known.names, *levels)
        elif made and set(made) <= set(table.columns):
            factors = made
        else:
            factors = factor_columns(table, [block] if block else [])
    if isinstance(factors, str) or not 0 < len(factors) <= MAX_FACTORS:
        raise InputError(f"factors must be a list of 1 to {MAX_FACTORS} columns of numbers.")
    columns = [find_column(table, name) for name in factors]
    if len(set(columns)) < len(columns):
        raise InputError(f"The factors name the column {max(columns, key=columns.count)} twice.")
    levels = {name: levels[column] for name, column in zip(factors, columns, strict=True) if column in levels}
    points = np.column_stack(
        [positions_in(table, n, levels[n]) if n in levels else numeric_column(table, n) for n in factors]
    )
    mixture = tuple(factors) if purpose.get("mixture") == columns else ()
    block = block or find_name(BLOCK, [name for name in table.columns if name not in columns])
    labels, names = (None, ()) if block is None else _blocks(table, find_column(table, block))
    return DesignRuns(
        table, tuple(factors), points, labels, names, known, Encoding(tuple(factors), levels, mixture)
    )


def _blocks(table: pd.DataFrame, column: str) -> tuple[Labels, tuple[str, ...]]:
    labels, names = table[column].factorize()
    if labels.min() < 0:
        raise InputError(
            f"The block column {column} is empty in {describe_row(table, int(labels.argmin()))}."
        )
    if len(names) > MAX_BLOCKS:
        raise InputError(f"{column} has {len(names):,} blocks, past the limit of {MAX_BLOCKS}.")
    return labels, tuple(map(str, names))
