"""What a process's exit status says about how it ended."""

from __future__ import annotations

import signal
import sys
from contextlib import suppress

from rsm._models.runs import Status

# By number, since a journal or a wrapper script may come from another system than this one.
_FROM_OUTSIDE = {1: "SIGHUP", 2: "SIGINT", 9: "SIGKILL", 15: "SIGTERM", 24: "SIGXCPU"}
_SHELL_OFFSET = 128  # a shell exits with this plus the signal that ended its command
_WINDOWS_KILLS = {
    0xC000013A: "Ctrl-C or a closed console",
    0x40010004: "a shutdown",
    0xFFFFFFFF: "Stop-Process",
}
_WINDOWS_FAULTS = range(0xC0000000, 0xD0000000)  # NTSTATUS errors, such as an access violation


def status_of(exit_status: int, otherwise: Status) -> Status:
    """How a run is recorded whose process ended with this status."""
    if -exit_status in _FROM_OUTSIDE or _killer(exit_status):
        return "killed"
    return "crash" if exit_status < 0 or exit_status in _WINDOWS_FAULTS else otherwise


def ending(status: int) -> str:
    """`"was killed by SIGSEGV"` or `"exited with status 3"`."""
    if status >= 0:
        killer = f", which stands for {name}" if (name := _killer(status)) else ""
        return f"exited with status {status if status < 2**16 else hex(status)}{killer}"
    with suppress(ValueError):
        return f"was killed by {signal.Signals(-status).name}"
    return f"was killed by signal {-status}"


def _killer(status: int) -> str | None:
    if sys.platform == "win32" and status in (9, 15):  # the status that os.kill and psutil leave there
        return _FROM_OUTSIDE[status]
    # A Python wrapper that passes on its child's -9 exits with 247.
    by_wrapper = _FROM_OUTSIDE.get(status - _SHELL_OFFSET) or {247: "SIGKILL", 241: "SIGTERM"}.get(status)
    return by_wrapper or _WINDOWS_KILLS.get(status)
