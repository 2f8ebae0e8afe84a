"""The report's chapter on a refinement."""

from __future__ import annotations

from reliability.display import Note, Table
from rsm._refinement.result import RefinementResult
from rsm._report.page import Chapter, Item, Picture
from rsm.plot._refinement import refinement_history, refinement_points


def refinement_chapter(result: RefinementResult) -> Chapter:
    errors = [
        ("the surface's error", result.surrogate_pf, *result.surrogate_interval),
        ("sampling the surface", result.surrogate_pf, *result.sampling_interval),
    ]
    if check := result.verification:
        errors.append((f"verification, with {check.runs} further runs", check.pf, *check.interval))
        limits = "Verification can miss a small region of failure that none of its runs fell in."
    else:
        errors.append(("both together", result.pf, *result.interval))
        limits = (
            "The band knows only what the runs suggest, and can miss a way to fail of which they give no "
            "hint. verify = true tests it against an independent sample of the model."
        )
    stages = result.runs.iloc[:, -1].value_counts(sort=False)
    items: list[Item] = [
        Table("95% intervals", ("from", "pf", "lower", "upper"), errors),
        Table("Runs", ("stage", "runs"), list(stages.items())),
        Note(limits),
        Picture("pf and its 95% interval as runs were added.", lambda ax: refinement_history(result, ax=ax)),
        Picture(
            "Where the runs went. Any further variables stand at the design point, and the runs are "
            "projected.",
            lambda ax: refinement_points(result, ax=ax),
        ),
    ]
    return Chapter("Adaptive refinement", items)
