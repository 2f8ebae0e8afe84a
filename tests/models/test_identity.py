"""An edited model is never served stale runs, and an unchanged one is recognised."""

import json
import os
import py_compile
import shutil
import sys
import textwrap
from pathlib import Path
from types import ModuleType

import pytest

import rsm
from rsm._study.keys.model import ModelSection


def value(function, **options):
    return rsm.Model(function, journal="runs.sqlite", **options).run({"x": [1.0]})["g"][0]


def study_value(folder=".", x=1.0, **keys):
    section = ModelSection(**{"python": "model.py:f", "isolate": False} | keys)
    return section.build(Path(folder)).run({"x": [x]})["g"][0]


def stored(journal="runs.sqlite"):
    return len(rsm.Journal(journal).runs())


@pytest.fixture
def cell(monkeypatch):
    """Runs code as a notebook does, in a `__main__` that has no file, and gives its `f`."""
    main = ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", main)

    def run(code):
        exec(textwrap.dedent(code), vars(main))
        return main.f

    return run


# Each gives the number that stands for #.
EDITS = {
    "body": "def f(x): return # * x",
    "lambda": "f = lambda x: # * x",
    "default": "def f(x, k=#): return k * x",
    "global": "K = #\ndef f(x): return K * x",
    "helper": "def h(): return #\ndef f(x): return h() * x",
    "helper's global": "K = #\ndef h(): return sum(K for _ in [0])\ndef f(x): return h()",
    "closure": "def make(k): return lambda x: k * x\nf = make(#)",
    "partial": "from functools import partial\nf = partial(lambda x, k: k * x, k=#)",
    "nested dict": "D = {'a': [{'k': #}]}\ndef f(x): return D['a'][0]['k']",
    "large array": "import numpy as np\nA = np.zeros(5000); A[2500] = #\ndef f(x): return A.sum()",
    "data frame": "import pandas as pd\nT = pd.DataFrame({'k': [#], 'n': ['a']})\ndef f(x): return T.k[0]",
    "instance": "class M:\n def __call__(s, x): return s.k\nf = M(); f.k = #",
    "method": "class B:\n def k(s): return #\nclass M(B):\n def run(s, x): return s.k()\nf = M().run",
    "class attribute": "class C: k = #\ndef f(x): return C.k",
    "property": "class C:\n @property\n def k(s): return #\ndef f(x): return C().k",
    "slots": "class C: __slots__ = ['k']\nc = C(); c.k = #\ndef f(x): return c.k",
    "dataclass": "import dataclasses\n@dataclasses.dataclass\nclass C: k: int = #\ndef f(x): return C().k",
    "enum": "import enum\nclass C(enum.Enum): k = #\ndef f(x): return C.k.value",
    "named tuple": "import typing\nclass C(typing.NamedTuple): k: int = #\ndef f(x): return C().k",
    "cached helper": "import functools\n@functools.cache\ndef h(): return #\ndef f(x): return h()",
    "vectorized": "import numpy as np\nh = np.vectorize(lambda x: # * x)\ndef f(x): return h(x)",
    "distribution": "from scipy import stats\nD = stats.norm(#)\ndef f(x): return D.mean()",
    "library object": "from scipy.stats import norm\ndef f(x): return norm.ppf(0.5) + #",
    "spline": "from scipy.interpolate import interp1d\nS = interp1d([0, 1], [0, #])\ndef f(x): return S(x)",
    "eval": "K = #\ndef f(x): return eval('K * x')",
    "beside a lock": "import threading\nD = [threading.Lock(), #]\ndef f(x): return D[1]",
    "counts its calls": "N = 0\ndef f(x):\n global N; N += 1\n return #",
    "logs its calls": "L = []\ndef f(x):\n L.append(x)\n return #",
    "set of names": "S = {'a', 'b', 'c'}\ndef f(x): return # * ('a' in S) * (x not in {'p', 'q', 'r'})",
    "environment": "from os import environ\ndef f(x): return # + int(environ.get('ABSENT', 0))",
    "logger": "import logging\nlog = logging.getLogger('m')\ndef f(x):\n log.debug(x)\n return #",
}


@pytest.mark.parametrize("code", EDITS.values(), ids=EDITS)
def test_an_edit_is_seen_and_undoing_it_finds_the_old_runs(cell, code):
    for number, runs in ((2, 1), (3, 2), (2, 2)):
        function = cell(code.replace("#", str(number)))
        assert (value(function), value(function), stored()) == (number, number, runs)


def test_an_edit_to_the_indentation_alone_is_seen(cell):
    code = "def f(x):\n k = 1\n if x < 0:\n  k = 0\n{}k += 1\n return k"
    assert [value(cell(code.format(indent))) for indent in (" ", "  ")] == [2, 1]


def test_a_new_process_recognises_every_kind_of_model(write, python, output):
    script = """
        import json, rsm
        for name, code in json.load(open("edits.json")).items():
            exec(code.replace("#", "2"))
            rsm.Model(f, journal="runs.sqlite", version=name).run({"x": [1.0]})
    """
    write("edits.json", json.dumps(EDITS))
    output(python(write("script.py", script)))
    output(python(write("renamed.py", "import math\n" + textwrap.dedent(script) + "print('analysis')")))
    assert stored() == len(EDITS)


@pytest.mark.parametrize("options", [{}, {"isolate": True}], ids=["here", "in a worker"])
@pytest.mark.parametrize("journal", [None, "runs.sqlite"])
def test_one_model_object_follows_its_globals(cell, journal, options):
    model = rsm.Model(cell("K = 2\ndef f(x): return K * x"), journal=journal, **options)
    assert model.run({"x": [1]})["g"][0] == 2
    cell("K = 3")
    assert model.run({"x": [1]})["g"][0] == 3


@pytest.mark.parametrize(
    "use", ["settings.K", "(lambda m: m.K)(settings)", "pick(settings)", "getattr(settings, 'K')"]
)
def test_a_value_set_on_a_module(cell, write, tmp_path, use):
    write("settings.py", "K = 2")
    sys.path.insert(0, str(tmp_path))
    function = cell(f"import settings\ndef pick(module): return module.K\ndef f(x): return {use}")
    assert value(function) == 2
    cell("settings.K = 3")
    assert value(function, isolate=use.startswith("pick")) == 3


@pytest.mark.parametrize(
    "model",
    [
        "from helper import k\ndef f(x): return k()",
        "def f(x):\n import helper\n return helper.k()",
        "import importlib\ndef f(x): return importlib.import_module('helper').k()",
    ],
    ids=["at the top", "in the function", "by name"],
)
@pytest.mark.parametrize("isolate", [False, True])
def test_a_studys_helper_file(write, model, isolate):
    write("model.py", model)
    for helper, result, runs in (("2", 2, 1), ("3", 3, 2), ("3  # a comment", 3, 2)):
        write("helper.py", f"def k(): return {helper}")
        assert (study_value(isolate=isolate), stored()) == (result, runs)


def test_a_helper_that_python_loads_from_its_bytecode(write):
    write("model.py", "import importlib\ndef f(x): return importlib.import_module('helper').K")
    for number in (2, 30):
        py_compile.compile(write("helper.py", f"K = {number}"))
        assert study_value() == number


def test_two_studies_with_files_of_one_name(write):
    for folder, number in (("a", 2), ("b", 3)):
        write(f"{folder}/model.py", "def f(x):\n import helper\n return helper.K")
        write(f"{folder}/helper.py", f"K = {number}")
    assert [study_value(folder) for folder in "aba"] == [2, 3, 2]


READER = "from pathlib import Path\ndef f(x): return float((Path(__file__).parent / 'k.txt').read_text())"


@pytest.mark.parametrize("isolate", [False, True])
def test_a_file_that_the_function_reads_counts_without_being_listed(write, isolate):
    write("model.py", READER)
    for number, runs in ((2, 1), (2, 1), (3, 2), (2, 2)):
        write("k.txt", str(number))
        assert (study_value(isolate=isolate), stored()) == (number, runs)


def test_a_copied_study_keeps_its_runs_and_follows_its_own_files(write):
    write("a/model.py", READER)
    write("a/k.txt", "2")
    study_value("a")
    shutil.copytree("a", "b")
    assert (study_value("b"), stored("b/runs.sqlite")) == (2, 1)
    write("b/k.txt", "3")
    assert study_value("b") == 3


def test_a_relative_name_means_another_file_in_another_folder(cell, write, monkeypatch, tmp_path):
    model = rsm.Model(cell("import numpy as np\ndef f(x): return np.loadtxt('k.txt')"), journal="runs.sqlite")
    for folder, number in (("a", 2), ("b", 3)):
        monkeypatch.chdir(write(f"{folder}/k.txt", str(number)).parent)
        assert model.run({"x": [1]})["g"][0] == number


def test_old_content_held_in_a_cache_is_not_kept_as_the_new_files_result(cell, write):
    code = """
        import functools, pathlib
        k = functools.cache(lambda: float(pathlib.Path('k.txt').read_text()))
        def f(x): return k()
    """
    write("k.txt", "2")
    function = cell(code)
    value(function)
    write("k.txt", "3")
    assert value(function) == 2  # the function's own doing
    assert value(cell(code)) == 3


@pytest.mark.parametrize(
    "body",
    [
        "Path('out').write_text(str(x)); return float(Path('out').read_text())",
        "os.system(f'echo {x} > out'); return float(Path('out').read_text())",
        "n = Path('out').read_text(); Path('out').write_text(n + '.'); return x",
        "n = Path('out').read_text(); Path('new').write_text(n + '.'); os.replace('new', 'out'); return x",
        "os.system(f'echo {x} > new && {MOVE} new out'); return float(Path('out').read_text())",
    ],
    ids=["scratch", "a solver's output", "counter", "replaced", "moved by a solver"],
)
def test_a_file_that_the_model_writes_is_not_part_of_it(cell, write, body):
    head = "import os\nfrom pathlib import Path\nMOVE = 'move /y' if os.name == 'nt' else 'mv'"
    model = rsm.Model(cell(f"{head}\ndef f(x): {body}"), journal="runs.sqlite")
    for points in ([1], [1, 2, 3], [1, 2, 3]):
        write("out", "0")
        assert list(model.run({"x": points})["g"]) == points
    assert stored() == 3


@pytest.mark.parametrize("listed", [[], ["k.txt"]])
def test_an_edit_during_an_analysis_stops_it(write, listed):
    def edit(text, time):
        os.utime(write("k.txt", text), (time, time))

    edit("2", 1000)
    model = rsm.Model(lambda x: float(Path("k.txt").read_text()), journal="runs.sqlite", files=listed)
    with model._session():
        model.run({"x": [1]})
        edit("3", 2000)
        with pytest.raises(rsm.AnalysisError, match=r"k\.txt is part of the model, and changed"):
            model.run({"x": [2]})
    assert list(model.journal.runs()["g"]) == [2]


def test_listed_files_ignored_files_and_version(write):
    write("model.py", READER)
    write("k.txt", "2")
    write("mesh/nodes.bin", "1")
    keys = {"files": ["mesh"], "ignore_files": ["k.txt"], "recheck": False}
    study_value(**keys)
    write("k.txt", "3")
    assert (study_value(**keys), stored()) == (2, 1)
    write("mesh/nodes.bin", "2")
    assert (study_value(**keys), stored()) == (3, 2)
    assert (study_value(**keys, version="solver 9"), stored()) == (3, 3)
