"""The search for all design points that matter, and the checks on each."""

from __future__ import annotations

import itertools
import math

import numpy as np
from numpy.linalg import norm
from scipy.special import log_ndtr

from reliability.arrays import Array, Mask
from reliability.limit_states.problem import Problem
from reliability.search.curvature import Paraboloid, fit_paraboloid, perpendiculars
from reliability.search.design_points import DesignPoints
from reliability.search.differences import difference_schemes
from reliability.search.edges import edge_towards, jumps, slide_inwards
from reliability.search.hlrf import HLRF, PLANE_SLACK, MostProbablePoint, search_from_origin
from reliability.variables.distributions.base import NORMAL_RANGE

SEARCHES = ("none", "near", "wide")
NO_FAILURE = (
    "No failure was found: g stayed positive at every point tried, so there is no design point. Failure "
    "may be impossible within the variables' bounds. A sampling method gives an upper bound on pf."
)
# A point with less than this share of the nearest one's first-order probability is dropped.
_NEGLIGIBLE = 1e-3
# Lengths are in standard deviations. Curvature above this, at a coarser step, confirms a corner.
_SHARP_CURVATURE = 0.5
# Neighbours that show a normal this far from the gradient's (a tangent) call for coarser differences,
# unless those lead back to the same point.
_MOST_TILT, _SAME_POINT = 0.1, 0.1
# Second differences: short for a smooth g, and long enough to rise above a model's noise.
_FINE_SPAN, _NOISY_SPAN = 0.02, 0.7
# 1 + beta * curvature below this marks a saddle; nearer zero is within the error of the differences.
_SADDLE_STRETCH, _MOST_SADDLES = -0.01, 3
# Four fifths of the probability beyond a plane lies within this depth, over beta + 1.
_BULK_DEPTH = 1.6
# Spheres on which to look for a first failure. A model may not run as far out.
_RADII, _RADII_COSTLY = (1.0, 2.0, 4.0, 8.0, 16.0, 32.0), (2.0, 4.0, 6.0)
# In units of beta + 1: the least radius of the outer probes, and the furthest crossing worth a search.
_OUTER_PROBES, _FURTHEST_LEAD = 1.6, 1.5
# Searches that may find nothing new.
_FRUITLESS, _FRUITLESS_COSTLY = 6, 2


def find_design_points(
    problem: Problem, search: str, start: Array | None = None, calls: float = math.inf
) -> DesignPoints:
    """Search from `start` (the origin), then from probes that the points found do not explain.

    "near" probes 2 d - 1 directions just beyond the nearest point. "wide" probes about 7 d, and for a cheap
    g also far enough out to meet any plane limit state that is as near.
    """
    found = DesignPoints(problem)
    with problem.allowance(calls):
        found.origin = problem.at(np.zeros(problem.dimension))
        _MultiStart(found, search).run(start)
    found.points.sort(key=lambda point: abs(point.beta))
    radii = [*(abs(point.beta) for point in found.points), *map(float, map(norm, found.edge_points))]
    least = log_ndtr(-min(radii, default=0.0)) + math.log(_NEGLIGIBLE)
    found.points = [p for i, p in enumerate(found.points) if i == 0 or log_ndtr(-abs(p.beta)) > least]
    found.edge_points = sorted(
        (u for u in found.edge_points if log_ndtr(-norm(u)) > least), key=lambda u: u @ u
    )
    return found


class _MultiStart:
    def __init__(self, found: DesignPoints, search: str) -> None:
        self.found, self.problem, self.search = found, found.problem, search
        self.difference_schemes = difference_schemes(self.problem)
        self.saddles: list[MostProbablePoint] = []

    def run(self, start: Array | None) -> None:
        found, problem = self.found, self.problem
        origin = np.zeros(problem.dimension)
        if np.isfinite(found.origin):
            first = origin if start is None else start
            self._follow(first, found.origin if start is None else problem.at(start))
            if found.origin > 0 and len(modes := problem.series_modes()) > 1:
                for mode in modes:
                    self._follow_mode(mode)
        if not found.points:
            self._find_first()
        found.complete = self.search == "none" or not found.points or self._find_others()

    def _follow_mode(self, mode: Problem) -> None:
        """A search on the whole system can slide off a mode's own point, which then stands as found."""
        point = search_from_origin(mode, mode.at(np.zeros(mode.dimension)), self.found.points)
        if point is not None and point.beta > 0:
            self._follow(point.u, self.problem.at(point.u))
            if not self._explained(point.u[None])[0]:
                self._record(point, None)

    def _follow(self, u: Array, g: float, depth: int = 0) -> MostProbablePoint | None:
        """Search from `u` with ever coarser differences until a point passes its checks; record it."""
        found = self.found
        search = HLRF(self.problem, u, g, found.points)
        tilted: MostProbablePoint | None = None
        corner: MostProbablePoint | None = None
        for differences in self.difference_schemes:
            found.search, found.unchecked = search, None
            point = search.run(differences)
            if point is None:
                continue
            if point in found.points:
                return point
            if found.side * point.beta < -differences.tolerance:
                return None  # the far side of a failure region
            found.unchecked = point
            if point.corner:
                # Noise and rounding pass for corners too, but not under coarser steps.
                corner = point if point.crosses(self.problem, 3 * point.depth, found.side) else None
                if corner is not None and not self.problem.costly:
                    break
                search = search if corner else HLRF(self.problem, u, g, found.points)
                continue
            shape = self._close_shape(point)
            if corner is not None and np.abs(shape.curvatures).max(initial=0.0) > _SHARP_CURVATURE:
                break
            if tilted is not None and norm(point.u - tilted.u) < _SAME_POINT:
                point = tilted
            elif shape.tilt > _MOST_TILT and differences is not self.difference_schemes[-1]:
                tilted = point
                continue
            return self._leave_saddle(point, shape, depth) or self._record(point, shape)
        return corner and self._record(corner, None)

    def _close_shape(self, point: MostProbablePoint) -> Paraboloid:
        problem = self.problem
        span = _NOISY_SPAN if problem.costly or point.differences.central else _FINE_SPAN
        return fit_paraboloid(problem, point, span)

    def _leave_saddle(
        self, point: MostProbablePoint, shape: Paraboloid, depth: int
    ) -> MostProbablePoint | None:
        """A nearer point reached by sliding off `point` both ways, if it is no minimum of distance."""
        stretch = shape.stretch(point.beta)
        if (
            not len(stretch)
            or stretch.min() > _SADDLE_STRETCH
            or depth > _MOST_SADDLES
            or any(s.near(point.u) for s in self.saddles)
        ):
            return None
        self.saddles.append(point)
        slide = shape.directions[stretch.argmin()]
        ends = [self._follow(u, self.problem.at(u), depth + 1) for u in (point.u + slide, point.u - slide)]
        return next((end for end in ends if end is not None and abs(end.beta) <= abs(point.beta)), None)

    def _record(self, point: MostProbablePoint, shape: Paraboloid | None) -> MostProbablePoint | None:
        problem = self.problem
        if twin := next((known for known in self.found.points if known.near(point.u)), None):
            return twin
        if not point.corner and not self._crossed_at(point, _BULK_DEPTH / (abs(point.beta) + 1)):
            if not any(self._crossed_at(point, depth) for depth in point.depths):
                return None  # g touches zero without crossing it
            self.found.thin.append(point)
        self.found.points.append(point)
        if shape is not None:
            broad = problem.costly or point.differences.central
            self.found.paraboloids[point] = shape if broad else fit_paraboloid(problem, point, 1.0)
        return point

    def _crossed_at(self, point: MostProbablePoint, depth: float) -> bool:
        side = self.found.side
        return side * self.problem.trial(point.u + side * depth * point.alpha) <= 0

    def _find_first(self) -> None:
        """With no gradient to follow from the start, look on ever larger spheres."""
        directions = _spread_directions(self.problem.dimension)
        for radius in _RADII_COSTLY if self.problem.costly else _RADII:
            probes = radius * directions
            g = self.problem(probes)
            if self._crossed(g).any():
                self._follow_leads(probes, g, radius=math.inf)
                return
            best = np.argmin(self.found.side * g)
            falls = self.found.side * g[best] < self.found.side * self.found.origin
            if falls and radius <= 4 and self._follow(probes[best], g[best]):
                return

    def _find_others(self) -> bool:
        """Whether every lead was followed."""
        nearest = min(self.found.points, key=lambda point: abs(point.beta))
        beta, dimension = abs(nearest.beta), self.problem.dimension
        outward = self.found.side * nearest.alpha
        basis = perpendiculars(nearest.alpha)
        directions = np.vstack([-outward, basis, -basis])
        radii = [beta + 1.0]
        if self.search == "wide":
            directions = np.vstack([directions, _spread_directions(dimension)])
            if not self.problem.costly:
                radii.append(min((beta + 1.0) * max(_OUTER_PROBES, math.sqrt(dimension)), NORMAL_RANGE))
        for seed in itertools.count(1):
            count = len(self.found.points)
            probes = np.vstack([radius * directions for radius in radii])
            probes = probes[~self._explained(probes)]
            if not self._follow_leads(probes, self.problem(probes), radius=_FURTHEST_LEAD * (beta + 1)):
                return False
            if self.search != "wide" or len(self.found.points) < max(count + 1, 3):
                break
            # Where there are several points, one may hide another: go on until new probes show no more.
            directions = _random_directions(4 * dimension + 16, dimension, seed)
        return True

    def _follow_leads(self, probes: Array, g: Array, radius: float) -> bool:
        """Leads are probes past the limit state, or heading for it within `radius`; the nearest go first."""
        found = self.found
        lengths = norm(probes, axis=1)
        crossed = self._crossed(g)
        with np.errstate(all="ignore"):
            reach = np.where(
                np.isfinite(g) & np.isfinite(found.origin), found.origin / (found.origin - g), 1.0
            )
        heading = ~crossed & (reach > 1) & (reach * lengths < radius) & math.isfinite(radius)
        targets = probes * np.where(heading, reach, 1.0)[:, None]
        fruitless = 0
        for index in sorted(np.flatnonzero(crossed | heading), key=lambda i: reach[i] * lengths[i]):
            if self._explained(targets[index : index + 1])[0]:
                continue
            if fruitless >= (_FRUITLESS_COSTLY if self.problem.costly else _FRUITLESS):
                break
            if len(found.points) >= 2 * self.problem.dimension + 12:
                return False
            count = len(found.points)
            self._follow_lead(probes[index], g[index], crossed[index])
            fruitless += len(found.points) == count
        return True

    def _follow_lead(self, probe: Array, g: float, crossed: bool) -> None:
        if not crossed:
            self._follow(probe, g)
            return
        edge = edge_towards(self.problem, self.found.origin, probe, g)
        found = self.found
        point = self._follow(edge, self.problem.at(edge))
        # A search that slides off a jump to some other design point has not explained the jump.
        if point is not None and (self._explained(edge[None])[0] or not jumps(self.problem, edge)):
            return
        if found.origin > 0 and not self.problem.costly:
            edge = slide_inwards(self.problem, found.origin, edge)
        if all(norm(edge - u) > 1 for u in found.edge_points):
            found.edge_points.append(edge)

    def _crossed(self, g: Array) -> Mask:
        return np.asarray((g <= 0) != (self.found.origin < 0))

    def _explained(self, u: Array) -> Mask:
        """Which rows of `u` lie past the tangent plane of a design point or an edge point."""
        explained = np.zeros(len(u), dtype=bool)
        for point in self.found.points:
            explained |= point.beyond(u, slack=PLANE_SLACK).astype(bool)
        for edge in self.found.edge_points:
            explained |= u @ edge >= edge @ edge - PLANE_SLACK * norm(edge)
        return explained


def _spread_directions(dimension: int) -> Array:
    """The axes both ways, and oblique directions. They are the same on every call."""
    axes = np.eye(dimension)
    if dimension == 2:
        angles = np.pi * np.array([1, 2, 3, 5, 6, 7]) / 8
        oblique = np.column_stack([np.cos(angles), np.sin(angles)])
    else:
        oblique = _random_directions(min(2 * dimension, 24) if dimension > 1 else 0, dimension, 0)
    return np.vstack([axes, -axes, oblique, -oblique])


def _random_directions(count: int, dimension: int, seed: int) -> Array:
    directions = np.random.default_rng(seed).standard_normal((count, dimension))
    return np.asarray(directions / norm(directions, axis=1, keepdims=True))
