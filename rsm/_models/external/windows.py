"""Starting a program on Windows, where solvers such as Abaqus are batch files."""

from __future__ import annotations

import os
import re
import shutil
from collections.abc import Sequence
from pathlib import Path

from reliability.errors import InputError

_BATCH_SUFFIXES = (".bat", ".cmd")
_PLAIN_WORD = re.compile(r"[\w.:=+/\\-]+")  # left bare, since a batch file sees the quotes too


def with_suffix(path: Path) -> Path | None:
    """The file that Windows would start for this name, which may leave out .exe or .bat."""
    names = [f"{path}{suffix}" for suffix in (".exe", ".com", *_BATCH_SUFFIXES)]
    return next((Path(name) for name in (*names, str(path)) if os.path.isfile(name)), None)  # noqa: PTH113


def windows_command(program: str, arguments: Sequence[str], folder: Path) -> list[str] | str:
    """Windows itself looks neither in the run's folder nor for anything but .exe."""
    found = str(with_suffix(folder / program) or shutil.which(program) or program)
    if not found.lower().endswith(_BATCH_SUFFIXES):
        return [found, *arguments]
    # A batch file's arguments pass through cmd.exe, which acts on & and its like outside quotes.
    for word in (found, *arguments):
        if re.search(r'["%\r\n]', word):
            raise InputError(
                f'A batch file cannot safely be given {word!r}, which holds ", % or a line break.'
            )
    words = " ".join(word if _PLAIN_WORD.fullmatch(word) else f'"{word}"' for word in (found, *arguments))
    return f'"{os.environ.get("COMSPEC", "cmd.exe")}" /d /v:off /s /c "{words}"'
