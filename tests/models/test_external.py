import codecs
import math
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import rsm
from rsm._files.access import data_folder
from rsm._models.external.outputs import Unreadable, read_end, read_responses
from rsm._models.external.templates import Template, fitted
from rsm._study.study import load_study

ONE = {"x": [1.5]}


def values(text, names, patterns=None, reduce=None):
    readings = read_responses(text, names, patterns or {}, reduce or {}, "out")
    return {name: reading.value for name, reading in readings.items()}


def test_the_example_gives_the_closed_form_of_its_cantilever():
    shutil.copytree(data_folder() / "external", "a folder")
    study = load_study("a folder")
    variances = np.log1p(np.array([0.2, 0.05, 0.04]) ** 2)
    log_medians = np.log([5e3, 210e3, 1943e4]) - variances / 2
    beta = (math.log(20) - log_medians @ [1, -1, -1] - math.log(3000**3 / 3)) / math.sqrt(variances.sum())
    assert rsm.form(study.limit_state(study.model()), study.variables).beta == pytest.approx(beta, rel=1e-3)
    assert f"beta = {beta:.4f}" in study.path.read_text()
    assert not Path("a folder/runs-folders").exists()


def test_json_in_and_out_with_each_run_in_its_own_folder(write):
    write(
        "solver.py",
        """
        import json
        open("lock", "x")
        point = json.load(open("inputs.json"))
        print("banner")
        print(json.dumps({"sum": point["a"] + point["b"], "product": point["a"] * point["b"]}))
        """,
    )
    options = {"response": ["product", "sum"], "journal": "runs.sqlite", "keep_runs": True}
    table = rsm.Model.from_command(["python", "solver.py"], **options).run({"a": [0.1, 3], "b": [0.2, 5]})
    assert list(table["sum"]) == [0.1 + 0.2, 8]
    assert list(table["product"]) == [0.1 * 0.2, 15]
    assert len(list(Path("runs-folders").glob("*/lock"))) == 2


def test_arguments_reach_the_program_as_they_are():
    word = "a b; echo $HOME > c *"
    code = f"import sys; assert sys.argv[1] == {word!r}; print(sys.argv[2])"
    assert rsm.Model.from_command([sys.executable, "-c", code, word, "{{2 * x}}"]).run(ONE)["g"][0] == 3


def test_an_edit_to_any_part_of_the_program_is_seen(write):
    def parts(script=0, helper=0, template=0, mesh=0):
        total = "float(open('deck').read()) + float(open('mesh/nodes').read()) + helper.K"
        write("solver.py", f"import helper\nprint({total} + {script})")
        write("helper.py", f"K = {helper}")
        write("deck.template", f"{{{{x + {template}}}}}")
        write("mesh/nodes", str(mesh))

    parts()
    options = {"templates": ["deck.template"], "files": ["mesh"], "journal": "runs.sqlite"}
    model = rsm.Model.from_command(["python", "solver.py"], **options)
    assert model.run(ONE)["g"][0] == 1.5
    for number, part in enumerate(["script", "helper", "template", "mesh"], start=1):
        parts(**{part: number})
        assert model.run(ONE)["g"][0] == 1.5 + number
    parts()
    assert (model.run(ONE)["g"][0], len(model.journal.runs())) == (1.5, 5)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a shell script")
def test_a_rebuilt_program_on_the_path_is_another_model(write, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path / "bin"), prepend=":")
    for number in (2, 3):
        write("bin/my-solver", f"#!/bin/sh\necho {number}").chmod(0o755)
        assert rsm.Model.from_command(["my-solver"], journal="j").run(ONE)["g"][0] == number


def test_a_module_beside_the_study(write):
    for number in (2, 3):
        write("solver/__main__.py", f"print({number})")
        assert rsm.Model.from_command(["python", "-m", "solver"], journal="j").run(ONE)["g"][0] == number


@pytest.mark.parametrize(
    ("code", "options", "cause"),
    [
        ("raise SystemExit(3)", {}, "exited with status 3"),
        ("print('g = NaN')", {}, "g = nan"),
        ("pass", {"output_file": "old", "files": ["old"]}, "wrote no old"),
        ("print('NOT CONVERGED'); print(1)", {"error_pattern": "^NOT CONV.*"}, "'NOT CONVERGED' in stdout"),
        ("import time; time.sleep(600)", {"timeout": 1}, "time limit of 1 s"),
    ],
)
def test_a_failed_program_keeps_its_folder_and_its_log(write, code, options, cause):
    write("old", "1.0")
    write("solver.py", f"print('started', flush=True)\n{code}")
    model = rsm.Model.from_command(["python", "solver.py"], journal="runs.sqlite", **options)
    with pytest.raises(rsm.AnalysisError, match=cause):
        model.run(ONE)
    assert "started" in model.journal.log(1)
    assert len(list(Path("runs-folders").glob("*/inputs.json"))) == 1


@pytest.mark.parametrize(
    ("command", "options", "message"),
    [
        ("solver -i deck", {}, "no shell"),
        (["solver"], {"templates": ["absent"]}, "does not exist"),
        (["solver"], {"templates": ["plain"]}, "no placeholder"),
        (["solver"], {"templates": ["faulty"]}, "faulty, line 2"),
        (["solver"], {"output_file": "../out"}, "inside"),
        (["solver"], {"patterns": {"g": "no group"}}, "one group"),
        (["solver"], {"patterns": {"h": "(.*)"}}, "not a response"),
        (["solver"], {"reduce": {"g": "mean"}}, "max_abs"),
        (["solver"], {"reduce": "max"}, "by response"),
        (["solver"], {"collapse_pattern": ".*"}, "every run would fail"),
        (["solver"], {"error_pattern": "("}, "not a regular expression"),
        (["solver"], {"error_pattern": "ERROR|"}, "every run would fail"),
    ],
)
def test_bad_descriptions(write, command, options, message):
    write("plain", "E = 1")
    write("faulty", "{{x}}\n{{x +}}")
    with pytest.raises(rsm.InputError, match=message):
        rsm.Model.from_command(command, **options)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_template_keeps_every_other_byte(encoding):
    Path("deck").write_bytes("é {a} ${b} {{{x}}}\r\n{{ 1e3*x : 9.2e }}".encode(encoding))
    assert Template.read(Path("deck")).content({"x": 0.1}) == "é {a} ${b} {0.1}\r\n 1.00e+02".encode(encoding)


def test_a_number_too_wide_for_its_column_is_refused():
    with pytest.raises(rsm.InputError, match="too wide"):
        Template("{{x:5.2f}}", "deck").fill({"x": 1234.5})


@pytest.mark.parametrize(
    "text",
    [
        "a = 1.5\nb = -20",
        "a = 9\na: 1.5 mm\nb=−20\nallowed a = 24",
        "a=1.5,b=-20",
        "a = 1.5  b = -20",
        "step 1\n1.5D+00  -2.0d1\n\n",
        "1.5,-20",
        "[1.5, -20]",
        '{\n "b": -20,\n "a": 1.5\n}',
    ],
)
def test_forms_of_output(text):
    assert values(text, ["a", "b"]) == {"a": 1.5, "b": -20}


@pytest.mark.parametrize(
    "text", ["", "a = 1,5", "a = 1.5\na = ******", "a = 1.5\na =", "1,5", "1 2", "3 steps", '{"a": true}']
)
def test_doubtful_output_is_not_guessed_at(text):
    with pytest.raises(Unreadable):
        values(text, ["a"])


@pytest.mark.parametrize(
    "content", [codecs.BOM_UTF8 + b"a = 2\r\n", "a = 2\r\n".encode("utf-16"), b"\xb0\ra = 2"]
)
def test_encodings_of_output(content):
    Path("out").write_bytes(content)
    assert values(read_end(Path("out")), ["a"], {"a": r"^a = (\d)$"}) == {"a": 2}


@pytest.mark.parametrize(
    ("field", "width", "error"), [("x", 20, 1e-12), ("x:16", 16, 1e-9), ("x:8", 8, 5e-3)]
)
def test_a_number_fits_its_field(field, width, error):
    rng = np.random.default_rng(0)
    for x in (rng.normal(size=500) * 10.0 ** rng.integers(-4, 12, 500)).tolist():
        text = Template(f"{{{{{field}}}}}", "deck").fill({"x": x})
        assert len(text) == width or (field == "x" and len(text) < width)
        assert float(text) == pytest.approx(x, rel=error, abs=0)
    assert fitted(210000.0, 8) == "210000.0"


@pytest.mark.parametrize(
    ("how", "value"), [("max_abs", 7), ("max", 3), ("min", -7), ("first", 1), ("last", 2), ("sum", -1)]
)
def test_reduce(how, value):
    assert values("u 1\nu -7\nu 3\nu 2", ["a"], {"a": r"u (\S+)"}, {"a": how}) == {"a": value}


def test_several_matches_and_no_choice_give_a_warning_in_the_result():
    command, x = ["python", "-c", "print('g = 9\\ng =', 3 - {{x}})"], {"x": rsm.Normal(mean=0, std=1)}
    for reduce in (None, {"g": "last"}):
        result = rsm.fosm(rsm.Model.from_command(command, reduce=reduce, journal="j"), x)
        assert result.beta == pytest.approx(3)
        assert any("several different values" in text for text in result.warnings) == (reduce is None)


@pytest.mark.skipif(sys.platform != "win32", reason="needs cmd.exe")
@pytest.mark.parametrize("name", ["beside", "beside.bat", "on-path"])
def test_a_batch_file_is_found_and_its_arguments_stay_text(write, monkeypatch, tmp_path, name):
    for path in ("beside.bat", "my bin/on-path.bat"):
        write(path, "@echo g = %2")
    monkeypatch.setenv("PATH", str(tmp_path / "my bin"), prepend=";")
    assert rsm.Model.from_command([name, "a&exit 3", "{{x}}"]).run(ONE)["g"][0] == 1.5
    with pytest.raises(rsm.InputError, match="cannot safely"):
        rsm.Model.from_command([name, "%PATH%", "{{x}}"]).run(ONE)


def test_a_pattern_that_matches_nothing_shows_the_nearest_line():
    text = "RESULTS\n  TIP DEFLECTION  1.102860084E+01\n  TIP ROTATION    5.514300419E-03\n"
    with pytest.raises(Unreadable, match=r"DEFLEXION.*nearest line is 'TIP DEFLECTION  1\.1"):
        values(text, ["tip"], {"tip": r"TIP DEFLEXION\s+(\S+)"})
