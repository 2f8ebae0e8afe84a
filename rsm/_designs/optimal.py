"""D-optimal designs, from nothing or added to runs already made."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from doe import optimal
from reliability.arrays import Array
from reliability.errors import InputError, require_count
from reliability.names import find_name
from rsm._designs.layout import BLOCK, PURPOSE, Layout
from rsm._designs.options import Options, design_function
from rsm._files.access import PathLike
from rsm._files.tables import as_table, describe_row, find_column, numeric_column, read_table
from rsm._files.tables.counters import with_run_numbers
from rsm._terms.choice import choose_terms

if TYPE_CHECKING:
    import pandas as pd

# Enough to see whether the model fits.
_SPARE_RUNS = 5
# In coded units. Further out, the runs are most likely in another unit.
_FARTHEST = 10


@design_function
def d_optimal(
    variables: Mapping[str, Any],
    runs: int | None = None,
    *,
    terms: str | Sequence[str] | None = None,
    degree: int | None = None,
    existing: pd.DataFrame | PathLike | None = None,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """The `runs` points between coded -1 and 1 that determine a model's coefficients best.

    Parameters
    ----------
    variables : Variables or dict
        Distributions, or (lower, upper) pairs, by name.
    runs : int, optional
        By default five more than the model needs.
    terms, degree : optional
        The model, as in `fit`; a full quadratic by default.
    existing : DataFrame or path, optional
        Runs already made. The result then holds their rows, with all their columns, and under them `runs`
        new ones.
    **options
        `placement`, `h`, `bounds`, `around`, `centre_points`, `replicates`, `blocks`, `shuffle`, `coded`,
        `rng`.

    Returns
    -------
    pandas.DataFrame
        A row for each run, and a column for each random variable, in its own unit.

    Examples
    --------
    >>> import rsm
    >>> sorted(rsm.d_optimal({"a": (0, 2)}, 3, rng=0)["a"])
    [0.0, 1.0, 2.0]
    """
    import pandas as pd

    layout = Layout(variables, options)
    chosen = choose_terms(layout.names, terms, degree)
    model = terms if isinstance(terms, str) else chosen if terms or degree else "quadratic"
    fixed = np.zeros((min(layout.centre_points * layout.blocks, optimal.MAX_OPTIMAL_RUNS), layout.k))
    if existing is not None:
        if layout.blocks > 1 or layout.coded:
            raise InputError("Runs added to existing ones keep to that table: blocks and coded do not apply.")
        existing = read_table(existing) if isinstance(existing, str | os.PathLike) else as_table(existing)
        fixed = np.vstack([fixed, _coded_runs(existing, layout)])
    count = optimal.runs_needed(chosen, fixed) + _SPARE_RUNS if runs is None else require_count("runs", runs)
    new = layout.table(optimal.d_optimal(chosen, count, fixed, layout.rng), "D-optimal", model)
    if existing is None:
        return new
    columns = {name: find_column(existing, name) for name in layout.names}
    added = with_run_numbers(new.rename(columns=columns), existing)
    block = find_name(BLOCK, [name for name in existing.columns if name not in added])
    if block is not None:
        labels = existing[block]
        added[block] = labels.max() + 1 if labels.dtype.kind in "iuf" else "added"
    table = pd.concat([existing, added], ignore_index=True)
    table = table.rename(columns={column: name for name, column in columns.items()})
    description = f"D-optimal, {len(new):,} runs added to {len(existing):,}"
    table.attrs = {PURPOSE: new.attrs[PURPOSE] | {"description": description}}
    return table


def _coded_runs(table: pd.DataFrame, layout: Layout) -> Array:
    points = np.column_stack([numeric_column(table, name) for name in layout.names])
    coded = layout.placement.coded(points)
    if not len(coded):
        raise InputError("The table of existing runs has no rows.")
    if not np.isfinite(coded).all():
        row = int(np.isfinite(coded).all(axis=1).argmin())
        raise InputError(
            f"The existing run in {describe_row(table, row)} is not inside the variables' support, so it "
            "cannot be placed by probability."
        )
    for name, values, distances in zip(layout.names, points.T, np.abs(coded).T, strict=True):
        if distances.min() > _FARTHEST:
            raise InputError(
                f"The existing runs have {name} from {values.min():g} to {values.max():g}, nowhere near the "
                "design's region. Check that the table and the variable have the same unit."
            )
    return coded
