"""`rsm run`."""

from __future__ import annotations

from pathlib import Path

import click

from rsm._cli.output import PATH, json_option, say, show


@click.command("run")
@click.argument("study_path", metavar="STUDY", type=PATH)
@click.option("--out", type=PATH, metavar="DIR", help="For results.json and report.html. [default: results]")
@json_option
def command(study_path: Path, out: Path | None, as_json: bool) -> None:
    """Run a study's methods on its surface and on its model.

    The results go, by default, into a folder beside the study file.
    """
    from reliability.errors import AnalysisError
    from rsm._studies import StudyResult
    from rsm._study.outputs import default_folder, require_writable
    from rsm._study.study import load_study

    study = load_study(study_path)
    out = out or default_folder(study, "results")
    require_writable(out)
    outcome = StudyResult(study)
    try:
        show(outcome._blocks(), outcome.to_dict(), as_json)
    finally:  # a closed pipe, as after `| head`, must not cost the results
        outcome.save(out)
    say(f"Wrote {out / 'results.json'} and {out / 'report.html'}.")
    if failed := [analysis for analysis in outcome.analyses if analysis.error]:
        raise AnalysisError(f"{failed[0]._label}: {failed[0].error}")
    for failure in outcome._failures:
        raise AnalysisError("{analysis} on the {on}: {error}".format_map(failure))
