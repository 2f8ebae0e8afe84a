"""The report of `rsm compare`."""

from __future__ import annotations

from functools import partial

from reliability.display import Note
from rsm._report.answer import answer_items, importance_items
from rsm._report.page import Chapter, Picture, drawing
from rsm._report.study import analysis_chapters, fit_chapters, input_chapters, provenance
from rsm._report.tiles import Paragraph
from rsm._study.comparison import ComparisonOutcome
from rsm.plot._comparison import cost_by_method, pf_by_method, sweep_calls, sweep_pf


def comparison_chapters(comparison: ComparisonOutcome) -> list[Chapter]:
    study = comparison._study
    coupled = "model" if any(row.on == "model" for row in comparison.rows) else None
    pictures = [
        Picture("pf by every method, with 95% intervals.", drawing(pf_by_method, comparison)),
        Picture("Time taken by every method.", drawing(cost_by_method, comparison)),
    ]
    if coupled:
        pictures += [
            Picture("pf on the model alone.", drawing(partial(pf_by_method, on=coupled), comparison)),
            Picture("Time on the model alone.", drawing(partial(cost_by_method, on=coupled), comparison)),
            Picture(
                "Model runs by every method.", drawing(partial(cost_by_method, cost="model_runs"), comparison)
            ),
        ]
    sweeps = [
        Picture("pf by importance sampling, as its target tightens.", drawing(sweep_pf, comparison)),
        Picture("The calls that each target takes.", drawing(sweep_calls, comparison)),
    ]
    best, analyses, shown = comparison._conclusion.trusted, comparison._analyses, comparison._family
    first, *rest = comparison._concluding()
    answer = [
        *answer_items(best, comparison.verdict),
        Paragraph("Conclusion.", first),
        *([Note(" ".join(rest))] if rest else []),
        *importance_items(best, analyses),
    ]
    return [
        Chapter("Answer", answer),
        Chapter("Comparison", [*comparison._results(), *pictures]),
        Chapter("Precision and cost", [*comparison._sweep_table(), *sweeps] if comparison.sweep else []),
        *input_chapters(study),
        *(Chapter(f"{chapter.title} ({shown})", chapter.items) for chapter in analysis_chapters(analyses)),
        *fit_chapters(study),
        provenance(study),
    ]
