"""Reaching a Dask cluster, and knowing how many runs it will take at once."""

from __future__ import annotations

import math
import time
import uuid
import warnings
import weakref
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from reliability.errors import AnalysisError, InputError
from rsm._models.workers.slurm import Slurm

PATIENCE_SECONDS = 5.0
_CONNECT_SECONDS = 10
_INSTALL = "A cluster needs Dask: pip install 'rsm-reliability[dask]'"


class Connection:
    """The user's client, or one opened on first use for an address, a cluster object or SLURM's options."""

    def __init__(self, cluster: Any) -> None:
        if not (
            isinstance(cluster, str | Mapping)
            or hasattr(cluster, "submit")
            or hasattr(cluster, "scheduler_address")
        ):
            raise InputError(
                "cluster must be a scheduler's address, a Dask client or cluster, or a dict of SLURM's "
                f"options, not {cluster!r}."
            )
        self._cluster = cluster
        self._slurm = Slurm(cluster) if isinstance(cluster, Mapping) else None
        self._client: Any = cluster if hasattr(cluster, "submit") else None
        self._warned = False

    @property
    def client(self) -> Any:
        if self._client is None:
            try:
                from distributed import Client
            except ImportError:
                raise InputError(_INSTALL) from None
            cluster = self._slurm.start() if self._slurm else self._cluster
            try:
                connect: Any = Client
                self._client = connect(cluster, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError, RuntimeError) as error:
                _close(None, self._slurm)
                raise InputError(f"Cannot reach the Dask scheduler {cluster}: {error}") from None
            self._closer = weakref.finalize(self, _close, self._client, self._slurm)
        return self._client

    @property
    def is_open(self) -> bool:
        return self._client is not None

    def threads(self, *, wait: bool = False) -> int:
        """Counts those still in a queue. Where their number is unknown, it can wait for the first."""
        if self._slurm:
            return self._slurm.threads
        count = max(self._present(), _planned(getattr(self.client, "cluster", None)))
        if count or not wait:
            return count
        # A task makes an adaptive cluster grow.
        task = self.client.submit(int, key=f"first-worker-{uuid.uuid4().hex}")
        start = time.monotonic()
        while not (count := self._present()):
            time.sleep(0.2)
            if time.monotonic() - start > PATIENCE_SECONDS:
                self.warn_if_empty()
        task.cancel()
        return count

    def tend(self) -> None:
        if self._slurm:
            self._slurm.tend()

    def warn_if_empty(self) -> None:
        if not self._present() and not self._warned:
            self._warned = True
            warnings.warn("The cluster has no workers at present. Waiting for one.", stacklevel=2)

    def close(self) -> None:
        if self._client is not None and self._client is not self._cluster:
            self._closer()
            self._client = None

    def _present(self) -> int:
        client = self.client
        try:
            return int(sum(client.nthreads().values()))
        except Exception as error:
            raise lost(error) from None

    def __reduce__(self) -> tuple[Any, ...]:
        return Connection, (self._cluster,)


def lost(error: BaseException) -> AnalysisError:
    return AnalysisError(
        f"The cluster could not make a run ({type(error).__name__}: {error}). This is not counted against "
        "the model. Check that the scheduler and its workers are up, with the same rsm-reliability installed."
    )


def _planned(cluster: Any) -> int:
    """The threads that `scale` asked for, or the most that `adapt` allows."""
    with suppress(AttributeError, KeyError, TypeError):  # a kind of cluster that does not say
        job = getattr(cluster, "_dummy_job", None)
        each = job.worker_cores if job else cluster.new_spec["options"]["nthreads"]
        count = len(cluster.worker_spec)
        adaptive = getattr(cluster, "_adaptive", None)
        if adaptive is not None and adaptive.periodic_callback and math.isfinite(adaptive.maximum):
            count = max(count, math.ceil(adaptive.maximum / (job.worker_processes if job else 1)))
        return int(count * each)
    return 0


def _close(client: Any, slurm: Slurm | None) -> None:
    try:
        if client is not None:
            client.close()
    finally:
        if slurm is not None:
            slurm.close()
