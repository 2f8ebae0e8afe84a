"""Where coded units lie among the variables' values."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from doe.limits import MAX_FACTORS
from reliability.arrays import Array
from reliability.errors import InputError, require_choice, require_number, require_positive
from reliability.variables.distributions import Distribution, Uniform
from reliability.variables.joint import Variables, as_variables
from rsm._designs.options import Options, by_factor

PLACEMENTS = ("std", "probability", "bounds")


class Placement:
    """The map between coded points and the variables' units, both of shape (n, k).

    A coded value c stands for centre + c * step: in the variable's units or, by probability, in its own
    normal space, after the coded points have been given the variables' correlation.
    """

    def __init__(self, variables: Mapping[str, Any], options: Options, default: str = "std") -> None:
        self.variables, ranges = design_variables(variables)
        self.names = self.variables.names
        self._marginals = self.variables.random
        # A plain range is no support: axial points may be asked to lie beyond it.
        self._unlimited = set(ranges)
        given = by_factor("bounds", options.get("bounds"), self.names)
        kind = options.get("placement")
        if kind is None:
            kind = "std" if given or ranges else default
        self.by_probability = require_choice("placement", kind, PLACEMENTS) == "probability"
        self.bounds = ranges | {name: bounds_pair(name, pair) for name, pair in given.items()}
        if self.by_probability and self.bounds:
            raise InputError(
                f'{next(iter(self.bounds))} has bounds or listed levels, which placement = "probability" '
                "cannot keep to. Give one or the other."
            )
        if kind == "bounds":
            self.bounds = {n: self.bounds.get(n) or _support(n, m) for n, m in self._marginals.items()}
        self._h, self._around = self._read_h(options.get("h")), self._read_around(options.get("around"))
        self._centre, self._step = np.array([self._centre_and_step(name) for name in self.names]).T

    def natural(self, coded: Array, *, keep_levels: int = 0) -> Array:
        """In the first `keep_levels` rows, correlation only pairs each factor's values anew (Iman and
        Conover, 1982)."""
        if self.by_probability:
            mixed = self.variables._correlated(coded).copy()
            if keep_levels:
                ranks = mixed[:keep_levels].argsort(axis=0).argsort(axis=0)
                mixed[:keep_levels] = np.take_along_axis(np.sort(coded[:keep_levels], axis=0), ranks, 0)
            coded = mixed
        with np.errstate(over="ignore", invalid="ignore"):
            values = self._centre + coded * self._step
        return np.column_stack([self._column(j, coded[:, j], values[:, j]) for j in range(len(self.names))])

    def linear_map(self) -> tuple[Array, Array]:
        """Each variable's centre and step in its own units."""
        if self.by_probability:
            raise InputError(
                'Linear constraints do not go with placement = "probability". Use "std" or bounds.'
            )
        return self._centre, self._step

    def coded(self, points: Array) -> Array:
        """Not finite for a point outside the support, where that is placed by probability."""
        if not self.by_probability:
            return np.asarray((points - self._centre) / self._step)
        normal = np.column_stack(
            [m.to_normal(x) for m, x in zip(self._marginals.values(), points.T, strict=True)]
        )
        with np.errstate(invalid="ignore"):
            return self.variables._independent((normal - self._centre) / self._step)

    def _column(self, j: int, coded: Array, values: Array) -> Array:
        name = self.names[j]
        if self.by_probability:
            values = self._marginals[name].from_normal(values)
        if not np.isfinite(values).all():
            raise InputError(f"The levels of {name} overflow. Use a smaller h.")
        if not self.by_probability:
            values = _tidy(values, self._step[j])
            if name in self.bounds:
                low, high = self.bounds[name]
                values = np.select([coded == -1, coded == 1], [low, high], values)
            if name not in self._unlimited:
                self._require_inside(name, values)
        if np.ptp(coded) > 0 and np.ptp(values) <= 1e-13 * np.abs(values).max():
            raise InputError(
                f"The levels of {name} are too close to tell apart. Use a larger h or wider bounds."
            )
        return values

    def _require_inside(self, name: str, values: Array) -> None:
        marginal = self._marginals[name]
        for value, end, side in ((values.min(), marginal.lower, -1), (values.max(), marginal.upper, 1)):
            # A lognormal variable, say, never reaches its end.
            unreached = value == end and name not in self.bounds and marginal.pdf(value) == 0
            if side * (value - end) > 1e-12 * marginal.std or unreached:
                remedy = (
                    "Narrow its bounds, or keep the design within them."
                    if name in self.bounds
                    else 'Place the levels by probability (placement = "probability"), which keeps them '
                    "inside, or use a smaller h."
                )
                raise InputError(
                    f"The design puts {name} at {value:.6g}, but this {marginal.family} variable stays "
                    f"{'above' if side < 0 else 'below'} {end:.6g}. {remedy}"
                )
        np.clip(values, marginal.lower, marginal.upper, out=values)

    def _centre_and_step(self, name: str) -> tuple[float, float]:
        marginal, h = self._marginals[name], self._h.get(name, 1.0)
        if name in self.bounds:
            low, high = self.bounds[name]
            return low / 2 + high / 2, high / 2 - low / 2
        if not self.by_probability:
            if not math.isfinite(marginal.std):
                raise InputError(f'{name} has no finite std. Use placement = "probability", or give bounds.')
            return self._around.get(name, marginal.mean), h * marginal.std
        centre = float(marginal.to_normal(self._around[name])) if name in self._around else 0.0
        if not math.isfinite(centre):
            raise InputError(
                f"around puts {name} at {self._around[name]:g}, which is not inside its support."
            )
        return centre, h

    def _read_h(self, h: object) -> dict[str, float]:
        if h is None or isinstance(h, Mapping):
            return {n: require_positive(f"h of {n}", v) for n, v in self._unbounded("h", h).items()}
        if len(self.bounds) == len(self.names):
            raise InputError("h has no effect, since every variable is placed by bounds. Leave it out.")
        return dict.fromkeys(self.names, require_positive("h", h))

    def _read_around(self, around: Any) -> dict[str, float]:
        point = getattr(around, "design_point", around)
        if hasattr(point, "items"):
            constants = self.variables.constants
            point = {name: value for name, value in point.items() if name not in constants}
        return {n: require_number(f"{n} in around", v) for n, v in self._unbounded("around", point).items()}

    def _unbounded(self, option: str, given: object) -> dict[str, Any]:
        values = by_factor(option, given, self.names)
        for name in values:
            if name in self.bounds:
                raise InputError(f"{name} is placed by its bounds, so {option} cannot apply to it. Give one.")
        return values


def design_variables(variables: Mapping[str, Any]) -> tuple[Variables, dict[str, tuple[float, float]]]:
    """The variables, and the ranges of those given as plain (lower, upper) pairs, which count as uniform."""
    ranges = {}
    if isinstance(variables, Mapping):
        ranges = {n: bounds_pair(n, pair) for n, pair in variables.items() if isinstance(pair, tuple | list)}
    if ranges:
        variables = {**variables, **{n: Uniform(lower=low, upper=high) for n, (low, high) in ranges.items()}}
    variables = as_variables(variables)
    if len(variables.names) > MAX_FACTORS:
        raise InputError(f"{len(variables.names):,} variables are past a design's limit of {MAX_FACTORS}.")
    return variables, ranges


def bounds_pair(name: str, pair: Any) -> tuple[float, float]:
    if isinstance(pair, tuple | list) and pair and all(isinstance(value, str) for value in pair):
        raise InputError(f"{name} has levels in place of bounds. Only factorial and d_optimal take levels.")
    if not isinstance(pair, tuple | list | np.ndarray) or np.shape(np.array(pair, dtype=object)) != (2,):
        raise InputError(f"The bounds of {name} must be a lower and an upper value, not {pair!r}.")
    low, high = (require_number(f"A bound of {name}", value) for value in pair)
    if low >= high:
        raise InputError(
            f"The bounds of {name} are {'reversed' if low > high else 'equal'}: the lower ({low:g}) must be "
            f"below the upper ({high:g})."
        )
    return low, high


def _support(name: str, marginal: Distribution) -> tuple[float, float]:
    if not math.isfinite(marginal.upper - marginal.lower):
        raise InputError(f"{name} has no two ends of its own to be placed by. Give it bounds.")
    return marginal.lower, marginal.upper


def _tidy(values: Array, step: float) -> Array:
    """32.23 for 32.230000000000004, since people type these into their models."""
    largest = float(np.abs(values).max())
    if not 1e-200 < largest < min(1e200, 1e6 * step):
        return values
    return np.round(values, 13 - math.floor(math.log10(largest))) + 0.0
