"""The seismic tools: speed beside plain SciPy, first passage beside simulation, and interval coverage."""

from __future__ import annotations

import time
import tomllib
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import integrate, linalg, signal

import rsm
from reliability.arrays import Array
from rsm import seismic
from rsm._files.access import data_folder
from rsm._study.study import load_study

PORTAL = data_folder() / "portal" / "study.toml"
KEYS = tomllib.loads(PORTAL.read_text(encoding="utf-8"))["seismic"]
GROUND = seismic.CloughPenzien(**{key: value for key, value in KEYS["ground"].items() if key != "model"})


def state_space(ground: Any, omega: float, damping: float) -> tuple[Array, Array]:
    """White noise through soil, high-pass filter and oscillator: the system matrix and the covariance."""
    soil = np.array([-(ground.omega_g**2), -2 * ground.zeta_g * ground.omega_g])
    high_pass = np.array([-(ground.omega_f**2), -2 * ground.zeta_f * ground.omega_f])
    a = np.zeros((6, 6))
    a[[0, 2, 4], [1, 3, 5]] = 1
    a[1, :2] = soil
    a[3, :4] = [*soil, *high_pass]
    a[5] = [*-a[3, :4], -(omega**2), -2 * damping * omega]
    return a, linalg.solve_continuous_lyapunov(a, -np.diag([0, 2 * np.pi * ground.s0, 0, 0, 0, 0]))


def simulate(ground: Any, size: int, seed: int) -> tuple[dict[int, Array], float]:
    """10 s of the nominal portal from a stationary start, by exact steps of 0.01 s.

    Gives the peaks by number of barriers, and the upward crossings of zero a second.
    """
    a, covariance = state_space(ground, 12.46, 0.05)
    step, rng = linalg.expm(0.01 * a), np.random.default_rng(seed)
    values, vectors = np.linalg.eigh(covariance - step @ covariance @ step.T)
    # One step's noise has next to no variance in the other three directions.
    kick = (vectors * np.sqrt(np.abs(values)))[:, -3:]
    state = np.linalg.cholesky(covariance) @ rng.standard_normal((6, size))
    highest, lowest, crossings = state[4], state[4], 0
    for _ in range(1000):
        before, state = state[4], step @ state + kick @ rng.standard_normal((3, size))
        highest, lowest = np.maximum(highest, state[4]), np.minimum(lowest, state[4])
        crossings += int(np.count_nonzero((before < 0) & (state[4] >= 0)))
    return {1: highest, 2: np.maximum(highest, -lowest)}, crossings / size / 10


def seconds(job: Callable[[], object]) -> float:
    """The best of three runs."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def table(header: str, rows: list[tuple[object, ...]]) -> None:
    print(f"| {header} |\n|" + " --- |" * (header.count("|") + 1))
    for row in rows:
        print("| " + " | ".join(f"{c:.3g}" if isinstance(c, float) else str(c) for c in row) + " |")
    print()


def speed() -> None:
    """SciPy does a twentieth of each job, and its time is multiplied by 20."""
    variables = load_study(PORTAL).variables
    noise = np.convolve(np.random.default_rng(0).standard_normal(5006), np.hanning(7), "valid")
    record = seismic.GroundMotion(noise, dt=0.01, unit="m/s2")

    def by_quad() -> None:
        def density(w: float, power: int, omega: float) -> float:
            ground = float(GROUND._density(np.float64(w)))  # type: ignore[arg-type]
            return w**power * ground / ((omega**2 - w**2) ** 2 + (0.1 * omega * w) ** 2)

        for omega in rsm.cases.portal.frequency(**variables.sample(250, rng=0)):
            for power in range(3):
                integrate.quad(density, 0, 500, (power, omega), points=[omega], epsabs=0, epsrel=1e-5)

    def by_lsim() -> None:
        for omega in 2 * np.pi / np.geomspace(0.01, 10, 10):
            signal.lsim(([1], [1, 0.1 * omega, omega**2]), record.acceleration, record.times)

    jobs: dict[str, tuple[Callable[[], object], Callable[[], object]]] = {
        "5,000 portal frames, 9 probabilities (SciPy: quad)": (
            lambda: seismic.vibration_reliability(
                GROUND, variables, **KEYS["vibration"], samples=5000, rng=0
            ),
            by_quad,
        ),
        "200 periods of a 5,000-step record (SciPy: lsim)": (
            lambda: seismic.response_spectrum(record),
            by_lsim,
        ),
    }
    timed = [(name, seconds(ours), 20 * seconds(peer)) for name, (ours, peer) in jobs.items()]
    table("Job | rsm (s) | SciPy (s) | SciPy / rsm", [(*row, row[2] / row[1]) for row in timed])


def passage() -> None:
    response = seismic.oscillator_response(GROUND, omega=12.46, damping=0.05)
    peaks, _ = simulate(GROUND, 200_000, 0)
    rows: list[tuple[object, ...]] = []
    for barriers in (1, 2):
        for threshold in (0.02, 0.03, 0.04):
            given: dict[str, Any] = {
                "rms": response.rms,
                "crossing_rate": response.crossing_rate,
                "duration": 10,
            }
            given |= {"barriers": barriers, "threshold": threshold}
            clumped = seismic.first_passage(**given, method="vanmarcke", bandwidth=response.bandwidth)
            simulated = float(np.mean(peaks[barriers] > threshold))
            rows.append((barriers, threshold, simulated, seismic.first_passage(**given), clumped))
    table("Barriers | Threshold (m) | Simulated | Poisson | Vanmarcke", rows)


def coverage() -> None:
    """How often 95% intervals hold the value from a far larger sample."""
    variables = load_study(PORTAL).variables

    def passages(samples: int, seed: int) -> Any:
        options = KEYS["vibration"] | {"durations": [10]}
        return seismic.vibration_reliability(GROUND, variables, **options, samples=samples, rng=seed).passages

    def collapse(samples: int, seed: int) -> Any:
        options: dict[str, Any] = {
            "stiffness_ratio": 20,
            "duration": 15,
            "damping": 0.03,
            "yield_ratio": 0.25,
        }
        return [
            seismic.p_delta_collapse(seismic.WhiteNoise(s0=1), period=1, **options, samples=samples, rng=seed)
        ]

    rows: list[tuple[object, ...]] = []
    for run, many, few in ((passages, 1_000_000, 5000), (collapse, 100_000, 500)):
        repeats = [run(few, seed) for seed in range(100)]
        for reference, *results in zip(run(many, 100), *repeats, strict=True):
            held = np.array([r.interval[0] < reference.pf < r.interval[1] for r in results])
            warned = np.array([not r.converged for r in results])
            name = f"portal at {reference.threshold} m" if run is passages else "P-delta"
            rows.append((name, few, reference.pf, held.sum(), warned.sum(), (~held & ~warned).sum()))
    table("Case | Samples | Reference pf | Held, of 100 | Warned | Missed with no warning", rows)


def main() -> None:
    speed()
    passage()
    coverage()


if __name__ == "__main__":
    main()
