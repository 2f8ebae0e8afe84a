"""Models that measure a method after it is tuned.

One rule of `refine`, its early probes, was made for the third, so a new blind test needs new models.
"""

import numpy as np
from scipy.linalg import block_diag
from scipy.special import erfcinv

from benchmarks.structures.case import (
    Array,
    Case,
    correlated,
    gumbel,
    lognormal,
    markov,
    normal,
    remeshed,
    uniform,
    weibull,
)


def subsiding_pipeline(settlement: float) -> Case:
    """Largest von Mises stress in a buried gas pipe across a trough of uneven settlement (MN, m)."""
    diameter, modulus, count, step = 0.61, 2.07e5, 144, 0.5
    along = step * (np.arange(count) - count / 2 + 0.5)
    trough = np.exp(-((along / 9) ** 2) / 2)
    # The trough dies out well before the ends, so the beam on springs can be solved as periodic.
    waves = 2 * np.pi * np.fft.rfftfreq(count, step)

    def g(x: Array) -> Array:
        wall, yield_stress, pressure, warming, soil, depth = x[:, :6].T
        rigidity = modulus * np.pi * (diameter - wall) ** 3 * wall / 8
        ground = np.fft.rfft(depth[:, None] * trough * x[:, 6:])
        curvature = np.fft.irfft(ground * waves**2 / (1 + np.outer(rigidity / soil, waves**4)))
        hoop = pressure * (diameter - wall) / (2 * wall)
        bending = modulus * diameter / 2 * np.abs(curvature).max(axis=1)
        axial = 0.3 * hoop - 1.2e-5 * modulus * warming + np.outer([-1, 1], bending)
        return yield_stress - np.sqrt(hoop**2 - hoop * axial + axial**2).max(axis=0)

    marginals = [normal(0.0095, 0.0003), lognormal(490, 0.04), gumbel(6.5, 0.04), normal(15, 6)]
    marginals += [lognormal(4, 0.35), lognormal(settlement, 0.15)]
    return Case(marginals + [lognormal(1, 0.2)] * count, g, block_diag(np.eye(6), markov(along, 12)))


def chloride_ingress(years: float) -> Case:
    """Years until chlorides start corrosion in ageing concrete, by Fick's second law (mm, years)."""
    surface, tested_at = 4.0, 28 / 365

    def g(x: Array) -> Array:
        cover, diffusion, ageing, threshold = x.T
        exposure = (cover / (2 * erfcinv(threshold / surface))) ** 2 / diffusion
        return tested_at * (exposure / tested_at) ** (1 / (1 - ageing)) - years

    marginals = [lognormal(65, 0.14), lognormal(90, 0.35), uniform(0.35, 0.65), uniform(0.4, 1.4)]
    return Case(marginals, g, correlated(4, {(1, 2): -0.3}))


def frame_pushover(limit: float, stirrups: float) -> Case:
    """Largest drift ratio of six bilinear storeys with P-delta; NaN if a short column shears (kN, m)."""
    storeys, height, hardening = 6, 3.2, 0.2
    levels = np.arange(1.0, storeys + 1)

    def above(values: Array) -> Array:
        return np.cumsum(values[:, ::-1], axis=1)[:, ::-1]

    def g(x: Array) -> Array:
        stiffness, strength, weight = np.split(x[:, :18], 3, axis=1)
        coefficient, concrete, spacing, steel, model_error = x[:, 18:].T
        pattern, gravity = above(weight * levels), above(weight)
        shear = coefficient[:, None] * gravity[:, :1] * pattern / pattern[:, :1]
        elastic = shear / (stiffness - gravity / height)
        yielded = (shear - (1 - hardening) * strength) / (hardening * stiffness - gravity / height)
        drift = np.where(hardening * stiffness > gravity / height, np.maximum(elastic, yielded), np.inf)
        # The short column takes a fifth of the base shear, until its ends hinge.
        demand = np.minimum(shear[:, 0], strength[:, 0]) / 5
        resistance = model_error * (30 * np.sqrt(concrete) + stirrups * steel / spacing)
        stands = (demand < resistance) & np.isfinite(drift).all(axis=1)
        return np.where(stands, limit - drift.max(axis=1) / height, np.nan)

    marginals = [lognormal(1e3 * mean, 0.15) for mean in (200, 180, 170, 150, 120, 90)]
    marginals += [lognormal(mean, 0.12) for mean in (2200, 2050, 1850, 1550, 1150, 650)]
    marginals += [normal(2000, 160)] * storeys
    marginals += [lognormal(0.11, 0.3), lognormal(30, 0.18), lognormal(0.15, 0.25), lognormal(460, 0.07)]
    members = np.kron([[1, 0.5], [0.5, 1]], markov(levels, 2))
    return Case([*marginals, lognormal(1, 0.15)], g, block_diag(members, np.eye(storeys + 5)))


def laminate(thickness: float) -> Case:
    """Reserve against first-ply failure of a symmetric carbon laminate, by Hashin's criteria (N, mm)."""

    def g(x: Array) -> Array:
        along, across, shear, ply, fibre_strength, matrix_strength, shear_strength = x[:, :7].T
        loads, angles = x[:, 7:10], np.radians(x[:, 10:])
        c, s = np.cos(angles), np.sin(angles)
        rows = [[c * c, s * s, c * s], [s * s, c * c, -c * s], [-2 * c * s, 2 * c * s, c * c - s * s]]
        turn = np.moveaxis(np.array(rows), (0, 1), (2, 3))
        material, poisson = np.zeros((len(x), 1, 3, 3)), 0.3
        material[:, 0, 0, 0], material[:, 0, 1, 1] = along, across
        material[:, 0, 0, 1] = material[:, 0, 1, 0] = poisson * across
        material /= (1 - poisson**2 * across / along)[:, None, None, None]
        material[:, 0, 2, 2] = shear
        to_stress = material @ turn
        membrane = 2 * ply[:, None, None] * (turn.swapaxes(2, 3) @ to_stress).sum(axis=1)
        strain = np.linalg.solve(membrane, loads[..., None])
        first, second, sliding = (to_stress @ strain[:, None])[..., 0].T
        fibres = np.where(first > 0, first / 1.6, -first) / fibre_strength
        matrix = np.hypot(
            np.where(second > 0, second, second / 4) / matrix_strength, sliding / shear_strength
        )
        return 1 - np.maximum(fibres, matrix).max(axis=0)

    marginals = [lognormal(1.35e5, 0.06), lognormal(9500, 0.08), lognormal(5000, 0.1)]
    marginals += [lognormal(thickness, 0.03), lognormal(1100, 0.13), lognormal(44, 0.11), weibull(85, 0.06)]
    marginals += [gumbel(300, 0.12), normal(-100, 70), normal(0, 85)]
    marginals += [normal(angle, 2) for angle in (0, 45, -45, 90, 0, 45, -45, 0)]
    return Case(marginals, g, correlated(18, {(1, 2): 0.6, (5, 6): 0.5, (7, 8): -0.3}))


def friction_pile(load: float) -> Case:
    """Settlement of a stiff pile on hyperbolic springs in layered clay; it fails only by plunging (kN, m)."""
    diameter, layer, count = 0.6, 0.5, 40
    depths = layer * (np.arange(count) + 0.5)
    furthest = 0.06  # A tenth of the diameter, where the analysis gives up.

    def g(x: Array) -> Array:
        dead, live, adhesion, shaft_slip, base_slip = x[:, :5].T
        strength = x[:, 5:] * (30 + 3 * depths)
        ratio = strength / (9 * depths)
        alpha = np.minimum(1, 0.5 * np.maximum(ratio**-0.5, ratio**-0.25))
        shaft = adhesion * np.pi * diameter * layer * (alpha * strength).sum(axis=1)
        base = 9 * np.pi * diameter**2 / 4 * strength[:, -3:].mean(axis=1)

        def carried(settlement: Array | float) -> Array:
            return settlement * (shaft / (shaft_slip + settlement) + base / (base_slip + settlement))

        settlement = np.zeros(len(x))
        for halving in range(1, 41):
            trial = settlement + furthest / 2**halving
            settlement = np.where(carried(trial) < dead + live, trial, settlement)
        return np.where(carried(furthest) > dead + live, 0.1 - settlement, np.nan)

    marginals = [normal(load, 0.08 * load), gumbel(0.35 * load, 0.3), lognormal(1, 0.12)]
    marginals += [lognormal(0.001, 0.4), lognormal(0.01, 0.4)]
    return Case(marginals + [lognormal(1, 0.3)] * count, g, block_diag(np.eye(5), markov(depths, 3)))


def blast_wall(limit: float) -> Case:
    """Support rotation (rad) of a one-way concrete wall under a decaying blast pulse (N, m, s)."""
    span, step = 3.5, 2e-4

    def g(x: Array) -> Array:
        peak, duration, decay, thickness, modulus, steel, concrete, cover, rate_gain = x.T
        mass = 0.72 * 2400 * thickness
        stiffness = 384 / 5 * modulus * 0.4 * thickness**3 / 12 / span**4
        tension = 1.3e-3 * steel * rate_gain
        resistance = 8 * tension * (thickness - cover - tension / (1.7 * concrete)) / span**2
        sway, velocity, force, largest = np.zeros((4, len(x)))
        for time in np.arange(step / 2, 0.1, step):
            pressure = peak * np.maximum(0, 1 - time / duration) * np.exp(-decay * time / duration)
            velocity += step * (pressure - force) / mass
            sway += step * velocity
            force = np.clip(force + stiffness * step * velocity, -resistance, resistance)
            largest = np.maximum(largest, sway)
        return limit - np.arctan(2 * largest / span)

    marginals = [lognormal(2e5, 0.22), lognormal(0.012, 0.15), lognormal(1.2, 0.25), normal(0.25, 0.008)]
    marginals += [lognormal(3.2e10, 0.1), lognormal(5.5e8, 0.06), lognormal(4e7, 0.15), lognormal(0.045, 0.2)]
    return Case([*marginals, uniform(1.1, 1.3)], g, correlated(9, {(0, 1): -0.3, (4, 6): 0.7}))


def cases() -> dict[str, Case]:
    models = [
        subsiding_pipeline(0.14),
        chloride_ingress(75),
        frame_pushover(0.025, 0.22),
        remeshed(laminate(0.125), 0.01),
        friction_pile(600),
        blast_wall(0.037),
    ]
    return {f"held-out-{number}": case for number, case in enumerate(models, 1)}
