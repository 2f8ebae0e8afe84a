"""A recorded or simulated ground acceleration, with its unit and time step."""

from __future__ import annotations

import math
import re
import unicodedata

import numpy as np
from numpy.typing import ArrayLike

from reliability.arrays import Array
from reliability.display import Block, Displayable, Table, warning_notes
from reliability.errors import InputError, require_positive
from reliability.seismic.inputs import finite_array, require_at_most, require_kind

GRAVITY = 9.80665
#: Each unit in m/s².
UNITS = {"g": GRAVITY, "m/s2": 1.0, "cm/s2": 0.01, "mm/s2": 0.001, "in/s2": 0.0254, "ft/s2": 0.3048}
MAX_VALUES = 2_000_000
MAX_STEP = 0.5
# The strongest shaking on record is about 4 g.
_PLAUSIBLE_PEAKS = (1e-4, 5.0)


def acceleration_unit(text: object) -> str:
    """The key in `UNITS` for a spelling such as "m/s^2", "cm/sec/sec" or "Gal"."""
    plain = re.sub(r"[\s^*·]", "", unicodedata.normalize("NFKC", str(text)).lower().replace("−", "-"))
    plain = re.sub(r"(/s2|/s/s|/ss|s-2)$", "/s2", plain.replace("sec", "s"))
    plain = "cm/s2" if plain in ("gal", "gals") else plain
    if plain not in UNITS:
        raise InputError(f"The unit of acceleration must be one of {', '.join(UNITS)} or gal; not {text!r}.")
    return plain


class GroundMotion(Displayable):
    """A recorded or simulated ground acceleration.

    Parameters
    ----------
    acceleration : array_like, shape (n,)
        Evenly spaced in time.
    dt : float
        The step in seconds.
    unit : {"g", "m/s2", "cm/s2", "gal", "mm/s2", "in/s2", "ft/s2"}
        That of `acceleration`.
    name : str
        For tables and plots.

    Examples
    --------
    >>> from rsm import seismic
    >>> motion = seismic.GroundMotion([0, 0.1, -0.2, 0.1, 0], dt=0.02, unit="g")
    >>> motion.pga, round(motion.to("m/s2").pga, 3)
    (0.2, 1.961)
    """

    def __init__(self, acceleration: ArrayLike, *, dt: float, unit: str, name: str = "Ground motion") -> None:
        values = finite_array("acceleration", acceleration)
        if values.ndim != 1 or len(values) < 2:
            raise InputError("acceleration must be one list of at least 2 values.")
        require_at_most("The number of accelerations", len(values), MAX_VALUES)
        if not values.any():
            raise InputError("Every acceleration is zero.")
        if require_positive("dt", dt) > MAX_STEP:
            raise InputError(f"dt is the time step in seconds; {dt:g} is past the limit of {MAX_STEP:g}.")
        values.flags.writeable = False
        self.acceleration, self.dt, self.unit, self.name = values, float(dt), acceleration_unit(unit), name

    @property
    def times(self) -> Array:
        """In seconds from the first value."""
        return self.dt * np.arange(len(self.acceleration), dtype=float)

    @property
    def duration(self) -> float:
        return self.dt * (len(self.acceleration) - 1)

    @property
    def pga(self) -> float:
        """The peak ground acceleration, in `unit`."""
        return float(np.abs(self.acceleration).max())

    @property
    def arias_intensity(self) -> float:
        """In m/s."""
        return math.pi / (2 * GRAVITY) * self.dt * float(np.sum(self._si() ** 2))

    @property
    def strong_phase(self) -> tuple[float, float]:
        """The times at which 5% and 95% of the Arias intensity have arrived."""
        energy = np.cumsum((self.acceleration / self.pga) ** 2)
        start, end = self.dt * np.searchsorted(energy / energy[-1], [0.05, 0.95])
        return float(start), float(end)

    @property
    def warnings(self) -> tuple[str, ...]:
        peak = self.pga * UNITS[self.unit] / GRAVITY
        if _PLAUSIBLE_PEAKS[0] <= peak <= _PLAUSIBLE_PEAKS[1]:
            return ()
        return (f"The peak is {peak:.3g} g, unlike an earthquake's. Check that the unit is {self.unit}.",)

    def to(self, unit: str) -> GroundMotion:
        """The same motion in another unit."""
        factor = UNITS[self.unit] / UNITS[acceleration_unit(unit)]
        return GroundMotion(factor * self.acceleration, dt=self.dt, unit=unit, name=self.name)

    def _si(self) -> Array:
        return self.acceleration * UNITS[self.unit]

    def _blocks(self) -> list[Block]:
        rows = {
            "values": len(self.acceleration),
            "time step (s)": self.dt,
            "duration (s)": self.duration,
            f"peak acceleration ({self.unit})": self.pga,
            "Arias intensity (m/s)": self.arias_intensity,
            "strong phase (s)": "{:.4g} to {:.4g}".format(*self.strong_phase),
        }
        return [Table(self.name, (), list(rows.items())), *warning_notes(self.warnings)]


def require_motion(record: object) -> GroundMotion:
    return require_kind("record", record, GroundMotion, "a GroundMotion, as read_record returns")
