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

    `runs` is twice a quadratic's terms by default. The placement is by probability, unless there are
    bounds: the runs follow the variables' distribution, widened h times in normal space.
    """
    layout = Layout(variables, options, placement="probability")
    count = _default_runs(layout.k) if runs is None else require_count("runs", runs, 2)
    unit = space_filling.latin_hypercube(count, layout.k, layout.rng)
    return _table(layout, unit, "Latin hypercube", keep_levels=True)


@design_function
def sobol(variables: Mapping[str, Any], runs: int | None = None, **options: Unpack[Options]) -> pd.DataFrame:
    """The first `runs` points of a scrambled Sobol sequence, placed as `latin_hypercube` places its own.

    A power of two is the most even. With the same `rng`, a longer design begins with the shorter one.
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
