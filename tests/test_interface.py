"""Every public name is documented, and shows its real type to a user's tools."""

import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import rsm

ROOT = Path(__file__).parents[1]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (rsm, rsm.seismic, rsm.plot)
    for name in module.__all__
    if not inspect.ismodule(getattr(module, name))
}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_has_an_example_and_every_parameter(name):
    subject = PUBLIC[name]
    text = inspect.cleandoc(subject.__doc__)
    assert "\nExamples\n--------\n" in text
    # Results and bases are not made by users, and describe their attributes instead.
    if inspect.isclass(subject) and "\nParameters\n" not in text:
        assert issubclass(subject, Exception) or "\nAttributes\n" in text or not takes_arguments(subject)
        return
    entries = re.findall(r"^([*\w]+(?:, [*\w]+)*)(?: :.*)?$", text, re.MULTILINE)
    described = set(re.findall(r"\w+", " ".join(entries)))
    assert set(inspect.signature(subject).parameters) <= described


def takes_arguments(kind):
    return bool(inspect.signature(kind).parameters)


def test_the_reference_lists_everything_public():
    listed = set()
    for page in (ROOT / "docs" / "reference").glob("*.rst"):
        text = page.read_text(encoding="utf-8")
        for module in re.findall(r"currentmodule:: (\S+)", text):
            listed |= {f"{module}.{name}" for name in re.findall(r"^   (\w+)$", text, re.MULTILINE)}
    assert listed - {"rsm.cases"} == set(PUBLIC)


def test_a_users_mypy_sees_the_signatures(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "user.py").write_text(
        "import rsm\n"
        "reveal_type(rsm.form('R - 1', {'R': rsm.Normal(mean=4, std=1)}).design_point)\n"
        "rsm.form('R - 1', {}, budjet=5)\n"
    )
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", "--no-site-packages", "user.py"]
    environment = os.environ | {"MYPYPATH": str(ROOT)}
    outcome = subprocess.run(
        command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False
    )
    assert re.search(r"dict\[(builtins\.)?str, (builtins\.)?float\]", outcome.stdout)
    assert 'did you mean "budget"' in outcome.stdout
