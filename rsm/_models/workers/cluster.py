"""Runs on a Dask cluster.

Each Dask thread hands its runs to a worker process of its own, as on one machine. A model that crashes
or hangs therefore never takes a Dask worker with it, and a Dask worker that dies is never the run's
fault: the scheduler sends the run elsewhere.
"""

from __future__ import annotations

import os
import queue
import threading
import time
import uuid
from collections import Counter
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import psutil

from reliability.errors import AnalysisError, InputError
from rsm._models.runs import Job, Outcome
from rsm._models.workers.connection import PATIENCE_SECONDS, Connection, lost
from rsm._models.workers.pool import Pool
from rsm._models.workers.shipping import Shipment
from rsm._models.workers.threads import solver_environment, users_limits

# A run is sent again when its job ends under it. Dask itself gives up after four such deaths.
_MOST_SENDINGS = 5
_SIGNAL_SECONDS = 1.0  # for SLURM's signal to reach every process of a job

# On a Dask worker: each thread's pool, with the token of the executor that it serves.
_pools: dict[int, tuple[str, Pool]] = {}


class ClusterExecutor:
    def __init__(
        self, connection: Connection, shipment: Shipment, workers: int | None, timeout: float | None
    ) -> None:
        self._connection = connection
        self._workers = workers
        self._token = uuid.uuid4().hex
        self._shipment, self._timeout = shipment, timeout
        self._flying: dict[Any, tuple[str, Job]] = {}  # by future
        self._sendings = Counter[str]()
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads = 0

    @property
    def capacity(self) -> int:
        return self._workers or max(1, self._threads)

    def submit(self, key: str, job: Job) -> None:
        if self._workers is None:
            self._threads = self._connection.threads(wait=True)
        client = self._connection.client
        try:
            # Wrapped, since Dask looks inside tuples and dataclasses for tasks and keys.
            task = _Task(self._token, self._shipment, self._timeout, job)
            future = client.submit(task, key=f"model-run-{uuid.uuid4().hex}")
        except Exception as error:
            raise lost(error) from None
        self._flying[future] = key, job
        self._sendings[key] += 1
        future.add_done_callback(self._done.put)

    def collect(self) -> tuple[str, Outcome]:
        while True:
            outcome = self._outcome_of(future := self._next_done())
            key, job = self._flying.pop(future)
            if outcome.status != "killed" or self._sendings[key] >= _MOST_SENDINGS:
                del self._sendings[key]
                return key, outcome
            self.submit(key, job)

    def close(self) -> list[tuple[str, Outcome]]:
        finished = []
        with suppress(Exception):  # the cluster may be gone
            if self._connection.is_open:
                client = self._connection.client
                for future in [future for future in self._flying if future.status == "finished"]:
                    finished.append((self._flying.pop(future)[0], future.result(timeout=PATIENCE_SECONDS)))
                if client.status == "running":
                    client.cancel(list(self._flying))
                    client.run(_release, self._token, on_error="ignore")
        self._flying.clear()
        self._sendings.clear()
        self._token = uuid.uuid4().hex  # later runs must not go to the processes just killed
        return finished

    def _next_done(self) -> Any:
        while True:
            self._connection.tend()
            with suppress(queue.Empty):
                if (future := self._done.get(timeout=PATIENCE_SECONDS)) in self._flying:
                    return future
            self._connection.warn_if_empty()

    def _outcome_of(self, future: Any) -> Outcome:
        from distributed import KilledWorker

        try:
            outcome: Outcome = future.result()
        except KilledWorker:
            return Outcome(
                "killed", cause="every Dask worker that took it died; check the jobs' time and memory"
            )
        except (InputError, AnalysisError):
            raise
        except (Exception, CancelledError) as error:
            raise lost(error) from None
        return outcome


class _Task:
    def __init__(self, token: str, shipment: Shipment, timeout: float | None, job: Job) -> None:
        self.token, self.shipment, self.timeout, self.job = token, shipment, timeout, job
        self.folder, self.thread_limits = Path.cwd(), users_limits()

    def __call__(self) -> Outcome:
        thread = threading.get_ident()
        token, pool = _pools.get(thread, ("", None))
        if pool is None or token != self.token:
            if pool is not None:
                pool.close()
            environment = solver_environment(_runs_here(), self.thread_limits)
            pool = Pool(
                self.shipment, 1, self.timeout, environment, self.folder if self.folder.is_dir() else None
            )
            _pools[thread] = self.token, pool
        ended = threading.Event()
        threading.Thread(target=_watch, args=(_dask_worker(), pool, ended), daemon=True).start()
        try:
            pool.submit("", self.job)
            outcome = pool.collect()[1]
        except BaseException:
            _pools.pop(thread)[1].close()
            raise
        finally:
            ended.set()
        if not outcome.ok and "SLURM_JOB_ID" in os.environ:
            # A solver may catch the signal that ends its job, and exit as if it had diverged.
            time.sleep(_SIGNAL_SECONDS)
            if pool.has_lost_a_worker():
                return replace(outcome, status="killed", cause="its batch job ended")
        return outcome


def _dask_worker() -> Any:
    from distributed import get_worker

    return get_worker()


def _watch(worker: Any, pool: Pool, ended: threading.Event) -> None:
    """A Dask worker that has lost its study waits for the run to end, and holds its batch job until then."""
    while not ended.wait(_SIGNAL_SECONDS):
        if worker.status.name in ("closing", "closed"):
            pool.interrupt()


def _runs_here() -> int:
    """The threads of this Dask worker, and of those that one command started along with it."""
    worker, processes = _dask_worker(), 0
    with suppress(psutil.Error):
        if worker.nanny and (parent := psutil.Process().parent()):
            processes = sum("--multiprocessing-fork" in child.cmdline() for child in parent.children())
    return int(worker.state.nthreads) * max(1, processes)


def _release(token: str) -> None:
    for owner, pool in list(_pools.values()):
        if owner == token:
            pool.interrupt()
