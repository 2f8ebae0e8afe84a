"""Stored runs are checked by a repeat, and outlast the release, Python and processor that made them."""

import ast
import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import rsm
from rsm._models.identity.source import portable_dump
from rsm._study.keys.model import ModelSection

RELEASED = Path(__file__).parents[1] / "fixtures" / "released_runs"
POINTS = {"x": [0.0, 1.0, 2.0]}
# Each gives the number of files in the folder k, in a way that tracing misses.
UNSEEN = {
    "glob": "def f(x): return x * len(glob.glob('k/*'))",
    "existence": "def f(x): return x * (1 + os.path.exists('k/2'))",
    "thread": "def f(x): return x * float(futures.ThreadPoolExecutor().submit(read).result())",
    "handle": "H = open('count')\ndef f(x): H.seek(0); return x * float(H.read())",
    "state": "os.environ['RSM_TEST_K'] = read()\ndef f(x): return x * float(os.getenv('RSM_TEST_K'))",
}


@pytest.mark.parametrize("code", UNSEEN.values(), ids=UNSEEN)
def test_a_change_that_tracing_misses_is_caught_and_can_be_undone(write, monkeypatch, recwarn, code):
    monkeypatch.setenv("RSM_TEST_K", "")
    head = "import glob, os, pathlib\nfrom concurrent import futures\n"
    write("model.py", f"{head}def read(): return pathlib.Path('count').read_text()\n{code}")
    for k, changed in ((1, False), (2, True), (2, False), (1, True), (1, False)):
        shutil.rmtree("k", ignore_errors=True)
        for name in range(1, k + 1):
            write(f"k/{name}", "")
        write("count", str(k))
        recwarn.clear()
        model = ModelSection(python="model.py:f", isolate=False).build(Path())
        assert list(model.run(POINTS)["g"]) == [0, k, 2 * k]
        assert any("The model has changed" in str(w.message) for w in recwarn) == changed
    assert set(model.journal.runs()["model"]) == {1, 2}


def logged(x):
    with Path("calls").open("a") as file:
        file.write(".")
    return float(os.environ["RSM_TEST_K"]) - x


@pytest.mark.parametrize("recheck", [True, False])
def test_the_check_costs_one_run_and_follows_one_model_object(monkeypatch, recheck):
    model, x = rsm.Model(logged, journal="j", recheck=recheck), {"x": rsm.Normal(mean=0, std=1)}
    monkeypatch.setenv("RSM_TEST_K", "3")
    first, again = rsm.form(model, x), rsm.form(model, x)
    assert (again.fresh_runs, len(Path("calls").read_text())) == (0, first.fresh_runs + recheck)
    monkeypatch.setenv("RSM_TEST_K", "4")
    if recheck:
        assert rsm.form(model, x).beta == pytest.approx(4)
        monkeypatch.delenv("RSM_TEST_K")
        with pytest.raises(rsm.AnalysisError, match=r"repeated to check.*KeyError"):
            rsm.form(model, x)


def test_a_noisy_model_keeps_its_runs():
    def noisy(x):
        with Path("calls").open("a") as file:
            file.write(".")
        return 1 + x + 1e-3 * np.random.default_rng(Path("calls").stat().st_size).normal()

    model = rsm.Model(noisy, journal="j")
    first = model.run(POINTS)
    with pytest.warns(UserWarning, match="different results at one and the same point"):
        assert model.run(POINTS).equals(first)


@pytest.mark.parametrize(("mean", "std"), [(0, 1), (2e11, 1e10), (1e-9, 1e-10), (1e9, 1)])
def test_rounding_finds_a_stored_run_and_a_small_step_does_not(mean, std):
    points = mean + std * np.random.default_rng(0).normal(size=(50, 2))
    model = rsm.Model(lambda a, b: a - b, journal="j")
    for moved, runs in ((points, 50), (points * (1 + 2e-15), 50), (points + 1e-4 * std, 100)):
        model.run({"a": moved[:, 0], "b": moved[:, 1]})
        assert len(model.runs()) == runs


def test_small_values_of_a_wide_variable_are_kept_apart():
    model = rsm.Model(lambda x: x, journal="j")
    model.run({"x": [1e-15, 1.0]})
    assert model.run({"x": [2e-15]})["g"][0] == 2e-15


@pytest.fixture
def released():
    """A folder in which the first release ran each study under Python 3.11."""
    return Path(shutil.copytree(RELEASED, "released")).absolute()


def released_model(folder, script):
    keys = {"command": ["python", script], "templates": ["deck.template"], "on_failure": "failure"}
    return ModelSection(**keys).build(folder)


def test_a_released_journal_answers_but_not_with_its_kills(released):
    model = released_model(released, "reads_all.py")
    before = len(model.journal.runs())
    assert list(model.run({"x": [1.0, 8.123456789012345e-06, 3.0]})["g"]) == pytest.approx(
        [1, 8.1234568e-6, 3]
    )
    assert list(model.journal.runs()["x"][before:]) == [3]  # it had ended with status 137


def test_released_runs_whose_number_the_solver_cut_short_are_not_used(released):
    with pytest.warns(UserWarning, match="g was 8.1234568 and is now 8.1234568e-06"):
        table = released_model(released, "reads_twenty.py").run({"x": [8.123456789012345e-06]})
    assert table["g"][0] == pytest.approx(8.123456789e-06)


@pytest.mark.skipif(
    sys.version_info[:2] != (3, 11), reason="the first release knew a function by its bytecode"
)
def test_a_released_journal_of_a_function_answers(released):
    model = ModelSection(python="function.py:f", isolate=False).build(released)
    before = len(model.journal.runs())
    assert (list(model.run(POINTS)["g"]), len(model.journal.runs())) == ([0, 2, 4], before)


def test_another_compiler_finds_the_same_function(write, monkeypatch):
    from rsm._models.identity import fingerprint

    for code, listing, runs in (("2 * x", "one", 3), ("2 * x", "another", 3), ("2 + x", "another", 6)):
        monkeypatch.setattr(fingerprint, "listing", lambda code, text=listing: text + str(code.co_code))
        write("model.py", f"def f(x): return  {code}")
        model = ModelSection(python="model.py:f", isolate=False, recheck=False).build(Path())
        model.run(POINTS)
        assert len(model.journal.runs()) == runs


def test_a_syntax_tree_is_written_as_python_3_11_writes_it():
    assert portable_dump(ast.parse("def f(): return None")) == (
        "Module(body=[FunctionDef(name='f', args=arguments(posonlyargs=[], args=[], kwonlyargs=[], "
        "kw_defaults=[], defaults=[]), body=[Return(value=Constant(value=None))], decorator_list=[])], "
        "type_ignores=[])"
    )
