"""Models of 4 to 122 inputs from geotechnics, fracture, stability, fire and machine dynamics, for tuning."""

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import block_diag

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


def _ground(x: Array) -> Array:
    """The level of a slope of 1 in 2 that rises 5 m from its toe at the origin."""
    return np.clip(x / 2, 0, 5)


def _slip_circles(cells: Array) -> tuple[Array, Array]:
    """Each circle's resisting moment for unit strength in each cell, and driving moment for unit loads."""
    angles, step = np.linspace(-np.pi / 2, np.pi / 2, 1000, retstep=True)
    resisting, driving = [], []
    for across, up, bottom in np.mgrid[2:8, 6:15:2, -4.95:1].reshape(3, -1).T:
        radius = up - bottom
        x, z = across + radius * np.sin(angles), up - radius * np.cos(angles)
        x, z = x[z < _ground(x)], z[z < _ground(x)]
        if x[0] < -8 or x[-1] > 22:
            continue
        nearest = np.hypot((x[:, None] - cells[:, 0]) / 2, z[:, None] - cells[:, 1]).argmin(axis=1)
        resisting.append(np.bincount(nearest, minlength=len(cells)) * radius**2 * step)
        moments = (x - across) * (up - z) * step
        driving.append((moments @ (_ground(x) - z), moments @ (x > 10)))
    return np.array(resisting).T, np.array(driving).T


def clay_slope(strength: float) -> Case:
    """Least factor of safety over the slip circles of an undrained slope in a 2D strength field (kN, m)."""
    cells = np.mgrid[-7:22:2, -4.5:5].reshape(2, -1).T
    cells = cells[cells[:, 1] <= _ground(cells[:, 0])]
    resisting, driving = _slip_circles(cells)
    return Case(
        [normal(19, 0.8), gumbel(10, 0.3)] + [lognormal(strength, 0.3)] * len(cells),
        lambda x: (x[:, 2:] @ resisting / (x[:, :2] @ driving)).min(axis=1) - 1,
        block_diag(np.eye(2), markov(cells[:, 0], 15) * markov(cells[:, 1], 1.5)),
    )


def fatigue_crack(cycles: float) -> Case:
    """Cycles for an edge crack to grow to fracture, by a two-stage Paris law (N, mm)."""
    width, fractions = 100.0, (np.arange(40)[:, None] + 0.5) / 40

    def intensity(depth: Array) -> Array:
        return np.polyval([30.39, -21.72, 10.55, -0.231, 1.12], depth / width) * np.sqrt(np.pi * depth)

    def g(x: Array) -> Array:
        initial, stress_range, concentration, slow, fast, toughness, peak_stress = x.T
        critical = initial
        for halving in range(40):
            trial = critical + 0.3 * width / 2**halving
            critical = np.where(peak_stress * intensity(trial) < toughness, trial, critical)
        growth = np.log(critical / initial)
        depth = initial * np.exp(growth * fractions)
        swing = concentration * stress_range * intensity(depth)
        rate = np.minimum(slow * swing**5.1, fast * swing**2.88)
        return growth * (depth / rate).mean(axis=0) - cycles

    marginals = [lognormal(0.5, 0.6), lognormal(40, 0.2), lognormal(1.2, 0.1), lognormal(4.8e-18, 0.8)]
    marginals += [lognormal(5.9e-13, 0.4), weibull(3000, 0.15), gumbel(160, 0.12)]
    return Case(marginals, g, correlated(7, {(3, 4): 0.6, (1, 6): 0.4}))


def snap_through(load: float) -> Case:
    """Crown deflection of a shallow two-bar arch on yielding abutments; it fails only by snapping (kN, m)."""
    half_span = 5.0
    allowed = 0.5  # More than the rise, so no arch that stands comes near it.

    def g(x: Array) -> Array:
        rigidity, abutment, rise, force = x.T
        unloaded = np.hypot(half_span, rise)
        stiffness = 1 / (unloaded / rigidity + 1 / abutment)

        def carried(height: Array) -> Array:
            return 2 * stiffness * height * (unloaded / np.hypot(half_span, height) - 1)

        limit_point = np.sqrt((half_span**2 * unloaded) ** (2 / 3) - half_span**2)
        height = limit_point
        for halving in range(1, 41):
            trial = height + (rise - limit_point) / 2**halving
            height = np.where(carried(trial) > force, trial, height)
        return np.where(force < carried(limit_point), allowed - (rise - height), np.nan)

    return Case([lognormal(8e5, 0.07), lognormal(3e5, 0.35), normal(0.4, 0.02), gumbel(load, 0.2)], g)


def propped_wall(limit: float, inertia: float) -> Case:
    """Deflection of a propped wall on a field of soil springs; NaN if the warmed prop buckles (kN, m)."""
    height, dig, spacing = 12.0, 6.0, 5.0
    prop_rigidity, prop_area, prop_length, fibre = 2.1e8 * 0.01, 0.01, 18.0, 0.18
    slice_height = 0.25
    depths = np.arange(slice_height / 2, height, slice_height)
    buried = depths > dig
    # Rayleigh-Ritz, with Legendre polynomials over the wall's height.
    terms = np.eye(9)
    shapes, at_prop = legendre.legval(2 * depths / height - 1, terms).T, legendre.legval(-0.8, terms)
    nodes, weights = legendre.leggauss(9)
    curvatures = legendre.legval(nodes, legendre.legder(terms, 2, scl=2 / height))
    bending = height / 2 * (curvatures * weights) @ curvatures.T
    springs = slice_height * np.einsum("ki,kj->kij", shapes[buried], shapes[buried])
    prop = prop_rigidity / (prop_length / 2 * spacing)

    def g(x: Array) -> Array:
        friction, weight, surcharge, rigidity, warming, bow, yield_stress = x[:, :7].T
        active = np.tan(np.radians(45 - friction / 2)) ** 2
        pressure = active * (weight * np.minimum(depths, dig)[:, None] + surcharge)
        stiffness = rigidity[:, None, None] * bending + np.tensordot(x[:, 7:], springs, 1)
        stiffness += prop * np.outer(at_prop, at_prop)
        amplitudes = np.linalg.solve(stiffness, (slice_height * pressure.T @ shapes)[..., None])[..., 0]
        # The soil behind the wall restrains 60% of the prop's expansion.
        thrust = prop * spacing * amplitudes @ at_prop + 0.6 * 1.2e-5 * prop_rigidity * warming
        reserve = 1 - thrust * prop_length**2 / (np.pi**2 * 2.1e8 * inertia)
        stands = (yield_stress - thrust / prop_area) * reserve > thrust * bow * fibre / inertia
        return np.where(stands & (reserve > 0), limit - (amplitudes @ shapes.T).max(axis=1), np.nan)

    marginals = [lognormal(32, 0.08), normal(19, 0.8), gumbel(15, 0.3), lognormal(6e4, 0.1)]
    marginals += [gumbel(20, 0.3), lognormal(0.025, 0.5), lognormal(3.9e5, 0.07)]
    return Case(
        marginals + [lognormal(1.2e4, 0.4)] * int(buried.sum()),
        g,
        block_diag(correlated(7, {(0, 1): 0.4}), markov(depths[buried], 2)),
    )


def slab_in_fire(bars: float) -> Case:
    """Bending reserve of a concrete slab after 90 minutes of standard fire from below (N, m, s, °C)."""
    thickness, span, cell, step = 0.18, 5.0, 0.01, 30.0
    depths = np.arange(0, thickness + cell / 2, cell)[:, None]
    fire = 345 * np.log10(8 * np.arange(step, 5401, step) / 60 + 1)
    softening = (400, 500, 600, 700, 800, 1200), (1, 0.78, 0.47, 0.23, 0.11, 0)

    def g(x: Array) -> Array:
        conductivity, capacity, moisture, emissivity, severity, cover, steel, concrete, dead, live = x.T
        heat = np.full((len(depths), len(x)), 20.0)
        for rise in fire:
            gas = 20 + severity * rise
            inertia = cell / step * (capacity + moisture * np.maximum(0, 1 - np.abs(heat - 130) / 60))
            inertia[[0, -1]] /= 2
            flow = conductivity * (1 - 2.5e-4 * (heat[1:] + heat[:-1])) * np.diff(heat, axis=0) / cell
            heat += np.diff(flow, axis=0, prepend=0, append=0) / inertia
            # The exposed face is implicit, since radiation would otherwise set the time step.
            hot, face = gas + 273, heat[0] + 273
            film = 25 + 5.67e-8 * emissivity * (hot**2 + face**2) * (hot + face)
            heat[0] += (gas - heat[0]) * film / (film + inertia[0])
        at_bars = (heat * np.maximum(0, 1 - np.abs(depths - cover) / cell)).sum(axis=0)
        tension = bars * steel * np.interp(at_bars, *softening)
        resistance = tension * (thickness - cover - tension / (1.7 * concrete))
        return resistance / ((dead + live) * span**2 / 8) - 1

    marginals = [uniform(1.1, 1.8), lognormal(2.3e6, 0.06), uniform(5e5, 3e6), uniform(0.5, 0.9)]
    marginals += [normal(1, 0.06), lognormal(0.035, 0.17), lognormal(5.6e8, 0.06), lognormal(3.8e7, 0.15)]
    return Case([*marginals, normal(5500, 400), gumbel(1000, 0.6)], g)


def drive_line(strength: float) -> Case:
    """Largest torsional stress (MPa) in a compressor's shafts, run between resonances of two orders."""
    moduli = np.pi / 16 * np.array([0.075, 0.08, 0.085, 0.085])[:, None] ** 3 * 1e6

    def g(x: Array) -> Array:
        inertias, shafts, (damping, speed, first, second, fatigue_limit) = np.split(x.T, [5, 9])
        amplitudes = np.zeros_like(shafts)
        for order, excitation in ((1, first), (3, second)):
            # Holzer's method: unit twist at the motor, scaled to the torque that acts on the last crank.
            twist, torques = np.ones(len(x), complex), [np.zeros(len(x), complex)]
            for inertia, shaft in zip(inertias, [*shafts, np.inf], strict=True):
                torques.append(torques[-1] + (order * speed) ** 2 * inertia * twist)
                twist = twist - torques[-1] / shaft / (1 + 2j * damping)
            amplitudes += excitation * np.abs(np.array(torques[1:-1]) / torques[-1])
        return fatigue_limit - (amplitudes / moduli).max(axis=0)

    marginals = [lognormal(mean, 0.04) for mean in (12, 2, 5, 1.5, 1.5)]
    marginals += [lognormal(1.2e6, 0.08), lognormal(2e4, 0.18), lognormal(2.8e5, 0.1), lognormal(2.8e5, 0.1)]
    marginals += [lognormal(0.025, 0.3), normal(92, 2.5), lognormal(900, 0.15), lognormal(300, 0.2)]
    return Case([*marginals, lognormal(strength, 0.1)], g, correlated(14, {(7, 8): 0.7, (11, 12): 0.5}))


def cases() -> dict[str, Case]:
    return {
        "clay-slope": clay_slope(32),
        "fatigue-crack": fatigue_crack(2.3e5),
        "snap-through": snap_through(40),
        "propped-wall": propped_wall(0.02, 2.2e-4),
        "slab-in-fire": remeshed(slab_in_fire(7e-4), 0.02),
        "drive-line": drive_line(80),
    }
