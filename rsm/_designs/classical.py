"""Designs on a few fixed levels."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from doe.box_behnken import box_behnken as box_behnken_points
from doe.composite import ALPHAS, axial_distance, axial_points, composite_cube
from doe.definitive import definitive_screening as definitive_points
from doe.factorial import full_factorial, require_grid_size
from doe.fractional import Fraction, fraction
from doe.plackett_burman import plackett_burman as plackett_burman_points
from doe.terms import named_terms
from reliability.errors import (
    InputError,
    require_choice,
    require_count,
    require_flag,
    require_number,
    require_positive,
)
from rsm._designs.layout import Layout, listing
from rsm._designs.levels import LevelLayout, split_levels
from rsm._designs.options import Options, by_factor, design_function
from rsm._designs.placement import design_variables

if TYPE_CHECKING:
    import pandas as pd

_NUMERALS = {3: "III", 4: "IV", 5: "V", 6: "VI", 7: "VII", 8: "VIII"}


@design_function
def factorial(
    variables: Mapping[str, Any],
    *,
    levels: int | Mapping[str, int | Sequence[float]] = 3,
    categorical: Mapping[str, Sequence[Any]] | None = None,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """Every combination of levels: by default the 3^n points at mean and mean +- h std.

    Parameters
    ----------
    variables : Variables or dict
        Distributions, or (lower, upper) pairs, by name.
    levels : int or dict
        The number of evenly spaced levels; or for some variables their own number, or a list of values in
        their units.
    categorical : dict, optional
        Further factors and their levels, as in ``{"steel": ["S235", "S355"]}``. A list of text among the
        variables does the same.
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
    >>> rsm.factorial({"E": rsm.Normal(mean=200, std=10)}, h=2)["E"].tolist()
    [220.0, 200.0, 180.0]
    """
    variables, labels = split_levels(variables, categorical)
    names = design_variables(variables)[0].names if variables or not labels else ()
    own = by_factor("levels", levels, names) if isinstance(levels, Mapping) else dict.fromkeys(names, levels)
    listed = {n: _listed_levels(n, v) for n, v in own.items() if isinstance(v, list | tuple | np.ndarray)}
    counts = [len(listed[n]) if n in listed else require_count("levels", own.get(n, 3), 2) for n in names]
    require_grid_size([*counts, *map(len, labels.values())])
    bounds = by_factor("bounds", options.get("bounds"), names)
    # From high to low, as El Ghoulbzouri et al. (2011) list their runs.
    coded = {name: np.linspace(1, -1, count) for name, count in zip(names, counts, strict=True)}
    for name, values in listed.items():
        if name in bounds:
            raise InputError(f"{name} has both bounds and listed levels. Give one.")
        bounds[name] = (values[-1], values[0])
        coded[name] = np.interp(values, bounds[name], (-1, 1))
    if labels:
        crossed = LevelLayout(variables, labels, {**options, "bounds": bounds})
        counts += map(len, labels.values())
        terms = crossed.encoding.choose(None, None)
        description = f"{' x '.join(map(str, counts))} full factorial"
        return crossed.runs(
            crossed.crossed(list(coded.values())), description, terms[(terms < counts).all(1)]
        )
    layout = Layout(variables, {**options, "bounds": bounds})
    terms = named_terms("quadratic", layout.k)
    model = (
        "quadratic"
        if min(counts) > 2
        else "interaction"
        if max(counts) == 2
        else terms[(terms < counts).all(1)]
    )
    shape = f"{counts[0]}^{layout.k}" if len(set(counts)) == 1 else " x ".join(map(str, counts))
    return layout.table(full_factorial(list(coded.values())), f"{shape} full factorial", model)


@design_function
def fractional_factorial(
    variables: Mapping[str, Any], *, resolution: int = 5, **options: Unpack[Options]
) -> pd.DataFrame:
    """A two-level fraction of at least this resolution.

    Parameters
    ----------
    variables : Variables or dict
        Distributions, or (lower, upper) pairs, by name.
    resolution : int
        3 estimates the main effects, 4 keeps them clear of two-factor interactions, and 5 estimates those
        too.
    **options
        `placement`, `h`, `bounds`, `around`, `centre_points`, `replicates`, `blocks`, `shuffle`, `coded`,
        `rng`.

    Returns
    -------
    pandas.DataFrame
        A row for each run, and a column for each random variable, in its own unit.

    References
    ----------
    Box and Hunter (1961), "The 2^(k-p) fractional factorial designs".

    Examples
    --------
    >>> import rsm
    >>> ranges = {"a": (0, 2), "b": (10, 20), "c": (-1, 1)}
    >>> rsm.fractional_factorial(ranges, resolution=3).shape
    (4, 3)
    """
    layout = Layout(variables, options)
    found = fraction(layout.k, require_count("resolution", resolution, 3))
    generators = [
        f"{layout.names[factor]} = {'*'.join(layout.names[j] for j in product)}"
        for factor, product in found.generators.items()
    ]
    description = _fraction_name(found) + (f", with {listing(generators, 6)}" if generators else "")
    return layout.table(
        found.points, description, "interaction" if (found.resolution or 5) >= 5 else "linear"
    )


@design_function
def plackett_burman(variables: Mapping[str, Any], **options: Unpack[Options]) -> pd.DataFrame:
    """A two-level screening design for main effects, in the next multiple of four runs above n.

    Parameters
    ----------
    variables : Variables or dict
        Distributions, or (lower, upper) pairs, by name.
    **options
        `placement`, `h`, `bounds`, `around`, `centre_points`, `replicates`, `blocks`, `shuffle`, `coded`,
        `rng`.

    Returns
    -------
    pandas.DataFrame
        A row for each run, and a column for each random variable, in its own unit.

    References
    ----------
    Plackett and Burman (1946), "The design of optimum multifactorial experiments".

    Examples
    --------
    >>> import rsm
    >>> rsm.plackett_burman({f"x{i}": (0, 1) for i in range(11)}).shape
    (12, 11)
    """
    layout = Layout(variables, options)
    return layout.table(plackett_burman_points(layout.k), "Plackett-Burman", "linear")


@design_function
def definitive_screening(variables: Mapping[str, Any], **options: Unpack[Options]) -> pd.DataFrame:
    """A three-level screening design: 2n + 1 runs for an even n, and mostly 2n + 3 for an odd one.

    Main effects are orthogonal to each other, to all two-factor interactions and to all squares, and each
    square can be estimated. From six variables up, the runs fit a full quadratic in any three of them.

    Parameters
    ----------
    variables : Variables or dict
        Distributions, or (lower, upper) pairs, by name.
    **options
        As for `factorial`.

    Returns
    -------
    pandas.DataFrame

    References
    ----------
    Jones and Nachtsheim (2011), A class of three-level designs for definitive screening.

    Examples
    --------
    >>> import rsm
    >>> rsm.definitive_screening({name: (0, 10) for name in "abcdef"}).shape
    (13, 6)
    """
    layout = Layout(variables, options, centre_points=1)
    _require_centre(layout, "A definitive screening design")
    return layout.table(definitive_points(layout.k), "definitive screening", "pure_quadratic")


@design_function
def axial(variables: Mapping[str, Any], **options: Unpack[Options]) -> pd.DataFrame:
    """The centre, and each variable moved alone to either side: 2n + 1 runs, blind to interactions.

    Parameters
    ----------
    variables : Variables or dict
        Distributions, or (lower, upper) pairs, by name.
    **options
        `placement`, `h`, `bounds`, `around`, `centre_points`, `replicates`, `blocks`, `shuffle`, `coded`,
        `rng`.

    Returns
    -------
    pandas.DataFrame
        A row for each run, and a column for each random variable, in its own unit.

    References
    ----------
    Bucher and Bourgund (1990), "A fast and efficient response surface approach for structural reliability
    problems".

    Examples
    --------
    >>> import rsm
    >>> ranges = {"a": (0, 2), "b": (10, 20), "c": (-1, 1)}
    >>> rsm.axial(ranges).shape
    (7, 3)
    """
    layout = Layout(variables, options, centre_points=1)
    _require_centre(layout, "An axial design")
    return layout.table(axial_points(layout.k), "axial", "pure_quadratic")


@design_function
def central_composite(
    variables: Mapping[str, Any],
    *,
    alpha: float | str = "rotatable",
    inscribed: bool | None = None,
    full_cube: bool = False,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """A two-level cube, axial points and the centre, for a quadratic.

    With `blocks`, the axial points are the last block.

    Parameters
    ----------
    variables : Variables or dict
        Distributions, or (lower, upper) pairs, by name.
    alpha : float or {"rotatable", "face_centred", "orthogonal", "spherical"}
        The axial points' distance, in half-widths of the cube.
    inscribed : bool, optional
        Shrink the design until its outermost runs are at coded -1 and 1. That is the default where any
        variable is placed by bounds.
    full_cube : bool
        Otherwise, from five variables up, the cube is a fraction of resolution V.
    **options
        `placement`, `h`, `bounds`, `around`, `centre_points`, `replicates`, `blocks`, `shuffle`, `coded`,
        `rng`.

    Returns
    -------
    pandas.DataFrame
        A row for each run, and a column for each random variable, in its own unit.

    References
    ----------
    Box and Wilson (1951), "On the experimental attainment of optimum conditions".

    Examples
    --------
    >>> import rsm
    >>> ranges = {"a": (0, 2), "b": (10, 20), "c": (-1, 1)}
    >>> rsm.central_composite(ranges, centre_points=1).shape
    (15, 3)
    """
    layout = Layout(variables, options, centre_points=1)
    k = layout.k
    cube, splits = composite_cube(
        k, require_flag("full_cube", full_cube), layout.blocks - 1, layout.replicates
    )
    if alpha == "orthogonal" and not splits:
        raise InputError(
            f"The cube does not split into {layout.blocks - 1} orthogonal blocks. With the axial block, try "
            "2, 3, 5 or 9 blocks, or add replicates."
        )
    if isinstance(alpha, str):
        kind = require_choice("alpha, if not a number,", alpha.replace("-", "_"), ALPHAS)
        distance = axial_distance(kind, k, len(cube.points), layout.centre_points, layout.blocks)
    else:
        kind, distance = "", require_positive("alpha", alpha)
    if math.isclose(distance**2, k, rel_tol=1e-3):
        _require_centre(layout, "With all its other runs on one sphere, this design")
    shrink = bool(layout.placement.bounds) if inscribed is None else require_flag("inscribed", inscribed)
    scale = max(distance, 1.0) if shrink else 1.0
    words = [kind.replace("_", "-"), "inscribed" * (scale > 1), "central composite"]
    description = f"{' '.join(filter(None, words))}, alpha = {distance:.5g}, on a {_fraction_name(cube)}"
    star = axial_points(k) * (distance / scale)
    return layout.table(cube.points / scale, description, "quadratic", last_block=star)


@design_function
def box_behnken(variables: Mapping[str, Any], **options: Unpack[Options]) -> pd.DataFrame:
    """A three-level design for a quadratic that never runs a corner. It needs three variables or more.

    Parameters
    ----------
    variables : Variables or dict
        Distributions, or (lower, upper) pairs, by name.
    **options
        `placement`, `h`, `bounds`, `around`, `centre_points`, `replicates`, `blocks`, `shuffle`, `coded`,
        `rng`.

    Returns
    -------
    pandas.DataFrame
        A row for each run, and a column for each random variable, in its own unit.

    References
    ----------
    Box and Behnken (1960), "Some new three level designs for the study of quantitative variables".

    Examples
    --------
    >>> import rsm
    >>> ranges = {"a": (0, 2), "b": (10, 20), "c": (-1, 1)}
    >>> rsm.box_behnken(ranges, centre_points=3).shape
    (15, 3)
    """
    layout = Layout(variables, options, centre_points=1)
    _require_centre(layout, "A Box-Behnken design")
    return layout.table(box_behnken_points(layout.k), "Box-Behnken", "quadratic")


def _listed_levels(name: str, given: Any) -> list[float]:
    values = sorted((require_number(f"A level of {name}", value) for value in given), reverse=True)
    if len(set(values)) < max(len(values), 2):
        raise InputError(f"The levels of {name} must be two or more different values, not {given!r}.")
    return values


def _fraction_name(found: Fraction) -> str:
    k = found.points.shape[1]
    if found.resolution is None:
        return f"2^{k} full factorial"
    numeral = _NUMERALS.get(found.resolution, found.resolution)
    return f"2^({k}-{len(found.generators)}) fraction of resolution {numeral}"


def _require_centre(layout: Layout, subject: str) -> None:
    if not layout.centre_points:
        raise InputError(
            f"{subject} cannot estimate the squares without a centre point. Set centre_points to 1."
        )
