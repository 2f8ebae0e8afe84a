from pathlib import Path

import pytest

import rsm


def test_a_file_that_excel_holds_is_said_to_be_open(tmp_path, monkeypatch):
    def as_on_windows(draft, target):
        raise PermissionError(13, "Access is denied")

    (path := tmp_path / "runs.csv").write_text("mine")
    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(rsm.InputError, match=r"Access is denied\. If it is open in Excel"):
        rsm.write_table({"a": [1]}, path, overwrite=True)
    assert path.read_text() == "mine" and list(tmp_path.iterdir()) == [path]
