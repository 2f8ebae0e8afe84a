"""Definitive screening designs (Jones and Nachtsheim, 2011), from conference matrices (Xiao et al., 2012)."""

from __future__ import annotations

from itertools import count

import numpy as np

from doe.plackett_burman import paley_matrix
from doe.terms import Points


def definitive_screening(k: int) -> Points:
    """Pairs of mirrored runs, without the centre: 2m of them, for the least order m from k up that exists."""
    matrix = next(found for order in count(max(k + k % 2, 4), 2) if (found := _conference(order)) is not None)
    return np.stack([matrix, 0.0 - matrix], axis=1).reshape(-1, len(matrix))[:, :k]


def _conference(order: int) -> Points | None:
    if (matrix := paley_matrix(order - 1)) is not None:
        return matrix
    # A skew matrix doubles.
    if order % 8 or (half := _conference(order // 2)) is None:
        return None
    unit = np.eye(order // 2)
    return np.block([[half, half + unit], [half - unit, -half]])
