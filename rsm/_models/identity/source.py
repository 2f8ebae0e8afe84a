"""Code as its syntax tree, written out alike by every version of Python."""

from __future__ import annotations

import ast
import linecache
import warnings
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType

from rsm._models.identity.bytecode import listing

_Definition = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda


def portable_dump(node: object) -> str:
    """What `ast.dump` gives in Python 3.11, so that digests stored under that version stay valid."""
    if isinstance(node, list):
        return f"[{', '.join(map(portable_dump, node))}]"
    if not isinstance(node, ast.AST):
        return repr(node)
    parts = []
    for name, value in ast.iter_fields(node):
        is_unset = value is None and getattr(type(node), name, ...) is None
        if not is_unset and (name, value) != ("type_params", []):
            parts.append(f"{name}={portable_dump(value)}")
    return f"{type(node).__name__}({', '.join(parts)})"


def source_of(code: CodeType) -> str | None:
    """None unless the source is at hand and compiles to this code: it may have been edited since."""
    linecache.checkcache(code.co_filename)
    try:
        compiled, definitions = _parsed("".join(linecache.getlines(code.co_filename)))
        line = code.co_firstlineno
        # Several lambdas may share a line.
        rivals = [_behaviour(c) for c in compiled if (c.co_firstlineno, c.co_name) == (line, code.co_name)]
        position = rivals.index(_behaviour(code))
        trees = [node for node in definitions if _first_line(node) == line]
        return f"{position} {portable_dump(trees)}" if trees else None
    except (SyntaxError, ValueError, RecursionError):
        return None


@lru_cache(maxsize=64)
def _parsed(text: str) -> tuple[list[CodeType], list[_Definition]]:
    with warnings.catch_warnings(action="ignore"):  # they were given when it was imported
        tree = ast.parse(text)
        compiled = list(_nested(compile(tree, "", "exec", dont_inherit=True)))
    return compiled, [node for node in ast.walk(tree) if isinstance(node, _Definition)]


def _first_line(node: _Definition) -> int:
    return min(part.lineno for part in (node, *getattr(node, "decorator_list", ())))


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _behaviour(code: CodeType) -> list[object]:
    return [
        (listing(c), c.co_varnames, c.co_freevars, [k for k in c.co_consts if not isinstance(k, CodeType)])
        for c in _nested(code)
    ]
