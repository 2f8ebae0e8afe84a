"""The measured scatter of several surfaces, as further random variables."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

from reliability.errors import InputError
from reliability.variables.joint import Variables
from rsm._surfaces.base import BaseSurface
from rsm._surfaces.polynomial.surface import Surface


def with_scatter(variables: Variables, surfaces: Sequence[BaseSurface]) -> Variables:
    """`variables` and each surface's scatter, correlated as the residuals of shared runs are."""
    polynomials = [surface for surface in surfaces if isinstance(surface, Surface)]
    if len(polynomials) < len(surfaces):
        raise InputError("scatter needs a polynomial surface; a refined one passes through its runs.")
    added = {name: law for surface in polynomials for name, law in surface.scatter().items()}
    if taken := [name for name in added if name in variables]:
        raise InputError(f"scatter adds the variable {taken[0]}, which is already defined. Keep one of them.")
    # Shrunk a little, since responses that are multiples of each other would make the matrix singular.
    correlation = {
        (first._scatter_name, second._scatter_name): 0.999 * first._residual_correlation(second)
        for first, second in combinations(polynomials, 2)
    }
    return Variables(
        {**variables, **added}, correlation=variables.correlation | correlation, copula=variables.copula
    )
