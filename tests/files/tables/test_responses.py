"""Failed and censored runs: read as bounds, never fitted as values."""

import itertools

import numpy as np
import pandas as pd
import pytest

import rsm
from rsm._files.tables import append_rows, as_table, response_bounds

INF, NAN = np.inf, np.nan


def with_responses(*cells):
    """Twenty sound runs near 20, and further ones among them with these responses."""
    points = np.random.default_rng(1).uniform(-1, 1, (20 + len(cells), 2))
    sound = (20 + 2 * points[:20, 0] + points[:20, 1] ** 2).round(2)
    return pd.DataFrame({"a": points[:, 0], "b": points[:, 1], "y": [*sound, *cells]})


@pytest.mark.parametrize(
    ("cell", "bounds"),
    [
        (21.5, (21.5, 21.5)),
        ("21.5", (21.5, 21.5)),
        (">100", (100, INF)),
        ("≥ 100", (100, INF)),
        (">= 1.5e2", (150, INF)),
        ("＞100", (100, INF)),
        (">99,5", (99.5, INF)),
        ("<5", (-INF, 5)),
        ("≤ −0.5", (-INF, -0.5)),
        *((word, (-INF, INF)) for word in ["failed", "FAIL", "Diverged", "collapse", "not_converged"]),
        *((gap, (NAN, NAN)) for gap in ["", None, NAN, "n/a", "#DIV/0!"]),
    ],
)
def test_a_cell_gives_its_bounds(cell, bounds):
    table = with_responses(cell)
    lower, upper = response_bounds(table, "Y")
    np.testing.assert_array_equal((lower[-1], upper[-1]), bounds)
    assert lower[:-1].tolist() == upper[:-1].tolist() == table["y"][:-1].tolist()


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("a;y\n1;2,5\n2;>1,250\n3;failed\n4;\n", 1.25),
        ("a;y\n1;2,5\n2;>1.250\n3;failed\n4;\n", 1250),
        ("a,y\n1,2.5\n2,>1.250\n3,failed\n4,\n", 1.25),
        ("a,y (mm)\n1,2.5\n2,> 40 mm\n3,failed\n4,\n", 40),
        ("a y\n1 2.5\n2 >40\n3 failed\n4 NaN\n", 40),
    ],
)
def test_a_file_settles_its_limits_and_keeps_them_when_rows_are_added(saved, text, limit):
    append_rows(path := saved(text), pd.DataFrame({"a": [5]}))
    assert path.read_text().startswith(text)
    lower, upper = response_bounds(as_table(path), "y")
    np.testing.assert_array_equal(lower, [2.5, limit, -INF, NAN, NAN])
    np.testing.assert_array_equal(upper, [2.5, INF, INF, NAN, NAN])


@pytest.mark.parametrize(
    ("cell", "message"),
    [(">1,250", "1.25 or 1250"), (">100 mm", "not a number"), ("timeout", "not a number.*empty the cell")],
)
def test_other_text_is_refused(cell, message):
    with pytest.raises(rsm.InputError, match=f"row 21.*{message}"):
        response_bounds(with_responses(cell), "y")


@pytest.mark.parametrize("cell", ["failed", ">100"])
def test_a_fit_says_what_takes_such_runs(cell):
    with pytest.raises(rsm.InputError, match=r'row 21 holds .* kind="kriging".* rsm next or refine'):
        rsm.fit(with_responses(cell), "y")


@pytest.mark.parametrize(
    "codes",
    [
        *([code] for code in (-1, -99, -999, -9999.99, -999.25, 9999, 1e10, 1e30, -1e30, 3.4028235e38, INF)),
        [-1, -1, -1],
        [0],
        [100],
        [0, 0],
        [100, 100],
        [-1, 1e30],
        [-1, -999],
        [-1] * 30,
    ],
)
def test_codes_for_failed_runs_are_refused(codes):
    with pytest.raises(rsm.InputError, match=r"code for a failed run.*type failed.*>limit") as caught:
        rsm.fit(with_responses(*codes), "y")
    assert any(f"holds {code:g} in row" in str(caught.value) for code in codes)


def test_a_code_that_recurs_is_known_among_results_that_spread_widely():
    table = with_responses(-1, -1)
    table.loc[:19, "y"] = np.exp(table["y"][:20] - 19).round(3)
    with pytest.raises(rsm.InputError, match="holds -1 in row 21 and in 1 more"):
        response_bounds(table, "y")


@pytest.mark.parametrize(
    "response",
    [
        lambda a, b, c: a,
        lambda a, b, c: a * b * c,
        lambda a, b, c: 2 + a + b + c,
        lambda a, b, c: a**2 + b**2 + c**2 - 1,
        lambda a, b, c: 30 * (a**2 + b**2 + c**2) - 1 + 0.37 * a * b,
        lambda a, b, c: np.maximum(-1, 1.37 * a + 0.91 * b + 0.13 * c),
        lambda a, b, c: np.minimum(100, 93 + 7.1 * a + 3.3 * b + c),
        lambda a, b, c: np.maximum(0, a + 0.31 * b + 0.07 * c),
        lambda a, b, c: 10.0 ** (6 + 3 * a + 2 * b + c),
    ],
)
def test_true_results_that_look_like_codes_stay(response):
    table = pd.DataFrame(itertools.product([-1.0, 0, 1], repeat=3), columns=[*"abc"])
    table["y"] = response(table["a"], table["b"], table["c"])
    assert response_bounds(table, "y")[0].tolist() == table["y"].tolist()


def test_a_lone_result_of_minus_one_stays_where_the_trend_leads_to_it():
    a = np.array([0, *np.linspace(10, 12, 12)])
    assert response_bounds(pd.DataFrame({"a": a, "y": 2 * a - 1}), "y")[0][0] == -1
