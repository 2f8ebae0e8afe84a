"""Checks of the arguments that the seismic tools share."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from reliability.arrays import Array
from reliability.errors import InputError, require_number, require_positive
from reliability.limit_states.formula import Formula
from reliability.variables.distributions import Distribution, as_distribution

T = TypeVar("T")
Quantity: TypeAlias = Distribution | float
#: A number, a formula in one name, or a function of one array.
CurveLike: TypeAlias = float | str | Callable[[Array], Any]

MIN_DAMPING = 1e-4
MAX_SAMPLES = 10_000_000


def as_quantity(name: str, value: object) -> Quantity:
    """A distribution, or a number for what is known exactly."""
    if isinstance(value, Real):
        return require_number(name, value)
    try:
        return as_distribution(value)
    except InputError:
        raise InputError(f"{name} must be a distribution or a number, not {type(value).__name__}.") from None


def mean_and_std(quantity: Quantity) -> tuple[float, float]:
    return (quantity.mean, quantity.std) if isinstance(quantity, Distribution) else (quantity, 0.0)


def unit_of(value: object) -> str | None:
    return getattr(value, "unit", None)


def common_unit(**named: object) -> str | None:
    """The unit of those that state one. Nothing is converted, so two different units are an error."""
    return same_unit({name: unit_of(value) for name, value in named.items()})


def same_unit(given: Mapping[str, str | None]) -> str | None:
    units = {name: unit for name, unit in given.items() if unit}
    if len({unit.casefold().replace("²", "2").replace("^", "") for unit in units.values()}) > 1:
        listing = " and ".join(f"the {name} is in {unit}" for name, unit in units.items())
        raise InputError(f"The units differ: {listing}. Give both in one unit.")
    return next(iter(units.values()), None)


def finite_array(name: str, values: ArrayLike) -> Array:
    try:
        given = np.asarray(values)
        array = given.astype(float) if given.dtype.kind in "fiubO" else None
    except (TypeError, ValueError):
        array = None
    if array is None:
        raise InputError(f"{name} must hold numbers.")
    if (bad := np.flatnonzero(~np.isfinite(array))).size:
        place = f" (value {bad[0] + 1})" if array.ndim else ""
        raise InputError(f"{name} must be finite, not {array.flat[bad[0]]}{place}.")
    return array


def positive_array(name: str, values: ArrayLike, *, allow_zero: bool = False) -> Array:
    array = finite_array(name, values)
    if (bad := array < 0 if allow_zero else array <= 0).any():
        wanted = "zero or positive" if allow_zero else "positive"
        raise InputError(f"{name} must be {wanted}, not {array[bad].flat[0]:g}.")
    return array


def positive_list(name: str, values: ArrayLike, *, least: int = 1, allow_zero: bool = False) -> Array:
    """Shape (n,), with n of at least `least`."""
    array = np.atleast_1d(positive_array(name, values, allow_zero=allow_zero))
    if array.ndim != 1 or len(array) < least:
        raise InputError(f"{name} must be a list of at least {least} number{'s' * (least > 1)}.")
    return array


def require_damping(name: str, value: object, *, allow_zero: bool = False) -> float:
    """A fraction of critical damping."""
    damping = require_number(name, value)
    if damping == 0 and not allow_zero:
        raise InputError(
            f"{name} is zero. With zero damping the response to stationary shaking grows without limit, "
            "so it has no RMS. Give a fraction of critical damping, such as 0.05."
        )
    least = 0 if allow_zero else MIN_DAMPING
    if not least <= damping < 1:
        raise InputError(
            f"{name} is a fraction of critical damping, from {least:g} to below 1 (0.05 for 5%), "
            f"not {damping:g}."
        )
    return damping


def require_kind(name: str, value: object, kind: type[T], wanted: str) -> T:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be {wanted}, not {type(value).__name__}.")
    return value


def require_at_most(name: str, count: int, limit: int = MAX_SAMPLES) -> int:
    if count > limit:
        raise InputError(f"{name} ({count:,}) is past the limit of {limit:,}.")
    return count


def require_one(**options: object) -> str:
    """The name of the one option that is given."""
    given = [name for name, value in options.items() if value is not None]
    if len(given) != 1:
        found = " and ".join(given) or "none"
        raise InputError(f"Give exactly one of {', '.join(options)}; got {found}.")
    return given[0]


def as_curve(name: str, curve: CurveLike, argument: str) -> Callable[[Array], Array]:
    """A function of one array whose values are checked to be finite and not negative."""
    function: Callable[[Array], Any]
    if isinstance(curve, str):
        formula = Formula(curve)
        if unknown := set(formula.names) - {argument, "pi"}:
            raise InputError(f"{name} is a formula in {argument!r} alone, but uses {min(unknown)!r}.")
        function = lambda x: formula({argument: x})  # noqa: E731
    elif callable(curve):
        function = curve
    else:
        constant = require_positive(name, curve)
        function = lambda x: constant  # noqa: E731

    def checked(x: Array) -> Array:
        values = np.broadcast_to(np.asarray(function(x), dtype=float), x.shape)
        if (bad := ~(np.isfinite(values) & (values >= 0))).any():
            raise InputError(
                f"{name} is {values[bad][0]:g} at {argument} = {x[bad][0]:g}. "
                "It must be finite and not negative."
            )
        return values

    return checked
