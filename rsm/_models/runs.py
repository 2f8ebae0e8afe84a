"""What passes between a model, whatever carries out its runs, and its journal."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol, TypeAlias

Status: TypeAlias = Literal["ok", "collapse", "error", "invalid", "timeout", "crash", "killed"]
#: The digest of each file that a run read, by path; None for a file that the model itself writes.
Reads: TypeAlias = dict[str, str | None]
LOG_LIMIT = 20_000  # characters kept from the end of a failed run's log


class Job(NamedTuple):
    point: dict[str, float]
    folder: str | None = None  # for an external program


@dataclass(frozen=True)
class Outcome:
    """How one run ended. Only a run that is "ok" has responses."""

    status: Status
    responses: dict[str, float] = field(default_factory=dict)
    cause: str = ""
    log: str = ""
    seconds: float = 0.0  # for a time-out, the limit
    reads: Reads = field(default_factory=dict)
    # These two are not stored.
    warnings: tuple[str, ...] = ()
    sources: dict[str, str] = field(default_factory=dict)  # the lines that each response was read from

    @property
    def ok(self) -> bool:
        return self.status == "ok"

    @property
    def lacks_package(self) -> bool:
        return self.cause.startswith(("it raised ImportError", "it raised ModuleNotFoundError"))


#: Makes one run. A failed run is an outcome; an `InputError` means that the model is set up wrongly.
Runner: TypeAlias = Callable[[Job], Outcome]


class Executor(Protocol):
    """Carries out up to `capacity` jobs at once."""

    @property
    def capacity(self) -> int: ...

    def submit(self, key: str, job: Job) -> None: ...

    def collect(self) -> tuple[str, Outcome]:
        """Wait for the next job to end."""

    def close(self) -> list[tuple[str, Outcome]]:
        """Stop everything, and hand over the runs that had finished but were not yet collected."""


def judged(responses: Mapping[str, float]) -> Outcome:
    """The outcome of a run that gave these numbers."""
    if bad := [f"{name} = {value}" for name, value in responses.items() if not math.isfinite(value)]:
        return Outcome("invalid", cause=f"it returned {', '.join(bad)}")
    return Outcome("ok", dict(responses))
