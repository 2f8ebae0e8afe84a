"""The best point within the runs' region, and the best at each distance from its centre."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from scipy.optimize import brentq, minimize

from reliability.arrays import Array
from reliability.errors import InputError, require_number
from rsm._surfaces.analysis.optimum import Optimum, optimum_at
from rsm._surfaces.polynomial.fitted import FittedPolynomial
from rsm._terms.algebra import Polynomial

_DISTANCES = (0.0, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0)
_FARTHEST = 1000.0
_CANDIDATES = 2000
_STARTS = 8


def optimum(surface: FittedPolynomial, goal: str) -> Optimum:
    """Local searches from the best of many candidates, within the ranges and the runs' ellipsoid."""
    region, coding, sign = surface._region, surface._coding, 1 if goal == "maximum" else -1
    lower, upper, centroid = map(coding.coded, (region.lower, region.upper, region.centroid))
    whitening = region.whitening * coding.step[:, None]

    def pulled_in(points: Array) -> Array:
        offsets = np.clip(points, lower, upper) - centroid
        reach = np.linalg.norm(offsets @ whitening, axis=-1, keepdims=True)
        return np.asarray(centroid + offsets / np.maximum(reach, 1.0))

    # Drawn from twice the ranges, so that many land on faces, edges and corners.
    shares = np.random.default_rng(0).uniform(-0.5, 1.5, (_CANDIDATES, len(lower)))
    regression = surface._solution.regression
    best_runs = np.argsort(sign * (surface._solution.residuals - regression.response))[:_CANDIDATES]
    candidates = pulled_in(np.vstack([lower + shares * (upper - lower), regression.coded[best_runs]]))
    within = {
        "type": "ineq",
        "fun": lambda x: 1 - np.sum(((x - centroid) @ whitening) ** 2),
        "jac": lambda x: -2 * whitening @ ((x - centroid) @ whitening),
    }
    bounds = list(zip(lower, upper, strict=True))
    coded = _climb(surface._polynomial, sign, candidates, pulled_in, within, bounds)
    # A factor in no term may stand anywhere; the middle is the least surprising.
    middle = np.where(surface._polynomial.terms.any(axis=0), coded, centroid)
    coded = middle if region.reach(coding.natural(middle)[None])[0] <= 1 + 1e-9 else coded
    return optimum_at(surface, goal, np.clip(coding.natural(coded), region.lower, region.upper))


def steepest_steps(
    surface: FittedPolynomial, distances: Iterable[float] | None, sign: int
) -> list[dict[str, Any]]:
    given = _DISTANCES if distances is None else distances if isinstance(distances, Iterable) else ()
    radii = [require_number("A distance", distance) for distance in given]
    if not radii or min(radii) < 0 or max(radii) > _FARTHEST:
        raise InputError(f"distances must list numbers from 0 to {_FARTHEST:g}, not {distances!r}.")
    points = steepest_path(surface, radii, sign)
    predicted, outside = surface._values(list(points.T)).tolist(), surface._extrapolates(points).tolist()
    return [
        {
            "distance": radius,
            "point": dict(zip(surface.factors, points[i].tolist(), strict=True)),
            "predicted": predicted[i],
            "extrapolates": outside[i],
        }
        for i, radius in enumerate(radii)
    ]


def steepest_path(surface: FittedPolynomial, distances: Sequence[float], sign: int) -> Array:
    """The best point at each coded distance from the centre, shape (m, k), in the table's units.

    For a plane this is the straight path of steepest ascent; for a quadratic, Hoerl's ridge analysis.
    """
    polynomial, centre = surface._polynomial, surface._coding.coded(surface._region.centre)
    gradient = sign * polynomial.value_and_gradient(centre)[1]
    curvatures, axes = np.linalg.eigh(sign * polynomial.hessian(centre))
    points = [centre + axes @ _best_on_sphere(gradient @ axes, curvatures, radius) for radius in distances]
    if polynomial.degree > 2:
        points = [_polished_on_sphere(polynomial, sign, centre, point) for point in points]
    return surface._coding.natural(np.array(points))


def _best_on_sphere(slopes: Array, curvatures: Array, radius: float) -> Array:
    """Maximises `slopes @ x + curvatures @ x**2 / 2` where |x| is `radius`; curvatures rise."""
    scale = max(float(np.linalg.norm(slopes)), radius * float(np.abs(curvatures).max()))
    if radius == 0 or scale == 0:
        return np.zeros(len(slopes))

    def point(log_shift: float) -> Array:
        return np.asarray(slopes / (curvatures[-1] - curvatures + math.exp(log_shift) * scale / radius))

    def excess(log_shift: float) -> float:
        return float(np.linalg.norm(point(log_shift))) - radius

    if excess(-25.0) > 0:
        return point(brentq(excess, -25.0, 1.0, xtol=1e-13))
    # With no slope along the most convex axis, the rest of the distance goes there.
    best = point(-25.0)
    best[-1] = math.sqrt(max(radius**2 - float(best[:-1] @ best[:-1]), 0.0))
    return best


def _polished_on_sphere(polynomial: Polynomial, sign: int, centre: Array, start: Array) -> Array:
    radius = float(np.linalg.norm(start - centre))
    if radius == 0:
        return start

    def projected(points: Array) -> Array:
        offsets = points - centre
        return np.asarray(centre + radius * offsets / np.linalg.norm(offsets, axis=-1, keepdims=True))

    others = projected(centre + np.random.default_rng(0).standard_normal((_CANDIDATES, len(centre))))
    on_sphere = {
        "type": "eq",
        "fun": lambda x: np.sum((x - centre) ** 2) / radius**2 - 1,
        "jac": lambda x: 2 * (x - centre) / radius**2,
    }
    return _climb(polynomial, sign, np.vstack([start, others]), projected, on_sphere, None)


def _climb(
    polynomial: Polynomial,
    sign: int,
    candidates: Array,
    feasible: Callable[[Array], Array],
    constraint: dict[str, Any],
    bounds: list[tuple[float, float]] | None,
) -> Array:
    """The best end of local searches from good candidates that lie apart. `feasible` mends a point."""
    values = sign * polynomial(list(candidates.T))
    top, spread = values.max(), float(np.ptp(values)) or 1.0

    def cost(x: Array) -> tuple[float, Array]:
        value, gradient = polynomial.value_and_gradient(x)
        return (top - sign * value) / spread, -sign * gradient / spread

    remaining = candidates[np.argsort(-values, kind="stable")[:_CANDIDATES]]
    ends, apart = [remaining[0]], 0.2 * np.linalg.norm(np.ptp(candidates, axis=0))
    while len(remaining) and len(ends) <= _STARTS:
        found = minimize(
            cost, remaining[0], jac=True, method="SLSQP", bounds=bounds, constraints=constraint, tol=1e-13
        )
        ends.append(feasible(found.x if np.isfinite(found.x).all() else remaining[0]))
        remaining = remaining[np.linalg.norm(remaining - remaining[0], axis=1) > apart]
    return np.asarray(min(ends, key=lambda x: cost(x)[0]))
