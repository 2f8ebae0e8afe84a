"""Trusses, frames, oscillators and random fields of 7 to 61 inputs."""

from pathlib import Path

import numpy as np
from scipy.linalg import block_diag

from benchmarks.structures.case import Array, Case, diverging, gumbel, lognormal, markov, remeshed

# The record is other people's data and is not shipped; its case is left out where it is absent.
EL_CENTRO = Path(__file__).resolve().parents[3] / "shared/public/motions/elcentro_chopra.csv"
GRAVITY = 9.81
RECORD_STEP = 0.02
RECORD_LENGTH = 400


def _truss_flexibility() -> tuple[Array, Array]:
    """Mid-span deflection for each unit load and unit EA, from the chords and from the diagonals."""
    nodes = np.array([(4.0 * i, 0.0) for i in range(7)] + [(4.0 * i + 2, 2.0) for i in range(6)])
    chords = [(i, i + 1) for i in range(6)] + [(7 + i, 8 + i) for i in range(5)]
    bars = chords + [(i + k, 7 + i) for i in range(6) for k in (0, 1)]
    equilibrium, lengths = np.zeros((26, 23)), np.zeros(23)
    for bar, (i, j) in enumerate(bars):
        along = nodes[j] - nodes[i]
        lengths[bar] = np.hypot(*along)
        equilibrium[2 * i : 2 * i + 2, bar] = -along / lengths[bar]
        equilibrium[2 * j : 2 * j + 2, bar] = along / lengths[bar]
    free = [k for k in range(26) if k not in (0, 1, 13)]
    # The virtual load at mid-span, then the six loads on the top chord.
    loaded = [7] + [2 * node + 1 for node in range(7, 13)]
    forces = np.linalg.solve(equilibrium[free], -np.eye(26)[free][:, loaded])
    work = forces[:, :1] * forces[:, 1:] * lengths[:, None]
    return work[:11].sum(axis=0), work[11:].sum(axis=0)


def truss(limit: float) -> Case:
    """Mid-span deflection of a 23-bar Warren truss under six loads (N, m)."""
    chords, diagonals = _truss_flexibility()

    def g(x: Array) -> Array:
        loads = x[:, 4:]
        return limit - loads @ chords / (x[:, 0] * x[:, 2]) - loads @ diagonals / (x[:, 1] * x[:, 3])

    return Case([lognormal(mean, 0.1) for mean in (2.1e11, 2.1e11, 2e-3, 1e-3)] + [gumbel(5e4, 0.15)] * 6, g)


def two_masses(capacity: float) -> Case:
    """Peak force in the spring of a light secondary mass, tuned to its primary, under white noise."""
    means = (1.5, 0.01, 1, 0.01, 0.05, 0.02, capacity, 100)
    covs = (0.1, 0.1, 0.2, 0.2, 0.4, 0.5, 0.1, 0.1)

    def g(x: Array) -> Array:
        mp, ms, kp, ks, zp, zs, force, intensity = x.T
        wp, ws = np.sqrt(kp / mp), np.sqrt(ks / ms)
        wa, za, tuning = (wp + ws) / 2, (zp + zs) / 2, 2 * (wp - ws) / (wp + ws)
        alone = np.pi * intensity / (4 * zs * ws**3)
        coupling = za * zs / (zp * zs * (4 * za**2 + tuning**2) + ms / mp * za**2)
        mean_square = alone * coupling * (zp * wp**3 + zs * ws**3) * wp / (4 * za * wa**4)
        return force - 3 * ks * np.sqrt(mean_square)

    return Case(list(map(lognormal, means, covs)), g)


def _member(length: float, vertical: bool) -> tuple[Array, Array]:
    """A frame member's stiffness in global axes, for unit EA and for unit EI."""
    axial, bending = np.zeros((6, 6)), np.zeros((6, 6))
    axial[np.ix_([0, 3], [0, 3])] = np.array([[1, -1], [-1, 1]]) / length
    unit = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
    arms = np.array([1, length, 1, length])
    bending[np.ix_([1, 2, 4, 5], [1, 2, 4, 5])] = unit * np.outer(arms, arms) / length**3
    turn = np.kron(np.eye(2), [[0, 1, 0], [-1, 0, 0], [0, 0, 1]] if vertical else np.eye(3))
    return turn.T @ axial @ turn, turn.T @ bending @ turn


def _frame_stiffness() -> Array:
    """The flattened stiffness matrix for unit EA of each of eight sections, then for unit EI."""
    parts = np.zeros((2, 8, 72, 72))
    for floor, (height, tier) in enumerate(((4.88, 2), (3.66, 1), (3.66, 1), (3.66, 0), (3.66, 0))):
        first = 4 * floor
        columns = [(first + c, first + c + 4, height, True, tier + (c in (1, 2))) for c in range(4)]
        beams = [
            (first + 4 + bay, first + 5 + bay, span, False, 4 + tier + (bay == 1))
            for bay, span in enumerate((7.62, 9.14, 7.62))
        ]
        for i, j, length, vertical, section in columns + beams:
            at = np.r_[3 * i : 3 * i + 3, 3 * j : 3 * j + 3]
            for part, matrix in zip(parts, _member(length, vertical), strict=True):
                part[section][np.ix_(at, at)] += matrix
    return parts[:, :, 12:, 12:].reshape(16, -1)


def tall_frame(limit: float) -> Case:
    """Roof sway of a frame of three bays and five storeys, with 21 correlated inputs (kN, m)."""
    parts = _frame_stiffness()
    inertias = (8.13e-3, 1.15e-2, 2.14e-2, 2.6e-2, 1.08e-2, 1.41e-2, 2.33e-2, 2.6e-2)
    areas = (0.313, 0.372, 0.506, 0.558, 0.253, 0.291, 0.373, 0.419)
    marginals = [lognormal(133.5, 0.3), lognormal(89, 0.4), lognormal(71.2, 0.4)]
    marginals += [lognormal(2.17e7, 0.088), lognormal(2.38e7, 0.08)]
    marginals += [lognormal(mean, 0.12) for mean in inertias] + [lognormal(mean, 0.18) for mean in areas]
    correlation = np.eye(21)
    correlation[5:, 5:] = 0.13
    correlation[3, 4] = correlation[4, 3] = 0.9
    for k in range(8):
        correlation[5 + k, 13 + k] = correlation[13 + k, 5 + k] = 0.95
    np.fill_diagonal(correlation, 1)

    def g(x: Array) -> Array:
        modulus = np.repeat(x[:, [4, 3]], 4, axis=1)
        stiffness = (np.hstack([modulus * x[:, 13:], modulus * x[:, 5:13]]) @ parts).reshape(-1, 60, 60)
        loads = np.zeros((len(x), 60, 1))
        loads[:, ::12, 0] = x[:, [2, 1, 1, 1, 0]]
        return limit - np.linalg.solve(stiffness, loads)[:, 57, 0]

    return Case(marginals, g, correlation)


def field_beam(elements: int, limit: float) -> Case:
    """Tip deflection of a cantilever whose stiffness is a lognormal field, one input an element."""
    edges = np.linspace(0, 1, elements + 1)
    middles, weights = (edges[1:] + edges[:-1]) / 2, -np.diff((1 - edges) ** 3)
    return Case(
        [gumbel(1, 0.15)] + [lognormal(1, 0.25)] * elements,
        lambda x: limit - x[:, 0] * (weights / x[:, 1:]).sum(axis=1),
        block_diag(1, markov(middles, 0.3)),
    )


def plastic_portal() -> Case:
    """The weakest of a portal frame's sway, combined and beam mechanisms (kN, m)."""

    def g(x: Array) -> Array:
        m1, m2, m3, m4, m5, horizontal, vertical = x.T
        sway = m1 + m2 + m4 + m5 - 5 * horizontal
        combined = m1 + 2 * m3 + 2 * m4 + m5 - 5 * horizontal - 5 * vertical
        beam = m2 + 2 * m3 + m4 - 5 * vertical
        return np.minimum.reduce([sway, combined, beam])

    return Case([lognormal(150, 0.12)] * 5 + [gumbel(50, 0.3), gumbel(60, 0.2)], g)


def synthetic_record() -> Array:
    """Eight seconds of ground acceleration in g: a Kanai-Tajimi spectrum with seeded phases."""
    ground_frequency, ground_damping, peak = 15.0, 0.6, 0.32
    times, frequencies = RECORD_STEP * np.arange(RECORD_LENGTH), np.linspace(2, 80, 157)
    ratio = (frequencies / ground_frequency) ** 2
    density = (1 + 4 * ground_damping**2 * ratio) / ((1 - ratio) ** 2 + 4 * ground_damping**2 * ratio)
    phases = 2 * np.pi * np.random.default_rng(0).random(len(frequencies))
    envelope = times**2 * np.exp(-0.8 * times)
    record = envelope * (np.cos(np.outer(times, frequencies) + phases) @ np.sqrt(density))
    return peak * record / np.abs(record).max()


def shear_building(record: Array, limit: float) -> Case:
    """Largest storey drift (m) of a bilinear three-storey building with unit masses, under `record` in g."""
    step = RECORD_STEP / 2
    ground = GRAVITY * np.interp(np.arange(0, len(record) - 1, 0.5), np.arange(len(record)), record)

    def g(x: Array) -> Array:
        inputs = np.ascontiguousarray(x.T)
        stiffness, strength, damping, scale = inputs[:3], inputs[3:6], inputs[6], inputs[7]
        sway, velocity, drift, force, peak = np.zeros((5, 3, len(x)))
        for shake in ground:
            # Damping is proportional to mass, and 24 is about twice the first circular frequency.
            velocity += step * (np.diff(force, axis=0, append=0) - 24 * damping * velocity - scale * shake)
            sway += step * velocity
            before, drift = drift, np.diff(sway, axis=0, prepend=0)
            hardening = 0.05 * stiffness * drift
            force = np.clip(force + stiffness * (drift - before), hardening - strength, hardening + strength)
            peak = np.maximum(peak, np.abs(drift))
        return limit - peak.max(axis=0)

    storeys = [lognormal(mean, 0.12) for mean in (900, 750, 500, 11, 9, 5.5)]
    return Case([*storeys, lognormal(0.05, 0.3), lognormal(1, 0.25)], g)


def lognormal_sum(count: int) -> Case:
    """A sum of loads that all matter equally."""
    return Case([lognormal(1, 0.2)] * count, lambda x: count + 0.6 * np.sqrt(count) - x.sum(axis=1))


def cases() -> dict[str, Case]:
    found = {
        "truss-0.12": truss(0.12),
        "truss-0.14": truss(0.14),
        "truss-remeshed": remeshed(truss(0.12), 1e-3),
        "truss-diverging": diverging(truss(0.12)),
        "two-masses-15": two_masses(15),
        "two-masses-27.5": two_masses(27.5),
        "plastic-portal": plastic_portal(),
        "tall-frame": tall_frame(0.05),
        "field-beam-15": field_beam(15, 2.4),
        "field-beam-60": field_beam(60, 2.4),
        "sum-40": lognormal_sum(40),
        "shear-synthetic": shear_building(synthetic_record(), 0.065),
    }
    if EL_CENTRO.exists():
        record = np.loadtxt(EL_CENTRO, delimiter=",", skiprows=1)[:RECORD_LENGTH, 1]
        found["shear-building"] = shear_building(record, 0.055)
    return found
