"""Telling the user's code from installed libraries, and finding the files that it consists of."""

from __future__ import annotations

import ast
import os
import sys
import sysconfig
from collections.abc import Iterable
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path

_OWN_PACKAGES = ("doe", "reliability", "rsm")
_SYSTEM_FOLDERS = ("/dev/", "/etc/", "/proc/", "/sys/", "/usr/lib/", "/usr/share/")


def is_users(name: str, file: str | None, home_package: str = "") -> bool:
    """Whether a module is one that its user edits. The model's own package is, even when installed."""
    package = name.partition(".")[0]
    if package in _OWN_PACKAGES:
        return name.startswith("rsm.cases")
    if file is None:  # a notebook, a folder without __init__.py, or part of the interpreter
        return package not in sys.stdlib_module_names
    if package == "__main__" or (package == home_package and package not in sys.stdlib_module_names):
        return True
    return not _is_installed(file)


@lru_cache(maxsize=4096)
def is_users_data(file: str) -> bool:
    """Whether a file belongs to none of the system, a library, a program's settings and this toolkit."""
    own = [f"{Path(__file__).parents[3] / package}{os.sep}" for package in _OWN_PACKAGES]
    settings = []
    with suppress(RuntimeError):  # a container's user may have no home
        settings = [f"{Path.home() / name}{os.sep}" for name in (".cache", ".config", ".matplotlib")]
    is_metadata = Path(file).parent.suffix in (".dist-info", ".egg-info")
    return not (file.startswith((*_SYSTEM_FOLDERS, *settings, *own)) or is_metadata or _is_installed(file))


@lru_cache(maxsize=4096)
def _is_installed(file: str) -> bool:
    path = Path(file).resolve()
    if {"site-packages", "dist-packages"} & set(path.parts):
        return True
    return any(path.is_relative_to(folder) for folder in _library_folders())


@cache
def _library_folders() -> list[Path]:
    folders = [sysconfig.get_path(kind) for kind in ("stdlib", "platstdlib", "purelib", "platlib")]
    return [Path(folder).resolve() for folder in folders]


def module_files(name: str, folders: Iterable[str]) -> list[Path]:
    """The user's files that importing `name` would run, found without running them."""
    files, search, parts = [], [Path(folder).absolute() for folder in folders], name.split(".")
    for depth, part in enumerate(parts, start=1):
        candidates = (folder / file for folder in search for file in (f"{part}/__init__.py", f"{part}.py"))
        file = next((file for file in candidates if file.is_file()), None)
        if file is not None and is_users(".".join(parts[:depth]), str(file)):
            files.append(file)
        search = [folder / part for folder in (search if file is None else [file.parent.parent])]
        if file is not None and file.name != "__init__.py":
            break
    return files


def with_imports(scripts: Iterable[Path], folders: Iterable[str]) -> list[Path]:
    """The scripts, and every file of the user's that they import, directly or not."""
    found, folders = list(dict.fromkeys(scripts)), list(folders)
    for script in found:  # grows as it goes
        try:
            tree = ast.parse(script.read_bytes() if script.suffix == ".py" else "")
        except (SyntaxError, ValueError):
            continue
        for node in ast.walk(tree):
            search = [str(script.parent), *folders]
            if isinstance(node, ast.Import):
                names = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                names = [f"{node.module or ''}.{alias.name}".lstrip(".") for alias in node.names]
                if node.level:
                    search = [str(parent) for parent in script.parents][node.level - 1 : node.level]
            else:
                continue
            for name in names:
                found += [file for file in module_files(name, search) if file not in found]
    return found
