"""Polynomials that are orthonormal under each factor's distribution, by their three-term recurrence."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from doe.terms import MAX_DEGREE, Terms
from reliability.arrays import Array
from reliability.variables.distributions import Distribution

# The trapezoidal rule in normal space converges geometrically for a smooth quantile function.
_NODES = np.linspace(-12, 12, 961)
# In standard deviations. A heavier tail is cut here, so that polynomials of every degree exist.
_FURTHEST = 60.0
# A step of the recurrence this small means that the distribution has no further values to tell apart.
_EXHAUSTED = 1e-7


@dataclass(frozen=True, eq=False)
class Family:
    """With z = (x - centre) / width: norms[d] p[d+1] = (z - shifts[d]) p[d] - norms[d-1] p[d-1]."""

    centre: float
    width: float
    shifts: Array
    norms: Array

    @property
    def degree(self) -> int:
        return len(self.shifts)

    def __call__(self, x: Array, degree: int) -> Array:
        """The polynomials of degree 0 to `degree`, shape (m, degree + 1)."""
        z, values = (x - self.centre) / self.width, np.ones((degree + 1, len(x)))
        for d in range(degree):
            below = self.norms[d - 1] * values[d - 1] if d else 0.0
            values[d + 1] = ((z - self.shifts[d]) * values[d] - below) / self.norms[d]
        return values.T


def family_of(column: Array, law: Distribution | None) -> Family:
    """By Stieltjes's procedure (Gautschi, 2004, section 2.2.3), up to the degree that `column` supports.

    With no law given, a uniform or a normal one is taken, whichever is likelier for the column.
    """
    if law is not None:
        with np.errstate(all="ignore"):
            values = law.from_normal(_NODES)
    elif np.ptp(column) < np.sqrt(2 * np.pi * np.e) * column.std():
        values = column.min() + np.ptp(column) * ndtr(_NODES)
    else:
        values = column.mean() + column.std() * _NODES
    low, centre, high = np.interp([-1, 0, 1], _NODES, values).tolist()
    width = (high - low) / 2 or float(column.std()) or 1.0
    near = np.abs(values - centre) < _FURTHEST * width
    z, roots = (values[near] - centre) / width, np.exp(-(_NODES[near] ** 2) / 4)
    previous, present, shifts, norms = 0 * roots, roots / np.linalg.norm(roots), [], [0.0]
    for _ in range(min(MAX_DEGREE, len(np.unique(column)) - 1)):
        shift = float(z @ present**2)
        following = (z - shift) * present - norms[-1] * previous
        if (norm := float(np.linalg.norm(following))) < _EXHAUSTED:
            break
        shifts.append(shift)
        norms.append(norm)
        previous, present = present, following / norm
    return Family(centre, width, np.array(shifts), np.array(norms[1:]))


def basis_matrix(families: Sequence[Family], columns: Sequence[Array], terms: Terms) -> Array:
    """Each term at each point, shape (m, p), from one array of shape (m,) for each factor."""
    matrix = np.ones((len(terms), len(columns[0])))
    for family, column, degrees in zip(families, columns, terms.T, strict=True):
        if len(used := np.flatnonzero(degrees)):
            matrix[used] *= family(column, int(degrees.max())).T[degrees[used]]
    return matrix.T
