"""The measured scatter of several surfaces, as further random variables."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

from reliability.errors import InputError
from reliability.variables.joint import Variables
from rsm._surfaces.base import BaseSurface
from rsm._surfaces.fitted import FittedSurface


def with_scatter(variables: Variables, surfaces: Sequence[BaseSurface]) -> Variables:
    """`variables` and each surface's scatter, correlated as the residuals of shared runs are."""
    fitted = [surface for surface in surfaces if isinstance(surface, FittedSurface)]
    if len(fitted) < len(surfaces):
        raise InputError("scatter needs a surface from rsm.fit; a refined one passes through its runs.")
    added = {name: law for surface in fitted for name, law in surface.scatter().items()}
    if taken := [name for name in added if name in variables]:
        raise InputError(f"scatter adds the variable {taken[0]}, which is already defined. Keep one of them.")
    # Shrunk a little, since responses that are multiples of each other would make the matrix singular.
    correlation = {
        (first._scatter_name, second._scatter_name): 0.999 * first._residual_correlation(second)
        for first, second in combinations(fitted, 2)
    }
    return Variables(
        {**variables, **added}, correlation=variables.correlation | correlation, copula=variables.copula
    )
