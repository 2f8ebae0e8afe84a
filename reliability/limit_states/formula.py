"""Formulas: parsed against an allowed list into a stack program. No Python code is ever run."""

from __future__ import annotations

import ast
import math
import re
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple, NoReturn

import numpy as np

from reliability.errors import InputError
from reliability.limit_states.operations import FUNCTIONS, OPERATORS, Operation
from reliability.names import suggestion

MAX_LENGTH = 50_000
MAX_NESTING = 100

_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<name>[^\W\d]\w*)
      | `(?P<quoted>[^`]+)`
      | (?P<symbol>\*\*|[<>=!]=|[-+*/^(),<>])
      | (?P<other>\S)""",
    re.VERBOSE,
)
_TYPOGRAPHIC = {"−": "-", "–": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">="}
_SYMBOLS: dict[type, str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Pow: "**",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
}


class _Apply(NamedTuple):
    name: str
    operands: int

    @property
    def operation(self) -> Operation:
        return OPERATORS.get(self.name) or FUNCTIONS[self.name]


class Formula:
    """An expression in named arrays. A name that is not an identifier goes in backticks."""

    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise InputError(f"A formula of {len(text):,} characters is past the limit of {MAX_LENGTH:,}.")
        self.text = text
        self._atoms: dict[str, str | np.float64] = {}
        tree = self._parse()
        self.is_comparison = isinstance(tree, ast.Compare)
        self._program = self._compile(tree)
        self.is_maximum = isinstance(last := self._program[-1], _Apply) and last.name == "max"
        self.names = tuple(dict.fromkeys(step for step in self._program if isinstance(step, str)))

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """The value, NaN where it is undefined. `values` holds every name but `pi`, which it may override."""
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self._program:
                if isinstance(step, _Apply):
                    stack[-step.operands :] = [step.operation.value(*stack[-step.operands :])]
                else:
                    stack.append(_operand(step, values))
        return stack[0]

    def partials(self, values: Mapping[str, float]) -> dict[str, float]:
        """The exact derivative by each name at one point."""
        stack: list[tuple[Any, dict[str, float]]] = []
        with np.errstate(all="ignore"):
            for step in self._program:
                if not isinstance(step, _Apply):
                    own = {step: 1.0} if isinstance(step, str) and step in values else {}
                    stack.append((np.float64(_operand(step, values)), own))
                    continue
                arguments, inner = zip(*stack[-step.operands :], strict=True)
                total: dict[str, float] = {}
                for outer, slopes in zip(step.operation.partials(*arguments), inner, strict=True):
                    # A branch that was not taken may be undefined; it must not spoil the sum.
                    for name, slope in slopes.items() if outer != 0 else ():
                        total[name] = total.get(name, 0.0) + float(outer * slope)
                stack[-step.operands :] = [(np.float64(step.operation.value(*arguments)), total)]
        return stack[0][1]

    def _parse(self) -> ast.expr:
        """Python's parser sees only operators and stand-ins, so a keyword such as `lambda` can be a name."""
        source, depth = [], 0
        for token in _TOKEN.finditer(self.text):
            word = _TYPOGRAPHIC.get(token[0], token[0])
            if word == "=":
                self._refuse('a formula has no equals sign. Write "R - S", not "g = R - S"')
            if token["other"] and token[0] not in _TYPOGRAPHIC:
                self._refuse(
                    f"{word!r} at position {token.start() + 1} is not allowed. "
                    "A name with spaces or symbols goes in backticks, like `Temp (°C)`"
                )
            if token["number"] or token["name"] or token["quoted"]:
                word = f"atom{len(self._atoms)}"
                self._atoms[word] = token["name"] or token["quoted"] or np.float64(token["number"])
            depth += (word == "(") - (word == ")")
            if depth > MAX_NESTING:
                self._refuse(f"its brackets nest deeper than the limit of {MAX_NESTING}")
            source.append("**" if word == "^" else word)
        if depth:
            self._refuse("its brackets do not match")
        try:
            with warnings.catch_warnings(action="ignore"):
                return ast.parse(" ".join(source), mode="eval").body
        except SyntaxError:
            self._refuse("an operator or a value is missing. Write products with *, as in 2*x")
        except (RecursionError, MemoryError):
            self._refuse("it chains too many operations. Group long sums in brackets, 1,000 terms at most")

    def _compile(self, tree: ast.expr) -> list[_Apply | str | np.float64]:
        """Postfix order, without recursion: a sum of many terms is a very deep tree."""
        program: list[_Apply | str | np.float64] = []
        pending = [tree]
        while pending:
            match pending.pop():
                case ast.Name(id=atom):
                    program.append(self._atoms[atom])
                case ast.UnaryOp(op=sign, operand=operand):
                    if isinstance(sign, ast.USub):
                        program.append(_Apply("negate", 1))
                    pending.append(operand)
                case ast.BinOp(left, op, right) if type(op) in _SYMBOLS:
                    program.append(_Apply(_SYMBOLS[type(op)], 2))
                    pending += [left, right]
                case ast.Compare(left, [test], [right]):
                    program.append(_Apply(_SYMBOLS[type(test)], 2))
                    pending += [left, right]
                case ast.Compare(left, [test, *tests], [middle, *rest]):
                    program.append(_Apply("*", 2))
                    pending += [ast.Compare(left, [test], [middle]), ast.Compare(middle, tests, rest)]
                case ast.Call(ast.Name(id=atom), arguments, []):
                    program.append(self._call(str(self._atoms[atom]), len(arguments)))
                    pending += arguments
                case _:
                    self._refuse("it is not one arithmetic expression. Decimals take a point, not a comma")
        return program[::-1]

    def _call(self, name: str, count: int) -> _Apply:
        if name not in FUNCTIONS:
            self._refuse(f"{name!r} is not a function. {suggestion(name, FUNCTIONS)[:-1]}")
        arity = FUNCTIONS[name].arity
        if count == 0 or arity not in (None, count):
            self._refuse(f"{name} takes {arity or 'one or more'} argument(s), not {count}")
        return _Apply(name, count)

    def _refuse(self, reason: str) -> NoReturn:
        shown = self.text if len(self.text) <= 80 else self.text[:77] + "..."
        raise InputError(f"Cannot read the formula {shown!r}: {reason}.") from None


def _operand(step: str | np.float64, values: Mapping[str, Any]) -> Any:
    if not isinstance(step, str):
        return step
    return values.get(step, math.pi) if step == "pi" else values[step]
