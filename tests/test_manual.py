"""The examples in the README, the docs and the notebooks run as they stand."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from rsm._study.study import load_study

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(<!-- not run -->\n+)?```(\w+)\n(.*?)```", re.DOTALL)


def blocks(page, language):
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [code for skipped, kind, code in found if kind == language and not skipped]


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [p for p in PAGES if blocks(p, language)], ids=lambda page: page.name
    )


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    return tmp_path


@pages_with("python")
def test_python_examples(page, folder):
    (folder / "example.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    outcome = subprocess.run([sys.executable, "example.py"], capture_output=True, text=True, check=False)
    assert outcome.returncode == 0, outcome.stderr


@pytest.mark.parametrize("name", ["command-line.md"])
def test_command_examples(name, folder, command):
    lines = [line for code in blocks(ROOT / "docs" / name, "sh") for line in code.splitlines()]
    assert lines
    for line in lines:
        outcome = command(*shlex.split(line, comments=True)[1:])
        assert outcome.exit_code == 0, f"{line}: {outcome.stderr}"


def test_study_examples(folder):
    studies = [code for page in PAGES for code in blocks(page, "toml") if "[variables]" in code]
    assert studies
    for text in studies:
        (folder / "study.toml").write_text(text, encoding="utf-8")
        assert load_study(folder).variables.names


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.name)
def test_notebooks(path, folder, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    (folder / "notebooks").mkdir()
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": folder / "notebooks"}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any("image/png" in output.get("data", ()) for output in outputs)
    # Widgets catch their callbacks' errors, and only show them.
    assert "Traceback" not in nbformat.writes(notebook)
