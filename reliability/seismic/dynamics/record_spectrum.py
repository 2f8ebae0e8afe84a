"""A record's power spectrum, and the filtered white noise with the same spectral moments (Lai 1982)."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from reliability.arrays import Array
from reliability.display import Block, Table, warning_notes
from reliability.errors import AnalysisError, InputError, require_choice, require_positive
from reliability.seismic.dynamics.power_spectra import CloughPenzien, KanaiTajimi, PowerSpectrum
from reliability.seismic.inputs import finite_array
from reliability.seismic.motion import GroundMotion, require_motion

_BAND_RATIO = 1.04
_MIN_VALUES = 32
_CUTOFF = 25 * math.pi
_HIGH_PASS = {"omega_f": 1.5, "zeta_f": 0.6}


class RecordSpectrum(PowerSpectrum):
    """A periodogram averaged over bands, which keeps its variance. It is zero above the Nyquist frequency.

    `window` holds the times, in seconds, of the part of the record that it describes.
    """

    def __init__(self, edges: Array, densities: Array, window: tuple[float, float]) -> None:
        self._band_edges, self._densities, self.window = edges, densities, window

    @property
    def nyquist(self) -> float:
        """In rad/s."""
        return float(self._band_edges[-1])

    def _density(self, omega: Array) -> Array:
        band = np.searchsorted(self._band_edges, omega, side="right") - 1
        return np.asarray(np.append(self._densities, 0.0)[band])

    def _edges(self) -> Array:
        return self._band_edges

    def _blocks(self) -> list[Block]:
        title = "Power spectrum of the record from {:.4g} to {:.4g} s".format(*self.window)
        return [
            Table(title, (), self.moments(cutoff=self.nyquist)._rows("m/s2")),
            *warning_notes(self.warnings),
        ]


def power_spectrum(record: GroundMotion, *, window: str | Sequence[float] = "strong") -> RecordSpectrum:
    """The spectrum of the part of a record that is taken as stationary.

    Parameters
    ----------
    record : GroundMotion
        In any unit.
    window : {"strong", "whole"} or (float, float)
        5% to 95% of the Arias intensity; everything, whose quiet parts dilute the intensity; or a start and
        an end in seconds.

    Returns
    -------
    RecordSpectrum
        Two-sided, in m²/s³ over rad/s, with `density(omega)` and `moments(cutoff=)`.

    Examples
    --------
    >>> import rsm
    >>> import numpy as np
    >>> noise = np.random.default_rng(0).normal(0, 0.1, 2000)
    >>> motion = rsm.seismic.GroundMotion(np.convolve(noise, np.ones(4) / 4), dt=0.02, unit="g")
    >>> spectrum = rsm.seismic.power_spectrum(motion, window="whole")
    >>> round(spectrum.moments(cutoff=spectrum.nyquist).rms, 1)  # 0.05 g, in m/s²
    0.5
    """
    start, end = _window(require_motion(record), window)
    values = record._si()[round(start / record.dt) : round(end / record.dt) + 1]
    if len(values) < _MIN_VALUES or np.ptp(values) == 0:
        raise InputError(
            f"From {start:g} to {end:g} s the record has {len(values)} values. A power spectrum needs at "
            f"least {_MIN_VALUES}, which vary. Give a longer window."
        )
    # Padding samples the periodogram finely enough to integrate it over any band.
    size = 2 ** math.ceil(math.log2(4 * len(values)))
    periodogram = (
        np.abs(np.fft.rfft(values - values.mean(), size)) ** 2 * record.dt / (2 * np.pi * len(values))
    )
    omega = 2 * np.pi * np.fft.rfftfreq(size, record.dt)
    area = np.append(0, np.cumsum((periodogram[1:] + periodogram[:-1]) / 2)) * omega[1]
    resolution, edges = 2 * np.pi / (len(values) * record.dt), [0.0]
    while (following := max(edges[-1] + resolution, edges[-1] * _BAND_RATIO)) < omega[-1] - resolution:
        edges.append(following)
    bands = np.append(edges, omega[-1])
    spectrum = RecordSpectrum(bands, np.diff(np.interp(bands, omega, area)) / np.diff(bands), (start, end))
    spectrum.warnings = record.warnings
    return spectrum


def _window(record: GroundMotion, window: str | Sequence[float]) -> tuple[float, float]:
    if isinstance(window, str):
        whole = require_choice("window", window, ("strong", "whole")) == "whole"
        return (0.0, record.duration) if whole else record.strong_phase
    ends = finite_array("window", window)
    if ends.shape != (2,) or not 0 <= ends[0] < ends[1] <= record.duration + record.dt:
        raise InputError(f"window must be a start and then an end, from 0 to {record.duration:g} s.")
    return float(ends[0]), float(ends[1])


def fit_spectrum(
    spectrum: PowerSpectrum | GroundMotion,
    model: str = "clough_penzien",
    *,
    cutoff: float | None = None,
    omega_f: float | None = None,
    zeta_f: float | None = None,
) -> KanaiTajimi:
    """The filtered white noise with a record's variance, central frequency and bandwidth.

    Parameters
    ----------
    spectrum : power spectrum or GroundMotion
        What to match.
    model : {"clough_penzien", "kanai_tajimi"}
        The kind to fit.
    cutoff : float, optional
        The moments run up to here, in rad/s: by default 25 pi, or a record's Nyquist frequency if lower.
    omega_f, zeta_f : float, optional
        Three moments fix three parameters, so the high-pass filter is given: by default 1.5 rad/s and 0.6.

    Returns
    -------
    KanaiTajimi or CloughPenzien

    References
    ----------
    Lai (1982), "Statistical characterization of strong ground motions using power spectral density
    function".

    Examples
    --------
    >>> from rsm import seismic
    >>> ground = seismic.KanaiTajimi(s0=0.01, omega_g=15, zeta_g=0.5)
    >>> round(seismic.fit_spectrum(ground, "kanai_tajimi").omega_g, 2)
    15.0
    """
    from scipy.optimize import least_squares

    spectrum = spectrum if isinstance(spectrum, PowerSpectrum) else power_spectrum(spectrum)
    filtered = require_choice("model", model, ("kanai_tajimi", "clough_penzien")) == "clough_penzien"
    given = {name: value for name, value in (("omega_f", omega_f), ("zeta_f", zeta_f)) if value is not None}
    if given and not filtered:
        raise InputError(f"Only the clough_penzien model has {min(given)}.")
    nyquist = spectrum.nyquist if isinstance(spectrum, RecordSpectrum) else math.inf
    top = min(_CUTOFF, nyquist) if cutoff is None else require_positive("cutoff", cutoff)
    if top > nyquist * (1 + 1e-9):
        raise InputError(f"cutoff is {top:g} rad/s, but the record holds nothing above {nyquist:.5g} rad/s.")
    target = spectrum.moments(cutoff=top)

    def build(logs: Array, s0: float = 1.0) -> KanaiTajimi:
        soil = {"s0": s0, "omega_g": math.exp(logs[0]), "zeta_g": math.exp(logs[1])}
        return CloughPenzien(**soil, **_HIGH_PASS | given) if filtered else KanaiTajimi(**soil)

    def misfit(logs: Array) -> Array:
        found = build(logs).moments(cutoff=top)
        return np.log(
            [found.central_frequency / target.central_frequency, found.bandwidth / target.bandwidth]
        )

    bounds = np.log([[top / 1000, 0.002], [2 * top, 1.99]])
    for damping in (0.3, 0.05, 1.0):
        start = np.clip(np.log([0.8 * target.central_frequency, damping]), *bounds)
        solution = least_squares(misfit, start, bounds=bounds, xtol=1e-12, gtol=1e-12)
        if np.abs(solution.fun).max() < 1e-6:
            fitted = build(solution.x, (target.rms / build(solution.x).moments(cutoff=top).rms) ** 2)
            fitted.warnings = spectrum.warnings
            return fitted
    raise AnalysisError(
        f"No {model} spectrum has a central frequency of {target.central_frequency:.4g} rad/s with a "
        f"bandwidth of {target.bandwidth:.3g}. Try another cutoff, or use the record's own power spectrum.",
        {"moments": target},
    )
