"""One progress bar for an analysis, shown only where a person is watching."""

from __future__ import annotations

import sys
import warnings
from typing import Any

from rsm._models.surroundings import in_jupyter

_DELAY = 0.5  # seconds; an analysis quicker than this shows nothing


class Progress:
    """Solvers do not know their number of runs beforehand, so the total grows batch by batch."""

    def __init__(self, wanted: bool) -> None:
        self._bar: Any = None
        self.fresh = self.reused = self.failed = 0
        if wanted and (in_jupyter() or (sys.stderr is not None and sys.stderr.isatty())):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # without ipywidgets it falls back to text, and says so
                from tqdm.auto import tqdm
            self._bar = tqdm(total=1, desc="Model runs", unit="run", leave=False, delay=_DELAY, miniters=1)

    def expect(self, points: int) -> None:
        if self._bar is not None:
            self._bar.total = self._bar.n + points

    def advance(self, *, fresh: bool, ok: bool) -> None:
        self.fresh += fresh
        self.reused += not fresh
        self.failed += not ok
        if self._bar is not None:
            counts = {"reused": self.reused, "failed": self.failed}
            self._bar.set_postfix_str(", ".join(f"{n} {word}" for word, n in counts.items() if n), False)
            self._bar.update()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
