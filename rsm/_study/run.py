"""Running every method of a study on its surface and on its model."""

from __future__ import annotations

from functools import partial
from typing import Any

from reliability.display import Block, Displayable, Note, Table, plain
from reliability.errors import AnalysisError, InputError
from reliability.result import format_interval
from rsm._files.access import PathLike
from rsm._study.analysis import Analysis, analyse, grouped_warnings, remarks, subjects
from rsm._study.methods import solvers
from rsm._study.outputs import document_head, require_writable, write_outputs
from rsm._study.seismic_section import SeismicOutcome, run_seismic
from rsm._study.study import Study, load_study
from rsm._study.verdict import interval_of, verdict

_NEEDS_LIMIT_STATE = ("methods", "target_cov", "options")


class StudyResult(Displayable):
    """`analyses` holds one entry for each method on each of the surface and the model."""

    def __init__(self, study: Study) -> None:
        self._study = study
        with_methods = study.keys.limit_state is not None or study.keys.seismic is None
        with study.naming():
            if not with_methods and (idle := study.keys.model_fields_set.intersection(_NEEDS_LIMIT_STATE)):
                raise InputError(f"{min(idle)} has no effect without a limit_state.")
            self.analyses = _run_methods(study) if with_methods else ()
            self._seismic = run_seismic(study) if study.keys.seismic else SeismicOutcome()

    def to_dict(self) -> dict[str, Any]:
        """The content of results.json."""
        return {
            **document_head(self._study, "rsm-results"),
            "results": [a.to_dict() for a in self.analyses if a.result] + plain(self._seismic.results),
            "failures": [a.to_dict() for a in self.analyses if not a.result],
        }

    def save(self, out: PathLike) -> None:
        """Write results.json and report.html into the folder `out`."""
        from rsm._report.study import run_chapters

        chapters = run_chapters(self._study, self._answer(), self.analyses, self._seismic.chapters)
        write_outputs(out, self.to_dict(), chapters)

    def _answer(self) -> list[Block]:
        if not self.analyses:
            return []
        header = ("on", "method", "pf", "95% interval", "beta", "calls", "converged")
        table = Table("Results", header, [_row(analysis) for analysis in self.analyses])
        warnings = grouped_warnings((analysis._label, remarks(analysis)) for analysis in self.analyses)
        return [*verdict(self.analyses), table, *warnings]

    def _blocks(self) -> list[Block]:
        return [*self._answer(), *(b for a in self.analyses for b in details(a)), *self._seismic.blocks]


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
    return outcome


def details(analysis: Analysis) -> list[Block]:
    """What the table of results has no room for."""
    if analysis.result is None:
        return []
    result, label = analysis.result, analysis._label
    rows = [row for row in result._headline() if row[0] not in ("95% interval", "c.o.v.")]
    if result.fresh_runs or result.reused_runs:
        rows.append(("model runs", f"{result.fresh_runs:,} fresh, {result.reused_runs:,} reused"))
    if result.surface_interval:
        rows.append(("95% from the surface's fit", format_interval(result.surface_interval)))
    blocks: list[Block] = [Table(label, (), rows)] if rows else []
    blocks += [Note(f"{label}: {' '.join(result.notes)}")] if result.notes else []
    return blocks + [
        Table(f"{block.title}: {label}", block.header, block.rows) if isinstance(block, Table) else block
        for block in result._details()
    ]


def _run_methods(study: Study) -> tuple[Analysis, ...]:
    methods = solvers(study.keys)
    if "refine" in methods and study.keys.surface and not study.keys.model:
        raise InputError("refine needs a [model] to call. For runs made elsewhere, use rsm next.")
    given = subjects(study)  # first, since it checks every name before the table may cost runs
    if "refine" in methods:
        methods["refine"] = partial(methods["refine"], runs=study.table())
    return tuple(
        analyse(study, subject, method, solve)
        for subject in given
        for method, solve in methods.items()
        if (method, subject.on) != ("refine", "surface")
    )


def _row(analysis: Analysis) -> tuple[object, ...]:
    result = analysis.result
    if result is None:
        return (analysis.on, analysis.method, None, "no answer", None, None, False)
    interval = interval_of(result)
    shown = format_interval(interval) if interval else None
    return (analysis.on, analysis.method, result.pf, shown, result.beta, result.calls, result.converged)
