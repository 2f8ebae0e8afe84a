"""The steel portal frame of Noori and Abbas (2022): a rigid girder on two weightless, fixed columns."""

from __future__ import annotations

from typing import Any

from reliability.seismic.motion import GRAVITY


def frequency(
    depth: Any,
    flange_width: Any,
    flange_thickness: Any,
    web_thickness: Any,
    E: Any,
    length: Any,
    girder: Any,
    slab: Any,
    superimposed: Any,
    live: Any,
) -> Any:
    """The sway frequency in rad/s, for floats or arrays.

    The columns' I-section is in mm, `E` in GPa, their `length` in m, and the four loads in kN.
    A quarter of the live load counts as mass.
    """
    web = depth - 2 * flange_thickness
    inertia = (flange_width * depth**3 - (flange_width - web_thickness) * web**3) / 12 * 1e-12
    stiffness = 2 * 12 * E * 1e6 * inertia / length**3
    return (stiffness * GRAVITY / (girder + slab + superimposed + live / 4)) ** 0.5
