"""The edge of a failure region, found from failure and survival alone.

Where g jumps or is undefined it has no useful gradient, but the edge still has a tangent plane.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.linalg import norm

from reliability.arrays import Array
from reliability.limit_states.problem import Problem
from reliability.search.curvature import perpendiculars
from reliability.search.roots import crossings

# Lengths are in standard deviations. The edge's slope is taken over a span, and looked for within
# these multiples of it.
_SPAN, _REACHES = 0.4, (0.3, 1.2, 4.0)
# A shorter slide moves a sampling density too little to matter.
_STEPS, _SHORTEST_SLIDE = 6, 0.3
# Shares of a slide to try, and at each the radii to try between its own and the present one.
_SLIDE_SHARES, _RADIUS_SHARES = (1.0, 0.5, 0.25, 0.1), (0.15, 0.5, 0.95)
# Over the inner pair a smooth g changes by a tenth of what it does over the outer, and a jump by all.
_ACROSS, _JUMP_SHARE = (-0.3, -0.03, 0.03, 0.3), 0.4
# For one height, and for all together: their errors add up over the directions.
_TOLERANCE, _JOINT_TOLERANCE = 0.01, 0.03


def edge_towards(problem: Problem, origin: float, u: Array, g: float) -> Array:
    """Where the ray from the origin to `u` crosses the limit state; g at both ends is given."""
    length = np.array([norm(u)])
    ends = (np.zeros(1), length), (np.array([origin]), np.array([g]))
    along = crossings(problem, 0 * u[None], u[None] / length, *ends, _tolerance(problem))
    return np.asarray(u / length * along)


def jumps(problem: Problem, edge: Array) -> bool:
    """Whether g changes about as much over a short step across the edge as over a long one."""
    g = problem(edge + np.outer(_ACROSS, edge / norm(edge)))
    return not np.isfinite(g).all() or bool(abs(g[2] - g[1]) > _JUMP_SHARE * np.ptp(g))


def slide_inwards(problem: Problem, origin: float, edge: Array) -> Array:
    """Follow the edge towards the origin, which is safe, for as long as that gains anything."""
    normal = edge / norm(edge)
    for _ in range(_STEPS if len(edge) > 1 else 0):
        normal = _normal(problem, edge, normal)
        step = normal * (normal @ edge) - edge
        if norm(step) < _SHORTEST_SLIDE or (nearer := _nearer_edge(problem, origin, edge, step)) is None:
            break
        edge = nearer
    return edge


def _normal(problem: Problem, edge: Array, guess: Array) -> Array:
    """From the edge's height, along `guess`, over a neighbour in each direction across it."""
    across = perpendiculars(guess)
    bases = edge + _SPAN * across
    near, g_near = np.zeros(len(bases)), problem(bases)
    way = np.where(g_near <= 0, -1.0, 1.0)
    far, g_far = near.copy(), g_near.copy()
    for reach in _REACHES:
        rows = (g_far <= 0) == (way < 0)
        near[rows], g_near[rows] = far[rows], g_far[rows]
        far[rows] = way[rows] * reach * _SPAN
        g_far[rows] = problem(bases[rows] + np.outer(far[rows], guess))
    rows = (g_far <= 0) != (way < 0)
    directions = np.broadcast_to(guess, bases[rows].shape)
    ends = (near[rows], far[rows]), (g_near[rows], g_far[rows])
    far[rows] = crossings(problem, bases[rows], directions, *ends, _tolerance(problem))
    normal = guess - far / _SPAN @ across
    return np.asarray(normal / norm(normal))


def _nearer_edge(problem: Problem, origin: float, edge: Array, step: Array) -> Array | None:
    for share in _SLIDE_SHARES:
        target = edge + share * step
        radii = norm(target) + np.array(_RADIUS_SHARES) * (norm(edge) - norm(target))
        trials = np.outer(radii, target / norm(target))
        g = problem(trials)
        if (g <= 0).any():
            first = np.argmax(g <= 0)
            return edge_towards(problem, origin, trials[first], g[first])
    return None


def _tolerance(problem: Problem) -> float:
    return min(_TOLERANCE, _JOINT_TOLERANCE / math.sqrt(problem.dimension))
