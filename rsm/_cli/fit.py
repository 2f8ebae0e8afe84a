"""`rsm fit`: fit and diagnose a surface, with no study file."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from reliability.errors import InputError
from rsm._cli.output import PATH, force_option, json_option, say, show
from rsm._cli.table_options import table_options

if TYPE_CHECKING:
    from rsm._surfaces import Surface

_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^()\[\]]*[)\]])")


@click.command("fit")
@click.argument("path", metavar="TABLE", type=PATH)
@click.option("--response", metavar="Y[,Z]", required=True, multiple=True, help="The columns to fit.")
@click.option(
    "--kind",
    type=click.Choice(["polynomial", "kriging", "chaos", "best"]),
    default="polynomial",
    help="Default: polynomial. best compares the others by cross-validation.",
)
@click.option(
    "--factors",
    metavar="A,B",
    multiple=True,
    help="Default: the other numeric columns that vary, except run numbers.",
)
@click.option("--categorical", metavar="A,B", multiple=True, help="Factors whose cells are levels.")
@click.option(
    "--mixture", metavar="A,B,C", multiple=True, help="Factors that sum to one total; for Scheffé's model."
)
@click.option("--block", metavar="B", help="A column of labels; each block gets its own constant.")
@click.option("--weights", metavar="W", help="A column of weights, inversely proportional to variance.")
@click.option("--degree", metavar="N", type=int, help="Fit every term up to this degree. Default: 2.")
@click.option(
    "--terms",
    metavar="TERMS",
    help="linear, interaction, pure_quadratic, quadratic, or a list such as 'A,B,A*B,A^2'.",
)
@click.option("--log", is_flag=True, help="Fit the response's logarithm.")
@click.option("--select", type=click.Choice(["aicc", "bic", "p"]), help="Drop terms by this criterion.")
@click.option(
    "--coding",
    type=(str, float, float),
    metavar="FACTOR CENTRE STEP",
    multiple=True,
    help="One factor's coded units. Default: the design's cube is -1 to 1.",
)
@click.option("--save", metavar="FILE", type=PATH, help="Write the surface as JSON.")
@click.option("--out", metavar="DIR", type=PATH, help="Write report.html and surface.json in this folder.")
@click.option("--full", is_flag=True, help="Print every table: coefficients, ANOVA, shape and runs.")
@force_option
@table_options
@json_option
def command(
    path: Path,
    response: tuple[str, ...],
    factors: tuple[str, ...],
    categorical: tuple[str, ...],
    mixture: tuple[str, ...],
    terms: str | None,
    coding: tuple[tuple[str, float, float], ...],
    save: Path | None,
    out: Path | None,
    full: bool,
    force: bool,
    table_options: dict[str, str],
    as_json: bool,
    **options: Any,
) -> None:
    """Fit a response surface to a table of runs, and diagnose it."""
    from doe.terms import MODELS
    from rsm._files.tables import as_table
    from rsm._surfaces import fit

    table = as_table(path, **table_options)
    columns = list(table.columns)
    responses = _names(response, columns)
    if save is not None and len(responses) > 1:
        raise InputError("--save holds one surface. For several responses, use --out.")
    surfaces = fit(
        table,
        responses,
        factors=_names(factors, columns) if factors else None,
        categorical=_names(categorical, columns) if categorical else None,
        mixture=_names(mixture, columns) if mixture else None,
        terms=terms if terms is None or terms in (*MODELS, "special_cubic") else _names([terms], columns),
        coding={name: pair for name, *pair in coding},
        **options,
    )
    if not factors:
        say(
            _choice_of_factors(
                columns, surfaces[0].factors, [*responses, options["block"], options["weights"]]
            )
        )
    summaries = [surface.summary() for surface in surfaces]
    _write(surfaces, path, save, out, force)
    blocks = [block for summary in summaries for block in (summary._blocks() if full else summary._brief())]
    show(blocks, summaries[0] if len(summaries) == 1 else {"surfaces": summaries}, as_json)
    if not full and not as_json:
        say("For every table, add --full.")


def _names(given: Sequence[str], columns: Sequence[str]) -> list[str]:
    """Lists split at commas, except in a column's own name."""
    lists = ([text] if text in columns else _COMMA_OUTSIDE_BRACKETS.split(text) for text in given)
    return [name.strip() for names in lists for name in names if name.strip()]


def _choice_of_factors(columns: Sequence[str], factors: Sequence[str], others: Sequence[str | None]) -> str:
    from reliability.names import find_name

    used = {*factors, *(find_name(name, columns) for name in others if name)}
    unused = ", ".join(column for column in columns if column not in used)
    rest = f" Not used: {unused}." if unused else ""
    return f"Factors taken: {', '.join(factors)}.{rest} To choose others, use --factors or --categorical."


def _write(
    surfaces: Sequence[Surface], table: Path, save: Path | None, out: Path | None, force: bool
) -> None:
    from rsm._files.access import written_together
    from rsm._report.page import write_report
    from rsm._report.surface import fit_answer, surface_chapters
    from rsm._surfaces.storage import holds_surface

    files = {} if save is None else {save: surfaces[0]}
    if out is not None:
        if out.exists() and not out.is_dir():
            raise InputError(f"--out names a folder, but {out} is a file.")
        names = (
            [f"surface-{n}.json" for n in range(1, len(surfaces) + 1)] if surfaces[1:] else ["surface.json"]
        )
        files |= {out / name: surface for name, surface in zip(names, surfaces, strict=True)}
    for file in files:
        if file.exists() and file.samefile(table):
            raise InputError(f"{file} is the table itself. Choose another name for the surface.")
        if file.is_file() and not force and not holds_surface(file):
            raise InputError(f"{file} exists and is no saved surface. Choose another name, or pass --force.")
    with written_together():
        for file, surface in files.items():
            surface.save(file)
        if out is not None:
            chapters = [chapter for surface in surfaces for chapter in surface_chapters(surface)]
            write_report(out / "report.html", f"Fit of {table.name}", [fit_answer(surfaces), *chapters])
    for file, surface in files.items():
        say(f"Wrote the surface of {surface.response} to {file}.")
    if out is not None:
        say(f"Wrote {out / 'report.html'}.")
