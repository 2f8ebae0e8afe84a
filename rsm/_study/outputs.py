"""Where results go, and the record of what made them."""

from __future__ import annotations

import os
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

import rsm
from reliability.errors import InputError
from rsm._files.access import PathLike
from rsm._study.study import Study

FORMAT_VERSION = 1


def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "pandas")}
    return {"rsm-reliability": rsm.__version__, "python": platform.python_version(), **libraries}


def document_head(study: Study, kind: str) -> dict[str, Any]:
    return {
        "format": kind,
        "format_version": FORMAT_VERSION,
        "title": study.title,
        "seed": study.seed,
        "versions": versions(),
        "study": study.keys.model_dump(exclude_unset=True, warnings=False),
    }


def default_folder(study: Study, name: str) -> Path:
    """Beside the study file. Studies that share a folder do not share their results."""
    return study.folder / (name if study.path.stem == "study" else f"{study.path.stem}-{name}")


def require_writable(out: PathLike) -> None:
    """Said before the runs, not after them."""
    existing = next(
        folder for folder in (Path(out).absolute(), *Path(out).absolute().parents) if folder.exists()
    )
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"Cannot write results to {out}: {existing} is not a folder that can be written to.")
