"""What a function does and the names that it refers to, read from its compiled code."""

from __future__ import annotations

import dis
from bisect import bisect_left
from functools import lru_cache
from types import CodeType
from typing import NamedTuple

_FILLERS = ("EXTENDED_ARG", "NOP", "PUSH_NULL")


class Uses(NamedTuple):
    globals: tuple[str, ...]
    #: Whatever may name an attribute, which takes in text, for `getattr`.
    names: tuple[str, ...]
    imports: tuple[str, ...]
    #: Globals and closure variables that are used for more than `.append`.
    read: frozenset[str]


@lru_cache(maxsize=4096)
def uses_of(code: CodeType) -> Uses:
    """Covers the functions inside it too."""
    steps = _steps(code)
    used, imports, read = [], [], set()
    for position, step in enumerate(steps):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            used.append(step.argval)
        if step.opname.startswith("LOAD_") and step.opname.endswith(("GLOBAL", "NAME", "DEREF", "GLOBALS")):
            after = steps[position + 1]
            if not (after.opname in ("LOAD_ATTR", "LOAD_METHOD") and after.argval == "append"):
                read.add(step.argval)
        if step.opname == "IMPORT_NAME":  # the two steps before it load the level and the names
            module = "." * steps[position - 2].argval + step.argval
            separator = "." if step.argval else ""
            imports += [module, *(module + separator + name for name in steps[position - 1].argval or ())]
    names = [*code.co_names, *(text for text in code.co_consts if isinstance(text, str))]
    for inner in (uses_of(constant) for constant in code.co_consts if isinstance(constant, CodeType)):
        used, names, imports = [*used, *inner.globals], [*names, *inner.names], [*imports, *inner.imports]
        read |= inner.read
    return Uses(tuple(dict.fromkeys(used)), tuple(dict.fromkeys(names)), tuple(imports), frozenset(read))


@lru_cache(maxsize=4096)
def listing(code: CodeType) -> str:
    """The instructions, less what depends on their surroundings.

    The raw bytes would not do: `math.sin(x)` compiles differently in a script and in a notebook's cell.
    """
    steps = _steps(code)
    offsets = [step.offset for step in steps]
    lines: list[object] = []
    for step in steps:
        operand = step.argval if step.opcode in dis.hasname else step.arg
        if step.opcode in dis.hasjrel:
            operand = bisect_left(offsets, step.argval)
        lines.append((step.opname.replace("LOAD_METHOD", "LOAD_ATTR"), operand))
    for handler in dis.Bytecode(code).exception_entries:  # type: ignore[attr-defined]
        lines.append([bisect_left(offsets, at) for at in (handler.start, handler.end, handler.target)])
    return repr(lines)


def _steps(code: CodeType) -> list[dis.Instruction]:
    return [step for step in dis.get_instructions(code) if step.opname not in _FILLERS]
