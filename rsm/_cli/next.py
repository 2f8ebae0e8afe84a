"""`rsm next`."""

from __future__ import annotations

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rsm._cli.output import PATH, json_option, say, show
from rsm._cli.table_options import table_options

if TYPE_CHECKING:
    from reliability.limit_states.limit_state import LimitState, System
    from rsm._study.study import Study


@click.command("next")
@click.argument("study_path", metavar="STUDY", type=PATH)
@click.option(
    "-n",
    "--count",
    metavar="K",
    type=click.IntRange(min=1),
    help="How many points to add. [default: one, or at the start as many as an estimate needs]",
)
@click.option("--table", "table_path", type=PATH, help="The table of runs, in place of the one in [surface].")
@click.option(
    "--dry-run", is_flag=True, help="Show the estimate and the points, and leave the table as it is."
)
@table_options
@json_option
def command(
    study_path: Path,
    count: int | None,
    table_path: Path | None,
    dry_run: bool,
    table_options: dict[str, str],
    as_json: bool,
) -> None:
    """Append the most useful next points to the table, for runs made elsewhere.

    It prints the present estimate, and says when no more runs are needed. Rows with an empty response are
    pending. A table that does not exist yet is started.
    """
    from reliability.errors import InputError
    from rsm._files.tables import append_rows, as_table, locked, write_table
    from rsm._refinement import next_points
    from rsm._study.study import load_study

    study = load_study(study_path)
    section = study.keys.surface
    if table_path is None:
        if section is None or section.table is None:
            raise InputError(
                f'{study.path} names no table. Add table = "runs.csv" to [surface], or pass --table.'
            )
        table_path, table_options = study.folder / section.table, section.table_options | table_options
    # A second process must see these points as pending, or it would choose them too.
    with nullcontext() if dry_run else locked(table_path):
        table = as_table(table_path, **table_options) if table_path.exists() else None
        with study.naming():
            proposal = next_points(
                _limit_state(study), study.variables, table, count=count, **_options(study)
            )
        adding = len(proposal.points) > 0 and not dry_run
        if adding and table is None:
            write_table(
                proposal.points.assign(**dict.fromkeys(study.formula_responses, float("nan"))), table_path
            )
        elif adding:
            append_rows(table_path, proposal.points, **table_options)
    added = len(proposal.points) if adding else 0
    show(proposal._blocks(), {"table": str(table_path), "added": added, **proposal.to_dict()}, as_json)
    if adding:
        say(
            f"Added {added} row{'s' * (added > 1)} to {table_path}. Fill in the responses and run rsm next "
            "again."
        )


def _limit_state(study: Study) -> LimitState | System:
    """Bare formulas, unless [surface] says which variables the runs vary."""
    from reliability.names import find_name
    from rsm._refinement.next_points import TableModel

    section = study.keys.surface
    if section is None or section.factors is None or not study.formula_responses:
        return study.limit_state()
    factors = tuple(find_name(name, study.variables) or name for name in section.factors)
    return study.limit_state(TableModel(factors, study.formula_responses))


def _options(study: Study) -> dict[str, Any]:
    target = study.keys.options.get("refine", {}).get("target_cov", study.keys.target_cov)
    return {"rng": study.seed} | ({} if target is None else {"target_cov": target})
