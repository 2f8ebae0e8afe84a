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
_digests_before_runs: dict[tuple[str, str], tuple[str, str]] = {}


@dataclass(frozen=True)
class Snapshot:
    runner: Runner
    #: Of all that is not a file: as this Python compiles it, and in a form that any version gives.
    digests: tuple[str, str] = ("", "")
    #: Files that the runs read, and files that count but are already in memory.
    read_by_runs: list[WatchedFile] = field(default_factory=list)
    loaded: list[WatchedFile] = field(default_factory=list)

    @property
    def digests_before_runs(self) -> tuple[str, str]:
        return _digests_before_runs.get(self.digests, self.digests)

    def identities(self, settings: Settings) -> tuple[str, str]:
        """Either is enough to know the model by. The first is the one that every release has stored."""

        def identity(digest: str, files: list[str]) -> str:
            parts = [digest, files, settings.responses, settings.version]
            return hashlib.sha256(json.dumps(parts).encode()).hexdigest()

        (native, portable), files = self.digests_before_runs, (*self.loaded, *self.read_by_runs)
        return (
            identity(native, [file.native_digest for file in files]),
            identity(portable, [file.digest for file in files]),
        )

    def note_own_changes(self, digests_after_runs: tuple[str, str]) -> None:
        if digests_after_runs != self.digests:
            _digests_before_runs.setdefault(digests_after_runs, self.digests_before_runs)
