"""Summaries, copies and bookkeeping are not fitted, and real runs and factors that look like them are."""

import itertools

import numpy as np
import pandas as pd
import pytest

import rsm
from rsm._files.tables import append_rows, as_table, factor_columns, numeric_column, table_warnings


def runs(design="grid", seed=0, digits=2):
    rng = np.random.default_rng(seed)
    corners = np.array(list(itertools.product([-1, 1], repeat=3)))
    coded = {
        "grid": np.array(list(itertools.product([-1, 0, 1], repeat=3))),
        "composite": np.vstack([corners, 1.68 * np.eye(3), -1.68 * np.eye(3), np.zeros((5, 3))]),
        "replicated": np.tile(list(itertools.product([-1, 0, 1], repeat=3)), (2, 1)),
        "scattered": rng.uniform(-1, 1, (25, 3)),
    }[design]
    table = pd.DataFrame(([30, 5, 200] + coded * [4, 0.5, 10]).round(3), columns=["a", "b", "c"])
    y = 20 + coded @ [2, 1, 0.5] + 0.4 * coded[:, 0] ** 2 + rng.normal(0, 0.2, len(coded))
    return table.assign(y=y.round(digits))


def assert_same_fit(source, table, warning=None):
    found, expected = rsm.fit(source, "y"), rsm.fit(table, "y")
    assert found.factors == ("a", "b", "c")
    pd.testing.assert_frame_equal(found.prediction_intervals(table), expected.prediction_intervals(table))
    assert warning is None or warning in " ".join(found.warnings)


@pytest.mark.parametrize("design", ["grid", "composite", "scattered"])
@pytest.mark.parametrize(
    "statistics", [["mean", "min", "max"], ["min", "max", "mean", "std"], ["sum"], ["std"]]
)
@pytest.mark.parametrize("layout", ["bare", "under a gap", "foreign labels"])
def test_summary_rows_are_known_by_their_values(saved, design, statistics, layout):
    table = runs(design)
    summary = table.agg(statistics).round(6)
    if layout == "foreign labels":
        labels = [f"R{n}" for n in range(len(table))] + ["Średnia", "平均", "Maks.", "Écart"][: len(summary)]
        text = pd.concat([table, summary]).set_axis(labels).to_csv(index_label="case")
    else:
        text = (
            table.to_csv(index=False) + "\n" * (layout != "bare") + summary.to_csv(index=False, header=False)
        )
    assert_same_fit(saved(text), table, "a summary of the runs")


@pytest.mark.parametrize("statistic", ["mean", "max"])
def test_one_bare_row_that_contradicts_a_run_is_a_summary(saved, statistic):
    table = runs().assign(y=lambda t: t["y"] - 0.4 * t["c"])
    text = pd.concat([table, table.agg([statistic]).round(2)]).to_csv(index=False)
    assert_same_fit(saved(text), table, "a summary of the runs")


@pytest.mark.parametrize("above", [0, 20])
def test_summary_rows_above_or_among_the_runs(saved, above):
    table = runs().set_axis([f"R{n}" for n in range(27)])
    summary = table[: above or None].agg(["mean", "sem", "max"]).set_axis(["Media", "Errore", "Massimo"])
    text = pd.concat([table[:above], summary.round(4), table[above:]]).to_csv(index_label="case")
    assert_same_fit(saved(text), table, "a summary of the runs")


def test_summary_rows_in_a_dataframe():
    table = runs()
    assert_same_fit(pd.concat([table, table.describe()]), table, "a summary of the runs")


def test_summary_rows_stay_out_after_runs_are_added(saved):
    table = runs()
    path = saved(pd.concat([table, table.agg(["mean", "min", "max"])]).to_csv(index=False))
    append_rows(path, runs("scattered")[:4])
    assert as_table(path)["y"].tolist() == [*table["y"], *runs("scattered")["y"][:4]]


def test_a_label_alone_raises_a_doubt(saved):
    table = runs()
    table.index = [*(f"R{n}" for n in range(26)), "Mean"]
    table.iloc[-1] = [31, 5.2, 201, 21.7]
    read = as_table(saved(table.to_csv(index_label="case")))
    assert len(read) == 27
    assert "Kept line 28" in table_warnings(read)[0]


@pytest.mark.parametrize("design", ["grid", "composite", "replicated", "scattered"])
@pytest.mark.parametrize("seed", range(5))
def test_corners_centres_and_replicates_are_runs(saved, design, seed):
    table = runs(design, seed, digits=1)
    surface = rsm.fit(saved(table.to_csv(index=False)), "y")
    assert "left out" not in " ".join(surface.warnings).lower()


@pytest.mark.parametrize("design", ["grid", "composite", "scattered"])
@pytest.mark.parametrize("numbers", ["none", "repeated", "continued"])
@pytest.mark.parametrize("copied", [slice(None), slice(3, 9)])
def test_a_run_written_twice_counts_once(design, numbers, copied):
    table = runs(design, digits=3)
    numbered = table if numbers == "none" else table.assign(run=np.arange(len(table)) + 1)
    twice = pd.concat([numbered, numbered[copied]], ignore_index=True)
    if numbers == "continued":
        twice["run"] = np.arange(len(twice)) + 1
    assert_same_fit(twice, table, "repeat an earlier run")


def test_numbered_replicates_stay_though_they_agree():
    table = pd.concat([runs().assign(replicate=n) for n in (1, 2)], ignore_index=True)
    assert "left out" not in " ".join(rsm.fit(table, "y").warnings)


BOOKKEEPING = {
    "order with a gap": {"Update Order": [*range(1, 12), *range(15, 31)]},
    "number that restarts": {"%eval_id": [*range(1, 10), *range(1, 19)]},
    "unknown name": {"Lauf": [*range(1, 20), *range(22, 30)]},
    "seconds": {"seconds": np.sqrt(np.arange(27) + 50)},
    "timing": {"CPU time (s)": np.sqrt(np.arange(27) + 50)},
    "journal": {"status": "ok", "seconds": np.sqrt(np.arange(27) + 50), "finished": "2026-01-01"},
}


@pytest.mark.parametrize("kind", BOOKKEEPING)
def test_bookkeeping_is_no_factor(kind):
    table = runs()
    assert_same_fit(pd.DataFrame(BOOKKEEPING[kind]).join(table), table, "count or time the runs")


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("order", [1.5, 2, 2.5] * 9),
        ("mesh order", [1, 2, 3] * 9),
        ("storeys", [*range(1, 10)] * 3),
        ("seconds", [5, 10, 20] * 9),
    ],
)
def test_factors_that_look_like_bookkeeping_stay(name, values):
    assert factor_columns(pd.DataFrame({name: values}).join(runs()), ["y"]) == [name, "a", "b", "c"]


EXPORTS = {
    "COMSOL": "% Model:   beam.mph\n% Version:  COMSOL six\n% Table:   Table 1\n"
    "% a   b   y\n1.5   2   3\n4   5   7\n2   8   9\n",
    "COMSOL, commas": '% Model,beam.mph\n% Date,"May 1 2024, 10:00"\n% a,b,y\n1.5,2,3\n4,5,7\n2,8,9\n',
    "COMSOL, units": "% Model:  beam.mph\n% a (m)    b (kN)    y (mm)\n"
    "1.5    2    3\n4    5    7\n2    8    9\n",
    "Dakota": "%eval_id interface a b y\n1 NO_ID 1.5 2 3\n2 NO_ID 4 5 7\n3 NO_ID 2 8 9\n",
    "Ansys": "# 1/2/2024\n# ,P1 - a [m],P2 - b,P5 - y\n#\nName,P1,P2,P5\nDP 0,1.5,2,3\n"
    "#\n# ,P1 - a [m],P2 - b,P5 - y\nName,P1,P2,P5\nDP 1,4,5,7\nDP 2,2,8,9\n",
    "Minitab": "C1\tC2\tC3\tC4-T\na\tb\ty\tby\n1.5\t2\t3\tu\n4\t5\t7\tv\n2\t8\t9\tu\n",
    "R": '"a" "b" "y"\n"1" 1.5 2 3\n"2" 4 5 7\n"3" 2 8 9\n',
    "R, chosen rows": '"a","b","y"\n"4",1.5,2,3\n"9",4,5,7\n"11",2,8,9\n',
}


@pytest.mark.parametrize("program", EXPORTS)
def test_the_exports_of_other_programs(saved, program):
    table = as_table(saved(EXPORTS[program]))
    columns = [numeric_column(table, name).tolist() for name in "aby"]
    assert columns == [[1.5, 4, 2], [2, 5, 8], [3, 7, 9]]
    assert len(factor_columns(table, ["y"])) == 2


def test_fortran_drops_the_e_before_three_digits(saved):
    table = as_table(saved("a y\n1 0.25D-03\n2 0.125-101\n3 -0.5000+120\n"))
    assert table["y"].tolist() == [0.25e-3, 0.125e-101, -0.5e120]
