"""Three-level designs that never go to a corner (Box and Behnken, 1960).

A two-level factorial is run on each of several small groups of factors, with the rest at their centre.
Every pair of factors meets in some group.
"""

from __future__ import annotations

import numpy as np

from doe.catalogue import pairwise_box_behnken
from doe.errors import DesignError
from doe.fractional import fraction
from doe.terms import Points

# Groups that are shifts of one group, modulo the number of factors.
_CYCLIC = {6: (0, 1, 3), 7: (0, 1, 3), 11: (1, 3, 4, 5, 9), 12: (0, 1, 3, 7), 13: (0, 1, 3, 9)}
_LISTED = {
    9: "012 345 678 036 147 258 048 156 237 057 138 246",
    10: "1569 0149 1267 1358 0789 2349 0367 2468 0258 3457",
}


def box_behnken(k: int) -> Points:
    """The runs other than the centre, which a quadratic needs as well."""
    if k < 3:
        raise DesignError(
            f"A Box-Behnken design needs at least 3 factors, not {k}. Use central_composite or factorial."
        )
    if k in _CYCLIC:
        groups = [[(factor + shift) % k for factor in _CYCLIC[k]] for shift in range(k)]
    elif k in _LISTED:
        groups = [[int(digit) for digit in group] for group in _LISTED[k].split()]
    else:
        return pairwise_box_behnken(k)
    cube = fraction(len(groups[0]), 5).points
    return np.vstack([cube @ np.eye(k)[group] for group in groups]) + 0.0
