"""One process at a time for a file that is read, thought about, and then added to."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from reliability.errors import InputError
from rsm._files.access import PathLike

# Seconds. Far longer than one turn of `rsm next` takes, so that several may queue.
_PATIENCE = 600.0


@contextmanager
def locked(path: PathLike, patience: float = _PATIENCE) -> Iterator[None]:
    """Wait until no other process or thread is inside `locked(path)`. The file need not exist yet.

    The operating system holds the lock, so a process that is killed leaves none behind. It is not re-entrant.
    """
    from filelock import FileLock, Timeout

    # Writing replaces the file itself, so the lock is on one beside it.
    target = Path(path).resolve()
    marker = target.with_name(f".{target.name}.lock")
    lock = FileLock(marker, timeout=patience)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"Another process has been adding to {path} for {patience:g} s. Try again when it has ended."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot write beside {path}: {error.strerror or error}.") from None
    try:
        yield
    finally:
        # Before the release: filelock starts afresh if the file that it has just locked has lost its name.
        # Windows refuses this, and there filelock removes the file itself.
        with suppress(OSError):
            marker.unlink()
        lock.release()
