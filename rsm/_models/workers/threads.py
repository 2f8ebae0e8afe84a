"""How many threads a solver may use."""

from __future__ import annotations

import os
from contextlib import suppress

import psutil

LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_NANNYS_MARK = "MALLOC_TRIM_THRESHOLD_"  # Dask's nanny sets this, and each of the limits to 1


def users_limits() -> dict[str, str]:
    """Those in this process's environment, less a nanny's: it also sets them in its own parent."""
    limits = {name: os.environ[name] for name in LIMITS if name in os.environ}
    if _NANNYS_MARK not in os.environ:
        return limits
    at_start: dict[str, str] = {}
    with suppress(psutil.Error):
        at_start = psutil.Process().environ()
    before = {} if _NANNYS_MARK in at_start else {name: at_start[name] for name in LIMITS if name in at_start}
    return before | {name: value for name, value in limits.items() if value != "1"}


def solver_environment(runs: int, asked: dict[str, str]) -> dict[str, str]:
    """For one of `runs` that share this machine or batch job. Unless a limit is set, they share its cores."""
    limits = asked | users_limits()
    allotted = os.environ.get("SLURM_CPUS_PER_TASK", "")
    if not limits and (runs > 1 or allotted.isdigit()):
        usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        limits = dict.fromkeys(LIMITS, str(max(1, (int(allotted) if allotted.isdigit() else usable) // runs)))
    return {name: value for name, value in os.environ.items() if name not in LIMITS} | limits
