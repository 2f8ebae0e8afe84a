"""D-optimal designs by exchange, from several random starts.

Each run in turn is swapped for the candidate that most raises det(X'X) (Cook and Nachtsheim, 1980). The
candidates are a whole grid where that is small, and else the points that differ from the run in one
factor (Meyer and Nachtsheim, 1995), or in one group of factors that must move together.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from doe.errors import DesignError
from doe.factorial import full_factorial
from doe.terms import Points, Terms, inestimable_terms, model_matrix

MAX_OPTIMAL_TERMS = 500
MAX_OPTIMAL_RUNS = 2000
_LARGEST_GRID = 800
_MOST_PASSES = 30
# Lets the search leave a start that cannot estimate the model.
_RIDGE = 1e-7
_LEAST_GAIN = 1 + 1e-6


@dataclass(frozen=True, eq=False)
class Group:
    """Columns that take their values together from a list, as under a constraint."""

    columns: NDArray[np.intp]
    values: Points  # (choices, len(columns))


def runs_needed(terms: Terms, fixed: Points) -> int:
    """The fewest runs that, added to `fixed`, can estimate the model."""
    if len(terms) > MAX_OPTIMAL_TERMS:
        raise DesignError(
            f"The model has {len(terms):,} terms, past a D-optimal design's limit of {MAX_OPTIMAL_TERMS}. "
            "Choose fewer terms, or screen the factors with plackett_burman first."
        )
    return len(inestimable_terms(model_matrix(fixed, terms))) if len(fixed) else len(terms)


def d_optimal(
    terms: Terms, runs: int, fixed: Points, rng: np.random.Generator, groups: Sequence[Group] = ()
) -> Points:
    """`runs` points in the cube from -1 to 1, to go with the `fixed` ones of shape (m, k)."""
    needed = runs_needed(terms, fixed)
    if runs < needed:
        raise DesignError(
            f"The model's {len(terms)} terms need at least {needed} {'more ' * bool(len(fixed))}runs, "
            f"not {runs}. Ask for more runs or fewer terms."
        )
    if runs > MAX_OPTIMAL_RUNS:
        raise DesignError(f"{runs:,} runs are past a D-optimal design's limit of {MAX_OPTIMAL_RUNS:,}.")
    search = _Exchange(terms, fixed, groups)
    work = runs * len(terms) * (len(terms) + 200) * max([1, *(len(g.values) / _LARGEST_GRID for g in groups)])
    starts = int(np.clip(3e6 / work, 1, 40))
    best = max((search.improved(search.start(runs, rng)) for _ in range(starts)), key=search.log_determinant)
    if groups and runs_needed(terms, np.vstack([fixed, best])):
        raise DesignError(
            "No runs were found that estimate the model. Widen the region, or ask for more runs."
        )
    return best[np.lexsort(best.T)]


def model_rows(points: Points, products: Terms) -> Points:
    """The model matrix from `factor_products`. For a few points this is quicker than a loop over terms."""
    padded = np.ones((len(points), points.shape[1] + 1))
    padded[:, :-1] = points
    return np.asarray(padded[:, products].prod(axis=1))


def factor_products(terms: Terms) -> Terms:
    """The factors that each term multiplies, padded with k; shape (degree, p)."""
    k, degree = terms.shape[1], terms.sum(axis=1).max()
    return np.array([np.repeat(np.arange(k + 1), [*term, degree - term.sum()]) for term in terms]).T


class _Exchange:
    def __init__(self, terms: Terms, fixed: Points, groups: Sequence[Group]) -> None:
        self._products, self._size = factor_products(terms), terms.shape[1]
        grouped = {column for group in groups for column in group.columns.tolist()}
        self._groups = [
            Group(np.array([j]), optimal_levels(int(power))[:, None])
            for j, power in enumerate(terms.max(axis=0))
            if j not in grouped
        ] + list(groups)
        rows, counts = self._rows(fixed), [len(group.values) for group in self._groups]
        self._known, self._grid = rows.T @ rows, None
        # Each neighbour's new values, with NaN where it keeps the run's own.
        self._moves = np.full((sum(counts), self._size), np.nan)
        for group, end in zip(self._groups, np.cumsum(counts), strict=True):
            self._moves[end - len(group.values) : end, group.columns] = group.values
        if math.prod(counts) <= _LARGEST_GRID or len(counts) == 1:
            grid = self._chosen(full_factorial([np.arange(float(count)) for count in counts]).T.astype(int))
            self._grid = grid, self._rows(grid)

    def start(self, runs: int, rng: np.random.Generator) -> Points:
        choices = [rng.permutation(np.resize(rng.permutation(len(g.values)), runs)) for g in self._groups]
        return self._chosen(np.array(choices))

    def _chosen(self, choices: NDArray[np.intp]) -> Points:
        """Points from each group's choices, shape (groups, n)."""
        points = np.empty((choices.shape[1], self._size))
        for group, own in zip(self._groups, choices, strict=True):
            points[:, group.columns] = group.values[own]
        return points

    def log_determinant(self, points: Points) -> float:
        return float(np.linalg.slogdet(self._information(points))[1])

    def improved(self, points: Points) -> Points:
        for _ in range(_MOST_PASSES):
            # Afresh for each pass, since the updates gather rounding error.
            inverse = np.asarray(np.linalg.inv(self._information(points)), dtype=float)
            if not sum(self._exchange(point, inverse) for point in points):
                break
        return points

    def _exchange(self, point: Points, inverse: Points) -> bool:
        """Move `point` to its best candidate, if that gains, and update `inverse`; both in place."""
        candidates, rows = self._grid or self._neighbours(point)
        old = self._rows(point[None])[0]
        weighted = rows @ inverse
        variances = np.einsum("ij,ij->i", weighted, rows)
        gains = (1 + variances) * (1 - old @ inverse @ old) + (weighted @ old) ** 2
        # Rounded, so that ties fall the same way on every machine.
        best = int(gains.round(7).argmax())
        if gains[best] <= _LEAST_GAIN:
            return False
        point[:] = candidates[best]
        for row, sign in ((rows[best], 1), (old, -1)):
            column = inverse @ row
            inverse -= np.outer(column, column / (sign + row @ column))
        return True

    def _neighbours(self, point: Points) -> tuple[Points, Points]:
        candidates = np.where(np.isnan(self._moves), point, self._moves)
        return candidates, self._rows(candidates)

    def _information(self, points: Points) -> Points:
        rows = self._rows(points)
        return self._known + rows.T @ rows + _RIDGE * np.eye(len(self._known))

    def _rows(self, points: Points) -> Points:
        return model_rows(points, self._products)


def optimal_levels(power: int) -> Points:
    """The D-optimal levels for a polynomial in one factor: the ends, and a Legendre polynomial's extremes."""
    if power == 0:
        return np.zeros(1)
    inner = np.polynomial.Legendre.basis(power).deriv().roots().real
    return np.array([-1.0, *inner.round(4) + 0.0, 1.0])
