"""The `[model]` table of a study file."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field

from reliability.errors import InputError
from rsm._study.keys.section import Section

if TYPE_CHECKING:
    from rsm._models import Model

_COMMAND_KEYS = (
    "templates",
    "input_file",
    "output_file",
    "patterns",
    "reduce",
    "error_pattern",
    "collapse_pattern",
    "log_files",
    "keep_runs",
)
_SHARED_KEYS = (
    "response",
    "workers",
    "cluster",
    "timeout",
    "isolate",
    "on_failure",
    "retries",
    "version",
    "recheck",
    "progress",
)


class ClusterSection(Section):
    """SLURM jobs, in dask-jobqueue's words."""

    memory: str
    jobs: int | None = None
    cores: int | None = None
    processes: int | None = None
    walltime: str | None = None
    queue: str | None = None
    account: str | None = None
    interface: str | None = None
    host: str | None = None
    job_name: str | None = None
    python: str | None = None
    log_directory: str = "slurm-logs"
    local_directory: str | None = None
    job_extra_directives: list[str] | None = None
    job_directives_skip: list[str] | None = None
    job_script_prologue: list[str] | None = None
    worker_extra_args: list[str] | None = None


class ModelSection(Section):
    python: str | None = None
    command: list[str] | None = None
    response: str | list[str] = "g"
    journal: str | bool = True
    workers: int | None = None
    cluster: str | ClusterSection | None = None
    timeout: float | None = None
    isolate: bool = True
    on_failure: Literal["stop", "retry", "failure"] = "stop"
    retries: int | None = None
    files: list[str] = Field(default_factory=list)
    ignore_files: list[str] = Field(default_factory=list)
    version: str | None = None
    recheck: bool = True
    progress: bool = True
    templates: list[str] | None = None
    input_file: str | None = None
    output_file: str | None = None
    patterns: dict[str, str] | None = None
    reduce: dict[str, str] | None = None
    error_pattern: str | None = None
    collapse_pattern: str | None = None
    log_files: list[str] | None = None
    keep_runs: bool | None = None

    @property
    def responses(self) -> tuple[str, ...]:
        return (self.response,) if isinstance(self.response, str) else tuple(self.response)

    def journal_path(self, folder: Path) -> Path | None:
        if self.journal is False:
            return None
        return folder / ("runs.sqlite" if self.journal is True else self.journal)

    def build(self, folder: Path) -> Model:
        """The model, with paths taken from the study's `folder`."""
        from rsm._models import Model
        from rsm._models.loading import load_function

        if (self.python is None) == (self.command is None):
            raise InputError(
                '[model] needs either python = "my_model.py:function" or command = [...], not both.'
            )
        folder = folder.absolute()
        options: dict[str, Any] = {key: getattr(self, key) for key in _SHARED_KEYS}
        options |= {key: [folder / name for name in getattr(self, key)] for key in ("files", "ignore_files")}
        options["journal"] = self.journal_path(folder)
        if isinstance(self.cluster, ClusterSection):
            logs = {"log_directory": folder / self.cluster.log_directory}
            options["cluster"] = self.cluster.model_dump(exclude_none=True) | logs
        for_command = {key: value for key in _COMMAND_KEYS if (value := getattr(self, key)) is not None}
        if self.python is None:
            model = Model.from_command(self.command or [], folder=folder, **for_command, **options)
        elif for_command:
            raise InputError(f"[model] has {', '.join(for_command)}, which only a command uses.")
        else:
            model = Model(load_function(self.python, folder), **options)
        model._engine.rechecks_once = True
        return model
