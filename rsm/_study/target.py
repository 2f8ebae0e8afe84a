"""The verdict against a target beta, which claims no more than the interval and the warnings allow."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from reliability.result import Result, beta_of


@dataclass(frozen=True)
class Verdict:
    target_beta: float
    #: "met", "not met", "undecided", or "apparently" either of the first two.
    outcome: str
    reason: str

    def __str__(self) -> str:
        return f"Target beta {self.target_beta:g}: {self.outcome}. {self.reason}"


def judge(target: float, result: Result | None, rivals: Sequence[Result], caveats: Sequence[str]) -> Verdict:
    """`rivals` answer the same question; `caveats` are clauses on errors that no interval covers."""
    if result is None:
        return Verdict(target, "undecided", "No method gave a failure probability.")
    if not result.converged:
        return Verdict(target, "undecided", "The analysis did not converge; its warnings say what to do.")
    low, high = _beta_range(result)
    found = f"Beta is {low:.4g}" if low == high else f"At 95%, beta is from {low:.4g} to {high:.4g}"
    found += " with the fit's uncertainty" * bool(result.surface_interval)
    if not (side := _side(result, target)):
        advice = "Add runs near failure" if result.surface_interval else "Ask for a smaller target_cov"
        return Verdict(target, "undecided", f"{found}, on both sides of the target. {advice}.")
    for rival in rivals:
        if rival.converged and _side(rival, target) == -side:
            return Verdict(target, "undecided", f"{found}, but {rival.method} gives {rival.beta:.4g}.")
    outcome = "met" if side > 0 else "not met"
    if caveats := [*caveats, *["the analysis has warnings"] * bool(result.warnings)]:
        return Verdict(target, f"apparently {outcome}", f"{found}, but {', and '.join(caveats)}.")
    return Verdict(target, outcome, f"{found}.")


def _side(result: Result, target: float) -> int:
    low, high = _beta_range(result)
    return (low >= target) - (high < target)


def _beta_range(result: Result) -> tuple[float, float]:
    """The errors of sampling and of a surface's fit are independent, so they add in squares."""
    given = [found for found in (getattr(result, "interval", None), result.surface_interval) if found]
    if not given:
        return result.beta, result.beta
    low, high = min(ends[0] for ends in given), max(ends[1] for ends in given)
    if len(given) > 1 and low > 0 and result.pf > 0:
        below, above = (math.hypot(*(math.log(ends[i] / result.pf) for ends in given)) for i in (0, 1))
        low, high = result.pf * math.exp(-below), min(result.pf * math.exp(above), 1.0)
    return beta_of(high), beta_of(low)
