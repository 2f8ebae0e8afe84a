"""Tidying up before SIGTERM or SIGHUP ends the process, as when a batch job is cancelled."""

from __future__ import annotations

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rsm._models.processes import end_children

_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_received: list[int] = []


class _Terminated(BaseException):
    """Unwinds the analysis as Ctrl-C does, so that finished runs are kept."""


def raise_if_terminated() -> None:
    """A model's bare `except` may have swallowed the first, and made a result of its solver's death."""
    if _received:
        raise _Terminated


@contextmanager
def tidy_termination(tidy: Callable[[], None], *, with_children: bool) -> Iterator[None]:
    """The process still dies of the signal. A handler that the user has set is left to do its work."""
    in_main = threading.current_thread() is threading.main_thread()
    ours = [number for number in _SIGNALS if in_main and signal.getsignal(number) == signal.SIG_DFL]
    start = time.time()

    def handle(number: int, _: object) -> None:
        _received.append(number)
        for each in ours:
            signal.signal(each, signal.SIG_DFL)  # a second signal does not wait
        if with_children:  # now, since unwinding would orphan the children of a wrapper
            end_children(since=start)
        raise _Terminated

    for number in ours:
        signal.signal(number, handle)
    try:
        yield
    finally:
        for number in ours:
            if signal.getsignal(number) is handle:
                signal.signal(number, signal.SIG_DFL)
        if ours and _received:
            try:
                tidy()
            finally:
                signal.raise_signal(_received.pop())
