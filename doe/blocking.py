"""Sharing runs among blocks, so that differences between blocks disturb the model as little as they can."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from doe.errors import DesignError
from doe.terms import Points, Terms, model_matrix

Labels: TypeAlias = NDArray[np.intp]

MAX_BLOCKED_RUNS = 5000
MAX_BLOCKS = 100
_MAIN_EFFECT_WEIGHT = 10.0
_ORTHOGONAL = 1e-9


def require_blockable(runs: int, blocks: int) -> None:
    if runs > MAX_BLOCKED_RUNS or blocks > MAX_BLOCKS:
        raise DesignError(f"The limit is {MAX_BLOCKED_RUNS:,} runs in {MAX_BLOCKS} blocks.")
    if 2 * blocks > runs:
        raise DesignError(
            f"{runs} runs cannot fill {blocks} blocks. Ask for fewer blocks, or for replicates."
        )


def assign_blocks(points: Points, terms: Terms, blocks: int) -> Labels:
    """A block from 0 for each run, with sizes that differ by one at most. The same runs give the same blocks.

    Blocks are orthogonal to the model where every term has the same mean in each. The classical
    confounding schemes are tried first, and then runs are swapped between blocks.
    """
    runs = len(points)
    require_blockable(runs, blocks)
    columns = model_matrix(points, terms)
    columns -= columns.mean(axis=0)
    lengths = np.linalg.norm(columns, axis=0)
    weights = np.where(terms.sum(axis=1) == 1, _MAIN_EFFECT_WEIGHT, 1.0)
    columns *= weights / np.where(lengths > 1e-9, lengths, np.inf)

    def imbalance(labels: Labels) -> float:
        return round(float(np.square(np.eye(blocks)[labels].T @ columns).sum()), 10)

    rng = np.random.default_rng(0)
    # In order, so that replicates stay whole.
    best = in_order = np.arange(runs) * blocks // runs
    least = imbalance(best)
    for labels in _confounded(points, blocks, int(np.clip(2e7 / columns.size, 20, 4000)), rng):
        if least < _ORTHOGONAL:
            break
        if (found := imbalance(labels)) < least:
            best, least = labels, found
    for attempt in range(int(np.clip(1e6 / runs**2, 1, 200))):
        if least < _ORTHOGONAL:
            break
        labels = _swapped(rng.permutation(in_order) if attempt else best.copy(), columns, blocks)
        if (found := imbalance(labels)) < least:
            best, least = labels, found
    return best


def are_orthogonal(points: Points, terms: Terms, labels: Labels) -> bool:
    columns = model_matrix(points, terms)
    return all(
        np.allclose(columns[labels == b].mean(axis=0), columns.mean(axis=0)) for b in np.unique(labels)
    )


def _confounded(points: Points, blocks: int, tries: int, rng: np.random.Generator) -> Iterator[Labels]:
    """Equal blocks from random sums of the factors' level numbers, modulo the number of levels."""
    numbers = np.column_stack([np.unique(column, return_inverse=True)[1] for column in points.T])
    levels = max(int(numbers.max()) + 1, 2)
    words = round(np.log(blocks) / np.log(levels))
    for _ in range(tries if levels**words == blocks else 0):
        sums = numbers @ rng.integers(levels, size=(points.shape[1], words)) % levels
        labels = sums @ levels ** np.arange(words)
        if np.ptp(np.bincount(labels, minlength=blocks)) == 0:
            yield labels


def _swapped(labels: Labels, columns: Points, blocks: int) -> Labels:
    """Swap each run in turn with its best partner in another block, until no swap helps."""
    products = columns @ columns.T
    lengths, everyone = products.diagonal(), np.arange(len(labels))
    # The product of each run with each block's total.
    pull = products @ np.eye(blocks)[labels]
    improving = True
    while improving:
        improving = False
        for run in everyone:
            home = labels[run]
            change = pull[:, home] - pull[run, home] + pull[run, labels] - pull[everyone, labels]
            change += lengths + lengths[run] - 2 * products[run]
            partner = int(np.where(labels == home, np.inf, change.round(10)).argmin())
            if change[partner] < -_ORTHOGONAL:
                shift = products[partner] - products[run]
                pull[:, home] += shift
                pull[:, labels[partner]] -= shift
                labels[run], labels[partner] = labels[partner], home
                improving = True
    return labels
