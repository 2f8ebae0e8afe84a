"""The frame of `rsm.cases.frame` in OpenSeesPy (the `opensees` extra): a pattern to copy. Units: N, mm.

OpenSees holds one model a process, so run it in parallel with `workers=`, never with threads.
"""

from __future__ import annotations

import ctypes
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

__all__ = ["roof_displacement"]

_CORE, _COVER, _STEEL = 1, 2, 3


def roof_displacement(fc_core: float, fc_cover: float, E: float) -> float:
    """The lateral displacement of the roof in mm, for concrete strengths in MPa and steel's E in GPa."""
    ops = _opensees()
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    for line in range(3):
        for level in range(3):
            ops.node(3 * line + level + 1, 4000.0 * line, 3000.0 * level)
        ops.fix(3 * line + 1, 1, 1, 1)

    ops.uniaxialMaterial("Concrete01", _CORE, -float(fc_core), -0.005, -30.0, -0.02)
    ops.uniaxialMaterial("Concrete01", _COVER, -float(fc_cover), -0.002, 0.0, -0.006)
    ops.uniaxialMaterial("Steel01", _STEEL, 500.0, 1e3 * float(E), 0.02)
    outer, middle, girder = 1, 2, 3
    _section(ops, outer, width=300.0, depth=300.0, bars_a_face=4, inside=_CORE)
    _section(ops, middle, width=300.0, depth=350.0, bars_a_face=4, inside=_CORE)
    _section(ops, girder, width=250.0, depth=350.0, bars_a_face=3, inside=_COVER)

    ops.geomTransf("Linear", 1)
    members = [(1, 2, outer), (2, 3, outer), (4, 5, middle), (5, 6, middle), (7, 8, outer), (8, 9, outer)]
    members += [(2, 5, girder), (5, 8, girder), (3, 6, girder), (6, 9, girder)]
    for tag, (start, end, section) in enumerate(members, start=1):
        ops.element("dispBeamColumn", tag, start, end, 1, section)

    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    for node, down in {2: 94.4e3, 3: 47.2e3, 5: 188.8e3, 6: 94.4e3, 8: 94.4e3, 9: 47.2e3}.items():
        ops.load(node, {2: 25e3, 3: 50e3}.get(node, 0.0), -down, 0.0)

    ops.system("BandGeneral")
    ops.numberer("RCM")
    ops.constraints("Plain")
    ops.test("NormDispIncr", 1e-8, 100)
    ops.algorithm("Newton")
    ops.integrator("LoadControl", 0.1)
    ops.analysis("Static")
    # OpenSees reports divergence by its return value alone, and still hands out displacements.
    if ops.analyze(10) != 0:
        raise RuntimeError(f"OpenSees finds no equilibrium beyond {ops.getTime():.0%} of the load.")
    return float(ops.nodeDisp(3, 1))


def _section(ops: Any, tag: int, *, width: float, depth: float, bars_a_face: int, inside: int) -> None:
    """A fibre section with a 30 mm cover, and its four-point Gauss rule under the same tag."""
    y, z = depth / 2, width / 2
    inner_y, inner_z = y - 30.0, z - 30.0
    ops.section("Fiber", tag)
    ops.patch("rect", inside, 10, 1, -inner_y, -inner_z, inner_y, inner_z)
    ops.patch("rect", _COVER, 10, 1, -inner_y, -z, inner_y, -inner_z)
    ops.patch("rect", _COVER, 10, 1, -inner_y, inner_z, inner_y, z)
    ops.patch("rect", _COVER, 2, 1, -y, -z, -inner_y, z)
    ops.patch("rect", _COVER, 2, 1, inner_y, -z, y, z)
    for face in (-inner_y, inner_y):
        ops.layer("straight", _STEEL, bars_a_face, 113.0, face, -inner_z, face, inner_z)
    ops.beamIntegration("Legendre", tag, tag, 4)


def _opensees() -> Any:
    if find_spec("openseespy") is None:
        raise ImportError("This model needs OpenSeesPy: pip install 'rsm-reliability[opensees]'")
    try:
        return import_module("openseespy.opensees")
    except RuntimeError:
        # The Linux wheel of 3.7 ships its own BLAS, but finds it only if it is already loaded.
        wheel = find_spec("openseespylinux")
        if wheel is None or wheel.origin is None:
            raise
        for name in ("libquadmath", "libgfortran", "libblas"):
            for library in sorted(Path(wheel.origin).parent.glob(f"lib/{name}*")):
                ctypes.CDLL(str(library), ctypes.RTLD_GLOBAL)
        return import_module("openseespy.opensees")
