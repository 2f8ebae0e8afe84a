"""What a model amounts to at the moment that an analysis begins."""

from __future__ import annotations

import hashlib
import json
from dataclasses import dataclass, field

from rsm._models.identity.files import WatchedFile
from rsm._models.runs import Runner
from rsm._models.settings import Settings

# A function that counts its calls or fills a cache changes its own digest by running. Each such
# digest maps to the one that the function had before it first ran.
_digest_before_runs: dict[str, str] = {}


@dataclass(frozen=True)
class Snapshot:
    runner: Runner
    digest: str = ""  # of all that is not a file
    #: Files that the runs read, and files that count but are already in memory.
    read_by_runs: list[WatchedFile] = field(default_factory=list)
    loaded: list[WatchedFile] = field(default_factory=list)

    @property
    def digest_before_runs(self) -> str:
        return _digest_before_runs.get(self.digest, self.digest)

    def identity(self, settings: Settings) -> str:
        files = [file.digest for file in (*self.loaded, *self.read_by_runs)]
        parts = [self.digest_before_runs, files, settings.responses, settings.version]
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()

    def note_own_changes(self, digest_after_runs: str) -> None:
        if digest_after_runs != self.digest:
            _digest_before_runs.setdefault(digest_after_runs, self.digest_before_runs)
