"""Plain Monte Carlo."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from reliability.arrays import Seed, generator
from reliability.errors import InputError, require_count
from reliability.limit_states.limit_state import LimitStateLike
from reliability.limit_states.problem import Problem
from reliability.result import SamplingResult
from reliability.sampling.blocks import count_failures
from reliability.sampling.goal import DEFAULT_COV, Goal, conclude


def monte_carlo(
    g: LimitStateLike,
    variables: Mapping[str, Any],
    *,
    samples: int | None = None,
    target_cov: float | None = None,
    budget: int | None = None,
    rng: Seed = None,
) -> SamplingResult:
    """The share of random samples that fail, with an exact binomial interval, in constant memory.

    Parameters
    ----------
    g : str, callable, Model, LimitState or system
        The margin; failure is g <= 0.
    variables : Variables or dict
        Distributions and constants by name.
    samples : int, optional
        Draw exactly so many, in place of a target and a budget.
    target_cov : float, optional
        The coefficient of variation of pf at which to stop; 0.05 by default.
    budget : int, optional
        The most calls of g: by default 20,000 on a Model, and otherwise ten million or more.
    rng : int or numpy.random.Generator, optional
        The same seed gives the same result.

    Returns
    -------
    SamplingResult
        `pf` and its 95% `interval`. `converged` is false if the budget ran out or a check cast doubt.

    References
    ----------
    Clopper and Pearson (1934), for the interval.

    Examples
    --------
    >>> import rsm
    >>> x = {"R": rsm.Normal(mean=9, std=1.2), "S": rsm.Normal(mean=3, std=1.6)}
    >>> result = rsm.monte_carlo("R - S", x, samples=1_000_000, rng=0)  # exactly 0.00135
    >>> round(result.beta, 1), result.calls
    (3.0, 1000000)
    """
    problem = Problem(g, variables)
    if samples is None:
        goal = Goal.checked(problem, DEFAULT_COV if target_cov is None else target_cov, budget)
    elif target_cov is None and budget is None:
        goal = Goal(0.0, require_count("samples", samples))
    else:
        raise InputError("Give samples for a fixed number, or target_cov with a budget; not both.")
    with problem.session():
        return conclude("monte_carlo", problem, count_failures(problem, goal, generator(rng)), goal)
