"""The order of a study's seismic analyses."""

from __future__ import annotations

from reliability.errors import InputError
from rsm._study.findings import Findings
from rsm._study.seismic import capacities, dynamics, levels, risks
from rsm._study.seismic.job import Job
from rsm._study.study import Study


def run_seismic(study: Study) -> Findings:
    if study.keys.seismic is None:
        raise InputError(f"{study.path} has no [seismic].")
    job = Job(study, study.keys.seismic)
    with study.naming():
        # What costs no runs comes first, so that a fault in it is reported before any is spent.
        demands, hazard = levels.demands(job), risks.hazard_curve(job)
        ground = dynamics.ground_spectrum(job, dynamics.record(job))
        found = capacities.find(job)
        if demands:
            levels.check(job, found, demands)
        if hazard:
            risks.assess(job, found, hazard)
        if job.keys.vibration and ground:
            dynamics.vibration(job, job.keys.vibration, ground)
        if job.keys.p_delta:
            dynamics.p_delta(job, job.keys.p_delta, ground)
    return job.findings
