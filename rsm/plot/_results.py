"""Plots of solvers' results."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from reliability.arrays import Array
from reliability.errors import InputError, require_choice
from reliability.limit_states.limit_state import LimitStateLike
from reliability.limit_states.problem import Problem
from reliability.result import Result, Samples
from rsm.plot._style import BLUE, COLOURS, ORANGE, RED, SKY, axes, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS = 15
_GRID = 160


def convergence(result: Result, *, ax: Axes | None = None) -> Axes:
    """A sampler's pf and its 95% interval against the calls made.

    Parameters
    ----------
    result : SamplingResult
        From any sampler.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import rsm
    >>> x = {"R": rsm.Normal(mean=9, std=1.2), "S": rsm.Normal(mean=3, std=1.6)}
    >>> ax = rsm.plot.convergence(rsm.estimate("R - S", x, rng=0))
    """
    if not hasattr(result, "history"):
        raise InputError(f"A result of {result.method} has no history. Give one from a sampling method.")
    ax = axes(ax)
    steps = [step for step in result.history if step.pf > 0]
    calls, pf = [step.calls for step in steps], np.array([step.pf for step in steps])
    low, high = np.array([step.interval for step in steps]).reshape(-1, 2).T
    ax.errorbar(
        calls, pf, [pf - low, high - pf], color=SKY, linestyle="none", capsize=2, label="95% interval"
    )
    ax.plot(calls, pf, color=BLUE, marker="o", markersize=4, label="estimate")
    if steps:
        ax.set_ylim(0, min(1.1 * high.max(), 3 * high[-1]))
        ax.set_xscale("log" if calls[-1] > 50 * calls[0] else "linear")
    ax.set(xlabel="calls", ylabel="probability of failure")
    ax.legend(frameon=False, loc="lower right")
    return ax


def importance(results: Result | Mapping[str, Result], *, ax: Axes | None = None) -> Axes:
    """Bars of the variables' importance factors.

    Parameters
    ----------
    results : Result or dict
        From `form`, `sorm` or `fosm`: one, or several by label.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import rsm
    >>> x = {"R": rsm.Normal(mean=9, std=1.2), "S": rsm.Normal(mean=3, std=1.6)}
    >>> ax = rsm.plot.importance(rsm.form("R - S", x))
    """
    named = results if isinstance(results, Mapping) else {results.method: results}
    shares = {name: getattr(result, "importance", {}) for name, result in named.items()}
    if not shares or not all(shares.values()):
        raise InputError("Importance factors come from form, sorm or fosm.")
    ax = axes(ax)
    largest = {
        name: max(s.get(name, 0.0) for s in shares.values()) for own in shares.values() for name in own
    }
    names = sorted(largest, key=lambda name: -largest[name])[:_MOST_BARS]
    height = 0.8 / len(shares)
    for index, (title, own) in enumerate(shares.items()):
        places = np.arange(len(names)) + (index + 0.5) * height - 0.4
        values = [own.get(name, 0.0) for name in names]
        ax.barh(places, values, height, color=COLOURS[index % len(COLOURS)], label=label(title))
    ax.set_yticks(range(len(names)), [label(name) for name in names])
    ax.set(xlabel="importance (share of the variance of g)", ylim=(len(names) - 0.5, -0.5))
    if len(shares) > 1:
        ax.legend(frameon=False, loc="lower right")
    return ax


def limit_state(
    g: LimitStateLike,
    variables: Mapping[str, Any],
    *results: Result,
    x: str | None = None,
    y: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The curve g = 0 over two variables, with the results' design points and samples.

    A Model is never run for a plot, so the curve is then FORM's tangent, if there is a design point.
    With one variable, the plot is of g itself.

    Parameters
    ----------
    g : str, callable, Model, LimitState or system
        The margin; failure is g <= 0.
    variables : Variables or dict
        Distributions and constants by name.
    *results : Result
        Analyses of this g.
    x, y : str, optional
        By default the most important variables. The others stand at the design point.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import rsm
    >>> x = {"R": rsm.Normal(mean=9, std=1.2), "S": rsm.Normal(mean=3, std=1.6)}
    >>> ax = rsm.plot.limit_state("R - S", x, rsm.form("R - S", x), x="S", y="R")
    """
    problem = Problem(g, variables)
    points = [point.point for result in results for point in getattr(result, "design_points", ())]
    samples = next((found for result in results if (found := getattr(result, "samples", None))), None)
    anchor = _anchor(problem, points, samples)
    names = _shown(problem, anchor, x, y)
    ax, marginals = axes(ax), problem.variables.random

    def coordinates(values: Mapping[str, Any], margin: Any = 0.0) -> list[Any]:
        return [*(values[name] for name in names), margin][:2]

    if samples is not None:
        for fails, colour, marker, text in ((False, SKY, ".", "safe"), (True, ORANGE, "x", "failed")):
            rows = (samples.g <= 0) == fails
            shown = [np.asarray(values)[rows] for values in coordinates(samples.points, samples.g)]
            ax.plot(*shown, marker, color=colour, markersize=4, alpha=0.6, label=f"{text} samples")
    if points or not problem.costly:
        _draw_boundary(ax, problem, anchor, names, samples)
    if len(names) == 2:
        ax.plot(*(marginals[name].mean for name in names), "+", color="black", markersize=11, label="means")
    for index, point in enumerate(points):
        entry = None if index else "design point"
        ax.plot(*coordinates(point), "*", color=RED, markersize=15, markeredgecolor="black", label=entry)
    titles = [*(label(name, marginals[name].unit) for name in names), "g"]
    ax.set(xlabel=titles[0], ylabel=titles[1])
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, fontsize="small")
    return ax


def _anchor(
    problem: Problem, points: Sequence[Mapping[str, float]], samples: Samples | None
) -> dict[str, float]:
    """The design point; else the failing samples' median; else the variables' medians."""
    marginals = problem.variables.random
    if points:
        return {name: points[0][name] for name in marginals}
    if samples is not None and (fails := samples.g <= 0).any():
        return {name: float(np.median(samples.points[name][fails])) for name in marginals}
    return {name: marginal.median for name, marginal in marginals.items()}


def _shown(problem: Problem, anchor: Mapping[str, float], x: str | None, y: str | None) -> list[str]:
    marginals = problem.variables.random
    for option, name in (("x", x), ("y", y)):
        if name is not None:
            require_choice(option, name, marginals)
    if x is not None and x == y:
        raise InputError(f"x and y are both {x}.")
    furthest = sorted(marginals, key=lambda name: -abs(marginals[name].to_normal(anchor[name])))
    spare = (name for name in furthest if name not in (x, y))
    return [name for name in (x or next(spare, None), y or next(spare, None)) if name is not None]


def _draw_boundary(
    ax: Axes, problem: Problem, anchor: Mapping[str, float], names: list[str], samples: Samples | None
) -> None:
    marginals = problem.variables.random
    spans = []
    for name in names:
        centre = float(np.clip(marginals[name].to_normal(anchor[name]), -30, 30))
        ends = marginals[name].from_normal([min(centre - 2, -3), max(centre + 2, 3)])
        drawn = () if samples is None else np.quantile(samples.points[name], [0.0, 1.0])
        spans.append(np.linspace(min(ends[0], *drawn, ends[1]), max(ends[1], *drawn, ends[0]), _GRID))
    grid = np.meshgrid(*spans)
    columns: dict[str, Array] = {
        name: np.full(grid[0].size, value)
        for name, value in (problem.variables.constants | dict(anchor)).items()
    }
    columns |= {name: values.ravel() for name, values in zip(names, grid, strict=True)}
    if problem.costly:
        if len(names) == 1:
            return
        u = problem.variables.to_normal(np.column_stack([columns[name] for name in marginals]))
        nearest = problem.variables.to_normal([anchor[name] for name in marginals])
        margins = (nearest - u) @ nearest
    else:
        margins = problem.bound.margin(columns, problem.bound.run_sources(columns))
    g = np.ma.masked_invalid(margins).reshape(grid[0].shape)
    if problem.costly:
        ax.contour(*grid, g, [0], colors="black", linewidths=1.5, linestyles="--", zorder=2.5)
        ax.plot([], [], "--", color="black", label="g = 0, to first order")
    elif len(names) == 1:
        ax.plot(grid[0], g, color="black", label="g")
        ax.axhline(0, color="black", linewidth=0.6)
    elif g.count() and g.min() < 0 < g.max():
        ax.contourf(*grid, g, [-np.inf, 0], colors=[ORANGE], alpha=0.12)
        ax.contour(*grid, g, [0], colors="black", linewidths=1.5, zorder=2.5)
        ax.plot([], [], color="black", label="g = 0")
