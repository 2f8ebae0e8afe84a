"""Coded units, (x - centre) / step, and the exact way back to the table's units."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np

from doe.terms import Terms
from reliability.arrays import Array, Mask
from reliability.errors import InputError, require_number, require_positive
from reliability.names import find_name, suggestion
from rsm._terms.algebra import expand


@dataclass(frozen=True, eq=False)
class Coding:
    """One centre and one step for each factor, each of shape (k,)."""

    centre: Array
    step: Array

    def coded(self, points: Array) -> Array:
        return (points - self.centre) / self.step

    def natural(self, coded: Array) -> Array:
        return self.centre + coded * self.step

    def natural_coefficients(self, terms: Terms, coded: Array, root: Array) -> tuple[Array, Array]:
        """Coefficients in the table's units, shape (p,), and a root of their covariance, shape (p, q).

        The binomial sums cancel heavily where the data lie far from zero, so they are taken in exact
        rational arithmetic and rounded once.
        """

        @cache
        def binomial(factor: int, power: int) -> list[tuple[int, Fraction]]:
            shift, scale = -Fraction(self.centre[factor]), Fraction(self.step[factor]) ** power
            weights = [math.comb(power, i) * shift ** (power - i) / scale for i in range(power + 1)]
            return [(i, weight) for i, weight in enumerate(weights) if weight]

        position = {tuple(term): row for row, term in enumerate(terms.tolist())}
        natural, natural_root = [Fraction(0)] * len(terms), np.zeros_like(root)
        try:
            for term, column in position.items():
                for lower, weight in expand(term, binomial):
                    natural[position[lower]] += weight * Fraction(coded[column])
                    natural_root[position[lower]] += float(weight) * root[column]
            return np.array([float(value) for value in natural]), natural_root
        except OverflowError:
            raise InputError("The coefficients overflow in the table's units. Rescale its columns.") from None


def choose_coding(
    points: Array, terms: Terms, factors: Sequence[str], given: Mapping[str, Sequence[float]] | None = None
) -> Coding:
    """Each range coded as -1 to 1, or a composite design's cube; `given` holds the user's exceptions."""
    lower, upper = points.min(axis=0), points.max(axis=0)
    centre, step = (lower + upper) / 2, (upper - lower) / 2
    cube = points[(np.abs(points - centre) > 0.01 * step).sum(axis=1) > 1]
    if len(cube):
        cube_step = np.abs(cube - centre).max(axis=0)
        two_levels = (np.abs(np.abs(cube - centre) - cube_step) <= 0.01 * step).all()
        if two_levels and (cube_step > 0.1 * step).all():
            centre, step = (cube.max(axis=0) + cube.min(axis=0)) / 2, np.ptp(cube, axis=0) / 2
            if not step.all():
                centre, step = (lower + upper) / 2, (upper - lower) / 2
    anchored = anchored_factors(terms)
    step = np.where(anchored, np.maximum(np.abs(lower), np.abs(upper)), step)
    centre, step = _tidy(np.where(anchored, 0.0, centre)), _tidy(np.where(step > 0, step, 1.0))
    if given is not None and not isinstance(given, Mapping):
        raise InputError('coding gives a centre and a step by factor, as in {"Time": (85, 5)}.')
    for name, pair in (given or {}).items():
        factor = find_name(str(name), factors)
        if factor is None:
            raise InputError(f"coding names {name!r}, which is no factor. {suggestion(str(name), factors)}")
        if isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2:
            raise InputError(f"The coding of {name} must be a centre and a step, not {pair!r}.")
        j = factors.index(factor)
        centre[j] = require_number(f"The centre in the coding of {name}", pair[0])
        step[j] = require_positive(f"The step in the coding of {name}", pair[1])
        if anchored[j] and centre[j]:
            raise InputError(
                f"The terms leave out a lower power of {name}, so coding it about {centre[j]:g} would change "
                "the model. Add the lower terms, or code it about 0."
            )
    return Coding(centre, step)


def anchored_factors(terms: Terms) -> Mask:
    """The factors whose zero the model depends on, as A^2 without A does; shape (k,)."""
    present = {tuple(term) for term in terms.tolist()}
    anchored = np.zeros(terms.shape[1], dtype=bool)
    for term in present:
        for j, power in enumerate(term):
            if power and (*term[:j], power - 1, *term[j + 1 :]) not in present:
                anchored[j] = True
    return anchored


def _tidy(values: Array) -> Array:
    """5.69 for 5.6899999999999995: any coding gives the same surface, and people read this one."""
    return np.array([float(f"{value:.14g}") for value in values])
