"""Runs that the user already has, in a table or in a model's journal."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from reliability.arrays import Array
from reliability.errors import InputError
from reliability.names import find_name
from rsm._files.tables import column_unit, describe_row, find_column, numeric_column, table_warnings
from rsm._files.tables.repeats import spurious_rows
from rsm._files.tables.responses import response_bounds
from rsm._refinement.responses import ResponseModel, factor_scales
from rsm._refinement.task import MAX_TABLE, RunSet, Task
from rsm._refinement.training import FEWEST_RUNS, observations
from rsm._surfaces.kriging.tuning import MOST_TUNED
from rsm._surfaces.runs import list_rows
from rsm._surfaces.units import require_near, require_same_unit

if TYPE_CHECKING:
    from pandas import DataFrame

# A table is from another model if a repeated run differs by this share of the responses' spread, which
# moves pf by a few percent, and by this many standard deviations of the table's own noise.
_GAP_THAT_MATTERS, _BEYOND_NOISE = 0.01, 4.0


@dataclass(frozen=True, eq=False)
class TableRuns:
    """`pending` holds the physical points of the rows that lack a response, and `pending_rows` names them."""

    runs: RunSet
    pending: Array
    pending_rows: str
    units: dict[str, str]
    warnings: list[str]


def table_runs(task: Task, table: DataFrame) -> TableRuns:
    if len(table) > MAX_TABLE:
        raise InputError(
            f"Refinement takes a table of at most {MAX_TABLE:,} runs, and this has {len(table):,}. "
            "With so many, fit a surface to them and use estimate on it."
        )
    names = [*task.inputs.names, *(response.label for response in task.responses)]
    columns = {name: find_column(table, name) for name in names}
    for name, column in columns.items():
        if (first := next(n for n, c in columns.items() if c == column)) != name:
            raise InputError(f"{first} and {name} cannot both be the column {column!r}. Give each its own.")
    units = {name: unit for name, column in columns.items() if (unit := column_unit(table, column))}
    points = np.column_stack([numeric_column(table, columns[name]) for name in task.inputs.names])
    bounds = [response_bounds(table, columns[response.label]) for response in task.responses]
    lower, upper = np.stack(bounds, axis=-1)
    for (name, variable), column in zip(task.inputs.random.items(), points.T, strict=True):
        require_same_unit(f"The variable {name}", variable.unit, units.get(name))
        if len(column) > 2 and np.ptp(column):
            require_near(name, variable, column.min(), column.max())
    _require_same_constants(task, table, set(columns.values()))
    sides = np.isposinf(upper).astype(float) - np.isneginf(lower)
    failed = (np.isneginf(lower) & np.isposinf(upper)).any(axis=1)
    values = np.where(failed[:, None], np.nan, np.where(sides < 0, upper, lower))
    factors = [columns[name] for name in task.inputs.names]
    spurious, notes = spurious_rows(table, columns[task.responses[0].label], values[:, 0], factors)
    done = (failed | ~np.isnan(values).any(axis=1)) & ~spurious
    pending = ~done & ~spurious
    return TableRuns(
        RunSet(points[done], values[done], ("table",) * int(done.sum()), sides[done]),
        points[pending],
        list_rows(np.flatnonzero(pending), lambda position: describe_row(table, position)),
        units,
        [*table_warnings(table), *notes],
    )


def journal_runs(task: Task) -> RunSet:
    """The runs of the model as it now stands, with the present constants, oldest first."""
    from rsm._models import Model

    bound, *others = task.learnt
    model = bound.source
    if others or not isinstance(model, Model) or model.journal is None:
        return task.no_runs()
    table = model.runs().select_dtypes("float")
    if not set(bound.variable_of) <= set(table.columns):
        return task.no_runs()
    usable = table[list(bound.variable_of)].notna().all(axis=1)
    for name in table.columns.difference([*bound.variable_of, *model.responses]):
        usable &= table[name].isna()
    constants = task.problem.variables.constants
    for name, variable in bound.variable_of.items():
        if variable in constants:
            usable &= table[name] == constants[variable]
    table = table[usable].rename(columns=bound.variable_of)
    points = table[list(task.inputs.names)].to_numpy(dtype=float)
    values = table[[response.name for response in task.responses]].to_numpy(dtype=float)
    return RunSet.exact(points, values, "journal")


def run_to_repeat(task: Task, runs: RunSet) -> Array:
    """The table's physical point nearest to the limit state; none if there is no table."""
    given = runs[runs.made_in("table") & ~runs.failed & ~runs.sides.any(axis=1)]
    return (
        given.points[np.abs(task.margins(given)).argsort(kind="stable")[:1]] if len(given) else given.points
    )


def disagreement(task: Task, runs: RunSet) -> tuple[Array, list[str]]:
    """Each response's error variance in the table, from the last run if it repeats a row, and warnings."""
    given, errors, warnings = runs[runs.made_in("table") & ~runs.failed], np.zeros(len(task.responses)), []
    rows = np.flatnonzero((given.points == runs.points[-1]).all(axis=1))
    for column, response in enumerate(task.responses if len(rows) else ()):
        seen, value = observations(task, given, column), given.values[rows[0], column]
        gap, noise = abs(runs.values[-1, column] - value), seen.variances[rows[0]]
        if not gap > _GAP_THAT_MATTERS * seen.values.std():
            continue
        if len(seen) >= FEWEST_RUNS:
            scales = factor_scales([task.inputs.random[name] for name in response.factors])
            hyper = ResponseModel(seen.thinned(MOST_TUNED), scales).hyper
            noise += hyper.nugget / hyper.warp.slope(value) ** 2
        if gap > _BEYOND_NOISE * np.sqrt(noise):
            # The error is shared by the rows, so it must not average out over them.
            errors[column] = len(seen) * gap**2
            warnings.append(
                f"The table and the model disagree on {response.label} by about {gap:.2g}, so the table "
                "counts for little. Check that its runs were made with this model."
            )
    return errors, warnings


def _require_same_constants(task: Task, table: DataFrame, claimed: set[str]) -> None:
    taken = {name for bound in task.learnt for name in bound.variable_of.values()}
    free = [str(column) for column in table.columns if column not in claimed]
    for name, value in task.problem.variables.constants.items():
        if name in taken and (column := find_name(name, free)):
            given = numeric_column(table, column, allow_missing=True)
            if len(rows := np.flatnonzero(np.abs(given - value) > 1e-6 * abs(value))):
                raise InputError(
                    f"{name} is the constant {value:g}, but {describe_row(table, int(rows[0]))} has "
                    f"{given[rows[0]]:g}. Leave out the runs made with other values, or make {name} random."
                )
