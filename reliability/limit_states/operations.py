"""Everything that a formula can do: each operation's value and its partial derivatives."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Operation:
    arity: int | None  # None: any number from one up
    value: Callable[..., Any]
    partials: Callable[..., Sequence[Any]]


def _unary(value: Callable[[Any], Any], slope: Callable[[Any], Any]) -> Operation:
    return Operation(1, value, lambda x: (slope(x),))


def _comparison(test: Callable[[Any, Any], Any]) -> Operation:
    # NaN must stay NaN: as "false" it could turn an undefined point into a safe one.
    return Operation(
        2, lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b)), lambda a, b: (0, 0)
    )


def _extreme(pairwise: Callable[[Any, Any], Any], index_of: Callable[..., Any]) -> Operation:
    def partials(*arguments: Any) -> list[Any]:
        chosen = index_of(np.broadcast_arrays(*arguments), axis=0)
        return [1.0 * (chosen == index) for index in range(len(arguments))]

    return Operation(None, lambda *arguments: reduce(pairwise, arguments), partials)


def _power(base: Any, exponent: Any) -> Any:
    if np.ndim(exponent) == 0 and exponent == 2:
        return base * base
    return np.power(base, exponent)


OPERATORS = {
    "+": Operation(2, np.add, lambda a, b: (1, 1)),
    "-": Operation(2, np.subtract, lambda a, b: (1, -1)),
    "*": Operation(2, np.multiply, lambda a, b: (b, a)),
    "/": Operation(2, np.divide, lambda a, b: (1 / b, -a / b**2)),
    "**": Operation(2, _power, lambda a, b: (b * np.power(a, b - 1), np.power(a, b) * np.log(a))),
    "negate": _unary(np.negative, lambda x: -1),
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    ">": _comparison(np.greater),
    ">=": _comparison(np.greater_equal),
    "==": _comparison(np.equal),
    "!=": _comparison(np.not_equal),
}

FUNCTIONS = {
    "sqrt": _unary(np.sqrt, lambda x: 0.5 / np.sqrt(x)),
    "exp": _unary(np.exp, np.exp),
    "log": _unary(np.log, lambda x: 1 / x),
    "log10": _unary(np.log10, lambda x: 1 / (x * math.log(10))),
    "abs": _unary(np.abs, lambda x: np.copysign(1.0, x)),
    "sin": _unary(np.sin, np.cos),
    "cos": _unary(np.cos, lambda x: -np.sin(x)),
    "tan": _unary(np.tan, lambda x: np.cos(x) ** -2),
    "asin": _unary(np.arcsin, lambda x: (1 - x * x) ** -0.5),
    "acos": _unary(np.arccos, lambda x: -((1 - x * x) ** -0.5)),
    "atan": _unary(np.arctan, lambda x: 1 / (1 + x * x)),
    "atan2": Operation(2, np.arctan2, lambda y, x: (x / (x * x + y * y), -y / (x * x + y * y))),
    "sinh": _unary(np.sinh, np.cosh),
    "cosh": _unary(np.cosh, np.sinh),
    "tanh": _unary(np.tanh, lambda x: np.cosh(x) ** -2),
    "min": _extreme(np.minimum, np.argmin),
    "max": _extreme(np.maximum, np.argmax),
    "where": Operation(
        3,
        lambda test, a, b: np.where(np.isnan(test), np.nan, np.where(test != 0, a, b)),
        lambda test, a, b: (0, 1.0 * (test != 0), 1.0 * (test == 0)),
    ),
}
FUNCTIONS |= {f"arc{name[1:]}": FUNCTIONS[name] for name in ("asin", "acos", "atan", "atan2")}
