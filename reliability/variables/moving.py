"""Moving a constant, or the mean of a variable, as a design changes."""

from __future__ import annotations

from collections.abc import Callable

from reliability.errors import InputError, require_choice
from reliability.variables.distributions import Distribution

Mover = Callable[[float], Distribution | float]


def mover(name: str, entry: Distribution | float, hold: str | None) -> Mover:
    """The entry at any value. `hold` says what a variable keeps: "cov", the default, or "std"."""
    if not isinstance(entry, Distribution):
        if hold is not None:
            raise InputError(f"hold has no effect, since {name} is a constant.")
        return float
    scaled = require_choice("hold", hold or ("cov" if entry.mean else "std"), ("cov", "std")) == "cov"
    if scaled and not entry.mean:
        raise InputError(f'{name} has a mean of 0, so it has no c.o.v. to hold. Use hold="std".')
    return lambda mean: entry._with_moments(mean, entry.std * (mean / entry.mean if scaled else 1.0))


def value_of(entry: Distribution | float) -> float:
    return entry.mean if isinstance(entry, Distribution) else entry
