"""The options that every design takes."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, ParamSpec, TypedDict, TypeVar

from doe.errors import DesignError
from reliability.arrays import Seed
from reliability.errors import InputError
from reliability.names import find_name, suggestion

_P = ParamSpec("_P")
_T = TypeVar("_T")


class Options(TypedDict, total=False):
    h: float | Mapping[str, float] | None
    placement: str | None
    bounds: Mapping[str, Sequence[float]] | None
    around: Any
    centre_points: int | None
    replicates: int
    blocks: int
    shuffle: bool
    coded: bool
    rng: Seed


_DEFAULTS = {"replicates": 1, "blocks": 1, "shuffle": False, "coded": False}
_DOCUMENTATION = """

Returns a DataFrame with a row for each run and a column for each random variable. `variables` may also
be a dict of (lower, upper) pairs. Every design takes these options:

placement      "std": coded -1 and 1 are mean -+ h std. "probability": they are -+ h in normal space,
               so runs stay inside the support and follow the correlation. "bounds": they are the ends
               of the support.
h              One number, or a dict by variable; 1 by default.
bounds         {name: (lower, upper)}, for variables to be placed by bounds.
around         {name: value}, or a FORM result: the centre, in place of the means.
centre_points  Runs added at the centre, in each block.
replicates     How many times the whole design is run.
blocks         More than 1 adds a column `block`.
shuffle        Random run order, within blocks.
coded          Return coded units.
rng            The seed for whatever is random.
"""


def design_function(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Shows `**options` by name in the signature and the docstring, and refuses any other keyword."""
    signature = inspect.signature(function)
    parameters = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD] + [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=_DEFAULTS.get(name))
        for name in Options.__annotations__
    ]
    names = [parameter.name for parameter in parameters]

    @functools.wraps(function)
    def checked(*arguments: _P.args, **keywords: _P.kwargs) -> _T:
        for name in keywords:
            if name not in names:
                raise InputError(f"{function.__name__} takes no option {name}. {suggestion(name, names[1:])}")
        with as_input_errors():
            return function(*arguments, **keywords)

    checked.__doc__ = inspect.cleandoc(function.__doc__ or "") + _DOCUMENTATION
    checked.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return checked


@contextmanager
def as_input_errors() -> Iterator[None]:
    try:
        yield
    except DesignError as error:
        raise InputError(str(error)) from None


def by_factor(option: str, given: object, factors: Sequence[str]) -> dict[str, Any]:
    """An option's dict, under the factors' own names."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError(f"{option} must be given by variable, as in {{{factors[0]!r}: ...}}; not {given!r}.")
    values = {}
    for key, value in given.items():
        name = find_name(str(key), factors)
        if name is None:
            raise InputError(
                f"{option} names {key!r}, which is no random variable. {suggestion(str(key), factors)}"
            )
        if name in values:
            raise InputError(f"{option} names {name} twice.")
        values[name] = value
    return values
