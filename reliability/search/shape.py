"""The limit state's shape around a point: is it a design point, and how flat is it there?"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from reliability.arrays import Array
from reliability.problem import Problem
from reliability.search.local import Point


@dataclass(frozen=True)
class Shape:
    """Curvatures are positive where the failure region is smaller than its tangent half-space."""

    curvatures: Array
    #: Unit vectors in the tangent plane, one row a curvature.
    directions: Array
    #: The tangent of the angle between `alpha` and the normal measured over this span.
    tilt: float

    def stretch(self, beta: float) -> Array:
        """1 + beta * curvature: negative at a saddle, near zero where many points are as near."""
        return 1 + beta * self.curvatures

    def factor(self, beta: float) -> float:
        """Roughly, the true probability beyond the point over the first-order one (Breitung, 1984)."""
        log_factor = -0.5 * np.log(np.clip(self.stretch(beta), 0.01, 1e6)).sum()
        return float(np.exp(min(log_factor, 50.0)))


def perpendiculars(direction: Array) -> Array:
    """An orthonormal basis of the plane across `direction`, shape (d - 1, d)."""
    return np.asarray(null_space(direction[None]).T)


def measure_shape(problem: Problem, point: Point, span: float, *, twist: bool) -> Shape:
    """Second differences over `span`: 2 (d - 1) calls, and (d - 1) (d - 2) / 2 more for the `twist`."""
    basis = perpendiculars(point.alpha)
    count = len(basis)
    first, second = np.triu_indices(count if twist else 0, 1)
    offsets = span * np.vstack([basis, -basis, basis[first] + basis[second]])
    # The point is on the limit state only to the search's tolerance, which matters over a short span.
    level = problem.at(point.u) if span < 0.1 else 0.0
    # An undefined neighbour counts as failure just beside the point, not as infinitely deep.
    height = np.nan_to_num((problem(point.u + offsets) - level) / point.slope, neginf=-span, posinf=span)
    ahead, behind, both = np.split(height, [count, 2 * count])
    hessian = np.diag(ahead + behind)
    hessian[first, second] = hessian[second, first] = both - ahead[first] - ahead[second]
    curvatures, axes = np.linalg.eigh(hessian / span**2)
    return Shape(curvatures, axes.T @ basis, float(np.linalg.norm(ahead - behind)) / (2 * span))
