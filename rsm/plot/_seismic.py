"""Plots of capacity, hazard, fragility, cost, records and spectra."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from reliability.arrays import Array
from reliability.errors import InputError
from reliability.seismic.dynamics.collapse import Collapse
from reliability.seismic.dynamics.oscillator import OscillatorResponse
from reliability.seismic.dynamics.power_spectra import require_ground
from reliability.seismic.dynamics.record_spectrum import RecordSpectrum
from reliability.seismic.dynamics.response_spectrum import ResponseSpectrum
from reliability.seismic.dynamics.vibration import VibrationReliability
from reliability.seismic.inputs import as_quantity, common_unit, require_kind
from reliability.seismic.motion import GroundMotion, require_motion
from reliability.seismic.propagation import Propagation
from reliability.seismic.risk.cost import OptimalDesign
from reliability.seismic.risk.failure_rate import require_hazard
from reliability.seismic.risk.fragility import Fragility
from reliability.seismic.risk.fragility import fragility as curve_of_law
from reliability.seismic.risk.hazard import Hazard, TabulatedHazard
from reliability.seismic.risk.storeys import Multistorey
from reliability.variables.distributions import Distribution
from rsm.plot._style import BLUE, COLOURS, GREY, MARKERS, ORANGE, RED, SKY, axes, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DASHES = ("-", "--", "-.", ":")


def capacity_demand(capacity: Any, demand: Any, *, ax: Axes | None = None) -> Axes:
    """The densities of a capacity and its demands.

    Parameters
    ----------
    capacity : Distribution, float, Fragility or Propagation
        In the demands' unit.
    demand : Distribution, float or dict
        One, or several by name.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import rsm
    >>> ax = rsm.plot.capacity_demand(rsm.Lognormal(mean=1.2, cov=0.3), rsm.Gumbel(mean=0.5, std=0.15))
    """
    demands = {name: as_quantity("demand", law) for name, law in _named(demand, "demand").items()}
    unit = common_unit(**{f"demand {name}": law for name, law in demands.items()}, capacity=capacity)
    ax = axes(ax)
    if isinstance(capacity, Propagation):
        _histogram(ax, capacity, "capacity")
    else:
        _density(ax, as_quantity("capacity", capacity), "capacity", BLUE, "-")
    for (name, law), colour, dash in zip(demands.items(), cycle(COLOURS[1:]), cycle(_DASHES[1:])):
        _density(ax, law, name, colour, dash)
    return _finish(ax, label("intensity", unit), "probability density", bottom=0)


def distribution(propagation: Propagation, *, ax: Axes | None = None) -> Axes:
    """The histogram of a propagated response, with the law that fits it best.

    Parameters
    ----------
    propagation : Propagation
        From `seismic.propagate`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import rsm
    >>> x = {"R": rsm.Normal(mean=9, std=1.2), "S": rsm.Normal(mean=3, std=1.6)}
    >>> ax = rsm.plot.distribution(rsm.seismic.propagate("R - S", x, rng=0))
    """
    require_kind("propagation", propagation, Propagation, "the result of rsm.seismic.propagate")
    ax = axes(ax)
    _histogram(ax, propagation, f"{len(propagation.values):,} samples")
    return _finish(ax, label(propagation.name, propagation.unit), "probability density", bottom=0)


def hazard(curve: Hazard | Mapping[str, Hazard], *, ax: Axes | None = None) -> Axes:
    """The annual rate of exceedance against intensity. A table's extrapolated ends are dotted.

    Parameters
    ----------
    curve : PowerLawHazard, TabulatedHazard or dict
        One, or several by name.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import rsm
    >>> ax = rsm.plot.hazard(rsm.seismic.PowerLawHazard(k=1e-4, r=2, unit="g"))
    """
    curves = {name: require_hazard(item) for name, item in _named(curve, "").items()}
    spans = [
        np.array(c._range) if isinstance(c, TabulatedHazard) else _usual_intensities(c)
        for c in curves.values()
    ]
    y = np.geomspace(np.min(spans) / 1.5, np.max(spans) * 1.5, 300)
    ax = axes(ax)
    for (name, item), colour, marker in zip(curves.items(), cycle(COLOURS), cycle(MARKERS)):
        if isinstance(item, TabulatedHazard):
            ax.loglog(y, item.rate(y), ":", color=colour)
            points = marker if len(item.rates) <= 40 else ""
            ax.loglog(item.intensities, item.rates, "-" + points, color=colour, label=label(name))
        else:
            ax.loglog(y, item.rate(y), "--" if len(curves) > 1 else "-", color=colour, label=label(name))
    _plain_log_ticks(ax)
    return _finish(ax, label("intensity", common_unit(**curves)), "exceedances a year")


def fragility(curve: Any, *, ax: Axes | None = None) -> Axes:
    """The probability of failure against intensity.

    Parameters
    ----------
    curve : Fragility, Distribution, Propagation or dict
        One, or several by name.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import rsm
    >>> ax = rsm.plot.fragility(rsm.Lognormal(median=1.2, log_std=0.4, unit="g"))
    """
    curves = {
        name: item if isinstance(item, Fragility | Propagation) else curve_of_law(item)
        for name, item in _named(curve, "").items()
    }
    laws = [item.capacity if isinstance(item, Fragility) else item for item in curves.values()]
    points = [p.intensity for item in curves.values() for p in getattr(item, "points", ())]
    y = np.linspace(0, 1.05 * max([*(law.quantile(0.98) for law in laws), *points]), 400)
    ax = axes(ax)
    for (name, item), colour, dash in zip(curves.items(), cycle(COLOURS), cycle(_DASHES)):
        if isinstance(item, Propagation):
            chances = np.searchsorted(np.sort(item.values), y, side="right") / len(item.values)
        else:
            chances = item.probability(y)
            ax.plot([p.intensity for p in item.points], [p.pf for p in item.points], "o", color=colour, ms=4)
        ax.plot(y, chances, dash, color=colour, label=label(name))
    ax.set_xlim(0, y[-1])
    return _finish(ax, label("intensity", common_unit(**curves)), "probability of failure")


def total_cost(design: OptimalDesign, *, ax: Axes | None = None) -> Axes:
    """Initial, expected and total cost against the design intensity.

    Parameters
    ----------
    design : OptimalDesign
        From `seismic.optimal_design`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import rsm
    >>> site = rsm.seismic.PowerLawHazard(k=1e-4, r=2)
    >>> costs = {"initial_cost": "1 + design", "failure_cost": 16, "discount_rate": 0.05}
    >>> ax = rsm.plot.total_cost(rsm.seismic.optimal_design(site, 1, bounds=(0.1, 1), **costs))
    """
    require_kind("design", design, OptimalDesign, "the result of rsm.seismic.optimal_design")
    ax, y = axes(ax), design.intensities
    ax.plot(y, design.initial_costs + design.expected_costs, color=BLUE, label="total")
    ax.plot(y, design.initial_costs, "--", color=GREY, label="initial")
    ax.plot(y, design.expected_costs, "-.", color=ORANGE, label="failure and damage")
    ax.plot(design.intensity, design.total_cost, "o", color=RED, label=f"least, at {design.intensity:.3g}")
    ax.set_ylim(0, 2 * design.total_cost)
    return _finish(ax, label("design intensity", design.unit), "expected present cost")


def record(motion: GroundMotion, *, ax: Axes | None = None) -> Axes:
    """Acceleration against time, with the peak and the strong phase.

    Parameters
    ----------
    motion : GroundMotion
        Such as `seismic.read_record` gives.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import rsm
    >>> import numpy as np
    >>> noise = np.random.default_rng(0).normal(0, 0.1, 2000)
    >>> motion = rsm.seismic.GroundMotion(np.convolve(noise, np.ones(4) / 4), dt=0.02, unit="g")
    >>> ax = rsm.plot.record(motion)
    """
    motion, ax = require_motion(motion), axes(ax)
    at = int(np.abs(motion.acceleration).argmax())
    ax.axvspan(*motion.strong_phase, color=SKY, alpha=0.15, label="5% to 95% of the Arias intensity")
    ax.plot(motion.times, motion.acceleration, color=BLUE, linewidth=0.7)
    ax.plot(
        at * motion.dt, motion.acceleration[at], "o", color=RED, label=f"peak, {motion.pga:.4g} {motion.unit}"
    )
    ax.set(xlim=(0, motion.duration), ylim=(-1.15 * motion.pga, 1.5 * motion.pga), title=label(motion.name))
    return _finish(ax, "time (s)", label("acceleration", motion.unit))


def response_spectrum(
    spectrum: ResponseSpectrum | Mapping[str, ResponseSpectrum], *, ax: Axes | None = None
) -> Axes:
    """Pseudo-acceleration against period.

    Parameters
    ----------
    spectrum : ResponseSpectrum or dict
        One, or several by name.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import rsm
    >>> import numpy as np
    >>> noise = np.random.default_rng(0).normal(0, 0.1, 2000)
    >>> motion = rsm.seismic.GroundMotion(np.convolve(noise, np.ones(4) / 4), dt=0.02, unit="g")
    >>> ax = rsm.plot.response_spectrum(rsm.seismic.response_spectrum(motion))
    """
    spectra, ax = _named(spectrum, ""), axes(ax)
    for (name, item), colour, dash in zip(spectra.items(), cycle(COLOURS), cycle(_DASHES)):
        require_kind("spectrum", item, ResponseSpectrum, "the result of rsm.seismic.response_spectrum")
        order = np.argsort(item.periods)
        text = label(name or f"{100 * item.damping:g}% damping")
        style = dash + "o" * (len(order) < 20)
        ax.plot(item.periods[order], item.acceleration[order], style, color=colour, label=text)
    if all(item.periods.max() > 30 * item.periods.min() > 0 for item in spectra.values()):
        ax.set_xscale("log")
        _plain_log_ticks(ax)
    return _finish(ax, "period (s)", label("pseudo-acceleration", common_unit(**spectra)), bottom=0)


def power_spectrum(spectrum: Any, *, ax: Axes | None = None) -> Axes:
    """Spectral density against frequency in rad/s.

    Parameters
    ----------
    spectrum : ground spectrum, oscillator response or dict
        One, or several of one kind by name.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import rsm
    >>> ax = rsm.plot.power_spectrum(rsm.seismic.KanaiTajimi(s0=0.01, omega_g=15, zeta_g=0.5))
    """
    spectra = _named(spectrum, "")
    if all(isinstance(item, OscillatorResponse) for item in spectra.values()):
        top, unit = 2.5 * max(item.omega for item in spectra.values()), "m² s"
    else:
        grounds = [require_ground(item) for item in spectra.values()]
        top, unit = max(80.0, *(2.5 * getattr(item, "omega_g", 0) for item in grounds)), "m²/s³"
    ax, omega = axes(ax), np.linspace(0, top, 2001)
    for (name, item), colour in zip(spectra.items(), cycle(COLOURS)):
        width = 0.8 if isinstance(item, RecordSpectrum) else 1.8
        ax.plot(omega, item.density(omega), color=colour, linewidth=width, label=label(name))
    ax.set_xlim(0, top)
    return _finish(ax, "circular frequency (rad/s)", f"two-sided density ({unit})", bottom=0)


def first_passage(result: VibrationReliability, *, ax: Axes | None = None) -> Axes:
    """pf against duration by each method, at the threshold that is most often reached.

    Parameters
    ----------
    result : VibrationReliability
        From `seismic.vibration_reliability`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import rsm
    >>> ground, x = rsm.seismic.WhiteNoise(s0=0.01), {"w": rsm.Lognormal(mean=10, cov=0.05)}
    >>> found = rsm.seismic.vibration_reliability(
    ...     ground, x, omega="w", damping=0.05, thresholds=[0.07], durations=[5, 10, 20], rng=0
    ... )
    >>> ax = rsm.plot.first_passage(found)
    """
    require_kind("result", result, VibrationReliability, "the result of rsm.seismic.vibration_reliability")
    threshold = max(result.passages, key=lambda p: p.pf).threshold
    passages = sorted((p for p in result.passages if p.threshold == threshold), key=lambda p: p.duration)
    ax, durations = axes(ax), [p.duration for p in passages]
    methods = {
        "pf": "total probability, Poisson",
        "vanmarcke": "total probability, Vanmarcke",
        "mean_peak": "mean peak",
        "at_means": "structure at the means",
    }
    for (key, text), colour, marker in zip(methods.items(), COLOURS, MARKERS, strict=False):
        chances = np.array([getattr(p, key) for p in passages], dtype=float)
        if np.isfinite(chances).any():
            ax.plot(durations, chances, marker=marker, color=colour, label=text)
    ax.vlines(durations, *np.transpose([p.interval for p in passages]), color=BLUE)
    ax.set_title(label(f"threshold {threshold}" + " m" * isinstance(threshold, float)))
    return _finish(ax, "duration (s)", "probability of first passage", bottom=0)


def _named(given: Any, default: str) -> dict[str, Any]:
    if isinstance(given, Mapping) and not given:
        raise InputError("There is nothing to plot: the dict is empty.")
    return (
        {str(name): item for name, item in given.items()} if isinstance(given, Mapping) else {default: given}
    )


def _usual_intensities(curve: Hazard) -> Array:
    shortest = max(50.0, curve.return_period(curve.min_intensity) if curve.min_intensity else 0)
    return np.asarray(curve.intensity(return_period=[shortest, 50 * shortest]))


def _density(ax: Axes, law: Distribution | float, name: str, colour: str, dash: str) -> None:
    if not isinstance(law, Distribution):
        ax.axvline(law, color=colour, linestyle=dash, label=label(name))
        return
    x = np.linspace(law.quantile(1e-4), law.quantile(0.999), 400)
    ax.plot(x, law.pdf(x), dash, color=colour, label=label(name))
    ax.fill_between(x, law.pdf(x), color=colour, alpha=0.12, linewidth=0)


def _histogram(ax: Axes, samples: Propagation, name: str) -> None:
    densities, edges = samples.histogram()
    ax.stairs(densities, edges, fill=True, color=SKY, alpha=0.6, label=label(name))
    law, x = samples.law(), np.linspace(edges[0], edges[-1], 400)
    ax.plot(x, law.pdf(x), color=BLUE, label=f"fitted {law.family}")


def _plain_log_ticks(ax: Axes) -> None:
    from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

    low, high = ax.get_xlim()
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())


def _finish(ax: Axes, x: str, y: str, bottom: float | None = None) -> Axes:
    ax.set(xlabel=x, ylabel=y)
    if bottom is not None:
        ax.set_ylim(bottom=bottom)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False)
    return ax


def collapse(found: list[Collapse], *, ax: Axes) -> None:
    ratios = dict.fromkeys(result.stiffness_ratio for result in found)
    for ratio, colour, marker in zip(ratios, cycle(COLOURS), cycle(MARKERS)):
        rows = sorted((c.period, c.pf, *c.interval) for c in found if c.stiffness_ratio == ratio)
        periods, chances, lower, upper = np.transpose(rows)
        axes(ax).plot(periods, chances, marker=marker, color=colour, label=f"stiffness ratio {ratio:g}")
        ax.vlines(periods, lower, upper, color=colour)
    ax.set(xlabel="period (s)", ylabel="probability of collapse", ylim=(0, None))
    ax.legend(frameon=False)


def storeys(found: Multistorey, *, ax: Axes) -> None:
    counts, ratios = zip(*sorted((b.storeys, b.rate_ratio) for b in found.buildings), strict=True)
    axes(ax).plot(counts, ratios, "o-", color=BLUE)
    ax.set(xlabel="storeys", ylabel="failure rate / rate of the design intensity", ylim=(0, None))
    ax.locator_params(axis="x", integer=True)
