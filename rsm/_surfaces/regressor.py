"""The least-squares fitter as a scikit-learn regressor."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import check_array
from sklearn.utils.validation import check_is_fitted, validate_data

from doe.terms import inestimable_terms, term_name
from reliability.arrays import Array
from reliability.errors import InputError, require_choice
from rsm._surfaces.polynomial.elimination import CRITERIA, select_terms
from rsm._surfaces.polynomial.least_squares import Regression, Solution
from rsm._surfaces.polynomial.model_terms import list_terms
from rsm._terms.algebra import Polynomial
from rsm._terms.choice import choose_terms
from rsm._terms.coding import choose_coding


class SurfaceRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """The polynomial of `rsm.fit`, with the same options, for pipelines and cross-validation.

    Factors take a DataFrame's column names, or else x0, x1, ... After `fit`, `coefficients_` holds the
    coefficients by term, in the data's units. A fold may lose the runs that a term needs, so terms that
    cannot be estimated are left out with a warning, where `rsm.fit` refuses.
    """

    def __init__(
        self,
        *,
        terms: str | Sequence[str] | None = None,
        degree: int | None = None,
        select: str | None = None,
    ) -> None:
        self.terms = terms
        self.degree = degree
        self.select = select

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """`X` has shape (n, k); `y` and `sample_weight` have shape (n,)."""
        if self.select is not None:
            require_choice("select", self.select, CRITERIA)
        points, response = validate_data(self, X, y, dtype=np.float64, y_numeric=True)
        weights = _weights(sample_weight, len(points))
        points, response, weights = (values[weights > 0] for values in (points, response, weights))
        names = list(getattr(self, "feature_names_in_", [f"x{j}" for j in range(points.shape[1])]))
        asked = choose_terms(names, self.terms, self.degree)
        coding = choose_coding(points, asked, names)
        blocks = np.zeros(len(points), dtype=np.intp)
        regression = Regression(coding.coded(points), asked, response.astype(float), weights, blocks)
        if lost := inestimable_terms(regression.triangle[:-1, :-1]):
            message = f"These runs cannot estimate {list_terms(asked[lost], names)}, which were left out."
            warnings.warn(message, stacklevel=2)
            regression = dataclasses.replace(regression, terms=np.delete(asked, lost, axis=0))
        solution = Solution(regression)
        if self.select is not None and solution.degrees_of_freedom:
            solution = Solution(dataclasses.replace(regression, terms=select_terms(solution, self.select)))
        terms = solution.regression.terms
        self._coding, self._polynomial = coding, Polynomial(terms, solution.coefficients)
        # A term that was left out may return in natural units, as part of a higher one.
        kept = dict(zip(map(tuple, terms.tolist()), solution.coefficients, strict=True))
        coded = np.array([kept.get(tuple(term), 0.0) for term in asked.tolist()])
        natural = coding.natural_coefficients(asked, coded, np.empty((len(asked), 0)))[0]
        self.coefficients_ = {
            term_name(term, names): value
            for term, value in zip(asked.tolist(), natural.tolist(), strict=True)
            if value or tuple(term) in kept
        }
        return self

    def predict(self, X: Any) -> Array:
        """The response at each row of `X`, shape (n,)."""
        check_is_fitted(self, "coefficients_")
        points = validate_data(self, X, dtype=np.float64, reset=False)
        return self._polynomial(list(self._coding.coded(points).T))


def _weights(given: ArrayLike | None, count: int) -> Array:
    if given is None:
        return np.ones(count)
    weights: Array = check_array(given, ensure_2d=False, dtype=np.float64, input_name="sample_weight")
    if weights.shape != (count,) or weights.min() < 0 or not weights.any():
        raise InputError(f"sample_weight must hold {count} weights, none negative and not all zero.")
    return weights
