"""Runs on a Dask cluster.

Each Dask thread hands its runs to a worker process of its own, as on one machine. A model that crashes
or hangs therefore never takes a Dask worker with it, and a Dask worker that dies is never the run's
fault: the scheduler sends the run elsewhere.
"""

from __future__ import annotations

import queue
import threading
import uuid
import warnings
import weakref
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from reliability.errors import AnalysisError, InputError
from rsm._models.runs import Job, Outcome
from rsm._models.workers.pool import Pool
from rsm._models.workers.shipping import Shipment

_CONNECT_SECONDS = 10
_PATIENCE_SECONDS = 5.0
_INSTALL = "A cluster needs Dask: pip install 'rsm-reliability[dask]'"

# On a Dask worker: each thread's pool, with the token of the executor that it serves.
_pools: dict[int, tuple[str, Pool]] = {}


class Connection:
    """The user's client, or one opened on first use for the user's address or cluster object."""

    def __init__(self, cluster: Any) -> None:
        if not (
            isinstance(cluster, str) or hasattr(cluster, "submit") or hasattr(cluster, "scheduler_address")
        ):
            raise InputError(
                f"cluster must be a scheduler's address, a Dask client or cluster, not {cluster!r}."
            )
        self._cluster = cluster
        self._client: Any = cluster if hasattr(cluster, "submit") else None

    @property
    def client(self) -> Any:
        if self._client is None:
            try:
                from distributed import Client
            except ImportError:
                raise InputError(_INSTALL) from None
            try:
                connect: Any = Client
                self._client = connect(self._cluster, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError, RuntimeError) as error:
                raise InputError(f"Cannot reach the Dask scheduler {self._cluster}: {error}") from None
            self._closer = weakref.finalize(self, self._client.close)
        return self._client

    def threads(self) -> int:
        client = self.client
        try:
            return int(sum(client.nthreads().values()))
        except Exception as error:
            raise _lost(error) from None

    def close(self) -> None:
        if self._client is not None and self._client is not self._cluster:
            self._closer()
            self._client = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Connection, (self._cluster,)


class ClusterExecutor:
    def __init__(
        self, connection: Connection, shipment: Shipment, workers: int | None, timeout: float | None
    ) -> None:
        self._connection = connection
        self._workers = workers
        self._token = uuid.uuid4().hex
        self._shipment, self._timeout = shipment, timeout
        self._keys: dict[Any, str] = {}  # by future
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._warned = False
        self._threads = 0

    @property
    def capacity(self) -> int:
        return self._workers or max(1, self._threads)

    def submit(self, key: str, job: Job) -> None:
        self._count_threads()
        client = self._connection.client
        try:
            # Wrapped, since Dask looks inside tuples and dataclasses for tasks and keys.
            task = _Task(self._token, self._shipment, self._timeout, job)
            future = client.submit(task, key=f"model-run-{uuid.uuid4().hex}")
        except Exception as error:
            raise _lost(error) from None
        self._keys[future] = key
        future.add_done_callback(self._done.put)

    def collect(self) -> tuple[str, Outcome]:
        while True:
            with suppress(queue.Empty):
                future = self._done.get(timeout=_PATIENCE_SECONDS)
                if future in self._keys:
                    break
            if self._connection.threads() == 0 and not self._warned:
                self._warned = True
                warnings.warn("The cluster has no workers at present. Waiting for one.", stacklevel=2)
        try:
            outcome = future.result()
        except (InputError, AnalysisError):
            raise
        except (Exception, CancelledError) as error:
            raise _lost(error) from None
        return self._keys.pop(future), outcome

    def close(self) -> list[tuple[str, Outcome]]:
        finished = []
        with suppress(Exception):  # the cluster may be gone
            client = self._connection.client
            for future in [future for future in self._keys if future.status == "finished"]:
                finished.append((self._keys.pop(future), future.result(timeout=_PATIENCE_SECONDS)))
            if client.status == "running":
                client.cancel(list(self._keys))
                client.run(_release, self._token, on_error="ignore")
        self._keys.clear()
        self._token = uuid.uuid4().hex  # later runs must not go to the processes just killed
        return finished

    def _count_threads(self) -> None:
        if self._workers is None:
            self._threads = self._connection.threads()


class _Task:
    def __init__(self, token: str, shipment: Shipment, timeout: float | None, job: Job) -> None:
        self.token, self.shipment, self.timeout, self.job = token, shipment, timeout, job

    def __call__(self) -> Outcome:
        thread = threading.get_ident()
        token, pool = _pools.get(thread, ("", None))
        if pool is None or token != self.token:
            if pool is not None:
                pool.close()
            pool = Pool(self.shipment, 1, self.timeout)
            _pools[thread] = self.token, pool
        try:
            pool.submit("", self.job)
            return pool.collect()[1]
        except BaseException:
            _pools.pop(thread)[1].close()
            raise


def _release(token: str) -> None:
    for owner, pool in list(_pools.values()):
        if owner == token:
            pool.interrupt()


def _lost(error: BaseException) -> AnalysisError:
    return AnalysisError(
        f"The cluster could not make a run ({type(error).__name__}: {error}). This is not counted against "
        "the model. Check that the scheduler and its workers are up, with the same rsm-reliability installed."
    )
