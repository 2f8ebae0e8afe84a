"""A model's live parts: its open journal, its workers, and the analysis under way."""

from __future__ import annotations

import os
import tempfile
import threading
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rsm._models.analysis import Analysis
from rsm._models.external.recipe import CommandRecipe
from rsm._models.function import FunctionRecipe, FunctionRunner, InProcess
from rsm._models.identity.read_files import ReadFiles
from rsm._models.identity.snapshot import Snapshot
from rsm._models.journal import model_runs
from rsm._models.progress import Progress
from rsm._models.recheck import Recheck
from rsm._models.runs import Executor, Outcome
from rsm._models.settings import Settings
from rsm._models.store import Store
from rsm._models.termination import tidy_termination
from rsm._models.workers.cluster import ClusterExecutor
from rsm._models.workers.connection import Connection
from rsm._models.workers.pool import Pool
from rsm._models.workers.shipping import pack
from rsm._models.workers.threads import solver_environment

if TYPE_CHECKING:
    import pandas as pd


class Engine:
    def __init__(self, recipe: FunctionRecipe | CommandRecipe, settings: Settings) -> None:
        self.recipe, self.settings = recipe, settings
        self._connection = None if settings.cluster is None else Connection(settings.cluster)
        wants_workers = settings.isolate or settings.policy.timeout or (settings.workers or 1) > 1
        self._in_process = isinstance(recipe, FunctionRecipe) and not (wants_workers or self._connection)
        self._lock = threading.RLock()
        self._depth = 0
        self._cleanup = ExitStack()
        self._opened: tuple[Store, Snapshot] | None = None
        self._analysis: Analysis | None = None
        self._latest: tuple[Store, int] | None = None  # the store and the model's number in it
        self._executor: Executor | None = None
        self._executor_serves: object = None
        self._rechecked: set[int] = set()
        #: Set by a study, whose analyses follow each other with no pause in which to edit the model.
        self.rechecks_once = False
        self.progress = Progress(wanted=False)
        #: For the result of the present or latest analysis, in order and without repeats.
        self.warnings: dict[str, None] = {}
        #: Why the last run failed, if the model has never yet had a run that worked.
        self.cause_of_total_failure: str | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Engine, (self.recipe, self.settings)

    @property
    def workers(self) -> int:
        if self.settings.workers or self._connection is None:
            return self.settings.workers or 1
        # An analysis must wait for a worker in any case.
        return max(1, self._connection.threads(wait=self._opened is not None))

    @contextmanager
    def session(self) -> Iterator[None]:
        """The model is looked at afresh as each analysis begins, since a notebook may have changed it."""
        with self._lock:
            if self._opened is None:
                with ExitStack() as cleanup:
                    self._opened = self._open(cleanup)
                    self._cleanup = cleanup.pop_all()
            self._depth += 1
        try:
            yield
        except KeyboardInterrupt as interrupt:
            self._stop_workers()
            if (note := self._how_to_resume()) not in getattr(interrupt, "__notes__", ()):
                interrupt.add_note(note)
            raise
        finally:
            with self._lock:
                self._depth -= 1
                if self._depth == 0:
                    self._opened = self._analysis = None
                    self._cleanup.close()

    def analysis(self, *, recheck: bool = True) -> Analysis:
        """Within a session. Made only when needed, since choosing among stored runs may cost one."""
        with self._lock:
            if self._analysis is None:
                assert self._opened is not None
                self._analysis = self._begin(*self._opened, recheck and self.settings.recheck)
                self._latest = self._analysis.store, self._analysis.model
            return self._analysis

    def outcomes(self, points: Mapping[str, dict[str, float]]) -> tuple[dict[str, Outcome], int]:
        with self.session(), self._lock:
            analysis = self.analysis()
            outcomes, fresh = analysis.outcomes(points)
            if outcomes:
                works = any(o.ok for o in outcomes.values()) or analysis.store.has_success(analysis.model)
                self.cause_of_total_failure = None if works else [*outcomes.values()][-1].cause
            return outcomes, fresh

    def runs(self, inputs: Sequence[str]) -> pd.DataFrame:
        journal, responses = self.settings.journal, self.settings.responses
        with self._lock:
            if self._opened:
                # A solver takes a run with no response for a collapse, so it gets only those that are.
                analysis = self.analysis()
                return model_runs(analysis.store, analysis.model, inputs, responses, self.settings.policy)
            if self._latest and journal is None:
                return model_runs(*self._latest, inputs, responses)
            if journal is None or not journal.exists():
                return model_runs(None, None, inputs, responses)
            with closing(Store(journal, create=False)) as store:
                models = self._read_files(store, self._snapshot()).matching_models()
                return model_runs(store, next(iter(models), None), inputs, responses)

    def close(self) -> None:
        with self._lock:
            self._stop_workers()
            if self._connection is not None:
                self._connection.close()

    def _open(self, cleanup: ExitStack) -> tuple[Store, Snapshot]:
        settings, recipe, snapshot = self.settings, self.recipe, self._snapshot()
        cleanup.enter_context(tidy_termination(self.close, with_children=self._in_process))
        if not self.rechecks_once:
            self._rechecked.clear()
            self.warnings.clear()
        # With no journal the store serves one analysis, so that no run outlives an unseen change.
        store = Store(settings.journal, create=True)
        if settings.journal is not None:
            cleanup.callback(store.close)
            if self._in_process and isinstance(recipe, FunctionRecipe):
                cleanup.callback(lambda: snapshot.note_own_changes(recipe.digests(settings)))
        self.progress = cleanup.enter_context(closing(Progress(settings.progress)))
        return store, snapshot

    def _begin(self, store: Store, snapshot: Snapshot, with_recheck: bool) -> Analysis:
        settings, read_files = self.settings, self._read_files(store, snapshot)
        run_folders = self._run_folders()
        if run_folders is not None:
            self._cleanup.callback(_remove_if_empty, run_folders)
        candidates = read_files.matching_models()
        analysis = Analysis(
            store,
            candidates[0] if candidates else read_files.new_model(self.recipe.name, settings.responses, ()),
            settings.policy,
            partial(self._executor_for, snapshot),
            snapshot.read_by_runs,
            read_files,
            run_folders,
            self.progress,
            self.warnings,
        )
        if self._latest and self._latest[1] != analysis.model:
            self._stop_workers()  # they may hold the old content of a file
        if with_recheck and candidates and analysis.model not in self._rechecked:
            recheck = Recheck(analysis, snapshot.runner)
            analysis.model = recheck.confirmed(candidates) or read_files.new_model(
                self.recipe.name, settings.responses, candidates
            )
            recheck.keep_repeats()
        self._rechecked = {analysis.model} if with_recheck else set()
        read_files.note_identities(analysis.model)
        return analysis

    def _snapshot(self) -> Snapshot:
        if isinstance(self.recipe, FunctionRecipe) and self._in_process and self.settings.journal is None:
            return Snapshot(FunctionRunner(self.recipe.function, self.settings.responses))
        return self.recipe.snapshot(self.settings)

    def _read_files(self, store: Store, snapshot: Snapshot) -> ReadFiles:
        return ReadFiles(store, snapshot, self.settings, self._in_process)

    def _executor_for(self, snapshot: Snapshot) -> Executor:
        if self._in_process:
            return InProcess(snapshot.runner)
        # Workers keep the model, the folder and the environment that they started with.
        serves = snapshot.identities(self.settings), Path.cwd(), dict(os.environ)
        if self._executor is None or serves != self._executor_serves:
            self._stop_workers()
            shipment = pack(snapshot.runner)
            workers, timeout = self.settings.workers, self.settings.policy.timeout
            if self._connection is not None:
                self._executor = ClusterExecutor(self._connection, shipment, workers, timeout)
            else:
                self._executor = Pool(shipment, workers or 1, timeout, solver_environment(workers or 1, {}))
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
