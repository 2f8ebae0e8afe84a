"""A surface of any kind as a scikit-learn regressor."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import check_array
from sklearn.utils.validation import check_is_fitted, validate_data

from doe.terms import term_name
from reliability.arrays import Array
from reliability.errors import InputError, require_choice
from reliability.variables.joint import as_variables
from rsm._surfaces.options import KINDS, FitOptions
from rsm._surfaces.polynomial.elimination import CRITERIA
from rsm._surfaces.polynomial.fitting import lenient_solution
from rsm._surfaces.polynomial.least_squares import Regression
from rsm._surfaces.polynomial.model_terms import list_terms
from rsm._surfaces.runs import Runs
from rsm._surfaces.selection import fit_kind
from rsm._terms.algebra import Polynomial
from rsm._terms.choice import choose_terms
from rsm._terms.coding import choose_coding


class SurfaceRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """The surface of `rsm.fit` as a scikit-learn estimator, for pipelines and cross-validation.

    Factors take a DataFrame's column names, or else x0, x1, ... A fold may lose the runs that a term needs,
    so terms that cannot be estimated are left out with a warning, where `rsm.fit` refuses.

    Parameters
    ----------
    terms, degree, select, kind, variables
        As for `rsm.fit`.

    Attributes
    ----------
    coefficients_ : dict
        For a polynomial: by term, in the data's units.
    surface_ : Surface
        For another `kind`.

    Examples
    --------
    >>> import rsm
    >>> regressor = rsm.SurfaceRegressor(degree=2).fit([[0], [1], [2], [3]], [1, 2, 5, 10])
    >>> regressor.predict([[1.5]]).round(6).tolist()
    [3.25]
    """

    def __init__(
        self,
        *,
        terms: str | Sequence[str] | None = None,
        degree: int | None = None,
        select: str | None = None,
        kind: str = "polynomial",
        variables: Mapping[str, Any] | None = None,
    ) -> None:
        self.terms = terms
        self.degree = degree
        self.select = select
        self.kind = kind
        self.variables = variables

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """`X` has shape (n, k); `y` and `sample_weight` have shape (n,)."""
        if self.select is not None:
            require_choice("select", self.select, CRITERIA)
        points, response = validate_data(self, X, y, dtype=np.float64, y_numeric=True)
        weights = _weights(sample_weight, len(points))
        points, response, weights = (values[weights > 0] for values in (points, response, weights))
        names = list(getattr(self, "feature_names_in_", [f"x{j}" for j in range(points.shape[1])]))
        if require_choice("kind", self.kind, (*KINDS, "best")) != "polynomial":
            if np.ptp(weights):
                raise InputError(f'sample_weight is for kind = "polynomial", not for {self.kind}.')
            return self._fit_other(names, points, response.astype(float))
        asked = choose_terms(names, self.terms, self.degree)
        coding = choose_coding(points, asked, names)
        blocks = np.zeros(len(points), dtype=np.intp)
        regression = Regression(coding.coded(points), asked, response.astype(float), weights, blocks)
        solution, lost = lenient_solution(regression, self.select)
        if len(lost):
            message = f"These runs cannot estimate {list_terms(lost, names)}, which were left out."
            warnings.warn(message, stacklevel=2)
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
        if self.kind != "polynomial":
            return self.surface_._values(list(points.T))
        return self._polynomial(list(self._coding.coded(points).T))

    def _fit_other(self, names: list[str], points: Array, response: Array) -> Self:
        laws = None if self.variables is None else as_variables(self.variables)
        options = FitOptions(terms=self.terms, degree=self.degree, select=self.select, variables=laws)
        if refusal := options.refusal(self.kind):
            raise InputError(refusal)
        if len(points) == 1:
            raise InputError("A surface cannot be fitted to 1 sample.")
        name = "y" + "_" * max(map(len, names)) * ("y" in names)
        runs = Runs(tuple(names), name, points, response, {}, np.arange(1, len(points) + 1))
        self.surface_ = fit_kind(self.kind, runs, None, options, lambda position: f"row {position + 1}")
        self.coefficients_ = self.surface_.coefficients
        return self


def _weights(given: ArrayLike | None, count: int) -> Array:
    if given is None:
        return np.ones(count)
    weights: Array = check_array(given, ensure_2d=False, dtype=np.float64, input_name="sample_weight")
    if weights.shape != (count,) or weights.min() < 0 or not weights.any():
        raise InputError(f"sample_weight must hold {count} weights, none negative and not all zero.")
    return weights
