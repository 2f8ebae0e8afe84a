"""The runs that a surface rests on, taken from a table."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from reliability.arrays import Array, Mask
from reliability.errors import InputError
from rsm._files.tables import (
    bookkeeping_warnings,
    column_unit,
    describe_row,
    exact_responses,
    factor_columns,
    find_column,
    numeric_column,
    spurious_rows,
    table_warnings,
)
from rsm._files.tables.columns import numbers_and_text
from rsm._terms.encoding import level_label

if TYPE_CHECKING:
    from pandas import DataFrame

MAX_FACTORS = 200
MAX_BLOCKS = 1000
_LARGEST_VALUE = 1e100


@dataclass(frozen=True, eq=False)
class Blocks:
    column: str
    labels: tuple[str, ...]
    index: NDArray[np.intp]  # (n,), into `labels`


@dataclass(frozen=True, eq=False)
class Runs:
    """Names are as the user asked for them, and values are in the table's units."""

    factors: tuple[str, ...]
    response: str
    points: Array  # (n, k)
    observed: Array  # (n,)
    #: The stated unit of each factor and of the response, where there is one.
    units: dict[str, str]
    #: Each run's place among the table's rows, from 1; shape (n,).
    rows: NDArray[np.intp]
    weights: Array | None = None
    weights_column: str | None = None
    blocks: Blocks | None = None
    #: 1 where the response is only known to be above `observed`, -1 below, and else 0; shape (n,).
    sides: Array | None = None
    #: The labels of each categorical factor, whose column of `points` holds positions among them.
    levels: dict[str, tuple[str, ...]] = field(default_factory=dict)

    @property
    def measured(self) -> Mask:
        return np.ones(len(self.observed), dtype=bool) if self.sides is None else self.sides == 0

    def named(self, point: Array) -> dict[str, Any]:
        """One point by factor, with labels for levels."""
        pairs = zip(self.factors, point.tolist(), strict=True)
        return {name: self.levels[name][round(x)] if name in self.levels else x for name, x in pairs}

    def chosen(self, kept: Mask) -> Runs:
        """Some of the runs, which must be in no blocks."""
        arrays = {key: value[kept] for key, value in vars(self).items() if isinstance(value, np.ndarray)}
        return replace(self, **arrays)  # type: ignore[arg-type]


def read_runs(
    table: DataFrame,
    response: str,
    factors: Sequence[str],
    block: str | None = None,
    weights: str | None = None,
    observed: Array | None = None,
    categorical: Sequence[str] = (),
) -> tuple[Runs, list[str]]:
    """The rows that have a response, and warnings about the table and the rest of its rows.

    `observed`, with a value for each row, stands in for a column that holds more than numbers.
    """
    if len(factors) > MAX_FACTORS:
        raise InputError(f"{len(factors):,} factors are past the limit of {MAX_FACTORS}.")
    roles = [("the response", response), ("the block", block), ("the weights", weights)]
    _require_distinct(table, [*roles, *(("a factor", name) for name in factors)])
    given, observed = observed, exact_responses(table, response) if observed is None else observed
    spurious, notes = spurious_rows(table, response, observed, factors)
    kept = np.flatnonzero(~np.isnan(observed) & ~spurious)
    if not len(kept):
        raise InputError(f"The column {response} has no values. Fill in the results of the runs first.")
    others = [name for name in (response, block, weights) if name is not None]
    warnings = [*table_warnings(table), *bookkeeping_warnings(table, factors, others), *notes]
    if len(left_out := np.flatnonzero(np.isnan(observed))):
        warnings.append(
            f"{len(left_out):,} of {len(table):,} rows have no value of {response} and were left out: "
            f"{list_rows(left_out, lambda position: describe_row(table, position))}. "
            "If these runs failed because the structure did, the surface does not know it."
        )
    units = {name: column_unit(table, find_column(table, name)) for name in (*factors, response)}
    levels = {name: _read_labelled(table, name, kept, "column") for name in categorical}
    columns = [levels[n].index if n in levels else _factor_values(table, n, kept) for n in factors]
    runs = Runs(
        factors=tuple(factors),
        response=response,
        points=np.array(columns, dtype=float).T,
        observed=_complete(table, response, kept, given),
        units={name: unit for name, unit in units.items() if unit},
        rows=kept + 1,
        weights=None if weights is None else read_weights(table, weights, kept),
        weights_column=weights,
        blocks=None if block is None else _read_blocks(table, block, kept),
        levels={name: levels[name].labels for name in factors if name in levels},
    )
    return runs, warnings


def default_factors(table: DataFrame, others: Sequence[str | None]) -> list[str]:
    """The numeric columns that vary, except run numbers and `others`."""
    factors = factor_columns(table, [find_column(table, name) for name in others if name is not None])
    if not factors:
        raise InputError("The table has no other numeric column that varies, so there is no factor to fit.")
    return list(factors)


def read_weights(table: DataFrame, name: str, kept: NDArray[np.intp]) -> Array:
    weights = _complete(table, name, kept)
    if weights.min() <= 0:
        raise InputError(
            f"Weights must be positive, but {name} is {weights.min():g} in "
            f"{describe_row(table, int(kept[weights.argmin()]))}. To leave a run out, empty its response."
        )
    return weights


def read_labels(table: DataFrame, name: str, kept: NDArray[np.intp], role: str = "block column") -> list[str]:
    cells = table[find_column(table, name)].iloc[kept]
    labels = list(map(level_label, cells))
    for position, label, missing in zip(kept.tolist(), labels, cells.isna(), strict=True):
        if missing or not label:
            raise InputError(
                f"The {role} {name} is empty in {describe_row(table, position)}, or says that it has "
                "no value, as NA does. Give it a label."
            )
    return labels


def list_rows(positions: NDArray[np.intp], describe: Callable[[int], str], most: int = 5) -> str:
    listed = "; ".join(describe(position) for position in positions[:most].tolist())
    return listed + (f"; and {len(positions) - most:,} more" if len(positions) > most else "")


def _read_blocks(table: DataFrame, name: str, kept: NDArray[np.intp]) -> Blocks:
    blocks = _read_labelled(table, name, kept, "block column")
    if len(blocks.labels) > MAX_BLOCKS:
        raise InputError(f"{name} has {len(blocks.labels):,} blocks, past the limit of {MAX_BLOCKS:,}.")
    return blocks


def _read_labelled(table: DataFrame, name: str, kept: NDArray[np.intp], role: str) -> Blocks:
    cells = read_labels(table, name, kept, role)
    labels = sorted(set(cells), key=lambda label: (len(label) if label.isdigit() else 0, label))
    if role == "column":
        with contextlib.suppress(ValueError):
            labels = sorted(labels, key=float)
    position = {label: index for index, label in enumerate(labels)}
    return Blocks(name, tuple(labels), np.array([position[cell] for cell in cells]))


def _factor_values(table: DataFrame, name: str, kept: NDArray[np.intp]) -> Array:
    try:
        return _complete(table, name, kept)
    except InputError as error:
        if numbers_and_text(table, find_column(table, name))[1][kept].all():
            raise InputError(f"{error} If its cells are levels, name it under categorical.") from None
        raise


def _complete(table: DataFrame, name: str, kept: NDArray[np.intp], given: Array | None = None) -> Array:
    column = find_column(table, name)
    values = (numeric_column(table, column, allow_missing=True) if given is None else given)[kept]
    if len(bad := np.flatnonzero(~(np.abs(values) < _LARGEST_VALUE))):
        row, value = describe_row(table, int(kept[bad[0]])), values[bad[0]]
        if np.isnan(value):
            raise InputError(f"The column {column} has no value in {row}. Fill it in or remove the row.")
        raise InputError(f"The column {column} holds {value:g} in {row}, which is too large to fit.")
    return values


def _require_distinct(table: DataFrame, roles: Sequence[tuple[str, object]]) -> None:
    role_of: dict[str, str] = {}
    for role, name in roles:
        if name is None and role != "a factor":
            continue
        if not isinstance(name, str):
            raise InputError(f"Name {role} by its column, as text; not with {type(name).__name__}.")
        column = find_column(table, name)
        if column in role_of:
            twice = "twice as a factor" if role_of[column] == role else f"as {role_of[column]} and as {role}"
            raise InputError(f"The column {column} is given {twice}.")
        role_of[column] = role
