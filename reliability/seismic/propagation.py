"""From random inputs, through a formula, function, surface or model, to the distribution of a response."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from reliability.arrays import Array, Seed, generator
from reliability.display import Block, Record, Table, format_point, warning_notes
from reliability.errors import AnalysisError, InputError, require_choice, require_count
from reliability.limit_states.limit_state import LimitStateLike, series
from reliability.limit_states.problem import Problem
from reliability.sampling.shares import MOST_SAMPLES, regression_shares
from reliability.seismic.averages import latin_normals
from reliability.seismic.inputs import require_at_most
from reliability.variables.distributions import FAMILIES, Distribution

LAWS = ("normal", "lognormal", "gamma", "gumbel", "weibull")
_QUANTILES = (0.01, 0.05, 0.16, 0.5, 0.84, 0.95, 0.99)
_BLOCK = 20_000
_MAX_VALUES = 50_000_000


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Propagation(Record):
    """A response's samples, moments and quantiles, and the laws fitted to them by their moments."""

    name: str
    unit: str | None
    mean: float
    std: float
    cov: float
    skewness: float
    #: By probability.
    quantiles: dict[float, float]
    #: The largest gap between the samples' distribution function and each law's; the best law first.
    misfits: dict[str, float]
    calls: int
    warnings: tuple[str, ...] = ()
    #: Shape (samples,).
    values: Array = field(repr=False)
    #: Each variable's share of the scatter, for reports; empty if the samples cannot tell.
    _shares: dict[str, float] = field(default_factory=dict, repr=False)

    def law(self, family: str | None = None) -> Distribution:
        """The distribution of this family with the samples' mean and std; by default the best fit."""
        family = next(iter(self.misfits)) if family is None else require_choice("family", family, LAWS)
        return _law(family, self.mean, self.std, self.unit)

    def quantile(self, probability: ArrayLike) -> Any:
        p = np.asarray(probability, dtype=float)
        if not np.all((p >= 0) & (p <= 1)):
            raise InputError("A quantile's probability must lie from 0 to 1.")
        return np.quantile(self.values, p)

    def histogram(self, bins: int = 40) -> tuple[Array, Array]:
        """Probability densities, shape (bins,), and the edges of the bins, shape (bins + 1,)."""
        return np.histogram(self.values, require_count("bins", bins), density=True)

    def _scaled(self, factor: float) -> Propagation:
        """Every sample times a positive number, with no unit."""
        quantiles = {p: factor * value for p, value in self.quantiles.items()}
        moments: dict[str, Any] = {"mean": factor * self.mean, "std": factor * self.std}
        return replace(self, unit=None, values=factor * self.values, quantiles=quantiles, **moments)

    def _blocks(self) -> list[Block]:
        moments = [
            ("mean", self.mean),
            ("standard error of the mean, at most", self.std / math.sqrt(len(self.values))),
            ("std", self.std),
            ("c.o.v.", self.cov),
            ("skewness", self.skewness),
            ("samples", len(self.values)),
        ]
        title = f"Distribution of {self.name}" + (f" ({self.unit})" if self.unit else "")
        return [
            Table(title, (), moments),
            *warning_notes(self.warnings),
            Table("Quantiles", [f"{p:.0%}" for p in self.quantiles], [list(self.quantiles.values())]),
            Table("Largest gap in probability to each law", list(self.misfits), [[*self.misfits.values()]]),
        ]


def propagate(
    response: LimitStateLike,
    variables: Mapping[str, Any],
    *,
    samples: int | None = None,
    name: str = "response",
    unit: str | None = None,
    rng: Seed = None,
) -> Propagation:
    """The distribution of `response`, from a Latin hypercube of the variables.

    Parameters
    ----------
    response : str, callable, Surface, Model or LimitState
        A `LimitState`'s formula may combine the responses of several.
    variables : Variables or dict
        Distributions and constants by name.
    samples : int, optional
        By default 1,000 on a model, and otherwise 20,000.
    name, unit : str
        Labels for the response.
    rng : int or numpy.random.Generator, optional
        The same seed gives the same result.

    Returns
    -------
    Propagation
        `mean`, `std`, `quantile(p)`, `law(family)`, and `values` of shape (samples,). It goes wherever a
        capacity goes.

    Examples
    --------
    >>> import rsm
    >>> x = {"R": rsm.Normal(mean=9, std=1.2), "S": rsm.Normal(mean=3, std=1.6)}
    >>> margin = rsm.seismic.propagate("R - S", x, rng=0)
    >>> round(margin.mean, 1), round(margin.std, 1)
    (6.0, 2.0)
    """
    return propagate_together({name: response}, variables, samples=samples, unit=unit, rng=rng)[name]


def propagate_together(
    responses: Mapping[str, LimitStateLike],
    variables: Mapping[str, Any],
    *,
    samples: int | None,
    unit: str | None,
    rng: Seed,
) -> dict[str, Propagation]:
    """Several responses at the same points, which share each run."""
    problem = Problem(series(responses), variables)
    u = draw(problem, samples, generator(rng))
    columns = defined_responses(problem, u)
    return {
        name: summarise(
            name,
            unit,
            values,
            problem.calls,
            source_warnings(problem, u, values),
            shares_of(problem, u, values),
        )
        for name, values in columns.items()
    }


def draw(problem: Problem, samples: int | None, rng: np.random.Generator) -> Array:
    size = (1000 if problem.costly else 20_000) if samples is None else require_count("samples", samples, 10)
    require_at_most("samples", size, min(10_000_000, _MAX_VALUES // problem.dimension))
    return latin_normals(size, problem.dimension, rng)


def responses_at(problem: Problem, u: Array) -> dict[str, Array]:
    """Each mode of the problem's system, shape (n,); minus infinity where it has no value."""
    with problem.session():
        blocks = [problem.mode_margins(u[start : start + _BLOCK]) for start in range(0, len(u), _BLOCK)]
    return dict(zip(problem.bound.modes, np.concatenate(blocks).T, strict=True))


def defined_responses(problem: Problem, u: Array) -> dict[str, Array]:
    columns = responses_at(problem, u)
    for name, values in columns.items():
        if (missing := ~np.isfinite(values)).any():
            raise AnalysisError(
                f"{name} has no value at {missing.sum():,} of {len(u):,} samples, such as "
                f"{format_point(problem.physical(u[missing][0]))}. Leaving them out would bias its "
                "distribution. Define it there, or bound the variables.",
                {"values": values, "calls": problem.calls},
            )
    return columns


def source_warnings(problem: Problem, u: Array, values: Array) -> list[str]:
    """What the sources say of their inputs, and of the typical point of each 2% tail."""
    order, count = np.argsort(values), max(1, len(values) // 50)
    warnings = list(problem._input_warnings)
    for side, tail in (("lowest", order[:count]), ("highest", order[-count:])):
        point = problem.physical(u[tail].mean(0)) | problem.all_variables.constants
        for bound in problem.bound.sources:
            caveats = bound.source._caveats(bound.select(point))
            warnings += [f"Among the {side} 2% of the samples: {text}" for text in caveats]
    return warnings


def shares_of(problem: Problem, u: Array, values: Array) -> dict[str, float]:
    points = problem.variables._columns(u[:MOST_SAMPLES])
    return regression_shares(problem.variables, points, values[:MOST_SAMPLES])


def summarise(
    name: str, unit: str | None, values: Array, calls: int, warnings: list[str], shares: dict[str, float]
) -> Propagation:
    mean, std = float(values.mean()), float(values.std(ddof=1))
    if np.ptp(values) == 0:
        raise AnalysisError(f"{name} is {mean:g} at every sample, so it has no distribution.")
    ordered = np.sort(values)
    ranks = np.unique(np.linspace(0, len(values) - 1, 2000).astype(int))
    misfits = {}
    for family in LAWS if ordered[0] > 0 and 1e-4 < std / mean < 10 else ("normal", "gumbel"):
        gaps = _law(family, mean, std, None).cdf(ordered[ranks]) - (ranks + 0.5) / len(values)
        misfits[family] = float(np.abs(gaps).max()) + 0.5 / len(values)
    misfits = dict(sorted(misfits.items(), key=lambda item: item[1]))
    best, gap = next(iter(misfits.items()))
    if gap > max(0.03, 1.36 / math.sqrt(len(values))):
        warnings = [
            *warnings,
            f"No common law fits {name}: the best, {best}, is off by {gap:.2g} in probability. "
            "Use the samples, not a fitted law.",
        ]
    values.flags.writeable = False
    return Propagation(
        name=name,
        unit=unit,
        mean=mean,
        std=std,
        cov=std / abs(mean) if mean else math.inf,
        skewness=float(np.mean(((values - mean) / std) ** 3)),
        quantiles=dict(zip(_QUANTILES, np.quantile(ordered, _QUANTILES).tolist(), strict=True)),
        misfits=misfits,
        calls=calls,
        warnings=tuple(warnings),
        values=values,
        _shares=shares,
    )


def _law(family: str, mean: float, std: float, unit: str | None) -> Distribution:
    keywords: dict[str, Any] = {"mean": mean, "std": std, "unit": unit}
    return FAMILIES[family](**keywords)
