"""A wharf's landward pile on nonlinear soil springs, after Ferritto and Putcha (1995).

The source gives too little to rebuild its pile. Every default here but the diameter is an assumption.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import solveh_banded
from scipy.optimize import brentq

from reliability.arrays import Array
from reliability.errors import AnalysisError, InputError, require_positive

_SEGMENTS = 72


def pile_loads(
    yield_moment: float,
    subgrade_modulus: float,
    diameter: float = 0.711,
    bending_stiffness: float = 640_000.0,
    free_length: float = 1.0,
    embedded_length: float = 17.0,
    soil_unit_weight: float = 12.0,
    friction_angle: float = 40.0,
    allowed_displacement: float = 0.075,
) -> dict[str, float]:
    """Push the pile's head, which the deck keeps from turning until a hinge forms there. Units: kN and m.

    `collapse_load` is the lateral load at which a second hinge forms, in the ground. `displacement_load`
    is that at which the deck has moved by `allowed_displacement`, or the pile collapses if that is sooner.
    At depth z a spring starts at the slope `subgrade_modulus` * z, and tends as a tanh to Broms's
    resistance, three times the passive pressure on the diameter. The angle is in degrees.
    """
    for name, value in dict(locals()).items():
        if name != "free_length":
            require_positive(name, value)
    if free_length < 0 or friction_angle >= 60:
        raise InputError("free_length cannot be negative, and friction_angle must be below 60 degrees.")
    passive = math.tan(math.radians(45 + friction_angle / 2)) ** 2
    resistance = 3 * passive * soil_unit_weight * diameter
    pile = _Pile(free_length, embedded_length, bending_stiffness, yield_moment, subgrade_modulus, resistance)

    def reserve(displacement: float) -> float:
        return yield_moment - pile.push(displacement)[1]

    low, high = 0.0, diameter / 20
    while reserve(high) > 0:
        low, high = high, 2 * high
        if high > embedded_length:
            raise AnalysisError("The soil gives way before a second hinge forms: this is a short pile.")
    collapse = brentq(reserve, low, high, rtol=1e-9)
    return {
        "collapse_load": pile.push(collapse)[0],
        "displacement_load": pile.push(min(collapse, allowed_displacement))[0],
    }


class _Pile:
    """Finite differences: rigid segments joined by rotational springs, with a soil spring at each node."""

    def __init__(
        self, free: float, embedded: float, bending: float, hinge: float, modulus: float, resistance: float
    ) -> None:
        self._step = (free + embedded) / _SEGMENTS
        levels = np.linspace(-free, embedded, _SEGMENTS + 1)
        tops, bottoms = (np.clip(levels + side * self._step / 2, 0, embedded) for side in (-1, 1))
        self._ultimate = resistance * (bottoms**2 - tops**2) / 2
        self._reach = resistance / modulus
        self._bending, self._hinge = bending, hinge
        self._curvature = np.diff(np.eye(_SEGMENTS + 1), 2, axis=0) / self._step**2
        self._beam = bending * self._step * self._curvature.T @ self._curvature
        self._bands = np.array([np.pad(self._beam.diagonal(k), (0, k)) for k in range(3)])[:, 1:]
        self._shape = np.zeros(_SEGMENTS + 1)

    def push(self, displacement: float) -> tuple[float, float]:
        """The load at this displacement of the head, and the largest moment in the span."""
        y = self._shape * (displacement / self._shape[0] if self._shape[0] else 0.0)
        y[0] = displacement
        for _ in range(200):
            mobilised = np.tanh(y / self._reach)
            moment, rigidity = self._head(y)
            unbalanced = self._beam @ y + self._ultimate * mobilised
            unbalanced[1] -= moment / self._step
            if np.abs(unbalanced[1:]).max() < 1e-9 * self._hinge / self._step:
                self._shape = y
                return float(self._ultimate @ mobilised), self._bending * float(np.max(self._curvature @ y))
            bands = self._bands.copy()
            # With the hinge and every spring yielded, the true tangent is singular.
            bands[0] += (self._ultimate * np.maximum(1 - mobilised**2, 1e-6) / self._reach)[1:]
            bands[0, 0] += rigidity / self._step**2
            change = solveh_banded(bands, unbalanced[1:], lower=True, check_finite=False)
            change, energy = np.append(0.0, change), self._energy(y)
            # A full Newton step can overshoot on the flat part of a spring or of the hinge.
            while self._energy(y - change) > energy * (1 + 1e-10):
                change /= 2
            y = y - change
        raise AnalysisError(f"The pile found no equilibrium at a displacement of {displacement:g} m.")

    def _energy(self, y: Array) -> float:
        moment, _ = self._head(y)
        head = moment * (float(y[0] - y[1]) / self._step - moment * self._step / (4 * self._bending))
        soil = self._reach * self._ultimate @ np.logaddexp(y / self._reach, -y / self._reach)
        return float(head + soil + self._bending * self._step / 2 * np.sum((self._curvature @ y) ** 2))

    def _head(self, y: Array) -> tuple[float, float]:
        """The moment that the deck exerts, and its rate of change with the head's rotation."""
        rigidity = 2 * self._bending / self._step
        moment = rigidity * float(y[0] - y[1]) / self._step
        return (moment, rigidity) if abs(moment) < self._hinge else (math.copysign(self._hinge, moment), 0.0)
