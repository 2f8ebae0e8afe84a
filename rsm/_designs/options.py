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
Other Parameters
----------------
placement : {"std", "probability", "bounds"}, optional
    Where coded -1 and 1 lie. "std": at mean -+ h std. "probability": at -+ h in normal space, so runs stay
    inside the support and follow the correlation. "bounds": at the ends of the support.
h : float or dict, optional
    One number, or one for each variable; 1 by default.
bounds : dict, optional
    (lower, upper) by name, for variables to be placed by bounds.
around : dict or FormResult, optional
    The centre, in place of the means.
centre_points : int, optional
    Runs added at the centre, in each block.
replicates : int
    How many times the whole design is run.
blocks : int
    More than 1 adds a column `block`.
shuffle : bool
    Random run order, within blocks.
coded : bool
    Return coded units.
rng : int or numpy.random.Generator, optional
    The seed for whatever is random.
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

    own, heading, examples = inspect.cleandoc(function.__doc__ or "").partition("\nExamples\n")
    checked.__doc__ = f"{own.rstrip()}\n{_DOCUMENTATION}{heading}{examples}"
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
        raise InputError(
            f"{option} must be given by variable, as in {{{next(iter(factors), 'x')!r}: ...}}; not {given!r}."
        )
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
