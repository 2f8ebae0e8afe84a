"""Two single-storey studies after Esteva (1984), for floats or arrays.

The paper's figures 3 to 5 hold part of their data, so these show its effects and not its numbers.
"""

from __future__ import annotations

from typing import Any

import numpy as np


def mechanism_ratio(
    m1: Any, m2: Any, m3: Any, m4: Any, w: Any, k: Any, q: Any, xi: Any, shear_ratio: Any
) -> Any:
    """Failure intensity over design intensity (Eq. 9), for a portal frame that yields as a mechanism.

    The variables are divided by their means: the resisting moments at the windward base, at midspan, at the
    leeward corner and at the leeward base; weight, stiffness, ductility and the response's error.
    `shear_ratio` is the design shear times the height, over the design weight times the span.
    Design for gravity lends the frame lateral strength, and the more so the smaller that ratio is.
    """
    load_factor, nominal_m, nominal_w, nominal_k, nominal_q = 1.1, 0.61, 1.65, 0.74, 0.55
    # Elastic moments over weight times span, assumed: (from gravity, from the shear).
    influence = ((0.03, 0.3), (0.065, 0.0), (0.06, 0.2), (0.03, 0.3))
    base, middle, corner, other_base = (
        m / nominal_m * load_factor * (gravity + lateral * shear_ratio)
        for m, (gravity, lateral) in zip((m1, m2, m3, m4), influence, strict=True)
    )
    sway = base + other_base + 2 * corner
    # The uniform load does work W L / 4 as the hinge at midspan drops.
    combined = base + other_base + 2 * (middle + corner) - w / nominal_w / 4
    strength = np.maximum(np.minimum(sway, combined), 0) / shear_ratio
    return np.sqrt(nominal_k * nominal_w / (k * w)) * q / nominal_q * strength / xi


def ductile_brittle_capacity(ductile: Any, brittle: Any, transfer: Any, ductility: Any) -> Any:
    """The intensity at failure, as the elastic force that it would cause.

    Yielding at the strength `ductile` caps the force on the brittle mode at `transfer` times that
    strength. If the `brittle` strength is below the cap it breaks first, with no help from `ductility`.
    """
    return np.where(brittle < transfer * ductile, brittle / transfer, ductility * ductile)[()]
