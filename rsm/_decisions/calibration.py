"""The value of one quantity that gives a target beta, and the partial factors that go with it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from reliability.arrays import Seed, generator
from reliability.calibration import Calibrator, PartialFactors, calibrate
from reliability.errors import require_choice
from reliability.limit_states.limit_state import LimitStateLike
from reliability.limit_states.problem import Problem
from reliability.solvers import inverse
from reliability.variables.joint import Variables, as_variables
from rsm._decisions.methods import chosen_method

_METHODS = ("form", "estimate", "refine")


def inverse_reliability(
    g: LimitStateLike,
    variables: Mapping[str, Any],
    *,
    vary: str,
    target_beta: float,
    hold: str | None = None,
    method: str = "form",
    target_cov: float | None = None,
    budget: int | None = None,
    rng: Seed = None,
) -> inverse.InverseResult:
    """Change one constant, or one variable's mean, from its present value until beta is `target_beta`.

    Parameters
    ----------
    g : limit state
    variables : Variables or dict
    vary : str
        The constant or the variable.
    target_beta : float
    hold : {"cov", "std"}, optional
        What a variable keeps as its mean moves; by default its c.o.v.
    method : {"form", "estimate", "refine"}
        "refine" is for a costly model: it samples one surface over `vary` and the variables together.
    target_cov : float, optional
        Of pf: 0.05 for "estimate", and 0.03 for the surface's error with "refine".
    budget : int, optional
        The most calls in all; 200 runs with "refine".
    rng : int or numpy.random.Generator, optional

    Returns
    -------
    InverseResult
        With `value`, in the unit of `vary`, and unless by FORM its 95% `value_interval`.

    Examples
    --------
    >>> import rsm
    >>> x = {"R": rsm.Normal(mean=7, std=1.2), "S": rsm.Normal(mean=3, std=1.6)}
    >>> round(rsm.inverse_reliability("R - S", x, vary="R", hold="std", target_beta=3).value, 3)
    9.0
    """
    require_choice("method", method, _METHODS)
    joint = as_variables(variables)
    return _calibrator(g, joint, vary, target_beta, hold, method, target_cov, budget, rng)(joint)[0]


def partial_factors(
    g: LimitStateLike,
    variables: Mapping[str, Any],
    *,
    characteristic: Mapping[str, float | str],
    vary: str,
    target_beta: float,
    companions: Mapping[str, Any] | None = None,
    hold: str | None = None,
    method: str | None = None,
    target_cov: float | None = None,
    budget: int | None = None,
    rng: Seed = None,
) -> PartialFactors:
    """The design values and partial factors of a design that just meets `target_beta`.

    Parameters
    ----------
    g : limit state
    variables : Variables or dict
        A variable load is given by its maximum over the reference period.
    characteristic : dict
        For each variable that needs a factor, the probability of its characteristic value, or "mean".
    vary, target_beta, hold, target_cov, budget, rng
        As in `inverse_reliability`. With `companions`, the budget is for each case, except with "refine".
    companions : dict, optional
        For each of two or more loads, its distribution while another is at its maximum. Each then leads in
        turn (Turkstra's rule).
    method : {"form", "estimate", "refine"}, optional
        How `vary` is found. By default "form", or "refine" for a `Model`.

    Returns
    -------
    PartialFactors
        `value`; `alphas`, positive for a resistance and negative for a load; `design_values`; `factors`,
        over 1 on the safe side for loads and resistances alike; and `combination_factors`.

    References
    ----------
    EN 1990:2002, Annex C.
    Turkstra and Madsen (1980), Journal of the Structural Division 106(12), 2527-2543.

    Examples
    --------
    >>> import rsm
    >>> x = {"R": rsm.Lognormal(mean=1, cov=0.15), "G": rsm.Normal(mean=1, cov=0.1), "z": 2.0}
    >>> fractiles = {"R": 0.05, "G": 0.5}
    >>> found = rsm.partial_factors("z*R - G", x, characteristic=fractiles, vary="z", target_beta=3.8)
    >>> {name: round(factor, 2) for name, factor in found.factors.items()}
    {'R': 1.28, 'G': 1.19}
    """
    problem = Problem(g, variables)
    method = chosen_method(method, _METHODS, problem.costly, "form")
    joint = problem.all_variables
    calibrator = _calibrator(g, joint, vary, target_beta, hold, method, target_cov, budget, rng)
    with problem.session():
        return calibrate(
            joint, characteristic, {} if companions is None else companions, hold, method, calibrator
        )


def _calibrator(
    g: LimitStateLike,
    variables: Variables,
    vary: str,
    target_beta: float,
    hold: str | None,
    method: str,
    target_cov: float | None,
    budget: int | None,
    rng: Seed,
) -> Calibrator:
    stream = generator(rng)
    if method == "refine":
        from rsm._decisions.inverse import RefinedInverse

        return RefinedInverse(g, variables, vary, target_beta, hold, target_cov, budget, stream)
    options: dict[str, Any] = {"hold": hold, "method": method, "target_cov": target_cov, "budget": budget}
    return lambda x: (
        inverse.inverse_reliability(g, x, vary=vary, target_beta=target_beta, rng=stream, **options),
        g,
    )
