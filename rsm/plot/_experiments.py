"""Plots for categorical factors, mixtures and several responses."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import stdtrit

from reliability.errors import InputError
from rsm._surfaces.base import BaseSurface
from rsm._surfaces.experiments.desirability import Compromise
from rsm._surfaces.experiments.surface import ExperimentSurface
from rsm._surfaces.surface import Surface
from rsm.plot._slices import centre_of, grid_points, hatch_extrapolation, numeric_axes, region_of, slice_of
from rsm.plot._style import COLOURS, GREEN, MARKERS, axes, label
from rsm.plot._surfaces import filled_contours

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_RUNS_DRAWN = 500


def ternary(
    surface: BaseSurface,
    components: Sequence[str] | None = None,
    *,
    at: Mapping[str, Any] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A mixture's contours on the triangle of three components, from their lowest values in the runs.

    Parameters
    ----------
    surface : Surface
        Fitted with `mixture`.
    components : list of three str, optional
        The corners: top, left and right. By default the most influential.
    at : dict, optional
        Values of the other factors; by default the runs' centroid.
    ax : Axes, optional

    Examples
    --------
    >>> import rsm
    >>> runs = rsm.mixture_design(["a", "b", "c"], degree=3)
    >>> surface = rsm.fit(runs.assign(y=runs.a + 4 * runs.b * runs.c), "y", mixture=["a", "b", "c"])
    >>> ax = rsm.plot.ternary(surface)
    """
    if components is not None and (isinstance(components, str) or len(components) != 3):
        raise InputError(f"components must be a list of three names, not {components!r}.")
    cut = slice_of(region_of(surface), [None] * 3 if components is None else components, at)
    return filled_contours(axes(ax), cut, surface)


def interaction(
    surface: Surface,
    x: str | None = None,
    by: str | None = None,
    *,
    at: Mapping[str, Any] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The response against one factor, for each level of a categorical one, with 95% intervals.

    Lines that are not parallel show an interaction. Faint marks are the runs.

    Parameters
    ----------
    surface : Surface
        Fitted with `categorical`.
    x, by : str, optional
        The factor on the axis, and the categorical factor that has a line for each level.
    at : dict, optional
        Values of the other factors. By default numeric ones are mid-range, and levels are averaged.
    ax : Axes, optional

    Examples
    --------
    >>> import rsm
    >>> runs = {"steel": list("AAABBB"), "t": [1, 2, 3] * 2, "y": [1, 2.1, 2.9, 2, 4.2, 5.9]}
    >>> ax = rsm.plot.interaction(rsm.fit(runs, "y", categorical=["steel"], terms="interaction"))
    """
    region = region_of(surface)
    if not isinstance(surface, ExperimentSurface) or not region.levels:
        raise InputError("An interaction plot needs a surface with a categorical factor.")
    centre, held = centre_of(region, at)
    x, by = (name and region.factors[region.position(key, name)] for key, name in (("x", x), ("by", by)))
    free = [name for name in region.levels if name not in held and name not in (x, by)]
    along = [name for name in numeric_axes(region) if name not in held]
    by = by or (free.pop(0) if free and (x or along or free[1:]) else None)
    x = x or next(iter(along + free), by)
    by = None if by == x else by
    if x not in (*numeric_axes(region), *region.levels) or x is None or (by and by not in region.levels):
        raise InputError("x must be a factor that can change alone, and by a categorical one.")
    j, ax, runs, solution = region.factors.index(x), axes(ax), surface._runs, surface._solution
    points = grid_points(region, [x], centre)
    if x in region.levels:
        points = points[: len(region.levels[x])]
        points[:, j] = np.arange(len(points))
        ax.set_xticks(points[:, j], list(map(label, region.levels[x])))
    labels = region.levels[by] if by else ("",)
    t = stdtrit(solution.degrees_of_freedom, 0.975) * solution.std
    for number, name in enumerate(labels):
        mine = np.ones(len(runs.points), dtype=bool)
        if by:
            points[:, region.factors.index(by)] = number
            mine = runs.points[:, region.factors.index(by)] == number
        coded = surface._averaged(points, [x, by or x, *held, *surface._held])
        fitted, margins = surface._polynomial(list(coded.T)), t * np.sqrt(solution.relative_variance(coded))
        low, mean, high = (surface._response_of(fitted + side * margins) for side in (-1, 0, 1))
        colour, marker = COLOURS[number % len(COLOURS)], MARKERS[number % len(MARKERS)]
        # Side by side, so that the intervals do not hide each other.
        aside = 0.3 * ((number + 0.5) / len(labels) - 0.5) * (x in region.levels)
        ax.plot(
            points[:, j] + aside, mean, color=colour, marker=marker * (x in region.levels), label=label(name)
        )
        if x in region.levels:
            ax.vlines(points[:, j] + aside, low, high, color=colour, linewidth=1)
        else:
            ax.fill_between(points[:, j], low, high, color=colour, alpha=0.12, linewidth=0)
        shown = np.flatnonzero(mine)[:_MOST_RUNS_DRAWN]
        ax.plot(
            runs.points[shown, j] + aside,
            runs.observed[shown],
            marker,
            color=colour,
            alpha=0.35,
            markersize=3.5,
        )
    ax.set(
        xlabel=label(x, runs.units.get(x)), ylabel=label(surface.response, runs.units.get(surface.response))
    )
    if by:
        ax.legend(title=label(by), frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def overlay(
    best: Compromise,
    x: str | None = None,
    y: str | None = None,
    *,
    at: Mapping[str, Any] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Each response's limits as contours, with the region where all are met, among the runs, in green.

    The slice passes through the best settings, which a star marks. A mixture is drawn on its triangle.

    Parameters
    ----------
    best : Compromise
        From `rsm.optimize_responses`.
    x, y : str, optional
        The axes; by default the most influential factors.
    at : dict, optional
        Other values for the remaining factors.
    ax : Axes, optional

    Examples
    --------
    >>> import rsm
    >>> runs = rsm.factorial({"a": (0, 1), "b": (0, 1)})
    >>> runs = runs.assign(strength=runs.a + runs.b, cost=2 * runs.a + runs.b**2)
    >>> strength, cost = rsm.fit(runs, ["strength", "cost"])
    >>> goals = [rsm.Maximize(strength, low=0.8, high=2), rsm.Minimize(cost, low=0, high=1.5)]
    >>> ax = rsm.plot.overlay(rsm.optimize_responses(goals))
    """
    from matplotlib.patches import Patch

    if not isinstance(best, Compromise):
        raise InputError(f"This plot takes the result of rsm.optimize_responses, not {type(best).__name__}.")
    cut = slice_of(best._region, (x, y), at, best._position)
    if len(cut.names) == 1:
        raise InputError("An overlay needs two numeric factors. For one, draw each response with contour.")
    ax, responses = axes(ax), best._region.responses(cut.points)
    least = np.min([goal._ramp(values) for goal, values in zip(best._goals, responses, strict=True)], axis=0)
    least[best._region.extrapolates(cut.points)] = -1.0
    ax.contourf(*cut.grids, cut.shaped(np.clip(least, -1, 1)), levels=[0, 2], colors=[GREEN], alpha=0.25)
    handles: list[Any] = [Patch(color=GREEN, alpha=0.25, linewidth=0, label="all limits met")]
    colours = [colour for colour in COLOURS if colour != GREEN]
    for number, (goal, values) in enumerate(zip(best._goals, responses, strict=True)):
        for limit, sign, dashes in zip(goal._limits, "≥≤", ("solid", "dashed"), strict=True):
            if values.min() < limit < values.max():
                colour = colours[number % len(colours)]
                ax.contour(*cut.grids, cut.shaped(values), levels=[limit], colors=[colour], linestyles=dashes)
                text = label(f"{goal.surface.response} {sign} {limit:g}")
                handles += ax.plot([], [], color=colour, linestyle=dashes, label=text)
    hatch_extrapolation(ax, cut)
    handles += ax.plot(
        *cut.placed(best._position[None]),
        "*",
        color="black",
        markersize=11,
        clip_on=False,
        label="best settings",
    )
    cut.dress(ax)
    ax.legend(handles=handles, frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return ax
