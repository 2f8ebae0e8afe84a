"""Running every method of a study on its surface and on its model."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from reliability.display import Block, Displayable, Note, Table, plain
from reliability.errors import InputError
from reliability.result import format_interval
from rsm._study import decisions
from rsm._study.analysis import Analysis, analyse, remarks, subjects
from rsm._study.findings import Findings
from rsm._study.fitted import fit_findings
from rsm._study.kinds import KindResult, compare_kinds, kinds_table
from rsm._study.methods import solvers
from rsm._study.outputs import document_head
from rsm._study.remarks import grouped_warnings
from rsm._study.seismic.run import run_seismic
from rsm._study.study import Study
from rsm._study.verdict import against_target, disagreements, headline, interval_of, leading, misplaced_target

_NEEDS_LIMIT_STATE = ("methods", "target_cov", "target_beta", "options")
# The optional tables that ask for an analysis of their own, by key, in the order that they are run.
SECTIONS: dict[str, Callable[[Study], Findings]] = {
    "seismic": run_seismic,
    "response_distribution": decisions.run_response_distribution,
    "partial_factors": decisions.run_partial_factors,
    "optimize_design": decisions.run_optimize_design,
}


class StudyOutcome(Displayable):
    """Runs the study. `analyses` holds one entry for each method on each of the surface and the model."""

    def __init__(self, study: Study) -> None:
        self._study = study
        sections = [run for key, run in SECTIONS.items() if getattr(study.keys, key) is not None]
        with_methods = study.keys.limit_state is not None or not (sections or study.fitted)
        deciding = study.keys.partial_factors or study.keys.optimize_design
        with study.naming():
            # The starting design's pf is seldom wanted, and by default costs a model thousands of runs.
            if deciding and "methods" not in study.keys.model_fields_set:
                with_methods = False
                if idle := study.keys.model_fields_set.intersection(_NEEDS_LIMIT_STATE):
                    raise InputError(f"{min(idle)} at the top of the file has no effect without methods.")
            if not with_methods and (idle := study.keys.model_fields_set.intersection(_NEEDS_LIMIT_STATE)):
                raise InputError(f"{min(idle)} has no effect without a limit_state.")
            self.analyses, self._kinds = _run_methods(study) if with_methods else ((), [])
            findings = [*(run(study) for run in sections), fit_findings(study.fitted)]
        #: Against the study's `target_beta`, if it has one.
        self.verdict = against_target(study, leading(self.analyses), self.analyses)
        self._entries = [entry for found in findings for entry in found.results]
        self._failures = [entry for found in findings for entry in found.failures]
        self._topics = [topic for found in findings for topic in found.topics]

    def to_dict(self) -> dict[str, Any]:
        """The content of results.json."""
        return {
            **document_head(self._study, "rsm-results"),
            "results": [a.to_dict() for a in self.analyses if a.result] + plain(self._entries),
            "failures": [a.to_dict() for a in self.analyses if not a.result] + self._failures,
            **({"kinds": plain(self._kinds)} if self._kinds else {}),
            **({"verdict": plain(self.verdict)} if self.verdict else {}),
        }

    def _results(self) -> list[Block]:
        if not self.analyses:
            return []
        header = ("on", "method", "pf", "95% interval", "beta", "calls", "converged")
        table = Table("Results", header, [_row(analysis) for analysis in self.analyses])
        warnings = grouped_warnings((analysis._label, remarks(analysis)) for analysis in self.analyses)
        return [
            *disagreements(self.analyses),
            table,
            *kinds_table(self._kinds),
            *warnings,
            *misplaced_target(self._study),
        ]

    def _blocks(self) -> list[Block]:
        topics = [block for topic in self._topics for block in topic.blocks]
        first = headline(leading(self.analyses), self.verdict) if self.analyses else []
        return [*first, *self._results(), *(b for a in self.analyses for b in details(a)), *topics]


def details(analysis: Analysis) -> list[Block]:
    """What the table of results has no room for."""
    if analysis.result is None:
        return []
    result, label = analysis.result, analysis._label
    rows = [row for row in result._headline() if row[0] not in ("95% interval", "c.o.v.")]
    if result.fresh_runs or result.reused_runs:
        rows.append(("runs asked for", f"{result.fresh_runs:,} fresh, {result.reused_runs:,} reused"))
    if result.surface_interval:
        rows.append(("95% from the surface's fit", format_interval(result.surface_interval)))
    blocks: list[Block] = [Table(label, (), rows)] if rows else []
    blocks += [Note(f"{label}: {' '.join(result.notes)}")] if result.notes else []
    return blocks + [
        Table(f"{block.title}: {label}", block.header, block.rows) if isinstance(block, Table) else block
        for block in result._details()
    ]


def _run_methods(study: Study) -> tuple[tuple[Analysis, ...], list[KindResult]]:
    methods = solvers(study.keys)
    if "refine" in methods and study.keys.surface and not study.keys.model:
        raise InputError("refine needs a [model] to call. For runs made elsewhere, use rsm next.")
    given = subjects(study)  # first, since it checks every name before the table may cost runs
    if "refine" in methods:
        methods["refine"] = partial(methods["refine"], runs=study.table())
    analyses = tuple(
        analyse(study, subject, method, solve)
        for subject in given
        for method, solve in methods.items()
        if (method, subject.on) != ("refine", "surface")
    )
    return compare_kinds(study, analyses, methods)


def _row(analysis: Analysis) -> tuple[object, ...]:
    result = analysis.result
    if result is None:
        return (analysis.on, analysis.method, None, "no answer", None, None, False)
    interval = interval_of(result)
    shown = format_interval(interval) if interval else None
    return (analysis.on, analysis.method, result.pf, shown, result.beta, result.calls, result.converged)
