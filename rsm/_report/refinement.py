"""The report's chapter on a refinement."""

from __future__ import annotations

from reliability.display import Note, Table
from rsm._refinement.result import RefinementResult
from rsm._report.page import Chapter, Item, Picture, drawing
from rsm._study.comparison import runs_by_stage
from rsm.plot._distance import MOST_IN_PLANE
from rsm.plot._refinement import refinement_history, refinement_points, runs_by_distance


def refinement_chapter(result: RefinementResult) -> Chapter:
    errors = [
        ("the surface's error", result.surrogate_pf, *result.surrogate_interval),
        ("sampling the surface", result.surrogate_pf, *result.sampling_interval),
    ]
    if check := result.verification:
        errors.append((f"verification, with {check.runs} further runs", check.pf, *check.interval))
        limits = (
            f"The surface misjudged {check.misjudged} of the further runs, and is "
            f"{'confirmed' if check.confirmed else 'not confirmed'}. Verification can miss a small region of "
            "failure that none of its runs fell in."
        )
    else:
        errors.append(("both together", result.pf, *result.interval))
        limits = (
            "The interval knows only what the runs suggest, and can miss a way to fail of which they give no "
            "hint. verify = true tests it against an independent sample of the model."
        )
    items: list[Item] = [
        Note(
            "The model was run a few times to make a surface, and then wherever a run would change pf most. "
            "pf comes from sampling the last surface."
        ),
        Table("Runs", ("stage", "runs", "what they were"), runs_by_stage(result)),
        Table("95% intervals", ("from", "pf", "lower", "upper"), errors),
        Note(" ".join((limits, *result.notes))),
        *result._details(),
        Picture("pf and its 95% interval as runs were added.", drawing(refinement_history, result)),
    ]
    size = len(result._variables.names)
    caption = "Where the runs went."
    if size > 2:
        caption += " The other variables stand at the design point, and the runs are projected."
    if size > MOST_IN_PLANE and result.design_point:
        text = "The runs in all variables at once. Those near g = 0 decide pf."
        items.append(Picture(text, drawing(runs_by_distance, result)))
    return Chapter("Adaptive refinement", [*items, Picture(caption, drawing(refinement_points, result))])
