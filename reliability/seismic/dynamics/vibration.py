"""First passage of an oscillator whose properties are uncertain (Noori and Abbas 2022, section VI.D)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from reliability.arrays import Array, Seed, generator
from reliability.display import Block, Note, Record, Table, warning_notes
from reliability.errors import InputError, require_positive
from reliability.limit_states.limit_state import LimitStateLike, series
from reliability.limit_states.problem import Problem
from reliability.result import beta_of, format_interval
from reliability.seismic.averages import Average, average
from reliability.seismic.dynamics.oscillator import OscillatorResponse, oscillator_response, response_moments
from reliability.seismic.dynamics.passage import mean_peak, poisson, require_barriers, vanmarcke
from reliability.seismic.dynamics.power_spectra import PowerSpectrum, measures, require_ground
from reliability.seismic.inputs import positive_list, require_at_most, require_damping
from reliability.seismic.propagation import (
    Propagation,
    defined_responses,
    draw,
    shares_of,
    source_warnings,
    summarise,
)


@dataclass(frozen=True)
class Passage:
    """The probability of reaching one threshold within one duration."""

    #: In m, or the formula that gives it.
    threshold: float | str
    duration: float
    #: By total probability: Poisson first passage, averaged over the structures.
    pf: float
    beta: float
    interval: tuple[float, float]
    converged: bool
    #: The same average of Vanmarcke's estimate.
    vanmarcke: float
    #: The share of structures whose mean peak reaches the threshold (Eq. 16-19). It leaves out the
    #: peak's own scatter, and is there for comparison. None if there is no such structure.
    mean_peak: float | None
    #: Poisson first passage of the structure whose variables stand at their means.
    at_means: float


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class VibrationReliability(Record):
    """A `Passage` for each threshold and duration, and the distributions behind them."""

    passages: tuple[Passage, ...]
    barriers: int
    at_means: OscillatorResponse
    #: In rad/s and in m; None where they do not vary.
    omega: Propagation | None
    rms: Propagation | None
    calls: int
    warnings: tuple[str, ...]

    def _blocks(self) -> list[Block]:
        spreads = [(f"{x.name} ({x.unit})", x.mean, x.std, x.cov) for x in (self.omega, self.rms) if x]
        header = ("threshold (m)", "duration (s)", "pf", "95% interval", "beta", "Vanmarcke", "mean peak")
        rows = [
            (p.threshold, p.duration, p.pf, format_interval(p.interval), p.beta, p.vanmarcke, p.mean_peak)
            for p in self.passages
        ]
        title = f"First passage, {'one barrier' if self.barriers == 1 else 'two barriers'}"
        return [
            *([Table("Over the structures", ("", "mean", "std", "c.o.v."), spreads)] if spreads else []),
            Table(
                title,
                (*header, "at the means"),
                [(*row, p.at_means) for row, p in zip(rows, self.passages, strict=True)],
            ),
            *warning_notes(self.warnings),
            Note(
                "pf averages Poisson first passage over the structures, and its interval is the sampling "
                "error alone. Vanmarcke allows for crossings in clumps, and may err low. The mean-peak "
                "method leaves out the scatter of the peak, so it understates a small pf."
            ),
        ]


def vibration_reliability(
    ground: PowerSpectrum,
    variables: Mapping[str, Any],
    *,
    omega: LimitStateLike | float,
    damping: LimitStateLike | float,
    thresholds: Sequence[LimitStateLike | float],
    durations: Sequence[float],
    barriers: int = 2,
    samples: int | None = None,
    rng: Seed = None,
) -> VibrationReliability:
    """Sample structures, and find the chance that the displacement reaches each threshold.

    Parameters
    ----------
    ground : WhiteNoise, KanaiTajimi, CloughPenzien or a record's spectrum
        The two-sided density of ground acceleration, in m²/s³.
    variables : Variables or dict
        The structure's uncertain properties.
    omega, damping : float, or a response as in `propagate`
        The natural frequency in rad/s, and the fraction of critical damping.
    thresholds : sequence of the same
        Displacements in m.
    durations : sequence of float
        In seconds.
    barriers : {1, 2}
        With 2, a displacement either way counts.
    samples : int, optional
        By default 1,000 on a model, and otherwise 20,000.
    rng : int or numpy.random.Generator, optional
        The same seed gives the same result.

    Returns
    -------
    VibrationReliability
        `passages`, one for each threshold and duration, with `pf`, `beta` and `interval`.

    References
    ----------
    Noori and Abbas (2022), section VI.D.

    Examples
    --------
    >>> import rsm
    >>> ground, x = rsm.seismic.WhiteNoise(s0=0.01), {"k": rsm.Lognormal(mean=100, cov=0.1)}
    >>> found = rsm.seismic.vibration_reliability(
    ...     ground, x, omega="sqrt(k)", damping=0.05, thresholds=[0.07], durations=[10], rng=0
    ... )
    >>> round(found.passages[0].pf, 2)
    0.02
    """
    ground, barriers = require_ground(ground), require_barriers(barriers)
    times = positive_list("durations", durations).tolist()
    limits = list(thresholds) if isinstance(thresholds, list | tuple | np.ndarray) else [thresholds]
    if not require_at_most("The number of thresholds times durations", len(limits) * len(times), 1000):
        raise InputError("thresholds must hold at least one displacement.")
    names = [f"threshold {number}" for number in range(1, len(limits) + 1)]
    given: dict[str, Any] = {"omega": omega, "damping": damping, **dict(zip(names, limits, strict=True))}
    fixed = {name: _checked(name, value) for name, value in given.items() if isinstance(value, Real)}
    responses = {name: given[name] for name in given if name not in fixed}
    problem = Problem(series(responses), variables) if responses else None
    u, columns = _sample(problem, samples, rng) if problem else (np.zeros((1, 0)), {})
    columns |= {name: np.full(len(u) + 1, value) for name, value in fixed.items()}
    calls = problem.calls if problem else 0
    response = measures(response_moments(ground, columns["omega"], columns["damping"]))
    passages = [
        _passage(_label(name, given[name]), columns[name], duration, response, barriers)
        for name in names
        for duration in times
    ]
    warnings = [*ground.warnings, *(source_warnings(problem, u, response["rms"][:-1]) if problem else ())]
    if unsure := dict.fromkeys(str(p.threshold) for p in passages if not p.converged):
        warnings.append(
            f"At the threshold {' and '.join(unsure)}, a few of the {len(u):,} structures make most of pf, "
            "so it may be well off, and more often too low. Use more samples."
        )

    def spread(name: str, unit: str, values: Array) -> Propagation | None:
        if problem is None or np.ptp(values) <= 1e-9 * values.max():
            return None
        return summarise(name, unit, values[:-1], calls, [], shares_of(problem, u, values[:-1]))

    return VibrationReliability(
        passages=tuple(passages),
        barriers=barriers,
        at_means=oscillator_response(ground, omega=columns["omega"][-1], damping=columns["damping"][-1]),
        omega=spread("natural frequency", "rad/s", columns["omega"]),
        rms=spread("RMS displacement", "m", response["rms"]),
        calls=calls,
        warnings=tuple(warnings),
    )


def _sample(problem: Problem, samples: int | None, rng: Seed) -> tuple[Array, dict[str, Array]]:
    """The points, and the responses there. Each response ends with one more value: that at the means."""
    u = draw(problem, samples, generator(rng))
    means = problem.normal({name: law.mean for name, law in problem.variables.random.items()}, "The means")
    columns = defined_responses(problem, np.vstack([u, means]))
    for name, values in columns.items():
        for extreme in (values.min(), values.max()):
            _checked(name, extreme, " at one of the samples")
    return u, columns


def _checked(name: str, value: object, where: str = "") -> float:
    return (require_damping if name == "damping" else require_positive)(name + where, value)


def _label(name: str, threshold: object) -> float | str:
    if isinstance(threshold, Real):
        return float(threshold)
    return threshold if isinstance(threshold, str) else getattr(threshold, "formula", name)


def _passage(
    label: float | str, threshold: Array, duration: float, response: dict[str, Array], barriers: int
) -> Passage:
    level, crossings = threshold / response["rms"], response["crossing_rate"] * duration
    chances = poisson(level, crossings, barriers)
    pf = float(chances[0])
    total = average(chances[:-1]) if len(chances) > 2 else Average(pf, 0.0, (pf, pf))
    return Passage(
        threshold=label,
        duration=duration,
        pf=total.value,
        beta=beta_of(total.value),
        interval=total.interval,
        converged=total.trusted,
        vanmarcke=float(vanmarcke(level, crossings, barriers, response["bandwidth"])[:-1].mean()),
        mean_peak=float((mean_peak(barriers * crossings) >= level)[:-1].mean()) or None,
        at_means=float(chances[-1]),
    )
