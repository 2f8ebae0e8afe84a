"""A line, a rectangle or a mixture's triangle through the factors of one or more surfaces."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from reliability.arrays import Array
from reliability.errors import InputError
from reliability.names import split_unit
from rsm._surfaces.analysis.sobol import importance_over_ranges
from rsm._surfaces.base import BaseSurface
from rsm._surfaces.experiments.joint_region import JointRegion
from rsm.plot._style import GREY, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GRID = 81
_CORNERS = np.array([[0.5, math.sqrt(3) / 2], [0.0, 0.0], [1.0, 0.0]])


@dataclass(frozen=True)
class Slice:
    """Three `names` make a triangle. `centre`, shape (k,), holds the other factors' values."""

    region: JointRegion
    names: list[str]
    centre: Array
    #: The grid's points, shape (m, k).
    points: Array

    @property
    def columns(self) -> list[int]:
        return [self.region.factors.index(name) for name in self.names]

    @property
    def grids(self) -> list[Array]:
        return [self.shaped(coordinate) for coordinate in self.placed(self.points)]

    @property
    def title(self) -> str:
        others = [
            f"{split_unit(name)[0]} = {value if isinstance(value, str) else format(value, '.4g')}"
            for name, value in self.region.named(self.centre).items()
            if name not in self.names
        ]
        return label("at " + ", ".join(others[:4]) + ", ..." * (len(others) > 4)) if others else ""

    def shaped(self, values: Any) -> Any:
        return values.reshape((_GRID,) * min(len(self.names), 2))

    def placed(self, points: Array) -> list[Array]:
        """Where points of shape (m, k) are drawn, seen along the other factors."""
        own = points[:, self.columns]
        if len(self.names) < 3:
            return list(own.T)
        excess = own - self.region.lower[self.columns]
        return list((excess / np.maximum(excess.sum(axis=1), 1e-300)[:, None] @ _CORNERS).T)

    def label(self, name: str) -> str:
        return label(name, self.region.units.get(name))

    def dress(self, ax: Axes) -> None:
        """The axes' labels and the title; and for a mixture, the triangle with its scales."""
        ax.set_title(self.title, fontsize="medium", pad=24 if len(self.names) == 3 else None)
        ax.grid(False)
        if len(self.names) < 3:
            ax.set(xlabel=self.label(self.names[0]), ylabel=self.label(self.names[1]))
            return
        ax.set_aspect("equal")
        ax.set_axis_off()
        ax.plot(*_CORNERS[[0, 1, 2, 0]].T, color="black", linewidth=0.8, clip_on=False)
        lower = self.region.lower[self.columns]
        room = self.centre[self.columns].sum() - lower.sum()
        for i, name in enumerate(self.names):
            corner, after, before = np.roll(_CORNERS, -i, axis=0)
            text = f"{self.label(name)} = {lower[i] + room:.4g}"
            _write(ax, text, corner, (0, 12 if i == 0 else -24), "medium")
            outward = (corner + after) / 2 - before
            for share in (0.25, 0.5, 0.75):
                ends = share * corner + (1 - share) * np.array([after, before])
                ax.plot(*ends.T, color=GREY, linewidth=0.3)
                tick = f"{label(split_unit(name)[0])} {lower[i] + share * room:.3g}"
                _write(ax, tick, ends[0], (34 * outward[0], 12 * outward[1]), "x-small")


def slice_of(
    region: JointRegion,
    named: Sequence[str | None],
    at: Mapping[str, Any] | None,
    centre: Array | None = None,
) -> Slice:
    """Through the `named` factors, where None stands for the most influential one left.

    Three names, or none for a mixture, give a triangle.
    """
    centre, held = centre_of(region, at, centre)
    given = [None if name is None else region.factors[region.position("An axis", name)] for name in named]
    blend = len(region.mixture) > 2 and all(name is None or name in region.mixture for name in given)
    if len(given) == 3 and not blend:
        raise InputError("A triangular plot needs three components of a mixture.")
    if blend:
        given += [None] * (3 - len(given))
    elif len(region.mixture) > 2 and set(given) & set(region.mixture):
        raise InputError("A component cannot change alone. Draw three components, or two other factors.")
    pool = region.mixture if blend else numeric_axes(region)
    ranked = dict.fromkeys(name for surface in region.surfaces for name in importance_over_ranges(surface))
    spare = [name for name in ranked if name in pool and name not in given and name not in held]
    spare = sorted(spare[: given.count(None)], key=region.factors.index)
    names = [name or spare.pop(0) for name in given if name or spare]
    if not names or not len(names) == len(set(names) & set(pool) - held) >= min(len(pool), len(given)):
        axes = (
            "The corners must be three different components"
            if blend
            else "x and y must be two different factors"
        )
        raise InputError(f"{axes} that at does not fix, and that are not categorical.")
    return Slice(region, names, centre, grid_points(region, names, centre))


def numeric_axes(region: JointRegion) -> list[str]:
    """The factors that can be an axis of a rectangle. Of two components, the second follows the first."""
    bound = region.mixture[1:] if len(region.mixture) == 2 else region.mixture
    return [name for name in region.factors if name not in region.levels and name not in bound]


def region_of(surface: object) -> JointRegion:
    if not isinstance(surface, BaseSurface):
        raise InputError(f"This plot takes a surface, as rsm.fit gives; not {type(surface).__name__}.")
    return JointRegion([surface])


def centre_of(
    region: JointRegion, at: Mapping[str, Any] | None, centre: Array | None = None
) -> tuple[Array, set[str]]:
    """The point that a slice passes through, and the factors that `at` holds."""
    if at is not None and not isinstance(at, Mapping):
        raise InputError(f"at must be a dict of values by factor, not {at!r}.")
    point = (
        np.clip(region.surfaces[0]._region.centre, region.lower, region.upper)
        if centre is None
        else centre.copy()
    )
    positions = [region.position("at", name) for name in at or {}]
    for j, value in zip(positions, (at or {}).values(), strict=True):
        point[j] = region.value(j, value, "at")
    components = [region.factors.index(name) for name in region.mixture]
    if rest := [j for j in components if j not in positions]:
        room = region.total - point[components].sum() + (point - region.lower)[rest].sum()
        if room <= 0:
            raise InputError("at leaves no room for the mixture's other components within the runs.")
        spans = (region.upper - region.lower)[rest]
        if not math.isclose(point[components].sum(), region.total, rel_tol=1e-4):
            point[rest] = region.lower[rest] + room * spans / spans.sum()
    return point, {region.factors[j] for j in positions}


def grid_points(region: JointRegion, names: Sequence[str], centre: Array) -> Array:
    columns = [region.factors.index(name) for name in names]
    points = np.tile(centre, (_GRID ** min(len(names), 2), 1))
    if len(names) == 3:
        # A square grid with one side drawn together into a corner.
        up, across = (grid.ravel() for grid in np.meshgrid(*[np.linspace(0, 1, _GRID)] * 2))
        lower, shares = (
            region.lower[columns],
            np.column_stack([up, (1 - up) * (1 - across), (1 - up) * across]),
        )
        points[:, columns] = lower + shares * (centre[columns].sum() - lower.sum())
        return points
    for j, grid in zip(
        columns, np.meshgrid(*(np.linspace(*region.ranges[n], _GRID) for n in names)), strict=True
    ):
        points[:, j] = grid.ravel()
    if len(region.mixture) == 2:
        first, second = map(region.factors.index, region.mixture)
        points[:, second] = region.total - points[:, first]
    return points


def hatch_extrapolation(ax: Axes, cut: Slice) -> None:
    if (outside := cut.shaped(cut.region.extrapolates(cut.points))).any():
        hatched = ax.contourf(*cut.grids, outside, levels=[0.5, 1.5], colors="none", hatches=["//"])
        hatched.set_edgecolor("#bbbbbb")
        hatched.set_linewidth(0)


def _write(ax: Axes, text: str, place: Array, offset: tuple[float, float], size: str) -> None:
    spot = float(place[0]), float(place[1])
    ax.annotate(
        text,
        spot,
        offset,
        textcoords="offset points",
        ha="center",
        va="center",
        fontsize=size,
        annotation_clip=False,
    )
