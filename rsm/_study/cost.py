"""How many model runs a method is likely to take, found by running it on a stand-in of the same size."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import ndtr

from reliability.arrays import Array
from reliability.errors import AnalysisError
from reliability.limit_states.limit_state import LimitState, System
from reliability.limit_states.problem import Problem
from reliability.limit_states.source import Evaluation, Source
from reliability.sampling.goal import DEFAULT_COV, Goal
from rsm._study.keys.study import StudyKeys
from rsm._study.methods import solver

_CURVATURE = 0.05  # mild, as most structures are in normal space, yet enough that a search must iterate
_REFINE_RUNS = 15, 2  # to begin with and for each variable, as on the smooth benchmark cases
_VERIFY_RUNS = 100
_INVERSE_STEPS = 5  # analyses that a search for one design value takes


class _StandIn(Source):
    """A smooth margin for each mode, with index `beta`, that solvers treat as costly."""

    _costly = True

    def __init__(self, problem: Problem, modes: int, beta: float) -> None:
        self._variables, self._beta = problem.variables, beta
        self.inputs = problem.variables.names
        self.responses = tuple(f"stand_in_{mode}" for mode in range(modes))
        slopes = np.array([1 / (1 + np.roll(np.arange(problem.dimension), mode)) for mode in range(modes)])
        self._directions = slopes / np.linalg.norm(slopes, axis=1, keepdims=True)

    def _evaluate(self, columns: Mapping[str, Array]) -> Evaluation:
        u = self._variables.to_normal(np.column_stack([columns[name] for name in self._variables.names]))
        u = np.clip(u, -40, 40)  # a bounded variable's limit is infinitely far
        margins = self._beta - u @ self._directions.T + _CURVATURE * u[:, -1:] ** 2
        return Evaluation(dict(zip(self.responses, margins.T, strict=True)))


def likely_runs(keys: StudyKeys, method: str, problem: Problem, beta: float) -> int | None:
    """None if the method has no answer on the stand-in. Its options are checked on the way."""
    solve: Any = solver(keys, method)
    options = solve.keywords
    if method == "monte_carlo":
        goal = Goal.checked(problem, options.get("target_cov", DEFAULT_COV), options.get("budget"))
        return int(options.get("samples") or min(goal.budget, ndtr(beta) / ndtr(-beta) / goal.cov**2))
    if method == "refine":
        runs = _REFINE_RUNS[0] + _REFINE_RUNS[1] * problem.dimension
        checks = options.get("verify_runs") or _VERIFY_RUNS * bool(options.get("verify"))
        return int(min(runs, options.get("budget") or runs) + checks)
    if method == "inverse_reliability":
        each = likely_runs(keys, options.get("method", "form"), problem, options["target_beta"])
        return each and int(min(_INVERSE_STEPS * each, options.get("budget") or np.inf))
    given = problem.limit_state
    source = _StandIn(problem, len(given.modes) if isinstance(given, System) else 1, beta)
    modes = {name: LimitState(name, source) for name in source.responses}
    g = System(given.kind, modes) if isinstance(given, System) else modes[source.responses[0]]
    try:
        return int(solve(g, problem.all_variables).calls)
    except AnalysisError as error:
        calls: int | None = error.partial.get("calls")
        return calls
