"""The files that are known to be part of a model before it runs."""

from __future__ import annotations

import ast
import hashlib
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from reliability.errors import AnalysisError, InputError
from rsm._files.access import PathLike
from rsm._models.identity.source import portable_dump


def paths_in(option: str, paths: PathLike | Sequence[PathLike], folder: Path) -> list[Path]:
    """A user's option that lists paths, relative to `folder`."""
    try:
        return [folder / path for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    except TypeError:
        raise InputError(f"{option} must be a list of paths, not {paths!r}.") from None


def existing(option: str, paths: PathLike | Sequence[PathLike], folder: Path) -> list[Path]:
    found = paths_in(option, paths, folder)
    for path in found:
        if not path.exists():
            raise InputError(f"{option} lists {path}, which does not exist.")
    return found


def expanded(paths: Iterable[Path]) -> list[Path]:
    """The files, with each folder replaced by the files in it."""
    files = []
    for path in paths:
        if path.is_dir():
            for folder, subfolders, names in os.walk(path, followlinks=True):
                subfolders[:] = sorted(set(subfolders) - {"__pycache__"})
                files += [file for name in sorted(names) if (file := Path(folder, name)).is_file()]
        else:
            files.append(path)
    return files


def file_digest(path: Path, *, native: bool = False) -> str:
    """In a Python file, comments and layout do not count, nor Python's version unless `native`."""
    if path.suffix == ".py":
        with suppress(SyntaxError, ValueError, RecursionError):
            return _code_digest(path.read_bytes(), native)
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@lru_cache(maxsize=256)
def _code_digest(source: bytes, native: bool) -> str:
    return hashlib.sha256((ast.dump if native else portable_dump)(ast.parse(source)).encode()).hexdigest()


def stamp(status: os.stat_result) -> tuple[int, int, int]:
    """While this stays the same, a file need not be read again."""
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size


def changed_during_analysis(path: Path) -> AnalysisError:
    return AnalysisError(
        f"{path} is part of the model, and changed during the analysis. The runs made before the change "
        "are kept; start again to use the new version. If the results do not depend on this file, as with "
        "one that the model itself writes, list it in ignore_files."
    )


class WatchedFile:
    """A file's content when an analysis began."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._stamp = stamp(path.stat())
            self.digest = file_digest(path)
            self.native_digest = file_digest(path, native=True) if path.suffix == ".py" else self.digest
        except OSError as error:
            raise InputError(f"Cannot read the model's file {path}: {error.strerror or error}.") from None

    def require_unchanged(self) -> None:
        with suppress(OSError):
            now = stamp(self.path.stat())
            if now == self._stamp or file_digest(self.path) == self.digest:
                self._stamp = now
                return
        raise changed_during_analysis(self.path)


def is_within(path: Path, places: Sequence[Path]) -> bool:
    return any(path.resolve().is_relative_to(place.resolve()) for place in places)


def watched(paths: Iterable[Path], ignored: Sequence[Path]) -> list[WatchedFile]:
    return [WatchedFile(path) for path in paths if not is_within(path, ignored)]
