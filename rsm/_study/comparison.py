"""The outcome of a comparison."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from reliability.display import Block, Displayable, Note, Table, plain, warning_notes
from reliability.result import format_interval
from reliability.variables.joint import Variables
from rsm._study.analysis import Analysis, remarks
from rsm._study.conclusion import SAMPLING, Conclusion
from rsm._study.outputs import document_head
from rsm._study.remarks import grouped_warnings
from rsm._study.study import Study
from rsm._study.verdict import against_target, headline, misplaced_target

if TYPE_CHECKING:
    from pandas import DataFrame

AS_GIVEN = "as given"
_STAGES = {
    "table": "taken from the study's table",
    "journal": "left in the journal by other analyses",
    "opening": "spread out, for a first surface",
    "learning": "placed where they narrow the interval most",
    "checking": "looking for other ways to fail",
    "verifying": "an independent sample, to test the surface",
}


@dataclass(frozen=True, kw_only=True)
class ComparisonRow:
    """The numbers are None where the analysis had no answer, and `error` then says why."""

    family: str
    on: str
    method: str
    pf: float | None
    interval: tuple[float, float] | None
    beta: float | None
    #: pf over that of importance sampling on the model, less one.
    difference: float | None
    #: Whether that difference is beyond the errors of the two. None for the reference, and without one.
    differs: bool | None
    calls: int | None
    #: What it would cost on its own. A surface is charged for its design.
    model_runs: int | None
    reused_runs: int
    #: Measured, plus the model's mean time for each run that was already made.
    seconds: float
    #: Only in the sweep.
    target_cov: float | None
    converged: bool
    warnings: tuple[str, ...]
    error: str | None
    _analysis: Analysis = field(repr=False)


class ComparisonOutcome(Displayable):
    """`rows` has each family, side and method; `sweep` has importance sampling at each target c.o.v."""

    def __init__(
        self,
        study: Study,
        rows: tuple[ComparisonRow, ...],
        sweep: tuple[ComparisonRow, ...],
        warnings: tuple[str, ...],
    ) -> None:
        self._study, self.rows, self.sweep, self.warnings = study, rows, sweep, warnings
        given = next((row.family for row in rows if _same_laws(study.variables, row._analysis)), None)
        #: The family that the conclusion is for: the study's own, if that was compared.
        self._family = given or rows[0].family
        shown = [row for row in rows if row.family == self._family]
        self._analyses = [row._analysis for row in shown]
        runs = {row._analysis._label: row.model_runs or 0 for row in shown}
        self._conclusion = Conclusion(self._analyses, runs)
        #: Against the study's `target_beta`, if it has one and its own distributions were compared.
        self.verdict = against_target(study, self._conclusion.trusted, self._analyses) if given else None

    def to_dict(self) -> dict[str, Any]:
        """The content of results.json."""
        return {
            **document_head(self._study, "rsm-comparison"),
            "results": plain([row for row in self.rows if not row.error]),
            "sweep": plain([row for row in self.sweep if not row.error]),
            "failures": plain([row for row in (*self.rows, *self.sweep) if row.error]),
            "warnings": list(self.warnings),
            "conclusion": self._concluding(),
            **({"verdict": plain(self.verdict)} if self.verdict else {}),
        }

    def to_frame(self) -> DataFrame:
        """`rows` as a DataFrame."""
        from pandas import DataFrame

        return DataFrame(plain(self.rows))

    def _concluding(self) -> list[str]:
        """The conclusion for one family, and then what the others change."""
        sentences, best = self._conclusion.sentences(), self._conclusion.trusted
        laws = "the study's own" if self._family == AS_GIVEN else self._family
        sentences[0] = f"With {laws} distributions: {sentences[0][0].lower()}{sentences[0][1:]}"
        if best is None or best.result is None:
            return sentences
        others = [r for r in self.rows if r.family != self._family and r._analysis._label == best._label]
        if listed := ", ".join(
            f"{row.family} {row.pf:.3g}" + " (not confirmed)" * bool(row.differs or not row.converged)
            for row in others
            if row.pf is not None
        ):
            sentences.append(f"With other distributions of the same means and stds, pf is: {listed}.")
        return sentences

    def _results(self) -> list[Block]:
        header = (
            "family",
            "on",
            "method",
            "pf",
            "95% interval",
            "beta",
            "difference",
            "differs",
            "model runs",
            "seconds",
        )
        blocks: list[Block] = [Table("Comparison", header, [_cells(row) for row in self.rows])]
        if any(row.difference is not None for row in self.rows):
            text = (
                "The reference is importance sampling on the model. A row differs from it only if the "
                "difference is more than their 95% intervals allow together. Each row is charged for all the "
                "runs that it needs, a surface for its design; runs made earlier count at the model's mean "
                "time."
            )
            blocks.append(Note(text))
        return [*blocks, *warning_notes(self.warnings), *self._row_warnings(), *misplaced_target(self._study)]

    def _row_warnings(self) -> list[Block]:
        """A warning that every method gives on one side is labelled with the side alone."""
        labelled = []
        for row in sorted(self.rows, key=lambda row: row.family != self._family):
            side = [
                other._analysis for other in self.rows if (other.family, other.on) == (row.family, row.on)
            ]
            for text in remarks(row._analysis):
                everywhere = all(text in remarks(analysis) for analysis in side)
                where = f"on the {row.on}" if everywhere else row._analysis._label
                labelled.append((f"{row.family}, {where}", [text]))
        return grouped_warnings(labelled)

    def _sweep_table(self) -> list[Block]:
        series = self._series(self.sweep)
        header = (
            "family",
            "on",
            "",
            *(f"{cov:g}" for cov in dict.fromkeys(row.target_cov for row in self.sweep)),
        )
        rows = [
            (*key, quantity, *(_rounded(getattr(row, quantity)) for row in members))
            for key, members in series.items()
            for quantity in ("pf", "calls")
        ]
        return [Table("Importance sampling by target c.o.v.", header, rows)] if rows else []

    @staticmethod
    def _series(rows: Sequence[ComparisonRow]) -> dict[tuple[str, str], list[ComparisonRow]]:
        series: dict[tuple[str, str], list[ComparisonRow]] = {}
        for row in rows:
            series.setdefault((row.family, row.on), []).append(row)
        return series

    def _blocks(self) -> list[Block]:
        refined = [
            Table(f"Runs of refine ({self._family})", (), runs_by_stage(a.result))
            for a in self._analyses
            if a.method == "refine" and a.result
        ]
        return [
            *self._results(),
            *self._sweep_table(),
            *refined,
            Note("Conclusion"),
            *map(Note, self._concluding()),
            *headline(self._conclusion.trusted, self.verdict),
        ]


def _same_laws(variables: Variables, analysis: Analysis) -> bool:
    """A family's name does not tell: the study's own lognormal may be truncated or shifted."""
    u, used = [-4.0, 0.0, 4.0], analysis._subject.variables.random
    return all(
        np.allclose(law.from_normal(u), used[name].from_normal(u), rtol=1e-9, atol=0)
        for name, law in variables.random.items()
    )


def runs_by_stage(refinement: Any) -> list[tuple[str, int, str]]:
    counts = refinement.runs.iloc[:, -1].value_counts(sort=False)
    return [(stage, int(count), _STAGES.get(stage, "")) for stage, count in counts.items()]


def _cells(row: ComparisonRow) -> tuple[object, ...]:
    interval = "no answer" if row.error else row.interval and format_interval(row.interval)
    difference = None if row.difference is None else f"{row.difference:+.1%}"
    if difference and (row.on, row.method) == ("model", SAMPLING):
        difference = "reference"
    numbers = (
        _rounded(row.pf),
        interval,
        _rounded(row.beta),
        difference,
        row.differs,
        row.model_runs,
        round(row.seconds, 2),
    )
    return (row.family, row.on, row.method, *numbers)


def _rounded(value: float | None) -> float | None:
    return float(f"{value:.4g}") if isinstance(value, float) else value
