"""Finding the name that a user means among columns, variables and keys."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Callable, Iterable

from reliability.errors import InputError

_TRAILING_UNIT = re.compile(r"(.*\S)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\])")


def split_unit(label: str) -> tuple[str, str | None]:
    """`"Temp (°C)"` as `("Temp", "°C")`, `"E [GPa]"` as `("E", "GPa")`, `"E"` as `("E", None)`."""
    match = _TRAILING_UNIT.fullmatch(label.strip())
    if match is None:
        return label.strip(), None
    return match[1], (match[2] or match[3] or "").strip() or None


def with_unit(name: str, unit: str | None) -> str:
    """A label for an axis or a column."""
    return f"{name} ({unit})" if unit and split_unit(name)[1] is None else name


def find_name(wanted: str, available: Iterable[str], *, ignore_case: bool = True) -> str | None:
    """The one name that `wanted` means: itself, else without a unit, else in another letter case."""
    names = list(available)
    if wanted in names:
        return wanted
    folds: list[Callable[[str], str]] = [_normalised]
    if ignore_case:
        folds.append(lambda name: _normalised(name).casefold())
    for fold in folds:
        matches = [name for name in names if _same_but_for_unit(fold(wanted), fold(name))]
        if len(matches) > 1:
            raise InputError(f"{wanted!r} could mean {' or '.join(map(repr, matches))}. Write it in full.")
        if matches:
            return matches[0]
    return None


def suggestion(wanted: str, available: Iterable[str]) -> str:
    """A sentence to follow "unknown name": the nearest known one, and the list."""
    names = list(available)
    by_fold = {name.casefold(): name for name in names}
    transposed = [name for name in by_fold if sorted(name) == sorted(wanted.casefold())]
    nearest = transposed or difflib.get_close_matches(wanted.casefold(), by_fold, n=1)
    listing = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
    guess = f"Did you mean {by_fold[nearest[0]]!r}? " if nearest else ""
    return f"{guess}Known: {listing or 'none'}."


def _normalised(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).split())


def _same_but_for_unit(first: str, second: str) -> bool:
    (first_name, first_unit), (second_name, second_unit) = split_unit(first), split_unit(second)
    return first_name == second_name and (first_unit == second_unit or None in (first_unit, second_unit))
