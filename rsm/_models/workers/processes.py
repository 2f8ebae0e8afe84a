"""Ending a process with all that it started."""

from __future__ import annotations

import os
import signal
import sys
from contextlib import suppress

import psutil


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
