"""Plots of a refinement: how its interval closed, and where its runs went."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from reliability.arrays import Array
from reliability.errors import InputError
from reliability.limit_states.binding import BoundLimitState
from reliability.names import find_name, suggestion
from rsm._refinement.result import RefinementResult
from rsm.plot._distance import distances, label_distance
from rsm.plot._style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, axes, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STAGES = {
    "table": (GREY, "s"),
    "journal": (GREY, "D"),
    "verifying": (SKY, "."),
    "opening": (ORANGE, "^"),
    "learning": (BLUE, "o"),
    "checking": (GREEN, "v"),
}
# The first bands span many decades, and would leave no room for the last.
_WIDEST_VIEW = 30.0
_GRID = 160


def refinement_history(result: RefinementResult, *, ax: Axes | None = None) -> Axes:
    """pf and its 95% interval against the model runs made.

    Parameters
    ----------
    result : RefinementResult
        From `refine`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import rsm
    >>> x = {"R": rsm.Normal(mean=9, std=1.2), "S": rsm.Normal(mean=3, std=1.6)}
    >>> ax = rsm.plot.refinement_history(rsm.refine(rsm.Model(lambda R, S: R - S), x, rng=0))
    """
    from matplotlib.ticker import MaxNLocator

    _require_refinement(result)
    ax = axes(ax)
    steps = result.history[:-1] if result.verification else result.history
    calls, pf, low, high = np.array([(s.calls, s.pf, *s.interval) for s in steps]).reshape(-1, 4).T
    ends = np.array([*low, *high, *result.interval])
    middle = result.pf or ends[ends > 0].min()
    bottom = min(max(ends.min(), middle / _WIDEST_VIEW), result.interval[0] or middle) / 1.15
    top = max(min(ends.max(), middle * _WIDEST_VIEW), result.interval[1]) * 1.15
    classic = result.strategy == "quadratic"
    if not classic:
        ax.fill_between(
            calls, low.clip(bottom), high.clip(bottom), color=SKY, alpha=0.4, lw=0, label="95% interval"
        )
    name = "first-order pf of each round" if classic else "pf on the surface"
    rounds = slice(-1 if classic and not result.verification else None)
    ax.plot(calls[rounds], np.where(pf > 0, pf, np.nan)[rounds], "o-", color=BLUE, markersize=3, label=name)
    if result.pf:
        errors = np.abs(np.array(result.interval)[:, None] - result.pf)
        name = f"{'verified' if result.verification else 'final'} pf, {result.pf:.3g}"
        ax.errorbar(result.calls, result.pf, errors, fmt="D", color=RED, capsize=4, markersize=5, label=name)
    ax.set(yscale="log", ylim=(bottom, top), xlabel="model runs", ylabel="failure probability")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend()
    return ax


def refinement_points(
    result: RefinementResult, x: str | None = None, y: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """The runs by stage, and the surface's failure region in the plane of two variables.

    The other variables stand at the design point, and the runs are projected. With only one variable, the
    second axis is the response.

    Parameters
    ----------
    result : RefinementResult
        From `refine`.
    x, y : str, optional
        By default the two variables that the design point moves furthest.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import rsm
    >>> x = {"R": rsm.Normal(mean=9, std=1.2), "S": rsm.Normal(mean=3, std=1.6)}
    >>> ax = rsm.plot.refinement_points(rsm.refine(rsm.Model(lambda R, S: R - S), x, rng=0))
    """
    _require_refinement(result)
    runs, variables = result.runs, result._variables
    centre = result.design_point or {name: v.median for name, v in variables.random.items()}
    inputs = [name for name in variables.names if name in runs]
    chosen = [None if name is None else _input(name, inputs) for name in (x, y)]
    ranked = sorted(inputs, key=lambda name: -abs(variables.random[name].to_normal(centre[name])))
    spare = [name for name in ranked if name not in chosen][: chosen.count(None)]
    spare = [*sorted(spare, key=inputs.index), next(iter(result.surfaces))]
    x, y = (name or spare.pop(0) for name in chosen)
    if x == y:
        raise InputError(f"x and y are both {x}. Choose two variables.")

    ax = axes(ax)
    stages, failed = runs.iloc[:, -1], runs[list(result.surfaces)].isna().any(axis=1)
    for stage, (colour, marker) in _STAGES.items():
        if len(own := runs[stages == stage]):
            ax.scatter(own[x], own[y], 26, colour, marker=marker, zorder=3, label=f"{stage} ({len(own)})")
    if failed.any():
        ax.scatter(runs[failed][x], runs[failed][y], 70, "black", marker="x", zorder=4, label="failed run")
    across, up = np.linspace(*ax.get_xlim(), _GRID), np.linspace(*ax.get_ylim(), _GRID)
    if y in inputs:
        grid = dict(zip((x, y), np.meshgrid(across, up), strict=True))
        _draw_failure(ax, across, up, _margin(result, centre, grid))
        if result.design_point:
            ax.scatter(
                centre[x], centre[y], 130, PURPLE, marker="*", ec="black", zorder=5, label="design point"
            )
    else:
        ax.plot(across, result.surfaces[y].predict({x: across}), color=RED, label="refined surface")
    units = {name: unit for surface in result.surfaces.values() for name, unit in surface._runs.units.items()}
    ax.set(xlabel=label(x, units.get(x)), ylabel=label(y, units.get(y)))
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def runs_by_distance(result: RefinementResult, *, ax: Axes | None = None) -> Axes:
    """The surface's g at each run, against the run's distance towards the design point."""
    runs, variables, centre = result.runs, result._variables, result.design_point
    assert centre is not None
    points = {name: runs[name].to_numpy(float) for name in variables.names if name in runs}
    distance, g = distances(variables, points, centre), _margin(result, centre, points)
    failed, ax = runs[list(result.surfaces)].isna().any(axis=1).to_numpy(), axes(ax)
    for stage, (colour, marker) in _STAGES.items():
        if (own := (runs.iloc[:, -1] == stage).to_numpy() & ~failed).any():
            ax.scatter(distance[own], g[own], 26, colour, marker=marker, label=f"{stage} ({own.sum()})")
    if failed.any():
        ax.scatter(distance[failed], np.zeros(failed.sum()), 70, "black", marker="x", label="failed run")
    return label_distance(ax, "g on the refined surface")


def _margin(result: RefinementResult, centre: dict[str, float], grid: dict[str, Array]) -> Array:
    bound, shape = BoundLimitState(result.limit_state, result._variables), next(iter(grid.values())).shape
    columns = {
        name: np.full(shape, value).ravel() for name, value in (centre | result._variables.constants).items()
    }
    columns |= {name: values.ravel() for name, values in grid.items()}
    return np.ma.masked_invalid(bound.margin(columns, bound.run_sources(columns)).reshape(shape))


def _draw_failure(ax: Axes, across: Array, up: Array, g: Array) -> None:
    if g.min() < 0:
        ax.contourf(across, up, g, [g.min(), 0], colors=[RED], alpha=0.12)
        ax.fill([], [], facecolor=(RED, 0.12), edgecolor=RED, label="surface fails")
    if g.min() < 0 < g.max():
        ax.contour(across, up, g, [0], colors=[RED], linewidths=1.5)


def _input(name: str, inputs: list[str]) -> str:
    if (found := find_name(str(name), inputs)) is None:
        raise InputError(f"The runs do not vary {name!r}. {suggestion(str(name), inputs)}")
    return found


def _require_refinement(result: object) -> None:
    if not isinstance(result, RefinementResult):
        raise InputError(f"This plot takes the result of rsm.refine, not {type(result).__name__}.")
