"""Backward elimination that keeps a model hierarchical."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np
from scipy.special import fdtrc

from doe.terms import Terms
from reliability.errors import InputError
from rsm._surfaces.polynomial.least_squares import Solution
from rsm._terms.algebra import parents

CRITERIA = ("aicc", "bic", "p")
_SIGNIFICANCE = 0.05


def select_terms(full: Solution, criterion: str) -> Terms:
    """Drop the least useful term that no other rests on, for as long as the criterion allows."""
    regression = full.regression
    if full.degrees_of_freedom < 1:
        raise InputError("Term selection needs more runs than terms. Add runs, or start from fewer terms.")
    column_of = dict(
        zip(map(tuple, regression.terms.tolist()), regression.term_columns.tolist(), strict=True)
    )
    dependants = Counter(parent for term in column_of for parent in parents(term))
    coefficients, covariance = full.coefficients.copy(), full.root @ full.root.T
    squares, width = max(full.residual_squares, regression.rounding_squares), regression.width
    while removable := [term for term in column_of if any(term) and not dependants[term]]:
        columns = [column_of[term] for term in removable]
        rises = coefficients[columns] ** 2 / covariance.diagonal()[columns]
        term, rise = removable[rises.argmin()], float(rises.min())
        if not worth_dropping(criterion, rise / squares, len(regression.response), width):
            break
        column = column_of.pop(term)
        dependants.subtract(parents(term))
        share = covariance[:, column] / covariance[column, column]
        coefficients -= share * coefficients[column]
        covariance -= np.outer(share, covariance[column])
        squares, width = squares + rise, width - 1
    return np.array(list(column_of))


def worth_dropping(criterion: str, growth: float, count: int, width: int, df: int = 1) -> bool:
    """`growth` is the relative rise in the residual sum of squares when `df` of `width` columns go."""
    if criterion == "p":
        return bool(fdtrc(df, count - width, growth * (count - width) / df) > _SIGNIFICANCE)
    if criterion == "bic":
        return count * math.log1p(growth) < df * math.log(count)
    # AICc counts the error variance as a parameter, and is undefined with under three runs to spare.
    if count - width < 3:
        return worth_dropping("p", growth, count, width, df)
    saving = 2 * count * ((width + 1) / (count - width - 2) - (width + 1 - df) / (count - width - 2 + df))
    return count * math.log1p(growth) < saving
