"""A polynomial in several variables: its values, its derivatives and changes of variable."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import product
from typing import Any, TypeAlias

import numpy as np

from doe.terms import Terms
from reliability.arrays import Array

Exponents: TypeAlias = tuple[int, ...]
# A constant, and the (variable, polynomial) pairs whose products are added to it.
_Nested: TypeAlias = tuple[float, list[tuple[int, "_Nested"]]]


class Polynomial:
    """`terms` holds exponents, shape (p, k), and `coefficients` has shape (p,)."""

    def __init__(self, terms: Terms, coefficients: Array) -> None:
        self.terms, self.coefficients = terms, coefficients
        self.degree = int(terms.sum(axis=1).max())

    def __call__(self, columns: Sequence[Array]) -> Array:
        """Values of shape (n,) by Horner's rule, from one array of shape (n,) for each variable."""
        if self.degree == 0:
            return np.full(len(columns[0]), self.coefficients.sum())
        return _horner(self._nested, columns, [np.empty(len(columns[0])) for _ in range(self.degree + 1)])

    def value_and_gradient(self, point: Array) -> tuple[float, Array]:
        """At one point, shape (k,)."""
        terms, mixing = self._with_derivatives
        both = np.prod(point**terms, axis=1) @ mixing
        return float(both[0]), both[1:]

    def hessian(self, point: Array) -> Array:
        """Second derivatives at one point, shape (k, k)."""
        terms, mixing = self._with_derivatives
        rows = []
        for variable in range(len(point)):
            present = terms[:, variable] > 0
            lowered, powers = _derivative(terms, np.ones(len(terms)), variable)
            rows.append((np.prod(point**lowered, axis=1) * powers) @ mixing[present, 1:])
        return np.array(rows)

    @cached_property
    def _nested(self) -> _Nested:
        variables = np.arange(self.terms.shape[1])
        products = [tuple(np.repeat(variables, term).tolist()) for term in self.terms]
        return _nest(zip(products, self.coefficients.tolist(), strict=True))

    @cached_property
    def _with_derivatives(self) -> tuple[Terms, Array]:
        """Terms, shape (q, k), and their coefficients in the value and in each slope, shape (q, 1 + k)."""
        parts = [(self.terms, self.coefficients)]
        parts += [_derivative(self.terms, self.coefficients, j) for j in range(self.terms.shape[1])]
        terms, position = np.unique(np.vstack([t for t, _ in parts]), axis=0, return_inverse=True)
        mixing = np.zeros((len(terms), len(parts)))
        part = np.repeat(np.arange(len(parts)), [len(c) for _, c in parts])
        mixing[position.ravel(), part] = np.concatenate([c for _, c in parts])
        return terms, mixing


def expand(
    term: Iterable[int], series: Callable[[int, int], Sequence[tuple[int, Any]]]
) -> list[tuple[Exponents, Any]]:
    """One term in another basis, as (indices, weight) pairs.

    `series(variable, power)` writes that power of one variable in the new basis, as (index, weight) pairs.
    """
    exponents = list(term)
    present = [j for j, power in enumerate(exponents) if power]
    pairs = []
    for choice in product(*(series(j, exponents[j]) for j in present)):
        indices = [0] * len(exponents)
        for j, (index, _) in zip(present, choice, strict=True):
            indices[j] = index
        pairs.append((tuple(indices), math.prod(weight for _, weight in choice)))
    return pairs


def parents(term: Exponents) -> list[Exponents]:
    """The terms one power lower, which a hierarchical model holds wherever it holds this one."""
    return [(*term[:j], power - 1, *term[j + 1 :]) for j, power in enumerate(term) if power]


def _derivative(terms: Terms, coefficients: Array, variable: int) -> tuple[Terms, Array]:
    present = terms[:, variable] > 0
    lowered = terms[present]
    scaled = coefficients[present] * lowered[:, variable]
    lowered[:, variable] -= 1
    return lowered, scaled


def _nest(products: Iterable[tuple[tuple[int, ...], float]]) -> _Nested:
    constant, by_first = 0.0, defaultdict(list)
    for variables, coefficient in products:
        if variables:
            by_first[variables[0]].append((variables[1:], coefficient))
        else:
            constant += coefficient
    return constant, [(variable, _nest(rest)) for variable, rest in by_first.items()]


def _horner(nested: _Nested, columns: Sequence[Array], scratch: Sequence[Array]) -> Array:
    """Fills `scratch[0]`. One array for each level of nesting keeps the work in the processor's cache."""
    constant, branches = nested
    total = scratch[0]
    for number, (variable, inner) in enumerate(branches):
        values = _horner(inner, columns, scratch[1:]) if inner[1] else inner[0]
        if number == 0:
            np.multiply(columns[variable], values, out=total)
        else:
            total += np.multiply(columns[variable], values, out=scratch[1])
    total += constant
    return total
