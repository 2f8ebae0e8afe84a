"""Designs of experiments as DataFrames in the variables' units. The mathematics is in `doe`."""

from rsm._designs.classical import (
    axial,
    box_behnken,
    central_composite,
    definitive_screening,
    factorial,
    fractional_factorial,
    plackett_burman,
)
from rsm._designs.evaluation import evaluate_design
from rsm._designs.mixture import mixture_design
from rsm._designs.optimal import d_optimal
from rsm._designs.screening import screen
from rsm._designs.space_filling import latin_hypercube, sobol

__all__ = [
    "axial",
    "box_behnken",
    "central_composite",
    "d_optimal",
    "definitive_screening",
    "evaluate_design",
    "factorial",
    "fractional_factorial",
    "latin_hypercube",
    "mixture_design",
    "plackett_burman",
    "screen",
    "sobol",
]
