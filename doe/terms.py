"""Polynomial models. A model's terms are an int array of exponents, shape (p, k): p terms in k factors."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from doe.errors import DesignError

Points: TypeAlias = NDArray[np.float64]
Terms: TypeAlias = NDArray[np.int64]

MAX_TERMS = 5000
MAX_DEGREE = 20
MODELS = ("linear", "interaction", "pure_quadratic", "quadratic")

_POWER = re.compile(r"\s*(?:\^|\*\*)\s*(\d{1,6})")
_TIMES = re.compile(r"\s*[*:]\s*")


def polynomial_terms(k: int, degree: int) -> Terms:
    """Every term up to this total degree: by degree, and within one, products before pure powers."""
    if not 0 <= degree <= MAX_DEGREE:
        raise DesignError(f"The degree must lie from 0 to {MAX_DEGREE}, not {degree}.")
    _require_few(math.comb(k + degree, degree), f"A polynomial of degree {degree} in {k} factors")
    products = [
        factors
        for order in range(degree + 1)
        for factors in sorted(combinations_with_replacement(range(k), order), key=lambda f: -len(set(f)))
    ]
    return np.array([np.bincount(np.array(f, dtype=np.int64), minlength=k) for f in products], dtype=np.int64)


def named_terms(kind: str, k: int) -> Terms:
    """The terms of one of `MODELS`, the constant first."""
    if kind not in MODELS:
        raise DesignError(f"The model must be one of {', '.join(MODELS)}; not {kind!r}.")
    if kind == "pure_quadratic":
        linear = polynomial_terms(k, 1)
        return np.vstack([linear, 2 * linear[1:]])
    terms = polynomial_terms(k, 1 if kind == "linear" else 2)
    return terms[terms.max(axis=1) < 2] if kind == "interaction" else terms


def term_name(exponents: Sequence[int] | Terms, names: Sequence[str]) -> str:
    """`"1"`, `"A"`, `"A*B"` or `"A^2"`, for exponents of shape (k,)."""
    parts = (name if e == 1 else f"{name}^{e}" for name, e in zip(names, exponents, strict=True) if e)
    return "*".join(parts) or "1"


def parse_term(text: str, names: Sequence[str]) -> Terms:
    """The inverse of `term_name`, shape (k,). `A:B`, `A*A` and `A**2` are understood too."""
    exponents = np.zeros(len(names), dtype=np.int64)
    rest = text.strip()
    if rest == "1":
        return exponents
    # Names may hold * or ^ themselves, as in "I (m^4)", so they are matched whole, longest first.
    longest_first = sorted(range(len(names)), key=lambda i: -len(names[i]))
    while (factor := next((i for i in longest_first if rest.startswith(names[i])), None)) is not None:
        rest = rest[len(names[factor]) :]
        power = _POWER.match(rest)
        exponents[factor] += int(power[1]) if power else 1
        rest = rest[power.end() :] if power else rest
        if not rest:
            if exponents.sum() > MAX_DEGREE:
                raise DesignError(f"The term {text!r} is past the limit of degree {MAX_DEGREE}.")
            return exponents
        times = _TIMES.match(rest)
        if times is None:
            break
        rest = rest[times.end() :]
    raise DesignError(
        f"Cannot read the term {text!r}. Write terms as 1, A, A*B or A^2, in the factors {', '.join(names)}."
    )


def model_matrix(points: Points, terms: Terms) -> Points:
    """Each term's value at each point: shape (n, p), in column order, for points of shape (n, k)."""
    factors = np.ascontiguousarray(np.transpose(points), dtype=float)
    matrix = np.ones((len(terms), len(points)))
    for term, factor in np.argwhere(terms):
        power = terms[term, factor]
        matrix[term] *= factors[factor] if power == 1 else factors[factor] ** power
    return matrix.T


def inestimable_terms(matrix: Points, tolerance: float = 1e-9) -> list[int]:
    """The columns of a model matrix that earlier columns already explain; empty at full rank.

    Leaving these terms out gives a model that can be estimated. `tolerance` is the share of a column's
    length that must be its own.
    """
    if len(matrix) > matrix.shape[1]:
        matrix = np.asarray(np.linalg.qr(matrix, mode="r"))
    lengths = np.linalg.norm(matrix, axis=0)
    if len(matrix) == matrix.shape[1] and not np.tril(matrix, -1).any():
        own = np.abs(matrix.diagonal())
        if np.all(own > tolerance * lengths):
            return []
    basis = np.empty((min(matrix.shape), len(matrix)))
    rank, lost = 0, []
    for index, column in enumerate(matrix.T):
        # Twice, since one pass of Gram-Schmidt leaves rounding error along the basis.
        for _ in range(2):
            column = column - (basis[:rank] @ column) @ basis[:rank]
        length = np.linalg.norm(column)
        if rank < len(basis) and length > tolerance * lengths[index]:
            basis[rank] = column / length
            rank += 1
        else:
            lost.append(index)
    return lost


def _require_few(count: int, what: str) -> None:
    if count > MAX_TERMS:
        raise DesignError(
            f"{what} has {count:,} terms, past the limit of {MAX_TERMS:,}. "
            "Use a lower degree, fewer factors or chosen terms."
        )
