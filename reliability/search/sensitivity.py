"""How the first-order beta moves with each variable's mean and standard deviation."""

from __future__ import annotations

import math

import numpy as np

from reliability.arrays import Array
from reliability.errors import InputError
from reliability.limit_states.problem import Problem
from reliability.search.hlrf import MostProbablePoint
from reliability.variables.distributions import Distribution
from reliability.variables.nataf import correlation_gradients, hermite_series

_RELATIVE_STEP = 1e-5


def beta_sensitivities(problem: Problem, point: MostProbablePoint) -> dict[str, dict[str, float]]:
    """d beta / d mean and d beta / d std by variable, per unit of the variable; NaN where there is none.

    To first order, beta moves as the design point's image in normal space does while its physical
    values stay put (Hohenbichler and Rackwitz, 1986), so this needs no call of g. With z the variables' own
    normal values and R their correlation, beta^2 = z' R^-1 z. So, with w = d beta / dz,

        d beta = w_i (dz_i - beta sum_j w_j dR_ij).
    """
    variables = problem.variables
    x, jacobian = variables.from_normal(point.u), variables._jacobian(point.u)
    w = point.alpha if jacobian is None else np.linalg.solve(jacobian.T, point.alpha)
    by_series = correlation_gradients(variables.random, variables._normal_correlation, -point.beta * w)
    result = {name: {"mean": 0.0, "std": 0.0} for name in problem.all_variables.names}
    for i, (name, marginal) in enumerate(variables.random.items()):
        for moment, direction in zip(("mean", "std"), np.eye(2), strict=True):
            result[name][moment] = float(w[i]) * _slope(name, marginal, x[i], direction, by_series.get(name))
    return result


def _slope(name: str, marginal: Distribution, x: float, direction: Array, by_series: Array | None) -> float:
    """The bracket of the equation above, by central differences along `direction` in (mean, std)."""
    if not (math.isfinite(marginal.std) and marginal._continuous):
        return math.nan
    step = _RELATIVE_STEP * marginal.std
    ends = []
    for mean, std in np.array([marginal.mean, marginal.std]) + step * np.outer([1, -1], direction):
        try:
            moved = marginal._with_moments(mean, std)
            through_correlation = 0.0 if by_series is None else by_series @ hermite_series(name, moved)
        except InputError:
            return math.nan
        ends.append(float(moved.to_normal(x)) + float(through_correlation))
    return (ends[0] - ends[1]) / (2 * step)
