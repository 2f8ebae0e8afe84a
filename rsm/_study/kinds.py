"""With `kind = "best"`: the failure probability on each kind of surface, and whether they agree."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from reliability.display import Block, Table
from reliability.errors import InputError
from reliability.limit_states.problem import Problem
from reliability.result import format_interval
from rsm._study.analysis import Analysis, Subject, analyse
from rsm._study.methods import Solver
from rsm._study.study import Study
from rsm._study.verdict import interval_of, leading
from rsm._surfaces.analysis.comparison import Comparison
from rsm._surfaces.surface import Surface

# A fit is good if it predicts this well, or errs no more than so many times as much as the best.
_GOOD_R2, _GOOD_ERROR_RATIO = 0.9, 2.0
# Probabilities that differ by less than this factor move beta by under 0.07 at a beta of 3.
_TOLERATED_RATIO = 1.25


@dataclass(frozen=True)
class KindResult:
    """`pf` is None if the method had no answer on this kind."""

    kind: str
    method: str
    #: The lowest among the limit state's responses.
    predicted_r2: float
    good_fit: bool
    pf: float | None
    interval: tuple[float, float] | None
    surface_interval: tuple[float, float] | None


def compare_kinds(
    study: Study, analyses: Sequence[Analysis], methods: Mapping[str, Solver]
) -> tuple[tuple[Analysis, ...], list[KindResult]]:
    """The analyses, with a warning on the surface's if good fits disagree; and each kind's result."""
    lead = leading([a for a in analyses if a.on == "surface" and a.method != "inverse_reliability"])
    if lead is None or study.keys.surface is None or study.keys.surface.kind != "best":
        return tuple(analyses), []
    sources = [bound.source for bound in Problem(lead._subject.g, lead._subject.variables).bound.sources]
    ranked = {
        s: s.comparison for s in sources if isinstance(s, Surface) and s.comparison and s.comparison.surfaces
    }
    kinds = dict.fromkeys(score.kind for comparison in ranked.values() for score in comparison.scores)
    found = [_on_kind(study, lead, methods[lead.method], kind, ranked) for kind in kinds]
    warnings = _disagreement([result for result in found if result.good_fit])
    return tuple(
        dataclasses.replace(a, result=dataclasses.replace(a.result, warnings=(*warnings, *a.result.warnings)))
        if a.on == "surface" and a.result
        else a
        for a in analyses
    ), found


def kinds_table(results: Sequence[KindResult]) -> list[Block]:
    if not results:
        return []
    rows = [
        (
            r.kind,
            f"{r.predicted_r2:.6g}",
            r.pf,
            format_interval(r.surface_interval) if r.surface_interval else None,
        )
        for r in results
    ]
    title = f"pf on each kind of surface, by {results[0].method}; the best fit is first"
    return [Table(title, ("kind", "predicted R²", "pf", "95% from its fit"), rows)]


def _on_kind(
    study: Study, lead: Analysis, solve: Solver, kind: str, ranked: Mapping[Surface, Comparison]
) -> KindResult:
    result, section = lead.result, study.keys.surface
    assert section is not None
    if any(surface.kind != kind for surface in ranked):
        swapped = {surface: comparison.surfaces.get(kind, surface) for surface, comparison in ranked.items()}
        surfaces = [swapped.get(s, s) if isinstance(s, Surface) else s for s in study.surfaces()]
        try:
            subject = Subject(
                "surface", study.limit_state(*surfaces), section.variables(study.variables, surfaces)
            )
        except InputError:
            result = None  # it has no scatter to add
        else:
            result = analyse(study, subject, lead.method, solve).result
    scores = [(s, c.scores[0]) for c in ranked.values() for s in c.scores if s.kind == kind]
    return KindResult(
        kind=kind,
        method=lead.method,
        predicted_r2=min(score.predicted_r2 for score, _ in scores),
        good_fit=all(s.predicted_r2 >= _GOOD_R2 or s.error <= _GOOD_ERROR_RATIO * b.error for s, b in scores),
        pf=result.pf if result else None,
        interval=interval_of(result) if result else None,
        surface_interval=result.surface_interval if result else None,
    )


def _disagreement(results: Sequence[KindResult]) -> list[str]:
    """A fit on which the method finds no answer, as where it never fails, agrees with none."""
    ends = [r.interval or (r.pf, r.pf) for r in results if r.pf is not None]
    values = [r.pf for r in results if r.pf is not None]
    if not values or (
        len(values) == len(results)
        and (
            max(values) <= _TOLERATED_RATIO * min(values)
            or max(e[0] for e in ends) <= min(e[1] for e in ends)
        )
    ):
        return []
    listed = ", ".join(f"{r.kind} {'no answer' if r.pf is None else format(r.pf, '.3g')}" for r in results)
    return [
        f"Surfaces that all fit the runs well disagree on pf ({listed}), so this table cannot settle it. "
        "Use `rsm next` to add runs where they differ."
    ]
