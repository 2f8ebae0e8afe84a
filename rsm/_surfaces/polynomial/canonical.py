"""Canonical analysis of a quadratic (Box and Wilson, 1951): its stationary point and its shape."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reliability.arrays import Array, Mask
from reliability.display import Block, Note, Record, Table, format_point
from rsm._surfaces.polynomial.fitted import FittedPolynomial

# An eigenvalue below this share of the largest marks a ridge.
_RIDGE = 0.1
# Below this share of the response's size, it is rounding error.
_FLAT = 1e-11
_MOST_AXES_SHOWN = 8


@dataclass(frozen=True, kw_only=True, repr=False)
class Canonical(Record):
    """Eigenvalues fall from first to last, and they and their vectors are in coded units."""

    #: "maximum", "minimum", "saddle", or "ridge" where no single point is stationary.
    kind: str
    stationary_point: dict[str, float] | None
    coded_point: dict[str, float] | None
    predicted: float | None
    #: Whether the stationary point lies among the runs.
    inside: bool
    eigenvalues: tuple[float, ...]
    eigenvectors: tuple[dict[str, float], ...]
    #: Where some eigenvalues are small, the point of the ridge that is nearest the design's centre.
    ridge_point: dict[str, float] | None

    def _warnings(self) -> list[str]:
        if self.stationary_point is None or self.inside:
            return []
        ridge = ", far along a ridge" if self.ridge_point else ""
        return [
            f"The stationary point ({format_point(self.stationary_point)}) lies outside the runs{ridge}, "
            "so it is an extrapolation. To optimise, use the optimum within the runs or the path of "
            "steepest ascent."
        ]

    def _blocks(self) -> list[Block]:
        blocks: list[Block] = []
        if self.stationary_point and self.coded_point:
            rows = [(name, value, self.coded_point[name]) for name, value in self.stationary_point.items()]
            where = "within" if self.inside else "outside"
            title = f"Stationary point: a {self.kind} of {self.predicted:.5g}, {where} the runs"
            blocks.append(Table(title, ("factor", "value", "coded"), rows))
        else:
            blocks.append(
                Note("No single point is stationary: the surface has no curvature along some axis.")
            )
        names = list(self.eigenvectors[0]) if len(self.eigenvalues) <= _MOST_AXES_SHOWN else []
        axes = [
            (value, *(round(vector[name], 4) for name in names))
            for value, vector in zip(self.eigenvalues, self.eigenvectors, strict=True)
        ]
        blocks.append(Table("Canonical axes, in coded units", ("eigenvalue", *names), axes))
        if self.ridge_point:
            blocks.append(
                Note(
                    "The surface has a ridge: an eigenvalue is under a tenth of the largest, so the runs fix "
                    "the stationary point poorly along that axis. The ridge is nearest the design's centre "
                    f"at {format_point(self.ridge_point)}."
                )
            )
        return blocks


def canonical(surface: FittedPolynomial) -> Canonical | None:
    """None unless the surface is a quadratic with some curvature. Factors in no term are left out."""
    polynomial, coding = surface._polynomial, surface._coding
    if polynomial.degree != 2:
        return None
    used = np.flatnonzero(polynomial.terms.sum(axis=0))
    centre = coding.coded(surface._region.centre)
    values, vectors = np.linalg.eigh(polynomial.hessian(centre)[np.ix_(used, used)] / 2)
    values, vectors = values[::-1], vectors[:, ::-1]
    vectors = vectors * np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(len(used))])
    curved = np.abs(values) > _FLAT * np.abs(surface._solution.regression.response).max()
    if not curved.any():
        return None
    slopes = polynomial.value_and_gradient(centre)[1][used] @ vectors

    def stationary_along(axes: Mask) -> Array:
        point = centre.copy()
        point[used] -= vectors[:, axes] @ (slopes[axes] / values[axes]) / 2
        return point

    def named(numbers: Array) -> dict[str, float]:
        return {surface.factors[j]: float(number) for j, number in zip(used, numbers, strict=True)}

    coded, steep = stationary_along(curved), np.abs(values) >= _RIDGE * np.abs(values).max()
    point, single = coding.natural(coded), bool(curved.all())
    kind = "maximum" if values[0] < 0 else "minimum" if values[-1] > 0 else "saddle"
    return Canonical(
        kind=kind if single else "ridge",
        stationary_point=named(point[used]) if single else None,
        coded_point=named(coded[used]) if single else None,
        predicted=float(surface._values(list(point[:, None]))[0]) if single else None,
        inside=single and not surface._extrapolates(point[None])[0],
        eigenvalues=tuple(np.where(curved, values, 0.0).tolist()),
        eigenvectors=tuple(map(named, vectors.T)),
        ridge_point=None if steep.all() else named(coding.natural(stationary_along(steep))[used]),
    )
