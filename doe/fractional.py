"""Regular two-level fractions of a stated resolution.

In 2^m runs, each factor's column is a product of some of m base columns, held as the bits of an integer.
Factors whose integers cancel under XOR form a word of the defining relation, and the resolution is the
length of the shortest word (Box and Hunter, 1961).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from doe.errors import DesignError
from doe.factorial import two_level_factorial
from doe.limits import require_size
from doe.terms import Points

_MAX_BASE = 16
_BEAM_WORK = 2**17

#: counts[j, v] is the number of ways to write the column v as a product of j of the factors so far.
_Counts: TypeAlias = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Fraction:
    points: Points
    #: For each factor past the base ones, the base factors whose product it is.
    generators: dict[int, list[int]]
    #: None for a full factorial, in which nothing is aliased.
    resolution: int | None


def fraction(k: int, resolution: int) -> Fraction:
    """A small fraction of at least this resolution and, at that size, of low aberration."""
    if resolution > k:
        return Fraction(two_level_factorial(k), {}, None)
    columns = _first_fit(k, resolution)
    base = max(columns).bit_length()
    require_size(2**base, k, f"A fraction of resolution {resolution}", "Ask for a lower resolution.")
    first_fit = sorted(columns, key=lambda column: column.bit_count() > 1)
    # No word of a fraction's generators is longer than this.
    longest = base + 1
    columns = min(
        [first_fit, *_beam_search(k, base, longest)], key=lambda found: _word_counts(found, base, longest)
    )
    products = [[j for j in range(base) if column >> j & 1] for column in columns]
    grid = two_level_factorial(base)
    return Fraction(
        np.column_stack([grid[:, product].prod(axis=1) for product in products]),
        dict(enumerate(products[base:], base)),
        next(length for length, count in enumerate(_word_counts(columns, base, longest), 1) if count),
    )


def _first_fit(k: int, resolution: int) -> list[int]:
    """Take each time the lowest column that makes no short word."""
    counts = _no_factors(0, resolution - 1)
    columns: list[int] = []
    while len(columns) < k:
        free = np.flatnonzero(~counts.any(axis=0))
        if len(free):
            columns.append(int(free[0]))
            counts = _with_factor(counts, columns[-1])
        elif counts.shape[1] < 2**_MAX_BASE:
            counts = np.hstack([counts, np.zeros_like(counts)])
        else:
            raise DesignError(
                f"A fraction of resolution {resolution} in {k} factors is past the limit of "
                f"{2**_MAX_BASE:,} runs. Ask for a lower resolution, or use d_optimal."
            )
    return columns


def _beam_search(k: int, base: int, longest: int) -> list[list[int]]:
    """Add factors one at a time, and keep the sets with the fewest short words."""
    width = int(np.clip(_BEAM_WORK // (k * 2**base), 1, 30))
    columns, counts = [1 << j for j in range(base)], _no_factors(base, longest)
    for column in columns:
        counts = _with_factor(counts, column)
    beam = [(columns, counts, np.zeros(longest))]
    for _ in range(k - base):
        options = {}
        for columns, counts, words in beam:
            patterns = words[:, None] + counts
            order = np.lexsort(patterns[::-1])
            fresh = np.diff(patterns[:, order], prepend=-1).any(axis=0)
            for column in order[fresh][:width].tolist():
                options[tuple(patterns[:, column])] = (columns, counts, column)
        beam = [
            ([*columns, column], _with_factor(counts, column), np.array(pattern))
            for pattern, (columns, counts, column) in sorted(options.items())[:width]
        ]
    return [columns for columns, _, _ in beam[:1]]


def _word_counts(columns: list[int], base: int, longest: int) -> list[float]:
    """The number of words of each length from 1 to `longest`."""
    counts = _no_factors(base, longest + 1)
    for column in columns:
        counts = _with_factor(counts, column)
    return [float(count) for count in counts[1:, 0]]


def _no_factors(base: int, depth: int) -> _Counts:
    counts = np.zeros((depth, 2**base))
    counts[0, 0] = 1
    return counts


def _with_factor(counts: _Counts, column: int) -> _Counts:
    more = counts.copy()
    more[1:] += counts[:-1, np.arange(counts.shape[1]) ^ column]
    return more
