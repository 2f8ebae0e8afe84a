"""Which of a study's answers leads, and how far to trust it, in plain words."""

from __future__ import annotations

from collections.abc import Sequence

from reliability.display import Block, Note
from reliability.result import Result, format_interval
from rsm._study.analysis import Analysis

_APPROXIMATIONS = ("sorm", "form", "fosm")
# Surface and model that differ by more than this, beyond their sampling errors, earn a warning.
_TOLERATED_DIFFERENCE = 0.05


def interval_of(result: Result) -> tuple[float, float] | None:
    return getattr(result, "interval", None)


def leading(analyses: Sequence[Analysis]) -> Analysis | None:
    """The model before its surface, sampling before approximation, and then the narrowest interval."""

    def rank(analysis: Analysis) -> tuple[bool, bool, int, bool, float]:
        assert analysis.result is not None
        method, cov = analysis.method, getattr(analysis.result, "cov", 0.0)
        roughness = _APPROXIMATIONS.index(method) + 1 if method in _APPROXIMATIONS else 0
        return (
            method == "inverse_reliability",
            analysis.on == "surface",
            roughness,
            not analysis.result.converged,
            cov,
        )

    return min((analysis for analysis in analyses if analysis.result), key=rank, default=None)


def verdict(analyses: Sequence[Analysis]) -> list[Block]:
    best = leading(analyses)
    if best is None or best.result is None:
        return [Note("No method gave an answer.", warning=True)]
    if best.method == "inverse_reliability":
        return []
    return [Note(f"{_answer(best, best.result)} {_trust(best, best.result)}"), *_disagreements(analyses)]


def _answer(analysis: Analysis, result: Result) -> str:
    interval = interval_of(result)
    if result.pf == 0 and interval:
        bound = f", so pf is below {interval[1]:.3g}" if interval[1] < 1 else ", so pf is unknown"
        return f"No failure was found by {analysis._label}{bound}."
    within = f" (95% interval {format_interval(interval)})" if interval else ""
    return f"pf = {result.pf:.4g}{within} and beta = {result.beta:.4g}, by {analysis._label}."


def _trust(analysis: Analysis, result: Result) -> str:
    if interval_of(result) is None:
        parts = [f"{analysis.method} is an approximation with no error bar; estimate gives one."]
    elif analysis.method == "refine":
        parts = ["The interval covers the errors of sampling and of the refined surface."]
    else:
        parts = ["The interval covers the error of sampling alone."]
    if analysis.on == "surface":
        if result.surface_interval:
            parts.append(f"The fit's own uncertainty allows {format_interval(result.surface_interval)}.")
        parts.append("Nothing here measures how far the surface departs from the truth away from its runs.")
    parts.append("The distributions and the limit state are taken as given.")
    if result.pf > 0.5:
        parts.append("Failure is where g is zero or negative: if so high a pf is a surprise, check g's sign.")
    if not result.converged:
        parts.append("It did not converge: do not rely on it before reading the warnings.")
    elif result.warnings:
        parts.append("Read its warnings before you rely on it.")
    return " ".join(parts)


def _disagreements(analyses: Sequence[Analysis]) -> list[Block]:
    """Compares like with like: the best method whose two answers can be told apart."""
    results = {(a.on, a.method): a.result for a in analyses if a.result and a.method != "inverse_reliability"}
    pairs = [
        (method, results["surface", method], model)
        for (on, method), model in results.items()
        if on == "model" and ("surface", method) in results and model.pf > 0
    ]
    for method, surface, model in sorted(pairs, key=lambda pair: interval_of(pair[2]) is None):
        first, second = (interval_of(result) or (result.pf, result.pf) for result in (surface, model))
        difference = surface.pf / model.pf - 1
        if (first[1] < second[0] or second[1] < first[0]) and abs(difference) > _TOLERATED_DIFFERENCE:
            side = "below" if difference < 0 else "above"
            text = f"By {method}, pf on the surface is {abs(difference):.0%} {side} that on the model."
            return [Note(text, warning=True)]
    return []
