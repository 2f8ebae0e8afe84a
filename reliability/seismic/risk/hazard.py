"""Hazard curves: the annual rate at which each intensity is exceeded at a site."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from reliability.arrays import Array
from reliability.display import Block, Displayable, Record, Table
from reliability.errors import InputError, require_fraction, require_positive
from reliability.seismic.inputs import positive_array, positive_list, require_at_most, require_one


@dataclass(frozen=True, kw_only=True, repr=False)
class Exceedance(Record):
    """One frequency of Poisson events, stated three ways."""

    #: A year.
    rate: float
    #: In years.
    return_period: float
    #: Of at least one event in `years`.
    probability: float
    years: float

    def _blocks(self) -> list[Block]:
        rows = [
            ("annual rate", self.rate),
            ("return period (years)", self.return_period),
            (f"probability in {self.years:g} years", self.probability),
        ]
        return [Table("Exceedance", (), rows)]


def exceedance(
    *,
    rate: float | None = None,
    return_period: float | None = None,
    probability: float | None = None,
    years: float = 50,
) -> Exceedance:
    """Convert among an annual rate, a return period and a probability, for Poisson events.

    Parameters
    ----------
    rate, return_period, probability : float
        Events a year; years between them; or the chance of at least one in `years`. Give one.
    years : float
        The period to which the probability refers.

    Returns
    -------
    Exceedance
        All four, under the same names.

    Examples
    --------
    >>> from rsm import seismic
    >>> round(seismic.exceedance(probability=0.1, years=50).return_period)
    475
    """
    years = require_positive("years", years)
    given = require_one(rate=rate, return_period=return_period, probability=probability)
    if given == "return_period":
        rate = 1 / require_positive(given, return_period)
    elif given == "probability":
        rate = -math.log1p(-require_fraction(given, probability)) / years
    rate = require_positive("rate", rate)
    return Exceedance(rate=rate, return_period=1 / rate, probability=-math.expm1(-rate * years), years=years)


class Hazard(Displayable):
    """Straight pieces on log-log axes, the first and last of which run on.

    Below `min_intensity` the rate stays level: weaker shaking is taken to do no harm. Methods take
    scalars or arrays and keep their shape.
    """

    #: The intensities between which the curve rests on data.
    _range = (0.0, math.inf)
    #: The least intensity that is never exceeded.
    _ceiling = math.inf

    def __init__(
        self, log_intensities: Array, log_rates: Array, min_intensity: float | None, unit: str | None
    ) -> None:
        self._log_intensities, self._log_rates = log_intensities, log_rates
        self._slopes: Array = np.abs(np.diff(log_rates)) / np.diff(log_intensities)
        self._floor = 0.0 if min_intensity is None else require_positive("min_intensity", min_intensity)
        self._unit = unit

    @property
    def unit(self) -> str | None:
        return self._unit

    @property
    def min_intensity(self) -> float | None:
        return self._floor or None

    def rate(self, intensity: ArrayLike) -> Any:
        """Exceedances a year."""
        return self._rate(positive_array("intensity", intensity))[()]

    def return_period(self, intensity: ArrayLike) -> Any:
        """In years."""
        with np.errstate(divide="ignore"):
            return 1 / self.rate(intensity)

    def probability(self, intensity: ArrayLike, *, years: float = 50) -> Any:
        """Of at least one exceedance in `years`."""
        return -np.expm1(-require_positive("years", years) * self.rate(intensity))

    def intensity(self, *, return_period: ArrayLike) -> Any:
        """The intensity exceeded once in `return_period` years, on average."""
        log_rate = -np.log(positive_array("return_period", return_period))
        piece = self._piece(-self._log_rates, -log_rate)
        with np.errstate(all="ignore"):
            found = np.exp(
                self._log_intensities[piece] + (self._log_rates[piece] - log_rate) / self._slopes[piece]
            )
        found = np.fmin(found, self._ceiling)
        if not np.all(found > self._floor * (1 - 1e-12)):
            most = float(self._rate(np.array(self._floor or self._range[0])))
            raise InputError(f"The hazard curve has no return period below {1 / most:.4g} years.")
        return found[()]

    def _piece(self, knots: Array, x: Array) -> Any:
        return np.clip(np.searchsorted(knots, x, side="right") - 1, 0, len(self._slopes) - 1)

    def _rate(self, intensity: Array) -> Array:
        return np.where(np.maximum(intensity, self._floor) < self._ceiling, self._line(intensity), 0.0)

    def _line(self, intensity: Array) -> Array:
        """The rate, were there no ceiling."""
        x = np.log(np.maximum(intensity, self._floor))
        piece = self._piece(self._log_intensities, x)
        with np.errstate(over="ignore"):
            log_rate = self._log_rates[piece] - self._slopes[piece] * (x - self._log_intensities[piece])
            return np.asarray(np.exp(log_rate))

    def _rate_density(self, log_intensity: Array) -> Array:
        """Events a year for each unit of log intensity."""
        intensity = np.exp(log_intensity)
        slope = self._slopes[self._piece(self._log_intensities, log_intensity)]
        return np.asarray(np.where(intensity < self._floor, 0.0, slope * self._rate(intensity)))

    def _table(self, title: str, intensities: Array) -> Table:
        header = (
            f"intensity ({self.unit})" if self.unit else "intensity",
            "annual rate",
            "return period (years)",
            "probability in 50 years",
        )
        rows = [(y, self.rate(y), self.return_period(y), self.probability(y)) for y in intensities.tolist()]
        return Table(title, header, rows)


class PowerLawHazard(Hazard):
    """The annual rate `k * intensity ** -r`.

    Parameters
    ----------
    k, r : float
        The annual rate at which an intensity of 1 is exceeded, and the fall on log axes.
    min_intensity : float, optional
        Weaker earthquakes are left out.
    unit : str, optional
        Of the intensity.

    References
    ----------
    Esteva (1984), "Damage and risk considerations for selecting seismic design requirements".

    Examples
    --------
    >>> from rsm import seismic
    >>> site = seismic.PowerLawHazard(k=1e-4, r=2, unit="g")
    >>> round(site.return_period(0.2)), round(float(site.intensity(return_period=2500)), 3)
    (400, 0.5)
    """

    def __init__(
        self, *, k: float, r: float, min_intensity: float | None = None, unit: str | None = None
    ) -> None:
        self._k, self._r = require_positive("k", k), require_positive("r, in rate = k * intensity ** -r,", r)
        super().__init__(np.array([0.0, 1.0]), math.log(k) - np.array([0.0, r]), min_intensity, unit)

    @property
    def k(self) -> float:
        return self._k

    @property
    def r(self) -> float:
        return self._r

    def _blocks(self) -> list[Block]:
        intensities = (self.k * np.array([100, 475, 975, 2475])) ** (1 / self.r)
        title = f"Hazard: annual rate = {self.k:.5g} * intensity ^ -{self.r:.5g}"
        return [self._table(title, np.unique(np.maximum(intensities, self._floor)))]


class TabulatedHazard(Hazard):
    """A hazard curve through given points, joined by straight lines on log axes.

    Rows at the bottom whose probability is one are left out. Where the rates end in zero, the last piece
    runs on to the first such intensity, and nothing exceeds it.

    Parameters
    ----------
    intensities : array_like, shape (n,)
        In `unit`.
    rates, return_periods, probabilities : array_like, shape (n,)
        Exceedances a year; years between them; or the chance of one in `years`. Give one.
    years : float, optional
        The period of `probabilities`.
    min_intensity : float, optional
        Weaker earthquakes are left out.
    unit : str, optional
        A label; nothing is converted.

    Examples
    --------
    >>> from rsm import seismic
    >>> site = seismic.TabulatedHazard([0.1, 0.4], return_periods=[100, 1600], unit="g")
    >>> round(site.return_period(0.2)), round(site.power_law().r, 3)
    (400, 2.0)
    """

    def __init__(
        self,
        intensities: ArrayLike,
        *,
        rates: ArrayLike | None = None,
        return_periods: ArrayLike | None = None,
        probabilities: ArrayLike | None = None,
        years: float | None = None,
        min_intensity: float | None = None,
        unit: str | None = None,
    ) -> None:
        y = positive_list("intensities", intensities, least=2)
        require_at_most("The number of intensities", len(y), 100_000)
        rate = _annual_rates(rates, return_periods, probabilities, years)
        if len(rate) != len(y):
            raise InputError(f"The hazard curve has {len(y)} intensities but {len(rate)} rates.")
        order = np.argsort(y)
        y, rate = y[order], rate[order]
        if (twice := np.flatnonzero(y[1:] == y[:-1])).size:
            raise InputError(f"The hazard curve gives the intensity {y[twice[0]]:g} twice.")
        if (rising := np.flatnonzero(rate[1:] > rate[:-1])).size:
            i = rising[0]
            raise InputError(
                f"The hazard curve rises, from a rate of {rate[i]:.4g} at intensity {y[i]:g} to "
                f"{rate[i + 1]:.4g} at {y[i + 1]:g}. A stronger shaking cannot be exceeded more often. "
                "Check those rows, and that return periods are not given as rates."
            )
        self._ceiling = float(y[rate == 0].min(initial=math.inf))
        useful = (rate > 0) & np.isfinite(rate)
        y, rate = y[useful], rate[useful]
        if len(y) < 2 or (rate[-1] == rate[-2] and self._ceiling == math.inf):
            raise InputError(
                "A hazard curve must end with two different rates above zero, to show how it falls."
            )
        super().__init__(np.log(y), np.log(rate), min_intensity, unit)
        self._range = (float(y[0]), float(y[-1]))

    @property
    def intensities(self) -> Array:
        return np.exp(self._log_intensities)

    @property
    def rates(self) -> Array:
        return np.exp(self._log_rates)

    def power_law(self) -> PowerLawHazard:
        """The least-squares line through the log rates."""
        slope, intercept = np.polyfit(self._log_intensities, self._log_rates, 1)
        return PowerLawHazard(
            k=math.exp(intercept), r=-float(slope), min_intensity=self.min_intensity, unit=self.unit
        )

    def _blocks(self) -> list[Block]:
        shown = self.intensities[:: math.ceil(len(self.intensities) / 40)]
        return [self._table("Hazard", np.append(shown, self._ceiling) if self._ceiling < math.inf else shown)]


def _annual_rates(
    rates: ArrayLike | None,
    return_periods: ArrayLike | None,
    probabilities: ArrayLike | None,
    years: float | None,
) -> Array:
    require_one(rates=rates, return_periods=return_periods, probabilities=probabilities)
    if (probabilities is None) != (years is None):
        raise InputError("probabilities and years go together: the chance of exceedance in so many years.")
    if rates is not None:
        return positive_list("rates", rates, allow_zero=True)
    if return_periods is not None:
        return 1 / positive_list("return_periods", return_periods)
    assert probabilities is not None
    p = positive_list("probabilities", probabilities, allow_zero=True)
    if p.max() > 1:
        raise InputError(f"probabilities must lie from 0 to 1 (0.1 for 10%), not {p.max():g}.")
    with np.errstate(divide="ignore"):
        return -np.log1p(-p) / require_positive("years", years)
