"""Responses that are known only within bounds, because the run failed or was cut short."""

from __future__ import annotations

import math
import re
import unicodedata
from typing import TYPE_CHECKING

import numpy as np

from reliability.arrays import Array
from reliability.errors import InputError
from rsm._files.tables.cells import read_number, trimmed
from rsm._files.tables.columns import factor_columns, find_column, numbers_and_text
from rsm._files.tables.failure_codes import HUGE, failure_code
from rsm._files.tables.origin import column_decimal, column_unit, describe_row

if TYPE_CHECKING:
    import pandas as pd

_BOUND = re.compile(r"(?:(?P<above>>=?|=>|[≥≧⩾])|<=?|=<|[≤≦⩽])\s*(?P<limit>.+)")
# Not "error" or "timeout": those speak of the computer, and say nothing of the structure.
_FAILED = re.compile(
    r"(?:(?:run|analysis|solver|solution|structure) )?"
    r"(?:fail(?:s|ed|ure)?(?: to converge)?|diverge[ds]?|divergen(?:t|ce)|collapsed?|unstable|buckled"
    r"|(?:no|not|non|did not|didn't|un) ?converg(?:e|ed|ent|ence)|nc|dnc"
    r"|fehlgeschlagen|versag(?:t|en)|divergiert|kollaps|[ée]chec|divergé|effondrement"
    r"|fall[oó]|fallid[oa]|fallit[oa]|falhou|colapso|collasso|失败|失敗|不收敛|発散|倒塌)"
)
HOW_TO_MARK_FAILURE = (
    "Where the structure failed, type failed in the cell, or >limit (such as >100) if the response is known "
    "to pass a value: Kriging, rsm next and refine use such runs. Where only the computer failed, empty the "
    "cell."
)


def response_bounds(table: pd.DataFrame, column: str) -> tuple[Array, Array]:
    """The least and the greatest that each row's response can be; two arrays of shape (n,).

    A number is both. `>100` gives (100, inf), `<5` gives (-inf, 5), a word such as `failed` gives
    (-inf, inf), and a gap gives (nan, nan). Other text is refused, and so is a code such as -999.
    """
    column = find_column(table, column)
    lower, text = numbers_and_text(table, column)
    _require_no_code(table, column, lower)
    upper = lower.copy()
    for position in np.flatnonzero(text).tolist():
        lower[position], upper[position] = _bounds(table, column, position)
    return lower, upper


def measured_bounds(table: pd.DataFrame, column: str) -> tuple[Array, Array]:
    """As `response_bounds`, for test results: a cell is a number, a gap, `>limit` or `<limit`."""
    column = find_column(table, column)
    lower, text = numbers_and_text(table, column)
    upper = lower.copy()
    for position in np.flatnonzero(text | np.isinf(lower)).tolist():
        if not _BOUND.fullmatch(_cell(table, column, position)):
            raise InputError(
                f"{_holding(table, column, position)}, which is not a number. Write a run-out as >limit and "
                "a value below detection as <limit, or empty the cell."
            )
        lower[position], upper[position] = _bounds(table, column, position)
    return lower, upper


def exact_responses(table: pd.DataFrame, column: str) -> Array:
    """For least squares, which has no use for a bound. Shape (n,), with NaN for a gap."""
    lower, upper = response_bounds(table, column)
    if len(censored := np.flatnonzero(lower < upper)):
        more = f", and {len(censored) - 1:,} more cells are like it" if len(censored) > 1 else ""
        raise InputError(
            f"{_holding(table, find_column(table, column), int(censored[0]))}{more}. Least squares needs "
            "each run's value: a number typed in its place, or the row left out, would make pf wrong. Fit "
            'with kind="kriging" (--kind kriging), or use rsm next or refine, which take the table as it is. '
            "To fit only the runs that ended, empty these cells."
        )
    return lower


def _cell(table: pd.DataFrame, column: str, position: int) -> str:
    return unicodedata.normalize("NFKC", trimmed(str(table[column].iloc[position])))


def _bounds(table: pd.DataFrame, column: str, position: int) -> tuple[float, float]:
    cell = _cell(table, column, position)
    if _FAILED.fullmatch(re.sub(r"[\s_-]+", " ", cell.casefold()).strip(" .!*()[]")):
        return -math.inf, math.inf
    bound = _BOUND.fullmatch(cell)
    number = read_number(bound["limit"]) if bound else None
    if bound is None or number is None or number.unit not in ("", column_unit(table, column)):
        raise InputError(f"{_holding(table, column, position)}, which is not a number. {HOW_TO_MARK_FAILURE}")
    point, comma, _ = number
    if point is not None and comma is not None and point != comma:
        mark = column_decimal(table, column) or (None if "," in cell else ".")
        if mark is None:
            raise InputError(
                f"{_holding(table, column, position)}, whose limit could be {comma:g} or {point:g}. "
                "Write it without a mark for thousands, or with a further decimal."
            )
        point = point if mark == "." else None
    limit = comma if point is None else point
    assert limit is not None
    return (limit, math.inf) if bound["above"] else (-math.inf, limit)


def _require_no_code(table: pd.DataFrame, column: str, values: Array) -> None:
    def points() -> Array:
        columns = [numbers_and_text(table, name)[0] for name in factor_columns(table, [column])]
        return np.reshape(columns, (len(columns), len(table))).T

    code = failure_code(values, points)
    if code is None:
        return
    rows = np.flatnonzero(values == code)
    more = f" and in {len(rows) - 1:,} more" if len(rows) > 1 else ""
    real = f" If it is a true result, write it as {code * 1.00001 or 1e-9:.7g}." if abs(code) < HUGE else ""
    raise InputError(
        f"Column {column!r} holds {code:g} in {describe_row(table, int(rows[0]))}{more}, which looks like a "
        f"code for a failed run, and no result. {HOW_TO_MARK_FAILURE}{real}"
    )


def _holding(table: pd.DataFrame, column: str, position: int) -> str:
    cell = str(table[column].iloc[position])[:60]
    return f"Column {column!r} in {describe_row(table, position)} holds {cell!r}"
