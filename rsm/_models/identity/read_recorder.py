"""Noticing which of the user's files a function reads as it runs, through Python's audit events.

A file that the function writes, by itself or through a solver that it calls, is not one of its inputs.
"""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any, NamedTuple

from rsm._models.identity.files import file_digest, stamp
from rsm._models.identity.user_code import is_users_data
from rsm._models.runs import Reads

_CLOCK_TICK = 20_000_000  # nanoseconds by which a file's time may lag behind the clock
_recorder: ContextVar[ReadRecorder | None] = ContextVar("recorder", default=None)


class _Seen(NamedTuple):
    stamp: tuple[int, int, int]
    digest: str


class ReadRecorder:
    """Serves the runs of one function in one process."""

    def __init__(self) -> None:
        self._seen: dict[str, _Seen] = {}
        self._written: set[str] = set()
        self._reads: Reads = {}
        self._start, self._folder = 0, Path()

    @contextmanager
    def run(self) -> Iterator[Reads]:
        """What it yields is complete once the block has ended."""
        _listen()
        if not self._start:
            time.sleep(_CLOCK_TICK / 1e9)  # so that a file saved just now cannot pass for the run's own
        self._reads, self._start, self._folder = {}, time.time_ns(), Path.cwd()
        token = _recorder.set(self)
        try:
            yield self._reads
        finally:
            _recorder.reset(token)
            for name in list(self._reads):
                if not (self._folder / name).is_file():  # a scratch file
                    del self._reads[name]
                elif os.path.normpath(self._folder / name) in self._written:
                    self._reads[name] = None

    def opened(self, path: Path, *, to_write: bool) -> None:
        if path.suffix == ".pyc" and not to_write:
            path = Path(source_from_cache(path))
        full = os.path.normpath(path.absolute())
        if to_write:
            self._written.add(full)
        elif is_users_data(full) and path.is_file():
            # A relative name stays so, since from another working folder it means another file.
            self._read(str(path) if Path.cwd() == self._folder else full, path)

    def _read(self, name: str, path: Path) -> None:
        status, before = path.stat(), self._seen.get(name)
        if before is None or before.stamp != stamp(status):
            self._seen[name] = _Seen(stamp(status), file_digest(path))
        # The later of the two times, since a solver may move or copy its result into place.
        changed = max(status.st_mtime_ns, status.st_ctime_ns)
        if before is None and self._start - _CLOCK_TICK < changed <= time.time_ns():
            self._written.add(os.path.normpath(path.absolute()))
        self._reads[name] = self._seen[name].digest


@cache
def _listen() -> None:
    sys.addaudithook(_on_event)


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in ("open", "os.rename") or (recorder := _recorder.get()) is None:
        return
    token = _recorder.set(None)  # the recorder opens files too
    with suppress(OSError, TypeError, ValueError):  # such as a descriptor in place of a path
        if event == "os.rename":
            recorder.opened(Path(os.fsdecode(arguments[1])), to_write=True)
        elif sys._getframe(1).f_globals.get("__name__") != "tokenize":  # it shows a warning's source line
            to_write = bool(arguments[2] & (os.O_WRONLY | os.O_RDWR))
            recorder.opened(Path(os.fsdecode(arguments[0])), to_write=to_write)
    _recorder.reset(token)
