"""Where many straight lines cross the limit state, all at once."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from reliability.arrays import Array

# Every other step bisects, which narrows a bracket a billion times over.
_ITERATIONS = 60
# Keeps a guess strictly inside its bracket.
_INSIDE = 1e-9


def crossings(
    margin: Callable[[Array], Array],
    bases: Array,
    directions: Array,
    bracket: tuple[Array, Array],
    values: tuple[Array, Array],
    tolerance: float,
) -> Array:
    """The t at which each line `base + t * direction` crosses, given g at two ends of which one fails.

    The Illinois variant of false position, with bisection where g is infinite or jumps.
    """
    t, g = np.array(bracket, dtype=float), np.array(values, dtype=float)
    found = t.mean(axis=0)
    active = np.arange(len(found))
    last_moved = np.full(len(found), -1)
    for iteration in range(_ITERATIONS):
        (low, high), (g_low, g_high) = t[:, active], g[:, active]
        with np.errstate(all="ignore"):
            share = g_low / (g_low - g_high)
        smooth = (
            np.isfinite(g_low)
            & np.isfinite(g_high)
            & np.isfinite(share)
            & (iteration < 3 or iteration % 2 == 0)
        )
        guess = low + np.where(smooth, np.clip(share, _INSIDE, 1 - _INSIDE), 0.5) * (high - low)
        # False position also stalls on a very steep g, so a small step alone proves nothing.
        settled = np.abs(high - low) < 2 * tolerance
        found[active] = guess
        active, guess = active[~settled], guess[~settled]
        if not len(active):
            break
        # Stepping at least one tolerance from each end closes the bracket once the guess is good.
        guess = np.clip(guess, t[:, active].min(0) + tolerance, t[:, active].max(0) - tolerance)
        value = margin(bases[active] + guess[:, None] * directions[active])
        moved = ((value <= 0) != (g[0, active] <= 0)).astype(int)
        g[1 - moved, active] *= np.where(moved == last_moved[active], 0.5, 1.0)
        t[moved, active], g[moved, active], last_moved[active] = guess, value, moved
    return np.asarray(found)
