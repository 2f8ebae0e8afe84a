"""Everything about one fit, as a record that prints and turns into JSON."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import stdtr

from reliability.arrays import Array
from reliability.display import Block, Note, Table, warning_notes
from rsm._surfaces.analysis.summary import MOST_IN_BRIEF, BaseSummary, notable_rows
from rsm._surfaces.polynomial.anova import AnovaRow, anova, lack_of_fit
from rsm._surfaces.polynomial.canonical import Canonical, canonical
from rsm._surfaces.polynomial.fitted import FittedPolynomial
from rsm._surfaces.polynomial.optimum import steepest_steps

SIGNIFICANCE = 0.05
_MOST_IN_EQUATION = 21


@dataclass(frozen=True)
class Estimates:
    """Each by term. `t` and `p` are NaN where the runs leave no error to test against."""

    coefficients: dict[str, float]
    std_errors: dict[str, float]
    t: dict[str, float]
    p: dict[str, float]

    def _rows(self) -> list[tuple[object, ...]]:
        return [(n, c, self.std_errors[n], self.t[n], self.p[n]) for n, c in self.coefficients.items()]


@dataclass(frozen=True, kw_only=True, repr=False)
class Summary(BaseSummary):
    """In the table's units, except `coded`. For a log response, the statistics are the logarithm's."""

    coefficients: dict[str, float]
    std_errors: dict[str, float]
    t: dict[str, float]
    p: dict[str, float]
    #: Each factor's centre and step.
    coding: dict[str, tuple[float, float]]
    coded: Estimates
    #: Each block's constant less the first's, by label.
    blocks: Estimates | None
    adjusted_r2: float
    anova: dict[str, AnovaRow]
    #: "sequential", by kind of term; or "adjusted", each term for all the others.
    sums_of_squares: str
    lack_of_fit: AnovaRow | None
    stationary_point: dict[str, float] | None = None
    canonical: Canonical | None = None
    steepest_ascent: tuple[dict[str, Any], ...] = ()
    _headline: Table = field(repr=False)
    _fit_warnings: tuple[str, ...] = field(repr=False)
    _digits: int = field(repr=False)

    def _brief(self) -> list[Block]:
        parts = [self._equation(), self._headline, *self._what_matters()]
        return [*self._ranking(), *parts, *warning_notes(self._fit_warnings)]

    def _equation(self) -> Note:
        if len(self.coefficients) > _MOST_IN_EQUATION:
            return Note(f"The equation has {len(self.coefficients):,} terms, which --full lists.")
        text = ""
        for term, value in self.coefficients.items():
            sign = ("+ " if value >= 0 else "- ") if text else "-" * (value < 0)
            text += f" {sign}{abs(value):.{self._digits}g}" + ("" if term == "1" else f"*{term}")
        name = f"log({self.response})" if self.log else self.response
        return Note(f"{name} ={text}" + ", in the first block" * bool(self.blocks))

    def _what_matters(self) -> list[Block]:
        coded = self.coded
        terms = sorted(list(coded.p)[1:], key=lambda term: -abs(coded.coefficients[term]))
        clear = [term for term in terms if not coded.p[term] > SIGNIFICANCE]
        if not clear:
            return [Note("No term can be told from zero at the 5% level.")]
        rows = [(term, coded.coefficients[term], coded.std_errors[term], coded.p[term]) for term in clear]
        title = f"Terms that matter, largest first ({min(len(clear), MOST_IN_BRIEF)} of {len(terms):,})"
        return [Table(title, ("term", "coded estimate", "std error", "p"), rows[:MOST_IN_BRIEF])]

    def _fit_blocks(self) -> list[Block]:
        header = ("term", "estimate", "std error", "t", "p")
        natural = Estimates(self.coefficients, self.std_errors, self.t, self.p)
        coding = [(n, self.units.get(n), *self.coding[n], *self.ranges[n]) for n in self.coding]
        blocks: list[Block] = [
            *self._ranking(),
            self._headline,
            *warning_notes(self.warnings),
            Table("Coefficients, in the table's units", header, natural._rows()),
        ]
        if any(pair != (0, 1) for pair in self.coding.values()):
            blocks.append(Table("Coefficients, in coded units", header, self.coded._rows()))
            columns = ("factor", "unit", "centre", "step", "from", "to")
            blocks.append(Table("Coding: (value - centre) / step", columns, coding))
        if self.blocks:
            blocks.append(Table("Blocks, less the first", ("block", *header[1:]), self.blocks._rows()))
            blocks.append(Note("The constant is the first block's. Predictions are for the blocks' average."))
        blocks.append(self._anova_table())
        if "pure error" not in self.anova:
            blocks.append(Note("No run is repeated, so lack of fit cannot be tested."))
        return blocks

    def _anova_table(self) -> Table:
        sources = [(name, row.df, row.ss, row.ms, row.f, row.p) for name, row in self.anova.items()]
        kind = "adjusted, type III" if self.sums_of_squares == "adjusted" else self.sums_of_squares
        return Table(
            f"Analysis of variance ({kind})",
            ("source", "df", "sum of squares", "mean square", "F", "p"),
            sources,
        )

    def _shape_blocks(self) -> list[Block]:
        path = [
            (step["distance"], *step["point"].values(), step["predicted"], step["extrapolates"])
            for step in self.steepest_ascent
        ]
        header = ("coded distance", *self.factors, "predicted", "extrapolates")
        return [
            *(self.canonical._blocks() if self.canonical else ()),
            *super()._shape_blocks(),
            *[Table("Path of steepest ascent", header, path)] * bool(path),
        ]


def summarise(surface: FittedPolynomial) -> Summary:
    shape, fields = canonical(surface), summary_fields(surface)
    fields["warnings"] = (*surface.warnings, *(shape._warnings() if shape else ()))
    return Summary(
        **fields,
        stationary_point=shape.stationary_point if shape else None,
        canonical=shape,
        steepest_ascent=tuple(steepest_steps(surface, None, 1)),
    )


def summary_fields(surface: FittedPolynomial) -> dict[str, Any]:
    """All but the surface's shape."""
    solution, runs, coding = surface._solution, surface._runs, surface._coding

    def estimates(names: list[str], values: Array, spreads: Array) -> Estimates:
        std_errors = solution.std * spreads
        t = np.full(len(names), math.nan) if solution.exact else values / std_errors
        columns = values, std_errors, t, 2 * stdtr(solution.degrees_of_freedom, -np.abs(t))
        return Estimates(*(dict(zip(names, column.tolist(), strict=True)) for column in columns))

    later = slice(1, solution.regression.block_count)
    labels = list(runs.blocks.labels[later]) if runs.blocks else []
    blocks = estimates(labels, solution.coefficients[later], np.linalg.norm(solution.root[later], axis=1))
    codes = zip(surface._column_names, coding.centre.tolist(), coding.step.tolist(), strict=True)
    # An exact fit has no Cook's distances; leverage then ranks its runs.
    table, influence = anova(solution), solution.leverage if solution.exact else solution.cooks_distance
    return {
        **surface._summary_fields(),
        **vars(estimates(surface._term_names, surface._natural, surface._natural_spreads)),
        "coding": {name: (centre, step) for name, centre, step in codes if name in surface.ranges},
        "coded": estimates(surface._term_names, surface._coded, surface._coded_spreads),
        "blocks": blocks if labels else None,
        "adjusted_r2": solution.adjusted_r2,
        "predicted_r2": solution.predicted_r2,
        "residual_std": solution.std,
        "anova": table,
        "sums_of_squares": "sequential",
        "lack_of_fit": lack_of_fit(table),
        "rows": notable_rows(surface._diagnostics(), influence),
        "warnings": surface.warnings,
        "_fit_warnings": surface.warnings,
        "_digits": _digits(surface),
    }


def _digits(surface: FittedPolynomial) -> int:
    """Enough for the printed equation to give the fitted values, although its terms cancel."""
    largest = np.abs(surface._coding.centre) + surface._coding.step
    with np.errstate(over="ignore", invalid="ignore"):
        sizes = np.abs(surface._natural) @ (largest**surface._polynomial.terms).prod(axis=1)
    spread = surface._solution.regression.response.std()
    return int(np.clip(np.nan_to_num(np.log10(sizes / spread + 1) + 4.5), 5, 17))
