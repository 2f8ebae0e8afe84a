"""The report of `rsm run`: the answer first, then all that it rests on."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

from reliability.display import Note, Table
from reliability.result import SamplingResult
from reliability.solvers.form import FormResult
from rsm._report.design import design_chapter
from rsm._report.figures import topic_chapter
from rsm._report.page import Chapter, Item, Picture, drawing
from rsm._report.surface import surface_chapters
from rsm._study.analysis import Analysis
from rsm._study.outputs import versions
from rsm._study.run import StudyOutcome, details
from rsm._study.study import Study
from rsm.plot import _results, _variables


def run_chapters(outcome: StudyOutcome) -> list[Chapter]:
    study, analyses = outcome._study, outcome.analyses
    topics = [topic_chapter(topic) for topic in outcome._topics]
    if not analyses:
        deciding = (
            study.keys.response_distribution or study.keys.partial_factors or study.keys.optimize_design
        )
        return [
            *topics,
            *input_chapters(study),
            *(fit_chapters(study) if deciding else ()),
            provenance(study),
        ]
    return [
        Chapter("Answer", outcome._answer()),
        *topics,
        *input_chapters(study),
        *fit_chapters(study),
        *analysis_chapters(analyses),
        provenance(study),
    ]


def input_chapters(study: Study) -> list[Chapter]:
    keys = study.keys
    items: list[Item] = []
    if isinstance(keys.limit_state, dict):
        title = f"Limit states, in {keys.system or 'series'}; each fails at or below zero"
        items.append(Table(title, ("mode", "g"), list(keys.limit_state.items())))
    elif keys.limit_state:
        items.append(Note(f"Failure is g ≤ 0, where g = {keys.limit_state}."))
    if keys.variables:
        items += study.variables._blocks()
        items += [
            Picture(
                f"A sample of {a} and {b}, joined by {copula}.",
                drawing(_variables.dependence, study.variables, a, b),
            )
            for (a, b), copula in study.variables.copula.items()
        ]
    if keys.model:
        settings = keys.model.model_dump(exclude_unset=True)
        items.append(Table("Model", (), [(key, str(value)) for key, value in settings.items()]))
    return [Chapter("Inputs", items)]


def fit_chapters(study: Study) -> list[Chapter]:
    section, table = study.keys.surface, study.table()
    designed = section is not None and section.table is None and table is not None
    return [
        *([design_chapter(table, study.variables)] if designed and table is not None else []),
        *(chapter for surface in study.surfaces() for chapter in surface_chapters(surface, study.variables)),
    ]


def analysis_chapters(analyses: Sequence[Analysis]) -> list[Chapter]:
    results = [(analysis, analysis.result) for analysis in analyses if analysis.result]
    ranked = {a._label: result for a, result in results if getattr(result, "importance", None)}
    shares = [Picture("Each variable's share of the variance of g.", drawing(_results.importance, ranked))]
    histories = [
        Picture(f"{a._label}, with its 95% interval.", drawing(_results.convergence, result))
        for a, result in results
        if isinstance(result, SamplingResult) and result.pf > 0 and a.method != "refine"
    ]
    return [
        Chapter("Limit state", [*_limit_states(analyses), *(b for a in analyses for b in details(a))]),
        Chapter("Importance", shares if ranked else []),
        Chapter("Convergence", histories),
        *_refinements(analyses),
    ]


def provenance(study: Study) -> Chapter:
    rows = [("study", study.path.name), ("seed", str(study.seed)), *versions().items()]
    return Chapter("Versions and seed", [Table("", (), rows)])


def _limit_states(analyses: Sequence[Analysis]) -> list[Picture]:
    pictures = []
    for on in dict.fromkeys(analysis.on for analysis in analyses):
        # A refinement keeps no samples, and draws its runs in its own chapter.
        own = [a for a in analyses if a.on == on and a.method != "refine"]
        results = [a.result for a in own if isinstance(a.result, FormResult | SamplingResult)]
        if results:
            caption = (
                f"On the {on}. Samples are projected onto this plane, so with further variables they may lie "
                "on either side of the curve."
            )
            subject = own[0]._subject
            draw = partial(_results.limit_state, subject.g, subject.variables, *results)
            pictures.append(Picture(caption, drawing(draw)))
    return pictures


def _refinements(analyses: Sequence[Analysis]) -> list[Chapter]:
    results: list[Any] = [a.result for a in analyses if a.result and a.method == "refine"]
    if not results:
        return []
    from rsm._report.refinement import refinement_chapter

    return [refinement_chapter(result) for result in results]
