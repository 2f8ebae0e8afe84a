"""Whether the runs can estimate the terms of a model."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from doe.terms import Terms, inestimable_terms, term_name
from reliability.arrays import Array
from reliability.errors import InputError
from rsm._surfaces.polynomial.least_squares import Regression
from rsm._surfaces.runs import Runs

# Coded and natural columns of one factor differ only by rounding.
_SAME_FACTOR = 1 - 5e-5


def factor_correlation(points: Array) -> tuple[int, int, float]:
    """The two most closely correlated factors, and the size of their correlation."""
    offsets = (points - points.mean(axis=0)) / np.ptp(points, axis=0)
    products = offsets.T @ offsets
    lengths = np.sqrt(products.diagonal())
    sizes = np.triu(np.abs(products) / np.outer(lengths, lengths), 1)
    first, second = np.unravel_index(sizes.argmax(), sizes.shape)
    return int(first), int(second), float(sizes.max())


def require_separate_factors(runs: Runs) -> None:
    for name, column in zip(runs.factors, runs.points.T, strict=True):
        if np.ptp(column) <= 1e-13 * abs(column[0]):
            raise InputError(
                f"{name} is {column[0]:g} in every run that has a response, so its effect cannot be "
                "estimated. Add runs at other values, or leave it out of the factors."
            )
    first, second, correlation = factor_correlation(runs.points)
    if correlation > _SAME_FACTOR and len(runs.points) > 2:
        raise InputError(
            f"{runs.factors[first]} and {runs.factors[second]} move together in every run, as the coded and "
            "natural columns of one factor do. Name the factors, with only one of these two."
        )


def require_estimable(regression: Regression, runs: Runs) -> None:
    """Refuse a model that the runs cannot determine, and say what would mend it."""
    lost_columns = inestimable_terms(regression.triangle[:-1, :-1])
    if not lost_columns:
        return
    lost = regression.terms[np.isin(regression.term_columns, lost_columns)]
    distinct = len(np.unique(runs.points, axis=0))
    causes = []
    if distinct < len(regression.terms):
        causes.append(
            f"The model has {len(regression.terms):,} terms and the table {distinct:,} distinct runs."
        )
    levels = [len(np.unique(column)) for column in runs.points.T]
    few = [
        f"{name} has {count} and needs {power + 1}"
        for name, count, power in zip(runs.factors, levels, lost.max(axis=0, initial=0), strict=True)
        if power >= count
    ]
    if few:
        causes.append(f"There are too few levels: {', '.join(few)}.")
    if regression.block_count > 1:
        alone = np.delete(regression.triangle[:-1, :-1], slice(1, regression.block_count), axis=1)
        if len(inestimable_terms(alone)) < len(lost_columns):
            causes.append("Some effects cannot be told from the blocks'; repeat a centre run in every block.")
    if len(runs.factors) > 1 and np.ptp(sums := runs.points.sum(axis=1)) < 1e-9 * abs(sums[0]):
        causes.append(f"The factors sum to {sums[0]:g} in every run: name them under mixture.")
    kinds = []
    if (lost.max(axis=1, initial=0) > 1).any():
        kinds.append("axial and centre points, as in a central composite design")
    if (np.count_nonzero(lost, axis=1) > 1).any():
        kinds.append("corner points, where factors change together")
    remedy = (
        f"Add at least {len(lost_columns):,} run{'s' * (len(lost_columns) > 1)} "
        f"({'; '.join(kinds) or 'where these factors change alone'}; rsm.d_optimal can choose them), "
        "or fit fewer terms, such as linear or interaction."
    )
    raise InputError(
        " ".join([f"These runs cannot estimate {list_terms(lost, runs.factors)}.", *causes, remedy])
    )


def list_terms(terms: Terms, factors: Sequence[str], most: int = 20) -> str:
    listed = ", ".join(term_name(term, factors) for term in terms[:most])
    return listed + (f" and {len(terms) - most:,} more" if len(terms) > most else "")
