"""Hazard curves from files: a row for each site with the intensities across the header, or two columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from reliability.arrays import Array
from reliability.errors import InputError, require_positive
from reliability.names import split_unit
from reliability.seismic.inputs import finite_array, same_unit
from reliability.seismic.risk.hazard import TabulatedHazard
from rsm._files.access import PathLike, read_bytes
from rsm._files.tables import column_unit, factor_columns, numeric_column
from rsm._files.tables.cells import is_number, read_number, trimmed
from rsm._files.tables.grid import MAX_BYTES, Grid
from rsm._files.tables.header import is_blank, is_comment
from rsm._files.tables.reader import parse_grid, read_grid

if TYPE_CHECKING:
    import pandas as pd

_KINDS = {
    "return_periods": re.compile(r"return.?period|recurrence|^(?:rp|tr|t_r|mri)\b"),
    "probabilities": re.compile(r"prob|chance|(?<![a-z])a?poe|^(?:aep|pe)\b"),
    "rates": re.compile(r"(?<![a-z])rates?(?![a-z])|freq|lambda|λ|^m?af[eo]?\b"),
}
_YEARS = re.compile(r"investigation_time\W+(\d+\.?\d*)|(\d+)[ _-]?(?:years?|yrs?|y)(?![a-z])")
_MEASURE = re.compile(r"imt\W+(pga|pgv|pgd|sa|avgsa)\b")
# OpenQuake's units; all its other measures that are matched above are in g.
_MEASURE_UNITS = {"pgv": "cm/s", "pgd": "cm"}
_HEADER_ROWS = 50
# In degrees: coordinates that agree to three decimals, or about 50 m.
_SAME_PLACE = 5e-4


@dataclass(frozen=True)
class _Curve:
    intensities: Array
    values: Array
    #: The words over the values, which say what they are.
    label: str
    unit: str | None = None


def read_hazard(
    path: PathLike,
    *,
    site: str | int | Sequence[float] | None = None,
    years: float | None = None,
    unit: str | None = None,
    min_intensity: float | None = None,
    sheet: str | None = None,
) -> TabulatedHazard:
    """Read a hazard curve as OpenQuake or the USGS writes it, or from two columns.

    Parameters
    ----------
    path : path
        CSV, text or .xlsx. Intensities across the header stand over annual rates (USGS), or, written as
        ``poe-0.1``, over probabilities (OpenQuake). Two columns are told apart by their names.
    site : str, int or (float, float), optional
        Where there are several curves: a name, a row counted from 1, or (longitude, latitude).
    years : float, optional
        Says that the values are probabilities of exceedance in so many years, where the file does not.
    unit : str, optional
        Of the intensities, where the file does not state it. Nothing is converted.
    min_intensity : float, optional
        Weaker shaking is taken to do no harm.
    sheet : str, optional
        The workbook's sheet.

    Returns
    -------
    TabulatedHazard

    Notes
    -----
    A probability p in t years is the annual rate -ln(1 - p) / t of Poisson events.

    Examples
    --------
    >>> import pathlib, tempfile, rsm
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "curves.csv")
    ...     _ = path.write_text("name,lon,lat,0.1,0.2,0.4\\nPier,-122,38,0.01,0.002,0.0004\\n")
    ...     hazard = rsm.seismic.read_hazard(path, unit="g")
    >>> round(float(hazard.return_period(0.2)))
    500
    """
    years = None if years is None else require_positive("years", years)
    grid, decoded = read_grid(read_bytes(path, "hazard curve", MAX_BYTES), str(path), None, sheet)
    top = list(islice(grid.rows, _HEADER_ROWS))
    if any(cell.lstrip().startswith(("<?xml", "<nrml", "{")) for row in top[:1] for cell in row[:1]):
        raise InputError(f"{path} is XML or JSON. Export the hazard curves as CSV.")
    header = _wide_header(top)
    if header is None and site is not None:
        raise InputError(f"{path} holds one curve, so leave site out.")
    notes = " ".join(" ".join(row) for row in top[:header] if row and (header or is_comment(row))).lower()
    curve = (
        _wide(grid, header, site)
        if header is not None
        else _tall(parse_grid(grid, decoded, None).table, grid)
    )
    measure = _MEASURE.search(notes)
    stated = curve.unit or (_MEASURE_UNITS.get(measure[1], "g") if measure else None)
    unit = same_unit({"hazard curve asked for": unit, "file": stated})
    kind, years = _meaning(curve.label, notes, years, grid.path)
    values = {name: curve.values if name == kind else None for name in _KINDS}
    try:
        return TabulatedHazard(
            curve.intensities, **values, years=years, min_intensity=min_intensity, unit=unit
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _meaning(label: str, notes: str, given: float | None, path: str) -> tuple[str, float | None]:
    """Which of `_KINDS` the values are, and the years of probabilities."""
    kind = _kind(label) or (
        "probabilities" if given or re.search("investigation_time|probabilit", notes) else "rates"
    )
    if kind != "probabilities":
        if given:
            raise InputError(f"{path} holds {kind.replace('_', ' ')}, so leave years out.")
        return kind, None
    found = _YEARS.search(label.lower()) or _YEARS.search(notes)
    stated = (
        float(found[1] or found[2])
        if found
        else 1.0
        if re.search(r"annual|\b(?:aep|apoe)\b", label.lower())
        else None
    )
    if stated and given and stated != given:
        raise InputError(f"{path} states probabilities in {stated:g} years, but years is {given:g}.")
    if not (stated or given):
        raise InputError(f"{path} holds probabilities, and does not say in how many years. Give years.")
    return kind, stated or given


def _kind(label: str) -> str | None:
    return next((kind for kind, words in _KINDS.items() if words.search(label.lower())), None)


def _level(cell: str) -> str:
    return re.sub(r"(?i)^poe-", "", trimmed(cell))


def _wide_header(rows: list[list[str]]) -> int | None:
    """The first row with several numbers, if it has labels too and no row of names stands over it."""
    widest = 0
    for index, row in enumerate(rows):
        cells = [cell for cell in map(_level, row) if cell]
        levels = sum(map(is_number, cells))
        if levels > 1 and (not is_comment(row) or 2 * levels > len(cells)):
            labelled = not is_number(cells[0]) or "lon" in map(str.lower, cells) or not trimmed(row[0])
            return index if widest < len(cells) and labelled else None
        widest = max(widest, len(cells) * (bool(row) and not is_comment(row)))
    return None


def _wide(grid: Grid, header: int, site: object) -> _Curve:
    names = [trimmed(cell) for cell in grid.rows[header]]
    levels = [place for place, name in enumerate(names) if is_number(_level(name))]
    labels = {name.lower().lstrip("# "): place for place, name in enumerate(names) if place not in levels}
    rows = [
        i
        for i in range(header + 1, len(grid.rows))
        if not is_blank(row := grid.rows[i]) and not is_comment(row)
    ]
    index = _chosen(grid, rows, labels, site)
    row = grid.rows[index]
    if len(row) <= levels[-1] or trimmed("".join(row[len(names) :])):
        raise InputError(f"The header has {len(names)} cells, but {grid.place(index)} has {len(row)}.")
    intensities = _numbers([_level(names[place]) for place in levels], grid.place(header))
    values = _numbers([row[place] for place in levels], grid.place(index))
    if names[levels[0]].lower().startswith("poe"):
        return _Curve(intensities, values, "poe")
    # With no sites, the table is two columns laid on their side.
    sideways = len(labels) == 1 and _kind(row[0])
    scale = 100 if sideways and "%" in "".join(row) else 1
    return _Curve(intensities, values / scale, row[0] if sideways else "", split_unit(names[0])[1])


def _numbers(cells: list[str], place: str) -> Array:
    numbers = [read_number(cell) for cell in cells]
    commas = any(number and number.with_point is None for number in numbers)
    values = [number and (number.with_comma if commas else number.with_point) for number in numbers]
    if None in values:
        raise InputError(
            f"The curve in {place} has {cells[values.index(None)][:40]!r} where a number is due."
        )
    return np.array(values, dtype=float)


def _chosen(grid: Grid, rows: list[int], labels: dict[str, int], site: object) -> int:
    def cells(index: int) -> list[str]:
        return [trimmed(cell) for place, cell in enumerate(grid.rows[index]) if place in labels.values()]

    if not rows:
        raise InputError(f"{grid.path} has intensities, but no curve under them.")
    if site is None:
        found = rows
    elif isinstance(site, str):
        found = [index for index in rows if site.strip().casefold() in map(str.casefold, cells(index))]
    elif isinstance(site, Integral) and not isinstance(site, bool):
        found = rows[int(site) - 1 : int(site)] if int(site) > 0 else []
    else:
        point = finite_array("site", site)  # type: ignore[arg-type]
        places = [p for axis in ("lon", "lat") for name, p in labels.items() if name.startswith(axis)]
        if point.shape != (2,) or len(places) != 2:
            raise InputError(
                "site is a name, a row's number, or (lon, lat) where the file has those columns."
            )
        where = (_numbers(["".join(grid.rows[i][p : p + 1]) for p in places], grid.place(i)) for i in rows)
        found = [i for i, at in zip(rows, where, strict=True) if np.abs(at - point).max() <= _SAME_PLACE]
    if len(found) == 1:
        return found[0]
    listing = "; ".join(f"{number}: {', '.join(cells(index))}" for number, index in enumerate(rows[:8], 1))
    count = f"{len(found):,} curves" if found else "no curve"
    raise InputError(
        f"{grid.path} has {count}{'' if site is None else f' for site {site!r}'}. Give site as a name, a "
        f"row's number or (lon, lat), from {listing}{'; ...' * (len(rows) > 8)}."
    )


def _tall(table: pd.DataFrame, grid: Grid) -> _Curve:
    columns = [str(name) for name in table.select_dtypes("number").columns]
    columns = columns if len(columns) == 2 else factor_columns(table)
    kinds = {name: kind for name in columns if (kind := _kind(name))}
    others = [name for name in columns if name not in kinds]
    if len(others) != 1 or not kinds or len(set(kinds.values())) < len(kinds):
        raise InputError(
            f"Cannot tell the hazard curve among the columns of {grid.path}: "
            f"{', '.join(table.columns[:20])}. It needs one of intensities, and one called rate, return "
            "period or probability. Otherwise pass the columns to TabulatedHazard, or "
            "name them in the study."
        )
    name = min(kinds, key=lambda column: kinds[column] != "rates")
    values = numeric_column(table, name) / (100 if column_unit(table, name) == "%" else 1)
    return _Curve(numeric_column(table, others[0]), values, name, column_unit(table, others[0]))
