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
from rsm._files.records.networks import Channel, network_channels, require_readable_format
from rsm._files.tables.encoding import decode_text
from rsm._files.tables.xlsx.reading import is_workbook, workbook_grid

_MAX_BYTES = 30_000_000
# Headers print a step to three digits.
_SAME_STEP = 2e-3
_NOT_ACCELERATION = re.compile(
    r"\W*(?:ground[ _])?(?:vel|disp)|.*(?:[(\[]|, )(?:[cm]?m|in|ft)(?:/s(?:ec)?)?[)\]]?$", re.IGNORECASE
)


def read_record(
    path: PathLike, *, unit: str | None = None, dt: float | None = None, column: int | None = None
) -> GroundMotion:
    """Read a ground motion's accelerations.

    Parameters
    ----------
    path : path
        PEER AT2, K-NET, KiK-net, ESM, COSMOS, CSMIP Volume 2 or USGS SMC; or a column of accelerations with
        or without times, or several values a row, as text or .xlsx.
    unit : str, optional
        What the file holds, where it does not say so itself. Nothing is converted.
    dt : float, optional
        The time step in seconds, where the file does not state it.
    column : int, optional
        Chooses among components that stand side by side, or among the file's channels. It counts from 1.

    Returns
    -------
    GroundMotion

    Notes
    -----
    K-NET and KiK-net counts are scaled, and their mean is removed. Nothing else is corrected or filtered.

    Examples
    --------
    >>> import pathlib, tempfile, rsm
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "pulse.csv")
    ...     _ = path.write_text("time (s),acc (g)\\n0,0\\n0.02,0.3\\n0.04,-0.1\\n0.06,0\\n")
    ...     record = rsm.seismic.read_record(path)
    >>> record.pga, record.dt, record.unit
    (0.3, 0.02, 'g')
    """
    unit = None if unit is None else acceleration_unit(unit)
    dt = None if dt is None else require_positive("dt", dt)
    column = None if column is None else require_count("column", column)
    name = str(path)
    text = _text(read_bytes(path, "record", _MAX_BYTES), name)
    if channels := network_channels(text, name):
        channel = _chosen(channels, column, name)
        if dt is not None and not math.isclose(dt, channel.dt, rel_tol=_SAME_STEP):
            raise InputError(
                f"The time step of {name} is {dt:g} s by dt, but {channel.dt:g} s by its header."
            )
    else:
        channel = _plain(text, dt, column, name)
    unit = _unit(channel.units, unit, name)
    try:
        return GroundMotion(channel.values, dt=channel.dt, unit=unit, name=Path(name).name)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _chosen(channels: list[Channel], column: int | None, path: str) -> Channel:
    if (column is None and len(channels) > 1) or (column or 1) > len(channels):
        raise InputError(f"Say which channel of {path} to read: column must be from 1 to {len(channels)}.")
    return channels[(column or 1) - 1]


def _plain(text: str, dt: float | None, column: int | None, name: str) -> Channel:
    lines = split_record(text, name)
    header = read_header(lines.header[-500:])
    if len(header.counts) > 1:
        raise InputError(f"The header of {name} states several counts: {sorted(header.counts)}.")
    count = min(header.counts, default=None)
    series = find_series(lines, count, column, name)
    if header.other_quantity or _NOT_ACCELERATION.match(series.label or ""):
        raise InputError(f"{name} holds {header.other_quantity or repr(series.label)}, not acceleration.")
    values = series.values if count is None else _counted(series.values, count, len(lines.rows[0]), name)
    stated_units = units_in(series.label or "") & header.units or header.units
    return Channel(values, _step(header, series, dt, name), stated_units)


def _text(content: bytes, path: str) -> str:
    require_readable_format(content, path)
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
        if not math.isclose(step, steps[0][1], rel_tol=_SAME_STEP):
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
