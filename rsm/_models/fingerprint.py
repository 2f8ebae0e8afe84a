"""A digest of a Python function as it stands in memory, with all that it uses.

It follows helpers, globals, closures, defaults, classes and objects through the user's code, and stops
at the names of installed libraries. File names, line numbers and addresses stay out of it, so that
another process finds the same digest.
"""

from __future__ import annotations

import dis
import hashlib
import os
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property, lru_cache, partial
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from rsm._models.streams import stdout_to_stderr
from rsm._models.user_code import is_users, module_files

_SIMPLE = (type(None), bool, int, float, complex, type(Ellipsis))


class Fingerprint:
    """Paths into the model's own folder count relative to `anchor`, so that the two can move together."""

    def __init__(self, function: Any, anchor: Path | None) -> None:
        #: The user's imported modules that the function reaches, by name.
        self.modules: dict[str, Path] = {}
        namespace = _defining_namespace(function)
        self._home_package = str(namespace.get("__name__", "")).partition(".")[0]
        self._home = (
            Path(namespace["__file__"]).absolute().parent if namespace.get("__file__") else Path.cwd()
        )
        self._anchor = anchor
        self._seen: dict[int, tuple[int, Any]] = {}  # holds each object, so that no other takes its id
        self._seen_attributes: set[tuple[int, str]] = set()
        digest, pending = hashlib.sha256(), [function]
        while pending:  # not recursive, since a mesh of linked objects can be very deep
            item = pending.pop()
            if type(item) in _SIMPLE or type(item) in (str, bytes):
                data = item if type(item) is bytes else self._text(item).encode(errors="surrogatepass")
                digest.update(b"%s %d " % (type(item).__name__.encode(), len(data)))
                digest.update(data)
            else:
                parts = self._parts(item)
                digest.update(b"(%d" % len(parts))
                pending += reversed(parts)
        self.digest = digest.hexdigest()
        self._seen.clear()

    def _text(self, item: Any) -> str:
        if type(item) is not str:
            return hex(item) if type(item) is int else repr(item)
        if self._anchor and item.startswith(str(self._home)) and Path(item).is_relative_to(self._home):
            with suppress(ValueError):  # on another drive
                return (
                    "\0" + os.path.relpath(item, self._anchor).replace(os.sep, "/") + "/" * item.endswith("/")
                )
        return item

    def _parts(self, item: Any) -> list[Any]:
        """What stands for `item`: a label, then simpler things."""
        kind = type(item)
        if kind is tuple:
            return ["tuple", *item]
        if kind in (set, frozenset):
            return ["set", *sorted(item, key=lambda member: re.sub(r" at 0x\w+", "", repr(member)))]
        if isinstance(item, PurePath):
            return ["path", str(item)]
        if isinstance(item, np.dtype):
            return ["dtype", str(item)]
        if kind is CodeType:
            signature = item.co_argcount, item.co_posonlyargcount, item.co_kwonlyargcount, item.co_varnames
            return [
                item.co_code,
                item.co_consts,
                item.co_names,
                item.co_freevars,
                item.co_exceptiontable,
                signature,
            ]
        if isinstance(item, ModuleType):
            return ["module", "" if self._note(vars(item)) else item.__name__]
        if id(item) in self._seen:
            return ["again", self._seen[id(item)][0]]
        self._seen[id(item)] = len(self._seen), item
        if kind is list:
            return ["list", *item]
        if kind in (dict, MappingProxyType):
            return ["dict", *item.items()]
        if kind is np.ndarray and not item.dtype.hasobject:
            return ["array", item.dtype, item.shape, item.tobytes()]
        if kind is FunctionType:
            return self._function(item)
        if isinstance(item, type):
            return self._class(item)
        return self._object(item)

    def _function(self, function: FunctionType) -> list[Any]:
        code, namespace = function.__code__, function.__globals__
        closure = {}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # not yet assigned
                closure[name] = cell.cell_contents
        if not self._note(namespace):
            label = ["library", namespace.get("__name__"), code.co_qualname]
            # One that a library made for the user, by a decorator or a factory, carries the user's values.
            made_for_user = "<locals>" in code.co_qualname and not self._is_library_export(function)
            return [*label, closure, function.__defaults__] if made_for_user else label
        uses = _uses(code)
        values = {name: namespace[name] for name in uses.globals if name in namespace} | closure
        values = {name: value for name, value in values.items() if not uses.only_logs_to(name, value)}
        modules = [value for value in values.values() if isinstance(value, ModuleType)]
        modules += [module for name in uses.imports for module in self._imported(name, namespace)]
        attributes = [pair for module in modules for pair in self._attributes(module, uses.names)]
        defaults = function.__defaults__, function.__kwdefaults__
        return ["function", code, defaults, values, attributes, vars(function)]

    def _is_library_export(self, function: FunctionType) -> bool:
        module = sys.modules.get(function.__module__)
        return getattr(module, function.__name__, None) is function and not self._note(vars(module))

    def _attributes(self, module: ModuleType, names: tuple[str, ...]) -> Iterator[tuple[str, Any]]:
        """What code that mentions `names` can reach in one of the user's modules."""
        if self._note(vars(module)):
            for name in names:
                if name in vars(module) and (id(module), name) not in self._seen_attributes:
                    self._seen_attributes.add((id(module), name))
                    yield name, (value := vars(module)[name])
                    if isinstance(value, ModuleType):
                        yield from self._attributes(value, names)

    def _imported(self, name: str, namespace: Mapping[str, Any]) -> Iterator[ModuleType]:
        """A function's own imports are made now, so that the digest is the same before and after a run."""
        with suppress(Exception), stdout_to_stderr():  # the run itself will report it
            name = resolve_name(name, namespace.get("__package__"))
            parts = name.split(".")
            for prefix in (".".join(parts[: i + 1]) for i in range(len(parts))):
                if prefix in sys.modules or parts[0] == self._home_package or module_files(prefix, sys.path):
                    module = import_module(prefix)
                    if self._note(vars(module)):
                        yield module

    def _class(self, kind: type) -> list[Any]:
        module = sys.modules.get(kind.__module__)
        package = kind.__module__.partition(".")[0]
        if package in sys.modules if module is None else not self._note(vars(module)):
            return ["library", package, kind.__qualname__]
        members = [
            (name, member)
            for name, member in sorted(vars(kind).items())
            if isinstance(member, FunctionType | staticmethod | classmethod)
            or not name.startswith(("__", "_abc_"))
        ]
        return ["class", kind.__name__, kind.__bases__, members]

    def _object(self, item: Any) -> list[Any]:
        if isinstance(item, MethodType):
            return ["method", item.__func__, item.__self__]
        if isinstance(item, property):
            return ["property", item.fget, item.fset]
        if isinstance(item, cached_property):
            return ["property", item.func]
        if isinstance(item, staticmethod | classmethod):
            return [type(item).__name__, item.__func__]
        state = getattr(item, "__dict__", None)
        state = state if isinstance(state, dict) else {}
        if "__wrapped__" in state and self._class(type(item))[0] == "library":
            # A cache or a compiler: the rest of its state differs from process to process.
            options = {k: v for k, v in state.items() if type(v) in (*_SIMPLE, str) and not k.startswith("_")}
            return [type(item), state["__wrapped__"], options]
        try:
            recipe = item.__reduce_ex__(4)
            if isinstance(recipe, str):
                # Compiled functions may have no module of their own; their owner's file is what counts.
                self._note(
                    getattr(sys.modules.get(getattr(item, "__module__", "")), "__dict__", {"__name__": "sys"})
                )
                return [type(item), recipe]
            return ["object", *(list(part) if isinstance(part, Iterator) else part for part in recipe)]
        except Exception:  # a lock, an open file or a connection, or something that holds one
            return [type(item), state if self._class(type(item))[0] == "class" else None]

    def _note(self, namespace: Mapping[str, Any]) -> bool:
        """Whether this is the namespace of the user's code. If it has a file, that file counts too."""
        name, file = str(namespace.get("__name__", "__main__")), namespace.get("__file__")
        if not is_users(name, file, self._home_package):
            return False
        # A script holds the analysis as well as the model, and editing the one must not void the other.
        if (
            file
            and name not in ("__main__", "__mp_main__")
            and name not in self.modules
            and Path(file).is_file()
        ):
            self.modules[name] = Path(file).absolute()
        return True


class _Uses(NamedTuple):
    globals: tuple[str, ...]
    names: tuple[str, ...]
    imports: tuple[str, ...]
    read: frozenset[str]  # globals and closure variables used for more than `.append`

    def only_logs_to(self, name: str, value: Any) -> bool:
        return type(value) is list and name not in self.read


@lru_cache(maxsize=4096)
def _uses(code: CodeType) -> _Uses:
    """The names that a function and the functions inside it refer to."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    used, imports, read = [], [], set()
    for position, step in enumerate(steps):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            used.append(step.argval)
        if step.opname.startswith("LOAD_") and step.opname.endswith(("GLOBAL", "NAME", "DEREF", "GLOBALS")):
            after = steps[position + 1]
            if not (after.opname in ("LOAD_ATTR", "LOAD_METHOD") and after.argval == "append"):
                read.add(step.argval)
        if step.opname == "IMPORT_NAME":
            module = "." * steps[position - 2].argval + step.argval
            separator = "." if step.argval else ""
            imports += [module, *(module + separator + name for name in steps[position - 1].argval or ())]
    names = list(code.co_names)
    for inner in (_uses(constant) for constant in code.co_consts if isinstance(constant, CodeType)):
        used, names, imports = [*used, *inner.globals], [*names, *inner.names], [*imports, *inner.imports]
        read |= inner.read
    return _Uses(tuple(dict.fromkeys(used)), tuple(dict.fromkeys(names)), tuple(imports), frozenset(read))


def _defining_namespace(function: Any) -> Mapping[str, Any]:
    while isinstance(function, partial) or hasattr(function, "__wrapped__"):
        function = function.func if isinstance(function, partial) else function.__wrapped__
    if isinstance(function, FunctionType | MethodType):
        return function.__globals__
    return getattr(sys.modules.get(type(function).__module__), "__dict__", {})
