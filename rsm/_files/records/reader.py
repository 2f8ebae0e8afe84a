"""From a file to a `GroundMotion`. The unit and the time step are stated or asked for, never guessed."""

from __future__ import annotations

import math
import re
from pathlib import Path

from reliability.arrays import Array
from reliability.errors import InputError, require_count, require_positive
from reliability.seismic.motion import MAX_STEP, UNITS, GroundMotion, acceleration_unit
from rsm._files.access import PathLike, read_bytes
from rsm._files.records.header import Header, read_header, units_in
from rsm._files.records.layout import Series, even_step, find_series
from rsm._files.records.lines import split_record
from rsm._files.tables.encoding import decode_text
from rsm._files.tables.xlsx.reading import is_workbook, workbook_grid

_MAX_BYTES = 30_000_000
_NOT_ACCELERATION = re.compile(r"\W*(vel|disp)", re.IGNORECASE)


def read_record(
    path: PathLike, *, unit: str | None = None, dt: float | None = None, column: int | None = None
) -> GroundMotion:
    """Read PEER AT2, a column of accelerations with or without times, or several values a row.

    `unit` and `dt` (seconds) say what the file holds, where it does not say so itself; they convert nothing.
    `column`, counted from 1, chooses among components that stand side by side.
    """
    unit = None if unit is None else acceleration_unit(unit)
    dt = None if dt is None else require_positive("dt", dt)
    column = None if column is None else require_count("column", column)
    name = str(path)
    lines = split_record(_text(read_bytes(path, "record", _MAX_BYTES), name), name)
    header = read_header(lines.header[-500:])
    if len(header.counts) > 1:
        raise InputError(f"The header of {name} states several counts: {sorted(header.counts)}.")
    count = min(header.counts, default=None)
    series = find_series(lines, count, column, name)
    if header.other_quantity or _NOT_ACCELERATION.match(series.label or ""):
        raise InputError(f"{name} holds {header.other_quantity or repr(series.label)}, not acceleration.")
    values = series.values if count is None else _counted(series.values, count, len(lines.rows[0]), name)
    stated_units = units_in(series.label or "") & header.units or header.units
    step, unit = _step(header, series, dt, name), _unit(stated_units, unit, name)
    try:
        return GroundMotion(values, dt=step, unit=unit, name=Path(name).name)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _text(content: bytes, path: str) -> str:
    if is_workbook(content, path):
        return "\n".join(";".join(row) for row in workbook_grid(content, path, None).rows)
    return decode_text(content, path)


def _counted(values: Array, count: int, width: int, path: str) -> Array:
    """Zeros that only fill up the last row are dropped."""
    found = f"its header states {count:,} values, and it holds {len(values):,}"
    if len(values) < count:
        raise InputError(f"{path} is truncated: {found}.")
    if len(values) - count >= width or values[count:].any():
        raise InputError(f"{path} has too many values: {found}.")
    return values[:count]


def _step(header: Header, series: Series, given: float | None, path: str) -> float:
    steps = [] if given is None else [("dt", given)]
    steps += [("its header", step) for step in sorted(header.steps)]
    if series.times is not None and series.lines is not None:
        step = even_step(series.times, series.lines, path) / (1000 if header.milliseconds else 1)
        if step <= MAX_STEP:
            steps.append(("its times", step))
        elif not steps:
            raise InputError(
                f"The first column of {path} goes up by {step:g}, so it is not the time in seconds. Give dt."
            )
    if not steps:
        raise InputError(f"{path} does not state its time step. Give dt, in seconds.")
    for source, step in steps[1:]:
        if not math.isclose(step, steps[0][1], rel_tol=2e-3):
            raise InputError(
                f"The time step of {path} is {steps[0][1]:g} s by {steps[0][0]}, but {step:g} s by {source}."
            )
    return steps[0][1]


def _unit(stated: set[str], given: str | None, path: str) -> str:
    listing = " and ".join(sorted(stated))
    if given is None and len(stated) != 1:
        found = f"mentions {listing}" if stated else "does not state its unit"
        raise InputError(f"{path} {found}. Give unit: one of {', '.join(UNITS)}.")
    if given is not None and stated and given not in stated:
        raise InputError(
            f"{path} states that it is in {listing}, but unit is {given}. unit says what the file holds, "
            "so leave it out; a record's .to(unit) converts."
        )
    return given or min(stated)
