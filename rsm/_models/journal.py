"""Looking at a journal: its summary, its runs as a table, and the logs of failed runs."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reliability.display import Block, Displayable, Note, Table, format_point
from reliability.errors import InputError, require_count
from rsm._files.access import PathLike
from rsm._models.settings import Policy
from rsm._models.store import Store, point_key
from rsm._models.stored_run import StoredRun, names_in

if TYPE_CHECKING:
    import pandas as pd

_FAILURES_SHOWN = 10


class Journal(Displayable):
    """The runs that models have stored. It may be read while a study is running.

    Parameters
    ----------
    path : str or path
        The SQLite file that a `Model` was given as its `journal`.

    Examples
    --------
    >>> import rsm
    >>> _ = rsm.Model(lambda load: 2 * load, response="roof", journal="runs.sqlite").run({"load": [1, 2]})
    >>> rsm.Journal("runs.sqlite").runs()["roof"].tolist()
    [2.0, 4.0]
    """

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path).absolute()

    def runs(self) -> pd.DataFrame:
        """Every attempt of every model: run, model, inputs, responses, status, cause, seconds, finished."""
        with self._open() as store:
            rows = store.runs("ORDER BY id")
            names = [
                name for (text,) in store.rows("SELECT responses FROM models") for name in names_in(text)
            ]
        for warning in store.damage:
            warnings.warn(warning, stacklevel=2)
        return _table(rows, (), names, ("run", "model"), ("status", "cause", "seconds", "finished"))

    def export(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write `runs()` as CSV, or as a workbook if `path` ends in .xlsx."""
        from rsm._files.tables import write_table

        if Path(path).exists() and self.path.exists() and self.path.samefile(path):
            raise InputError(f"{path} is the journal itself. Export to another file.")
        write_table(self.runs(), path, overwrite=overwrite)

    def log(self, run: int) -> str:
        """The end of what a failed run printed, or its traceback. Successful runs keep none."""
        with self._open() as store:
            rows = store.rows("SELECT log FROM runs WHERE id = ?", min(require_count("run", run), 2**62))
        if not rows:
            raise InputError(f"The journal {self.path} has no run {run}.")
        return str(rows[0][0])

    def to_dict(self) -> dict[str, Any]:
        """The counts for each model, the latest failures, and a warning for each damaged row."""
        with self._open() as store:
            version = store.rows("PRAGMA user_version")[0][0]
            names = dict(store.rows("SELECT id, CAST(name AS TEXT) FROM models ORDER BY id"))
            rows = store.runs("ORDER BY id")
        by_model: dict[int, list[StoredRun]] = {number: [] for number in names}
        for row in rows:
            by_model.get(row.model, []).append(row)
        models = [
            {
                "model": number,
                "name": names[number],
                "runs": len(runs),
                "failed": sum(run.status != "ok" for run in runs),
                "seconds": sum(run.seconds for run in runs),
                "last_run": max(run.finished for run in runs),
            }
            for number, runs in by_model.items()
            if runs
        ]
        failures = [row for row in reversed(rows) if row.status != "ok"][:_FAILURES_SHOWN]
        fields = ("run", "model", "inputs", "status", "cause")
        return {
            "format_version": version,
            "models": models,
            "latest_failures": [{field: getattr(row, field) for field in fields} for row in failures],
            "warnings": list(store.damage),
        }

    def _blocks(self) -> list[Block]:
        summary = self.to_dict() if self.path.exists() else {"models": [], "warnings": []}
        damage = [Note(warning, warning=True) for warning in summary["warnings"]]
        if not summary["models"]:
            return [Note(f"The journal {self.path.name} holds no runs yet."), *damage]
        header = ("Model", "Name", "Runs", "Failed", "Run time (s)", "Last run")
        blocks: list[Block] = [Table(self.path.name, header, [list(m.values()) for m in summary["models"]])]
        if len(summary["models"]) > 1:
            blocks.append(Note("Each edit of a model starts a new row. No row's runs are served to another."))
        failures = [
            (failure["run"], failure["model"], format_point(failure["inputs"]), failure["cause"])
            for failure in summary["latest_failures"]
        ]
        if failures:
            blocks.append(Table("Latest failed runs", ("Run", "Model", "Inputs", "Cause"), failures))
        return [*blocks, *damage]

    def _open(self) -> closing[Store]:
        return closing(Store(self.path, create=False))


def model_runs(
    store: Store | None,
    model: int | None,
    inputs: Sequence[str],
    responses: Sequence[str],
    policy: Policy | None = None,
) -> pd.DataFrame:
    """One row for each point at which a model has run: its success if it has one, else its last failure.

    With a `policy`, a failure is left out unless it stands for collapse.
    """
    by_point: dict[str, list[StoredRun]] = {}
    for row in store.runs("WHERE model = ? ORDER BY id", model) if store else ():
        by_point.setdefault(point_key(row.inputs), []).append(row)
    for warning in store.damage if store and not policy else ():
        warnings.warn(warning, stacklevel=4)
    rows = [
        next((row for row in attempts if row.status == "ok"), attempts[-1])
        for attempts in by_point.values()
        if policy is None or policy.settled([row.outcome for row in attempts])
    ]
    return _table(rows, inputs, responses, (), ("status", "cause"))


def _table(
    rows: list[StoredRun],
    inputs: Sequence[str],
    responses: Sequence[str],
    before: Sequence[str],
    after: Sequence[str],
) -> pd.DataFrame:
    """The numbers, with the fields named in `before` and `after` on either side."""
    import pandas as pd

    values = [row.inputs | row.responses for row in rows]
    found = [name for name in dict.fromkeys(name for row in values for name in row) if name not in responses]
    table = pd.DataFrame(values, columns=list(dict.fromkeys([*inputs, *found, *responses])), dtype=float)
    for position, field in enumerate((*before, *after)):
        header = field
        while header in table:  # a variable may have this name too
            header += "_"
        place = position if field in before else len(table.columns)
        table.insert(place, header, [getattr(row, field) for row in rows])
    return table
