"""A model's options, once checked."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from reliability.errors import InputError, require_choice, require_count, require_positive
from rsm._models.runs import Outcome

_DEFAULT_RETRIES = 2


@dataclass(frozen=True)
class Policy:
    """What a failed run means."""

    on_failure: str
    retries: int
    timeout: float | None

    @classmethod
    def checked(cls, on_failure: str, retries: int | None, timeout: float | None) -> Policy:
        require_choice("on_failure", on_failure, ("stop", "retry", "failure"))
        if retries is None:
            retries = _DEFAULT_RETRIES if on_failure == "retry" else 0
        elif on_failure == "stop":
            raise InputError('retries has no effect with on_failure = "stop". Choose "retry" or "failure".')
        retries = require_count("retries", retries, minimum=1 if on_failure == "retry" else 0)
        return cls(on_failure, retries, None if timeout is None else require_positive("timeout", timeout))

    def settled(self, attempts: list[Outcome]) -> Outcome | None:
        """What the journal's attempts at a point stand for, or None if it needs a run.

        A failure that stopped a study is tried again, since its cause may have been mended. One that
        counts as structural failure is an answer, unless the run now has more time or more retries, or
        was killed from outside, as when a batch job ends.
        """
        if success := next((attempt for attempt in attempts if attempt.ok), None):
            return success
        limit = self.timeout or float("inf")
        fair = [a for a in attempts if a.status != "killed" and (a.status != "timeout" or a.seconds >= limit)]
        return fair[-1] if self.on_failure == "failure" and len(fair) > self.retries else None


@dataclass(frozen=True)
class Settings:
    responses: tuple[str, ...]
    journal: Path | None
    workers: int | None
    cluster: Any
    isolate: bool
    policy: Policy
    files: list[Path]
    ignore_files: list[Path]
    version: str | None
    progress: bool
