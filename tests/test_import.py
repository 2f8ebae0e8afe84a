import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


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


def test_another_package_named_reliability_is_named_as_the_cause(tmp_path):
    (tmp_path / "reliability").mkdir()
    (tmp_path / "reliability" / "__init__.py").write_text("")
    script = f"import sys; sys.path[:0] = [{str(tmp_path)!r}, {str(ROOT)!r}]; import rsm"
    outcome = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert outcome.returncode == 1
    assert "reliability" in outcome.stderr.splitlines()[-1]
    assert "uninstall" in outcome.stderr.lower()
