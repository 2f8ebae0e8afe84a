"""Plots of a fitted surface: its shape, its fit to the runs, and the sizes of its terms."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtri, stdtrit

from reliability.arrays import Array, Mask
from reliability.errors import InputError, require_number
from reliability.names import find_name, split_unit, suggestion
from rsm._surfaces.analysis.sobol import importance_over_ranges
from rsm._surfaces.analysis.summary import outlier_limit
from rsm._surfaces.base import BaseSurface
from rsm._surfaces.polynomial.fitted import FittedPolynomial
from rsm._surfaces.surface import Surface
from rsm.plot._style import BLUE, COLOUR_MAP, GREY, ORANGE, RED, axes, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GRID = 81
_MOST_MARKERS = 5000
_MOST_NAMED = 5
_MOST_EFFECTS = 20


def contour(
    surface: BaseSurface,
    x: str | None = None,
    y: str | None = None,
    *,
    at: Mapping[str, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Contours of a surface over two factors; or a curve, if it has only one.

    Dots are the runs, seen along the other factors; hatching marks where the surface extrapolates.

    Parameters
    ----------
    surface : Surface
        Fitted or refined.
    x, y : str, optional
        By default the most influential factors.
    at : dict, optional
        Values of the others; by default mid-range.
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
    cut, ax = _slice(surface, x, y, at), axes(ax)
    if len(cut.names) == 1:
        ax.plot(cut.grids[0], cut.values, color=BLUE)
        ax.plot(
            *_thinned(surface._runs.points[:, 0], surface._runs.observed), "o", color=ORANGE, markersize=4
        )
        ax.set(xlabel=_label(surface, cut.names[0]), ylabel=_label(surface, surface.response))
        return ax
    filled = ax.contourf(*cut.grids, cut.values, levels=12, cmap=COLOUR_MAP)
    ax.contour(filled, colors="white", linewidths=0.4, linestyles="solid")
    if cut.outside.any():
        hatched = ax.contourf(*cut.grids, cut.outside, levels=[0.5, 1.5], colors="none", hatches=["//"])
        hatched.set_edgecolor("#bbbbbb")
        hatched.set_linewidth(0)
    runs = _thinned(*(surface._runs.points[:, surface.factors.index(name)] for name in cut.names))
    size = 5 if len(runs[0]) < 300 else 1.5
    ax.plot(*runs, "o", color="white", markeredgecolor="black", markersize=size, mew=size / 6, clip_on=False)
    ax.figure.colorbar(filled, ax=ax, label=_label(surface, surface.response))
    ax.set(xlabel=_label(surface, cut.names[0]), ylabel=_label(surface, cut.names[1]))
    ax.set_title(cut.title, fontsize="medium")
    ax.grid(False)
    return ax


def surface_3d(
    surface: BaseSurface,
    x: str | None = None,
    y: str | None = None,
    *,
    at: Mapping[str, float] | None = None,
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
    cut = _slice(surface, x, y, at)
    if len(cut.names) == 1:
        raise InputError("A 3-D plot needs two factors. For one, use contour, which draws its curve.")
    if ax is not None and ax.name != "3d":
        raise InputError('surface_3d needs axes made with projection="3d".')
    space: Any = axes(ax, "3d")
    space.computed_zorder = False
    space.plot_surface(*cut.grids, cut.values, cmap=COLOUR_MAP, alpha=0.9, linewidth=0)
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
    errors = solution.std_errors[solution.regression.term_columns]
    margins = errors * stdtrit(solution.degrees_of_freedom, 0.975)
    order = 1 + np.argsort(np.abs(surface._coded[1:]), kind="stable")[-_MOST_EFFECTS:]
    values, margins, places = surface._coded[order], np.nan_to_num(margins[order]), np.arange(len(order))
    colours = np.where(np.abs(values) > margins, BLUE, "#b0b0b0").tolist()
    ax.barh(places, values, xerr=margins, color=colours, error_kw={"linewidth": 1, "capsize": 2})
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.set_yticks(places, [label(surface._term_names[i]) for i in order])
    ax.set_xlabel(f"coefficient of {label(surface._fitted_name)}, in coded units")
    if len(order) < len(surface._coded) - 1:
        ax.set_title(f"the {len(order)} largest of {len(surface._coded) - 1} terms", fontsize="medium")
    return ax


def by_influence(surface: BaseSurface) -> list[str]:
    """The factors, starting with the one that moves the response most over its range."""
    region = surface._region
    draws = np.random.default_rng(0).uniform(region.lower, region.upper, (2, 256, len(surface.factors)))
    first, second = list(draws[0].T), draws[1].T
    base = surface._values(first)
    changes = {
        name: np.abs(surface._values([*first[:j], second[j], *first[j + 1 :]]) - base).mean()
        for j, name in enumerate(surface.factors)
    }
    return sorted(changes, key=lambda name: -changes[name])


@dataclass(frozen=True)
class _Slice:
    """Arrays have one axis for each of `names`; `centre`, shape (k,), holds the other factors' values."""

    names: list[str]
    grids: list[Array]
    values: Array
    outside: Mask
    centre: Array
    title: str


def _slice(surface: BaseSurface, x: str | None, y: str | None, at: Mapping[str, float] | None) -> _Slice:
    if not isinstance(surface, BaseSurface):
        raise InputError(f"This plot takes a surface, as rsm.fit gives; not {type(surface).__name__}.")
    if at is not None and not isinstance(at, Mapping):
        raise InputError(f"at must be a dict of values by factor, not {at!r}.")
    factors = list(surface.factors)
    held = {_find(name, factors, "at"): require_number(f"{name} in at", v) for name, v in (at or {}).items()}
    named = [None if name is None else _find(name, factors, key) for key, name in (("x", x), ("y", y))]
    spare = [name for name in by_influence(surface) if name not in named and name not in held]
    spare = sorted(spare[: named.count(None)], key=factors.index)
    names = [name or spare.pop(0) for name in named if name or spare]
    if len(set(names) - set(held)) < min(len(factors), 2) or len(set(names)) < len(names):
        raise InputError("x and y must be two different factors that at does not fix.")
    centre = np.array(
        [held.get(name, mid) for name, mid in zip(factors, surface._region.centre, strict=True)]
    )
    grids = list(np.meshgrid(*(np.linspace(*surface.ranges[name], _GRID) for name in names)))
    points = np.tile(centre, (grids[0].size, 1))
    for name, grid in zip(names, grids, strict=True):
        points[:, factors.index(name)] = grid.ravel()
    values, outside = surface._values(list(points.T)), surface._extrapolates(points)
    others = [f"{split_unit(n)[0]} = {v:.4g}" for n, v in zip(factors, centre, strict=True) if n not in names]
    title = label("at " + ", ".join(others[:4]) + ", ..." * (len(others) > 4)) if others else ""
    return _Slice(
        names, grids, values.reshape(grids[0].shape), outside.reshape(grids[0].shape), centre, title
    )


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
