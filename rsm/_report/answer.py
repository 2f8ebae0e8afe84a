"""A study's first screen: the answer, the verdict, how far to trust them, and the variables that matter."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

from scipy.special import log_ndtr, softmax

from reliability.display import Note
from reliability.errors import AnalysisError, InputError
from reliability.result import Result, beta_of
from reliability.sampling.shares import regression_shares
from reliability.solvers.form import FormResult, form
from reliability.solvers.inverse import InverseResult
from rsm._refinement.result import RefinementResult
from rsm._report.page import Item
from rsm._report.tiles import Numbers, Paragraph, Shares, verdict_banner
from rsm._study.analysis import Analysis
from rsm._study.target import Verdict
from rsm._study.verdict import answer, interval_of, trust

TITLE = "The variables that matter"
# Calls to a formula or a surface, never to a model. It keeps the report quick with many variables.
_SEARCH_BUDGET = 20_000
_METHOD_NAMES = {
    "form": "FORM",
    "sorm": "SORM",
    "fosm": "FOSM",
    "monte_carlo": "Monte Carlo",
    "estimate": "Sampling (estimate)",
    "refine": "Adaptive refinement",
}


def answer_items(best: Analysis | None, verdict: Verdict | None) -> list[Item]:
    banner: list[Item] = [verdict_banner(verdict)] if verdict else []
    if best is None or (result := best.result) is None:
        return [Paragraph("No method gave an answer.", "The warnings say why.", "warning"), *banner]
    if result.pf == 0 and interval_of(result):
        first: Item = Paragraph(answer(best, result), "", "warning")
    else:
        first = Numbers(_numbers(best, result))
    if isinstance(result, InverseResult):
        return [first, *banner]
    return [first, *banner, Paragraph("How far to trust it.", trust(best, result))]


def _numbers(best: Analysis, result: Result) -> list[tuple[str, str, str]]:
    of_pf = of_beta = "no interval"
    if interval := interval_of(result):
        of_pf = f"95% interval {interval[0]:.3g} to {interval[1]:.3g}"
        of_beta = f"95% interval {beta_of(interval[1]):.4g} to {beta_of(interval[0]):.4g}"
    cost = f"{result.calls:,} {'runs of' if best.on == 'model' else 'calls to'} the {best.on}"
    if earlier := getattr(result, "starting_runs", 0):
        cost += f", and {earlier:,} earlier"
    entries = [
        ("Probability of failure, pf", f"{result.pf:.3g}", of_pf),
        ("Reliability index, beta", f"{result.beta:.4g}" if math.isfinite(result.beta) else "none", of_beta),
        ("Method", _method_name(best.method), cost + ("" if result.converged else "; not converged")),
    ]
    if isinstance(result, InverseResult):
        ends = result.value_interval
        below = f"95% interval {ends[0]:.5g} to {ends[1]:.5g}" if ends else "no interval"
        entries.insert(
            0, (f"{result.vary} for a beta of {result.target_beta:g}", f"{result.value:.5g}", below)
        )
    return entries


def _method_name(key: str) -> str:
    return _METHOD_NAMES.get(key) or key.replace("_", " ").capitalize()


def importance_items(best: Analysis | None, analyses: Sequence[Analysis]) -> list[Item]:
    """From the side that gave the answer if it can tell, and at no cost in model runs."""
    if best is None or best.method == "inverse_reliability":
        return []
    order = sorted(analyses, key=lambda a: (a.on != best.on, not isinstance(a.result, FormResult)))
    for analysis in order:
        if found := _shares(analysis):
            return [Shares(TITLE, found[0], f"Shares of the variance of g {found[1]}.")]
    return [
        Note("These results cannot say which variables matter. form ranks them, if it finds a design point.")
    ]


def _shares(analysis: Analysis) -> tuple[dict[str, float], str] | None:
    result, subject = analysis.result, analysis._subject
    if result is None or analysis.method == "inverse_reliability":
        return None
    if analysis.method == "fosm":
        return dict(getattr(result, "importance", {})), f"at the means, by {analysis._label}"
    first, where = (result if isinstance(result, FormResult) else None), f"by {analysis._label}"
    with suppress(AnalysisError, InputError):
        if isinstance(result, RefinementResult):
            where = "by form on the refined surface"
            first = form(
                result.limit_state, subject.variables, start=result.design_point, budget=_SEARCH_BUDGET
            )
        elif first is None and analysis.on != "model":
            where = f"by form on the {analysis.on}"
            first = form(subject.g, subject.variables, budget=_SEARCH_BUDGET)
    if first and (points := first.design_points):
        weights = softmax([log_ndtr(-point.beta) for point in points])
        shares = {
            name: float(weights @ [point.importance[name] for point in points]) for name in first.importance
        }
        place = (
            "the design point" if len(points) == 1 else f"{len(points)} design points, weighted by their pf"
        )
        return shares, f"at {place}, {where}"
    samples = getattr(result, "samples", None)
    if samples and (shares := regression_shares(subject.variables, samples.points, samples.g)):
        return shares, f"among the samples of {analysis._label}, by regression"
    return None
