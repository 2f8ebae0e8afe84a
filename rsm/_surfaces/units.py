"""Catching a variable or a column that is in other units than the table that a surface was fitted to."""

from __future__ import annotations

import re
import unicodedata

from reliability.errors import InputError
from reliability.variables.distributions import Distribution

_SPELLINGS = {
    "n/mm2": "mpa",
    "mn/m2": "mpa",
    "kn/mm2": "gpa",
    "kn/m2": "kpa",
    "n/m2": "pa",
    "°c": "c",
    "degc": "c",
    "°f": "f",
    "degf": "f",
    "°": "deg",
    "sec": "s",
    "hr": "h",
    "1": "-",
}


def require_same_unit(what: str, unit: str | None, fitted: str | None) -> None:
    if unit and fitted and _spelling(unit) != _spelling(fitted):
        raise InputError(
            f"{what} is in {unit}, but the surface was fitted to it in {fitted}. Convert one of them; "
            "if they are the same unit, spell them alike."
        )


def require_near(name: str, variable: Distribution | float, lower: float, upper: float) -> None:
    """Refuse a variable whose mean is nowhere near the range of the runs.

    A design may rightly sit around a failure point, several standard deviations from the mean.
    """
    mean, std = (variable.mean, variable.std) if isinstance(variable, Distribution) else (variable, 0.0)
    if isinstance(variable, Distribution) and not std < float("inf"):
        mean, std = variable.median, float(variable.from_normal(1.0)) - variable.median
    gap, width = max(lower - mean, mean - upper), upper - lower
    smallest, largest = max(lower, -upper, 0.0), max(-lower, upper)
    unreachable = gap > 8 * std and (gap > 2 * width or abs(mean) < smallest / 5)
    if unreachable or abs(mean) > 6 * largest:
        raise InputError(
            f"The {'mean' if std else 'value'} of {name}, {mean:g}, is nowhere near the table's range "
            f"for it, {lower:g} to {upper:g}. Check that the variable and the table are in the same units."
        )


def _spelling(unit: str) -> str:
    plain = re.sub(r"[\s^*·.]", "", unicodedata.normalize("NFKC", unit)).casefold()
    return _SPELLINGS.get(plain, plain)
