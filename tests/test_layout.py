import ast
import subprocess
import sys
from pathlib import Path

import pytest

import rsm

ROOT = Path(__file__).parents[1]


def imported_by(package):
    names = set()
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                names.add(node.module)
    return {name.partition(".")[0] for name in names}


@pytest.mark.parametrize(("package", "other"), [("doe", "reliability"), ("reliability", "doe")])
def test_imports_run_one_way(package, other):
    assert "numpy" in imported_by(package)
    assert not imported_by(package) & {"rsm", other, "matplotlib"}


def test_help_imports_nothing_slow():
    script = (
        "import sys; from rsm._cli.main import cli; cli(['--help'], standalone_mode=False); "
        "print(sorted({'numpy', 'scipy', 'pandas', 'sklearn', 'matplotlib', 'pydantic'} & set(sys.modules)))"
    )
    output = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True
    ).stdout
    assert "compare" in output
    assert output.endswith("[]\n")


@pytest.mark.parametrize("module", [rsm, rsm.plot, rsm.seismic])
def test_every_public_name_exists_and_is_in_the_manual(module):
    manual = " ".join(path.read_text(encoding="utf-8") for path in (ROOT / "docs").glob("*.md"))
    assert [name for name in module.__all__ if not getattr(module, name).__doc__] == []
    assert [name for name in module.__all__ if name not in manual] == []


def test_another_package_named_reliability_is_named_as_the_cause(tmp_path):
    (tmp_path / "reliability").mkdir()
    (tmp_path / "reliability" / "__init__.py").write_text("")
    script = f"import sys; sys.path[:0] = [{str(tmp_path)!r}, {str(ROOT)!r}]; import rsm"
    outcome = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert outcome.returncode == 1
    assert "reliability" in outcome.stderr.splitlines()[-1]
    assert "uninstall" in outcome.stderr.lower()
