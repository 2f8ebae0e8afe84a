import numpy as np
import pytest

import rsm

ABC = ["a", "b", "c"]


def blends(function, degree=4, **options):
    table = rsm.mixture_design(ABC, degree, **options)
    return table.assign(y=function(*(table[ABC].to_numpy().T / options.get("total", 1))))


def test_cornells_yarn(public):
    surface = rsm.fit(public / "experiments" / "yarn.csv", "elongation", mixture=ABC)
    expected = {"a": 11.7, "b": 9.4, "c": 16.4, "a*b": 19.0, "a*c": 11.4, "b*c": -9.6}
    assert surface.coefficients == pytest.approx(expected)


def test_errors_are_those_of_least_squares_without_a_constant():
    table = blends(lambda a, b, c: np.sin(5 * a) + b * c)
    a, b, c, y = table.to_numpy().T
    matrix = np.column_stack([a, b, c, a * b, a * c, b * c])
    variance = np.linalg.lstsq(matrix, y)[1][0] / (len(y) - 6)
    summary = rsm.fit(table, "y", mixture=ABC).summary()
    assert list(summary.std_errors.values()) == pytest.approx(
        np.sqrt(variance * np.linalg.inv(matrix.T @ matrix).diagonal())
    )
    assert summary.r2 == pytest.approx(1 - variance * (len(y) - 6) / len(y) / y.var())


def test_the_full_cubic_in_percent_survives_saving(tmp_path):
    table = blends(lambda a, b, c: 2 * c + 5 * a * b * c + 3 * a * c * (a - c), total=100)
    rsm.fit(table, "y", mixture=ABC, degree=3).save(tmp_path / "s.json")
    surface = rsm.load_surface(tmp_path / "s.json")
    found = {term: value for term, value in surface.coefficients.items() if abs(value) > 1e-9}
    assert found == pytest.approx({"c": 2, "a*b*c": 5, "a*c*(a-c)": 3})
    assert surface.predict({"a": 0, "b": 50, "c": 50}) == pytest.approx(1)


def test_the_optimum_is_a_blend_within_the_bounds():
    table = blends(lambda a, b, c: a * b * 4 + 0.5 * c, 2, bounds={"a": (0.1, 0.3), "c": (0.1, 0.6)})
    assert rsm.fit(table, "y", mixture=ABC).optimum("maximum").point == pytest.approx(
        {"a": 0.3, "b": 0.6, "c": 0.1}, abs=1e-4
    )


def test_a_process_factor_is_crossed_with_the_components():
    table = blends(lambda a, b, c: a + 2 * b, 2).merge(rsm.factorial({"age": (7, 28)}), how="cross")
    surface = rsm.fit(table.assign(y=table.y + 0.1 * table.c * table.age), "y", mixture=ABC, select="bic")
    assert surface.coefficients == pytest.approx({"a": 1, "b": 2, "c": 0, "c*age": 0.1}, abs=1e-9)


def test_rows_that_are_no_mixture_are_refused():
    table = blends(lambda a, b, c: a + b * c, 3)
    surface = rsm.fit(table.round(3), "y", mixture=ABC)
    with pytest.raises(rsm.InputError, match=r"sum to 1\.5"):
        surface.predict([0.5, 0.5, 0.5])
    table.loc[4, "a"] += 0.1
    with pytest.raises(rsm.InputError, match=r"sum to 1\.1 in row 5"):
        rsm.fit(table, "y", mixture=ABC)


def test_a_missing_blend_is_named():
    with pytest.raises(rsm.InputError, match=r"b\*c.*No run holds b with c"):
        rsm.fit(blends(lambda a, b, c: a + a * c).query("b * c == 0"), "y", mixture=ABC)


def test_an_undeclared_mixture_gets_a_hint():
    with pytest.raises(rsm.InputError, match="mixture"):
        rsm.fit(blends(lambda a, b, c: a + a * c), "y")


def test_batching_errors_change_the_proportions():
    surface = rsm.fit(blends(lambda a, b, c: a), "y", mixture=ABC)
    x = {"a": rsm.Normal(mean=0.4, std=0.1), "b": 0.3, "c": 0.3}
    assert rsm.form(rsm.LimitState("0.5 - y", surface), x).beta == pytest.approx(2, abs=1e-4)


def test_the_command_draws_the_triangle(command, tmp_path):
    blends(lambda a, b, c: np.sin(a) + b * c).to_csv(tmp_path / "runs.csv", index=False)
    outcome = command(
        "fit", tmp_path / "runs.csv", "--response", "y", "--mixture", "a,b,c", "--out", tmp_path
    )
    assert "*a*b" in outcome.stdout, outcome.stderr
    assert "Contours over the mixture" in (tmp_path / "report.html").read_text()
