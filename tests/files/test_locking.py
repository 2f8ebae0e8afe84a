import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import rsm
from rsm._files.locking import locked

STUDY = """
limit_state = "3 - y"
[variables]
a = { distribution = "normal", mean = 0, std = 1 }
b = { distribution = "normal", mean = 0, std = 1 }
[surface]
table = "runs.csv"
response = "y"
"""


def test_no_update_is_lost_and_nothing_is_left_behind(tmp_path):
    (path := tmp_path / "count").write_text("0")

    def add(_):
        with locked(path):
            path.write_text(str(int(path.read_text()) + 1))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(add, range(200)))
    assert path.read_text() == "200"
    assert list(tmp_path.iterdir()) == [path]


def test_waiting_ends_with_a_message(tmp_path):
    path = tmp_path / "runs.csv"
    with locked(path), ThreadPoolExecutor(1) as pool, pytest.raises(rsm.InputError, match="Another process"):
        pool.submit(lambda: locked(path, patience=0.1).__enter__()).result()


def test_two_commands_at_once_add_different_points(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    command = [sys.executable, "-m", "rsm", "next", tmp_path / "study.toml", "-n", "3"]
    processes = [subprocess.Popen(command, stdout=subprocess.DEVNULL) for _ in range(2)]
    assert [process.wait() for process in processes] == [0, 0]
    table = rsm.read_table(tmp_path / "runs.csv")
    assert len(table) == 6 and not table.duplicated(["a", "b"]).any()
