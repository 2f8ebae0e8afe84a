"""`rsm design`."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from rsm._cli.output import PATH, force_option, json_option, say, show
from rsm._cli.table_options import table_options

_F = TypeVar("_F", bound=Callable[..., Any])


def _number(text: str) -> int | float | str:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


def _by_variable(_: click.Context, option: click.Parameter, given: tuple[str, ...]) -> Any:
    """`2` for all variables, or `E=2`, repeated; `E=190:220` is a list."""
    if len(given) == 1 and "=" not in given[0] and option.name in ("h", "levels"):
        return _number(given[0])
    values: dict[str, Any] = {}
    for text in given:
        name, _equals, value = text.rpartition("=")
        if not name or name in values:
            raise click.BadParameter(f"give {option.metavar}, once for each variable; not {text!r}.")
        values[name] = [*map(_number, value.split(":"))] if ":" in value else _number(value)
    return values or None


def _each(name: str, metavar: str, description: str) -> Callable[[_F], _F]:
    return click.option(name, metavar=metavar, multiple=True, callback=_by_variable, help=description)


@click.command("design")
@click.argument("study_path", metavar="STUDY", type=PATH)
@click.option(
    "-o",
    "--output",
    "out",
    type=PATH,
    help="The table to write (.csv, .tsv, .xlsx). Without it, only evaluate.",
)
@click.option(
    "--kind",
    metavar="NAME",
    help="factorial, fractional_factorial, plackett_burman, axial, central_composite, box_behnken, "
    "definitive_screening, latin_hypercube, sobol or d_optimal.",
)
@_each("--levels", "[NAME=]N", "Levels of a factorial; or NAME=A:B:C, their values.")
@click.option("--resolution", type=int, help="Of a fractional factorial: 3, 4, 5, ...")
@click.option("--alpha", metavar="ALPHA", help="A number, rotatable, face_centred, orthogonal or spherical.")
@click.option("--inscribed/--no-inscribed", default=None, help="Keep axial points within the levels.")
@click.option("--full-cube/--no-full-cube", default=None, help="No fraction in a central composite.")
@click.option("--runs", type=int, help="Runs of a Latin hypercube, Sobol or D-optimal design.")
@click.option("--terms", metavar="MODEL", help="linear, interaction, pure_quadratic, quadratic, or A,B,A*B.")
@click.option("--degree", type=int, help="The model as a full polynomial of this degree.")
@click.option("--existing", type=PATH, help="A table of runs for d_optimal to add to.")
@click.option("--constraints", metavar="'A+B<=1'", multiple=True, help="A linear limit on d_optimal's runs.")
@_each("--categorical", "NAME=A:B:C", "A further factor and its levels, for factorial or d_optimal.")
@_each("--h", "[NAME=]H", "Standard deviations from the centre to coded 1.")
@click.option("--placement", metavar="BY", help="std, probability or bounds.")
@_each("--bounds", "NAME=LOW:HIGH", "Place this variable by bounds.")
@_each("--around", "NAME=VALUE", "Centre this variable here.")
@click.option("--centre-points", type=int, help="Runs added at the centre, in each block.")
@click.option("--replicates", type=int, help="Times that the whole design is run.")
@click.option("--blocks", type=int, help="Share the runs among this many blocks.")
@click.option("--shuffle/--no-shuffle", default=None, help="Random run order, within blocks.")
@click.option("--coded/--no-coded", default=None, help="Write coded units.")
@click.option("--seed", type=click.IntRange(min=0), help="In place of the study's seed.")
@table_options
@force_option
@json_option
def command(
    study_path: Path,
    out: Path | None,
    seed: int | None,
    table_options: dict[str, str],
    force: bool,
    as_json: bool,
    **given: Any,
) -> None:
    """Write the points to run, and say what they can estimate.

    The table has an empty column for each response. Options override the study's [design].
    """
    from reliability.errors import InputError
    from rsm._files.tables import write_table
    from rsm._files.tables.columns import with_empty_columns
    from rsm._study.keys.design import DesignSection
    from rsm._study.study import load_study

    study = load_study(study_path)
    variables = study.variables
    section = (study.keys.design or DesignSection()).overridden(_keys(given))
    if table_options and section.existing is None:
        raise InputError(f"--{next(iter(table_options))} is for reading --existing, which is not given.")
    with study.naming():
        design = section.build(
            variables,
            study.folder,
            study.seed if seed is None else seed,
            coded=section.coded,
            **table_options,
        )
        evaluation = section.evaluate(design, variables, study.keys.surface)
        table = with_empty_columns(design, study.responses or ("response",), variables.names)
    if out is not None:
        write_table(table, out, overwrite=force)
    document = {"file": out and str(out), "columns": list(table.columns), **evaluation.to_dict()}
    show(evaluation._blocks(), document, as_json)
    say(
        f"Wrote {len(table):,} runs to {out}."
        if out
        else "Nothing was written. Add -o runs.csv to keep the runs."
    )


def _keys(given: dict[str, Any]) -> dict[str, Any]:
    """The options as the study file would hold them."""
    from doe.terms import MODELS

    keys = {key: value for key, value in given.items() if value is not None}
    if constraints := keys.pop("constraints"):
        keys["constraints"] = list(constraints)
    if "alpha" in keys:
        keys["alpha"] = _number(keys["alpha"])
    if "terms" in keys and keys["terms"] not in MODELS:
        keys["terms"] = keys["terms"].split(",")
    if "existing" in keys:
        keys["existing"] = str(keys["existing"].absolute())
    return keys
