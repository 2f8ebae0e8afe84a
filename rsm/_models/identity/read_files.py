"""Keeping the files that runs turned out to read, and matching them against the disk in later analyses."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import cache
from itertools import starmap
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
        self._identities = snapshot.identities(settings)
        self._anchor = store.path.parent if store.path else Path()
        self._held = (
            _read_in_this_process[store.path, snapshot.digests_before_runs[0]] if in_process else set()
        )
        self._noted: set[tuple[str, str | None]] = set()

    def matching_models(self) -> list[int]:
        """The stored models of this identity whose files are all as their runs found them, last run first."""

        @cache
        def is_unchanged(name: str, digest: str | None) -> bool:
            path = self._path(name)
            if digest is None or is_within(path, self._ignored):
                return True
            with suppress(OSError):
                return digest == file_digest(path) or self._is_same_code(name, digest)
            return False

        models = self._store.models_of(self._identities)
        return [model for model in models if all(starmap(is_unchanged, self._store.reads(model).items()))]

    def new_model(self, name: str, responses: Sequence[str], rejected: Collection[int]) -> int:
        with self._store.transaction():
            for number in self.matching_models():
                if number not in rejected:  # another process came first
                    return number
            number = self._store.add_model(self._identities[0], name, responses)
            for held in self._held:
                self._store.add_read(number, held, UNCONFIRMED)
        return number

    def note_identities(self, model: int) -> None:
        for identity in self._identities:
            self._store.add_identity(model, identity)

    def note(self, model: int, reads: Reads) -> None:
        """To be called before the run is stored. Raises if an earlier run read other content."""
        for opened, digest in reads.items() - self._noted:
            name = self._name(Path(opened))
            if not is_within(self._path(name), self._ignored):
                standing = self._store.add_read(model, name, digest)
                if standing not in (digest, None) and not self._is_same_code(name, standing):
                    raise changed_during_analysis(Path(opened))
                if digest is None:
                    self._held.discard(name)
                else:
                    self._held.add(name)
            self._noted.add((opened, digest))

    def _is_same_code(self, name: str, digest: str | None) -> bool:
        """Whether this is the digest that the first release took of a Python file as it now stands."""
        with suppress(OSError):
            return name.endswith(".py") and digest == file_digest(self._path(name), native=True)
        return False

    def _name(self, path: Path) -> str:
        if not path.is_absolute():
            return f"./{path.as_posix()}"
        with suppress(ValueError):  # on another drive
            path = Path(os.path.relpath(path, self._anchor))
        return path.as_posix()

    def _path(self, name: str) -> Path:
        return Path(name if name.startswith("./") else os.path.normpath(self._anchor / name))
