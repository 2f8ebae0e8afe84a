"""`python -m benchmarks [NAME ...]` runs each benchmark in a process of its own and prints Markdown."""

import os
import platform
import subprocess
import sys
from importlib.metadata import PackageNotFoundError, version

NAMES = (
    "accuracy",
    "coverage",
    "speed",
    "frame",
    "refinement",
    "real_structures",
    "decisions",
    "fitting",
    "reading",
    "kinds",
    "coupling",
    "seismic",
)


def installed(package):
    try:
        return f"{package} {version(package)}"
    except PackageNotFoundError:
        return f"no {package}"


def main():
    names = sys.argv[1:] or NAMES
    if unknown := set(names) - set(NAMES):
        sys.exit(f"Unknown benchmark {min(unknown)}. Known: {', '.join(NAMES)}.")
    packages = ", ".join(map(installed, ("numpy", "scipy", "openturns", "pystra", "statsmodels")))
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, {packages}")
    failed = []
    for name in names:
        print(f"\n## {name}", flush=True)
        if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=False).returncode:
            failed.append(name)
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
