"""Looking at a journal: its summary, its runs as a table, and the logs of failed runs."""

from __future__ import annotations

import json
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from reliability.display import Block, Displayable, Note, Table, format_point
from reliability.errors import InputError, require_count
from rsm._files.access import PathLike
from rsm._models.store import Store

if TYPE_CHECKING:
    import pandas as pd

_FAILURES_SHOWN = 10
_SELECT_RUNS = "SELECT id, model, inputs, responses, status, cause, seconds, finished FROM runs"


class _Row(NamedTuple):
    run: int
    model: int
    inputs: str
    responses: str
    status: str
    cause: str
    seconds: float
    finished: str


class Journal(Displayable):
    """The runs that models have stored in the SQLite file `path`. It may be read while a study is running."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path).absolute()

    def runs(self) -> pd.DataFrame:
        """Every attempt of every model: run, model, inputs, responses, status, cause, seconds, finished."""
        with self._open() as store:
            rows = [_Row(*row) for row in store.rows(f"{_SELECT_RUNS} ORDER BY id")]
            names = [
                name for (text,) in store.rows("SELECT responses FROM models") for name in json.loads(text)
            ]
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
        """The counts for each model, and the latest failures."""
        with self._open() as store:
            version = store.rows("PRAGMA user_version")[0][0]
            models = store.rows(
                "SELECT models.id, name, count(*), sum(status != 'ok'), sum(seconds), max(finished) "
                "FROM models JOIN runs ON model = models.id GROUP BY models.id"
            )
            failures = store.rows(
                "SELECT id, model, inputs, status, cause FROM runs WHERE status != 'ok' "
                "ORDER BY id DESC LIMIT ?",
                _FAILURES_SHOWN,
            )
        fields = ("model", "name", "runs", "failed", "seconds", "last_run")
        return {
            "format_version": version,
            "models": [dict(zip(fields, row, strict=True)) for row in models],
            "latest_failures": [
                {"run": run, "model": model, "inputs": json.loads(inputs), "status": status, "cause": cause}
                for run, model, inputs, status, cause in failures
            ],
        }

    def _blocks(self) -> list[Block]:
        summary = self.to_dict() if self.path.exists() else {"models": []}
        if not summary["models"]:
            return [Note(f"The journal {self.path.name} holds no runs yet.")]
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
        return blocks

    def _open(self) -> closing[Store]:
        return closing(Store(self.path, create=False))


def model_runs(
    store: Store | None, model: int | None, inputs: Sequence[str], responses: Sequence[str]
) -> pd.DataFrame:
    """One row for each point at which a model has run: its success if it has one, else its last failure."""
    by_point: dict[str, _Row] = {}
    for row in map(
        _Row._make, store.rows(f"{_SELECT_RUNS} WHERE model = ? ORDER BY id", model) if store else ()
    ):
        if row.inputs not in by_point or by_point[row.inputs].status != "ok":
            by_point[row.inputs] = row
    return _table(list(by_point.values()), inputs, responses, (), ("status", "cause"))


def _table(
    rows: list[_Row],
    inputs: Sequence[str],
    responses: Sequence[str],
    before: Sequence[str],
    after: Sequence[str],
) -> pd.DataFrame:
    """The numbers, with the fields named in `before` and `after` on either side."""
    import pandas as pd

    values = [json.loads(row.inputs) | json.loads(row.responses) for row in rows]
    found = [name for name in dict.fromkeys(name for row in values for name in row) if name not in responses]
    table = pd.DataFrame(values, columns=list(dict.fromkeys([*inputs, *found, *responses])), dtype=float)
    for position, field in enumerate((*before, *after)):
        header = field
        while header in table:  # a variable may have this name too
            header += "_"
        place = position if field in before else len(table.columns)
        table.insert(place, header, [getattr(row, field) for row in rows])
    return table
