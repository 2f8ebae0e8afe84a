"""A design's evaluation, and how it is shown."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple, dataclass

from reliability.display import Block, Note, Record, Table, warning_notes
from rsm._designs.layout import listing

_MOST_TERMS_SHOWN = 70


@dataclass(frozen=True)
class FactorRange:
    """A coded value is (x - centre) / step."""

    levels: int
    lowest: float
    highest: float
    centre: float
    step: float


@dataclass(frozen=True)
class TermPrecision:
    """`std_error` is of the coded coefficient, in units of one run's standard deviation."""

    estimable: bool
    aliased_with: tuple[str, ...]
    std_error: float | None
    variance_inflation: float | None


@dataclass(frozen=True, repr=False)
class DesignEvaluation(Record):
    """The figures from `residual_df` on are None unless every term is `estimable`."""

    description: str | None
    runs: int
    distinct_runs: int
    blocks: int
    factors: dict[str, FactorRange]
    #: The labels of the categorical factors, which `factors` leaves out.
    levels: dict[str, tuple[str, ...]]
    #: The probability that the variables all lie within the range of the runs.
    coverage: float | None
    model: str
    terms: dict[str, TermPrecision]
    estimable: bool
    estimable_models: tuple[str, ...]
    residual_df: int | None
    pure_error_df: int | None
    d_efficiency: float | None
    a_efficiency: float | None
    g_efficiency: float | None
    #: "centre", "mean" and "largest" over the coded cube, in units of one run's variance.
    prediction_variance: dict[str, float] | None
    warnings: tuple[str, ...]

    def _blocks(self) -> list[Block]:
        size = [
            ("kind", self.description),
            ("runs", self.runs),
            ("distinct runs", self.distinct_runs if self.distinct_runs < self.runs else None),
            ("blocks", self.blocks if self.blocks > 1 else None),
            ("can estimate", ", ".join(self.estimable_models) or "not even a linear model"),
            ("probability within its range", None if self.coverage is None else f"{self.coverage:.0%}"),
        ]
        factors = [(name, *astuple(factor)) for name, factor in self.factors.items()]
        factors += [(name, len(labels), None, None, None, None) for name, labels in self.levels.items()]
        return [
            Table("Design", (), [row for row in size if row[1] is not None]),
            Table("Factors", ("factor", "levels", "lowest", "highest", "coded 0", "coded step"), factors),
            *(self._precision() if self.estimable else self._aliases()),
            *warning_notes(self.warnings),
        ]

    def _precision(self) -> list[Block]:
        efficiencies = {"D": self.d_efficiency, "A": self.a_efficiency, "G": self.g_efficiency}
        model = [
            ("terms", len(self.terms)),
            ("runs to spare", self.residual_df),
            ("of which repeats", self.pure_error_df),
            *(
                (f"{letter}-efficiency", f"{value:.1%}")
                for letter, value in efficiencies.items()
                if value is not None
            ),
            *(
                (f"prediction variance, {where}", f"{v:.3g}")
                for where, v in (self.prediction_variance or {}).items()
            ),
        ]
        if self.d_efficiency is None:
            return [Table(f"Model: {self.model}", (), model)]
        rows = [(name, term.std_error, term.variance_inflation) for name, term in self.terms.items()]
        return [
            Table(f"Model: {self.model}", (), model),
            *_terms_table("Terms", ("term", "std error", "variance inflation"), rows),
            Note(
                "Standard errors are of coded coefficients, and variances are over the coded cube from -1 "
                "to 1; both are for runs whose scatter is 1."
            ),
        ]

    def _aliases(self) -> list[Block]:
        rows = [(name, term.estimable, listing(term.aliased_with, 5)) for name, term in self.terms.items()]
        return _terms_table(f"Model: {self.model}", ("term", "estimable", "aliased with"), rows)


def _terms_table(title: str, header: tuple[str, ...], rows: Sequence[Sequence[object]]) -> list[Block]:
    table = Table(title, header, rows[:_MOST_TERMS_SHOWN])
    hidden = len(rows) - _MOST_TERMS_SHOWN
    return [table, Note(f"{hidden:,} more terms are in to_dict() and --json.")] if hidden > 0 else [table]
