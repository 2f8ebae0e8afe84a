"""Importance sampling around design points: Eq. 1-5 of El Ghoulbzouri et al. (2011), for one or several."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr

from reliability.arrays import Array, Seed, generator
from reliability.display import format_point
from reliability.errors import InputError
from reliability.limit_states.limit_state import LimitStateLike
from reliability.limit_states.problem import Problem
from reliability.result import SamplingResult
from reliability.sampling.blocks import average, count_failures, weighted_failures
from reliability.sampling.goal import Goal, conclude
from reliability.sampling.mixture import Gaussian, Mixture
from reliability.sampling.proposal import first_order_shares
from reliability.sampling.regions import Regions
from reliability.search.design_points import DesignPoints
from reliability.search.multistart import find_design_points
from reliability.solvers.form import FormResult

Centre = Mapping[str, float] | Sequence[Mapping[str, float]] | FormResult
# A design point further than this from every centre, in standard deviations, is rarely sampled.
_REACH = 2.0
_PROBES, _PROBES_COSTLY = 600, 200
# Below this, 1 + beta * curvature makes the weights' variance so large that no sample shows it.
_LEAST_STRETCH = 0.25
# A design point with less than this share of the nearest one's probability may go unsampled.
_NEGLIGIBLE = 0.01


def importance_sampling(
    g: LimitStateLike,
    variables: Mapping[str, Any],
    *,
    centre: Centre | None = None,
    covariance: ArrayLike | None = None,
    target_cov: float = 0.05,
    budget: int | None = None,
    rng: Seed = None,
) -> SamplingResult:
    """Sample a normal density at each design point, until `target_cov` or `budget` calls.

    Parameters
    ----------
    g : str, callable, Model, LimitState or system
        The margin; failure is g <= 0.
    variables : Variables or dict
        Distributions and constants by name.
    centre : dict, list of dict or FormResult, optional
        Points in physical units. The design points are searched for in any case, to warn of one missed.
    covariance : float or array_like, shape (d,) or (d, d), optional
        In standard normal space, in the order of the random variables; by default the identity.
    target_cov : float
        The coefficient of variation of pf at which to stop.
    budget : int, optional
        The most calls of g, in all stages: by default 20,000 on a Model, and otherwise ten million or more.
    rng : int or numpy.random.Generator, optional
        The same seed gives the same result.

    Returns
    -------
    SamplingResult
        `pf` and its 95% `interval`. `converged` is false if the budget ran out or a check cast doubt.

    References
    ----------
    El Ghoulbzouri et al. (2011), Eq. 1-5.

    Examples
    --------
    >>> import rsm
    >>> x = {"R": rsm.Normal(mean=9, std=1.2), "S": rsm.Normal(mean=3, std=1.6)}
    >>> round(rsm.importance_sampling("R - S", x, target_cov=0.02, rng=0).beta, 1)
    3.0
    """
    problem = Problem(g, variables)
    goal, stream = Goal.checked(problem, target_cov, budget), generator(rng)
    axes, scales = _principal_axes(problem, covariance)
    given = _given_centres(problem, centre)
    with problem.session():
        found = find_design_points(problem, "wide", given[0] if given else None, calls=goal.budget // 2)
        regions = _probed(found, goal, stream)
        centres = given or regions.centres
        if centres:
            density = Mixture([Gaussian(u, 1.0, axes, scales) for u in centres], first_order_shares(centres))
            scorer = weighted_failures(problem, density)
            progress = average(problem, scorer, goal, stream, expected=regions.rough_pf())
            warnings = [*_warnings(found, regions, centres), *_narrow(scales)]
            notes = [f"Sampled a mixture around {len(centres)} points."] if len(centres) > 1 else []
        else:
            progress = count_failures(problem, goal, stream, patience=goal.budget / 20)
            reason = "No design point was found" if found.origin > 0 else "The medians already fail"
            warnings, notes = [], [f"{reason}, so the samples are plain Monte Carlo."]
        return conclude(
            "importance_sampling",
            problem,
            progress,
            goal,
            warnings=warnings,
            notes=notes,
            design_points=found.failure_points(),
        )


def _probed(found: DesignPoints, goal: Goal, rng: np.random.Generator) -> Regions:
    """The search follows slopes. Random probes add regions that no slope leads to."""
    problem = found.problem
    regions = Regions(
        problem, goal.cov, min(_PROBES_COSTLY if problem.costly else _PROBES, goal.budget // 10)
    )
    if found.origin > 0:
        regions.adopt(found.points, found.edge_points)
        regions.explore_within(goal.budget // 4, 0.0, rng)
    return regions


def _breadth_warnings(found: DesignPoints) -> list[str]:
    """Signs that the failure region reaches well beyond what samples near its design points see."""
    warnings = found.unexplained()
    paraboloids = [
        (point, found.paraboloids[point]) for point in found.points[:1] if point in found.paraboloids
    ]
    if any((s.stretch(p.beta) < _LEAST_STRETCH).any() or s.factor(p.beta) > 5 for p, s in paraboloids):
        warnings.append(
            "The limit state wraps around the origin, so much of pf lies far from the design point and the "
            "interval may be too narrow and too low. Use estimate."
        )
    return warnings


def _warnings(found: DesignPoints, regions: Regions, centres: Sequence[Array]) -> list[str]:
    warnings = _breadth_warnings(found)
    if found.origin <= 0:
        return [
            *warnings,
            "The medians already fail, so a centre away from them misses most of pf. Leave it out.",
        ]
    betas = [float(np.linalg.norm(u)) for u in regions.centres]
    for u, beta in zip(regions.centres, betas, strict=True):
        matters = log_ndtr(-beta) > log_ndtr(-min(betas)) + np.log(_NEGLIGIBLE)
        if matters and np.linalg.norm(np.array(centres) - u, axis=1).min() > _REACH:
            warnings.append(
                f"No centre is near the design point at {format_point(found.problem.physical(u))} "
                f"(beta {beta:.3g}), so pf may be too low. Leave centre out, or add this point."
            )
    if len(found.points) > 1 and any(point in found.thin for point in found.points):
        warnings.append(
            "One failure region is thin, and the samples may have passed through it. Use estimate."
        )
    return warnings or regions.warnings()


def _narrow(scales: Array | None) -> list[str]:
    if scales is None or scales.min() ** 2 > 0.5:
        return []
    return ["With a variance of 0.5 or less the weights may have no finite variance. Use a wider covariance."]


def _given_centres(problem: Problem, centre: Centre | None) -> list[Array]:
    if centre is None:
        return []
    if isinstance(centre, FormResult):
        centre = [point.point for point in centre.design_points]
    points = centre if isinstance(centre, list | tuple) and centre else [centre]
    return [problem.normal(point, "centre") for point in points]  # type: ignore[arg-type]


def _principal_axes(problem: Problem, covariance: ArrayLike | None) -> tuple[Array | None, Array | None]:
    if covariance is None:
        return None, None
    names = problem.all_variables.names
    wanted = (
        f"covariance must be a positive number, {len(names)} of them, or a symmetric positive definite "
        f"{len(names)} by {len(names)} matrix, in standard normal space."
    )
    try:
        matrix = np.asarray(covariance, dtype=float)
        if matrix.ndim < 2:
            matrix = np.diag(np.broadcast_to(matrix, len(names)))
    except (TypeError, ValueError):
        raise InputError(wanted) from None
    valid = matrix.shape == (len(names),) * 2 and np.isfinite(matrix).all() and np.allclose(matrix, matrix.T)
    if not valid or np.linalg.eigvalsh(matrix)[0] <= 0:
        raise InputError(wanted)
    used = [names.index(name) for name in problem.variables.names]
    variances, vectors = np.linalg.eigh(matrix[np.ix_(used, used)])
    return vectors.T, np.sqrt(variances)
