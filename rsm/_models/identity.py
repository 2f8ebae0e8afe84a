"""What makes a model the same model: its code and values in memory, and the files that it reads."""

from __future__ import annotations

import ast
import hashlib
import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from reliability.errors import AnalysisError, InputError

# A function that counts its calls or fills a cache changes its own digest by running. Each such
# digest maps to the one that the function had before it first ran.
_digest_before_runs: dict[str, str] = {}


def note_own_changes(before: str, after: str) -> None:
    if before != after:
        _digest_before_runs.setdefault(after, _digest_before_runs.get(before, before))


def identity(digest: str, files: Iterable[str], responses: Sequence[str], version: str | None) -> str:
    parts = [_digest_before_runs.get(digest, digest), list(files), list(responses), version]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def expanded(paths: Iterable[Path]) -> list[Path]:
    """The files, with each folder replaced by the files in it."""
    files = []
    for path in paths:
        if path.is_dir():
            files += sorted(p for p in path.rglob("*") if p.is_file() and "__pycache__" not in p.parts)
        else:
            files.append(path)
    return files


class WatchedFile:
    """A file's content when an analysis began. With `as_code`, comments and layout do not count."""

    def __init__(self, path: Path, *, as_code: bool = False) -> None:
        self.path = path
        self._as_code = as_code and path.suffix == ".py"
        try:
            self._stamp = self._current_stamp()
            self.digest = self._current_digest()
        except OSError as error:
            raise InputError(f"Cannot read the model's file {path}: {error.strerror or error}.") from None

    def require_unchanged(self) -> None:
        with suppress(OSError):
            stamp = self._current_stamp()
            if stamp == self._stamp or self._current_digest() == self.digest:
                self._stamp = stamp
                return
        raise AnalysisError(
            f"{self.path} is part of the model, and changed during the analysis. The runs made before the "
            "change are kept; start again to use the new version. If the model itself writes to this file, "
            "have it write inside the run's own folder, or leave the file out of `files`."
        )

    def _current_stamp(self) -> tuple[int, int, int]:
        status = self.path.stat()
        return status.st_mtime_ns, status.st_ctime_ns, status.st_size

    def _current_digest(self) -> str:
        if self._as_code:
            with suppress(SyntaxError, ValueError, RecursionError):
                return hashlib.sha256(ast.dump(ast.parse(self.path.read_bytes())).encode()).hexdigest()
        with self.path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
