"""`Model`: a costly function or program whose every run is kept."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from reliability.arrays import Array
from reliability.display import Block, Displayable, Table
from reliability.errors import AnalysisError, InputError, require_count
from reliability.limit_states.source import Context, Evaluation, Source
from reliability.names import find_name
from rsm._files.access import PathLike
from rsm._models.design_runs import input_columns
from rsm._models.engine import Engine
from rsm._models.external.recipe import CommandRecipe
from rsm._models.function import FunctionRecipe
from rsm._models.identity.files import existing, is_within, paths_in
from rsm._models.journal import Journal
from rsm._models.settings import Policy, Settings
from rsm._models.store import point_key

if TYPE_CHECKING:
    import pandas as pd

    from reliability.result import Result

_MOST_LOCAL_WORKERS = 512


class Model(Source, Displayable):
    """A costly function of one point. See `from_command` for external programs.

    Parameters
    ----------
    function : callable
        Takes keyword floats, and returns a number, a tuple in the order of `response`, or a dict.
    response : str or sequence of str
        The names of what it returns.
    journal : path or Journal, optional
        The SQLite file in which runs are kept and found again.
    workers : int, optional
        How many runs go at once; 1 by default, or as many as `cluster` has threads.
    cluster : optional
        A Dask scheduler's address, client or cluster, or a dict that describes SLURM jobs.
    timeout : float, optional
        Seconds for one run.
    isolate : bool
        Use a worker process, and survive its crash, even with one worker and no time-out.
    on_failure : {"stop", "retry", "failure"}
        "retry" tries `retries` more times, and then stops. "failure" counts a failed run as structural
        failure.
    retries : int, optional
        Further tries of a failed run, for "retry" or "failure".
    files, version : sequence of paths, str
        What else the runs depend on. When they change, the runs are made again. The function's code and
        values, and files that it opens in Python, count without being listed.
    ignore_files : sequence of paths
        Files or folders whose changes have no effect on the results.
    recheck : bool
        Repeat one stored run before an analysis trusts the others, to catch any other change.
    progress : bool
        Report the runs made, the present estimate and the time left, on standard error.

    Examples
    --------
    >>> import rsm
    >>> x = {"R": rsm.Normal(mean=9, std=1.2), "S": rsm.Normal(mean=3, std=1.6)}
    >>> model = rsm.Model(lambda R, S: R - S, journal="runs.sqlite")
    >>> first, again = rsm.form(model, x), rsm.form(model, x)
    >>> round(again.beta, 3), again.reused_runs == first.calls
    (3.0, True)
    """

    _costly = True

    def __init__(
        self,
        function: Callable[..., Any],
        *,
        response: str | Sequence[str] = "g",
        journal: PathLike | Journal | None = None,
        workers: int | None = None,
        cluster: Any = None,
        timeout: float | None = None,
        isolate: bool = False,
        on_failure: Literal["stop", "retry", "failure"] = "stop",
        retries: int | None = None,
        files: Sequence[PathLike] = (),
        ignore_files: Sequence[PathLike] = (),
        version: str | None = None,
        recheck: bool = True,
        progress: bool = True,
    ) -> None:
        given: Any = function
        recipe = given if isinstance(given, CommandRecipe) else FunctionRecipe(function)
        self.responses = _response_names(response)
        self.inputs, self._optional_inputs = recipe.inputs()
        if self.inputs == () and not self._optional_inputs:
            raise InputError(
                "The model's function takes no arguments. Give it one for each variable, by name."
            )
        self.journal = _as_journal(journal)
        if workers is not None:
            workers = require_count("workers", workers)
            if workers > _MOST_LOCAL_WORKERS and cluster is None:
                raise InputError(
                    f"workers is limited to {_MOST_LOCAL_WORKERS} on one machine. Use a cluster."
                )
        if version is not None and not isinstance(version, str):
            raise InputError(f'version must be text, such as "mesh 2", not {version!r}.')
        by_message = isinstance(recipe, CommandRecipe) and recipe.collapse_pattern is not None
        settings = Settings(
            responses=self.responses,
            journal=self.journal.path if self.journal else None,
            workers=workers,
            cluster=cluster,
            isolate=bool(isolate),
            policy=Policy.checked(on_failure, retries, timeout, by_message),
            files=existing("files", files, recipe.folder),
            ignore_files=paths_in("ignore_files", ignore_files, recipe.folder),
            version=version,
            recheck=bool(recheck),
            progress=bool(progress),
        )
        if settings.journal and is_within(settings.journal, settings.files):
            raise InputError("`files` takes in the journal, which changes with each run. List less there.")
        self._engine = Engine(recipe, settings)

    @classmethod
    def from_command(
        cls,
        command: Sequence[PathLike],
        *,
        templates: Sequence[PathLike] = (),
        input_file: str | None = None,
        output_file: str | None = None,
        patterns: Mapping[str, str] | None = None,
        reduce: Mapping[str, str] | None = None,
        error_pattern: str | None = None,
        collapse_pattern: str | None = None,
        log_files: Sequence[str] = (),
        folder: PathLike = ".",
        keep_runs: bool = False,
        **options: Any,
    ) -> Model:
        """An external program, started in a new folder for each run.

        Parameters
        ----------
        command : sequence of str or path
            The program and its arguments.
        templates : sequence of paths
            Files whose ``{{name}}`` placeholders are filled, as are those in `command`.
        input_file : str, optional
            A JSON file of all variables; "inputs.json" if there are no placeholders.
        output_file : str, optional
            Where the responses are, if not on standard output.
        patterns : dict, optional
            For a response, a regular expression with one group around the number.
        reduce : dict, optional
            For a response that matches several times: "max_abs", "max", "min", "first", "last" or "sum".
        error_pattern : str, optional
            A regular expression that marks a run as failed, though its exit status is 0.
        collapse_pattern : str, optional
            The solver's message of divergence. A run that gives it counts as structural failure, and no
            other failed run does.
        log_files : sequence of str
            Further files of the run in which those two patterns are sought.
        folder : str or path
            What `command`, `templates` and `files` are relative to. `files` are copied to each run.
        keep_runs : bool
            Keep the folders of successful runs too.
        **options
            Those of `Model`.

        Returns
        -------
        Model

        Examples
        --------
        >>> import rsm
        >>> import sys
        >>> solver = [sys.executable, "-c", "print('tip =', 2 * {{load}})"]
        >>> model = rsm.Model.from_command(solver, response="tip", patterns={"tip": "tip = (.+)"})
        >>> model.run({"load": [1.5]})["tip"].tolist()
        [3.0]
        """
        if patterns is not None and not isinstance(patterns, Mapping):
            raise InputError(f"patterns must map each response's name to its pattern, not {patterns!r}.")
        if reduce is not None and not isinstance(reduce, Mapping):
            raise InputError(f'reduce must be by response, as in {{"tip": "max_abs"}}, not {reduce!r}.')
        recipe: Any = CommandRecipe(
            command,
            Path(folder).absolute(),
            templates=templates,
            input_file=input_file,
            output_file=output_file,
            patterns=patterns or {},
            reduce=reduce or {},
            error_pattern=error_pattern,
            collapse_pattern=collapse_pattern,
            log_files=log_files,
            keep_runs=keep_runs,
        )
        model = cls(recipe, **options)
        recipe.check_patterns(model.responses)
        return model

    @property
    def workers(self) -> int:
        """How many runs go at once."""
        return self._engine.workers

    def run(self, table: Any, *, variables: Mapping[str, Any] | None = None) -> pd.DataFrame:
        """Run each row of a design, and return a copy with the responses added.

        `variables` supplies the constants that are not columns. A run that counts as structural failure
        leaves NaN, and a warning.
        """
        from rsm._files.tables import as_table

        table = as_table(table)
        evaluation = self._evaluate(columns := input_columns(self, table, variables))
        for warning in self._engine.warnings:
            warnings.warn(warning, stacklevel=2)
        if evaluation.collapsed is not None:
            warnings.warn(
                f"{evaluation.collapsed.sum()} of {len(table)} model runs failed and have no response. "
                "A surface fitted to the rest knows nothing of that failure, and may give too low a "
                "probability.",
                stacklevel=2,
            )
        result: pd.DataFrame = table.copy()
        free = [str(header) for header in table.columns if header not in columns]
        for name, values in evaluation.responses.items():
            result[find_name(name, free) or name] = values
        return result

    def runs(self) -> pd.DataFrame:
        """A row for each point that the model, as it now stands, has run: inputs, responses, status, cause.

        The status is "ok", "collapse", "error", "invalid", "timeout", "crash" or "killed". Without a journal,
        these are the runs of the present or latest analysis.
        """
        return self._engine.runs(self.inputs or ())

    def close(self) -> None:
        """End idle workers and SLURM jobs now, not when the model is discarded. It stays usable."""
        self._engine.close()

    def _seconds_a_run(self) -> float:
        """What one more run adds to an analysis, going by those made so far."""
        with self._engine.session():
            analysis = self._engine.analysis()
            return analysis.store.mean_seconds(analysis.model) / self.workers

    def _evaluate(self, columns: Mapping[str, Array]) -> Evaluation:
        rows = zip(*(np.asarray(column, dtype=float).tolist() for column in columns.values()), strict=True)
        points = [dict(zip(columns, row, strict=True)) for row in rows]
        keys = [point_key(point) for point in points]
        by_key, fresh = self._engine.outcomes(dict(zip(keys, points, strict=True)))
        outcomes = [by_key[key] for key in keys]
        responses = {
            name: np.array([o.responses.get(name, np.nan) for o in outcomes]) for name in self.responses
        }
        collapsed = np.array([not outcome.ok for outcome in outcomes], dtype=bool)
        return Evaluation(responses, collapsed if collapsed.any() else None, fresh, len(keys) - fresh)

    def _progress(self, pf: float, calls_left: float | None = None) -> None:
        self._engine.progress.estimate(pf, calls_left)

    @contextmanager
    def _session(self) -> Iterator[None]:
        with self._engine.session():
            yield

    def _annotate(self, result: Result, context: Context) -> Result:
        if (cause := self._engine.cause_of_total_failure) is not None:
            raise AnalysisError(
                f"Every run of the model failed, the last because {cause}. That points to a fault in the "
                "model, and is not counted as certain failure of the structure."
            )
        return replace(result, warnings=tuple(dict.fromkeys([*result.warnings, *self._engine.warnings])))

    def _blocks(self) -> list[Block]:
        settings = self._engine.settings
        inputs = "every variable" if self.inputs is None else ", ".join(self.inputs + self._optional_inputs)
        rows = [
            ("Inputs", inputs),
            ("Responses", ", ".join(self.responses)),
            ("Journal", str(settings.journal or "none")),
            ("Workers", "a Dask cluster" if settings.cluster is not None else self.workers),
            ("On failure", settings.policy.on_failure),
        ]
        return [Table(f"Model {self._engine.recipe.name}", (), rows)]


def _response_names(response: str | Sequence[str]) -> tuple[str, ...]:
    names = tuple(response) if isinstance(response, list | tuple) else (response,)
    if not names or not all(isinstance(name, str) and name.strip() for name in names):
        raise InputError(f"response must be a name or a list of names, not {response!r}.")
    if len(set(names)) < len(names):
        raise InputError(f"response lists a name twice: {', '.join(map(str, names))}.")
    return tuple(map(str, names))


def _as_journal(journal: PathLike | Journal | None) -> Journal | None:
    try:
        return journal if journal is None or isinstance(journal, Journal) else Journal(journal)
    except TypeError:
        raise InputError(f'journal must be a file\'s path, such as "runs.sqlite", not {journal!r}.') from None
