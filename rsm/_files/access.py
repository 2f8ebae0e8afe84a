"""Writing files whole or not at all, and finding the data that ships with the package."""

from __future__ import annotations

import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeAlias

from reliability.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]

# Each draft that waits to be renamed, with its target.
_DRAFTS: ContextVar[list[tuple[Path, Path]]] = ContextVar("drafts")


def data_folder() -> Path:
    """`data/` in a checkout; a wheel carries that folder inside the package."""
    package = Path(__file__).parents[1]
    return package / "_data" if (package / "_data").is_dir() else package.parent / "data"


def read_bytes(path: PathLike, what: str, limit: int) -> bytes:
    """A user's file, refused at once if it is larger than `limit` bytes. `what` is "table", "study", ..."""
    try:
        with Path(path).open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            content = b"" if too_large else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"Cannot read the {what} {path}: {_cause(error, path)}") from None
    if too_large or len(content) > limit:
        raise InputError(f"The {what} {path} is larger than the limit of {limit / 1e6:g} MB.")
    return content


def write_whole(path: PathLike, content: str | bytes, *, overwrite: bool = True) -> None:
    """Write beside the target, then rename: a crash leaves the old file or the new one, never a part."""
    target = Path(path).resolve()
    if not overwrite and target.exists():
        raise InputError(f"{path} already exists. Choose another name, or pass --force to replace it.")
    if target.exists() and not target.is_file():
        raise InputError(f"Cannot write {path}: it is not an ordinary file.")
    with written_together(), _writing(path):
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = _beside(target, "part")
        _DRAFTS.get().append((draft, target))
        with draft.open("xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)


@contextmanager
def written_together() -> Iterator[None]:
    """What `write_whole` writes in here takes the old files' places only once all of it is on the disk."""
    if _DRAFTS.get(None) is not None:
        yield
        return
    drafts: list[tuple[Path, Path]] = []
    token = _DRAFTS.set(drafts)
    try:
        yield
        _put_in_place(drafts)
    finally:
        _DRAFTS.reset(token)
        for draft, _ in drafts:
            with suppress(OSError):
                draft.unlink()


def _put_in_place(drafts: list[tuple[Path, Path]]) -> None:
    """All old files but the first go aside, so that not even a crash leaves old ones beside new ones."""
    aside = {}
    with ExitStack() as undo:
        for target in {target for _, target in drafts[1:] if target.exists()}:
            with _writing(target):
                aside[target] = target.rename(_beside(target, "old"))
            undo.callback(aside[target].replace, target)
        for draft, target in drafts:
            with _writing(target):
                draft.replace(target)
            undo.pop_all()
    for old in aside.values():
        old.unlink()


def _beside(target: Path, ending: str) -> Path:
    return target.with_name(f".{uuid.uuid4().hex}.{ending}")


@contextmanager
def _writing(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {path}: {_cause(error, path)}") from None


def _cause(error: OSError, path: PathLike) -> str:
    # Windows reports a file that another program holds open as one that we have no right to.
    held = isinstance(error, PermissionError) and os.path.isfile(path)  # noqa: PTH113 (never raises)
    hint = " If it is open in Excel or another program, close it there and try again." if held else ""
    if isinstance(error, FileNotFoundError) and not Path(path).is_absolute():
        with suppress(OSError):  # The working folder itself may be gone.
            hint = f" The working folder is {Path.cwd()}."
    return f"{str(error.strerror or error).rstrip('.')}.{hint}"


def json_text(document: Any) -> str:
    """Strict JSON, with null for infinite and undefined numbers."""
    from reliability.display import plain

    return json.dumps(plain(document), indent=2, allow_nan=False) + "\n"
