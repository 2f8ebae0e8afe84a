"""Peak responses of linear oscillators, exact for a record that runs straight between its samples."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from reliability.arrays import Array
from reliability.display import Block, Record, Table, warning_notes
from reliability.errors import InputError, require_count
from reliability.seismic.inputs import positive_list, require_at_most, require_damping
from reliability.seismic.motion import UNITS, GroundMotion, acceleration_unit, require_motion

_MAX_PERIOD = 1000.0
_BLOCK = 200_000


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ResponseSpectrum(Record):
    """Each array has shape (periods,)."""

    damping: float
    #: In seconds.
    periods: Array
    #: The peak displacement relative to the ground, in m.
    displacement: Array
    #: Pseudo-velocity, in m/s.
    velocity: Array
    #: Pseudo-acceleration, in `unit`.
    acceleration: Array
    unit: str
    warnings: tuple[str, ...]

    def _blocks(self) -> list[Block]:
        header = ("period (s)", "Sd (m)", "PSv (m/s)", f"PSa ({self.unit})")
        columns = np.column_stack([self.periods, self.displacement, self.velocity, self.acceleration])
        stride = math.ceil(len(columns) / 20)
        title = f"Response spectrum, {100 * self.damping:g}% damping"
        title += f" (one period in {stride})" * (stride > 1)
        return [Table(title, header, columns[::stride].tolist()), *warning_notes(self.warnings)]


def response_spectrum(
    record: GroundMotion,
    periods: ArrayLike | None = None,
    *,
    damping: float = 0.05,
    unit: str | None = None,
    points_per_cycle: int = 20,
) -> ResponseSpectrum:
    """The peak responses of linear oscillators to a record, and in the free vibration after it.

    Parameters
    ----------
    record : GroundMotion
        Taken to run straight between its samples.
    periods : array_like, shape (n,), optional
        In seconds; by default 200 from 0.01 to 10.
    damping : float
        The fraction of critical.
    unit : str, optional
        Of the spectral acceleration; by default the record's.
    points_per_cycle : int
        Steps are divided until a cycle has so many, so a peak is missed by about 1 - cos(pi / that) at
        most.

    Returns
    -------
    ResponseSpectrum
        `displacement` in m, and the pseudo-`velocity` and pseudo-`acceleration`, each of shape (n,).

    References
    ----------
    Nigam and Jennings (1969), "Calculation of response spectra from strong-motion earthquake records".

    Examples
    --------
    >>> from rsm import seismic
    >>> step = seismic.GroundMotion([0.1] * 500, dt=0.01, unit="g")  # a sudden load doubles the response
    >>> seismic.response_spectrum(step, [0, 1], damping=0).acceleration.round(2).tolist()
    [0.1, 0.2]
    """
    record = require_motion(record)
    unit = record.unit if unit is None else acceleration_unit(unit)
    damping = require_damping("damping", damping, allow_zero=True)
    points = require_at_most("points_per_cycle", require_count("points_per_cycle", points_per_cycle, 4), 1000)
    given = np.geomspace(0.01, 10, 200) if periods is None else periods
    times = positive_list("periods", given, allow_zero=True)
    require_at_most("The number of periods", len(times), 10_000)
    if times.max() > _MAX_PERIOD:
        raise InputError(f"A period of {times.max():g} s is past the limit of {_MAX_PERIOD:g} s.")
    ground = np.pad(record._si(), 1)
    pseudo = np.array([_peak(ground, record.dt, period, damping, points) for period in times.tolist()])
    per_radian = times / (2 * np.pi)
    return ResponseSpectrum(
        damping=damping,
        periods=times,
        displacement=pseudo * per_radian**2,
        velocity=pseudo * per_radian,
        acceleration=pseudo / UNITS[unit],
        unit=unit,
        warnings=record.warnings,
    )


def _peak(ground: Array, dt: float, period: float, damping: float, points: int) -> float:
    """The pseudo-acceleration under `ground`, which starts and ends with a zero.

    With q' = pole * q + ground, the displacement is -Im(q) / Im(pole). Unlike the usual second-order
    recurrence, this first-order one loses no digits at long periods.
    """
    from scipy.signal import lfilter

    if period < 1e-6 * dt:
        return float(np.abs(ground).max())
    omega = 2 * math.pi / period
    pole = omega * complex(-damping, math.sqrt(1 - damping**2))
    # A stiffer oscillator than this only follows the ground, whose peaks are at the samples.
    parts = math.ceil(points * min(dt / period, 2) - 1e-9)
    z = pole * dt / parts
    ramp = (cmath.exp(z) - 1 - z) / z**2 if abs(z) > 1e-3 else 1 / 2 + z / 6 + z**2 / 24 + z**3 / 120
    taps = dt / parts * np.array([ramp, 1 + z * ramp - ramp])
    fractions = np.arange(1, parts + 1) / parts
    state, peak, stride = np.zeros(1, complex), 0.0, max(1, _BLOCK // parts)
    for start in range(0, len(ground) - 1, stride):
        piece = ground[start : start + stride + 1]
        fine = (piece[:-1, None] + np.diff(piece)[:, None] * fractions).ravel()
        q, state = lfilter(taps, [1, -cmath.exp(z)], fine, zi=state)
        peak = max(peak, float(np.abs(q.imag).max()))
    last = complex(q[-1])
    until_turn = -cmath.phase(pole * last) % math.pi / pole.imag
    return max(peak, abs((last * cmath.exp(pole * until_turn)).imag)) * omega**2 / pole.imag
