"""A polynomial in several variables: its values, its derivatives and changes of variable."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import permutations, product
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
        self._own_slot = np.eye(max(self.degree, 1), dtype=bool)

    def __call__(self, columns: Sequence[Array]) -> Array:
        """Values of shape (n,) by Horner's rule, from one array of shape (n,) for each variable."""
        if self.degree == 0:
            return np.full(len(columns[0]), self.coefficients.sum())
        return _horner(self._nested, columns, [np.empty(len(columns[0])) for _ in range(self.degree + 1)])

    def value_and_gradient(self, point: Array) -> tuple[float, Array]:
        """At one point, shape (k,)."""
        values = np.append(point, 1.0)[self._slots]
        others = np.where(self._own_slot[:, None], 1.0, values).prod(axis=2) * self.coefficients
        gradient = np.bincount(self._slots.T.ravel(), others.ravel(), len(point) + 1)
        return float(others[0] @ values[:, 0]), np.asarray(gradient[:-1], dtype=float)

    def hessian(self, point: Array) -> Array:
        """Second derivatives at one point, shape (k, k)."""
        values, second = np.append(point, 1.0)[self._slots], np.zeros((len(point) + 1,) * 2)
        for i, j in permutations(range(self.degree), 2):
            others = np.delete(values, [i, j], axis=1).prod(axis=1) * self.coefficients
            np.add.at(second, (self._slots[:, i], self._slots[:, j]), others)
        return second[:-1, :-1]

    @cached_property
    def _products(self) -> list[tuple[int, ...]]:
        """Each term as the variables that it multiplies, with repeats."""
        variables = np.arange(self.terms.shape[1])
        return [tuple(np.repeat(variables, term).tolist()) for term in self.terms]

    @cached_property
    def _nested(self) -> _Nested:
        return _nest(zip(self._products, self.coefficients.tolist(), strict=True))

    @cached_property
    def _slots(self) -> Terms:
        """`_products` as an array, padded with k, which stands for a factor of 1."""
        padding = (self.terms.shape[1],) * len(self._own_slot)
        return np.array([(*variables, *padding[len(variables) :]) for variables in self._products])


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
