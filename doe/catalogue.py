"""The designs taken from pyDOE3. Its import is slow, and stands only here."""

from __future__ import annotations

import numpy as np

from doe.terms import Points


def pairwise_box_behnken(k: int) -> Points:
    """A 2^2 factorial on every pair of factors, without centre points; shape (2k(k - 1), k)."""
    from pyDOE3 import bbdesign

    return np.asarray(bbdesign(k, center=0), dtype=float)


def tabulated_plackett_burman(runs: int) -> Points | None:
    """Shape (runs, runs - 1). pyDOE3 knows 4, 12 and 20 runs, and their doublings."""
    if runs // (runs & -runs) not in (1, 3, 5):
        return None
    from pyDOE3 import pbdesign

    return np.asarray(pbdesign(runs - 1), dtype=float)
