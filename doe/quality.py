"""What a design can estimate, and how precisely, before any response is known.

Variances are in units of one run's error variance. Block effects sum to zero, and a prediction is for
the mean of the blocks.
"""

from __future__ import annotations

import numpy as np

from doe.blocking import Labels
from doe.optimal import factor_products, model_rows
from doe.terms import Points, Terms, inestimable_terms, model_matrix

_CELLS_AT_ONCE = 2_000_000
_ALIASED = 1e-7


def triangle(points: Points, terms: Terms, blocks: Labels | None = None) -> Points:
    """R of the model matrix's QR factors. Its columns are the terms, then one fewer than the blocks."""
    count = 1 if blocks is None else int(blocks.max()) + 1
    contrasts = np.vstack([np.eye(count - 1), -np.ones(count - 1)])
    upper = np.empty((0, len(terms) + count - 1))
    size = max(_CELLS_AT_ONCE // upper.shape[1], upper.shape[1])
    for start in range(0, len(points), size):
        rows = model_matrix(points[start : start + size], terms)
        if blocks is not None:
            rows = np.hstack([rows, contrasts[blocks[start : start + size]]])
        upper = np.asarray(np.linalg.qr(np.vstack([upper, rows]), mode="r"))
    return upper


def aliases(upper: Points) -> dict[int, list[int]]:
    """Each column of `triangle` that has no estimate of its own, with the columns that it is mixed with."""
    lengths = np.linalg.norm(upper, axis=0)
    # Coded values are of order one, so a shorter column is only rounding error.
    upper = upper / np.where(lengths > 1e-10, lengths, np.inf)
    lost = np.array(inestimable_terms(upper), dtype=np.intp)
    if not len(lost):
        return {}
    kept = np.setdiff1d(np.arange(upper.shape[1]), lost)
    involved = np.abs(np.linalg.lstsq(upper[:, kept], upper[:, lost])[0]) > _ALIASED
    mixed = {int(j): kept[column].tolist() for j, column in zip(lost, involved.T, strict=True)}
    mixed |= {int(j): lost[row].tolist() for j, row in zip(kept, involved, strict=True) if row.any()}
    return dict(sorted(mixed.items()))


class Precision:
    """Of a design that can estimate every term. The first term is the constant."""

    def __init__(self, upper: Points, terms: Terms, runs: int) -> None:
        self._upper, self._terms, self._runs = upper[:, : len(terms)], terms, runs
        self._root = np.linalg.inv(upper)[: len(terms)]
        self.covariance: Points = self._root @ self._root.T

    def variance_inflation(self) -> Points:
        """For each term but the constant, its variance over what it would be in an orthogonal design."""
        return np.asarray(self.covariance.diagonal() * np.square(self._upper[1:]).sum(axis=0))[1:]

    def d_efficiency(self) -> float:
        """det(X'X / n)^(1/p), which is 1 for an orthogonal design at -1 and 1."""
        return float(np.exp(-np.linalg.slogdet(self.covariance)[1] / len(self._terms)) / self._runs)

    def a_efficiency(self) -> float:
        """p / trace(n (X'X)^-1), on the same scale."""
        return float(len(self._terms) / (self._runs * self.covariance.trace()))

    def variance(self, points: Points) -> Points:
        """Of the prediction at each point; shape (n,)."""
        parts = np.array_split(points, 1 + len(points) * len(self._terms) // _CELLS_AT_ONCE)
        return np.concatenate([self._variance_of(model_matrix(part, self._terms)) for part in parts])

    def mean_variance(self) -> float:
        """The exact mean over the cube from -1 to 1."""
        moments = np.ones_like(self.covariance)
        for powers in self._terms.T:
            rows = np.flatnonzero(powers)
            total = powers[rows, None] + powers
            moment = (total % 2 == 0) / (total + 1)
            moments[rows] *= moment
            moments[np.ix_(powers == 0, rows)] *= moment.T[powers == 0]
        return float((moments * self.covariance).sum())

    def largest_variance(self) -> float:
        """The largest found in that cube: from the worst of many points, climbing one factor at a time."""
        k, rng = self._terms.shape[1], np.random.default_rng(0)
        corners, grid = rng.choice([-1.0, 1.0], (2000, k)), rng.choice([-1.0, 0.0, 1.0], (2000, k))
        starts = np.unique(np.vstack([corners, grid, rng.uniform(-1, 1, (500, k))]), axis=0)
        best = starts[self.variance(starts).argsort()[-(10 if len(self._terms) < 300 else 1) :]]
        products, largest = factor_products(self._terms), 0.0
        for _ in range(10):
            for j, power in enumerate(self._terms.max(axis=0)):
                levels = np.linspace(-1, 1, 2 if power < 2 else 21)
                trials = np.repeat(best[:, None], len(levels) + 1, axis=1)
                trials[:, 1:, j] = levels
                found = self._variance_of(model_rows(trials.reshape(-1, k), products)).reshape(len(best), -1)
                best = trials[np.arange(len(best)), found.argmax(axis=1)]
            if found.max() <= largest * (1 + 1e-9):
                break
            largest = float(found.max())
        return largest

    def _variance_of(self, rows: Points) -> Points:
        return np.asarray(np.square(rows @ self._root).sum(axis=1))
