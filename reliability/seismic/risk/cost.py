"""The expected present cost of failure and damage, and the design that minimises it (Esteva 1984)."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from reliability.arrays import Array
from reliability.display import Block, Record, Table, warning_notes
from reliability.errors import InputError, require_fraction, require_positive
from reliability.seismic.averages import normal_nodes
from reliability.seismic.inputs import CurveLike, Quantity, as_curve, positive_list, unit_of
from reliability.seismic.propagation import Propagation
from reliability.seismic.risk.demand import scaled
from reliability.seismic.risk.failure_rate import capacity_law, require_hazard, risk, sampled_capacities
from reliability.seismic.risk.hazard import Hazard
from reliability.variables.distributions import Distribution

# Edges in intensity / capacity for Eq. 2, from 1 down to 1e-9 and closest together near 1.
_RATIO_EDGES = np.exp(math.log(1e-9) * np.linspace(0, 1, 3001) ** 2)
_RATIOS = np.sqrt(_RATIO_EDGES[1:] * _RATIO_EDGES[:-1])
_CURVE_POINTS = 41


@dataclass(frozen=True, kw_only=True, repr=False)
class ExpectedCost(Record):
    """Present values, in the unit of the costs given."""

    #: Eq. 1, the sum of `failure` and `damage`.
    total: float
    failure: float
    damage: float
    #: Eq. 3, which overlooks that a weak structure is soon replaced by an ordinary one.
    approximate: float
    failure_rate: float
    warnings: tuple[str, ...]

    def _blocks(self) -> list[Block]:
        rows = [
            ("failure and damage", self.total),
            ("failure", self.failure),
            ("damage", self.damage),
            ("first-order total", self.approximate),
            ("annual failure rate", self.failure_rate),
        ]
        return [Table("Expected present cost", (), rows), *warning_notes(self.warnings)]


def expected_cost(
    hazard: Hazard,
    capacity: Any,
    *,
    failure_cost: float,
    discount_rate: float,
    damage: CurveLike | None = None,
) -> ExpectedCost:
    """The expected present cost of a structure that is repaired after damage and rebuilt after failure.

    Parameters
    ----------
    hazard : PowerLawHazard or TabulatedHazard
        The site's annual rates of exceedance.
    capacity : Distribution, float, Fragility or Propagation
        The intensity at failure, in the hazard's unit.
    failure_cost : float
        The cost of each failure, in any currency.
    discount_rate : float
        Continuous, a year.
    damage : str or callable, optional
        The cost of an earthquake survived: a formula in `ratio` (intensity / capacity, below 1), or a
        function of that array.

    Returns
    -------
    ExpectedCost
        `total`, its parts `failure` and `damage`, and the `failure_rate` a year.

    References
    ----------
    Esteva (1984), Eq. 1-3.

    Examples
    --------
    >>> import rsm
    >>> site = rsm.seismic.PowerLawHazard(k=1e-4, r=2)
    >>> round(rsm.seismic.expected_cost(site, 0.5, failure_cost=100, discount_rate=0.05).total, 2)
    0.8
    """
    failure_cost = require_positive("failure_cost", failure_cost)
    discount = require_fraction("discount_rate", discount_rate)
    failures = risk(hazard, capacity)
    strengths, weights = _strengths(hazard, capacity)
    rates = hazard._rate(strengths)
    repairs = np.zeros_like(rates)
    if damage is not None:
        repairs = _annual_damage(hazard, strengths, as_curve("damage", damage, "ratio"))
    # With mu = rate / (discount + rate), this is 1 - E[mu] without the cancellation.
    renewal = discount * float(weights @ (1 / (discount + rates)))
    failure = failure_cost * float(weights @ (rates / (discount + rates))) / renewal
    repair = float(weights @ (repairs / (discount + rates))) / renewal
    return ExpectedCost(
        total=failure + repair,
        failure=failure,
        damage=repair,
        approximate=(failure_cost * failures.rate + float(weights @ repairs)) / discount,
        failure_rate=failures.rate,
        warnings=failures.warnings,
    )


def _strengths(hazard: Hazard, capacity: Any) -> tuple[Array, Array]:
    """Capacities and their probabilities."""
    law = capacity if isinstance(capacity, Propagation) else capacity_law(capacity)
    if not isinstance(law, Distribution):
        values = sampled_capacities(hazard, law)
        return values, np.full(len(values), 1 / len(values))
    u, log_weights = normal_nodes(law.to_normal([hazard._floor, hazard._ceiling]), reach=9)
    return np.maximum(law.from_normal(u), hazard._floor or 1e-3 * law.median), np.exp(log_weights)


def _annual_damage(hazard: Hazard, strengths: Array, damage: Callable[[Array], Array]) -> Array:
    """Eq. 2 times the rate of earthquakes, for each strength. It is smooth, so a grid of them serves."""
    grid = np.unique(np.geomspace(strengths.min(), strengths.max(), 120))
    parts = np.diff(hazard._rate(grid[:, None] * _RATIO_EDGES)) * damage(_RATIOS)
    annual = parts.sum(1)
    if not np.all(parts[:, _RATIOS < 1e-8].sum(1) <= 1e-3 * annual) or not np.isfinite(annual).all():
        raise InputError(
            "The cost of damage has no limit: the hazard has ever more weak earthquakes, and each costs "
            'something. Start the damage at some ratio, as in "max(ratio - 0.3, 0)", or give the hazard '
            "a min_intensity."
        )
    log_annual: Array = np.interp(np.log(strengths), np.log(grid), np.log(np.maximum(annual, 1e-300)))
    return np.exp(log_annual)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class OptimalDesign(Record):
    """The design intensity of least total cost, and the costs of the others."""

    intensity: float
    unit: str | None
    #: Of the design intensity, in years.
    return_period: float
    total_cost: float
    initial_cost: float
    expected: ExpectedCost
    warnings: tuple[str, ...]
    #: The cost curves, each of shape (n,).
    intensities: Array = field(repr=False)
    initial_costs: Array = field(repr=False)
    expected_costs: Array = field(repr=False)

    def _blocks(self) -> list[Block]:
        rows = [
            (f"design intensity ({self.unit})" if self.unit else "design intensity", self.intensity),
            ("its return period (years)", self.return_period),
            ("total cost", self.total_cost),
            ("initial cost", self.initial_cost),
            ("present cost of failure", self.expected.failure),
            ("present cost of damage", self.expected.damage),
            ("annual failure rate", self.expected.failure_rate),
        ]
        return [Table("Design of least total cost", (), rows), *warning_notes(self.warnings)]


def capacity_ratio_of(capacity: Any, intensity: float) -> Quantity | Propagation:
    """The capacity over `intensity`, with no unit."""
    if isinstance(capacity, Propagation):
        return capacity._scaled(1 / intensity)
    return scaled(capacity_law(capacity), 1 / intensity, None)


def optimal_design(
    hazard: Hazard,
    capacity_ratio: Any,
    *,
    initial_cost: CurveLike,
    failure_cost: CurveLike,
    discount_rate: float,
    bounds: Sequence[float],
    damage: CurveLike | None = None,
) -> OptimalDesign:
    """The design intensity within `bounds` that minimises initial plus expected present cost.

    Parameters
    ----------
    hazard : PowerLawHazard or TabulatedHazard
        The site's annual rates of exceedance.
    capacity_ratio : Distribution, float, Fragility or Propagation
        Capacity over design intensity.
    initial_cost, failure_cost : float, str or callable
        Numbers, formulas in `design`, or functions of that array.
    discount_rate, damage
        As for `expected_cost`.
    bounds : (float, float)
        The design intensities to consider, in the hazard's unit.

    Returns
    -------
    OptimalDesign
        The best `intensity`, its `return_period` in years, and its `total_cost`.

    References
    ----------
    Esteva (1984), "Damage and risk considerations for selecting seismic design requirements".

    Examples
    --------
    >>> import rsm
    >>> site = rsm.seismic.PowerLawHazard(k=1e-4, r=2)
    >>> costs = {"initial_cost": "1 + design", "failure_cost": 16, "discount_rate": 0.05}
    >>> round(rsm.seismic.optimal_design(site, 1, bounds=(0.1, 1), **costs).intensity, 2)
    0.4
    """
    from scipy.optimize import minimize_scalar

    require_hazard(hazard)
    ends = positive_list("bounds", bounds)
    if ends.shape != (2,) or ends[0] >= ends[1]:
        raise InputError("bounds must be the lowest and then the highest design intensity to consider.")
    ratio = capacity_ratio if isinstance(capacity_ratio, Propagation) else capacity_law(capacity_ratio)
    if unit := unit_of(ratio):
        raise InputError(f"capacity_ratio is capacity / design intensity and has no unit, but is in {unit}.")
    initial = as_curve("initial_cost", initial_cost, "design")
    failure = as_curve("failure_cost", failure_cost, "design")

    def costs(design: float) -> tuple[float, ExpectedCost]:
        at = np.array([design])
        return float(initial(at)[0]), expected_cost(
            hazard,
            capacity_ratio_of(ratio, 1 / design),
            failure_cost=float(failure(at)[0]),
            discount_rate=discount_rate,
            damage=damage,
        )

    def total(design: float) -> float:
        first, later = costs(design)
        return first + later.total

    designs = np.geomspace(ends[0], ends[1], _CURVE_POINTS)
    totals = np.array([total(design) for design in designs])
    at = int(totals.argmin())
    bracket = designs[max(at - 1, 0)], designs[min(at + 1, len(designs) - 1)]
    found = minimize_scalar(total, bounds=bracket, method="bounded", options={"xatol": 1e-6 * designs[at]})
    best = float(found.x if found.fun < totals[at] else designs[at])
    first, later = costs(best)
    warnings = list(later.warnings)
    if np.isclose(best, ends, rtol=1e-4, atol=0).any():
        warnings.insert(0, f"The least cost is at the bound {best:g}, so it may lie beyond. Widen bounds.")
    return OptimalDesign(
        intensity=best,
        unit=hazard.unit,
        return_period=float(hazard.return_period(best)),
        total_cost=first + later.total,
        initial_cost=first,
        expected=later,
        warnings=tuple(warnings),
        intensities=designs,
        initial_costs=initial(designs),
        expected_costs=totals - initial(designs),
    )
