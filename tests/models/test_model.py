import json
import math
from collections import namedtuple

import numpy as np
import pandas as pd
import pytest

import rsm

X = rsm.Variables({"R": rsm.Normal(mean=5, std=1), "S": rsm.Normal(mean=2, std=1)})


def margin(R, S):
    return R - S


def test_a_model_is_a_limit_state_and_its_runs_are_counted_apart():
    first, second = (rsm.form(rsm.Model(margin, journal="runs.sqlite"), X) for _ in range(2))
    assert first.beta == second.beta == pytest.approx(3 / math.sqrt(2))
    assert first.fresh_runs + first.reused_runs == first.calls
    assert first.fresh_runs == len(rsm.Journal("runs.sqlite").runs()) > 0
    assert (second.fresh_runs, second.reused_runs) == (0, second.calls)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: (x + 1, 2 * x),
        lambda x: np.array([x + 1, 2 * x]),
        lambda x: {"b": 2 * x, "a": x + 1, "note": "unused"},
        lambda x: pd.Series({"b": 2 * x, "a": x + 1}),
        lambda x: namedtuple("Result", "b a")(2 * x, x + 1),
    ],
)
def test_several_responses(function):
    table = rsm.Model(function, response=["a", "b"]).run({"x": [3, 4]})
    assert table.to_dict("list") == {"x": [3, 4], "a": [4, 5], "b": [6, 8]}


def test_a_table_keeps_its_columns_and_a_repeated_point_runs_once():
    calls = []
    model = rsm.Model(lambda E, span=2.0: calls.append(E) or E * span, response="y")
    table = pd.DataFrame({"label": ["a", "b", "c"], "E (GPa)": [1.0, 2.0, 1.0], "Y [mm]": np.nan})
    result = model.run(table)
    assert list(result.columns) == list(table.columns)
    assert list(result["Y [mm]"]) == [2, 4, 2]
    assert calls == [1, 2]
    assert table["Y [mm]"].isna().all()
    assert model.runs().to_dict("list") == {"E": [1, 2], "y": [2, 4], "status": ["ok"] * 2, "cause": [""] * 2}


def test_constants_come_from_the_variables():
    variables = {"R": rsm.Normal(mean=5, std=1), "S": 2.0}
    assert list(rsm.Model(margin).run({"R": [5, 6]}, variables=variables)["g"]) == [3, 4]


def test_a_function_of_any_keywords_gets_the_factors_but_not_the_run_number():
    model = rsm.Model(lambda **point: sum(point.values()))
    assert list(model.run({"run": [1, 2, 3], "a": [5, 7, 9], "held": [1, 1, 1]})["g"]) == [6, 8, 10]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "workers"),
        ({"workers": 10**6}, "limited"),
        ({"timeout": -1}, "timeout"),
        ({"on_failure": "ignore"}, "stop, retry, failure"),
        ({"retries": 2}, "no effect"),
        ({"response": ["a", "a"]}, "twice"),
        ({"journal": True}, "path"),
        ({"files": ["absent.csv"]}, "absent.csv"),
        ({"files": ["."], "journal": "runs.sqlite"}, "takes in the journal"),
        ({"cluster": 4}, "scheduler"),
        ({"version": 2}, "text"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(rsm.InputError, match=message):
        rsm.Model(margin, **options)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (True, "real number"),
        ("1.5", "real number"),
        (1j, "real number"),
        ((1, 2), "2 values"),
        ({"G": 1}, "'G'"),
    ],
)
def test_a_return_value_of_the_wrong_kind_is_never_a_structural_failure(value, message):
    with pytest.raises(rsm.InputError, match=message):
        rsm.Model(lambda x: value, on_failure="failure").run({"x": [1]})


def test_a_missing_column_is_named():
    with pytest.raises(rsm.InputError, match="needs 'S'"):
        rsm.Model(margin).run({"R": [1.0]})


STUDY = """
    limit_state = "g"
    methods = ["form"]
    [variables]
    R = { distribution = "normal", mean = 5, std = 1 }
    [model]
"""


@pytest.mark.parametrize("isolate", ["true", "false"])
def test_whatever_a_model_prints_stays_out_of_the_json(write, python, isolate):
    write(
        "noisy.py",
        """
        import atexit, os, subprocess, sys
        print("on import")
        atexit.register(print, "on exit")

        def g(R):
            print("from Python")
            sys.__stdout__.write("past a redirection")
            os.write(1, b"from compiled code")
            if R == 5:
                subprocess.call("echo from a child", shell=True)
            return R - 2
        """,
    )
    write("study.toml", STUDY + f'    python = "noisy.py:g"\n    isolate = {isolate}')
    stdout, stderr = python("-m", "rsm", "run", "study.toml", "--json").communicate()
    assert json.loads(stdout)["results"][0]["beta"] == pytest.approx(3)
    assert all(text in stderr for text in ("from Python", "compiled code", "from a child"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('response = "g"', "either python"),
        ('python = "model.py"', "my_model.py:function"),
        ('python = "absent.py:g"', "does not exist"),
        ('python = "model.py:margn"', "Did you mean 'margin'"),
        ('python = "broken.py:g"', "ZeroDivisionError: division by zero (broken.py, line 2)"),
        ('python = "model.py:margin"\n    output_file = "a"', "only a command"),
        ('command = ["no-such-program-here"]', "Cannot start"),
    ],
)
def test_a_study_with_a_bad_model(write, command, keys, message):
    write("model.py", "def margin(R): return R")
    write("broken.py", "\nx = 1\nx / 0")
    result = command("run", write("study.toml", f"{STUDY}    {keys}"))
    assert result.exit_code == 2
    assert message in result.stderr
