"""One analysis of a model: which points need a run, what a failed run means, and keeping every run."""

from __future__ import annotations

import json
import shutil
import uuid
from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from reliability.display import format_point
from reliability.errors import AnalysisError, InputError
from rsm._models.identity.files import WatchedFile
from rsm._models.identity.nearby import NearbyPoints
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
    warnings: dict[str, None]

    def __post_init__(self) -> None:
        # Its own runs are left out, since within one analysis the least difference is meant.
        self._last_earlier_run = self.store.last_run()

    @cached_property
    def _earlier_points(self) -> NearbyPoints:
        return NearbyPoints(self.store.points(self.model, self._last_earlier_run))

    def known(self, key: str, point: dict[str, float]) -> Outcome | None:
        """The stored answer at this point, or at one that differs from it only by rounding."""
        attempts = self.store.attempts(self.model, key)
        if not attempts and (other := self._earlier_points.find(point)):
            attempts = self.store.attempts(self.model, other)
        return self.policy.settled(attempts)

    def job(self, point: dict[str, float]) -> Job:
        return Job(
            point, str(self.run_folders / f"run-{uuid.uuid4().hex[:12]}") if self.run_folders else None
        )

    def run_apart(self, points: Sequence[dict[str, float]]) -> Iterator[tuple[int, Outcome]]:
        """Runs, with their retries, that are neither looked up nor stored. Yields each one's position."""
        waiting, attempts, flying = deque(range(len(points))), Counter[int](), 0
        executor = self.executor()
        try:
            while waiting or flying:
                if waiting and flying < executor.capacity:
                    position = waiting.popleft()
                    executor.submit(str(position), self.job(points[position]))
                    attempts[position] += 1
                    flying += 1
                    continue
                key, outcome = executor.collect()
                flying -= 1
                self.warnings.update(dict.fromkeys(outcome.warnings))
                if self.policy.tries_again(outcome, attempts[int(key)]):
                    waiting.append(int(key))
                else:
                    yield int(key), outcome
        except BaseException:
            executor.close()
            raise

    def keep(self, key: str, outcome: Outcome) -> int:
        """Commit a run, unless the model has changed since the analysis began. Returns its number."""
        for file in self.watched:
            file.require_unchanged()
        self.read_files.note(self.model, outcome.reads)
        self.warnings.update(dict.fromkeys(outcome.warnings))
        return self.store.add(self.model, key, outcome)

    def outcomes(self, points: Mapping[str, dict[str, float]]) -> tuple[dict[str, Outcome], int]:
        """The outcome of each point, by its key, and how many of the points had to be run."""
        batch = _Batch(self, points)
        self.progress.expect(len(points))
        try:
            batch.run()
        except BaseException:
            batch.abandon()
            raise
        self.warnings.update(self.store.damage)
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
        if key not in self.attempts and (known := analysis.known(key, self.points[key])):
            self.outcomes[key] = known
            analysis.progress.advance(fresh=False, ok=known.ok)
            return
        self.executor = self.executor or analysis.executor()
        self.attempts[key] = self.attempts.get(key, 0) + 1
        self.flying[key] = analysis.job(self.points[key])
        self.executor.submit(key, self.flying[key])

    def _finish(self, key: str, outcome: Outcome) -> None:
        analysis = self.analysis
        number = analysis.keep(key, outcome)
        job = self.flying.pop(key)
        if analysis.policy.tries_again(outcome, self.attempts[key]):
            self.waiting.appendleft(key)
            return
        self.outcomes[key] = outcome
        analysis.progress.advance(fresh=True, ok=outcome.ok)
        if not outcome.ok and not analysis.policy.is_collapse(outcome) and self.stop is None:
            self.stop = self._failure(key, job, outcome, number)

    def _failure(self, key: str, job: Job, outcome: Outcome, number: int) -> AnalysisError:
        tries, journal = self.attempts[key], self.analysis.store.path
        times = f" {tries} times" if tries > 1 else ""
        parts = [f"The model failed{times} at {format_point(job.point, most=20)}: {outcome.cause}."]
        if job.folder is not None:
            parts.append(f"Its files are in {job.folder}.")
        if journal is not None:
            parts.append(f'Every finished run is kept. For the log: rsm journal "{journal}" --log {number}.')
        parts.append(self.analysis.policy.advice(outcome))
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
