"""The choice of a few terms among very many, by forward and backward steps of least squares.

The candidates are the terms of low degree and the neighbours of those already chosen, so the basis grows
only where the response asks for it (Jakeman, Eldred and Sargsyan, 2015). A term pays for being one of
many that might have been tried, as in the extended BIC of Chen and Chen (2008).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.linalg import solve_triangular
from scipy.linalg.blas import dger

from doe.terms import MAX_DEGREE, Terms, polynomial_terms
from reliability.arrays import Array
from rsm._surfaces.chaos.basis import Family, basis_matrix

MOST_TERMS = 200
# Nearer to one term for each run, any choice fits.
_TERMS_A_RUN = 0.6
_LOW_DEGREE_TERMS, _MOST_CANDIDATES = 300, 1200
_MOST_ROUNDS, _PATIENCE = 15, 1
# The best of N useless terms gains about 2 log N in the deviance.
_PRICE = 2.0
# The share of a column that must be its own, and the share of the response that is rounding error.
_OWN_SHARE, _ROUNDING = 1e-5, 1e-13


def select(families: Sequence[Family], points: Array, response: Array) -> Terms:
    """The chosen degrees, shape (p, k), with the constant first."""
    search = _Search(families, points, response)
    low = low_degree_terms(families)
    best = chosen = grown = np.zeros((1, len(families)), dtype=np.int64)
    least, idle = math.inf, 0
    for _ in range(_MOST_ROUNDS):
        grown = search.forward(chosen, _first(np.vstack([low, neighbours(families, grown)]), chosen))
        chosen, score = search.backward(grown)
        idle = 0 if score < least - 1e-6 else idle + 1
        if not idle:
            best, least = chosen, score
        elif idle == _PATIENCE:
            break
    return best[np.lexsort((*-best.T[::-1], best.sum(axis=1)))]


def omitted(families: Sequence[Family], terms: Terms, most: int) -> Terms:
    """The simplest terms that were left out, which stand for the error of leaving terms out."""
    return _first(neighbours(families, terms), terms)[:most]


def low_degree_terms(families: Sequence[Family]) -> Terms:
    size, highest = len(families), [family.degree for family in families]
    fitting = [d for d in range(1, MAX_DEGREE + 1) if math.comb(size + d, d) <= _LOW_DEGREE_TERMS]
    terms = polynomial_terms(size, max(fitting))
    return terms[(terms <= highest).all(axis=1)]


def neighbours(families: Sequence[Family], terms: Terms) -> Terms:
    """Steps of two reach the next term of a response that is even or odd in a factor."""
    unit = np.eye(len(families), dtype=np.int8)
    steps = np.vstack([unit, 2 * unit, -unit])
    found = (terms.astype(np.int8)[:, None] + steps).reshape(-1, len(families))
    possible = ((found >= 0) & (found <= [family.degree for family in families])).all(axis=1)
    return np.asarray(found[possible & (found.sum(axis=1) <= MAX_DEGREE)], dtype=np.int64)


def _first(terms: Terms, known: Terms) -> Terms:
    """Each of `terms` once, the cheapest first, without those that are `known`."""
    taken = set(map(bytes, known))
    terms = terms[[i for key, i in {bytes(t): i for i, t in enumerate(terms)}.items() if key not in taken]]
    return terms[np.argsort(_prices(terms), kind="stable")[:_MOST_CANDIDATES]]


def _prices(terms: Terms) -> Array:
    shapes = zip(terms.sum(axis=1).tolist(), np.count_nonzero(terms, axis=1).tolist(), strict=True)
    return np.array([_price(terms.shape[1], degree, factors) for degree, factors in shapes])


@cache
def _price(size: int, degree: int, factors: int) -> float:
    """From the number of terms that have no higher degree and no more factors; at least Akaike's 2."""
    simpler = sum(math.comb(size, count) * math.comb(degree, count) for count in range(factors + 1))
    return max(2.0, _PRICE * math.log(simpler))


class _Search:
    def __init__(self, families: Sequence[Family], points: Array, response: Array) -> None:
        self._families, self._columns, self._count = families, list(points.T), len(response)
        self._response = response - response.mean()
        self._floor = float(np.sum((_ROUNDING * response) ** 2)) + 1e-300
        self._most = max(min(int(_TERMS_A_RUN * self._count), MOST_TERMS), 2)

    def forward(self, chosen: Terms, candidates: Terms) -> Terms:
        """Adds terms well past those that pay, since some pay only together."""
        basis = np.linalg.qr(self._matrix(chosen))[0]
        own, prices = self._matrix(candidates), _prices(candidates)
        for _ in range(2):
            own -= basis @ (basis.T @ own)
        residual, added = self._response - basis @ (basis.T @ self._response), []
        for size in range(len(chosen), min(2 * len(chosen) + 10, self._most)):
            lengths, squares = np.einsum("ij,ij->j", own, own), residual @ residual
            usable = lengths > _OWN_SHARE**2
            if squares <= self._floor or not usable.any():
                break
            left = 1 - (residual @ own) ** 2 / np.where(usable, lengths, 1.0) / squares
            losses = np.log(np.maximum(left, 1e-14)) + prices / (self._count - size)
            added.append(best := int(np.where(usable, losses, np.inf).argmin()))
            direction = own[:, best] / math.sqrt(lengths[best])
            residual = residual - direction * (direction @ residual)
            own = dger(-1.0, direction, direction @ own, a=own, overwrite_a=True)
        return np.vstack([chosen, candidates[added]])

    def backward(self, terms: Terms) -> tuple[Terms, float]:
        """Drops terms one by one, and gives the best set on the way with its score."""
        matrix, prices = self._matrix(terms), _prices(terms)
        basis, triangle = np.linalg.qr(matrix)
        effects = basis.T @ self._response
        squares = float(np.sum((self._response - basis @ effects) ** 2))
        # The coefficients are root @ effects, and their covariance is root @ root.T.
        root = solve_triangular(triangle, np.eye(len(terms)))
        best, least = terms, math.inf
        while True:
            # With a price of 2 for every term this is nearly AICc.
            score = math.log(squares + self._floor) + prices.sum() / (self._count - len(terms))
            if score <= least:
                best, least = terms, score
            if len(terms) == 1:
                return best, least
            variances = np.einsum("ij,ij->i", root, root)
            rises = (root @ effects) ** 2 / variances
            losses = np.log1p(rises / (squares + self._floor)) - prices / (self._count - len(terms))
            worst = 1 + int(losses[1:].argmin())
            root -= np.outer(root @ root[worst], root[worst] / variances[worst])
            kept = np.arange(len(terms)) != worst
            root, terms, prices = root[kept], terms[kept], prices[kept]
            squares += float(rises[worst])

    def _matrix(self, terms: Terms) -> Array:
        """With columns of unit length."""
        matrix = basis_matrix(self._families, self._columns, terms)
        return np.asarray(matrix / np.maximum(np.linalg.norm(matrix, axis=0), 1e-300))
