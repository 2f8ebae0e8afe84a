import csv
import errno
import json
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest

import rsm
from rsm._models import store

FIXTURE = Path(__file__).parents[1] / "fixtures" / "journal_v1.sqlite"


def third(x):
    return x / 3


@pytest.fixture
def old():
    return Path(shutil.copy(FIXTURE, "old.sqlite"))


def test_a_journal_of_format_1_is_read_and_added_to(old):
    runs = rsm.Journal(old).runs()
    assert runs[["run", "load", "status"]].values.tolist() == [[1, 1, "ok"], [2, 2, "ok"], [3, -1, "error"]]
    assert list(runs["tip"][:2]) == [0.25, 0.5]
    assert "the load is negative" in rsm.Journal(old).log(3)
    rsm.Model(third, journal=old).run({"x": [1]})
    assert list(rsm.Journal(old).runs()["model"]) == [1, 1, 1, 2]


def test_the_tables_are_still_those_of_format_1(old):
    def schema(path):
        with closing(sqlite3.connect(path)) as connection:
            return connection.execute("SELECT sql FROM sqlite_master ORDER BY name").fetchall()

    rsm.Model(third, journal="new.sqlite").run({"x": [1]})
    assert schema("new.sqlite") == schema(old)


def test_points_that_differ_in_the_last_digit_are_kept_apart():
    points = [1.0, 1.0000000000000002, 5e-324, 1.7e308]
    for _ in range(2):
        assert list(rsm.Model(third, journal="j").run({"x": points})["g"]) == [x / 3 for x in points]
    assert list(rsm.Journal("j").runs()["x"]) == points


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("PRAGMA user_version = 2", "Upgrade"),
        ("PRAGMA application_id = 0", "not a journal"),
        (None, "not a data"),
    ],
)
def test_a_file_that_is_not_ours_to_write_is_left_alone(old, change, message):
    if change:
        with closing(sqlite3.connect(old)) as connection:
            connection.execute(change)
    else:
        old.write_text("x,y\n1,2\n")
    before = old.read_bytes()
    with pytest.raises(rsm.InputError, match=message):
        rsm.Model(third, journal=old).run({"x": [1]})
    assert old.read_bytes() == before


@pytest.mark.parametrize(("on_network", "mode"), [(False, "wal"), (True, "delete")])
def test_no_write_ahead_log_on_a_file_server(monkeypatch, on_network, mode):
    monkeypatch.setattr(store, "_on_network", lambda path: on_network)
    rsm.Model(third, journal="j").run({"x": [1]})
    with closing(sqlite3.connect("j")) as connection:
        assert connection.execute("PRAGMA journal_mode").fetchone() == (mode,)


def test_two_processes_create_and_share_one_journal(write, python, output):
    script = """
        import os, sys, time, rsm
        model = rsm.Model(lambda x: time.sleep(0.002) or 2 * x, journal="runs.sqlite")
        points = list(range(200))[:: int(sys.argv[1])]
        rsm.Model(lambda x: x).run({"x": [0]})  # the slow imports come before the starting line
        open(sys.argv[1], "w").close()
        while not os.path.exists(str(-int(sys.argv[1]))):
            time.sleep(0.001)
        assert list(model.run({"x": points})["g"]) == [2 * x for x in points]
    """
    path = write("script.py", script)
    for process in [python(path, "1"), python(path, "-1")]:
        output(process)
    runs = rsm.Journal("runs.sqlite").runs()
    assert set(runs["x"]) == set(range(200))
    assert set(runs["model"]) == {1}
    assert len(runs) < 220  # only where the two meet is a point run twice


def test_the_summary_and_a_log(old, command):
    assert all(text in command("journal", old).stdout for text in ("load = -1", "the load is negative"))
    summary = json.loads(command("journal", old, "--json").stdout)
    assert (summary["models"][0]["runs"], summary["models"][0]["failed"]) == (3, 1)
    assert "ValueError" in command("journal", old, "--log", 3).stdout
    assert command("journal", old, "--log", 4).exit_code == 2


def test_a_study_names_its_journal(old, write, command):
    study = write("study.toml", '[model]\npython = "a.py:f"\njournal = "old.sqlite"')
    assert command("journal", study).stdout == command("journal", old).stdout != ""


def test_looking_for_a_journal_creates_none(command):
    assert command("journal", "absent.sqlite").exit_code == 2
    assert rsm.Model(third, journal="absent.sqlite").runs().empty
    assert not list(Path().iterdir())


def test_an_export_keeps_text_as_text_and_overwrites_nothing(command):
    def fails_once(**point):
        if point["status"] == 2:
            raise ValueError('two\nlines, "quoted" \x1b[2J')
        return -1 / 3

    with pytest.raises(rsm.AnalysisError):
        rsm.Model(fails_once, response="=1+1", journal="j").run({"status": [3, 2]})
    assert command("journal", "j", "-o", "runs.csv").exit_code == 0
    with Path("runs.csv").open(newline="") as file:
        first, second = csv.DictReader(file)
    assert (float(first["'=1+1"]), first["status"], first["status_"]) == (-1 / 3, "3", "ok")
    assert 'two\nlines, "quoted"' in second["cause"]
    assert "\x1b" not in command("journal", "j").stdout + command("journal", "j", "--log", 2).stdout
    assert command("journal", "j", "-o", "runs.csv").exit_code == 2
    assert command("journal", "j", "-o", "j", "--force").exit_code == 2


@pytest.mark.parametrize(
    "damage",
    [
        "responses = '{\"g\": 0.6'",
        "responses = '{}'",
        "responses = '{\"h\": 1}'",
        "responses = '{\"g\": NaN}'",
        'responses = \'{"g": "1"}\'',
        "responses = CAST(x'fffe' AS TEXT)",
        "inputs = '[2]'",
        "inputs = x'00ff'",
        "status = 'oj'",
        "seconds = 'soon'",
    ],
)
def test_a_damaged_row_is_named_and_the_others_are_kept(command, damage):
    model = rsm.Model(third, journal="j")
    model.run({"x": [1, 2, 3]})
    with closing(sqlite3.connect("j")) as connection, connection:
        connection.execute(f"UPDATE runs SET {damage} WHERE id = 2")
    assert "Run 2 in the journal" in command("journal", "j").stdout
    with pytest.warns(UserWarning, match="Run 2 in the journal .* is damaged"):
        assert list(model.run({"x": [1, 2, 3]})["g"]) == [1 / 3, 2 / 3, 1]
    with pytest.warns(UserWarning, match="Run 2"):
        assert list(model.journal.runs()["run"]) == [1, 3, 4]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows always has locks")
def test_a_file_system_without_locks(monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    rsm.Model(third, journal="j").run({"x": [3]})
    monkeypatch.setattr("fcntl.lockf", refuse)
    assert list(rsm.Model(third, journal="j").run({"x": [3, 6]})["g"]) == [1, 2]
    with closing(store.Store(Path("j").absolute(), create=True)) as opened, opened.transaction():
        assert Path("j.lock").is_dir()
    assert list(rsm.Journal("j").runs()["x"]) == [3, 6]
