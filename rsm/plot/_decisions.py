"""Plots of decisions: an exceedance curve, partial factors, and the search for a design."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from reliability.errors import InputError
from rsm.plot._style import BLUE, COLOURS, GREY, MARKERS, ORANGE, SKY, axes, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from reliability.calibration import PartialFactors
    from rsm._decisions.curve import ResponseDistribution
    from rsm._decisions.design import OptimalDesign

_MOST_BARS = 15


def exceedance(curve: ResponseDistribution, *, ax: Axes | None = None) -> Axes:
    """The probability that a response passes each value, with its 95% interval.

    Parameters
    ----------
    curve : ResponseDistribution
        From `rsm.response_distribution`.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import rsm
    >>> curve = rsm.response_distribution("S^2", {"S": rsm.Gumbel(mean=1, cov=0.2)}, down_to=1e-3, rng=0)
    >>> ax = rsm.plot.exceedance(curve)
    """
    _require(curve, "_sample", "response_distribution")
    ax, sample = axes(ax), curve._sample
    levels = sample.pooled.level(np.geomspace(curve.down_to, 0.99, 300))
    levels = levels[np.isfinite(levels)]
    ax.fill_between(
        curve._sign * levels, *sample.interval(levels), color=SKY, linewidth=0, label="95% interval"
    )
    ax.plot(
        curve._sign * levels, sample.pooled.probability(levels), color=BLUE, linewidth=1, label="estimate"
    )
    if asked := [(t.value, t.probability) for t in curve.thresholds if t.probability >= curve.down_to]:
        ax.plot(*zip(*asked, strict=True), "o", color=ORANGE, label="thresholds")
    side = "higher" if curve.tail == "upper" else "lower"
    ax.set(
        xlabel=label(curve.response),
        ylabel=f"probability of a {side} value",
        yscale="log",
        ylim=(curve.down_to / 2, 1),
    )
    ax.legend(frameon=False)
    return ax


def factors(found: PartialFactors, *, ax: Axes | None = None) -> Axes:
    """Each variable's signed alpha in the governing case, with its partial factor beside it.

    Parameters
    ----------
    found : PartialFactors
        From `rsm.partial_factors`.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import rsm
    >>> x = {"R": rsm.Lognormal(mean=1, cov=0.15), "G": rsm.Normal(mean=1, cov=0.1), "z": 2.0}
    >>> found = rsm.partial_factors("z*R - G", x, characteristic={"R": 0.05}, vary="z", target_beta=3.8)
    >>> ax = rsm.plot.factors(found)
    """
    _require(found, "alphas", "partial_factors")
    ax, alphas = axes(ax), found.alphas
    names = sorted(sorted(alphas, key=lambda name: -abs(alphas[name]))[:_MOST_BARS], key=alphas.__getitem__)
    bars = ax.barh(
        range(len(names)),
        [alphas[name] for name in names],
        0.6,
        color=[BLUE if alphas[name] > 0 else ORANGE for name in names],
    )
    shown = [found.factors.get(name, math.nan) for name in names]
    ax.bar_label(bars, ["" if math.isnan(factor) else f"γ = {factor:.2f}" for factor in shown], padding=4)
    ax.set_yticks(range(len(names)), [label(name) for name in names])
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.set(
        xlim=(-1.35, 1.35),
        xticks=np.linspace(-1, 1, 5),
        xlabel="alpha: loads to the left, resistances to the right",
    )
    return ax


def design_search(best: OptimalDesign, *, ax: Axes | None = None) -> Axes:
    """Each limit state's first-order beta against the cost, for the designs that the search analysed.

    Parameters
    ----------
    best : OptimalDesign
        From `rsm.optimize_design`.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import rsm
    >>> x = {"fy": rsm.Lognormal(mean=400, cov=0.07), "N": rsm.Gumbel(mean=1e5, cov=0.2)}
    >>> best = rsm.optimize_design("A", "A*fy - N", x, bounds={"A": (100, 2000)}, target_beta=3.8, rng=0)
    >>> ax = rsm.plot.design_search(best)
    """
    _require(best, "target_betas", "optimize_design")
    ax = axes(ax)
    for index, (name, target) in enumerate(best.target_betas.items()):
        colour, marker = COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]
        tried = [(trial.cost, trial.betas[name]) for trial in best.history]
        ax.plot(*zip(*tried, strict=True), marker, color=colour, fillstyle="none", alpha=0.6)
        ax.plot(best.cost, best.betas[name], marker, color=colour, markersize=8, label=label(name))
        ax.axhline(target, color=GREY, linestyle="--", linewidth=0.8, label=None if index else "target")
    ax.axvline(best.cost, color=GREY, linewidth=0.8, label="chosen design")
    ax.set(xlabel="cost", ylabel="beta")
    ax.legend(frameon=False)
    return ax


def _require(result: object, field: str, source: str) -> None:
    if not hasattr(result, field):
        raise InputError(f"This plot takes the result of {source}, not {type(result).__name__}.")
