"""The centres of all failure regions, found from random points that fail."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.linalg import norm
from numpy.typing import NDArray
from scipy.special import log_ndtr, ndtr, ndtri

from reliability.arrays import Array, Mask
from reliability.limit_states.problem import Problem
from reliability.result import beta_of
from reliability.sampling.quasi_monte_carlo import HALF_CELL
from reliability.sampling.subset import EXPLORING_FLOOR, EXPLORING_SHARE, SubsetRun
from reliability.search.differences import difference_schemes
from reliability.search.edges import edge_towards, jumps, slide_inwards
from reliability.search.hlrf import HLRF, PLANE_SLACK, MostProbablePoint, search_from_origin

# Sampling around a centre finds whatever has an importance weight below this many times pf.
_COVERED_WEIGHT = 30.0
_FRUITLESS_SEARCHES = 5
_LOOSEST_COV = 0.04
_PROBES = 800
_MOST_PROBES = 8192
_PROBE_ROUNDS = 12
_CHAIN_POINTS = 128
_CUT_SHORT = (
    "The search for failure regions was cut short, so some may be unseen and pf may be too low. "
    "Raise the budget."
)
_SLIVER = "One failure region is so thin that the samples may have passed through it. Use estimate."
# The probes' standard deviations rise from the narrowest, past a share of the reach, to a larger share.
# The narrow ones are for regions that curve away from the origin, which wide ones pass by.
_NARROWEST, _NARROW_PROBES = 0.6, 0.3
_MIDDLE, _WIDEST, _WIDEST_COSTLY = 0.35, 0.8, 0.6
# While nothing is known to fail, each round reaches further. A model may not run as far out.
_REACHES, _REACHES_COSTLY = (4.0, 6.0, 9.0, 14.0, 24.0), (4.0, 6.0)
# The least probability that a float holds with room to spare, and its beta.
_LEAST_PF, _FURTHEST = 1e-300, 37.0
# In standard deviations: centres that are one, and centres whose samples reach each other's regions.
_SAME_CENTRE, _NEIGHBOURS = 0.5, 1.5
# A search within about 14 degrees of an earlier one would end where that did.
_SAME_DIRECTION = 0.97
# A centre needs no great accuracy, so its search is short.
_ITERATIONS, _ITERATIONS_FROM_ORIGIN = 12, 15


class Regions:
    """`pf` is a rough value, and `cov` the precision wanted: together they say which regions matter."""

    def __init__(self, problem: Problem, cov: float, probes: int = _PROBES) -> None:
        self.problem, self.pf, self._probes = problem, 0.0, probes
        # A loose target is no reason to look less hard.
        self.cov = min(cov, _LOOSEST_COV)
        self.origin = problem.at(np.zeros(problem.dimension))
        self.points: list[MostProbablePoint] = []
        #: The design points of the failure regions, or the nearest points found where g has none.
        self.centres: list[Array] = []
        #: Whether a whole round of probes has shown nothing new.
        self.complete = False
        #: The centres of regions so thin that a sampler may pass through them, with a depth inside each.
        self.slivers: list[tuple[Array, float]] = []
        self._dead_ends: list[Array] = []
        self._unresolved: list[Problem] = []
        self._most = min(4 * problem.dimension + 40, 300)

    def search_from_origin(self) -> None:
        modes = self.problem.series_modes()
        for mode in modes:
            g = self.origin if len(modes) == 1 else mode.at(np.zeros(mode.dimension))
            point = search_from_origin(mode, g, self.points, _ITERATIONS_FROM_ORIGIN)
            if not self._record(point) and len(modes) > 1:
                self._unresolved.append(mode)

    def explore(self, typical: Array, pf: float, rng: np.random.Generator) -> None:
        """Go on from another method's failing points and its `pf`; it may have found none."""
        self.pf = pf
        if self.origin > 0:
            # Only the sign of g is needed to find the edge.
            self.follow(typical, np.full(len(typical), -self.origin), typical=True)
        while self._unresolved and self.origin > 0:
            self._descend_to(self._unresolved.pop(), rng)
        with self.problem.far_afield():
            self._probe(rng)
        if self.centres:
            # Far centres would only draw samples away. The margin allows for curvature that adds to them.
            beyond = ndtr(-norm(self.centres, axis=1))
            least = min(beyond.max(), self.rough_pf()) * self.cov / 1000
            self.centres = [c for c, p in zip(self.centres, beyond, strict=True) if p >= least]

    def adopt(self, points: Sequence[MostProbablePoint], edge_points: Sequence[Array]) -> None:
        """Start from what another search has found."""
        self.points += points
        self.centres += [*(point.u for point in points), *edge_points]

    def explore_within(self, calls: float, pf: float, rng: np.random.Generator) -> None:
        """The whole search, for a solver that has no failing points to offer."""
        with self.problem.allowance(calls):
            self.complete = False
            if not self.points:
                self.search_from_origin()
            self.explore(np.empty((0, self.problem.dimension)), pf, rng)

    def leading(self) -> list[Array]:
        """The centres that carry most of pf, nearest first."""
        centres = sorted(self.centres, key=lambda centre: centre @ centre)
        return [centre for centre in centres if centre @ centre < centres[0] @ centres[0] + 6]

    def nearest(self, u: Array) -> NDArray[np.intp]:
        """The index of each point's nearest centre."""
        centres = np.array(self.centres)
        return np.asarray(np.argmax(u @ centres.T - (centres**2).sum(axis=1) / 2, axis=1))

    def warnings(self, *, slivers: bool = True) -> list[str]:
        warnings = [] if self.complete else [_CUT_SHORT]
        return [*warnings, _SLIVER] if slivers and self.slivers else warnings

    def follow(self, u: Array, g: Array, *, typical: bool = False) -> bool:
        """Search from those of the points that fail and that no centre covers. True if that found news.

        `typical` points are fitted by the sampler in any case, so a tangent plane is cover enough for them.
        """
        order = np.flatnonzero(g <= 0)
        order = order[np.argsort(norm(u[order], axis=1))]
        news, fruitless = False, 0
        while fruitless < _FRUITLESS_SEARCHES and len(self.centres) < self._most:
            order = order[~self._covered(u[order], typical)]
            if not len(order):
                return news
            count = len(self.centres)
            self._search_from(u[order[0]], g[order[0]])
            order = order[1:]
            useful = len(self.centres) > count and self._matters(self.centres[-1])
            news, fruitless = news or useful, fruitless + (not useful)
        return news

    def _probe(self, rng: np.random.Generator) -> None:
        """Sample far more widely than the variables scatter, and follow what fails, until nothing is new.

        A plane at distance beta cuts off the same share of such a sample in any number of dimensions, and
        finding it needs no slope that leads there.
        """
        for attempt in range(_PROBE_ROUNDS):
            # Known regions hide a new one from the probes that fall in both.
            wanted = self._probes * math.sqrt(_LOOSEST_COV / self.cov) * max(len(self.centres) / 5, 1.0)
            size = int(min(wanted, _MOST_PROBES))
            reach = self._reach(attempt)
            if reach is None:
                self.complete = True
                return
            shares = np.array([_MIDDLE, _WIDEST_COSTLY if self.problem.costly else _WIDEST])
            knots = [_NARROWEST, *np.maximum(reach * shares, 1.0)]
            spreads = np.interp(np.linspace(0, 1, size), [0, _NARROW_PROBES, 1], knots)
            u = spreads[:, None] * _even_normals(size, self.problem.dimension, rng)
            # Further out lies nothing that matters, and a model may not run there.
            u = np.clip(u, -reach - 1, reach + 1)
            if not self.follow(u, self.problem(u)) and (self.pf or self.centres):
                self.complete = len(self.centres) < self._most
                return

    def rough_pf(self) -> float:
        """`pf`, or where there is none yet, that beyond the centres' tangent planes."""
        if self.pf or not self.centres:
            return self.pf
        return float(np.clip(ndtr(-norm(self.centres, axis=1)).sum(), _LEAST_PF, 0.5))

    def _descend_to(self, mode: Problem, rng: np.random.Generator) -> None:
        """A named mode is never left out for want of a gradient: its own g leads chains to it."""
        u = rng.standard_normal((_CHAIN_POINTS, mode.dimension))
        subset = SubsetRun(mode, u, mode(u), EXPLORING_SHARE)
        subset.run(rng, max(self.rough_pf() * self.cov / 100, EXPLORING_FLOOR))
        self.follow(subset.failures, np.full(len(subset.failures), -self.origin))

    def _reach(self, attempt: int) -> float | None:
        """How far out a region may lie and still matter; while nothing is known to fail, ever further."""
        if pf := self.rough_pf():
            return min(beta_of(pf * self.cov), _FURTHEST)
        reaches = _REACHES_COSTLY if self.problem.costly else _REACHES
        return reaches[attempt] if attempt < len(reaches) else None

    def _search_from(self, u: Array, g: float) -> None:
        problem = self.problem
        if self.origin <= 0:
            self._record(HLRF(problem, u, g, self.points).run(difference_schemes(problem)[0], _ITERATIONS))
            return
        edge = edge_towards(problem, self.origin, u, g)
        self._dead_ends.append(edge)
        point = None
        if not jumps(problem, edge):
            search = HLRF(problem, edge, problem.at(edge), self.points)
            point = search.run(difference_schemes(problem)[0], _ITERATIONS)
        count = len(self.centres)
        explained = point is not None and point.beta > 0 and self._record(point)
        # A search can leave the region where it began for one that is known, and say nothing of the first.
        if not explained or (len(self.centres) == count and not self._beyond_centres(edge[None], True)[0]):
            self._add(slide_inwards(problem, self.origin, edge))

    def _record(self, point: MostProbablePoint | None) -> bool:
        """Whether it is a point of the limit state. A jump in g elsewhere can pass for one."""
        if point is None:
            return False
        if any(known.near(point.u) for known in self.points):
            return True
        depth = next((depth for depth in point.depths if point.crosses(self.problem, depth)), None)
        if depth is None:
            return False
        if depth < point.depth and point.beta > 0:
            self.slivers.append((point.u, depth))
        self.points.append(point)
        if point.beta > 0:
            self._add(point.u)
        return True

    def _add(self, centre: Array) -> None:
        if all(norm(centre - known) > _SAME_CENTRE for known in self.centres):
            self.centres.append(centre)

    def _beyond_centres(self, u: Array, typical: bool) -> Mask:
        covered = np.zeros(len(u), dtype=bool)
        for centre in self.centres:
            squared = centre @ centre
            least = squared / 2 - math.log(_COVERED_WEIGHT * self.rough_pf() / len(self.centres))
            covered |= u @ centre >= min(least, squared - PLANE_SLACK * norm(centre) if typical else math.inf)
        return covered

    def _covered(self, u: Array, typical: bool) -> Mask:
        covered = self._beyond_centres(u, typical)
        for edge in self._dead_ends:
            covered |= u @ edge >= _SAME_DIRECTION * norm(edge) * np.maximum(norm(u, axis=1), norm(edge))
        return covered

    def _matters(self, centre: Array) -> bool:
        """Whether it may hold a share of pf, and neither its neighbours nor a round density would find it."""
        squared, dimension = float(centre @ centre), len(centre)
        level = math.log(_COVERED_WEIGHT * self.rough_pf())
        variance = max(squared / dimension, 1.0)
        round_weight = dimension / 2 * math.log(variance) - squared / 2 * (1 - 1 / variance)
        alone = all(norm(centre - other) > _NEIGHBOURS for other in self.centres[:-1])
        sizeable = log_ndtr(-math.sqrt(squared)) > math.log(self.rough_pf() * self.cov / 20)
        return bool(alone and sizeable and round_weight > level)


def _even_normals(size: int, dimension: int, rng: np.random.Generator) -> Array:
    """Sobol points leave smaller gaps than random ones for a region to hide in."""
    from scipy.stats import qmc

    cube = qmc.Sobol(dimension, rng=rng).random_base2(math.ceil(math.log2(max(size, 1))))[:size]
    return np.asarray(ndtri(cube + HALF_CELL))
