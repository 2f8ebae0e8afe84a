"""Power transforms of the factors and of the response (Box and Cox, 1964).

A structural response is often nearer to a product of powers than to a sum. One exponent for all the factors
and one skew for the response lead smoothly from the sum to the product, and the runs choose them.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from reliability.arrays import Array

#: Standard normal values at which `FactorScales.of` wants each factor's quantiles.
QUANTILE_LEVELS = np.array([-5.0, -3.0, -1.0, 0.0, 1.0, 3.0, 5.0])
# Nearer to zero than this share of the median, a power would run away; the tangent takes over.
_NEAREST_TO_ZERO = 1e-4
# The same for a variable that can pass through zero, far out in its tail.
_NEAREST_IF_CROSSING = 0.2
# Keeps exp() finite for any prediction.
_LARGEST_EXPONENT = 200.0
# The runs span this many units of the transformed response, so that its variance is near one.
_SPAN = 4.0


@dataclass(frozen=True, eq=False)
class FactorScales:
    """Coordinates with about one unit to a standard deviation. Each array has shape (k,)."""

    centres: Array
    widths: Array
    #: The least x / centre at which the power applies; zero for a factor that stays linear.
    floors: Array

    @classmethod
    def of(cls, quantiles: Array) -> FactorScales:
        """From the quantiles at `QUANTILE_LEVELS`, shape (7, k). Only a factor of one sign takes a power."""
        centres = quantiles[3]
        signed = quantiles[1] * quantiles[5] > 0
        ratios = np.sort(quantiles / np.where(signed, centres, 1.0), axis=0)
        floors = np.where(ratios[0] > 0, np.maximum(ratios[0], _NEAREST_TO_ZERO), _NEAREST_IF_CROSSING)
        logs = np.log(np.maximum(ratios, floors))
        values = np.where(signed, logs, quantiles)
        # A discrete variable may keep one value over most of its range.
        widths = np.maximum((values[4] - values[2]) / 2, (values[5] - values[1]) / 12)
        return cls(centres, np.where(widths > 0, widths, 1.0), floors * signed)

    def __call__(self, points: Array, power: float) -> Array:
        """Coordinates of physical points, shape (n, k): logarithmic at a power of 0, and linear at 1."""
        signed = self.floors > 0
        z = points - self.centres
        if signed.any():
            ratios = points[:, signed] / self.centres[signed]
            held = np.maximum(ratios, self.floors[signed])
            logs = np.log(held)
            bent = np.expm1(power * logs) / power if abs(power) > 1e-9 else logs
            z[:, signed] = bent + (ratios - held) * self.floors[signed] ** (power - 1)
        return np.asarray(z / self.widths)


@dataclass(frozen=True)
class Warp:
    """The logarithm of the response's distance from a pole, as in a warped process (Snelson et al., 2004).

    `skew` is the log of the ratio of the distances of `high` and `low` from the pole. At zero the pole is
    infinitely far and the map is linear. So `limit - deflection` is learnt as well as the deflection itself.
    """

    low: float
    high: float
    skew: float

    @property
    def pole(self) -> float:
        return self.low - (self.high - self.low) / math.expm1(self.skew) if self.skew else math.inf

    def forward(self, y: Array) -> Array:
        share = self._share(y)
        if abs(self.skew) > 1e-9:
            share = np.log(self._distance(share)) / self.skew
        return _SPAN * (share - 0.5)

    def back(self, t: Array) -> Array:
        share = t / _SPAN + 0.5
        growth = exprel(np.minimum(self.skew * share, _LARGEST_EXPONENT))
        return np.asarray(self.low + (self.high - self.low) * share * growth / exprel(self.skew))

    def slope(self, y: Array) -> Array:
        """The derivative of `forward`."""
        return np.asarray(_SPAN * exprel(self.skew) / (self.high - self.low) / self._distance(self._share(y)))

    def by_skew(self, t: Array) -> Array:
        """The derivative of `forward` by the skew, where its value is `t`."""
        share, skew = t / _SPAN + 0.5, self.skew
        if abs(skew) < 1e-4:
            return _SPAN * share * (1 - share) / 2
        rise = np.expm1(np.minimum(-skew * share, _LARGEST_EXPONENT)) / math.expm1(-skew)
        return np.asarray(_SPAN * (rise - share) / skew)

    def _share(self, y: Array) -> Array:
        return (y - self.low) / (self.high - self.low)

    def _distance(self, share: Array) -> Array:
        return np.maximum((1 - share) + math.exp(self.skew) * share, 1e-300)
