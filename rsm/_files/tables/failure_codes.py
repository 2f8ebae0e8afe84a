"""Telling the numbers that scripts write for a failed run, such as -1, -999 and 1e30, from results."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from reliability.arrays import Array, Mask

#: No response in any usual unit is this large, short of a solver that has blown up.
HUGE = 1e15
# So many times all other results is no result, whatever its digits.
_BLOWN_UP = 1e6
_NINES = re.compile(r"-9+(?:\.9+|\.25)?|9{3,}(?:\.9+)?|99\.99+|-?9\.99+e\+\d+")
_INTEGER_LIMITS = (-(2**15), 2**15 - 1, 2**16 - 1, -(2**31), 2**31 - 1, 2**32 - 1)
# The least of n results seldom lies further from the others than 10 / n of their range.
_WIDEST_GAP = 10.0
# However many the results, a code stands this many of their ranges apart: a usual code whose sign no result
# has, any other usual code, and any other round number.
_APART_BY_SIGN, _APART, _APART_IF_ROUND = 0.25, 1.0, 3.0
# Fewer different results than this are levels, or the symmetric values of a formula, and may recur anyhow.
_FEWEST_VARIED = 8
# A table uses a few codes at most, and they are its extremes.
_MOST_CODES = 3


def failure_code(values: Array, points: Callable[[], Array]) -> float | None:
    """A number among `values` (n,) that is evidently a code. `points` gives the runs' factors, (n, k).

    It takes three signs together: the digits of a code, a place apart from all results, and no trend in the
    other runs that leads there.
    """
    if np.isinf(values).any():
        return float(values[np.isinf(values)][0])
    levels, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    # A round number stands out where it recurs, or where nearly all others have decimals.
    striking = (counts > 1) | (np.count_nonzero(levels % 1) > 0.8 * len(levels))
    low = _extremes(levels[:_MOST_CODES], striking[:_MOST_CODES])
    high = _extremes(levels[::-1][:_MOST_CODES], striking[::-1][:_MOST_CODES])
    # One code must not widen the range against which another is judged, so the most are set aside first.
    for below, above in sorted(np.ndindex(low + 1, high + 1), key=sum, reverse=True):
        results = levels[below : max(len(levels) - above, 0)]
        if not len(results):
            continue
        for index in [below - 1] * bool(below) + [-above] * bool(above):
            code = float(levels[index])
            if _stands_apart(code, int(counts[index]), results, counts):
                sound = (values >= results[0]) & (values <= results[-1])
                if abs(code) >= HUGE or not _follows_trend(points(), values, sound, code):
                    return code
    return None


def _is_usual_code(value: float) -> bool:
    return value == -1 or value in _INTEGER_LIMITS or _NINES.fullmatch(f"{value:.10g}") is not None


def _is_round(value: float) -> bool:
    return value == round(value) and len(set(f"{abs(value):.0f}".rstrip("0"))) <= 1


def _extremes(levels: Array, striking: Mask) -> int:
    """How many of these, from the first on, have the digits of a code."""
    for index, (value, strikes) in enumerate(zip(levels.tolist(), striking.tolist(), strict=True)):
        rounded = _is_round(value) and (strikes or abs(value) >= _BLOWN_UP)
        if not (rounded or _is_usual_code(value) or abs(value) >= HUGE):
            return index
    return len(levels)


def _stands_apart(code: float, count: int, results: Array, counts: NDArray[np.intp]) -> bool:
    """`results` are the other values, sorted and distinct; `counts` says how often each value occurs."""
    size = float(np.abs(results).max())
    if abs(code) >= _BLOWN_UP * max(size, 1):
        return True
    if abs(code) >= HUGE:
        return False
    # Results that differ by rounding alone are one.
    varied = 1 + int(np.sum(np.diff(results) > 1e-6 * size))
    gap = max(results[0] - code, code - results[-1])
    if varied == 1:
        return bool(_is_usual_code(code) and abs(code) > _WIDEST_GAP * max(size, 1))
    ranges, chance = gap / (results[-1] - results[0]), _WIDEST_GAP / (varied - 1)
    if not _is_usual_code(code):
        few = 2 * count < counts.sum() and varied >= _FEWEST_VARIED
        return bool(few and ranges > _APART_IF_ROUND * max(chance, 1))
    if code > 0 or results[0] <= 0:
        return bool(ranges > max(chance, _APART))
    # Among results that are all positive, and have decimals that never recur, -1 does not recur by chance.
    unrepeated = varied >= _FEWEST_VARIED and len(counts) - 1 > 0.8 * (counts.sum() - count)
    fine = np.mean(np.round(results, 1) != results) > 0.5
    return bool(ranges > max(chance, _APART_BY_SIGN) or (count > 1 and unrepeated and fine))


def _follows_trend(points: Array, values: Array, sound: Mask, code: float) -> bool:
    """Whether a plane or a quadratic without interactions through the sound runs leads to the code."""
    points = points[:, np.isfinite(points).all(axis=0)]
    with np.errstate(all="ignore"):
        coded = np.nan_to_num((points - points.mean(axis=0)) / points.std(axis=0))
    gap = np.abs(values[sound] - code).min()
    for terms in (coded, np.hstack([coded, coded**2])):
        matrix = np.column_stack([np.ones(len(values)), terms])
        if sound.sum() > matrix.shape[1]:
            predicted = matrix[values == code] @ np.linalg.lstsq(matrix[sound], values[sound])[0]
            if np.abs(predicted - code).max() < gap / 2:
                return True
    return False
