"""Two-level screening designs from Hadamard matrices (Plackett and Burman, 1946; Paley, 1933)."""

from __future__ import annotations

import math
from itertools import count

import numpy as np

from doe.catalogue import tabulated_plackett_burman
from doe.terms import Points


def plackett_burman(k: int) -> Points:
    """k orthogonal, balanced columns, in the least multiple of four runs above k that can be built."""
    matrix = next(found for runs in count(k // 4 * 4 + 4, 4) if (found := _hadamard(runs)) is not None)
    # Pairs of a doubled matrix's first columns repeat runs; its last columns do not.
    return (matrix * matrix[:, :1])[:, -k:]


def _hadamard(order: int) -> Points | None:
    if order % 4:
        return None
    if (columns := tabulated_plackett_burman(order)) is not None:
        return np.column_stack([np.ones(order), columns])
    if (skew := paley_matrix(order - 1)) is not None:
        return skew + np.eye(order)
    if order % 8 == 4 and (symmetric := paley_matrix(order // 2 - 1)) is not None:
        return np.asarray(
            np.kron(symmetric, [[1, 1], [1, -1]]) + np.kron(np.eye(order // 2), [[1, -1], [-1, -1]])
        )
    half = _hadamard(order // 2)
    return None if half is None else np.block([[half, half], [half, -half]])


def paley_matrix(q: int) -> Points | None:
    """Paley's matrix of order q + 1, where q is an odd prime or the square of one."""
    p = math.isqrt(q) if math.isqrt(q) ** 2 == q else q
    if any(p % divisor == 0 for divisor in range(2, math.isqrt(p) + 1)):
        return None
    character = np.full(p, -1.0)
    character[np.arange(p) ** 2 % p] = 1
    character[0] = 0
    b, a = (np.subtract.outer(part, part) for part in np.divmod(np.arange(q), p))
    # With n a non-square, a + b sqrt(n) is a square in GF(p^2) just where its norm is one in GF(p).
    core = character[(a if p == q else a * a - character.argmin() * b * b) % p]
    edge = np.ones((1, q))
    return np.block([[np.zeros((1, 1)), edge], [edge.T * (1 if q % 4 == 1 else -1), core]])
