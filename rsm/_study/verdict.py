"""Which of a study's answers leads, and how far to trust it, in plain words."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from reliability.display import Block, Note
from reliability.result import Result, format_interval
from rsm._study.analysis import Analysis
from rsm._study.study import Study
from rsm._study.target import Verdict, judge

_APPROXIMATIONS = ("sorm", "form", "fosm")
# Between answers that have no interval, less than this moves beta by under 0.02 and is no difference.
_TOLERATED_DIFFERENCE = 0.05
_UNCHECKED_SURFACE = "Nothing here measures how far the surface departs from the truth away from its runs."


def interval_of(result: Result) -> tuple[float, float] | None:
    return getattr(result, "interval", None)


def differ(first: Result, second: Result) -> bool:
    """Whether two answers lie further apart than their independent errors allow, at 95%."""
    low, high = sorted((first, second), key=lambda result: result.pf)
    below, above = interval_of(low), interval_of(high)
    if not (below or above):
        return high.pf > (1 + _TOLERATED_DIFFERENCE) * low.pf
    allowed = math.hypot(below[1] - low.pf if below else 0.0, high.pf - above[0] if above else 0.0)
    return high.pf - low.pf > allowed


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


def against_target(study: Study, best: Analysis | None, analyses: Sequence[Analysis]) -> Verdict | None:
    target = study.keys.target_beta
    if target is None:
        return None
    if best is None or best.result is None or best.method == "inverse_reliability":
        return judge(target, None, (), ())
    rough = interval_of(best.result) is None
    rivals = [
        a.result
        for a in analyses
        if a.result
        and a.on == best.on
        and a.method not in ("inverse_reliability", "fosm")
        and (rough or interval_of(a.result))
    ]
    caveats = {
        f"{best.method} has no error bar": rough,
        "the surface was not checked against a model": best.on == "surface",
        "a variable's fit to its tests has warnings": any(v.fit.warnings for v in study.fitted.values()),
    }
    return judge(target, best.result, rivals, [text for text, holds in caveats.items() if holds])


def headline(best: Analysis | None, verdict: Verdict | None) -> list[Block]:
    """What the terminal says first."""
    ruling: list[Block] = [Note(str(verdict))] if verdict else []
    if best is None or best.result is None:
        return [Note("No method gave an answer.", warning=True), *ruling]
    if best.method == "inverse_reliability":
        return ruling
    return [Note(f"{answer(best, best.result)} {trust(best, best.result)}"), *ruling]


def misplaced_target(study: Study) -> list[Block]:
    """Below [variables], TOML makes a constant of the key. A formula or a model might mean it as one."""
    keys = study.keys
    if keys.target_beta or "target_beta" not in keys.variables or "target_beta" in str(keys.limit_state):
        return []
    text = "target_beta stands among the variables. For a verdict, move it above the first [table]."
    return [Note(text, warning=True)]


def answer(analysis: Analysis, result: Result) -> str:
    interval = interval_of(result)
    if result.pf == 0 and interval:
        bound = f", so pf is below {interval[1]:.3g}" if interval[1] < 1 else ", so pf is unknown"
        return f"No failure was found by {analysis._label}{bound}."
    within = f" (95% interval {format_interval(interval)})" if interval else ""
    return f"pf = {result.pf:.4g}{within} and beta = {result.beta:.4g}, by {analysis._label}."


def trust(analysis: Analysis, result: Result) -> str:
    if interval_of(result) is None:
        parts = [f"{analysis.method} is an approximation with no error bar; estimate gives one."]
    elif analysis.method == "refine":
        parts = ["The interval covers the errors of sampling and of the refined surface."]
        if getattr(result, "verification", None) is None:
            parts.append("It can miss a way to fail that no run hints at.")
    else:
        parts = ["The interval covers the error of sampling alone."]
    if analysis.on == "surface":
        if result.surface_interval:
            parts.append(f"The fit's own uncertainty allows {format_interval(result.surface_interval)}.")
        parts.append(_UNCHECKED_SURFACE)
    parts.append("The distributions and the limit state are taken as given.")
    if result.pf > 0.5:
        parts.append("Failure is where g is zero or negative: if so high a pf is a surprise, check g's sign.")
    if not result.converged:
        parts.append("It did not converge: do not rely on it before reading the warnings.")
    elif result.warnings:
        parts.append("Read its warnings before you rely on it.")
    return " ".join(parts)


def trust_in_findings(entries: Sequence[Mapping[str, Any]]) -> str:
    """For a study whose answers come from its optional tables. `entries` are those of results.json."""
    parts = ["An interval covers the error of the calculation alone."]
    sides = {entry["on"] for entry in entries}
    if "surface" in sides and "model" not in sides:
        parts.append(_UNCHECKED_SURFACE)
    parts.append("The distributions and all else under Inputs are taken as given.")
    if not all(entry.get("converged", True) for entry in entries):
        parts.append("Not every result converged: the warnings say which.")
    return " ".join(parts)


def disagreements(analyses: Sequence[Analysis]) -> list[Block]:
    """Compares like with like: the best method whose two answers can be told apart."""
    results = {(a.on, a.method): a.result for a in analyses if a.result and a.method != "inverse_reliability"}
    pairs = [
        (method, results["surface", method], model)
        for (on, method), model in results.items()
        if on == "model" and ("surface", method) in results and model.pf > 0
    ]
    for method, surface, model in sorted(pairs, key=lambda pair: interval_of(pair[2]) is None):
        difference = surface.pf / model.pf - 1
        if differ(surface, model) and abs(difference) > _TOLERATED_DIFFERENCE:
            side = "below" if difference < 0 else "above"
            text = f"By {method}, pf on the surface is {abs(difference):.0%} {side} that on the model."
            return [Note(text, warning=True)]
    return []
