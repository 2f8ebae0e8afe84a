"""Designs for mixtures: on the whole simplex, or within bounds and constraints."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from doe import optimal
from doe.polytope import Polytope, distinct
from doe.simplex import simplex_centroid, simplex_lattice
from doe.terms import Terms, polynomial_terms
from reliability.arrays import Array, Seed
from reliability.errors import InputError, require_count, require_flag, require_positive
from rsm._designs.constraints import linear_constraints
from rsm._designs.layout import PURPOSE, Arrangement
from rsm._designs.optimal import SPARE_RUNS
from rsm._designs.options import Options, as_input_errors, by_factor
from rsm._designs.placement import bounds_pair
from rsm._terms.encoding import MAX_COMPONENTS, Encoding

if TYPE_CHECKING:
    import pandas as pd

# With more extreme points than this for each term, a D-optimal choice among them serves as well.
_MOST_RUNS_A_TERM = 3


def mixture_design(
    components: Sequence[str] | Mapping[str, Sequence[float]],
    degree: int = 2,
    *,
    total: float = 1.0,
    bounds: Mapping[str, Sequence[float]] | None = None,
    constraints: Sequence[str] | None = None,
    runs: int | None = None,
    centroid: bool = False,
    centre_points: int = 0,
    replicates: int = 1,
    blocks: int = 1,
    shuffle: bool = False,
    rng: Seed = None,
) -> pd.DataFrame:
    """Blends of components that sum to `total`, for Scheffé's model of this degree.

    Where only lower bounds act, this is the simplex lattice above them. Where upper bounds or constraints
    cut the simplex, it is the region's vertices, points on its edges, and its centroid; or a D-optimal
    choice, if those are over three for each term.

    Parameters
    ----------
    components : list of str, or dict
        The names, or ``(lower, upper)`` by name.
    degree : int
        The model's. A lattice has steps of 1 / degree.
    total : float
        Such as 1, 100, or 2400 for kg/m³. Bounds and constraints are in the same unit.
    bounds : dict, optional
        ``(lower, upper)`` for some components.
    constraints : list of str, optional
        Linear inequalities, such as ``"0.4*cement <= water <= 0.6*cement"``.
    runs : int, optional
        Asks for a D-optimal design of this many blends.
    centroid : bool
        The simplex centroid, with equal parts of every subset, in place of the lattice.
    centre_points, replicates, blocks, shuffle, rng
        As in every design. The centre is the centroid.

    Returns
    -------
    DataFrame
        A row for each run, and a column for each component.

    References
    ----------
    Cornell, Experiments with Mixtures.

    Examples
    --------
    >>> import rsm
    >>> rsm.mixture_design(["cement", "sand"], total=100, bounds={"cement": (20, 40)})
       cement  sand
    0    40.0  60.0
    1    20.0  80.0
    2    30.0  70.0
    """
    degree, total = require_count("degree", degree), require_positive("total", total)
    names, lower, upper = _ranges(components, bounds, total)
    options = Options(
        centre_points=centre_points, replicates=replicates, blocks=blocks, shuffle=shuffle, rng=rng
    )
    with as_input_errors():
        layout = _MixtureLayout(names, lower, upper, total, min(degree, 3), options)
        region = layout.region(constraints or [])
        corners = layout.coded_blends(np.eye(len(names)))
        whole = bool(region.holds(corners).all())
        if require_flag("centroid", centroid) and (not whole or runs is not None):
            raise InputError(
                "The simplex centroid takes no runs, upper bounds or constraints that cut the simplex."
            )
        centre = corners.mean(axis=0, keepdims=True) if whole else region.centroid
        if whole and runs is None:
            blends = simplex_centroid(len(names)) if centroid else simplex_lattice(len(names), degree)
            description = "simplex centroid" if centroid else f"{{{len(names)}, {degree}}} simplex lattice"
            return layout.runs(blends @ corners, centre, description, special=centroid and degree > 2)
        faces = [region.face_centres()] if degree > 2 else []
        points = distinct(np.vstack([region.vertices, region.along_edges(degree), *faces, centre]))
        if runs is None and len(points) <= _MOST_RUNS_A_TERM * len(layout.terms) and layout.estimates(points):
            return layout.runs(points, centre, "extreme vertices")
        count = len(layout.terms) + SPARE_RUNS if runs is None else require_count("runs", runs)
        # Halfway points between vertices cross the faces, and reach inside.
        pairs = layout.rng.choice(region.vertices, (2, 500)).mean(axis=0)
        candidates = region.candidates(min(degree, 3), pairs, layout.rng)
        return layout.runs(layout.best_of(candidates, count, centre), centre, "D-optimal mixture")


class _MixtureLayout(Arrangement):
    """Coded points hold all components but the last, each from 0 to 1 over its range."""

    def __init__(
        self, names: list[str], lower: Array, upper: Array, total: float, degree: int, options: Options
    ) -> None:
        self._encoding = Encoding(tuple(names), {}, tuple(names), total, degree == 3)
        super().__init__(self._encoding.names, options)
        self._lower, self._spans, self._room = lower, upper - lower, total - lower.sum()
        self._centres, self.centre_points = self.centre_points * self.blocks, 0
        self._degree, self.terms = degree, self._encoding.expand(self._encoding.choose(None, degree))[0]

    def coded_blends(self, shares: Array) -> Array:
        """From pseudo-components, which share out what the lower bounds leave."""
        return np.asarray((shares * self._room / self._spans)[:, :-1])

    def region(self, constraints: Sequence[str]) -> Polytope:
        unit = np.eye(len(self._spans))
        normals, limits = linear_constraints(
            constraints, self._encoding.factors, self._lower, self._spans, {}
        )
        normals, limits = np.vstack([unit, -unit, normals]), np.r_[unit.diagonal(), 0 * self._spans, limits]
        # The last component is what the others leave.
        last = normals[:, -1] / self._spans[-1]
        normals, limits = normals[:, :-1] - np.outer(last, self._spans[:-1]), limits - last * self._room
        lengths = np.linalg.norm(normals, axis=1)
        if lengths.min() < 1e-9:
            raise InputError("A constraint is on the sum of all the components, which total already fixes.")
        return Polytope(normals / lengths[:, None], limits / lengths)

    def estimates(self, points: Array) -> bool:
        return not optimal.runs_needed(*self._well_scaled(points))

    def best_of(self, candidates: Array, runs: int, centre: Array) -> Array:
        terms, scaled = self._well_scaled(candidates)
        fixed = np.repeat(self._well_scaled(centre)[1], self._centres, axis=0)
        group = optimal.Group(np.arange(scaled.shape[1]), scaled)
        return np.asarray((optimal.d_optimal(terms, runs, fixed, self.rng, [group]) + 1) / 2)

    def runs(self, points: Array, centre: Array, description: str, *, special: bool = False) -> pd.DataFrame:
        coded = np.vstack([points, np.repeat(centre, self._centres, axis=0)])
        excess = coded * self._spans[:-1]
        blends = self._lower + np.column_stack([excess, self._room - excess.sum(axis=1)])
        table = self.table(self._encoding.encode(blends), description, self.terms)
        model = "special_cubic" if special else ("linear", "quadratic", None)[self._degree - 1]
        factors = list(self._encoding.factors)
        table.attrs[PURPOSE] |= {
            "factors": factors,
            "mixture": factors,
            "terms": model,
            "degree": None if model else 3,
        }
        return table

    def _well_scaled(self, points: Array) -> tuple[Terms, Array]:
        """Scheffé's model spans the full polynomial in all components but one."""
        return polynomial_terms(points.shape[1], self._degree), 2 * points - 1

    def _columns(self, points: Array, keep_levels: int) -> dict[str, Any]:
        factors, total = self._encoding.factors, self._encoding.total
        # 0.3 for 0.30000000000000004, since people type these.
        amounts = np.round(points[:, : len(factors)] * total, 13 - int(np.log10(total))) + 0.0
        return dict(zip(factors, amounts.T, strict=True))


def _ranges(components: Any, bounds: Any, total: float) -> tuple[list[str], Array, Array]:
    """The names, and each component's lowest and highest amount that the others' bounds allow."""
    names = list(components) if isinstance(components, Mapping | list | tuple) else []
    if (
        not all(isinstance(name, str) for name in names)
        or not 2 <= len(set(names)) == len(names) <= MAX_COMPONENTS
    ):
        raise InputError(
            f"components must be a list of 2 to {MAX_COMPONENTS} different names, not {components!r}."
        )
    given = {**(components if isinstance(components, Mapping) else {}), **by_factor("bounds", bounds, names)}
    lower, upper = np.array([bounds_pair(name, given.get(name, (0.0, total))) for name in names]).T
    if lower.min() < 0:
        raise InputError(
            f"The lower bound of {names[lower.argmin()]} is negative, which no component can be."
        )
    for side, ends, wrong in (
        ("lower", lower, lower.sum() > total * (1 - 1e-9)),
        ("upper", upper, upper.sum() < total * (1 + 1e-9)),
    ):
        if wrong:
            raise InputError(
                f"The {side} bounds sum to {ends.sum():g}, which leaves no choice of blends with a total of "
                f"{total:g}. Relax them, or set total to what the components sum to."
            )
    return (
        names,
        np.maximum(lower, total - upper.sum() + upper),
        np.minimum(upper, total - lower.sum() + lower),
    )
