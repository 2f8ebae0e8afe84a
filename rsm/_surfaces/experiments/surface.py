"""A polynomial with categorical factors, in a mixture, or both."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from doe.terms import MAX_DEGREE, MAX_TERMS, Terms, inestimable_terms, term_name
from reliability.arrays import Array
from reliability.errors import InputError
from reliability.names import find_name, suggestion
from rsm._files.tables import describe_row
from rsm._surfaces.experiments.anova import adjusted_anova
from rsm._surfaces.experiments.reading import on_total
from rsm._surfaces.experiments.region import ExperimentRegion
from rsm._surfaces.experiments.summary import ExperimentSummary
from rsm._surfaces.polynomial.fitted import FittedPolynomial
from rsm._surfaces.polynomial.least_squares import Regression, Solution
from rsm._surfaces.polynomial.summary import summary_fields
from rsm._surfaces.polynomial.surface import regression_of
from rsm._surfaces.runs import Runs, read_labels
from rsm._surfaces.storage import numbers, runs_document, runs_from_document, texts
from rsm._terms.coding import Coding
from rsm._terms.encoding import Encoding, level_label, level_positions

if TYPE_CHECKING:
    from pandas import DataFrame


class ExperimentSurface(FittedPolynomial):
    """`terms` are in the factors, and `coding` and `solution` in the encoding's columns."""

    _region: ExperimentRegion

    def __init__(
        self,
        runs: Runs,
        encoding: Encoding,
        terms: Terms,
        coding: Coding,
        solution: Solution,
        log: bool,
        select: str | None,
        warnings: Sequence[str],
    ) -> None:
        self._encoding, self._terms = encoding, terms
        super().__init__(runs, coding, solution, log=log, select=select, warnings=warnings)
        self._region = ExperimentRegion(runs.points, encoding)
        self.inputs = tuple(name for name in self.factors if name not in runs.levels)
        #: The position of the level at which `at` holds a factor.
        self._held: dict[str, float] = {}

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        return {name: ends for name, ends in super().ranges.items() if name not in self._runs.levels}

    def at(self, levels: Mapping[str, Any]) -> ExperimentSurface:
        if not isinstance(levels, Mapping):
            raise InputError(f"at takes a level by categorical factor, as a dict; not {levels!r}.")
        surface, known = copy.copy(self), self._runs.levels
        surface._held = dict(self._held)
        for key, level in levels.items():
            if (name := find_name(str(key), known)) is None:
                raise InputError(
                    f"at names {key!r}, which is no categorical factor. {suggestion(str(key), known)}"
                )
            surface._held[name] = level_positions(
                [level_label(level)], name, known[name], lambda _: "at"
            ).item()
        surface._region = self._region.held({self.factors.index(n): x for n, x in surface._held.items()})
        return surface

    def summary(self) -> ExperimentSummary:
        """Coefficients and their tests, ANOVA, the adjusted means, the optimum, and the runs' diagnostics."""
        fields = summary_fields(self)
        if not self._encoding.mixture:
            names = [term_name(term, self.factors) for term in self._terms]
            table = adjusted_anova(self._solution, names, self._encoding.expand(self._terms)[1])
            fields |= {"anova": table, "sums_of_squares": "adjusted"}
        means = {name: self._level_means(name) for name in self._runs.levels}
        return ExperimentSummary(**fields, level_means=means, mixture=self._encoding.mixture)

    def _level_means(self, name: str) -> dict[str, float]:
        labels = self._runs.levels[name]
        points = np.tile(self._region.centre, (len(labels), 1))
        points[:, self.factors.index(name)] = np.arange(len(labels))
        means = self._response_of(self._polynomial(list(self._averaged(points, [name]).T)))
        return dict(zip(labels, means.tolist(), strict=True))

    def _averaged(self, points: Array, kept: Sequence[str]) -> Array:
        """Coded points that stand for the average over the levels of all but the `kept` factors."""
        coded = self._coded_points(points)
        for name in set(self._runs.levels) - set(kept):
            coded[:, self._encoding.columns[self.factors.index(name)]] = 0.0
        return coded

    @property
    def _column_names(self) -> Sequence[str]:
        return self._encoding.names

    def _reported(self, values: Array) -> Array:
        """In Scheffé's form, where the constant is shared out among the components."""
        if not (count := len(self._encoding.mixture)):
            return values
        return np.concatenate([values[1:count] + values[0], values[:1], values[count:]])

    def _names_of_terms(self) -> list[str]:
        return [*self._encoding.mixture, *super()._names_of_terms()[len(self._encoding.mixture) :]]

    @property
    def _stored_kind(self) -> str:
        return "experiment"

    def _fitted(self, columns: Sequence[Array]) -> Array:
        return super()._fitted(list(self._encoding.encode(np.column_stack(columns)).T))

    def _coded_points(self, points: Array) -> Array:
        return self._coding.coded(self._encoding.encode(points))

    def _series(self) -> None:
        return None

    def _partials(self, point: Mapping[str, float]) -> None:
        return None

    def _as_table(self, table: Any) -> DataFrame:
        if self._runs.levels and isinstance(table, np.ndarray | list | tuple):
            rows = np.atleast_2d(np.array(table, dtype=object))
            if rows.shape[1:] != (len(self.factors),):
                raise InputError(
                    f"An array of points needs one column for each of {', '.join(self.factors)}."
                )
            table = dict(zip(self.factors, rows.T, strict=True))
        return super()._as_table(table)

    def _points(self, table: DataFrame) -> Array:
        return on_total(super()._points(table), self._encoding, partial(describe_row, table))

    def _column(self, table: DataFrame, name: str) -> Array:
        if name not in self._runs.levels:
            return super()._column(table, name)
        if name in self._held and find_name(name, map(str, table.columns)) is None:
            return np.full(len(table), self._held[name])
        cells = read_labels(table, name, np.arange(len(table)), "column")
        return level_positions(cells, name, self._runs.levels[name], partial(describe_row, table))

    def _factor_columns(self, columns: Mapping[str, Array]) -> list[Array]:
        size = len(next(iter(columns.values()), [0]))
        return [np.full(size, self._held[n]) if n in self._held else columns[n] for n in self.factors]

    def _check(self, variables: Mapping[str, Any]) -> list[str]:
        if loose := [name for name in self._runs.levels if name not in self._held]:
            name, label = loose[0], self._runs.levels[loose[0]][0]
            raise InputError(
                f"{self.response} depends on the categorical factor {name}, which is no random variable. "
                f"Choose its level, as in surface.at({{{name!r}: {label!r}}}), or with at in [surface]."
            )
        return super()._check(variables)

    def _caveats(self, point: Mapping[str, float]) -> list[str]:
        mixture = self._encoding.mixture
        scale = self._encoding.total / (sum(point[name] for name in mixture) or 1.0)
        return super()._caveats({**point, **self._held, **{name: point[name] * scale for name in mixture}})

    def _document(self) -> dict[str, Any]:
        encoding = self._encoding
        return {
            **runs_document(self._runs),
            "levels": self._runs.levels,
            "at": {name: self._runs.levels[name][int(position)] for name, position in self._held.items()},
            "components": len(encoding.mixture),
            "total": encoding.total,
            "log": self._log,
            "select": self._select,
            "coefficients": self.coefficients,
            "exponents": self._terms.tolist(),
            "coding": {"centre": self._coding.centre.tolist(), "step": self._coding.step.tolist()},
            "warnings": self.warnings,
        }

    @classmethod
    def _from_document(cls, document: Mapping[str, Any]) -> ExperimentSurface:
        levels = {name: texts(labels, "levels") for name, labels in dict(document["levels"]).items()}
        runs, log = dataclasses.replace(runs_from_document(document), levels=levels), document["log"] is True
        for name, labels in levels.items():
            if len(labels) < 2 or set(runs.points[:, runs.factors.index(name)].tolist()) != set(
                range(len(labels))
            ):
                raise ValueError(f"the runs do not match the levels of {name}")
        count, shape = max(int(document["components"]), 0), (len(document["exponents"]), len(runs.factors))
        terms = numbers(document["exponents"], shape, "exponents").astype(np.int64)
        if (
            len(terms) > MAX_TERMS
            or terms[0].any()
            or terms.min() < 0
            or terms.sum(axis=1).max() > MAX_DEGREE
        ):
            raise ValueError("its exponents are not those of a fitted polynomial")
        if count and not np.array_equal(terms[1:count], np.eye(shape[1])[: count - 1]):
            raise ValueError("its exponents do not begin with its components")
        total, cubic = float(numbers(document["total"], (), "total")), bool((terms[:, :count] > 1).any())
        encoding = Encoding(runs.factors, levels, runs.factors[:count], total, cubic)
        on_total(runs.points, encoding, lambda position: f"run {position + 1}")
        coding = Coding(
            *(numbers(document["coding"][k], (len(encoding.names),), "coding") for k in ("centre", "step"))
        )
        if coding.step.min() <= 0 or (log and runs.observed.min() <= 0):
            raise ValueError("its steps, and a log response, must be positive")
        regression = experiment_regression(runs, encoding, coding, terms, log)
        if inestimable_terms(regression.triangle[:-1, :-1]):
            raise ValueError("its runs do not determine its terms")
        warnings = texts(document["warnings"], "warnings")
        surface = cls(runs, encoding, terms, coding, Solution(regression), log, document["select"], warnings)
        surface._require_coefficients(document["coefficients"])
        return surface.at(document["at"])


def experiment_regression(
    runs: Runs, encoding: Encoding, coding: Coding, terms: Terms, log: bool
) -> Regression:
    columns = dataclasses.replace(runs, points=encoding.encode(runs.points))
    return regression_of(columns, coding, encoding.expand(terms)[0], log)
