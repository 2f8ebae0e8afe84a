"""The limit state's shape around a point: is it a design point, and how flat is it there?"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from reliability.arrays import Array
from reliability.limit_states.problem import Problem
from reliability.search.hlrf import MostProbablePoint

# A mixed curvature times beta of this size changes pf by about 5%.
_NOTICED_TWIST = 0.3
# The mixed terms cost the square of the dimension, so past these they are left out.
_MOST_TWISTED, _MOST_TWISTED_COSTLY = 100, 25
# Second differences over a shorter span than this are spoilt by the search's own error in g.
_SHORT_SPAN = 0.1
# Breitung's factor has no limit at a saddle; these keep it finite.
_LEAST_STRETCH, _MOST_STRETCH, _MOST_LOG_FACTOR = 0.01, 1e6, 50.0


@dataclass(frozen=True)
class Paraboloid:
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
        log_factor = -0.5 * np.log(np.clip(self.stretch(beta), _LEAST_STRETCH, _MOST_STRETCH)).sum()
        return float(np.exp(min(log_factor, _MOST_LOG_FACTOR)))


def perpendiculars(direction: Array) -> Array:
    """An orthonormal basis of the plane across `direction`, shape (d - 1, d)."""
    return np.asarray(null_space(direction[None]).T)


def fit_paraboloid(
    problem: Problem, point: MostProbablePoint, span: float, *, whole: bool = False
) -> Paraboloid:
    """Second differences over `span`: 2 (d - 1) calls, and (d - 1) (d - 2) / 2 more for the mixed ones.

    Unless the `whole` Hessian is asked for, those are taken only where two oblique calls show any.
    """
    basis = perpendiculars(point.alpha)
    # The point is on the limit state only to the search's tolerance, which matters over a short span.
    level = problem.at(point.u) if span < _SHORT_SPAN else 0.0

    def heights(steps: Array) -> Array:
        with np.errstate(invalid="ignore"):
            height = (problem(point.u + span * steps @ basis) - level) / point.slope
        # An undefined neighbour counts as failure just beside the point, not as infinitely deep.
        return np.asarray(np.nan_to_num(height, nan=-span, neginf=-span, posinf=span))

    axes = np.eye(len(basis))
    ahead, behind = np.split(heights(np.vstack([axes, -axes])), 2)
    hessian = np.diag(ahead + behind)
    twisted = whole or len(basis) < 4
    if not twisted and len(basis) < (_MOST_TWISTED_COSTLY if problem.costly else _MOST_TWISTED):
        size = min(1.0, 2 / (span * len(basis) ** 0.5))
        steps = np.asarray(np.random.default_rng(0).choice([-size, size], (2, len(basis))), dtype=float)
        surprise = heights(steps) - steps @ (ahead - behind) / 2 - steps**2 @ (ahead + behind) / 2
        twisted = np.abs(surprise).max() / (size * span) ** 2 * abs(point.beta) > _NOTICED_TWIST
    if twisted:
        first, second = np.triu_indices(len(basis), 1)
        both = heights(axes[first] + axes[second])
        hessian[first, second] = hessian[second, first] = both - ahead[first] - ahead[second]
    curvatures, principal = np.linalg.eigh(hessian / span**2)
    return Paraboloid(curvatures, principal.T @ basis, float(np.linalg.norm(ahead - behind)) / (2 * span))
