"""Tests of whole terms, each of which may have a coefficient for every level."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import fdtrc

from doe.terms import Terms
from reliability.arrays import Array, Mask
from reliability.errors import InputError
from rsm._surfaces.polynomial.anova import AnovaRow, anova, anova_row
from rsm._surfaces.polynomial.elimination import worth_dropping
from rsm._surfaces.polynomial.least_squares import Solution
from rsm._terms.algebra import parents

_TOTALS = ("model", "residual", "lack of fit", "pure error", "total")


def adjusted_anova(solution: Solution, names: Sequence[str], owners: NDArray[np.intp]) -> dict[str, AnovaRow]:
    """What each term adds when all the others are in the model (type III), and then the totals."""
    regression, totals = solution.regression, anova(solution)
    groups = {"blocks": np.arange(1, regression.block_count)} if regression.block_count > 1 else {}
    for owner, name in list(enumerate(names))[1:]:
        groups[f"{name} (factor)" if name in (*_TOTALS, *groups) else name] = regression.term_columns[
            owners == owner
        ]
    covariance, against = solution.root @ solution.root.T, None if solution.exact else totals["residual"]
    rows = {
        name: anova_row(len(columns), _rise(solution.coefficients, covariance, columns), against)
        for name, columns in groups.items()
    }
    return rows | {name: totals[name] for name in _TOTALS if name in totals}


def kept_terms(full: Solution, terms: Terms, owners: NDArray[np.intp], fixed: Mask, criterion: str) -> Terms:
    """Backward elimination of whole terms, other than the `fixed` ones and those that another rests on."""
    if full.degrees_of_freedom < 1:
        raise InputError("Term selection needs more runs than terms. Add runs, or start from fewer terms.")
    regression, rows = full.regression, list(map(tuple, terms.tolist()))
    columns = {term: regression.term_columns[owners == owner] for owner, term in enumerate(rows)}
    held = Counter(parent for term in rows for parent in parents(term))
    held.update(term for term, stays in zip(rows, fixed, strict=True) if stays)
    coefficients, covariance = full.coefficients.copy(), full.root @ full.root.T
    squares, width = max(full.residual_squares, regression.rounding_squares), regression.width
    while rises := {t: _rise(coefficients, covariance, c) for t, c in columns.items() if not held[t]}:
        count = len(regression.response)
        weak = {
            term: fdtrc(
                len(columns[term]), count - width, rise / squares * (count - width) / len(columns[term])
            )
            for term, rise in rises.items()
            if worth_dropping(criterion, rise / squares, count, width, len(columns[term]))
        }
        if not weak:
            break
        term = max(weak, key=lambda term: weak[term])
        gone = columns.pop(term)
        held.subtract(parents(term))
        shares = np.linalg.solve(covariance[np.ix_(gone, gone)], covariance[gone]).T
        coefficients -= shares @ coefficients[gone]
        covariance -= shares @ covariance[gone]
        squares, width = squares + rises[term], width - len(gone)
    return np.array(list(columns))


def _rise(coefficients: Array, covariance: Array, columns: NDArray[np.intp]) -> float:
    """Of the residual sum of squares, if these columns go."""
    own = coefficients[columns]
    return float(own @ np.linalg.solve(covariance[np.ix_(columns, columns)], own))
