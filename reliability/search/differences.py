"""Gradients in normal space: exact where the problem has them, else by differences."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reliability.arrays import Array
from reliability.limit_states.problem import Problem


@dataclass(frozen=True)
class FiniteDifferences:
    """A step in standard deviations, and how closely a search with that step can converge."""

    step: float
    tolerance: float
    central: bool = False

    def gradient(self, problem: Problem, u: Array, g: float) -> Array | None:
        """dg/du, or None where g is flat or undefined all around."""
        gradient = None if self.central else problem.exact_gradient(u)
        if gradient is None:
            gradient = self._by_differences(problem, u, g)
        return gradient if np.isfinite(gradient).all() and gradient.any() else None

    def _by_differences(self, problem: Problem, u: Array, g: float) -> Array:
        offsets = self.step * np.eye(len(u))
        with np.errstate(invalid="ignore"):
            if self.central:
                ahead, behind = np.split(problem(u + np.vstack([offsets, -offsets])) - g, 2)
                behind = -behind
            else:
                ahead = problem(u + offsets) - g
                behind = ahead.copy()
                undefined = ~np.isfinite(ahead)
                behind[undefined] = g - problem(u - offsets[undefined])
            ahead = np.where(np.isfinite(ahead), ahead, behind)
            behind = np.where(np.isfinite(behind), behind, ahead)
            return np.asarray((ahead + behind) / (2 * self.step))


_FINE = FiniteDifferences(step=1e-6, tolerance=1e-4)
# An iterative solver's own tolerance is noise, so a costly model never gets a tiny step.
_FINE_COSTLY = FiniteDifferences(step=0.01, tolerance=0.05)
# These see through rounded or noisy output.
_COARSE = FiniteDifferences(0.1, 0.05, central=True), FiniteDifferences(0.5, 0.1, central=True)


def difference_schemes(problem: Problem) -> tuple[FiniteDifferences, ...]:
    """Steps to try, finest first."""
    return (_FINE_COSTLY if problem.costly else _FINE, *_COARSE)
