"""Categorical factors and mixtures as columns of numbers, in which a model is an ordinary polynomial.

A factor of L levels has L - 1 columns whose effects sum to zero. A mixture's columns are its proportions.
Since those sum to one, Scheffé's model is fitted with a constant in place of the last component's term.
"""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations, product

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import helmert

from doe.terms import MAX_TERMS, Terms, term_name
from reliability.arrays import Array, Mask
from reliability.errors import InputError
from reliability.names import suggestion
from rsm._terms.choice import choose_terms, ordered

MAX_LEVELS = 100
MAX_COMPONENTS = 30


@dataclass(frozen=True, eq=False)
class Encoding:
    """Points have shape (n, k), with a level's position for a categorical factor."""

    factors: tuple[str, ...]
    levels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    #: The components, which lead the factors, and what they sum to.
    mixture: tuple[str, ...] = ()
    total: float = 1.0
    #: Whether each pair of components also has a column for its difference, as a full cubic needs.
    differences: bool = False

    @cached_property
    def categorical(self) -> Mask:
        return np.array([name in self.levels for name in self.factors])

    @cached_property
    def free(self) -> Mask:
        """The numeric factors outside the mixture."""
        return ~self.categorical & (np.arange(len(self.factors)) >= len(self.mixture))

    @cached_property
    def columns(self) -> list[NDArray[np.intp]]:
        """The columns of each factor."""
        widths = [len(self.levels[name]) - 1 if name in self.levels else 1 for name in self.factors]
        return np.split(np.arange(sum(widths)), np.cumsum(widths)[:-1])

    @cached_property
    def names(self) -> tuple[str, ...]:
        own = (
            [f"{name}[{label}]" for label in self.levels[name][:-1]] if name in self.levels else [name]
            for name in self.factors
        )
        gaps = (f"({self.factors[i]}-{self.factors[j]})" for i, j in self._pairs)
        return (*(name for names in own for name in names), *gaps)

    def encode(self, points: Array, *, orthonormal: bool = False) -> Array:
        """Shape (n, len(names)). `orthonormal` contrasts make a balanced design fully efficient."""
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = points[:, : len(self.mixture)] / points[:, : len(self.mixture)].sum(axis=1)[:, None]
        parts = [shares]
        for name, column in list(zip(self.factors, points.T, strict=True))[len(self.mixture) :]:
            rows = contrasts(len(self.levels[name]), orthonormal) if name in self.levels else None
            parts.append(column if rows is None else rows[np.rint(column).astype(int)])
        return np.column_stack([*parts, *(shares[:, i] - shares[:, j] for i, j in self._pairs)])

    def choose(self, terms: str | Sequence[str] | None, degree: int | None) -> Terms:
        """As `choose_terms`, in the factors. In a mixture, a^2*b stands for a*b*(a-b)."""
        count, listed = len(self.mixture), not isinstance(terms, str) and terms is not None
        special = bool(count) and terms == "special_cubic" and degree is None
        chosen = choose_terms(self.factors, *((None, 3) if special else (terms, degree)))
        powers = (chosen[:, ~self.free] > 1).any(axis=1)
        if listed and powers.any():
            raise InputError(
                f"{term_name(chosen[powers][0], self.factors)} is no term: a categorical factor or a "
                "component of a mixture has no powers."
            )
        if not count:
            return chosen[~powers]
        if terms == "pure_quadratic" or (degree or 0) > 3:
            raise InputError(
                'A mixture\'s model is "linear", "quadratic", "special_cubic", of degree 3, or a list.'
            )
        unit = np.eye(len(self.factors), dtype=np.int64)
        kept = {tuple(term) for term in np.vstack([chosen[~powers], unit[:count]]).tolist()}
        if degree == 3:
            kept |= {tuple((2 * unit[i] + unit[j]).tolist()) for i, j in combinations(range(count), 2)}
        # A further factor's own term is the sum of its products with all the components.
        summed = {
            t for t in kept if any(t) and all(tuple(row) in kept for row in (t + unit[:count]).tolist())
        }
        return ordered(kept - summed - {tuple(unit[count - 1].tolist())})

    def expand(self, terms: Terms) -> tuple[Terms, NDArray[np.intp]]:
        """The terms in the columns, and for each the position of the term of `terms` that it is part of."""
        size = sum(math.prod(len(self.columns[j]) for j in np.flatnonzero(term)) for term in terms)
        if size > MAX_TERMS:
            raise InputError(
                f"With its levels the model has {size:,} coefficients, past the limit of {MAX_TERMS:,}. "
                'Use fewer terms, such as terms = "linear".'
            )
        rows, owners = np.zeros((size, len(self.names)), dtype=np.int64), list[int]()
        for owner, term in enumerate(terms):
            used = np.flatnonzero(term)
            for columns in product(*(self.columns[j] for j in used)):
                row = rows[len(owners)]
                row[list(columns)] = term[used]
                if term[: len(self.mixture)].max(initial=0) > 1:
                    row[used[0]] = row[
                        len(row) - len(self._pairs) + self._pairs.index((used[0], used[1]))
                    ] = 1
                owners.append(owner)
        return rows, np.array(owners)

    @cached_property
    def _pairs(self) -> list[tuple[int, int]]:
        return list(combinations(range(len(self.mixture)), 2)) if self.differences else []


def contrasts(count: int, orthonormal: bool) -> Array:
    """A row for each level, shape (count, count - 1)."""
    if orthonormal:
        return np.asarray(helmert(count).T * math.sqrt(count))
    return np.vstack([np.eye(count - 1), -np.ones(count - 1)])


def level_label(cell: object) -> str:
    """A level as text. 1 and 1.0 are the same, and so are spaces and accents however they were typed."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return " ".join(unicodedata.normalize("NFC", str(cell)).split())


def level_positions(
    cells: Sequence[str], name: str, labels: Sequence[str], describe: Callable[[int], str]
) -> Array:
    positions = {label: float(position) for position, label in enumerate(labels)}
    for row, cell in enumerate(cells):
        if cell not in positions:
            raise InputError(
                f"{name} is {cell!r} in {describe(row)}, which is none of its known levels. "
                + suggestion(cell, labels)
            )
    return np.array([positions[cell] for cell in cells])
