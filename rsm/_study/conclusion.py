"""What one family of a comparison shows: which method to trust, how far off the surface is, and the cost."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from reliability.result import Result
from rsm._study.analysis import Analysis
from rsm._study.verdict import differ, interval_of, leading

SAMPLING = "importance_sampling"


class Conclusion:
    """`runs` are the model runs that each analysis is charged, by its label."""

    def __init__(self, analyses: Sequence[Analysis], runs: Mapping[str, int]) -> None:
        self._runs = runs
        self._analyses = {(a.on, a.method): a for a in analyses}
        self._sound = {key: a.result for key, a in self._analyses.items() if a.result and a.result.converged}
        self._reference = self._sound.get(("model", SAMPLING))
        self.trusted, self._why = self._choose(analyses)

    def sentences(self) -> list[str]:
        return [text for text in (self._why, self._surface(), self._form(), self._cost()) if text]

    def _choose(self, analyses: Sequence[Analysis]) -> tuple[Analysis | None, str]:
        reference, refined = self._reference, self._sound.get(("model", "refine"))
        if reference is None:
            best = leading([a for a in analyses if a.result and a.result.converged]) or leading(analyses)
            if best is None:
                return None, "No method gave an answer."
            if ("model", SAMPLING) not in self._analyses:
                return best, f"There is no model to check against. The best answer is by {best._label}."
            return best, (
                f"The reference, {SAMPLING} on the model, did not converge, so no method is confirmed. "
                f"The best answer is by {best._label}."
            )
        sampled = self._analyses["model", SAMPLING]
        why = f"Trust {sampled._label}: it rests on no surface."
        if refined is None:
            return sampled, why + " refine did not converge." * (("model", "refine") in self._analyses)
        if differ(refined, reference):
            return sampled, f"{why} refine is {_offset(refined, reference)} it, beyond their intervals."
        if refined.warnings or _width(refined) > _width(reference):
            return sampled, f"{why} refine agrees with it, within their intervals."
        return self._analyses["model", "refine"], (
            f"Trust refine on the model. It agrees with the reference, {SAMPLING} on the model, which "
            f"rests on no surface; and its interval is narrower, ±{_width(refined):.1%} against "
            f"±{_width(reference):.1%}."
        )

    def _surface(self) -> str:
        surface, reference = self._sound.get(("surface", SAMPLING)), self._reference
        if not any(on == "surface" for on, _ in self._analyses) or ("model", SAMPLING) not in self._analyses:
            return ""
        if surface and reference and differ(surface, reference):
            return f"The surface's pf is {_error(surface, reference)}."
        text = "Sampling cannot say how far off the surface is."
        if surface and reference:
            text = (
                "Sampling cannot tell the surface from the model: the difference, "
                f"{surface.pf / reference.pf - 1:+.0%}, is within their intervals."
            )
        first, second = (self._sound.get((on, "form")) for on in ("surface", "model"))
        if first and second and second.pf:
            gap = _error(first, second) if differ(first, second) else "close to the model's"
            text += f" By form, which has no sampling error, the surface's pf is {gap}."
        return text

    def _form(self) -> str:
        on = self.trusted.on if self.trusted else ""
        form, sampled = self._sound.get((on, "form")), self._sound.get((on, SAMPLING))
        if form is None or sampled is None:
            return ""
        if differ(form, sampled):
            return f"On the {on}, form's pf is {_offset(form, sampled)} the sampled one, beyond its interval."
        return f"On the {on}, form agrees with sampling."

    def _cost(self) -> str:
        costs = {
            "the surface" if a.on == "surface" else a.method: self._runs[a._label]
            for a in self._analyses.values()
            if self._runs.get(a._label)
        }
        listed = ", ".join(f"{name} {runs:,}" for name, runs in sorted(costs.items(), key=lambda c: c[1]))
        return f"The cost in model runs: {listed}." if costs else ""


def _offset(result: Result, reference: Result) -> str:
    ratio = result.pf / reference.pf
    if ratio >= 2 or 0 < ratio <= 0.1:
        return f"{ratio:.3g} times"
    return f"{abs(ratio - 1):.0%} {'below' if ratio < 1 else 'above'}"


def _error(surface: Result, model: Result) -> str:
    return (
        f"{_offset(surface, model)} the model's, on the {'unsafe' if surface.pf < model.pf else 'safe'} side"
    )


def _width(result: Result) -> float:
    """Half the interval, as a share of pf."""
    low, high = interval_of(result) or (result.pf, result.pf)
    return (high - low) / 2 / result.pf
