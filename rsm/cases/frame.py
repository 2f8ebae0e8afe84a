"""Pushover of a two-storey, two-bay reinforced concrete frame, after El Ghoulbzouri et al. (2011).

Displacement-based elements with fibre sections, linear geometry and Newton iteration, in N and mm.
The sections are calibrated to the paper's Table 3. Nodes 1-3 run up the left column, 4-6 the
middle and 7-9 the right.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np

from reliability.arrays import Array, Mask
from reliability.errors import AnalysisError, require_positive
from rsm.cases._fibres import Concrete, Steel

__all__ = ["roof_displacement"]


class _Section(NamedTuple):
    width: float
    depth: float
    bars_a_face: int
    confined: bool


_OUTER, _MIDDLE = _Section(300, 300, 4, True), _Section(300, 350, 4, True)
_GIRDER = _Section(250, 350, 3, False)
_COVER, _BAR_AREA = 30.0, 113.0
_NODES = {3 * line + level + 1: (4000.0 * line, 3000.0 * level) for line in range(3) for level in range(3)}
_FREE_NODES = (2, 3, 5, 6, 8, 9)
_MEMBERS = {
    **dict.fromkeys([(1, 2), (2, 3), (7, 8), (8, 9)], _OUTER),
    **dict.fromkeys([(4, 5), (5, 6)], _MIDDLE),
    **dict.fromkeys([(2, 5), (5, 8), (3, 6), (6, 9)], _GIRDER),
}
# Lateral force, upward force and moment at each free node.
_LOADS = 1e3 * np.ravel(
    [(25, -94.4, 0), (50, -47.2, 0), (0, -188.8, 0), (0, -94.4, 0), (0, -94.4, 0), (0, -47.2, 0)]
)
_ROOF = 3 * _FREE_NODES.index(3)
_STEPS = 10
_MOST_ITERATIONS = 300
_TOLERANCE = 1e-6  # on the size of Newton's correction, in mm


def roof_displacement(fc_core: float, fc_cover: float, E: float) -> float:
    """The lateral displacement of the roof in mm; 20.33 at the means (37.92, 27.0, 206.84).

    `fc_core` and `fc_cover` are the strengths of confined and unconfined concrete in MPa, and `E` is
    the steel's modulus in GPa. Raises `AnalysisError` if no equilibrium is found.
    """
    return float(_push(fc_core, fc_cover, E, _LOADS)[_ROOF])


class _Fibres(NamedTuple):
    """All fibres of one material, at all Gauss points of all members."""

    strain_matrix: Array  # (fibres, 18): shortening for unit nodal displacements
    force_matrix: Array  # (18, fibres): nodal forces for unit stresses
    in_core: Mask


_Part: TypeAlias = tuple[_Fibres, Concrete | Steel]


def _push(fc_core: float, fc_cover: float, E: float, loads: Array) -> Array:
    """Displacements of the free nodes, shape (18,), under `loads` applied in equal steps."""
    core = _mesh()[0].in_core
    concrete = Concrete(
        strength=np.where(core, require_positive("fc_core", fc_core), require_positive("fc_cover", fc_cover)),
        peak_strain=np.where(core, 0.005, 0.002),
        residual=np.where(core, 30.0, 0.0),
        crushing_strain=np.where(core, 0.02, 0.006),
    )
    steel = Steel(1e3 * require_positive("E", E), yield_stress=500.0, hardening_ratio=0.02)
    parts: list[_Part] = [(_mesh()[0], concrete), (_mesh()[1], steel)]
    u = increment = np.zeros(len(loads))
    for step in range(1, _STEPS + 1):
        balanced = _equilibrium(parts, loads * step / _STEPS, u + increment)
        if balanced is None:
            raise AnalysisError(f"The frame finds no equilibrium at {step / _STEPS:.0%} of its load.")
        u, increment = balanced, balanced - u
    return u


def _equilibrium(parts: list[_Part], loads: Array, u: Array) -> Array | None:
    """Newton's iteration from `u`. On success the materials are committed."""
    correction, slope_before = np.zeros_like(u), 0.0
    for _ in range(_MOST_ITERATIONS):
        states = [(f, law, strain := f.strain_matrix @ u, *law.trial(strain)) for f, law in parts]
        residual = loads - sum(f.force_matrix @ stress for f, _, _, stress, _ in states)
        if residual @ correction < -0.8 * slope_before:
            # The last step went far past the least energy along its line: take half of it back.
            correction = correction / 2
            u, slope_before = u - correction, slope_before / 2
            continue
        correction = _solve([(f, tangent) for f, *_, tangent in states], residual)
        if residual @ correction < 0:
            # Past a limit point Newton heads uphill. Without softening it finds the next stable state.
            correction = _solve([(f, tangent.clip(0)) for f, *_, tangent in states], residual)
        u, slope_before = u + correction, float(residual @ correction)
        if np.abs(correction).max() < _TOLERANCE:
            for _, law, strain, stress, _ in states:
                law.commit(strain, stress)
            return u
    return None


def _solve(tangents: list[tuple[_Fibres, Array]], residual: Array) -> Array:
    stiffness = sum((f.force_matrix * tangent) @ f.strain_matrix for f, tangent in tangents)
    return np.asarray(np.linalg.solve(stiffness, residual), dtype=float)


@cache
def _mesh() -> tuple[_Fibres, _Fibres]:
    """The concrete fibres and the bars."""
    concrete: list[tuple[Array, float, bool]] = []
    bars: list[tuple[Array, float, bool]] = []
    for (start, end), section in _MEMBERS.items():
        reach = section.depth / 2 - _COVER
        for place, weight in zip(*np.polynomial.legendre.leggauss(4), strict=True):
            stretch, curvature, length = _deformation(start, end, (place + 1) / 2)
            layers = [(concrete, *layer) for layer in _concrete_layers(section)]
            layers += [(bars, y, section.bars_a_face * _BAR_AREA, False) for y in (-reach, reach)]
            for fibres, y, area, in_core in layers:
                fibres.append((y * curvature - stretch, area * length * weight / 2, in_core))

    def gathered(fibres: list[tuple[Array, float, bool]]) -> _Fibres:
        shortening, volume, in_core = map(np.array, zip(*fibres, strict=True))
        return _Fibres(np.asfortranarray(shortening), np.ascontiguousarray(shortening.T * volume), in_core)

    return gathered(concrete), gathered(bars)


def _concrete_layers(section: _Section) -> list[tuple[float, float, bool]]:
    """Each layer's height above the axis, its area, and whether it is core."""
    reach = section.depth / 2 - _COVER
    strips = [(section.width - 2 * _COVER, True), (2 * _COVER, False)]
    if not section.confined:
        strips = [(section.width, False)]
    inner = [(reach * (i - 4.5) / 5, width * reach / 5, core) for width, core in strips for i in range(10)]
    outer = [side * (reach + part * _COVER) for side in (-1, 1) for part in (0.25, 0.75)]
    return inner + [(y, section.width * _COVER / 2, False) for y in outer]


def _deformation(start: int, end: int, s: float) -> tuple[Array, Array, float]:
    """Axial strain and curvature at the fraction `s` of a member, for unit displacements; and its length."""
    chord = np.subtract(_NODES[end], _NODES[start])
    length = float(np.hypot(*chord))
    cos, sin = chord / length
    stretch, curvature = np.zeros((2, len(_LOADS)))
    for node, sign, turning in ((start, -1, 6 * s - 4), (end, 1, 6 * s - 2)):
        if node in _FREE_NODES:
            first = 3 * _FREE_NODES.index(node)
            swaying = sign * (6 - 12 * s) / length**2
            stretch[first : first + 2] = sign * cos / length, sign * sin / length
            curvature[first : first + 3] = -sin * swaying, cos * swaying, turning / length
    return stretch, curvature, length
