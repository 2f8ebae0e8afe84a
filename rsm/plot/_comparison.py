"""Plots of a comparison: the equivalents of Figures 3-8 of El Ghoulbzouri et al. (2011)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol

from reliability.errors import InputError, require_choice
from rsm.plot._style import COLOURS, MARKERS, axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COSTS = {"seconds": "time (s)", "model_runs": "model runs"}
_GROUP_WIDTH = 0.8


class Comparison(Protocol):
    """What these plots read of the result of `rsm.compare`."""

    @property
    def rows(self) -> Sequence[Any]: ...

    @property
    def sweep(self) -> Sequence[Any]: ...


def pf_by_method(comparison: Comparison, *, on: str | None = None, ax: Axes | None = None) -> Axes:
    """Bars of pf for each family and method.

    Parameters
    ----------
    comparison : Comparison
        From `compare`.
    on : {"model", "surface"}, optional
        Keep only that side.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import rsm
    >>> from pathlib import Path
    >>> _ = Path("beam.py").write_text("def margin(R, S): return R - S")
    >>> _ = Path("study.toml").write_text('''
    ... limit_state = "y"
    ... model = { python = "beam.py:margin", response = "y", isolate = false }
    ... variables.R = { distribution = "normal", mean = 7, std = 1.2 }
    ... variables.S = { distribution = "normal", mean = 3, std = 1.6 }
    ... ''')
    >>> comparison = rsm.compare("study.toml", families=["normal"], sweep=[0.1, 0.2], refine=False)
    >>> ax = rsm.plot.pf_by_method(comparison)
    """
    ax = _bars(comparison, "pf", on, ax)
    ax.set_ylabel("probability of failure")
    return ax


def cost_by_method(
    comparison: Comparison, *, cost: str = "seconds", on: str | None = None, ax: Axes | None = None
) -> Axes:
    """Bars of each method's cost, on a logarithmic scale.

    Parameters
    ----------
    comparison : Comparison
        From `compare`.
    cost : {"seconds", "model_runs"}
        What to show.
    on : {"model", "surface"}, optional
        Keep only that side.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import rsm
    >>> from pathlib import Path
    >>> _ = Path("beam.py").write_text("def margin(R, S): return R - S")
    >>> _ = Path("study.toml").write_text('''
    ... limit_state = "y"
    ... model = { python = "beam.py:margin", response = "y", isolate = false }
    ... variables.R = { distribution = "normal", mean = 7, std = 1.2 }
    ... variables.S = { distribution = "normal", mean = 3, std = 1.6 }
    ... ''')
    >>> comparison = rsm.compare("study.toml", families=["normal"], sweep=[0.1, 0.2], refine=False)
    >>> ax = rsm.plot.cost_by_method(comparison, cost="model_runs")
    """
    ax = _bars(comparison, require_choice("cost", cost, _COSTS), on, ax)
    ax.set(ylabel=_COSTS[cost], yscale="log")
    if cost == "model_runs":
        for bars in ax.containers:
            ax.bar_label(bars, fmt="{:,.0f}", fontsize="small")  # type: ignore[arg-type]
    return ax


def sweep_pf(comparison: Comparison, *, ax: Axes | None = None) -> Axes:
    """pf by importance sampling against its target c.o.v.

    Parameters
    ----------
    comparison : Comparison
        From `compare`, with a `sweep`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import rsm
    >>> from pathlib import Path
    >>> _ = Path("beam.py").write_text("def margin(R, S): return R - S")
    >>> _ = Path("study.toml").write_text('''
    ... limit_state = "y"
    ... model = { python = "beam.py:margin", response = "y", isolate = false }
    ... variables.R = { distribution = "normal", mean = 7, std = 1.2 }
    ... variables.S = { distribution = "normal", mean = 3, std = 1.6 }
    ... ''')
    >>> comparison = rsm.compare("study.toml", families=["normal"], sweep=[0.1, 0.2], refine=False)
    >>> ax = rsm.plot.sweep_pf(comparison)
    """
    ax = _lines(comparison, "pf", ax)
    ax.set_ylabel("probability of failure")
    return ax


def sweep_calls(comparison: Comparison, *, ax: Axes | None = None) -> Axes:
    """The calls of importance sampling against its target c.o.v.

    Parameters
    ----------
    comparison : Comparison
        From `compare`, with a `sweep`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import rsm
    >>> from pathlib import Path
    >>> _ = Path("beam.py").write_text("def margin(R, S): return R - S")
    >>> _ = Path("study.toml").write_text('''
    ... limit_state = "y"
    ... model = { python = "beam.py:margin", response = "y", isolate = false }
    ... variables.R = { distribution = "normal", mean = 7, std = 1.2 }
    ... variables.S = { distribution = "normal", mean = 3, std = 1.6 }
    ... ''')
    >>> comparison = rsm.compare("study.toml", families=["normal"], sweep=[0.1, 0.2], refine=False)
    >>> ax = rsm.plot.sweep_calls(comparison)
    """
    ax = _lines(comparison, "calls", ax)
    ax.set_ylabel("calls")
    return ax


def _bars(comparison: Comparison, quantity: str, on: str | None, ax: Axes | None) -> Axes:
    if on is not None:
        require_choice("on", on, list(dict.fromkeys(row.on for row in comparison.rows)))
    ax = axes(ax)
    families = _families(comparison.rows)
    kinds = list(dict.fromkeys((row.on, row.method) for row in comparison.rows))
    shown = [kind for kind in kinds if on in (None, kind[0])]
    width = _GROUP_WIDTH / len(shown)
    for place, kind in enumerate(shown):
        rows = [row for row in comparison.rows if (row.on, row.method) == kind and not row.error]
        x = [families.index(row.family) + (place + 0.5) * width - _GROUP_WIDTH / 2 for row in rows]
        style = {"color": COLOURS[kinds.index(kind)], "hatch": "//" if kind[0] == "surface" else ""}
        heights = [getattr(row, quantity) for row in rows]
        ax.bar(x, heights, width, label=f"{kind[0]}, {kind[1]}", edgecolor="white", **style)  # type: ignore[arg-type]
        for position, row in zip(x, rows, strict=True):
            if quantity == "pf" and row.interval:
                ax.plot([position] * 2, row.interval, color="black", marker="_", linewidth=1)
    ax.set_xticks(range(len(families)), families)
    ax.set_xlabel("distribution of the inputs")
    _legend_above(ax, 2)
    return ax


def _lines(comparison: Comparison, quantity: str, ax: Axes | None) -> Axes:
    if not comparison.sweep:
        raise InputError("This comparison has no sweep.")
    ax = axes(ax)
    families = _families(comparison.sweep)
    answered = [row for row in comparison.sweep if not row.error]
    for family, on in dict.fromkeys((row.family, row.on) for row in answered):
        rows = [row for row in answered if (row.family, row.on) == (family, on)]
        index, dashed = families.index(family), on == "surface"
        ax.plot(
            [row.target_cov or 0.0 for row in rows],
            [getattr(row, quantity) for row in rows],
            color=COLOURS[index],
            marker=MARKERS[index],
            markerfacecolor="white" if dashed else COLOURS[index],
            linestyle="--" if dashed else "-",
            label=f"{family}, {on}",
        )
    ax.set_xlabel("target c.o.v.")
    ax.set_ylim(bottom=0)
    _legend_above(ax, 3)
    return ax


def _families(rows: Sequence[Any]) -> list[str]:
    return list(dict.fromkeys(row.family for row in rows))


def _legend_above(ax: Axes, columns: int) -> None:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns, frameon=False, fontsize="small")
