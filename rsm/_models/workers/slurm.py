"""A Dask cluster of SLURM jobs, submitted when a run first needs it and kept at strength."""

from __future__ import annotations

import logging
import shlex
import shutil
import subprocess
import sys
import time
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from reliability.errors import AnalysisError, InputError, require_count
from reliability.names import suggestion

# Passed to dask-jobqueue as they are.
_PASSED_ON = (
    *("memory", "walltime", "queue", "account", "interface", "job_name", "python", "local_directory"),
    *("job_extra_directives", "job_directives_skip", "job_script_prologue", "worker_extra_args"),
)
KEYS = ("jobs", "cores", "processes", "host", "log_directory", *_PASSED_ON)
_QUEUE_SECONDS = 15.0  # between looks at the queue, which all of a cluster's users share
_MOST_FALSE_STARTS = 3  # jobs in a row that end without ever connecting


class Slurm:
    def __init__(self, options: Mapping[str, Any]) -> None:
        for key in options:
            if key not in KEYS:
                raise InputError(f"Unknown key cluster.{key}. {suggestion(str(key), KEYS)}")
        if not isinstance(options.get("memory"), str):
            raise InputError('cluster needs the memory of each job, such as memory = "8GB".')
        self._options = dict(options)
        self._jobs = require_count("cluster.jobs", options.get("jobs", 1))
        self._cores = require_count("cluster.cores", options.get("cores", 1))
        self._runs = require_count("cluster.processes", options.get("processes", self._cores))
        if self._runs > self._cores:
            raise InputError("cluster.processes, the runs at once in a job, cannot be more than its cores.")
        self._logs = Path(options.get("log_directory", "slurm-logs")).absolute()
        self._cluster: Any = None
        self._submitted: dict[str, str] = {}  # each job's number, by its worker's name
        self._false_starts = 0
        self._next_look = 0.0

    @property
    def threads(self) -> int:
        return self._jobs * self._runs

    def start(self) -> Any:
        try:
            from dask_jobqueue.slurm import SLURMCluster
        except ImportError:
            raise InputError("SLURM needs dask-jobqueue: pip install 'rsm-reliability[dask]'") from None
        if not shutil.which("sbatch"):
            raise InputError("cluster describes SLURM jobs, but there is no sbatch. Start on a login node.")
        options: dict[str, Any] = {"python": shlex.quote(sys.executable), "job_name": "rsm"}
        options |= {key: self._options[key] for key in _PASSED_ON if key in self._options}
        scheduler: dict[str, Any] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
        scheduler |= {"host": self._options["host"]} if "host" in self._options else {}
        try:
            # One Dask worker a job, with a thread for each run, since a run has a process of its own anyway.
            self._cluster = SLURMCluster(
                **options,
                name=f"rsm-{uuid.uuid4().hex[:8]}",
                cores=self._runs,
                job_cpu=self._cores,
                processes=1,
                nanny=False,
                log_directory=str(self._logs),
                scheduler_options=scheduler,
                silence_logs=logging.CRITICAL,
            )
        except (ValueError, TypeError, OSError, RuntimeError) as error:
            raise InputError(f"Cannot set up the cluster: {error}") from None
        try:
            self._submit()
        except BaseException:
            self.close()
            raise
        return self._cluster

    def tend(self) -> None:
        """Replace the jobs that were cancelled or ran out of time."""
        if time.monotonic() < self._next_look or (queued := self._queued()) is None:
            return
        ended = {name: job for name, job in self._submitted.items() if job not in queued}
        for name, job in ended.items():
            del self._submitted[name]
            log = self._log_of(job)
            self._false_starts = 0 if "Registered to" in log else self._false_starts + 1
            if self._false_starts >= _MOST_FALSE_STARTS and not self._cluster.scheduler.workers:
                raise AnalysisError(
                    f"{self._false_starts} SLURM jobs in a row ended before they reached the study. Nodes "
                    "must see this Python, and reach this machine: see cluster.interface and "
                    f"job_script_prologue. The logs are in {self._logs}.\n{log[-1000:]}".strip()
                )
        if ended:
            with suppress(RuntimeError):  # cancelling a job that has gone
                self._cluster.sync(self._cluster.scale_down, list(ended))
        self._submit()

    def close(self) -> None:
        cluster, self._cluster = self._cluster, None
        self._submitted.clear()
        self._false_starts = 0
        if cluster is not None:
            with suppress(Exception):
                cluster.close()

    def _submit(self) -> None:
        async def up_to_strength() -> None:
            self._cluster.scale(jobs=self._jobs)
            await self._cluster

        try:
            self._cluster.sync(up_to_strength)
        except RuntimeError as error:
            reason = str(error).rpartition("stderr:")[2].strip()
            if not self._submitted:
                raise InputError(f"SLURM refused the job: {reason}") from None
        self._submitted |= {name: job.job_id for name, job in self._cluster.workers.items() if job.job_id}
        self._next_look = time.monotonic() + _QUEUE_SECONDS

    def _queued(self) -> list[str] | None:
        """None if SLURM does not answer."""
        self._next_look = time.monotonic() + _QUEUE_SECONDS
        with suppress(OSError, subprocess.SubprocessError):
            command = ["squeue", "--me", "--noheader", "--format=%i"]
            return subprocess.run(
                command, capture_output=True, text=True, check=True, timeout=60
            ).stdout.split()
        return None

    def _log_of(self, job: str) -> str:
        with suppress(OSError):
            return "".join(path.read_text(errors="replace") for path in self._logs.glob(f"*-{job}.err"))
        return ""
