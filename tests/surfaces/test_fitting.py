import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rsm


def quadratic_matrix(table):
    a, b = table["a"].to_numpy(), table["b"].to_numpy()
    return np.column_stack([a**0, a, b, a * b, a**2, b**2])


@pytest.fixture
def weighted():
    rng = np.random.default_rng(0)
    a, b, w = rng.uniform(2, 5, 30), rng.uniform(-3, 1, 30), rng.uniform(0.2, 5, 30)
    return pd.DataFrame({"a": a, "b": b, "w": w, "y": 3 + a * b - a**2 + rng.normal(0, 0.2 / np.sqrt(w))})


@pytest.mark.parametrize(
    ("options", "terms"),
    [
        ({"terms": "linear"}, "1 a b"),
        ({"terms": "interaction"}, "1 a b a*b"),
        ({"terms": "pure_quadratic"}, "1 a b a^2 b^2"),
        ({}, "1 a b a*b a^2 b^2"),
        ({"degree": 3}, "1 a b a*b a^2 b^2 a^2*b a*b^2 a^3 b^3"),
        ({"terms": ["b:a", "A**2", "b"]}, "1 b a*b a^2"),
    ],
)
def test_each_model_recovers_its_own_polynomial(grid, options, terms):
    table = grid(lambda a, b: 0 * a, levels=(3, 4, 6, 9))
    expected = {term: 1.5 + number for number, term in enumerate(terms.split())}
    table["y"] = table.eval(" + ".join(f"{c} * {term}" for term, c in expected.items()).replace("^", "**"))
    assert rsm.fit(table, "y", **options).coefficients == pytest.approx(expected, rel=1e-9)


def test_weighted_statistics_follow_the_normal_equations(weighted):
    surface, x, w = rsm.fit(weighted, "y", weights="w"), quadratic_matrix(weighted), weighted["w"].to_numpy()
    inverse = np.linalg.inv(x.T * w @ x)
    coefficients = inverse @ (x.T * w) @ weighted["y"]
    variance = w @ (weighted["y"] - x @ coefficients) ** 2 / 24
    errors, summary = np.sqrt(variance * inverse.diagonal()), surface.summary()
    assert list(summary.coefficients.values()) == pytest.approx(coefficients)
    assert list(summary.std_errors.values()) == pytest.approx(errors)
    assert list(summary.p.values()) == pytest.approx(2 * stats.t.sf(np.abs(coefficients / errors), 24))
    of_surface = variance * np.einsum("ij,jk,ik->i", x, inverse, x)
    intervals, t = surface.prediction_intervals(weighted, level=0.9), stats.t.ppf(0.95, 24)
    np.testing.assert_allclose(intervals["upper"], x @ coefficients + t * np.sqrt(of_surface + variance / w))
    np.testing.assert_allclose(intervals["surface_lower"], x @ coefficients - t * np.sqrt(of_surface))


def test_run_diagnostics_match_refits_without_each_run(weighted):
    surface = rsm.fit(weighted, "y", weights="w")
    found, press, w = surface.diagnostics(), 0.0, weighted["w"]
    for i in weighted.index:
        without = rsm.fit(weighted.drop(i), "y", weights="w")
        new = without.prediction_intervals(weighted.loc[[i]]).iloc[0]
        miss, row = weighted["y"][i] - new["predicted"], found.loc[i + 1]
        error = (new["upper"] - new["predicted"]) / stats.t.ppf(0.975, 23)
        moved = w @ (without.predict(weighted) - surface.predict(weighted)) ** 2
        assert row["studentized"] == pytest.approx(miss / error)
        assert row["leverage"] == pytest.approx(1 - row["residual"] / miss)
        assert row["cooks_distance"] == pytest.approx(
            moved / 6 / (w @ found["residual"].to_numpy() ** 2 / 24)
        )
        press += w[i] * miss**2
    total = w @ (weighted["y"] - np.average(weighted["y"], weights=w)) ** 2
    assert surface.summary().predicted_r2 == pytest.approx(1 - press / total)


def test_a_table_longer_than_one_slab():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(5000, 3)), columns=["a", "b", "y"])
    table.loc[4321, "y"] = 9
    summary = rsm.fit(table, "y").summary()
    expected = np.linalg.lstsq(quadratic_matrix(table), table["y"])[0]
    assert list(summary.coefficients.values()) == pytest.approx(expected)
    assert len(summary.rows) == 50
    assert [row["row"] for row in summary.rows if row["outlier"]] == [4322]


def test_blocks_shift_the_constant(grid):
    one = grid(lambda a, b: 2 + a - b**2)
    table = pd.concat([one.assign(day="Mon"), one.assign(day="Tue", y=one["y"] + 4)], ignore_index=True)
    surface = rsm.fit(table, "y", block="day")
    assert surface.summary().blocks.coefficients == pytest.approx({"Tue": 4})
    assert surface.predict({"a": 0, "b": 0, "day": ["Mon", "Tue"]}) == pytest.approx([2, 6])
    assert surface.predict({"a": 0, "b": 0}) == pytest.approx([4])
    with pytest.raises(rsm.InputError, match="no block 'Wed'"):
        surface.predict({"a": 0, "b": 0, "day": "Wed"})


def test_a_log_response_predicts_in_its_own_units(grid):
    surface = rsm.fit(grid(lambda a, b: np.exp(1 + a - a * b)), "y", log=True)
    assert surface.coefficients["a*b"] == pytest.approx(-1)
    assert surface.predict([[0.5, 3]]) == pytest.approx([np.exp(0)])


def test_several_responses_each_keep_their_own_rows(grid):
    table = grid(lambda a, b: a + b).assign(z=lambda t: t["a"] * t["b"])
    table.loc[4, "z"] = np.nan
    y, z = rsm.fit(table, ["y", "z"])
    assert (y.factors, y.warnings, y.summary().runs) == (("a", "b"), (), 9)
    assert z.summary().runs == 8
    assert "left out: row 5" in z.warnings[0]


def test_scales_far_apart_give_the_same_surface(grid):
    table = grid(lambda a, b: 1 + a + a * b, levels=(4, 5, 6), noise=0.1)
    scaled = table * [1e9, 1e-9, 1e-12]
    expected = rsm.fit(table, "y").predict(table) * 1e-12
    np.testing.assert_allclose(rsm.fit(scaled, "y").predict(scaled), expected, rtol=1e-12)


def test_a_given_coding_changes_only_the_coded_figures(frame_csv, frame_surface):
    summary = rsm.fit(frame_csv, "roof", coding={"E": (200, 1)}).summary()
    assert summary.coefficients == pytest.approx(frame_surface.coefficients)
    assert summary.coded.coefficients["E^2"] == pytest.approx(summary.coefficients["E^2"])


@pytest.mark.parametrize("criterion", ["aicc", "bic", "p"])
def test_selection_keeps_true_terms_and_their_parents(grid, criterion):
    spurious = 0
    for seed in range(10):
        table = grid(lambda a, b, c, d: a * b + c**2, noise=0.1, seed=seed)
        kept = set(rsm.fit(table, "y", select=criterion).coefficients)
        assert kept >= {"1", "a", "b", "c", "a*b", "c^2"}
        assert "d" in kept or not any("d" in term for term in kept)
        spurious += len(kept) - 6
    assert spurious < 30  # of 90


def test_selection_by_bic_stops_where_no_removal_helps(grid):
    table = grid(lambda a, b, c: a + 0.1 * a * b + 0.1 * c**2, noise=0.15)

    def bic(terms):
        squares = rsm.fit(table, "y", terms=terms).summary().anova["residual"].ss
        return 27 * np.log(squares) + len(terms) * np.log(27)

    kept = list(rsm.fit(table, "y", select="bic").coefficients)
    removable = [term for term in kept if "*" in term or "^" in term]
    assert removable
    assert all(bic([other for other in kept if other != term]) > bic(kept) for term in removable)
    assert bic(kept) < bic(list(rsm.fit(table, "y").coefficients))


def test_predict_takes_every_form_of_points(frame_surface, frame_table, frame_csv):
    expected = frame_surface.predict(frame_table)
    shuffled = frame_table[["E", "fc_cover", "fc_core"]].rename(columns={"E": "e [GPa]"})
    for points in (frame_csv, shuffled, frame_table.to_dict("list"), frame_table.to_numpy()[:, 1:4]):
        assert frame_surface.predict(points) == pytest.approx(expected)
    assert frame_surface.predict(frame_table.iloc[3]) == pytest.approx([expected[3]])
    with pytest.raises(rsm.InputError, match="one column for each"):
        frame_surface.predict([[1, 2]])
    with pytest.raises(rsm.InputError, match="no column 'E'"):
        frame_surface.predict(frame_table.drop(columns="E"))
