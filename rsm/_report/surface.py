"""A surface's chapters in a report."""

from __future__ import annotations

from itertools import combinations

from reliability.display import Block, Note
from reliability.errors import AnalysisError, InputError
from reliability.variables.joint import Variables
from rsm._report.page import Chapter, Picture, drawing
from rsm._surfaces.analysis.sobol import importance_over_ranges
from rsm._surfaces.base import BaseSurface
from rsm._surfaces.surface import Surface
from rsm.plot._experiments import interaction, ternary
from rsm.plot._slices import numeric_axes, region_of
from rsm.plot._surfaces import contour, effects, predicted_observed, residuals, surface_3d

_SLICED_FACTORS = 3


def surface_chapters(surface: BaseSurface, variables: Variables | None = None) -> list[Chapter]:
    """The fit, its shape and its runs. With `variables`, also their shares of the response's variance."""
    name = surface.response
    if not isinstance(surface, Surface):
        return [Chapter(f"Surface of {name}", [*surface._blocks(), *_slices(surface)])]
    summary = surface.summary()
    caption = (
        "Coefficients in coded units, with 95% intervals."
        if surface.kind == "polynomial"
        else "Each factor's share of the variance over the runs' ranges."
    )
    sizes = Picture(caption, drawing(effects, surface))
    checks = [
        Picture("Predicted against observed.", drawing(predicted_observed, surface)),
        Picture(
            "Residuals. A trend or a funnel calls for other terms or a log.", drawing(residuals, surface)
        ),
        Picture("Normal errors would follow the line.", drawing(residuals, surface, "normal")),
        Picture(
            "Residuals in the table's order. A trend suggests drift.", drawing(residuals, surface, "row")
        ),
    ]
    shares = [] if variables is None else _shares(surface, variables)
    return [
        Chapter(f"Surface of {name}", [*summary._fit_blocks(), sizes]),
        Chapter(f"Shape of {name}", [*_slices(surface), *shares, *summary._shape_blocks()]),
        Chapter(f"Residuals of {name}", [*checks, summary._rows_table()]),
    ]


def _slices(surface: BaseSurface) -> list[Picture]:
    region, pictures = region_of(surface), []
    numeric = [name for name in importance_over_ranges(surface) if name in numeric_axes(region)]
    for name in list(region.levels)[:_SLICED_FACTORS]:
        pictures.append(Picture(f"By {name}, with 95% intervals.", drawing(interaction, surface, None, name)))
    if len(region.mixture) > 2:
        return [*pictures, Picture("Contours over the mixture. Dots are runs.", drawing(ternary, surface))]
    if len(numeric) < 2:
        return pictures or [Picture("The surface and the runs.", drawing(contour, surface))]
    chosen = sorted(numeric[:_SLICED_FACTORS], key=surface.factors.index)
    caption = "Contours over {} and {}. Dots are runs; the surface extrapolates under any hatching."
    pictures += [
        Picture(caption.format(*pair), drawing(contour, surface, *pair)) for pair in combinations(chosen, 2)
    ]
    caption = "The two most influential factors, with the runs that lie in this slice."
    return [*pictures, Picture(caption, drawing(surface_3d, surface), "3d")]


def _shares(surface: Surface, variables: Variables) -> list[Block]:
    try:
        return surface.sobol_indices(variables)._blocks()
    except (AnalysisError, InputError) as error:
        return [Note(f"There are no Sobol indices. {error}")]
