"""Collapse of a bilinear oscillator with P-delta, by simulation (Esteva 1984, section 5)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import betaincinv

from reliability.arrays import Array, Mask, Seed, generator
from reliability.errors import InputError, require_count, require_number, require_positive
from reliability.result import Result, beta_of, format_interval
from reliability.seismic.dynamics.power_spectra import PowerSpectrum, require_ground
from reliability.seismic.inputs import require_at_most, require_damping, require_one

_STEPS_PER_PERIOD = 50
_MAX_STEP = 0.02
_BLOCK_VALUES = 4_000_000


@dataclass(frozen=True, kw_only=True, repr=False)
class Collapse(Result):
    """`calls` counts simulated earthquakes, and `interval` is a 95% interval for pf."""

    interval: tuple[float, float]
    period: float
    stiffness_ratio: float
    #: In m.
    yield_displacement: float

    def _headline(self) -> list[tuple[str, object]]:
        return [
            ("95% interval", format_interval(self.interval)),
            ("yield displacement (m)", self.yield_displacement),
        ]


def p_delta_collapse(
    ground: PowerSpectrum,
    *,
    period: float,
    stiffness_ratio: float,
    duration: float,
    damping: float = 0.05,
    yield_displacement: float | None = None,
    yield_ratio: float | None = None,
    samples: int = 2000,
    rng: Seed = None,
) -> Collapse:
    """The chance that stationary shaking topples a bilinear oscillator that starts at rest.

    Parameters
    ----------
    ground : WhiteNoise, KanaiTajimi, CloughPenzien or a record's spectrum
        The two-sided density of ground acceleration, in m²/s³.
    period : float
        The initial one, in seconds.
    stiffness_ratio : float
        After yield the stiffness is minus the initial one over this. Collapse is where no force is left.
    duration : float
        In seconds.
    damping : float
        The fraction of critical.
    yield_displacement, yield_ratio : float
        In m, or over the mean peak of the linear oscillator under the same motions. Give one.
    samples : int
        The motions to simulate.
    rng : int or numpy.random.Generator, optional
        The same seed gives the same result.

    Returns
    -------
    Collapse
        A `Result` with a 95% `interval` and the `yield_displacement`.

    References
    ----------
    Esteva (1984), section 5.

    Examples
    --------
    >>> from rsm import seismic
    >>> oscillator = {"period": 1, "stiffness_ratio": 10, "yield_ratio": 0.25}
    >>> found = seismic.p_delta_collapse(seismic.WhiteNoise(s0=0.01), duration=10, rng=0, **oscillator)
    >>> round(found.pf, 1)
    0.8
    """
    period, duration = require_positive("period", period), require_positive("duration", duration)
    omega, damping = 2 * math.pi / period, require_damping("damping", damping)
    if require_number("stiffness_ratio", stiffness_ratio) < 1:
        raise InputError(
            f"stiffness_ratio is the initial stiffness over the size of the negative one, such as 20; "
            f"it must be at least 1, not {stiffness_ratio:g}."
        )
    given = require_one(yield_displacement=yield_displacement, yield_ratio=yield_ratio)
    yielding = require_positive(given, yield_displacement if yield_ratio is None else yield_ratio)
    ground, samples = require_ground(ground), require_count("samples", samples, 10)
    steps = math.ceil(duration / min(period / _STEPS_PER_PERIOD, _MAX_STEP))
    require_at_most("The number of time steps", steps, 100_000)
    require_at_most("samples times time steps", samples * steps, 2_000_000_000)
    dt, seed = duration / steps, int(generator(rng).integers(2**63))
    motions = partial(_motions, ground, steps, dt, samples, seed)

    def count(strength: float) -> int:
        return sum(int(collapses(m / strength, dt, omega, damping, stiffness_ratio).sum()) for m in motions())

    if yield_ratio is not None:
        peaks = np.concatenate([linear_peaks(block, dt, omega, damping) for block in motions()])
        yielding *= float(peaks.mean())
    failures, worth = count(yielding), 1.0
    if yield_ratio is not None and 0 < failures < samples:
        # The mean peak is an estimate too. Its error widens the interval as fewer samples would.
        slope = (count(yielding / 1.05) - failures) / samples / math.log(1.05)
        binomial = failures / samples * (1 - failures / samples)
        worth = binomial / (binomial + float(slope * peaks.std() / peaks.mean()) ** 2)
    fallen, standing = worth * failures, worth * (samples - failures)
    lower = float(betaincinv(fallen, standing + 1, 0.025)) if fallen else 0.0
    upper = float(betaincinv(fallen + 1, standing, 0.975)) if standing else 1.0
    few = f"Only {failures} of {samples:,} samples collapsed. Rely on the interval, or use more samples."
    return Collapse(
        method="p_delta_collapse",
        pf=failures / samples,
        beta=beta_of(failures / samples),
        interval=(lower, upper),
        converged=failures >= 10,
        calls=samples,
        period=period,
        stiffness_ratio=float(stiffness_ratio),
        yield_displacement=yielding,
        warnings=(*ground.warnings, *([few] if failures < 10 else [])),
    )


def _motions(ground: PowerSpectrum, steps: int, dt: float, samples: int, seed: int) -> Iterator[Array]:
    """Accelerations with this spectrum up to the Nyquist frequency, in blocks of shape (steps, n)."""
    from scipy.fft import next_fast_len

    # They repeat after twice their duration, so that their two ends are unrelated.
    size, rng = next_fast_len(2 * steps, real=True), np.random.default_rng(seed)
    gain = np.sqrt(2 * np.pi / dt * ground._density(2 * np.pi * np.fft.rfftfreq(size, dt)))
    for start in range(0, samples, block := _BLOCK_VALUES // size):
        noise = rng.standard_normal((min(block, samples - start), steps if np.ptp(gain) == 0 else size))
        shaped = noise * gain[0] if np.ptp(gain) == 0 else np.fft.irfft(np.fft.rfft(noise) * gain, size)
        yield np.ascontiguousarray(shaped[:, :steps].T)


def linear_peaks(motions: Array, dt: float, omega: float, damping: float) -> Array:
    x, move, peak = np.zeros((3, motions.shape[1]))
    for acceleration in motions:
        move = _next_move(move, acceleration + omega**2 * x, dt, omega * damping)
        x += move
        np.maximum(peak, np.abs(x), out=peak)
    return np.asarray(peak)


def _next_move(move: Array, force: Array, dt: float, decay: float) -> Array:
    """Central differences: the change of displacement over the next step, from that over the last."""
    return ((1 - decay * dt) * move - dt**2 * force) / (1 + decay * dt)


def collapses(motions: Array, dt: float, omega: float, damping: float, stiffness_ratio: float) -> Mask:
    """Whether each column of `motions` topples the oscillator. Lengths are in yield displacements.

    The spring is an elastic-perfectly plastic one beside a linear one of negative stiffness.
    """
    soft, limit = 1 / stiffness_ratio, 1 + stiffness_ratio
    x, move, elastic = np.zeros((3, motions.shape[1]))
    fallen = np.zeros(motions.shape[1], dtype=bool)
    for acceleration in motions:
        force = omega**2 * ((1 + soft) * elastic - soft * x)
        move = _next_move(move, acceleration + force, dt, omega * damping)
        elastic = np.clip(elastic + move, -1, 1)
        x += move
        fallen |= np.abs(x) >= limit
        # A fallen one stops, or it would run on to overflow.
        x[fallen] = move[fallen] = 0
    return fallen
