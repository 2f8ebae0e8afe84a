"""Designs for mixtures, in proportions that sum to one (Scheffé, 1958 and 1963)."""

from __future__ import annotations

import math
from itertools import combinations, combinations_with_replacement

import numpy as np

from doe.limits import require_size
from doe.terms import Points


def simplex_lattice(components: int, degree: int) -> Points:
    """Every blend in steps of 1 / degree, with the pure components first."""
    require_size(math.comb(components + degree - 1, degree), components, "The lattice", "Use a lower degree.")
    blends = sorted(combinations_with_replacement(range(components), degree), key=lambda b: len(set(b)))
    return np.array([np.bincount(blend, minlength=components) for blend in blends]) / degree


def simplex_centroid(components: int) -> Points:
    """Equal parts of every subset of the components."""
    require_size(2**components - 1, components, "The simplex centroid", "Use a lattice.")
    subsets = (s for size in range(1, components + 1) for s in combinations(range(components), size))
    return np.array([np.bincount(subset, minlength=components) / len(subset) for subset in subsets])
