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
    by_message: bool  # whether only the solver's own message marks a collapse

    @classmethod
    def checked(cls, on_failure: str, retries: int | None, timeout: float | None, by_message: bool) -> Policy:
        require_choice("on_failure", on_failure, ("stop", "retry", "failure"))
        if retries is None:
            retries = _DEFAULT_RETRIES if on_failure == "retry" else 0
        elif on_failure == "stop":
            raise InputError('retries has no effect with on_failure = "stop". Choose "retry" or "failure".')
        retries = require_count("retries", retries, minimum=1 if on_failure == "retry" else 0)
        timeout = None if timeout is None else require_positive("timeout", timeout)
        return cls(on_failure, retries, timeout, by_message)

    def is_collapse(self, outcome: Outcome) -> bool:
        """Whether a failed run stands for structural failure. A kill or a missing package never does."""
        if self.by_message:
            return outcome.status == "collapse"
        return self.on_failure == "failure" and not (
            outcome.status in ("ok", "killed") or outcome.lacks_package
        )

    def tries_again(self, outcome: Outcome, attempts: int) -> bool:
        if outcome.ok or outcome.status == "collapse":
            return False
        spare = outcome.status == "killed" and self.on_failure == "failure"
        return attempts <= max(self.retries, spare)

    def advice(self, outcome: Outcome) -> str:
        """What to do about a failed run that stops a study."""
        more = "raise retries" if self.on_failure != "stop" else 'set on_failure = "retry"'
        if outcome.status == "killed":
            return (
                "It was ended from outside, as when memory or a batch job's time runs out, which says "
                f"nothing of the structure. Start again, or {more}."
            )
        if outcome.lacks_package:
            return "Install what the model imports, or mend the import."
        if self.by_message:
            return f"It did not match collapse_pattern. Mend the model, or {more} if the cause may pass."
        return (
            f"Mend the model, or {more} if the cause may pass, "
            'or set on_failure = "failure" if a failed run means that the structure failed.'
        )

    def settled(self, attempts: list[Outcome]) -> Outcome | None:
        """What the journal's attempts at a point stand for, or None if it needs a run.

        A failure that stopped a study is tried again, since its cause may have been mended. One that
        counts as structural failure is an answer, unless the run now has more time or more retries.
        """
        if success := next((attempt for attempt in attempts if attempt.ok), None):
            return success
        limit = self.timeout or float("inf")
        fair = [a for a in attempts if self.is_collapse(a) and (a.status != "timeout" or a.seconds >= limit)]
        return fair[-1] if fair and not self.tries_again(fair[-1], len(fair)) else None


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
    recheck: bool
    progress: bool
