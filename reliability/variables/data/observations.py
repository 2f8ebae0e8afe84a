"""Test results as checked arrays, with errors that name the row."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from reliability.arrays import Array, Mask
from reliability.errors import InputError

MAX_VALUES = 1_000_000
# Turnbull's iteration converges slowly, but a plot needs few digits.
_ITERATIONS = 300


@dataclass(frozen=True, eq=False)
class Observations:
    """`side` is 0 for a measured value, 1 where the true one is above it, and -1 where it is below."""

    values: Array
    side: Array
    #: Where the value at an index came from, for messages.
    place: Callable[[int], str]

    @classmethod
    def of(cls, values: Any, right_censored: Any = None, left_censored: Any = None) -> Observations:
        given = {"values": values, "right_censored": right_censored, "left_censored": left_censored}
        parts = [_numbers(name, () if part is None else part) for name, part in given.items()]
        sizes = [len(part) for part in parts]
        return cls(np.concatenate(parts), np.repeat([0.0, 1.0, -1.0], sizes), _Places([*given], sizes))

    @property
    def measured(self) -> Array:
        return np.asarray(self.values[self.side == 0])

    def require(self, count: int, purpose: str) -> None:
        """At least `count` measured values, which differ if there must be several."""
        measured = self.measured
        if len(measured) < count:
            last = (
                f", the last in {self.place(int(np.flatnonzero(self.side == 0)[-1]))}"
                if len(measured)
                else ""
            )
            censored = " Censored values do not count." if self.side.any() else ""
            raise InputError(
                f"Too few values: {purpose} needs at least {count}, and has {len(measured)}{last}.{censored}"
            )
        if count > 1 and np.ptp(measured) <= 1e-12 * np.abs(measured).max():
            raise InputError(f"All {len(measured)} values are {measured[0]:g}, so they show no scatter.")

    def require_positive(self, family: str) -> None:
        if (outside := self.values <= 0).any():
            index = int(outside.argmax())
            raise InputError(
                f"The value in {self.place(index)} is {self.values[index]:g}, and a {family} variable is "
                "always above zero."
            )

    def plotting_positions(self) -> tuple[Array, Array]:
        """The measured values in order, and the probability below the middle of each one's step.

        Censored values share their weight among the places where they may lie (Turnbull, 1974).
        """
        order = np.lexsort((self.side, self.values))
        side = np.concatenate([[-2], self.side[order], [2]])
        exact: Mask = side == 0
        mass = np.where(np.abs(side) == 1, 0.0, 1.0)
        for _ in range(_ITERATIONS if self.side.any() else 1):
            below, above = np.cumsum(mass), np.cumsum(mass[::-1])[::-1]
            rising = np.divide(1, above, out=np.zeros_like(mass), where=side == 1)
            falling = np.divide(1, below, out=np.zeros_like(mass), where=side == -1)
            mass = (exact + mass * (np.cumsum(rising) + np.cumsum(falling[::-1])[::-1])) / len(order)
        return np.sort(self.measured), (np.cumsum(mass) - mass / 2)[exact]


@dataclass(frozen=True)
class _Places:
    names: list[str]
    sizes: list[int]

    def __call__(self, index: int) -> str:
        part = int(np.searchsorted(np.cumsum(self.sizes), index, side="right"))
        return f"row {index - sum(self.sizes[:part]) + 1} of {self.names[part]}"


def _numbers(name: str, given: Any) -> Array:
    if getattr(given, "shape", ())[1:] == (1,):
        given = np.asarray(given)[:, 0]
    if (
        isinstance(given, str | bytes | Mapping)
        or not isinstance(given, Iterable)
        or getattr(given, "ndim", 1) != 1
    ):
        raise InputError(
            f"{name} must be a list of numbers or one column of a table, not {type(given).__name__}."
        )
    cells = list(given)
    if len(cells) > MAX_VALUES:
        raise InputError(f"{len(cells):,} values are past the limit of {MAX_VALUES:,}.")
    numbers = np.array([_number(cell) for cell in cells], dtype=float)
    if not np.isfinite(numbers).all():
        row = int(np.isfinite(numbers).argmin())
        raise InputError(
            f"In row {row + 1} of {name}, {str(cells[row])[:60]!r} is not a finite number. Leave out a "
            "missing test; give a run-out in right_censored, and a detection limit in left_censored."
        )
    return numbers


def _number(cell: object) -> float:
    # One word in a column makes pandas keep all its numbers as text, and the word is the row to name.
    try:
        return (
            float(cell) if isinstance(cell, Real | Decimal | str) and not isinstance(cell, bool) else math.nan
        )
    except ValueError:
        return math.nan
