"""`rsm check`."""

from __future__ import annotations

from pathlib import Path

import click

from rsm._cli.output import PATH, json_option, show


@click.command("check")
@click.argument("study_path", metavar="STUDY", type=PATH)
@click.option("--sensitivity", is_flag=True, help="Also move each variable once, at one run each.")
@json_option
def command(study_path: Path, sensitivity: bool, as_json: bool) -> None:
    """Try a study with one run, and say what it will cost.

    Shows the input that the model gets at the medians, and the lines that each response is read from.
    """
    from reliability.errors import AnalysisError
    from rsm._study.check import Check
    from rsm._study.study import load_study

    check = Check(load_study(study_path), sensitivity=sensitivity)
    show(check._blocks(), check.to_dict(), as_json)
    if check.failure:
        raise AnalysisError(check.failure)
