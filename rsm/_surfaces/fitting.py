"""From a table to a surface."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, overload

from reliability.errors import InputError, require_choice
from rsm._files.tables import as_table, describe_row
from rsm._surfaces.polynomial.diagnostics import doubts, stray_factor_doubts
from rsm._surfaces.polynomial.elimination import CRITERIA, select_terms
from rsm._surfaces.polynomial.least_squares import Solution
from rsm._surfaces.polynomial.model_terms import require_estimable, require_separate_factors
from rsm._surfaces.polynomial.surface import Surface, regression_of
from rsm._surfaces.runs import default_factors, read_runs
from rsm._terms.choice import choose_terms
from rsm._terms.coding import choose_coding

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclasses.dataclass(frozen=True)
class _Options:
    factors: Sequence[str]
    terms: str | Sequence[str] | None
    degree: int | None
    block: str | None
    weights: str | None
    log: bool
    select: str | None
    coding: Mapping[str, Sequence[float]] | None


@overload
def fit(table: Any, response: str, **options: Any) -> Surface: ...
@overload
def fit(table: Any, response: list[str] | tuple[str, ...], **options: Any) -> list[Surface]: ...
def fit(  # type: ignore[misc]
    table: Any,
    response: str | list[str] | tuple[str, ...],
    *,
    factors: Sequence[str] | None = None,
    terms: str | Sequence[str] | None = None,
    degree: int | None = None,
    block: str | None = None,
    weights: str | None = None,
    log: bool = False,
    select: str | None = None,
    coding: Mapping[str, Sequence[float]] | None = None,
) -> Surface | list[Surface]:
    """Fit a polynomial to a table's runs by least squares; a list of responses gives a list of surfaces.

    table: a DataFrame, a path or a dict of columns. Rows without a response are left out, with a warning.
    factors: columns; by default the other numeric ones that vary, except run numbers.
    terms: "linear", "interaction", "pure_quadratic", "quadratic" (the default), or a list such as
        ["A", "B", "A*B", "A^2"]. The constant is always fitted.
    degree: every term up to this total degree, in place of `terms`.
    block: a column of labels; each block gets a constant of its own.
    weights: a column of positive numbers, inversely proportional to each run's variance.
    log: fit the response's natural logarithm. Predictions stay in the response's own units.
    select: drop terms by "aicc", "bic" or "p" (5%), keeping those that a remaining term rests on.
    coding: `{factor: (centre, step)}` for the coded units; by default the design's cube is -1 to 1.
    """
    table = as_table(table)
    responses = list(response) if isinstance(response, list | tuple) else [response]
    if not responses or not all(isinstance(name, str) for name in responses):
        raise InputError(f"response must be a column's name or a list of names, not {response!r}.")
    if len(set(responses)) < len(responses):
        raise InputError(f"A response is given twice among {', '.join(responses)}.")
    if not isinstance(log, bool):
        raise InputError(f"log must be True or False, not {log!r}.")
    if select is not None:
        require_choice("select", select, CRITERIA)
    names = (
        _factor_names(factors)
        if factors is not None
        else default_factors(table, [*responses, block, weights])
    )
    options = _Options(names, terms, degree, block, weights, log, select, coding)
    try:
        surfaces = [_fit_one(table, name, options) for name in responses]
    except InputError as error:
        if factors is None:
            raise InputError(f"{error} The factors were taken to be {', '.join(names)}.") from None
        raise
    return surfaces[0] if isinstance(response, str) else surfaces


def _factor_names(factors: Any) -> list[str]:
    if isinstance(factors, str) or not hasattr(factors, "__len__") or not len(factors):
        raise InputError(f"factors must be a list of column names, not {factors!r}.")
    return list(factors)


def _fit_one(table: DataFrame, response: str, options: _Options) -> Surface:
    runs, warnings = read_runs(table, response, options.factors, options.block, options.weights)

    def describe(position: int) -> str:
        return describe_row(table, int(runs.rows[position]) - 1)

    terms = choose_terms(runs.factors, options.terms, options.degree)
    if options.log and runs.observed.min() <= 0:
        raise InputError(
            f"A log response must be positive, but {response} is {runs.observed.min():g} in "
            f"{describe(int(runs.observed.argmin()))}."
        )
    try:
        require_separate_factors(runs)
        coding = choose_coding(runs.points, terms, runs.factors, options.coding)
        regression = regression_of(runs, coding, terms, options.log)
        require_estimable(regression, runs)
    except InputError as error:
        # A row left out, or a mistyped cell, may be the cause.
        raise InputError(" ".join([str(error), *warnings, *stray_factor_doubts(runs, describe)])) from None
    if runs.observed.min() == runs.observed.max():
        raise InputError(f"{response} is {runs.observed[0]:g} in every run, so there is nothing to fit.")
    solution = Solution(regression)
    if options.select is not None:
        solution = Solution(dataclasses.replace(regression, terms=select_terms(solution, options.select)))
    warnings += doubts(solution, runs, describe)
    present = solution.regression.terms.sum(axis=0).tolist()
    if absent := [name for name, used in zip(runs.factors, present, strict=True) if not used]:
        warnings.append(f"No term holds {', '.join(absent)}, so the surface does not depend on it.")
    return Surface(runs, coding, solution, log=options.log, select=options.select, warnings=warnings)
