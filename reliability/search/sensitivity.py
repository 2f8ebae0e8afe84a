"""How the first-order beta moves with each variable's mean and standard deviation."""

from __future__ import annotations

import math

import numpy as np

from reliability.arrays import Array
from reliability.errors import InputError
from reliability.limit_states.problem import Problem
from reliability.search.hlrf import MostProbablePoint
from reliability.variables.joint import Variables

_RELATIVE_STEP = 1e-5
# With correlation, each step solves the Nataf problem again.
_MAX_CORRELATED = 30


def beta_sensitivities(problem: Problem, point: MostProbablePoint) -> dict[str, dict[str, float]]:
    """d beta / d mean and d beta / d std by variable, per unit of the variable; NaN where there is none.

    To first order, beta moves as the design point's image in normal space does while its physical
    values stay put (Hohenbichler and Rackwitz, 1986), so this needs no call of g.
    """
    variables = problem.variables
    x = variables.from_normal(point.u)
    result = {name: {"mean": 0.0, "std": 0.0} for name in problem.all_variables.names}
    for index, name in enumerate(variables.names):
        result[name] = {
            "mean": _derivative(variables, index, x, point.alpha, np.array([1.0, 0.0])),
            "std": _derivative(variables, index, x, point.alpha, np.array([0.0, 1.0])),
        }
    return result


def _derivative(variables: Variables, index: int, x: Array, alpha: Array, direction: Array) -> float:
    name = variables.names[index]
    marginal = variables.random[name]
    correlated = variables._mixing is not None
    if not (math.isfinite(marginal.std) and marginal._continuous) or (
        correlated and len(x) > _MAX_CORRELATED
    ):
        return math.nan
    step = _RELATIVE_STEP * marginal.std
    betas = []
    for mean, std in np.array([marginal.mean, marginal.std]) + step * np.outer([1, -1], direction):
        try:
            moved = marginal._with_moments(mean, std)
            if correlated:
                betas.append(float(alpha @ variables.replace({name: moved}).to_normal(x)))
            else:
                betas.append(float(alpha[index]) * float(moved.to_normal(x[index])))
        except InputError:
            return math.nan
    return (betas[0] - betas[1]) / (2 * step)
