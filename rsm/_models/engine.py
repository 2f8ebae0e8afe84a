"""A model's live parts: its open journal, its workers, and the analysis under way."""

from __future__ import annotations

import os
import tempfile
import threading
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rsm._models.analysis import Analysis, Policy
from rsm._models.cluster import ClusterExecutor, Connection
from rsm._models.fingerprint import Fingerprint
from rsm._models.function import FunctionRunner, InProcess
from rsm._models.identity import identity, note_own_changes
from rsm._models.journal import model_runs
from rsm._models.pool import Pool
from rsm._models.progress import Progress
from rsm._models.recipes import CommandRecipe, FunctionRecipe, Snapshot
from rsm._models.runs import Executor, Outcome
from rsm._models.shipping import pack
from rsm._models.store import Store

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Settings:
    responses: tuple[str, ...]
    journal: Path | None
    workers: int | None
    cluster: Any
    isolate: bool
    policy: Policy
    files: list[Path]
    version: str | None
    progress: bool


class Engine:
    def __init__(self, recipe: FunctionRecipe | CommandRecipe, settings: Settings) -> None:
        self.recipe, self.settings = recipe, settings
        self._connection = None if settings.cluster is None else Connection(settings.cluster)
        wants_workers = settings.isolate or settings.policy.timeout or (settings.workers or 1) > 1
        self._in_process = isinstance(recipe, FunctionRecipe) and not (wants_workers or self._connection)
        self._lock = threading.RLock()
        self._depth = 0
        self._cleanup = ExitStack()
        self._analysis: Analysis | None = None
        self._identity = ""
        self._scratch: Store | None = None  # stands in for a journal, for one analysis
        self._executor: Executor | None = None
        self._executor_serves: object = None
        self._only_failures: str | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Engine, (self.recipe, self.settings)

    @property
    def workers(self) -> int:
        return self.settings.workers or (max(1, self._connection.threads()) if self._connection else 1)

    @contextmanager
    def session(self) -> Iterator[Analysis]:
        """The model is looked at afresh as each analysis begins, since a notebook may have changed it."""
        with self._lock:
            if self._analysis is None:
                with ExitStack() as cleanup:
                    self._analysis = self._begin(cleanup)
                    self._cleanup = cleanup.pop_all()
            analysis = self._analysis
            self._depth += 1
        try:
            yield analysis
        except KeyboardInterrupt as interrupt:
            self._stop_workers()
            if (note := self._how_to_resume()) not in getattr(interrupt, "__notes__", ()):
                interrupt.add_note(note)
            raise
        finally:
            with self._lock:
                self._depth -= 1
                if self._depth == 0:
                    self._analysis = None
                    self._cleanup.close()

    def outcomes(self, points: Mapping[str, dict[str, float]]) -> tuple[dict[str, Outcome], int]:
        with self.session() as analysis, self._lock:
            outcomes, fresh = analysis.outcomes(points)
            if outcomes:
                failed = not any(o.ok for o in outcomes.values()) and not analysis.store.has_success(
                    analysis.model
                )
                self._only_failures = [*outcomes.values()][-1].cause if failed else None
            return outcomes, fresh

    def cause_if_never_successful(self) -> str | None:
        return self._only_failures

    def runs(self, inputs: Sequence[str]) -> pd.DataFrame:
        journal, responses = self.settings.journal, self.settings.responses
        with self._lock:
            if self._analysis is not None:
                return model_runs(self._analysis.store, self._identity, inputs, responses)
            if journal is None or not journal.exists():
                return model_runs(self._scratch, self._identity, inputs, responses)
            with closing(Store(journal, create=False)) as store:
                return model_runs(store, self._identity_of(self._snapshot()), inputs, responses)

    def close(self) -> None:
        with self._lock:
            self._stop_workers()
            if self._connection is not None:
                self._connection.close()

    def _begin(self, cleanup: ExitStack) -> Analysis:
        settings = self.settings
        snapshot = self._snapshot()
        self._identity = self._identity_of(snapshot)
        if settings.journal is not None:
            store = cleanup.enter_context(closing(Store(settings.journal, create=True)))
        else:
            # Nobody asked for runs to be kept, so none may outlive a change that the identity cannot see.
            store = self._scratch = Store(None, create=True)
        progress = cleanup.enter_context(closing(Progress(settings.progress)))
        if self._in_process and settings.journal is not None:
            cleanup.callback(self._note_own_changes, snapshot.digest)
        run_folders = self._run_folders()
        if run_folders is not None:
            cleanup.callback(_remove_if_empty, run_folders)
        return Analysis(
            store,
            store.model_number(self._identity, self.recipe.name, settings.responses),
            settings.policy,
            lambda: self._executor_for(snapshot),
            snapshot.read_by_runs,
            run_folders,
            progress,
        )

    def _snapshot(self) -> Snapshot:
        settings = self.settings
        if isinstance(self.recipe, FunctionRecipe) and self._in_process and settings.journal is None:
            return Snapshot(FunctionRunner(self.recipe.function, settings.responses))
        return self.recipe.snapshot(
            settings.responses, settings.files, settings.journal and settings.journal.parent
        )

    def _identity_of(self, snapshot: Snapshot) -> str:
        files = [file.digest for file in (*snapshot.loaded, *snapshot.read_by_runs)]
        return identity(snapshot.digest, files, self.settings.responses, self.settings.version)

    def _note_own_changes(self, digest: str) -> None:
        assert isinstance(self.recipe, FunctionRecipe) and self.settings.journal is not None
        note_own_changes(digest, Fingerprint(self.recipe.function, self.settings.journal.parent).digest)

    def _executor_for(self, snapshot: Snapshot) -> Executor:
        if self._in_process:
            return InProcess(snapshot.runner)
        # Workers keep the folder and the environment that they started with.
        serves = self._identity, Path.cwd(), dict(os.environ)
        if self._executor is None or serves != self._executor_serves:
            self._stop_workers()
            shipment, workers, timeout = (
                pack(snapshot.runner),
                self.settings.workers,
                self.settings.policy.timeout,
            )
            if self._connection is not None:
                self._executor = ClusterExecutor(self._connection, shipment, workers, timeout)
            else:
                self._executor = Pool(shipment, workers or 1, timeout)
            self._executor_serves = serves
        return self._executor

    def _stop_workers(self) -> None:
        executor, self._executor = self._executor, None
        if executor is not None:
            executor.close()

    def _run_folders(self) -> Path | None:
        if not isinstance(self.recipe, CommandRecipe):
            return None
        if (journal := self.settings.journal) is not None:
            return journal.with_name(f"{journal.stem}-folders")
        return Path(tempfile.gettempdir()) / f"rsm-runs-{uuid.uuid4().hex[:12]}"

    def _how_to_resume(self) -> str:
        if self.settings.journal is None:
            return (
                'The model has no journal, so its runs are lost. With journal="runs.sqlite" a study resumes.'
            )
        return (
            f"Every finished run is kept in {self.settings.journal}. "
            "To resume, run the same command again, with the same seed."
        )


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
