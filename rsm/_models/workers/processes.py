"""Ending a process with all that it started, and saying how one ended."""

from __future__ import annotations

import os
import signal
import sys
from contextlib import suppress

import psutil

from rsm._models.runs import Status

_FROM_OUTSIDE = [getattr(signal, name, None) for name in ("SIGHUP", "SIGINT", "SIGKILL", "SIGTERM")]


def end_tree(pid: int, *, alive: bool = True) -> None:
    """Kill a worker, its descendants, and those of its process group whose parents are gone.

    Once a worker has been reaped its number may be another's, so only its group is left to kill.
    """
    tree = []
    with suppress(psutil.Error):
        if alive:
            root = psutil.Process(pid)
            tree = [*root.children(recursive=True), root]
    if pid != os.getpid():
        tree.reverse()  # parents first, or they would see their children die and start others
    for process in tree:
        with suppress(psutil.Error):
            if process.pid != os.getpid():
                process.kill()
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(pid, signal.SIGKILL)
    if pid == os.getpid():
        os._exit(1)


def status_of(exit_status: int, otherwise: Status) -> Status:
    """How a run is recorded whose process ended with this status."""
    if exit_status >= 0:
        return otherwise
    return "killed" if -exit_status in _FROM_OUTSIDE else "crash"


def ending(status: int) -> str:
    """`"was killed by SIGSEGV"` or `"exited with status 3"`."""
    if status >= 0:
        return f"exited with status {status}"
    with suppress(ValueError):
        return f"was killed by {signal.Signals(-status).name}"
    return f"was killed by signal {-status}"
