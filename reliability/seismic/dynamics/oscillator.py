"""The stationary response of a linear oscillator: Eq. 6-10 and 14 of Noori and Abbas (2022)."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from reliability.arrays import Array
from reliability.display import Block, Table, warning_notes
from reliability.errors import require_positive
from reliability.seismic.averages import panels
from reliability.seismic.dynamics.power_spectra import (
    PowerSpectrum,
    SpectralMoments,
    amplification,
    integrate_moments,
    moment_fields,
    require_ground,
    resonance_edges,
)
from reliability.seismic.inputs import finite_array, require_damping

# Oscillators at a time: their nodes stay in the processor's cache.
_BLOCK = 32


@dataclass(frozen=True, kw_only=True, repr=False)
class OscillatorResponse(SpectralMoments):
    """The displacement relative to the ground, in m."""

    omega: float
    damping: float
    warnings: tuple[str, ...]
    ground: PowerSpectrum = field(repr=False)

    def density(self, omega: ArrayLike) -> Any:
        """Two-sided, in m² s, at circular frequencies in rad/s (Eq. 7)."""
        ratio = finite_array("omega", omega) / self.omega
        return self.ground.density(omega) * amplification(ratio, self.damping) / self.omega**4

    def _blocks(self) -> list[Block]:
        title = f"Displacement at {self.omega:.4g} rad/s and {100 * self.damping:.3g}% damping"
        return [Table(title, (), self._rows("m")), *warning_notes(self.warnings)]


def oscillator_response(ground: PowerSpectrum, *, omega: float, damping: float) -> OscillatorResponse:
    """The stationary displacement of a linear oscillator.

    Parameters
    ----------
    ground : WhiteNoise, KanaiTajimi, CloughPenzien or a record's spectrum
        The two-sided density of ground acceleration, in m²/s³.
    omega : float
        The natural frequency in rad/s.
    damping : float
        The fraction of critical.

    Returns
    -------
    OscillatorResponse
        `rms` in m, `crossing_rate` a second, `bandwidth`, and `density(omega)`.

    References
    ----------
    Noori and Abbas (2022), Eq. 6-10 and 14.

    Examples
    --------
    >>> from rsm import seismic
    >>> response = seismic.oscillator_response(seismic.WhiteNoise(s0=0.01), omega=10, damping=0.05)
    >>> round(response.rms, 5)  # the root of pi s0 / (2 damping omega^3)
    0.01772
    """
    ground = require_ground(ground)
    omega, damping = require_positive("omega", omega), require_damping("damping", damping)
    moments = response_moments(ground, np.array([omega]), np.array([damping]))[:, 0]
    return OscillatorResponse(
        omega=omega, damping=damping, ground=ground, warnings=ground.warnings, **moment_fields(moments)
    )


def response_moments(ground: PowerSpectrum, omega: Array, damping: Array) -> Array:
    """Shape (3, n), for n oscillators. Each has panels of its own, so light damping costs no accuracy."""
    shared = np.append(0.0, ground._edges())
    blocks = []
    for start in range(0, len(omega), _BLOCK):
        natural, zeta = omega[start : start + _BLOCK], damping[start : start + _BLOCK]
        edges = np.hstack([resonance_edges(natural, zeta), np.tile(shared, (len(natural), 1))])
        nodes, weights = panels(np.sort(edges))
        weights *= ground._density(nodes) * amplification(nodes / natural[:, None], zeta[:, None])
        blocks.append(integrate_moments(nodes, weights) / natural**4)
    return np.hstack(blocks)
