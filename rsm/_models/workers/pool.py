"""Runs in local worker processes.

Each worker has one run at a time, so a crash or a time-out is charged to the run that caused it, and
no other run is disturbed. The standard pools cannot do that: one dead worker breaks them whole.
"""

from __future__ import annotations

import dataclasses
import json
import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
import time
import weakref
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, TypeAlias

from reliability.errors import AnalysisError, InputError
from rsm._models.exit_status import ending, status_of
from rsm._models.external.runner import folder_log
from rsm._models.processes import end_tree, start_guard
from rsm._models.runs import LOG_LIMIT, Job, Outcome
from rsm._models.workers.shipping import Shipment
from rsm._models.workers.worker import READY

_START = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from rsm._models.workers.worker import serve; serve()"
)
_POLL_SECONDS = 0.1
_ECHO_LIMIT = 1_000_000  # bytes passed on from one run's output
_Inbox: TypeAlias = "queue.SimpleQueue[tuple[_Worker, Any]]"


class _Worker:
    def __init__(self, inbox: _Inbox, environment: dict[str, str], folder: Path | None) -> None:
        self.task: tuple[str, Job] | None = None
        self.ready = False
        self.started = 0.0
        self._log = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115 - lives as long as the worker
        # No bytecode is written, for the reason given in `running_users_code`.
        options = ["-u", "-B", "-P", "-X", "faulthandler"]
        self.process = subprocess.Popen(
            [sys.executable, *options, "-c", _START, json.dumps([str(folder) for folder in sys.path])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=environment,
            cwd=folder,
            start_new_session=True,  # a group of its own to kill, and Ctrl-C reaches the parent alone
        )
        self._guard = start_guard(self.process.pid)
        self.listener = threading.Thread(target=self._listen, args=(self.process.stdout, inbox), daemon=True)
        self.listener.start()

    def send(self, message: object) -> None:
        assert self.process.stdin is not None
        with suppress(OSError):  # it has died, which the pool is about to notice
            pickle.dump(message, self.process.stdin)
            self.process.stdin.flush()

    def take_log(self) -> str:
        """What it has printed since the last call."""
        if not (size := self._log.seek(0, os.SEEK_END)):
            return ""
        self._log.seek(max(0, size - _ECHO_LIMIT))
        text = self._log.read().decode(errors="replace")
        self._log.seek(0)
        self._log.truncate()
        return text

    def kill(self) -> None:
        end_tree(self.process.pid, alive=self.process.returncode is None)
        self.process.wait()
        if self._guard is not None:
            end_tree(self._guard.pid, alive=self._guard.poll() is None)
            self._guard.communicate()
        self._log.close()
        assert self.process.stdin is not None
        with suppress(OSError):
            self.process.stdin.close()

    def _listen(self, replies: IO[bytes], inbox: _Inbox) -> None:
        with replies, suppress(Exception):
            while True:
                inbox.put((self, pickle.load(replies)))
        inbox.put((self, None))


class Pool:
    """An executor whose workers start when first needed, and stay for later batches."""

    def __init__(
        self,
        shipment: Shipment,
        workers: int,
        timeout: float | None,
        environment: dict[str, str],
        folder: Path | None = None,
    ) -> None:
        self.capacity = workers
        self._shipment = shipment
        self._timeout = timeout
        self._workers: list[_Worker] = []
        self._inbox: _Inbox = queue.SimpleQueue()
        # What Python prints is read back as UTF-8. Windows' own code page cannot even hold σ.
        self._environment = environment | {"PYTHONIOENCODING": "utf-8:backslashreplace"}
        self._folder = folder
        weakref.finalize(self, _kill_all, self._workers, os.getpid())

    def submit(self, key: str, job: Job) -> None:
        for worker in [w for w in self._workers if w.task is None and w.process.poll() is not None]:
            self._dismiss(worker)  # it died while idle, which is no run's fault
        idle = [worker for worker in self._workers if worker.task is None]
        if not idle:
            idle = [_Worker(self._inbox, self._environment, self._folder)]
            self._workers += idle
            idle[0].send(self._shipment)
        worker = idle[0]
        worker.task, worker.started = (key, job), time.monotonic()
        worker.send(job)

    def collect(self) -> tuple[str, Outcome]:
        while any(worker.task for worker in self._workers):
            try:
                finished = self._receive(*self._inbox.get(timeout=0 if self._overdue() else _POLL_SECONDS))
            except queue.Empty:
                finished = self._inspect()
            if finished is not None:
                return finished
        raise AnalysisError("The model's workers were stopped.")

    def close(self) -> list[tuple[str, Outcome]]:
        finished = []
        while not self._inbox.empty():
            worker, message = self._inbox.get()
            if isinstance(message, Outcome) and worker.task is not None:
                finished.append(self._finish(worker, message))
        _kill_all(self._workers, os.getpid())
        return finished

    def has_lost_a_worker(self) -> bool:
        return any(worker.process.poll() is not None for worker in self._workers)

    def interrupt(self) -> None:
        """From another thread: kill the workers, so that `collect` returns."""
        for worker in list(self._workers):
            end_tree(worker.process.pid, alive=worker.process.returncode is None)

    def _receive(self, worker: _Worker, message: Any) -> tuple[str, Outcome] | None:
        if worker not in self._workers or worker.task is None:
            return None
        if isinstance(message, InputError):
            worker.task = None
            raise message
        if message == READY:
            worker.ready, worker.started = True, time.monotonic()  # loading does not count against the limit
            return None
        return self._crashed(worker) if message is None else self._finish(worker, message)

    def _overdue(self) -> list[_Worker]:
        limit, now = self._timeout, time.monotonic()
        return [w for w in self._workers if limit and w.task and w.ready and now - w.started > limit]

    def _inspect(self) -> tuple[str, Outcome] | None:
        for worker in self._overdue():
            assert self._timeout is not None
            cause = f"it passed the time limit of {self._timeout:g} s"
            return self._finish(worker, Outcome("timeout", cause=cause, seconds=self._timeout), dismiss=True)
        for worker in self._workers:
            if worker.task and worker.process.poll() is not None:
                # A child that it forked may hold the pipe open. Queued behind any last reply.
                worker.listener.join(_POLL_SECONDS)
                self._inbox.put((worker, None))
        return None

    def _crashed(self, worker: _Worker) -> tuple[str, Outcome]:
        with suppress(subprocess.TimeoutExpired):
            worker.process.wait(2)
        status = worker.process.returncode
        how = "stopped answering" if status is None else ending(status)
        if not worker.ready and status_of(status or 0, "crash") != "killed":
            log = worker.take_log()[-2000:].strip()
            self._dismiss(worker)
            raise AnalysisError(
                f"A worker process {how} while loading the model, before any run.\n{log}".strip()
            )
        seconds = time.monotonic() - worker.started
        # On Windows, taskkill and the Task Manager leave status 1, which a worker has no other cause to give.
        by_user = sys.platform == "win32" and status == 1
        kind = "killed" if by_user else status_of(status or 0, "crash")
        outcome = Outcome(kind, cause=f"its process {how}", seconds=seconds)
        return self._finish(worker, outcome, dismiss=True)

    def _finish(self, worker: _Worker, outcome: Outcome, *, dismiss: bool = False) -> tuple[str, Outcome]:
        assert worker.task is not None
        (key, job), worker.task = worker.task, None
        printed = worker.take_log()
        if dismiss:
            self._dismiss(worker)
        if outcome.ok:
            if printed and sys.stderr is not None:
                encoding = getattr(sys.stderr, "encoding", None) or "utf-8"
                sys.stderr.write(printed.encode(encoding, "backslashreplace").decode(encoding))
            return key, outcome
        log = (printed + outcome.log)[-LOG_LIMIT:] + (folder_log(Path(job.folder)) if job.folder else "")
        return key, dataclasses.replace(outcome, log=log)

    def _dismiss(self, worker: _Worker) -> None:
        worker.kill()
        self._workers.remove(worker)


def _kill_all(workers: list[_Worker], owner: int) -> None:
    while workers and os.getpid() == owner:  # a forked copy of the owner must leave them be
        workers.pop().kill()
