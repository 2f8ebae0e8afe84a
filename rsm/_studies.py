"""`run_study` and `compare`: a study's plain outcome, joined to the report that shows it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reliability.errors import AnalysisError
from rsm._files.access import PathLike, json_text, write_whole, written_together
from rsm._study.compare import compare_methods
from rsm._study.comparison import ComparisonOutcome
from rsm._study.outputs import require_writable
from rsm._study.run import StudyOutcome
from rsm._study.study import load_study

if TYPE_CHECKING:
    from rsm._report.page import Chapter


class StudyResult(StudyOutcome):
    """`analyses` holds one entry for each method on each of the surface and the model."""

    def save(self, out: PathLike) -> None:
        """Write results.json and report.html into the folder `out`."""
        from rsm._report.study import run_chapters

        _write(out, self.to_dict(), run_chapters(self))


class Comparison(ComparisonOutcome):
    """`rows` has each family, side and method; `sweep` has importance sampling at each target c.o.v."""

    def save(self, out: PathLike) -> None:
        """Write results.json and report.html into the folder `out`."""
        from rsm._report.comparison import comparison_chapters

        _write(out, self.to_dict(), comparison_chapters(self))


def run_study(study: PathLike, *, out: PathLike | None = None) -> StudyResult:
    """Run a study file. With `out`, also write results.json and report.html there.

    A method with no answer does not stop the others: its entry has an `error` and no `result`.
    """
    loaded = load_study(study)
    if out is not None:
        require_writable(out)
    outcome = StudyResult(loaded)
    if out is not None:
        outcome.save(out)
    if outcome.analyses and not any(analysis.result for analysis in outcome.analyses):
        raise AnalysisError(str(outcome.analyses[0].error), outcome.to_dict())
    if outcome._failures and not outcome.to_dict()["results"]:
        raise AnalysisError(outcome._failures[0]["error"], outcome.to_dict())
    return outcome


def compare(
    study: PathLike,
    *,
    families: Sequence[str] | None = None,
    sweep: Sequence[float] | None = None,
    refine: bool | None = None,
    out: PathLike | None = None,
) -> Comparison:
    """Each family keeps the variables' means, standard deviations and correlations.

    `sweep` lists further target c.o.v. values for sampling, and `refine=False` leaves out adaptive
    refinement. What is not given comes from the study's [compare]. `out` is a folder for the report.
    """
    loaded = load_study(study)
    if out is not None:
        require_writable(out)
    found = compare_methods(loaded, families, sweep, refine)
    comparison = Comparison(found._study, found.rows, found.sweep, found.warnings)
    if out is not None:
        comparison.save(out)
    return comparison


def _write(out: PathLike, document: dict[str, Any], chapters: Sequence[Chapter]) -> None:
    from rsm._report.page import write_report

    with written_together():
        write_whole(Path(out) / "results.json", json_text(document))
        write_report(Path(out) / "report.html", document["title"], chapters)
