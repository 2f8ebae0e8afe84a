"""Points spread through the unit cube, strictly inside it."""

from __future__ import annotations

import numpy as np

from doe.limits import require_size
from doe.terms import Points

# Beyond this many cells a random hypercube is nearly as even, and the search is slow.
_MOST_CELLS_OPTIMISED = 3000
_SOBOL_BITS = 30


def latin_hypercube(runs: int, k: int, rng: np.random.Generator) -> Points:
    """One run in each of `runs` equal slices of every factor, paired for low discrepancy."""
    from scipy.stats import qmc

    require_size(runs, k, "The Latin hypercube")
    search = "random-cd" if k > 1 and runs > 2 and runs * k <= _MOST_CELLS_OPTIMISED else None
    return np.asarray(qmc.LatinHypercube(k, optimization=search, rng=rng).random(runs))


def sobol(runs: int, k: int, rng: np.random.Generator) -> Points:
    """The first points of a scrambled Sobol sequence."""
    from scipy.stats import qmc

    require_size(runs, k, "The Sobol design")
    points = qmc.Sobol(k, bits=_SOBOL_BITS, rng=rng).random_base2((runs - 1).bit_length())[:runs]
    # Half of the last bit keeps a point off zero, whose quantile may be infinite.
    return np.asarray(points + 0.5 ** (_SOBOL_BITS + 1))
