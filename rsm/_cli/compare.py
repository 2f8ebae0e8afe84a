"""`rsm compare`."""

from __future__ import annotations

from pathlib import Path

import click

from rsm._cli.output import PATH, json_option, say, show


@click.command("compare")
@click.argument("study_path", metavar="STUDY", type=PATH)
@click.option("--families", metavar="A,B", help="Distribution families. [default: normal,lognormal,gamma]")
@click.option("--no-sweep", is_flag=True, help="Leave out the sweep over the target c.o.v.")
@click.option("--refine/--no-refine", default=None, help="Include adaptive refinement. [default: refine]")
@click.option(
    "--out", type=PATH, metavar="DIR", help="For results.json and report.html. [default: comparison]"
)
@json_option
def command(
    study_path: Path,
    families: str | None,
    no_sweep: bool,
    refine: bool | None,
    out: Path | None,
    as_json: bool,
) -> None:
    """Compare surface with model, and FORM with sampling.

    Each is run under several distribution families. Sampling on the model takes thousands of runs.
    """
    from reliability.errors import AnalysisError
    from rsm._studies import compare
    from rsm._study.outputs import default_folder
    from rsm._study.study import load_study

    out = out or default_folder(load_study(study_path), "comparison")
    names = None if families is None else [name.strip() for name in families.split(",")]
    comparison = compare(study_path, families=names, sweep=() if no_sweep else None, refine=refine, out=out)
    show(comparison._blocks(), comparison.to_dict(), as_json)
    say(f"Wrote {out / 'results.json'} and {out / 'report.html'}.")
    if failed := [row for row in (*comparison.rows, *comparison.sweep) if row.error]:
        raise AnalysisError(f"{failed[0].family}, {failed[0]._analysis._label}: {failed[0].error}")
