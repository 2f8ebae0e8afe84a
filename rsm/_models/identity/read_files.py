"""Keeping the files that runs turned out to read, and matching them against the disk in later analyses."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

from rsm._models.identity.files import changed_during_analysis, file_digest, is_within
from rsm._models.identity.snapshot import Snapshot
from rsm._models.runs import Reads
from rsm._models.settings import Settings
from rsm._models.store import UNCONFIRMED, Store

# By journal and function. A function may still hold such a file's old content in a cache, so after an
# edit its runs are trusted later on only if it is seen to read the file again.
_read_in_this_process: defaultdict[tuple[Path | None, str], set[str]] = defaultdict(set)


class ReadFiles:
    """A stored name is relative to the journal's folder or, if it starts with "./", to the working one."""

    def __init__(self, store: Store, snapshot: Snapshot, settings: Settings, in_process: bool) -> None:
        self._store, self._ignored = store, settings.ignore_files
        self._identity = snapshot.identity(settings)
        self._anchor = store.path.parent if store.path else Path()
        self._held = _read_in_this_process[store.path, snapshot.digest_before_runs] if in_process else set()
        self._noted: set[tuple[str, str | None]] = set()

    def matching_model(self) -> int | None:
        """The latest stored model of this identity whose files are all as its runs found them."""

        @cache
        def digest_now(name: str) -> str | None:
            with suppress(OSError):
                return file_digest(self._path(name))
            return None

        for model in self._store.models_of(self._identity):
            if all(
                digest is None or is_within(self._path(name), self._ignored) or digest == digest_now(name)
                for name, digest in self._store.reads(model).items()
            ):
                return model
        return None

    def model(self, name: str, responses: Sequence[str]) -> int:
        """The matching model's number, which is new if there is none."""
        if (number := self.matching_model()) is not None:
            return number
        with self._store.transaction():
            if (number := self.matching_model()) is None:  # another process may have come first
                number = self._store.add_model(self._identity, name, responses)
                for held in self._held:
                    self._store.add_read(number, held, UNCONFIRMED)
        return number

    def note(self, model: int, reads: Reads) -> None:
        """To be called before the run is stored. Raises if an earlier run read other content."""
        for opened, digest in reads.items() - self._noted:
            name = self._name(Path(opened))
            if not is_within(self._path(name), self._ignored):
                if self._store.add_read(model, name, digest) not in (digest, None):
                    raise changed_during_analysis(Path(opened))
                if digest is None:
                    self._held.discard(name)
                else:
                    self._held.add(name)
            self._noted.add((opened, digest))

    def _name(self, path: Path) -> str:
        if not path.is_absolute():
            return f"./{path.as_posix()}"
        with suppress(ValueError):  # on another drive
            path = Path(os.path.relpath(path, self._anchor))
        return path.as_posix()

    def _path(self, name: str) -> Path:
        return Path(name if name.startswith("./") else os.path.normpath(self._anchor / name))
