"""The examples in the README and the docs run as they stand, and give what they show."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from rsm._study.study import load_study
from tests import manual_examples
from tests.manual_examples import blocks, missing

ROOT = Path(__file__).parents[1]
TUTORIALS = ROOT / "docs" / "tutorials"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.relative_to(ROOT).as_posix())


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    return tmp_path


@each([page for page in PAGES if blocks(page, "python", "sh", "console")])
def test_examples(page, folder, command, monkeypatch):
    def python(*arguments):
        outcome = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=False)
        assert outcome.returncode == 0, outcome.stderr
        return outcome.stdout

    def run(line):
        program, *arguments = shlex.split(line, comments=True)
        if program == "cd":
            return monkeypatch.chdir(*arguments)
        if program == "python":
            return python(*arguments)
        outcome = command(*arguments)
        assert outcome.exit_code == 0, f"{line}: {outcome.output}"
        return outcome.output

    printed = ""
    for note, language, text in blocks(page):
        if note.startswith("save as "):
            Path(note.removeprefix("save as ")).write_text(text, encoding="utf-8")
        elif language == "sh":
            for line in text.splitlines():
                # Other pages also show how to install and test.
                if line.startswith("rsm ") or page.parent == TUTORIALS:
                    run(line)
        elif language == "console":
            # A block with no command shows more of the last one's output.
            for line, shown in re.findall(r"(?:^\$ (.*)\n)?((?:^(?!\$ ).*\n)*)", text, re.MULTILINE):
                printed = run(line) if line else printed
                assert missing(shown, printed, rough=note == "roughly") is None, printed
        elif note.startswith("shows "):
            assert missing(text, Path(note.removeprefix("shows ")).read_text(encoding="utf-8")) is None
    if blocks(page, "python"):
        python(manual_examples.__file__, page)
    if page.parent == TUTORIALS:
        for figure in re.findall(r"\]\((\S+\.png)\)", page.read_text(encoding="utf-8")):
            assert Path(figure).exists(), f"No example draws {figure}"
            if os.environ.get("REDRAW"):
                shutil.copy(figure, TUTORIALS)


@pytest.mark.parametrize(
    ("shown", "rough", "found"),
    [
        ("pf = 0.00834 ... 20 runs", False, True),
        ("pf = 0.00836", False, False),
        ("21 runs", False, False),
        ("20 runs ... pf", False, False),
        ("beta = 0.00834", False, False),
        ("pf = 0.0088 in 24 runs", True, True),
        ("pf = 0.0098", True, False),
    ],
)
def test_a_wrong_output_is_caught(shown, rough, found):
    assert (missing(shown, "pf = 0.0083406 in\n  20 runs", rough) is None) == found


@pytest.mark.parametrize("wrong", ["1 / 3  # 0.335", "print(1 / 3)  # about 0.40", "1, 2  # 1, 3"])
def test_a_wrong_number_is_caught(wrong, folder):
    with pytest.raises(AssertionError, match="gives"):
        manual_examples.run_python(wrong)


def test_study_examples(folder):
    studies = [
        b.text for page in PAGES for b in blocks(page, "toml") if "[variables]" in b.text and not b.note
    ]
    assert studies
    for text in studies:
        (folder / "study.toml").write_text(text, encoding="utf-8")
        assert load_study(folder).variables.names


@each(PAGES)
def test_links(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
