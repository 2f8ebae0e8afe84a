"""Full factorials."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from doe.limits import require_size
from doe.terms import Points


def require_grid_size(counts: Sequence[int]) -> None:
    k = len(counts)
    shape = f"{counts[0]}^{k}" if len(set(counts)) == 1 else "full"
    require_size(
        math.prod(counts),
        k,
        f"A {shape} factorial",
        "Use fewer levels or a smaller design: d_optimal fits a quadratic from "
        f"{math.comb(k + 2, 2):,} runs up, central_composite from somewhat more, and plackett_burman "
        f"screens the factors in about {k // 4 * 4 + 4}.",
    )


def full_factorial(levels: Sequence[Points]) -> Points:
    """Every combination of each factor's levels, the last factor changing fastest; shape (n, k)."""
    counts = [len(values) for values in levels]
    require_grid_size(counts)
    rows = np.arange(math.prod(counts))
    return np.column_stack(
        [values[rows // math.prod(counts[j + 1 :]) % len(values)] for j, values in enumerate(levels)]
    )


def two_level_factorial(k: int) -> Points:
    """Shape (2^k, k), in Yates's order: the first factor changes fastest."""
    return full_factorial([np.array([-1.0, 1.0])] * k)[:, ::-1]
