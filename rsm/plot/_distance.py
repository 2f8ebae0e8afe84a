"""g along the direction of failure: a view of the limit state that holds for any number of variables."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from reliability.arrays import Array
from reliability.variables.joint import Variables
from rsm.plot._style import ORANGE, SKY, axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: With more variables, points that are projected onto a plane of two say little.
MOST_IN_PLANE = 3


def margin_by_distance(
    variables: Variables,
    points: Mapping[str, Array],
    g: Array,
    towards: Mapping[str, float] | None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Without a design point to go `towards`, the failing samples' median stands for it."""
    ax, fails = axes(ax), g <= 0
    towards = towards or {name: float(np.median(values[fails])) for name, values in points.items()}
    distance = distances(variables, points, towards)
    for rows, colour, marker, text in ((~fails, SKY, ".", "safe"), (fails, ORANGE, "x", "failed")):
        ax.plot(
            distance[rows], g[rows], marker, color=colour, markersize=4, alpha=0.6, label=f"{text} samples"
        )
    return label_distance(ax, "g")


def distances(variables: Variables, points: Mapping[str, Array], towards: Mapping[str, float]) -> Array:
    """In normal space, from the origin. A variable that `points` lack stands where `towards` has it."""
    centre = {name: towards.get(name, law.median) for name, law in variables.random.items()}
    columns = np.broadcast_arrays(*(points.get(name, value) for name, value in centre.items()))
    direction = np.nan_to_num(variables.to_normal(list(centre.values())), posinf=0, neginf=0)
    u = variables.to_normal(np.column_stack(columns))
    return np.asarray(np.clip(u, -40, 40) @ direction / (np.linalg.norm(direction) or 1.0))


def label_distance(ax: Axes, margin: str) -> Axes:
    ax.axhline(0, color="black", linewidth=0.8)
    ax.set(xlabel="distance towards failure (standard deviations)", ylabel=margin)
    ax.legend(frameon=False, fontsize="small")
    return ax
