"""Telling a run that was written twice from a replicate, which alone says something about the error."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from reliability.arrays import Array, Mask
from rsm._files.tables.columns import bookkeeping_columns, find_column, numbers_and_text
from rsm._files.tables.counters import is_group_name
from rsm._files.tables.origin import describe_row, is_from_file
from rsm._files.tables.summaries import find_summaries

if TYPE_CHECKING:
    import pandas as pd

# Equal results are copies if replicates would agree so well in fewer than this share of tables.
_CHANCE = 1e-3


def spurious_rows(
    table: pd.DataFrame, response: str, observed: Array, factors: Sequence[str]
) -> tuple[Mask, list[str]]:
    """Which rows only repeat or summarise others, shape (n,), and warnings that name them.

    `observed` is the response, NaN where it has none.
    """

    def listed(rows: Sequence[int]) -> str:
        more = f"; and {len(rows) - 3:,} more" if len(rows) > 3 else ""
        return "; ".join(describe_row(table, row) for row in rows[:3]) + more

    spurious, warnings = np.zeros(len(table), dtype=bool), []
    # The reader has already taken a file's summaries out.
    if not is_from_file(table) and (summaries := sorted(find_summaries(table).sure)):
        spurious[summaries] = True
        warnings.append(f"Left out {listed(summaries)}: a summary of the runs.")
    copies = _copied_rows(table, response, np.where(spurious, np.nan, observed), factors)
    if copies.any():
        warnings.append(
            f"{copies.sum():,} of {len(table):,} rows repeat an earlier run and its result, and were "
            f"left out: {listed(np.flatnonzero(copies).tolist())}. A run written twice says nothing of the "
            "error. If they are true replicates, number them in a column called replicate."
        )
    return spurious | copies, warnings


def _copied_rows(table: pd.DataFrame, response: str, observed: Array, factors: Sequence[str]) -> Mask:
    response = find_column(table, response)
    copies = np.zeros(len(table), dtype=bool)
    # Failed and censored runs agree without being copies.
    done = np.flatnonzero(~np.isnan(observed) & ~numbers_and_text(table, response)[1])
    if len(np.unique(observed[done])) == len(done):
        return copies
    rows, observed = table.iloc[done].reset_index(drop=True), observed[done]
    factors = [find_column(table, name) for name in factors]
    aside = [c for c in bookkeeping_columns(table, [response]) if c not in factors and not is_group_name(c)]
    names = [
        c for c in rows.columns if c in aside or (c not in (response, *factors) and _labels_runs(rows, c))
    ]
    results = _first_like(rows, [name for name in rows.columns if name not in names])
    again = results != np.arange(len(rows))
    if not again.any():
        return copies
    scatter = np.abs(observed - observed[_first_like(rows, factors)])
    whole = _first_like(rows, list(rows.columns)) != np.arange(len(rows))
    if names and not rows[names][~whole].duplicated().any():
        copies[done] = whole
    if scatter.any():
        copies[done] |= again & _too_alike(results, again, observed, float(np.median(scatter[scatter > 0])))
    elif len(np.unique(results[again])) > 2 or not (names or _at_centre(rows[factors], again)):
        # A design repeats its centre on purpose, and so does whoever gives a repeat its own number.
        copies[done] = again
    return copies


def _labels_runs(rows: pd.DataFrame, column: str) -> bool:
    """True of labels such as DP 12, and of dates, which tell apart as many runs as all other columns do."""
    if (
        rows[column].dtype.kind in "iuf"
        or is_group_name(column)
        or not numbers_and_text(rows, column)[1].all()
    ):
        return False
    return rows[column].nunique() >= len(rows.drop(columns=column).drop_duplicates())


def _first_like(rows: pd.DataFrame, columns: list[str]) -> NDArray[np.intp]:
    """For each row, the position of the first that equals it in these columns."""
    if not columns:
        return np.zeros(len(rows), dtype=np.intp)
    groups = rows.groupby(columns, sort=False, dropna=False, observed=True).ngroup().to_numpy()
    _, firsts, inverse = np.unique(groups, return_index=True, return_inverse=True)
    return firsts[inverse]


def _too_alike(firsts: NDArray[np.intp], again: Mask, observed: Array, scatter: float) -> Mask:
    """Where replicates scatter: the stretches of rows that repeat others for longer than chance allows."""
    digit = next((10.0**-d for d in range(12) if np.allclose(observed, observed.round(d), 1e-13, 0)), 1e-12)
    tie = min(digit / scatter, 1.0)
    stretch = np.cumsum(np.diff(firsts, prepend=-2) != 1) + np.cumsum(~again)
    lengths = np.bincount(stretch, again)[stretch]
    every_row = np.all(np.bincount(firsts)[~again[: firsts.max() + 1]] > 1) and (~again).sum() > 4
    return np.asarray((len(observed) * tie**lengths < _CHANCE) | (every_row and tie < 1))


def _at_centre(points: pd.DataFrame, again: Mask) -> bool:
    values = (
        np.array([numbers_and_text(points, name)[0] for name in points.columns]).reshape(-1, len(points)).T
    )
    return bool(np.all(np.abs(values[again] - values.mean(axis=0)) <= 0.25 * values.std(axis=0)))
