"""One analysis of a model: which points need a run, what a failed run means, and keeping every run."""

from __future__ import annotations

import json
import shutil
import uuid
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from reliability.display import format_point
from reliability.errors import AnalysisError, InputError
from rsm._models.identity.files import WatchedFile
from rsm._models.identity.read_files import ReadFiles
from rsm._models.progress import Progress
from rsm._models.runs import Executor, Job, Outcome
from rsm._models.settings import Policy
from rsm._models.store import Store

_LOG_SHOWN = 2000  # characters


@dataclass
class Analysis:
    store: Store
    model: int  # its number in the store
    policy: Policy
    executor: Callable[[], Executor]  # called only once a run is needed
    watched: list[WatchedFile]
    read_files: ReadFiles
    run_folders: Path | None
    progress: Progress

    def outcomes(self, points: Mapping[str, dict[str, float]]) -> tuple[dict[str, Outcome], int]:
        """The outcome of each point, by its key, and how many of the points had to be run."""
        batch = _Batch(self, points)
        self.progress.expect(len(points))
        try:
            batch.run()
        except BaseException:
            batch.abandon()
            raise
        if batch.stop is not None:
            raise batch.stop
        return batch.outcomes, len(batch.attempts)


class _Batch:
    def __init__(self, analysis: Analysis, points: Mapping[str, dict[str, float]]) -> None:
        self.analysis = analysis
        self.points = points
        self.waiting = deque(points)
        self.flying: dict[str, Job] = {}
        self.attempts: dict[str, int] = {}
        self.outcomes: dict[str, Outcome] = {}
        self.executor: Executor | None = None
        self.stop: AnalysisError | None = None

    def run(self) -> None:
        """A run starts only once the one before it is committed, so a kill loses one a worker at most.

        After a failure that stops the study, the runs in flight are still waited for and kept.
        """
        while self.flying or (self.waiting and self.stop is None):
            has_room = self.executor is None or len(self.flying) < self.executor.capacity
            if self.waiting and self.stop is None and has_room:
                self._start(self.waiting.popleft())
            else:
                assert self.executor is not None
                self._finish(*self.executor.collect())

    def abandon(self) -> None:
        """Stop the workers, keeping whatever they had finished."""
        for key, outcome in self.executor.close() if self.executor else ():
            with suppress(AnalysisError, InputError):
                self._finish(key, outcome)
        for job in self.flying.values():
            if job.folder is not None:
                shutil.rmtree(job.folder, ignore_errors=True)

    def _start(self, key: str) -> None:
        analysis = self.analysis
        # Looked up only now, since another process may have made this run in the meantime.
        if key not in self.attempts and (
            known := analysis.policy.settled(analysis.store.attempts(analysis.model, key))
        ):
            self.outcomes[key] = known
            analysis.progress.advance(fresh=False, ok=known.ok)
            return
        self.executor = self.executor or analysis.executor()
        folder = str(analysis.run_folders / f"run-{uuid.uuid4().hex[:12]}") if analysis.run_folders else None
        self.attempts[key] = self.attempts.get(key, 0) + 1
        self.flying[key] = Job(self.points[key], folder)
        self.executor.submit(key, self.flying[key])

    def _finish(self, key: str, outcome: Outcome) -> None:
        analysis = self.analysis
        for file in analysis.watched:
            file.require_unchanged()
        analysis.read_files.note(analysis.model, outcome.reads)
        number = analysis.store.add(analysis.model, key, outcome)
        job = self.flying.pop(key)
        if not outcome.ok and self.attempts[key] <= analysis.policy.retries:
            self.waiting.appendleft(key)
            return
        self.outcomes[key] = outcome
        analysis.progress.advance(fresh=True, ok=outcome.ok)
        if not outcome.ok and analysis.policy.on_failure != "failure" and self.stop is None:
            self.stop = self._failure(key, job, outcome, number)

    def _failure(self, key: str, job: Job, outcome: Outcome, number: int) -> AnalysisError:
        tries, journal = self.attempts[key], self.analysis.store.path
        times = f" {tries} times" if tries > 1 else ""
        parts = [f"The model failed{times} at {format_point(job.point, most=20)}: {outcome.cause}."]
        if job.folder is not None:
            parts.append(f"Its files are in {job.folder}.")
        if journal is not None:
            parts.append(f'Every finished run is kept. For the log: rsm journal "{journal}" --log {number}.')
        more = "raise retries" if self.analysis.policy.on_failure == "retry" else 'set on_failure = "retry"'
        parts.append(
            f"Mend the model, or {more} if the cause may pass, "
            'or set on_failure = "failure" if a failed run means that the structure failed.'
        )
        details = {
            "point": json.loads(key),
            "status": outcome.status,
            "cause": outcome.cause,
            "log": outcome.log,
        }
        error = AnalysisError(" ".join(parts), details)
        if outcome.log:
            error.add_note(f"The end of the run's log:\n{outcome.log[-_LOG_SHOWN:].rstrip()}")
        return error
