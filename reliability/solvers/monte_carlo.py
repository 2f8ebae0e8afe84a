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

    It draws exactly `samples`, or else goes on to `target_cov` (0.05) within `budget` calls.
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
