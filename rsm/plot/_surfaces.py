"""Plots of a fitted surface: its shape, its fit to the runs, and the sizes of its terms."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtri, stdtrit

from reliability.arrays import Array
from reliability.errors import InputError
from reliability.names import find_name, suggestion
from rsm._surfaces.analysis.sobol import importance_over_ranges
from rsm._surfaces.analysis.summary import outlier_limit
from rsm._surfaces.base import BaseSurface
from rsm._surfaces.polynomial.fitted import FittedPolynomial
from rsm._surfaces.surface import Surface
from rsm.plot._slices import Slice, hatch_extrapolation, numeric_axes, region_of, slice_of
from rsm.plot._style import BLUE, COLOUR_MAP, GREY, ORANGE, RED, axes, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_MARKERS = 5000
_MOST_NAMED = 5
_MOST_EFFECTS = 20


def contour(
    surface: BaseSurface,
    x: str | None = None,
    y: str | None = None,
    *,
    at: Mapping[str, Any] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Contours of a surface over two factors; or a curve, if it has only one.

    Dots are the runs, seen along the other factors; hatching marks where the surface extrapolates.
    A mixture is drawn as by `ternary`.

    Parameters
    ----------
    surface : Surface
        Fitted or refined.
    x, y : str, optional
        By default the most influential factors.
    at : dict, optional
        Values of the others; by default mid-range, or a categorical factor's first level.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import rsm
    >>> runs = rsm.factorial({"a": (0, 2), "b": (1, 3)}, levels=4)
    >>> surface = rsm.fit(runs.assign(y=runs.a**2 + runs.a / runs.b), response="y")
    >>> ax = rsm.plot.contour(surface, "a", "b")
    """
    if not numeric_axes(region := region_of(surface)) and not region.mixture:
        raise InputError("The factors are all categorical, so there are no contours. Use interaction.")
    cut, ax = slice_of(region, (x, y), at), axes(ax)
    if len(cut.names) > 1:
        return filled_contours(ax, cut, surface)
    runs = surface._runs
    alike = (runs.points == cut.centre)[:, [name in runs.levels for name in runs.factors]].all(axis=1)
    ax.plot(cut.grids[0], cut.region.responses(cut.points)[0], color=BLUE)
    ax.plot(*_thinned(*cut.placed(runs.points[alike]), runs.observed[alike]), "o", color=ORANGE, markersize=4)
    ax.set(xlabel=cut.label(cut.names[0]), ylabel=cut.label(surface.response))
    ax.set_title(cut.title * bool(runs.levels), fontsize="medium")
    return ax


def filled_contours(ax: Axes, cut: Slice, surface: BaseSurface) -> Axes:
    values = cut.shaped(cut.region.responses(cut.points)[0])
    outside = cut.shaped(surface._region.outside_ranges(cut.points).any(axis=1))
    if len(cut.names) == 3 and not outside.all():
        # Bounds may leave little of the triangle, and wild values elsewhere would take all the colours.
        values = np.ma.masked_array(values, outside)
    filled = ax.contourf(*cut.grids, values, levels=12, cmap=COLOUR_MAP)
    ax.contour(filled, colors="white", linewidths=0.4, linestyles="solid")
    hatch_extrapolation(ax, cut)
    runs = _thinned(*cut.placed(surface._runs.points))
    size = 5 if len(runs[0]) < 300 else 1.5
    ax.plot(*runs, "wo", markeredgecolor="black", markersize=size, mew=size / 6, clip_on=False, zorder=3)
    ax.figure.colorbar(filled, ax=ax, label=cut.label(surface.response))
    cut.dress(ax)
    return ax


def surface_3d(
    surface: BaseSurface,
    x: str | None = None,
    y: str | None = None,
    *,
    at: Mapping[str, Any] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The slice of `contour` in perspective, with the runs that lie in it.

    Parameters
    ----------
    surface, x, y, at
        As for `contour`.
    ax : matplotlib.axes.Axes, optional
        It needs projection="3d". By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import rsm
    >>> runs = rsm.factorial({"a": (0, 2), "b": (1, 3)}, levels=4)
    >>> surface = rsm.fit(runs.assign(y=runs.a**2 + runs.a / runs.b), response="y")
    >>> ax = rsm.plot.surface_3d(surface)
    """
    cut = slice_of(region_of(surface), (x, y), at)
    if len(cut.names) == 3:
        raise InputError("A mixture has no 3-D plot. Use ternary.")
    if len(cut.names) == 1:
        raise InputError("A 3-D plot needs two factors. For one, use contour, which draws its curve.")
    if ax is not None and ax.name != "3d":
        raise InputError('surface_3d needs axes made with projection="3d".')
    space: Any = axes(ax, "3d")
    space.computed_zorder = False
    space.plot_surface(
        *cut.grids, cut.shaped(cut.region.responses(cut.points)[0]), cmap=COLOUR_MAP, alpha=0.9, linewidth=0
    )
    points, shown = surface._runs.points, [surface.factors.index(name) for name in cut.names]
    near = np.abs(points - cut.centre) <= 0.02 * surface._region.half_range
    within = np.delete(near, shown, axis=1).all(axis=1)
    runs = _thinned(*points[within][:, shown].T, surface._runs.observed[within])
    space.scatter(*runs, color="white", edgecolor="black", depthshade=False)
    names = [_label(surface, name) for name in (*cut.names, surface.response)]
    for axis, name in zip((space.xaxis, space.yaxis, space.zaxis), names, strict=True):
        axis.set_label_text(name)
        axis.labelpad = 10
    space.set_title(cut.title, fontsize="medium")
    space.locator_params(nbins=5)
    space.set_box_aspect(None, zoom=0.88)
    return space  # type: ignore[no-any-return]


def predicted_observed(surface: Surface, *, ax: Axes | None = None) -> Axes:
    """Each run's fitted value against its observed one. Outliers carry their row numbers.

    Kriging and a chaos predict each run from the others.

    Parameters
    ----------
    surface : Surface
        From `fit`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import rsm
    >>> runs = rsm.factorial({"a": (0, 2), "b": (1, 3)}, levels=4)
    >>> surface = rsm.fit(runs.assign(y=runs.a**2 + runs.a / runs.b), response="y")
    >>> ax = rsm.plot.predicted_observed(surface)
    """
    columns, ax = _fitted(surface)._diagnostics(), axes(ax)
    ends = [columns["observed"].min(), columns["observed"].max()]
    ax.plot(ends, ends, color=GREY, linewidth=0.8)
    _draw_runs(ax, columns, columns["observed"], columns["fitted"])
    name = _label(surface, surface.response)
    ax.set(xlabel=f"observed {name}", ylabel=f"predicted {name}")
    return ax


def residuals(surface: Surface, against: str = "fitted", *, ax: Axes | None = None) -> Axes:
    """Studentized residuals, or plain ones for a fit with no error to scale by.

    Dashed lines are the limits for an outlier.

    Parameters
    ----------
    surface : Surface
        From `fit`.
    against : str
        "fitted", "row", "leverage", "normal" (scores), or a factor's name.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import rsm
    >>> runs = rsm.factorial({"a": (0, 2), "b": (1, 3)}, levels=4)
    >>> surface = rsm.fit(runs.assign(y=runs.a**2 + runs.a / runs.b), response="y")
    >>> ax = rsm.plot.residuals(surface, "normal")
    """
    columns = _fitted(surface)._diagnostics()
    scaled = not np.isnan(columns["studentized"]).all()
    values = columns["studentized" if scaled else "residual"]
    known = ~np.isnan(values)
    scores = np.full(len(values), np.nan)
    scores[known] = ndtri((values[known].argsort().argsort() + 0.625) / (known.sum() + 0.25))
    choices = {
        "fitted": (columns["fitted"], f"predicted {_label(surface, surface.response)}"),
        "row": (columns["row"], "row"),
        **({"leverage": (columns["leverage"], "leverage")} if "leverage" in columns else {}),
        "normal": (scores, "normal score"),
    } | {name: (surface._runs.points[:, j], _label(surface, name)) for j, name in enumerate(surface.factors)}
    positions, title = choices[_find(against, list(choices), "against")]
    ax = axes(ax)
    if labels := surface._runs.levels.get(_find(against, list(choices), "against")):
        ax.set_xticks(range(len(labels)), list(map(label, labels)))
    if positions is scores and scaled:
        ax.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
    else:
        ax.axhline(0, color=GREY, linewidth=0.8)
    # With few runs to spare the limits are so wide that they would flatten the picture.
    if (
        scaled
        and (limit := outlier_limit(surface._degrees_of_freedom, len(values)))
        < 4 * np.abs(values[known]).max()
    ):
        for level in (-limit, limit):
            ax.axhline(level, color=RED, linewidth=0.8, linestyle="--")
    _draw_runs(ax, columns, positions, values)
    ax.set(xlabel=title, ylabel="studentized residual" if scaled else "residual")
    return ax


def effects(surface: Surface, *, ax: Axes | None = None) -> Axes:
    """The largest coefficients in coded units, with 95% intervals. Grey ones cannot be told from zero.

    For Kriging and a chaos, each factor's share of the variance over the runs' ranges.

    Parameters
    ----------
    surface : Surface
        From `fit`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import rsm
    >>> runs = rsm.factorial({"a": (0, 2), "b": (1, 3)}, levels=4)
    >>> surface = rsm.fit(runs.assign(y=runs.a**2 + runs.a / runs.b), response="y")
    >>> ax = rsm.plot.effects(surface)
    """
    surface, ax = _fitted(surface), axes(ax)
    if not isinstance(surface, FittedPolynomial):
        shares = list(importance_over_ranges(surface).items())[:_MOST_EFFECTS][::-1]
        ax.barh(range(len(shares)), [share for _, share in shares], color=BLUE)
        ax.set_yticks(range(len(shares)), [label(name) for name, _ in shares])
        ax.set_xlabel(f"share of the variance of {label(surface.response)}, with interactions")
        return ax
    solution = surface._solution
    margins = solution.std * surface._coded_spreads * stdtrit(solution.degrees_of_freedom, 0.975)
    terms = np.flatnonzero(np.array(surface._term_names) != "1")
    order = terms[np.argsort(np.abs(surface._coded[terms]), kind="stable")[-_MOST_EFFECTS:]]
    values, margins, places = surface._coded[order], np.nan_to_num(margins[order]), np.arange(len(order))
    colours = np.where(np.abs(values) > margins, BLUE, "#b0b0b0").tolist()
    ax.barh(places, values, xerr=margins, color=colours, error_kw={"linewidth": 1, "capsize": 2})
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.set_yticks(places, [label(surface._term_names[i]) for i in order])
    ax.set_xlabel(f"coefficient of {label(surface._fitted_name)}, in coded units")
    if len(order) < len(terms):
        ax.set_title(f"the {len(order)} largest of {len(terms)} terms", fontsize="medium")
    return ax


def _draw_runs(ax: Axes, columns: Mapping[str, Any], x: Array, y: Array) -> None:
    ax.plot(*_thinned(x, y), "o", color=BLUE, markersize=4.5 if len(x) < 300 else 1.5, alpha=0.8)
    found = np.flatnonzero(columns["outlier"])
    found = found[np.argsort(-np.abs(columns["studentized"][found]), kind="stable")]
    ax.plot(x[found], y[found], "D", color=RED, markersize=6)
    for i in found[:_MOST_NAMED]:
        ax.annotate(f"row {columns['row'][i]}", (x[i], y[i]), xytext=(6, 4), textcoords="offset points")


def _thinned(*columns: Array) -> list[Array]:
    """A fixed random choice of rows, since every n-th row of an ordered design shows only part of it."""
    chosen = np.random.default_rng(0).permutation(len(columns[0]))[:_MOST_MARKERS]
    return [column[np.sort(chosen)] for column in columns]


def _fitted(surface: object) -> Surface:
    if not isinstance(surface, Surface):
        raise InputError(f"This plot takes a surface from rsm.fit, not {type(surface).__name__}.")
    return surface


def _find(name: str, known: list[str], argument: str) -> str:
    found = find_name(str(name), known)
    if found is None:
        raise InputError(f"{argument} names {name!r}, which is unknown. {suggestion(str(name), known)}")
    return found


def _label(surface: BaseSurface, name: str) -> str:
    return label(name, surface._runs.units.get(name))
