"""The two kinds of error that users see, and checks of options that raise the first."""

from __future__ import annotations

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any


class InputError(ValueError):
    """The input is wrong. The message names the file, key, row or variable.

    Examples
    --------
    >>> import rsm
    >>> try:
    ...     rsm.Normal(mean=10, std=-1)
    ... except rsm.InputError as error:
    ...     print(error)
    std must be positive, not -1.
    """


class AnalysisError(RuntimeError):
    """The input was valid but the analysis has no answer.

    Parameters
    ----------
    message : str
        The cause, and what to do.
    partial : dict, optional
        What the analysis had, such as its `calls`. It is kept under the same name.

    Examples
    --------
    >>> import rsm
    >>> try:
    ...     rsm.form(lambda R: R - 1, {"R": rsm.Normal(mean=4, std=1)}, budget=2)
    ... except rsm.AnalysisError as error:
    ...     print(error.partial["calls"])
    2
    """

    def __init__(self, message: str, partial: dict[str, Any] | None = None) -> None:
        super().__init__(message)
        self.partial: dict[str, Any] = partial or {}


def require_number(name: str, value: object) -> float:
    """`value` as a finite float."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def require_positive(name: str, value: object) -> float:
    number = require_number(name, value)
    if number <= 0:
        raise InputError(f"{name} must be positive, not {number:g}.")
    return number


def require_fraction(name: str, value: object) -> float:
    """`value` as a float strictly between 0 and 1."""
    number = require_number(name, value)
    if not 0 < number < 1:
        raise InputError(f"{name} must lie between 0 and 1 (0.05 for 5%), not {number:g}.")
    return number


def require_count(name: str, value: object, minimum: int = 1) -> int:
    """`value` as an int. Whole floats pass, since people write 1e6."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or require_number(name, value) < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")
    return int(require_number(name, value))


def require_flag(name: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}.")
    return value


def require_choice(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; not {value!r}.")
    return value
