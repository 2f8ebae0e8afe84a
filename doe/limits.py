"""How large a design may be. Each design checks its size before it builds anything."""

from __future__ import annotations

from doe.errors import DesignError

MAX_FACTORS = 200
MAX_RUNS = 1_000_000
MAX_CELLS = 20_000_000


def require_size(runs: int, k: int, what: str, remedy: str = "Ask for fewer runs.") -> None:
    limit = min(MAX_RUNS, MAX_CELLS // k)
    if runs > limit:
        count = f"{runs:,}" if runs < 10**15 else "more than 10^15"
        raise DesignError(f"{what} has {count} runs, past the limit of {limit:,} for {k} factors. {remedy}")
