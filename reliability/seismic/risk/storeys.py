"""A building that fails with its weakest storey (Esteva 1984, section 4)."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import log_ndtr, logsumexp

from reliability.arrays import Array, Seed, generator
from reliability.display import Block, Record, warning_notes
from reliability.errors import InputError, require_count, require_number, require_positive
from reliability.limit_states.limit_state import LimitStateLike, series
from reliability.limit_states.problem import Problem
from reliability.names import suggestion
from reliability.result import format_interval
from reliability.seismic.averages import average, latin_normals, normal_nodes
from reliability.seismic.inputs import positive_list, require_at_most
from reliability.seismic.propagation import defined_responses, draw, source_warnings
from reliability.seismic.risk.levels import filled_table

_RATIO = "capacity_ratio"


@dataclass(frozen=True)
class Building:
    """Lambda is the least, over the storeys, of ln(failure intensity / design intensity)."""

    storeys: int
    lambda_mean: float
    lambda_variance: float
    #: The failure rate over the rate at which the design intensity is exceeded.
    rate_ratio: float
    #: What the design intensity must be multiplied by to fail as rarely as one storey does.
    design_factor: float
    #: A 95% interval for `rate_ratio`, if it was sampled.
    interval: tuple[float, float] | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Multistorey(Record):
    """A `Building` for each number of storeys."""

    method: str
    buildings: tuple[Building, ...]
    calls: int
    warnings: tuple[str, ...]

    def _blocks(self) -> list[Block]:
        header = ("storeys", "mean of lambda", "variance", "rate ratio", "95% interval", "design factor")
        rows: list[tuple[object, ...]] = [
            (
                *(b.storeys, b.lambda_mean, b.lambda_variance, b.rate_ratio),
                *(format_interval(b.interval) if b.interval else None, b.design_factor),
            )
            for b in self.buildings
        ]
        return [filled_table(f"Weakest storey ({self.method})", header, rows), *warning_notes(self.warnings)]


def multistorey(
    capacity_ratio: LimitStateLike,
    variables: Mapping[str, Any],
    *,
    storeys: Sequence[int],
    correlation: float | Mapping[str, float],
    r: float,
    samples: int | None = None,
    rng: Seed = None,
) -> Multistorey:
    """How often buildings of equally designed storeys fail, each with its weakest storey.

    Parameters
    ----------
    capacity_ratio : str, callable, Surface, Model or LimitState
        One storey's failure intensity over the design intensity.
    variables : Variables or dict
        Those of one storey.
    storeys : sequence of int
        The numbers of storeys to consider.
    correlation : float or dict
        For all variables or for each: that of its normal values in any two storeys. For a lognormal
        variable, that is of its logarithms.
    r : float
        The hazard falls as ``intensity ** -r``.
    samples : int, optional
        Buildings to draw. If 1,000 or more show the ratio to be a product of powers of lognormal variables,
        the results are exact; otherwise they are the samples' averages.
    rng : int or numpy.random.Generator, optional
        The same seed gives the same result.

    Returns
    -------
    Multistorey
        `buildings`, each with `storeys`, `design_factor`, and `rate_ratio`: its failure rate over the
        rate at which the design intensity is exceeded.

    References
    ----------
    Esteva (1984), section 4.

    Examples
    --------
    >>> import rsm
    >>> x = {"strength": rsm.Lognormal(mean=3, cov=0.35)}
    >>> found = rsm.seismic.multistorey("strength", x, storeys=[1, 5], correlation=0.5, r=2.5, rng=0)
    >>> [round(building.rate_ratio, 2) for building in found.buildings]
    [0.11, 0.19]
    """
    r = require_positive("r", r)
    counts = [require_count("storeys", n) for n in positive_list("storeys", storeys).tolist()]
    tallest = require_at_most("storeys", max(counts), 200)
    problem, random = Problem(series({_RATIO: capacity_ratio}), variables), generator(rng)
    shares = _shared_parts(problem, correlation)
    common = draw(problem, samples, random)

    def storey() -> tuple[Array, Array]:
        """One more storey of every building: its points, and the log of its ratio."""
        u = np.sqrt(shares) * common + np.sqrt(1 - shares) * latin_normals(len(common), len(shares), random)
        ratios = defined_responses(problem, u)[_RATIO]
        if ratios.min() <= 0:
            raise InputError(
                f"capacity_ratio reaches {ratios.min():.3g}, and then the failure rate has no limit. "
                "Give its variables laws that keep it positive."
            )
        return u, np.log(ratios)

    points, first = storey()
    plane, warnings = _plane(points, first), source_warnings(problem, points, first)
    if plane is not None:
        buildings = [_exact(n, plane[0], plane[1:], shares, r) for n in counts]
    else:
        require_at_most("samples times storeys", len(common) * tallest, 50_000_000)
        least = np.minimum.accumulate([first, *(storey()[1] for _ in range(tallest - 1))])
        buildings = [_sampled(n, least, r) for n in counts]
        if not all(average(np.exp(-r * least[n - 1])).trusted for n in counts):
            warnings.append("A few weak samples make most of the failure rate. Use more samples.")
    method = "samples" if plane is None else "exact"
    return Multistorey(
        method=method, buildings=tuple(buildings), calls=problem.calls, warnings=tuple(warnings)
    )


def _shared_parts(problem: Problem, correlation: float | Mapping[str, float]) -> Array:
    """For each dimension, the share of its variance that all storeys have in common."""
    names = problem.variables.names
    given = correlation if isinstance(correlation, Mapping) else dict.fromkeys(names, correlation)
    for name, value in given.items():
        if name not in (known := problem.all_variables.names):
            raise InputError(f"correlation names {name!r}. {suggestion(str(name), known)}")
        if not 0 <= require_number(f"The correlation of {name}", value) <= 1:
            raise InputError(
                f"The correlation of {name} between storeys must lie from 0 to 1, not {value:g}."
            )
    if missing := [name for name in names if name not in given]:
        raise InputError(f"correlation needs {', '.join(missing)}: 0 if storeys are independent, 1 if alike.")
    for first, second in problem.variables.copula:
        raise InputError(
            f"{first} and {second} have a copula, which cannot be spread over storeys. Give a correlation."
        )
    for first, second in problem.variables.correlation:
        if given[first] != given[second]:
            raise InputError(
                f"{first} and {second} are correlated, so they need one correlation between storeys."
            )
    return np.array([given[name] for name in names], dtype=float)


def _plane(u: Array, logs: Array) -> Array | None:
    """The intercept and slopes of `logs` against `u`, if they lie on a plane."""
    matrix = np.column_stack([np.ones(len(u)), u])
    plane = np.asarray(np.linalg.lstsq(matrix, logs)[0], dtype=float)
    return plane if len(u) >= 1000 and np.abs(matrix @ plane - logs).max() < 1e-9 else None


def _exact(storeys: int, log_median: float, slopes: Array, shares: Array, r: float) -> Building:
    """Each logarithm is a normal part shared by all storeys plus its own, whose least needs a quadrature."""
    shared, own = math.sqrt(slopes**2 @ shares), math.sqrt(slopes**2 @ (1 - shares))
    u, log_weights = normal_nodes()
    log_least = log_weights + math.log(storeys) + (storeys - 1) * log_ndtr(-u)
    mean = float(np.exp(log_least) @ u)
    log_own = float(logsumexp(log_least - r * own * u))
    return Building(
        storeys=storeys,
        lambda_mean=float(log_median) + own * mean,
        lambda_variance=shared**2 + own**2 * float(np.exp(log_least) @ (u - mean) ** 2),
        rate_ratio=math.exp(-r * log_median + (r * shared) ** 2 / 2 + log_own),
        design_factor=math.exp(log_own / r - r * own**2 / 2),
    )


def _sampled(storeys: int, least: Array, r: float) -> Building:
    """Row n - 1 of `least` holds lambda for buildings of n storeys."""
    own = least[storeys - 1]
    ratio = average(np.exp(-r * own), most=math.inf)
    return Building(
        storeys=storeys,
        lambda_mean=float(own.mean()),
        lambda_variance=float(own.var(ddof=1)),
        rate_ratio=ratio.value,
        design_factor=float(ratio.value / np.exp(-r * least[0]).mean()) ** (1 / r),
        interval=ratio.interval,
    )
