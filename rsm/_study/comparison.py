"""The outcome of a comparison."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from reliability.display import Block, Displayable, Note, Table, plain, warning_notes
from reliability.result import format_interval
from rsm._study.analysis import Analysis, grouped_warnings, remarks
from rsm._study.outputs import document_head
from rsm._study.study import Study

if TYPE_CHECKING:
    from pandas import DataFrame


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

    def to_dict(self) -> dict[str, Any]:
        """The content of results.json."""
        return {
            **document_head(self._study, "rsm-comparison"),
            "results": plain([row for row in self.rows if not row.error]),
            "sweep": plain([row for row in self.sweep if not row.error]),
            "failures": plain([row for row in (*self.rows, *self.sweep) if row.error]),
            "warnings": list(self.warnings),
        }

    def to_frame(self) -> DataFrame:
        """`rows` as a DataFrame."""
        from pandas import DataFrame

        return DataFrame(plain(self.rows))

    def _answer(self) -> list[Block]:
        header = (
            "family",
            "on",
            "method",
            "pf",
            "95% interval",
            "beta",
            "difference",
            "model runs",
            "seconds",
        )
        blocks: list[Block] = [Table("Comparison", header, [_cells(row) for row in self.rows])]
        if any(row.difference is not None for row in self.rows):
            text = (
                "The difference is from importance sampling on the model, which is itself only as sure as "
                "its interval. Each row is charged for all the runs that it needs, a surface for its design; "
                "runs made earlier count at the model's mean time."
            )
            blocks.append(Note(text))
        labelled = [(f"{row.family}, {row._analysis._label}", remarks(row._analysis)) for row in self.rows]
        return [*blocks, *warning_notes(self.warnings), *grouped_warnings(labelled)]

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
        return [*self._answer(), *self._sweep_table()]


def _cells(row: ComparisonRow) -> tuple[object, ...]:
    interval = "no answer" if row.error else row.interval and format_interval(row.interval)
    difference = None if row.difference is None else f"{row.difference:+.1%}"
    numbers = (
        _rounded(row.pf),
        interval,
        _rounded(row.beta),
        difference,
        row.model_runs,
        round(row.seconds, 2),
    )
    return (row.family, row.on, row.method, *numbers)


def _rounded(value: float | None) -> float | None:
    return float(f"{value:.4g}") if isinstance(value, float) else value
