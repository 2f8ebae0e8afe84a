"""Ending a process with all that it started."""

from __future__ import annotations

import ctypes
import os
import signal
import subprocess
import sys
from contextlib import suppress

import psutil

# It waits for its input to close, and gives the worker a second to do better.
_GUARD = 'trap "" HUP INT TERM; read line; sleep 1; kill -s KILL -- "-$0"'
_CLOCK_ERROR = 1.0  # seconds by which a process's start may be misdated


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


def end_children(since: float) -> None:
    """Kill the processes that this one has started since then, and theirs."""
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if child.create_time() >= since - _CLOCK_ERROR:
                end_tree(child.pid)


def start_guard(group: int) -> subprocess.Popen[bytes] | None:
    """A shell that kills a worker's process group once this process has gone.

    The worker does that itself, unless it was killed too or is held up in compiled code.
    """
    with suppress(OSError):
        if sys.platform != "win32":
            quiet = subprocess.DEVNULL
            command = ["/bin/sh", "-c", _GUARD, str(group)]
            return subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, start_new_session=True
            )
    return None


def bind_descendants() -> None:
    """On Windows, put this process in a job that kills all that it started when it ends, however it ends."""
    if sys.platform == "win32":
        kernel = ctypes.WinDLL("kernel32")
        kernel.CreateJobObjectW.restype = ctypes.c_void_p
        job = ctypes.c_void_p(kernel.CreateJobObjectW(None, None))
        # JOBOBJECT_EXTENDED_LIMIT_INFORMATION, which is class 9, with JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE.
        limits = (ctypes.c_uint32 * (36 if sys.maxsize > 2**32 else 28))()
        limits[4] = 0x2000
        if kernel.SetInformationJobObject(job, 9, limits, ctypes.sizeof(limits)):
            kernel.AssignProcessToJobObject(job, ctypes.c_void_p(-1))  # -1 is this process
