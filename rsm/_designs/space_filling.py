"""Designs that spread their runs through the region, for a model of unknown shape."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Unpack

from scipy.special import ndtri

from doe import space_filling
from doe.terms import MAX_TERMS
from reliability.arrays import Array
from reliability.errors import require_count
from rsm._designs.layout import Layout
from rsm._designs.options import Options, design_function

if TYPE_CHECKING:
    import pandas as pd


@design_function
def latin_hypercube(
    variables: Mapping[str, Any], runs: int | None = None, **options: Unpack[Options]
) -> pd.DataFrame:
    """One run in each of `runs` equally likely slices of every variable.

    The placement is by probability, unless there are bounds: the runs follow the variables' distribution,
    widened h times in normal space.

    Parameters
    ----------
    variables : Variables or dict
        Distributions, or (lower, upper) pairs, by name.
    runs : int, optional
        By default twice a quadratic's terms.
    **options
        `placement`, `h`, `bounds`, `around`, `centre_points`, `replicates`, `blocks`, `shuffle`, `coded`,
        `rng`.

    Returns
    -------
    pandas.DataFrame
        A row for each run, and a column for each random variable, in its own unit.

    References
    ----------
    McKay, Beckman and Conover (1979).

    Examples
    --------
    >>> import rsm
    >>> sorted(int(a) for a in rsm.latin_hypercube({"a": (0, 5), "b": (0, 1)}, 5, rng=0)["a"])
    [0, 1, 2, 3, 4]
    """
    layout = Layout(variables, options, placement="probability")
    count = _default_runs(layout.k) if runs is None else require_count("runs", runs, 2)
    unit = space_filling.latin_hypercube(count, layout.k, layout.rng)
    return _table(layout, unit, "Latin hypercube", keep_levels=True)


@design_function
def sobol(variables: Mapping[str, Any], runs: int | None = None, **options: Unpack[Options]) -> pd.DataFrame:
    """The first `runs` points of a scrambled Sobol sequence, placed as `latin_hypercube` places its own.

    Parameters
    ----------
    variables : Variables or dict
        Distributions, or (lower, upper) pairs, by name.
    runs : int, optional
        A power of two is the most even. With the same `rng`, a longer design begins with the shorter one.
    **options
        `placement`, `h`, `bounds`, `around`, `centre_points`, `replicates`, `blocks`, `shuffle`, `coded`,
        `rng`.

    Returns
    -------
    pandas.DataFrame
        A row for each run, and a column for each random variable, in its own unit.

    References
    ----------
    Sobol (1967), "On the distribution of points in a cube and the approximate evaluation of integrals".

    Examples
    --------
    >>> import rsm
    >>> ranges = {"a": (0, 2), "b": (10, 20), "c": (-1, 1)}
    >>> int((rsm.sobol(ranges, 16, rng=0)["b"] < 15).sum())
    8
    """
    layout = Layout(variables, options, placement="probability")
    count = (
        1 << (_default_runs(layout.k) - 1).bit_length() if runs is None else require_count("runs", runs, 2)
    )
    return _table(
        layout, space_filling.sobol(count, layout.k, layout.rng), "Sobol sequence", keep_levels=False
    )


def _default_runs(k: int) -> int:
    return 2 * math.comb(k + 2, 2)


def _table(layout: Layout, unit: Array, description: str, *, keep_levels: bool) -> pd.DataFrame:
    points = ndtri(unit) if layout.placement.by_probability else 2 * unit - 1
    model = "quadratic" if math.comb(layout.k + 2, 2) <= min(len(unit), MAX_TERMS) else "linear"
    return layout.table(points, description, model, keep_levels=keep_levels)
