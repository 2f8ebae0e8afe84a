import errno
import os
from pathlib import Path

import pytest

import rsm
from rsm._files.access import write_whole


def test_a_file_that_excel_holds_is_said_to_be_open(tmp_path, monkeypatch):
    def as_on_windows(draft, target):
        raise PermissionError(13, "Access is denied")

    (path := tmp_path / "runs.csv").write_text("mine")
    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(rsm.InputError, match=r"Access is denied\. If it is open in Excel"):
        rsm.write_table({"a": [1]}, path, overwrite=True)
    assert path.read_text() == "mine" and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("fault", ["full disk", "report held open", "results held open"])
def test_results_and_their_report_are_replaced_together_or_not_at_all(tmp_path, monkeypatch, fault):
    (tmp_path / "study.toml").write_text("[seismic]\nhazard = { k = 1e-4, r = 2 }")
    outcome, out = rsm.run_study(tmp_path / "study.toml"), tmp_path / "out"
    old = {"results.json": "old results", "report.html": "old report"}
    for name, text in old.items():
        write_whole(out / name, text)

    def refusing(real, when, code):
        def call(*arguments):
            if when(*arguments):
                raise OSError(code, os.strerror(code))
            return real(*arguments)

        return call

    with monkeypatch.context() as patch:
        if fault == "full disk":
            patch.setattr(os, "fsync", refusing(os.fsync, lambda f: os.fstat(f).st_size > 9000, errno.ENOSPC))
        for name in ("rename", "replace"):
            held = refusing(
                getattr(Path, name), lambda *p: fault.split()[0] in {x.stem for x in p}, errno.EACCES
            )
            patch.setattr(Path, name, held)
        with pytest.raises(rsm.InputError, match="Cannot write"):
            outcome.save(out)
    assert {file.name: file.read_text() for file in out.iterdir()} == old
    outcome.save(out)
    assert {file.name: file.read_text()[0] for file in out.iterdir()} == {
        "results.json": "{",
        "report.html": "<",
    }


def test_a_missing_file_is_named_with_the_folder_that_was_searched(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(rsm.InputError) as refusal:
        rsm.read_table("runs.csv")
    assert f"The working folder is {Path.cwd()}." in str(refusal.value)
