"""Starting from a table or a journal, and resuming."""

import os

import numpy as np
import pytest
from scipy.special import ndtr

import rsm

X = rsm.Variables({"a": rsm.Normal(mean=0, std=1), "b": rsm.Normal(mean=0, std=1), "k": 2.5})
RP22 = 0.004207


def curved(a, b, k):
    if a + b > float(os.environ.get("INTERRUPT_ABOVE", "inf")):
        raise KeyboardInterrupt
    return k - (a + b) / 2**0.5 + 0.1 * (a - b) ** 2


def journalled(path, **options):
    return rsm.Model(curved, journal=path / "runs.sqlite", progress=False, **options)


def test_a_repeat_makes_no_run(tmp_path):
    first = rsm.refine(journalled(tmp_path), X, verify=True, verify_runs=20, rng=0)
    rsm.form(journalled(tmp_path), X)
    again = rsm.refine(journalled(tmp_path), X, verify=True, verify_runs=20, rng=0)
    assert (again.fresh_runs, again.reused_runs) == (0, first.calls)
    assert (again.pf, again.interval) == (first.pf, first.interval)


def test_it_resumes_on_the_same_path(tmp_path, monkeypatch):
    whole = rsm.refine(rsm.Model(curved, progress=False), X, rng=0)
    sums = whole.runs["a"] + whole.runs["b"]
    monkeypatch.setenv("INTERRUPT_ABOVE", str(sums.max() - 1e-9))
    with pytest.raises(KeyboardInterrupt):
        rsm.refine(journalled(tmp_path), X, rng=0)
    monkeypatch.delenv("INTERRUPT_ABOVE")
    resumed = rsm.refine(journalled(tmp_path), X, rng=0)
    assert resumed.pf == whole.pf
    assert resumed.reused_runs == sums.argmax() > 0


def test_it_starts_from_other_analyses_runs_with_the_same_constants(tmp_path):
    model = journalled(tmp_path)
    rsm.monte_carlo(model, X.replace({"k": 1.0}), samples=40, rng=0)
    rsm.monte_carlo(model, X, samples=30, rng=1)
    result = rsm.refine(model, X, rng=0)
    assert result.starting_runs == 30 and result.calls < 12
    assert result.pf == pytest.approx(RP22, rel=0.03)
    again = rsm.refine(model, X, rng=0)
    assert (again.pf, again.fresh_runs) == (result.pf, 0)


def test_workers_set_the_batch_and_nothing_else(tmp_path):
    parallel = rsm.refine(journalled(tmp_path, workers=2), X, rng=0)
    serial = rsm.refine(rsm.Model(curved, progress=False), X, batch=2, rng=0)
    assert parallel.runs.equals(serial.runs) and parallel.pf == serial.pf


def test_the_runs_of_a_result_start_another_threshold():
    model = rsm.Model(lambda a, b: a + b, response="y", progress=False)
    first = rsm.refine(rsm.LimitState("4 - y", model), X, rng=0)
    second = rsm.refine(rsm.LimitState("3 - y", model), X, runs=first.runs, rng=1)
    assert second.pf == pytest.approx(ndtr(-3 / 2**0.5), rel=0.03)
    assert second.starting_runs == first.calls > second.calls


def test_the_papers_table_as_a_start(frame_csv, frame_variables):
    g = rsm.LimitState(
        "24 - roof", rsm.Model(rsm.cases.frame.roof_displacement, response="roof", progress=False)
    )
    result = rsm.refine(g, frame_variables(rsm.Lognormal), runs=frame_csv, rng=0)
    assert result.pf == pytest.approx(0.0087, rel=0.04)
    assert result.starting_runs == 27 and result.calls < 20


def test_a_table_from_another_model_is_noticed():
    table = rsm.factorial(X, h=2.0)
    table["g"] = [curved(a, b, 3.0) for a, b in zip(table["a"], table["b"], strict=True)]
    table.loc[0, "g"] = np.nan
    result = rsm.refine(rsm.Model(curved, progress=False), X, runs=table, rng=0)
    assert result.pf == pytest.approx(RP22, rel=0.06)
    assert any("disagree" in warning for warning in result.warnings)
    assert any("left out: row 1" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"a": [0, 1, 2], "b": [1, 0, 2], "k": [2.5, 3, 2.5], "g": [1, 2, 3]}, "constant 2.5, but row 2"),
        ({"a": [900, 950, 990], "b": [1, 0, 2], "g": [1, 2, 3]}, "same units"),
    ],
)
def test_tables_that_cannot_be_right(table, words):
    with pytest.raises(rsm.InputError, match=words):
        rsm.refine(rsm.Model(curved, progress=False), X, runs=table)
