"""Telling our `reliability` package from the unrelated one on PyPI."""

from importlib.util import find_spec
from pathlib import Path


def require_own_packages() -> None:
    """Reads the package's first file without running it: the other project's import is slow and may fail."""
    spec = find_spec("reliability")
    origin = spec.origin if spec else None
    if origin and b'DISTRIBUTION = "rsm-reliability"' in Path(origin).read_bytes():
        return
    raise ImportError(
        f"rsm needs its own package named 'reliability', but Python finds {origin or 'none'}. "
        "An unrelated project on PyPI has the same name, and a file or folder of yours may too. "
        "Rename yours, or run 'pip uninstall reliability' and install rsm-reliability again, "
        "or give each project its own virtual environment."
    )
