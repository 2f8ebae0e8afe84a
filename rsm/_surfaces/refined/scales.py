"""The scales on which a response is learnt: each factor's, and its own."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reliability.arrays import Array
from reliability.variables.distributions import Distribution

_LARGEST_EXPONENT = 200.0


@dataclass(frozen=True)
class Scale:
    """`(f(x) - centre) / width`, where f(x) is x, or asinh((x - pole) / softness) if softness is not zero.

    Away from its pole asinh is a logarithm; unlike a logarithm, it takes every number and gives every number.
    """

    centre: float = 0.0
    width: float = 1.0
    pole: float = 0.0
    softness: float = 0.0

    def forward(self, x: Array) -> Array:
        bent = np.arcsinh((x - self.pole) / self.softness) if self.softness else x
        return np.asarray((bent - self.centre) / self.width)

    def back(self, t: Array) -> Array:
        bent = self.centre + self.width * t
        if not self.softness:
            return bent
        return np.asarray(
            self.pole + self.softness * np.sinh(bent.clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT))
        )

    def slope(self, x: Array) -> Array:
        """The derivative of `forward`."""
        return 1 / self.width / (np.hypot(x - self.pole, self.softness) if self.softness else np.ones_like(x))


def factor_scale(variable: Distribution, logarithmic: bool) -> Scale:
    """About one unit to a standard deviation. Only a variable that keeps its sign has a logarithm."""
    quantiles = variable.from_normal(np.array([-4.0, -2.0, 0.0, 2.0, 4.0]))
    one_signed = quantiles[0] * quantiles[-1] > 0
    softness = float(np.abs(quantiles).min()) / 10 if logarithmic and one_signed else 0.0
    _, low, middle, high, _ = Scale(softness=softness).forward(quantiles).tolist()
    return Scale(middle, (high - low) / 4 or variable.std or 1.0, 0.0, softness)


def response_scale(values: Array, pole: float = 0.0, softness: float = 0.0) -> Scale:
    """The scale on which `values` have a mean of zero and a standard deviation of one."""
    bent = Scale(pole=pole, softness=softness).forward(values)
    size = float(np.abs(bent).max()) or 1.0
    return Scale(float(bent.mean()), size * float((bent / size).std()) or size, pole, softness)
