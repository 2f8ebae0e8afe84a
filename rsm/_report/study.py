"""The report of `rsm run`: the answer first, then all that it rests on."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from reliability.display import Note, Table, format_cell
from reliability.result import SamplingResult
from reliability.solvers.form import FormResult
from rsm._refinement.result import RefinementResult
from rsm._report.answer import answer_items, importance_items
from rsm._report.design import design_chapter
from rsm._report.figures import topic_answers, topic_chapter
from rsm._report.page import Chapter, Item, Picture, drawing
from rsm._report.refinement import refinement_chapter
from rsm._report.surface import surface_chapters
from rsm._study.analysis import Analysis
from rsm._study.outputs import versions
from rsm._study.run import SECTIONS, StudyOutcome, details
from rsm._study.study import Study
from rsm._study.verdict import leading, trust_in_findings
from rsm.plot import _results, _variables
from rsm.plot._distance import MOST_IN_PLANE, margin_by_distance


def run_chapters(outcome: StudyOutcome) -> list[Chapter]:
    study, analyses, keys = outcome._study, outcome.analyses, outcome._study.keys
    first = topic_answers(outcome._topics, None if analyses else trust_in_findings(outcome._entries))
    topics = [topic_chapter(topic) for topic in outcome._topics]
    if not analyses:
        deciding = keys.response_distribution or keys.partial_factors or keys.optimize_design
        return [
            Chapter("Answer", first or [Note("This study asks for no probability. Its findings follow.")]),
            *topics,
            *input_chapters(study),
            *(fit_chapters(study) if deciding else ()),
            provenance(study),
        ]
    best = leading(analyses)
    return [
        Chapter("Answer", [*answer_items(best, outcome.verdict), *importance_items(best, analyses), *first]),
        Chapter("Results", outcome._results()),
        *input_chapters(study),
        *topics,
        *analysis_chapters(analyses),
        *fit_chapters(study),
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
                f"A sample of {a} and {b}, joined by a {copula.family} copula.",
                drawing(_variables.dependence, study.variables, a, b),
            )
            for (a, b), copula in study.variables.copula.items()
        ]
    if keys.model:
        settings = keys.model.model_dump(exclude_unset=True)
        if keys.model.command:
            settings["command"] = shlex.join(keys.model.command)
        items.append(Table("Model", (), [(key, _setting(value)) for key, value in settings.items()]))
    for name in SECTIONS:
        if (section := getattr(keys, name)) is not None:
            rows = list(_dotted(section.model_dump(exclude_unset=True, by_alias=True)))
            items += [Table(f"Settings of [{name}]", (), rows)] if rows else []
    return [Chapter("Inputs", items)]


def _dotted(settings: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """A row for each key, as the study file would name it. An innermost table of a table gets one row."""
    for key, value in settings.items():
        if isinstance(value, dict) and (not prefix or any(isinstance(v, dict) for v in value.values())):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, _setting(value)


def _setting(value: object) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key}: {_setting(item)}" for key, item in value.items())
    return ", ".join(map(_setting, value)) if isinstance(value, list | tuple) else format_cell(value)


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
        if isinstance(result, SamplingResult)
        and a.method != "refine"
        and sum(step.pf > 0 for step in result.history) > 1
    ]
    others = [analysis for analysis in analyses if not isinstance(analysis.result, RefinementResult)]
    return [
        *(refinement_chapter(result) for _, result in results if isinstance(result, RefinementResult)),
        Chapter("Limit state", [*_limit_states(analyses), *(b for a in others for b in details(a))]),
        Chapter("Importance", shares if ranked else []),
        Chapter("Convergence", histories),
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
        point = next((r.design_point for r in results if isinstance(r, FormResult) and r.design_point), None)
        samples = next((r.samples for r in results if isinstance(r, SamplingResult) and r.samples), None)
        if not (point or samples):
            continue
        subject = own[0]._subject
        size = len(subject.variables.names)
        # A model is never run for a plot, so its curve can come only from a design point.
        curve = on != "model" or point is not None
        by_distance = samples and size > MOST_IN_PLANE and (point or (samples.g <= 0).any())
        caption = f"The {'limit state' if curve else 'samples'} on the {on}."
        if size > 2 and curve:
            caption += " The other variables stand where failure is likeliest."
        if size > 2 and samples:
            caption += " Samples are projected onto this plane, so they may lie on the wrong side."
        if curve or not by_distance:
            draw = partial(_results.limit_state, subject.g, subject.variables, *results)
            pictures.append(Picture(caption, drawing(draw)))
        if samples and by_distance:
            caption = (
                f"The samples on the {on}, in all variables at once. They lie on one curve if a single "
                "direction decides failure."
            )
            along = drawing(margin_by_distance, subject.variables, samples.points, samples.g, point)
            pictures.append(Picture(caption, along))
    return pictures
