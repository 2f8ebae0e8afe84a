"""The terms that a user asks for, and whether the runs can estimate them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from doe.errors import DesignError
from doe.terms import MODELS, Terms, inestimable_terms, named_terms, parse_term, polynomial_terms, term_name
from reliability.arrays import Array
from reliability.errors import InputError, require_count
from reliability.names import split_unit
from rsm._surfaces.polynomial.least_squares import Regression
from rsm._surfaces.runs import Runs

# Coded and natural columns of one factor differ only by rounding.
_SAME_FACTOR = 1 - 5e-5


def choose_terms(factors: Sequence[str], terms: str | Sequence[str] | None, degree: int | None) -> Terms:
    """Exponents, shape (p, k): the constant, then by degree, and within one, products before powers."""
    if terms is not None and degree is not None:
        raise InputError("Give terms or degree, not both.")
    try:
        if degree is not None:
            return polynomial_terms(len(factors), require_count("degree", degree))
        if terms is None or (isinstance(terms, str) and terms in MODELS):
            return named_terms(terms or "quadratic", len(factors))
        if not isinstance(terms, list | tuple) or not all(isinstance(term, str) for term in terms):
            raise InputError(
                f"terms must be one of {', '.join(MODELS)}, or a list such as ['A', 'B', 'A*B']; "
                f"not {terms!r}."
            )
        chosen = {tuple(_parse(term, factors).tolist()) for term in terms} | {(0,) * len(factors)}
    except DesignError as error:
        raise InputError(str(error)) from None
    if len(chosen) == 1:
        raise InputError("terms must hold at least one term besides the constant.")
    return np.array(sorted(chosen, key=lambda t: (sum(t), -np.count_nonzero(t), [-power for power in t])))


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


def _parse(term: str, factors: Sequence[str]) -> Terms:
    """Factors may be written in full, without their units, or in another letter case."""
    bare = [split_unit(name)[0] for name in factors]
    try:
        return parse_term(term, factors)
    except DesignError as error:
        for text, names in ((term, bare), (term.casefold(), [name.casefold() for name in bare])):
            try:
                if len(set(names)) == len(names):
                    return parse_term(text, names)
            except DesignError:
                continue
        raise error from None
