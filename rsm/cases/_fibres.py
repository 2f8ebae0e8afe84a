"""Uniaxial laws for many fibres at once. Stresses are in MPa, and compression is positive.

`trial(strain)` gives stress and tangent from the last committed state; `commit` moves that state on.
"""

from __future__ import annotations

import numpy as np

from reliability.arrays import Array


class Concrete:
    """A parabola, a straight descent, a plateau, and no tension (Kent-Scott-Park; Karsan-Jirsa unloading)."""

    def __init__(self, strength: Array, peak_strain: Array, residual: Array, crushing_strain: Array) -> None:
        self.strength, self.peak_strain, self.crushing_strain = strength, peak_strain, crushing_strain
        self.modulus = 2 * strength / peak_strain
        self.descent = (residual - strength) / (crushing_strain - peak_strain)
        self.largest_strain = np.zeros_like(strength)
        self.stress_at_largest = np.zeros_like(strength)
        self.unloading_slope = self.modulus

    def trial(self, strain: Array) -> tuple[Array, Array]:
        rising = np.minimum(strain, self.peak_strain)
        envelope_slope = self.modulus * (1 - rising / self.peak_strain)
        envelope = (self.modulus + envelope_slope) * rising / 2
        if (beyond := strain > self.peak_strain).any():
            envelope += self.descent * (np.minimum(strain, self.crushing_strain) - rising)
            envelope_slope += self.descent * (beyond & (strain < self.crushing_strain))
        loading = strain >= self.largest_strain
        unloaded = self.stress_at_largest + self.unloading_slope * (strain - self.largest_strain)
        return (
            np.where(loading, envelope, np.maximum(unloaded, 0.0)),
            np.where(loading, envelope_slope, self.unloading_slope * (unloaded > 0)),
        )

    def commit(self, strain: Array, stress: Array) -> None:
        self.stress_at_largest = np.where(strain >= self.largest_strain, stress, self.stress_at_largest)
        self.largest_strain = np.maximum(strain, self.largest_strain)
        ratio = np.minimum(self.largest_strain, self.crushing_strain) / self.peak_strain
        plastic = np.where(ratio < 2, (0.145 * ratio + 0.13) * ratio, 0.707 * (ratio - 2) + 0.834)
        recovered = np.maximum(self.largest_strain - plastic * self.peak_strain, 1e-300)
        self.unloading_slope = np.minimum(self.stress_at_largest / recovered, self.modulus)


class Steel:
    """Bilinear, with kinematic hardening."""

    def __init__(self, modulus: float, yield_stress: float, hardening_ratio: float) -> None:
        self.modulus = modulus
        self.hardening = hardening_ratio * modulus
        self.elastic_range = (1 - hardening_ratio) * yield_stress
        self.plastic_strain: Array | float = 0.0

    def trial(self, strain: Array) -> tuple[Array, Array]:
        elastic = self.modulus * (strain - self.plastic_strain)
        centre = self.hardening * strain
        stress = np.minimum(np.maximum(elastic, centre - self.elastic_range), centre + self.elastic_range)
        return stress, np.where(stress == elastic, self.modulus, self.hardening)

    def commit(self, strain: Array, stress: Array) -> None:
        self.plastic_strain = strain - stress / self.modulus
