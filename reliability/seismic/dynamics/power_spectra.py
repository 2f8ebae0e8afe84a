"""Power spectra of ground acceleration: Eq. 1-5 of Noori and Abbas (2022).

Densities are two-sided, in m²/s³, over circular frequency in rad/s: the variance is twice the
integral from zero up.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from reliability.arrays import Array
from reliability.display import Block, Displayable, Record, Table, warning_notes
from reliability.errors import InputError, require_positive
from reliability.seismic.averages import panels
from reliability.seismic.inputs import finite_array, require_kind

_OUTER_OFFSETS = 1.4 * np.arange(1, 11)


@dataclass(frozen=True, kw_only=True, repr=False)
class SpectralMoments(Record):
    """The integrals of omega ** i times the one-sided density, for i = 0, 1 and 2, and what follows."""

    moments: tuple[float, float, float]
    rms: float
    #: Eq. 4, in rad/s.
    central_frequency: float
    #: Upward crossings of zero a second (Eq. 14).
    crossing_rate: float
    #: The shape factor of Eq. 5: near 0 for a narrow band.
    bandwidth: float

    def _rows(self, unit: str) -> list[tuple[str, object]]:
        return [
            (f"RMS ({unit})", self.rms),
            ("central frequency (rad/s)", self.central_frequency),
            ("upward zero crossings a second", self.crossing_rate),
            ("bandwidth", self.bandwidth),
        ]

    def _blocks(self) -> list[Block]:
        return [Table("Spectral moments", (), self._rows("m/s2"))]


def measures(moments: Array) -> dict[str, Any]:
    """The other fields of `SpectralMoments`, from moments of shape (3,) or (3, n)."""
    zeroth, first, second = moments
    central = np.sqrt(second / zeroth)
    return {
        "rms": np.sqrt(zeroth),
        "central_frequency": central,
        "crossing_rate": central / (2 * np.pi),
        "bandwidth": np.sqrt(np.maximum(1 - (first / zeroth / central) ** 2, 0)),
    }


def moment_fields(moments: Array) -> dict[str, Any]:
    return {"moments": tuple(moments.tolist())} | {key: float(v) for key, v in measures(moments).items()}


def integrate_moments(omega: Array, weighted: Array) -> Array:
    """Shape (3, ...), from a two-sided density times quadrature weights along the last axis."""
    first = weighted * omega
    return np.array([2 * terms.sum(-1) for terms in (weighted, first, first * omega)])


def resonance_edges(omega: Array, damping: Array) -> Array:
    """Panel edges, shape (n, m), that close in on each of n resonances and widen away from it."""
    nearest = np.minimum(damping, 1.0)[:, None] / 2
    steps = math.ceil(math.log(1 / nearest.min()) / math.log(3))
    outer = np.broadcast_to(1 + _OUTER_OFFSETS, (len(omega), len(_OUTER_OFFSETS)))
    offsets = np.hstack([nearest ** np.linspace(1, 0, steps + 1), outer])
    return np.asarray(omega[:, None] * np.exp(np.hstack([-offsets[:, :-5], offsets])))


class PowerSpectrum(Displayable, ABC):
    """A stationary Gaussian ground acceleration."""

    warnings: tuple[str, ...] = ()

    def density(self, omega: ArrayLike) -> Any:
        """Two-sided, in m²/s³, at circular frequencies in rad/s."""
        return self._density(np.abs(finite_array("omega", omega)))[()]

    def moments(self, *, cutoff: float) -> SpectralMoments:
        """Up to `cutoff` in rad/s. Without one, the higher moments of filtered white noise have no limit."""
        cutoff = require_positive("cutoff", cutoff)
        edges = self._edges()
        omega, weights = panels(np.union1d(edges[edges < cutoff], [0.0, cutoff]))
        return SpectralMoments(**moment_fields(integrate_moments(omega, weights * self._density(omega))))

    @abstractmethod
    def _density(self, omega: Array) -> Array: ...

    @abstractmethod
    def _edges(self) -> Array:
        """Frequencies between which the density is smooth enough for one Gauss panel."""


class WhiteNoise(PowerSpectrum):
    """Ground acceleration with the same power at every frequency.

    Parameters
    ----------
    s0 : float
        The two-sided density over rad/s, in m²/s³.

    Examples
    --------
    >>> from rsm import seismic
    >>> float(seismic.WhiteNoise(s0=0.01).density(5.0))
    0.01
    """

    _title = "White noise"

    def __init__(self, *, s0: float) -> None:
        self.s0 = require_positive("s0", s0)

    def _density(self, omega: Array) -> Array:
        return np.full_like(omega, self.s0)

    def _edges(self) -> Array:
        return np.empty(0)

    def _parameters(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in _PARAMETER_LABELS if hasattr(self, name)}

    def _blocks(self) -> list[Block]:
        rows = [(_PARAMETER_LABELS[name], value) for name, value in self._parameters().items()]
        return [Table(self._title, (), rows), *warning_notes(self.warnings)]


class KanaiTajimi(WhiteNoise):
    """White noise at bedrock, filtered by a soil layer.

    Parameters
    ----------
    s0 : float
        The noise's two-sided density over rad/s, in m²/s³.
    omega_g, zeta_g : float
        The layer's frequency in rad/s, and its fraction of critical damping.

    References
    ----------
    Kanai (1957) and Tajimi (1960), as given by Noori and Abbas (2022).

    Examples
    --------
    >>> from rsm import seismic
    >>> round(float(seismic.KanaiTajimi(s0=0.01, omega_g=15, zeta_g=0.5).density(15)), 6)
    0.02
    """

    _title = "Kanai-Tajimi spectrum"

    def __init__(self, *, s0: float, omega_g: float, zeta_g: float) -> None:
        super().__init__(s0=s0)
        self.omega_g, self.zeta_g = require_positive("omega_g", omega_g), _filter_damping("zeta_g", zeta_g)

    def _density(self, omega: Array) -> Array:
        ratio = omega / self.omega_g
        return self.s0 * (1 + (2 * self.zeta_g * ratio) ** 2) * amplification(ratio, self.zeta_g)

    def _edges(self) -> Array:
        return resonance_edges(np.array([self.omega_g]), np.array([self.zeta_g])).ravel()


class CloughPenzien(KanaiTajimi):
    """Kanai-Tajimi, with a second filter that takes out the lowest frequencies.

    Parameters
    ----------
    s0, omega_g, zeta_g : float
        As for `KanaiTajimi`.
    omega_f, zeta_f : float
        The second filter's frequency in rad/s, and its fraction of critical damping.

    References
    ----------
    Clough and Penzien, "Dynamics of Structures", as given by Noori and Abbas (2022).

    Examples
    --------
    >>> from rsm import seismic
    >>> ground = seismic.CloughPenzien(s0=0.01, omega_g=15, zeta_g=0.5, omega_f=1.5, zeta_f=0.6)
    >>> float(ground.density(0))
    0.0
    """

    _title = "Clough-Penzien spectrum"

    def __init__(self, *, s0: float, omega_g: float, zeta_g: float, omega_f: float, zeta_f: float) -> None:
        super().__init__(s0=s0, omega_g=omega_g, zeta_g=zeta_g)
        self.omega_f, self.zeta_f = require_positive("omega_f", omega_f), _filter_damping("zeta_f", zeta_f)

    def _density(self, omega: Array) -> Array:
        # Eq. 1 prints the square, which would not tend to one at high frequencies.
        ratio = omega / self.omega_f
        return np.asarray(super()._density(omega) * (ratio**2) ** 2 * amplification(ratio, self.zeta_f))

    def _edges(self) -> Array:
        own = resonance_edges(np.array([self.omega_f]), np.array([self.zeta_f]))
        return np.append(super()._edges(), own)


MODELS: dict[str, type[WhiteNoise]] = {
    "white_noise": WhiteNoise,
    "kanai_tajimi": KanaiTajimi,
    "clough_penzien": CloughPenzien,
}
_PARAMETER_LABELS = {
    "s0": "s0, two-sided (m2/s3)",
    "omega_g": "omega_g (rad/s)",
    "zeta_g": "zeta_g",
    "omega_f": "omega_f (rad/s)",
    "zeta_f": "zeta_f",
}


def amplification(ratio: Array, damping: Array | float) -> Array:
    """The squared dynamic magnification at this ratio of forcing to natural frequency."""
    square = ratio * ratio
    return np.asarray(1 / ((1 - square) ** 2 + 4 * damping**2 * square))


def require_ground(ground: object) -> PowerSpectrum:
    wanted = "a power spectrum such as CloughPenzien(...) or power_spectrum(record)"
    return require_kind("ground", ground, PowerSpectrum, wanted)  # type: ignore[type-abstract]


def _filter_damping(name: str, value: float) -> float:
    if not 1e-3 <= require_positive(f"The filter's damping {name}", value) <= 2:
        raise InputError(f"{name} is a fraction of critical damping, from 0.001 to 2, not {value:g}.")
    return float(value)
