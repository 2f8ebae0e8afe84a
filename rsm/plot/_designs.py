"""Where a design's runs lie."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from reliability.arrays import Array
from reliability.errors import InputError
from reliability.names import find_name
from rsm._designs.layout import PURPOSE
from rsm._designs.runs import DesignRuns, design_runs
from rsm._designs.screening import Screening
from rsm._files.access import PathLike
from rsm._files.tables import column_unit, find_column
from rsm.plot._style import BLUE, COLOURS, GREY, MARKERS, axes, label

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MOST_COUNTED = 60
_MOST_SCREENED = 20


def design(
    design: pd.DataFrame | PathLike,
    variables: Mapping[str, Any] | None = None,
    *,
    factors: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A design's runs in the plane of two factors. A number counts the runs that fall on one spot.

    Parameters
    ----------
    design : DataFrame or path
        A row for each run.
    variables : Variables or dict, optional
        With them, curves enclose what lies within 1, 2 and 3 standard deviations in normal space.
    factors : sequence of str, optional
        By default the first two. One factor is shown in run order.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import rsm
    >>> x = {"R": rsm.Normal(mean=9, std=1.2), "S": rsm.Normal(mean=3, std=1.6)}
    >>> ax = rsm.plot.design(rsm.central_composite(x), x)
    """
    runs = design_runs(design, variables, factors)
    if factors is not None and len(factors) > 2:
        raise InputError(f"A design is drawn for one or two factors, not {len(factors)}.")
    ax = axes(ax)
    labels = [label(name, _unit(runs, name)) for name in runs.factors[:2]]
    points = runs.points[:, :2]
    if len(labels) == 1:
        points, labels = np.column_stack([np.arange(1, len(points) + 1), points]), ["run", *labels]
    elif not runs.table.attrs.get(PURPOSE, {}).get("coded"):
        _draw_scatter_of_variables(ax, runs)
    _draw_runs(ax, points, runs)
    ax.set(xlabel=labels[0], ylabel=labels[1])
    ax.margins(0.08)
    for axis, name in zip((ax.xaxis, ax.yaxis)[-len(runs.factors) :], runs.factors, strict=False):
        if levels := runs.encoding.levels.get(name):
            axis.set_ticks(range(len(levels)), list(map(label, levels)))
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def _draw_runs(ax: Axes, points: Array, runs: DesignRuns) -> None:
    spots, counts = np.unique(points, axis=0, return_counts=True)
    size = 36 if len(spots) < 200 else 6
    if runs.blocks is None or len(runs.block_names) > len(COLOURS):
        ax.scatter(spots[:, 0], spots[:, 1], s=size, color=COLOURS[0], zorder=3)
    else:
        # Hollow and of growing size, so that blocks which share a spot all show.
        for number, name in enumerate(runs.block_names):
            x, y = np.unique(points[runs.blocks == number], axis=0).T
            style: dict[str, Any] = {
                "marker": MARKERS[number],
                "edgecolors": COLOURS[number],
                "facecolors": "none",
            }
            ax.scatter(x, y, s=size * (1 + number), label=label(f"block {name}"), zorder=3, **style)
    for (x, y), count in zip(spots, counts, strict=True) if len(spots) <= _MOST_COUNTED else ():
        if count > 1:
            ax.annotate(f"×{count}", (x, y), (6, 5), textcoords="offset points", fontsize="small", color=GREY)


def _draw_scatter_of_variables(ax: Axes, runs: DesignRuns) -> None:
    if runs.variables is None:
        return
    names = [name for factor in runs.factors[:2] if (name := find_name(factor, runs.variables.names))]
    if len(names) < 2:
        return
    pair, angles = runs.variables._subset(names), np.linspace(0, 2 * np.pi, 181)
    for radius, dashes in ((1, "-"), (2, "--"), (3, ":")):
        x, y = pair.from_normal(radius * np.column_stack([np.cos(angles), np.sin(angles)])).T
        ax.plot(x, y, dashes, color=GREY, linewidth=0.8, label=f"{radius} σ")


def _unit(runs: DesignRuns, name: str) -> str | None:
    if runs.table.attrs.get(PURPOSE, {}).get("coded"):
        return "coded"
    stated = getattr(runs.variables.get(name), "unit", None) if runs.variables else None
    return column_unit(runs.table, find_column(runs.table, name)) or stated


def screening(found: Screening, *, ax: Axes | None = None) -> Axes:
    """The ranking of `rsm.screen`. Grey inputs can be fixed.

    Parameters
    ----------
    found : Screening
    ax : Axes, optional

    Examples
    --------
    >>> import rsm
    >>> x = {name: rsm.Normal(mean=0, std=1) for name in "abc"}
    >>> ax = rsm.plot.screening(rsm.screen("a + 3*b + 0.01*c", x, rng=0))
    """
    if not isinstance(found, Screening):
        raise InputError(f"This plot takes the result of rsm.screen, not {type(found).__name__}.")
    names, ax = list(found.importance)[:_MOST_SCREENED][::-1], axes(ax)
    shares, colours = (
        [found.importance[n] for n in names],
        [GREY if n in found.can_be_fixed else BLUE for n in names],
    )
    bars = ax.barh(range(len(names)), shares, color=colours)
    texts = [
        f"{s:.1%}" + ", can be fixed" * (n in found.can_be_fixed) for n, s in zip(names, shares, strict=True)
    ]
    ax.bar_label(bars, texts, padding=3, fontsize="small")
    ax.set_yticks(range(len(names)), [label(name) for name in names])
    ax.margins(x=0.12)
    ax.set_xlabel("importance")
    if len(names) < len(found.importance):
        ax.set_title(f"the {len(names)} most important of {len(found.importance)}", fontsize="medium")
    return ax
