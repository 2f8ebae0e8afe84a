"""D-optimal designs, from nothing or added to runs already made."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from doe import optimal
from doe.polytope import Polytope, distinct
from doe.terms import Terms
from reliability.arrays import Array
from reliability.errors import InputError, require_count
from reliability.names import find_name
from rsm._designs.constraints import linear_constraints
from rsm._designs.layout import BLOCK, PURPOSE, Layout
from rsm._designs.levels import LevelLayout, positions_in, split_levels
from rsm._designs.options import Options, design_function
from rsm._designs.placement import Placement
from rsm._files.access import PathLike
from rsm._files.tables import as_table, describe_row, find_column, numeric_column, read_table
from rsm._files.tables.counters import with_run_numbers
from rsm._terms.encoding import Encoding, contrasts

if TYPE_CHECKING:
    import pandas as pd

# Enough to see whether the model fits.
SPARE_RUNS = 5
# In coded units. Further out, the runs are most likely in another unit.
_FARTHEST = 10
# From the unconstrained design's grid, as further candidates; a small grid is drawn whole.
_GRID_DRAWS = 3000


@design_function
def d_optimal(
    variables: Mapping[str, Any],
    runs: int | None = None,
    *,
    terms: str | Sequence[str] | None = None,
    degree: int | None = None,
    existing: pd.DataFrame | PathLike | None = None,
    categorical: Mapping[str, Sequence[Any]] | None = None,
    constraints: Sequence[str] | None = None,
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
    categorical : dict, optional
        As for `factorial`.
    constraints : list of str, optional
        Linear inequalities in the variables' units, such as ``"a + 2*b <= 10"``.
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

    variables, levels = split_levels(variables, categorical)
    layout = LevelLayout(variables, levels, options) if levels else Layout(variables, options)
    encoding = layout.encoding if isinstance(layout, LevelLayout) else Encoding(layout.names)
    chosen = encoding.choose(terms, degree)
    columns, placement = encoding.expand(chosen)[0], layout.placement
    fixed = np.zeros((min(layout.centre_points * layout.blocks, optimal.MAX_OPTIMAL_RUNS), layout.k))
    fixed = layout.centre_runs() if isinstance(layout, LevelLayout) else fixed
    groups = [
        optimal.Group(encoding.columns[encoding.factors.index(name)], contrasts(len(labels), True))
        for name, labels in levels.items()
    ]
    if constraints:
        groups.append(_constrained(constraints, placement, chosen, bool(len(fixed)), layout.rng))
    if existing is not None:
        if layout.blocks > 1 or layout.coded:
            raise InputError("Runs added to existing ones keep to that table: blocks and coded do not apply.")
        existing = read_table(existing) if isinstance(existing, str | os.PathLike) else as_table(existing)
        made = [_coded_runs(existing, placement)] if placement else []
        made += [positions_in(existing, name, labels) for name, labels in levels.items()]
        fixed = np.vstack([fixed, encoding.encode(np.column_stack(made), orthonormal=True)])
    count = optimal.runs_needed(columns, fixed) + SPARE_RUNS if runs is None else require_count("runs", runs)
    points = optimal.d_optimal(columns, count, fixed, layout.rng, groups)
    if isinstance(layout, LevelLayout):
        new = layout.runs(points, "D-optimal", chosen)
    else:
        model = terms if isinstance(terms, str) else chosen if terms or degree else "quadratic"
        new = layout.table(points, "D-optimal", model)
    if existing is None:
        return new
    headers = {name: find_column(existing, name) for name in encoding.factors}
    added = with_run_numbers(new.rename(columns=headers), existing)
    block = find_name(BLOCK, [name for name in existing.columns if name not in added])
    if block is not None:
        labels = existing[block]
        added[block] = labels.max() + 1 if labels.dtype.kind in "iuf" else "added"
    table = pd.concat([existing, added], ignore_index=True)
    table = table.rename(columns={column: name for name, column in headers.items()})
    description = f"D-optimal, {len(new):,} runs added to {len(existing):,}"
    table.attrs = {PURPOSE: new.attrs[PURPOSE] | {"description": description}}
    return table


def _constrained(
    constraints: Sequence[str],
    placement: Placement | None,
    terms: Terms,
    centred: bool,
    rng: np.random.Generator,
) -> optimal.Group:
    """The factors that the constraints tie together, with the points that they may take."""
    if placement is None:
        raise InputError("constraints are for numeric factors, and these are all categorical.")
    constants = placement.variables.constants
    normals, limits = linear_constraints(constraints, placement.names, *placement.linear_map(), constants)
    if centred and limits.min() < -1e-9:
        raise InputError("The centre breaks a constraint, so the design can have no centre_points.")
    tied = np.flatnonzero(np.abs(normals).max(axis=0) > 1e-9)
    unit, degree = np.eye(len(tied)), max(int(terms[:, tied].sum(axis=1).max()), 1)
    region = Polytope(np.vstack([unit, -unit, normals[:, tied]]), np.r_[np.ones(2 * len(tied)), limits])
    grid = rng.choice(optimal.optimal_levels(degree), (_GRID_DRAWS, len(tied)))
    return optimal.Group(tied, region.candidates(degree, distinct(grid), rng))


def _coded_runs(table: pd.DataFrame, placement: Placement) -> Array:
    points = np.column_stack([numeric_column(table, name) for name in placement.names])
    coded = placement.coded(points)
    if not len(coded):
        raise InputError("The table of existing runs has no rows.")
    if not np.isfinite(coded).all():
        row = int(np.isfinite(coded).all(axis=1).argmin())
        raise InputError(
            f"The existing run in {describe_row(table, row)} is not inside the variables' support, so it "
            "cannot be placed by probability."
        )
    for name, values, distances in zip(placement.names, points.T, np.abs(coded).T, strict=True):
        if distances.min() > _FARTHEST:
            raise InputError(
                f"The existing runs have {name} from {values.min():g} to {values.max():g}, nowhere near the "
                "design's region. Check that the table and the variable have the same unit."
            )
    return coded
