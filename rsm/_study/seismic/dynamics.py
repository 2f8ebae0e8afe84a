"""`[seismic.record]`, `[seismic.ground]`, `[seismic.vibration]` and `[seismic.p_delta]`."""

from __future__ import annotations

import inspect

from reliability.display import Table, plain
from reliability.errors import InputError
from reliability.limit_states.limit_state import LimitState
from reliability.result import format_interval
from reliability.seismic.dynamics.collapse import p_delta_collapse
from reliability.seismic.dynamics.power_spectra import MODELS, PowerSpectrum, WhiteNoise
from reliability.seismic.dynamics.record_spectrum import fit_spectrum, power_spectrum
from reliability.seismic.dynamics.response_spectrum import response_spectrum
from reliability.seismic.dynamics.vibration import vibration_reliability
from reliability.seismic.motion import GroundMotion
from rsm._files.records import read_record
from rsm._study.findings import figure
from rsm._study.keys.seismic import PDeltaKeys, VibrationKeys
from rsm._study.remarks import grouped_warnings
from rsm._study.seismic.job import Job, key


def record(job: Job) -> GroundMotion | None:
    keys = job.keys.record
    if keys is None:
        return None
    with key("record"):
        motion = read_record(job.study.folder / keys.file, unit=keys.unit, dt=keys.dt, column=keys.column)
        spectrum = response_spectrum(motion, keys.periods, damping=keys.damping)
    facts = {"values": len(motion.acceleration), "dt": motion.dt, "pga": motion.pga}
    job.findings.result("response_spectrum", "formula", facts | spectrum.to_dict(), record=keys.file)
    figures = [
        figure("The record", "record", motion),
        figure("Its response spectrum", "response_spectrum", spectrum),
    ]
    job.findings.topic("Record", [*motion._blocks(), spectrum._blocks()[0], *figures])
    return motion


def ground_spectrum(job: Job, motion: GroundMotion | None) -> PowerSpectrum | None:
    """The model with its given parameters, or else fitted to the record."""
    keys = job.keys.ground
    if keys is None:
        return None
    given = keys.model_dump(exclude_none=True, exclude={"model"})
    shown: dict[str, PowerSpectrum] = {}
    with key("ground"):
        if motion is not None:
            shown["record"] = power_spectrum(motion, window=given.pop("window", "strong"))
        if fitted := bool(shown) and not given.keys() & {"s0", "omega_g", "zeta_g"}:
            ground: WhiteNoise = fit_spectrum(shown["record"], keys.model, **given)
        else:
            wanted = inspect.signature(MODELS[keys.model]).parameters
            if given.keys() != wanted.keys():
                raise InputError(
                    f"A {keys.model} model takes exactly {', '.join(wanted)}; it has "
                    f"{', '.join(given) or 'none'}. To fit it to a [seismic.record] instead, leave out s0, "
                    "omega_g and zeta_g."
                )
            ground = MODELS[keys.model](**given)
    shown["fitted model" if fitted else "model"] = ground
    job.findings.result("ground", "formula", {"model": keys.model, "fitted": fitted, **ground._parameters()})
    tables = [spectrum._blocks()[0] for spectrum in shown.values()]
    job.findings.topic(
        "Ground motion", [*tables, figure("The ground's acceleration", "power_spectrum", shown)]
    )
    return ground


def vibration(job: Job, keys: VibrationKeys, ground: PowerSpectrum) -> None:
    def response(given: str | float) -> LimitState | float:
        return job.response(given) if isinstance(given, str) else given

    with key("vibration"):
        found = vibration_reliability(
            ground,
            job.variables if job.study.keys.variables else {},
            omega=response(keys.omega),
            damping=response(keys.damping),
            thresholds=[response(threshold) for threshold in keys.thresholds],
            durations=keys.durations,
            barriers=keys.barriers,
            samples=job.keys.samples,
            rng=job.rng("vibration"),
        )
    on, document = job.on(keys.omega, keys.damping, *keys.thresholds), found.to_dict()
    del document["passages"]
    job.findings.result("vibration", on, document)
    shared = {name: document[name] for name in ("barriers", "calls", "warnings")}
    for passage in found.passages:
        job.findings.result("first_passage", on, plain(passage) | shared)
    figures = [
        figure("The displacement of the structure at the means", "power_spectrum", found.at_means),
        *(figure(f"The {x.name}", "distribution", x) for x in (found.omega, found.rms) if x),
        figure("First passage by each method", "first_passage", found),
    ]
    blocks = found._blocks()
    table = [block for block in blocks if isinstance(block, Table)][-1]
    job.findings.topic(
        "Random vibration",
        [found.at_means._blocks()[0], *blocks, *figures],
        answer=[table, blocks[-1]],
        shares={"For the RMS displacement": found.rms._shares} if found.rms else None,
    )


def p_delta(job: Job, keys: PDeltaKeys, ground: PowerSpectrum | None) -> None:
    options = keys.model_dump(exclude={"periods", "stiffness_ratios"})
    # The strength is a share of the response, so white noise of any intensity gives the same answer.
    shaking = ground or WhiteNoise(s0=1.0)
    with key("p_delta"):
        found = [
            p_delta_collapse(shaking, period=period, stiffness_ratio=ratio, rng=job.rng("p_delta"), **options)
            for ratio in keys.stiffness_ratios
            for period in keys.periods
        ]
    for result in found:
        job.findings.result(
            "p_delta_collapse", "formula", result.to_dict() | ({} if ground else {"yield_displacement": None})
        )
    rows = [(c.stiffness_ratio, c.period, c.pf, format_interval(c.interval)) for c in found]
    title = (
        f"Collapse with P-delta in {keys.duration:g} s of {'the ground model' if ground else 'white noise'}"
    )
    warnings = grouped_warnings((f"ratio {c.stiffness_ratio:g}, {c.period:g} s", c.warnings) for c in found)
    table = Table(title, ("stiffness ratio", "period (s)", "pf", "95% interval"), rows)
    drawing = figure("Collapse, with 95% intervals", "collapse", found)
    job.findings.topic("P-delta", [table, *warnings, drawing], answer=[table])
