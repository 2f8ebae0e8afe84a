"""What the runs say of one response: a value, or only a bound."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from reliability.arrays import Array, Mask


@dataclass(frozen=True, eq=False)
class Observations:
    """Each array has a row for each run."""

    points: Array
    values: Array
    #: 0 where the value was observed, 1 where the response is only known to be above it, and -1 below.
    sides: Array
    #: A known error variance, in the response's own units squared, such as that of rounding.
    variances: Array
    #: A further variance, as a share of the response's own, which lets a run count for less.
    discounts: Array

    @classmethod
    def exact(cls, points: Array, values: Array) -> Observations:
        zeros = np.zeros(len(values))
        return cls(points, values, zeros, rounding_steps(values) ** 2 / 12, zeros)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Any) -> Observations:
        return Observations(*(column[rows] for column in vars(self).values()))

    def __add__(self, other: Observations) -> Observations:
        return Observations(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    def thinned(self, most: int) -> Observations:
        """Evenly spaced in the order of the values, with the lowest and the highest."""
        ranks = np.linspace(0, len(self) - 1, min(most, len(self))).round().astype(int)
        return self[np.sort(self.values.argsort(kind="stable")[ranks])]

    @property
    def censored(self) -> Mask:
        return np.asarray(self.sides != 0)


def rounding_steps(values: Array) -> Array:
    """The place of the last digit that was printed of each value; zero if nothing shows that one was."""
    sizes = np.abs(values)
    if len(np.unique(sizes)) < 4:
        return np.zeros(len(values))
    leading = 10 ** np.floor(np.log10(np.where(sizes > 0, sizes, sizes[sizes > 0].min())))
    steps = np.zeros(len(values))
    # Programs print either so many decimals or so many significant digits.
    for unit in (np.full(len(values), leading.max()), leading):
        for digits in range(8):
            counts = values / unit * 10**digits
            if np.abs(counts - counts.round()).max() < 1e-6:
                steps = np.maximum(steps, unit / 10**digits)
                break
    return steps
