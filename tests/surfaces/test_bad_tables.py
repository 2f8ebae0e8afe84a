import numpy as np
import pandas as pd
import pytest

import rsm


def test_two_levels_cannot_give_a_quadratic(grid):
    table = grid(lambda a, b, c: a + b * c, levels=(-1, 1))
    with pytest.raises(
        rsm.InputError, match=r"cannot estimate a\^2, b\^2, c\^2.*Add at least 3 runs \(axial"
    ):
        rsm.fit(pd.concat([table, table]), "y")


def test_centre_points_alone_do_not_separate_the_squares(grid):
    table = grid(lambda a, b: a + b, levels=(-1, 1))
    centres = pd.DataFrame({"a": 0, "b": 0, "y": [0.1, -0.1, 0]})
    with pytest.raises(rsm.InputError, match=r"cannot estimate b\^2.*axial"):
        rsm.fit(pd.concat([table, centres]), "y")


def test_too_few_runs():
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(7, 4)), columns=list("abcy"))
    with pytest.raises(rsm.InputError, match=r"10 terms and the table 7 distinct runs.*at least 3 runs"):
        rsm.fit(table, "y")


@pytest.mark.parametrize("terms", ["linear", "quadratic"])
def test_coded_and_natural_columns_of_one_factor(frame_table, terms):
    table = frame_table.assign(x3=((frame_table["E"] - 206.84) / 10.342).round(2))
    with pytest.raises(rsm.InputError, match="E and x3 move together"):
        rsm.fit(table, "roof", terms=terms)


@pytest.mark.parametrize("column", ["fc_core", "E", "roof"])
@pytest.mark.parametrize("slip", [0.1, 10])
def test_a_slipped_decimal_point_is_named_in_any_row(frame_table, column, slip):
    for row in range(27):
        table = frame_table.copy()
        table.loc[row, column] *= slip
        assert f"row {row + 1} (" in " ".join(rsm.fit(table, "roof").warnings)


def test_sound_tables_rarely_get_a_warning(grid):
    tables = (grid(lambda a, b, c: 3 * a + b * c, noise=0.2, seed=seed) for seed in range(100))
    assert sum(bool(rsm.fit(table, "y").warnings) for table in tables) <= 4


def test_a_saturated_fit_claims_no_error(grid):
    surface = rsm.fit(grid(lambda a: a + a**2), "y")
    assert "saturated" in surface.warnings[0]
    assert set(surface.summary().to_dict()["std_errors"].values()) == {None}
    with pytest.raises(rsm.InputError, match="saturated"):
        surface.prediction_intervals({"a": 0})


def test_lack_of_fit_is_a_warning(grid):
    table = pd.concat([grid(lambda a, b: 5 * a + b**2, noise=0.05, seed=seed) for seed in (0, 1)])
    assert "lack of fit" in " ".join(rsm.fit(table, "y", terms="linear").warnings)


def test_identical_repeats_of_a_deterministic_model_give_no_test(grid):
    table = grid(lambda a, b: np.exp(a + b))
    assert rsm.fit(pd.concat([table, table]), "y").summary().lack_of_fit is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"response": "rof"}, "Did you mean 'roof'"),
        ({"factors": ["E", "roof"]}, "as the response and as a factor"),
        ({"factors": ["E", "e"]}, "twice"),
        ({"factors": "E"}, "list of column names"),
        ({"terms": "cubic"}, "one of linear"),
        ({"terms": ["E*G"]}, "Cannot read the term"),
        ({"terms": "linear", "degree": 1}, "not both"),
        ({"degree": 0}, "at least 1"),
        ({"degree": 10**6}, "from 0 to 20"),
        ({"select": "best"}, "one of aicc"),
        ({"coding": {"E": (200, 0)}}, "must be positive"),
        ({"coding": {"G": (0, 1)}}, "no factor"),
    ],
)
def test_bad_options(frame_table, options, message):
    with pytest.raises(rsm.InputError, match=message):
        rsm.fit(frame_table, **{"response": "roof", **options})


@pytest.mark.parametrize(
    ("column", "value", "options", "message"),
    [
        ("a", np.nan, {}, "a has no value in row 3"),
        ("a", "high", {}, "row 3 holds 'high'"),
        ("y", np.inf, {}, "row 3"),
        ("y", -1.0, {"log": True}, "positive, but y is -1 in row 3"),
        ("w", 0.0, {"weights": "w"}, "positive, but w is 0 in row 3"),
    ],
)
def test_bad_cells(grid, column, value, options, message):
    columns = grid(lambda a, b: 5 + a + b).assign(w=1.0).to_dict("list")
    columns[column][2] = value
    with pytest.raises(rsm.InputError, match=message):
        rsm.fit(pd.DataFrame(columns), "y", **options)


@pytest.mark.parametrize(("value", "message"), [(np.nan, "no values"), (2.0, "nothing to fit")])
def test_a_response_with_nothing_in_it(grid, value, message):
    with pytest.raises(rsm.InputError, match=message):
        rsm.fit(grid(lambda a, b: a).assign(y=value), "y")


def test_too_many_terms_are_refused():
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(20, 120))).add_prefix("x")
    with pytest.raises(rsm.InputError, match="past the limit of 5,000"):
        rsm.fit(table, "x0")
