"""A surface's chapters in a report."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from reliability.display import Block, Note
from reliability.errors import AnalysisError, InputError
from reliability.variables.joint import Variables
from rsm._report.page import Chapter, Item, Picture, drawing
from rsm._report.tiles import Numbers, Paragraph, Shares
from rsm._surfaces.analysis.sobol import importance_over_ranges
from rsm._surfaces.base import BaseSurface
from rsm._surfaces.surface import Surface
from rsm.plot._experiments import interaction, ternary
from rsm.plot._slices import numeric_axes, region_of
from rsm.plot._surfaces import contour, effects, predicted_observed, residuals, surface_3d

_SLICED_FACTORS = 3
# A tenth of the variance unexplained is an error of a third of the response's scatter.
_GOOD_R2 = 0.9


def fit_answer(surfaces: Sequence[Surface]) -> Chapter:
    """The first screen of `rsm fit`."""
    items: list[Item] = []
    for surface in surfaces:
        summary, name = surface.summary(), surface.response
        logged = summary.log and surface.kind == "polynomial"
        unit = f"of log({name})" if logged else summary.units.get(name, "in the response's units")
        known = math.isfinite(summary.predicted_r2)
        error = f"{summary.residual_std:.3g}" if math.isfinite(summary.residual_std) else "unknown"
        numbers = [
            (f"Surface of {name}", surface.kind, f"{summary.runs:,} runs"),
            (
                "Predicted R²",
                f"{summary.predicted_r2:.6g}" if known else "unknown",
                "each run from the others",
            ),
            ("Typical error", error, unit),
        ]
        trust = (
            f"It predicts runs that were left out {'well' if summary.predicted_r2 >= _GOOD_R2 else 'poorly'}."
            if known
            else "There are too few runs to test it."
        )
        items += [
            Numbers(numbers),
            Paragraph("How far to trust it.", f"{trust} Nothing here tests it outside the runs' ranges."),
            Shares(
                "The factors that matter",
                importance_over_ranges(surface),
                f"Shares of the variance of {name} over the runs' ranges, with their interactions.",
            ),
        ]
    return Chapter("Answer", items)


def surface_chapters(surface: BaseSurface, variables: Variables | None = None) -> list[Chapter]:
    """The fit, its shape and its runs.

    A study gives `variables`, and gets their shares of the variance in place of the surface's optimum.
    """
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
    if variables is not None:
        summary = replace(summary, warnings=tuple(surface.warnings))
    shape = summary._shape_blocks() if variables is None else _shares(surface, variables)
    return [
        Chapter(f"Surface of {name}", [*summary._fit_blocks(), sizes]),
        Chapter(f"Shape of {name}", [*_slices(surface), *shape]),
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
