"""`rsm journal`: what a journal holds."""

from __future__ import annotations

from pathlib import Path

import click

from reliability.errors import InputError
from rsm._cli.output import PATH, force_option, json_option, show


@click.command("journal")
@click.argument("path", metavar="JOURNAL", type=PATH)
@click.option("-o", "--output", type=PATH, help="Export every run to this CSV or .xlsx file.")
@click.option("--log", "run", type=int, metavar="RUN", help="Print the log of this failed run.")
@force_option
@json_option
def command(path: Path, output: Path | None, run: int | None, force: bool, as_json: bool) -> None:
    """Summarise or export a model's stored runs.

    JOURNAL is the journal's file, or a study file that has a model.
    """
    from reliability.display import Note
    from rsm._models import Journal

    if run is not None and output is not None:
        raise InputError("Give either --log or --output, not both.")
    is_study = path.suffix.lower() == ".toml" or (path / "study.toml").is_file()
    journal = Journal(_journal_of_study(path) if is_study else path)
    if run is not None:
        log = journal.log(run)
        if as_json:
            show([], {"run": run, "log": log}, as_json)
        else:
            click.echo(_without_controls(log).rstrip() or f"Run {run} has no log.")
        return
    summary = journal.to_dict()
    blocks = journal._blocks()
    if output is not None:
        journal.export(output, overwrite=force)
        blocks.append(Note(f"Wrote every run to {output}."))
    show(blocks, summary, as_json)


def _journal_of_study(path: Path) -> Path:
    from rsm._study.study import load_study

    study = load_study(path)
    journal = study.keys.model.journal_path(study.folder) if study.keys.model else None
    if journal is None:
        raise InputError(f"The study {path} has no model with a journal.")
    return journal


def _without_controls(log: str) -> str:
    """A program's output must not carry control sequences to the terminal."""
    return "".join(character if character.isprintable() or character in "\n\t" else " " for character in log)
