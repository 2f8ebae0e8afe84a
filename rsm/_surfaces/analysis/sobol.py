"""Sobol indices: each variable's share of the variance of a surface's response."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from reliability.arrays import Array
from reliability.display import Block, Note, Record, Table, warning_notes
from reliability.errors import AnalysisError, InputError
from reliability.limit_states.binding import BoundSource, bind_source
from reliability.variables.distributions import Distribution
from reliability.variables.joint import Variables, as_variables
from rsm._surfaces.base import BaseSurface
from rsm._surfaces.fitted import FittedSurface, Series
from rsm._terms.algebra import Exponents, expand

# The trapezoidal rule in normal space converges geometrically for a smooth quantile function.
_NODES = np.linspace(-20, 20, 4001)
_ROOT_WEIGHTS = np.exp(-(_NODES**2) / 4) / np.linalg.norm(np.exp(-(_NODES**2) / 4))
_SCRAMBLES, _POINTS = 8, 4096
_POINTS_OVER_RANGES = 1024
# A distance in normal space that no sample reaches, where the variance must have died away.
_BEYOND_SAMPLES = 6.0
_NO_VARIANCE = "The variables do not move the surface, so it has no variance to share out."


@dataclass(frozen=True, kw_only=True, repr=False)
class SobolIndices(Record):
    """Shares of the response's variance, by variable: alone, and with all its interactions."""

    response: str
    mean: float
    std: float
    first_order: dict[str, float]
    total: dict[str, float]
    #: The widest 95% half-width among the indices where they were sampled; 0 where they are exact.
    error: float
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def _blocks(self) -> list[Block]:
        rows = [
            (name, round(share, 4), round(self.total[name], 4)) for name, share in self.first_order.items()
        ]
        title = f"Sobol indices of {self.response} (mean {self.mean:.5g}, std {self.std:.5g})"
        table = Table(title, ("variable", "first order", "total"), rows)
        return [table, *map(Note, self.notes), *warning_notes(self.warnings)]


def sobol_indices(surface: FittedSurface, given: Mapping[str, Any]) -> SobolIndices:
    everything = as_variables(given)
    bound = bind_source(surface, everything)
    surface._check(bound.select(everything))
    used = [name for name in everything if name in bound.variable_of.values()]
    if not set(used) & set(everything.names):
        raise InputError(f"No factor of {surface.response} is a random variable.")
    variables, notes = everything._subset(used), []
    if variables.copula:
        raise InputError("Sobol indices are for independent or correlated factors, and these have a copula.")
    if (series := surface._series()) is None or variables.correlation:
        mean, variance, shares, error = _sampled(bound, variables)
        notes.append(f"The indices were sampled, and hold to about {error:.1g}.")
    else:
        (mean, variance, shares), error = _exact(surface, series, bound, variables), 0.0
    if variables.correlation:
        notes.append(
            "With correlation, a first-order index includes what a variable tells of the others, and a "
            "total index counts only the part of it that they do not fix. It may be the smaller."
        )
    first_order, total = (dict(zip(variables.names, row.tolist(), strict=True)) for row in shares)
    return SobolIndices(
        response=surface.response,
        mean=mean,
        std=math.sqrt(variance),
        first_order=first_order,
        total=total,
        error=error,
        notes=tuple(notes),
        warnings=tuple(_coverage_warning(surface, bound.select(variables))),
    )


def importance_over_ranges(surface: BaseSurface) -> dict[str, float]:
    """Total indices, largest first, if the factors were uniform over their ranges (Jansen, 1999)."""
    from scipy.stats import qmc

    region, size = surface._region, len(surface.factors)
    shares = qmc.Sobol(2 * size, rng=0).random(_POINTS_OVER_RANGES).reshape(-1, 2, size)
    first, second = (list(part.T) for part in region.spread_over(shares.transpose(1, 0, 2)))
    base = surface._values(first)
    totals = {
        name: float(np.mean((surface._values([*first[:j], second[j], *first[j + 1 :]]) - base) ** 2))
        for j, name in enumerate(surface.factors)
    }
    scale = 2 * float(base.var()) or 1.0
    return {name: min(totals[name] / scale, 1.0) for name in sorted(totals, key=lambda name: -totals[name])}


def _coverage_warning(surface: FittedSurface, laws: Mapping[str, Distribution | float]) -> list[str]:
    """A design at the mean plus and minus one standard deviation covers about 68%, and passes."""
    poor = [
        name
        for name, (lower, upper) in surface.ranges.items()
        if isinstance(law := laws[name], Distribution) and law.cdf(upper) - law.cdf(lower) < 0.5
    ]
    if not poor:
        return []
    return [f"The runs cover under half the probability of {', '.join(poor)}, so the indices extrapolate."]


def _exact(
    surface: FittedSurface, polynomial: Series, bound: BoundSource, variables: Variables
) -> tuple[float, float, Array]:
    """Mean, variance and indices, shape (2, d), from the polynomial in each variable's orthonormal basis."""
    names = [bound.variable_of[name] for name in surface.factors]

    @cache
    def series(factor: int, power: int) -> list[tuple[int, float]]:
        law, basis = variables[names[factor]], partial(polynomial.basis, factor)
        if not isinstance(law, Distribution):
            return [(0, float(basis(np.array([law]), power)[0, -1]))]
        return list(enumerate(_orthonormal_parts(names[factor], law, basis, power).tolist()))

    weights: dict[Exponents, float] = defaultdict(float)
    for term, coefficient in zip(polynomial.terms.tolist(), polynomial.coefficients.tolist(), strict=True):
        for indices, weight in expand(term, series):
            weights[indices] += coefficient * weight
    mean = weights.pop((0,) * len(names))
    parts = [({n for n, i in zip(names, key, strict=True) if i}, w**2) for key, w in weights.items()]
    if scatter := bound.variable_of.get(surface._scatter_name if surface._optional_inputs else ""):
        law = variables[scatter]
        mean += law.mean if isinstance(law, Distribution) else law
        parts += [({scatter}, law.std**2)] if isinstance(law, Distribution) else []
    variance = sum(part for _, part in parts)
    if not variance > 0:
        raise AnalysisError(_NO_VARIANCE)
    first = [sum(part for group, part in parts if group == {name}) for name in variables.names]
    total = [sum(part for group, part in parts if name in group) for name in variables.names]
    return float(mean), float(variance), np.array([first, total]) / variance


def _orthonormal_parts(
    name: str, law: Distribution, basis: Callable[[Array, int], Array], power: int
) -> Array:
    """One polynomial of a basis in the variable's orthonormal polynomials of degree 0 to `power`."""
    with np.errstate(all="ignore"):
        powers = basis(law.from_normal(_NODES), power)
        powers *= _ROOT_WEIGHTS[:, None]
        powers = powers[np.isfinite(powers).all(axis=1)]
        squares = powers[:, -1] ** 2
    if not max(squares[0], squares[-1]) <= 1e-8 * squares.sum() < math.inf:
        raise AnalysisError(f"{name} has so heavy a tail that the response has no finite variance to share.")
    triangle = np.asarray(np.linalg.qr(powers, mode="r"))
    return np.asarray(triangle[:, -1] * np.sign(triangle.diagonal()))


def _sampled(bound: BoundSource, variables: Variables) -> tuple[float, float, Array, float]:
    """As `_exact`, with the error, by conditional sampling (Kucherenko, Tarantola and Annoni, 2012)."""
    from scipy.stats import qmc

    size, correlation = len(variables.names), variables._normal_correlation
    precision = np.linalg.inv(correlation)

    def response(z: Array) -> Array:
        columns = {name: law.from_normal(z[:, i]) for i, (name, law) in enumerate(variables.random.items())}
        columns |= {name: np.full(len(z), value) for name, value in variables.constants.items()}
        return bound.source._evaluate(bound.select(columns)).responses[bound.source.responses[0]]

    moments, parts = np.empty((_SCRAMBLES, 2)), np.empty((_SCRAMBLES, 2, size))
    for scramble in range(_SCRAMBLES):
        u = ndtri(qmc.Sobol(2 * size, rng=scramble).random(_POINTS) + 2.0**-31)
        z, other = variables._correlated(u[:, :size]), variables._correlated(u[:, size:])
        y, y_other, gap = response(z), response(other), z - other
        moments[scramble] = np.mean([y, y_other]), np.var([y, y_other])
        for i in range(size):
            same_variable = other + np.outer(gap[:, i], correlation[i])
            same_others = z.copy()
            same_others[:, i] -= gap @ precision[i] / precision[i, i]
            parts[scramble, 0, i] = np.mean((y - y.mean()) * (response(same_variable) - y_other))
            parts[scramble, 1, i] = np.mean((y - response(same_others)) ** 2) / 2
    mean, variance = moments.mean(axis=0).tolist()
    if variance == 0:
        raise AnalysisError(_NO_VARIANCE)
    tails = response(_BEYOND_SAMPLES * np.vstack([correlation, -correlation]))
    if not np.abs(tails - mean).max() * math.exp(-(_BEYOND_SAMPLES**2) / 4) < 0.1 * math.sqrt(variance):
        raise AnalysisError("The response's tail is so heavy that it has no finite variance to sample.")
    spread = (parts / moments[:, 1, None, None]).std(axis=0, ddof=1).max() / math.sqrt(_SCRAMBLES)
    shares = np.clip(parts.mean(axis=0) / variance, 0, 1)
    return mean, variance, shares, float(stdtrit(_SCRAMBLES - 1, 0.975) * spread)
