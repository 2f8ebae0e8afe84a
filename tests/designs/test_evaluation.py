import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import rsm
from rsm._report.design import design_chapter

RANGES = {"A": (10, 20), "B": (0, 1), "C": (-5, 5), "D": (1e9, 2e9)}
PAIR = {name: RANGES[name] for name in "AB"}


def quadratic(points):
    a, b = np.asarray(points, dtype=float).T
    return np.column_stack([a**0, a, b, a * b, a**2, b**2])


@pytest.mark.parametrize("seed", range(3))
def test_every_figure_against_its_definition(seed):
    table = pd.DataFrame(np.random.default_rng(seed).uniform(3, 9, (14, 2)), columns=["A", "B"])
    columns = quadratic(2 * (table - table.min()) / np.ptp(table, axis=0) - 1)
    inverse = np.linalg.inv(columns.T @ columns)

    def variance(points):
        return np.einsum("ij,jk,ik->i", quadratic(points), inverse, quadratic(points))

    nodes, weights = np.polynomial.legendre.leggauss(3)
    mean = variance(list(product(nodes, nodes))) @ np.outer(weights, weights).ravel() / 4
    largest = variance(list(product(np.linspace(-1, 1, 101), repeat=2))).max()
    found = rsm.evaluate_design(table)
    terms = list(found.terms.values())
    assert [term.std_error for term in terms] == pytest.approx(np.sqrt(inverse.diagonal()))
    inflation = np.linalg.inv(np.corrcoef(columns[:, 1:].T)).diagonal()
    assert [term.variance_inflation for term in terms[1:]] == pytest.approx(inflation)
    assert found.d_efficiency == pytest.approx(np.linalg.det(columns.T @ columns / 14) ** (1 / 6))
    assert found.a_efficiency == pytest.approx(6 / np.trace(14 * inverse))
    assert found.g_efficiency == pytest.approx(6 / (14 * largest), rel=1e-3)
    assert found.prediction_variance == pytest.approx(
        {"centre": inverse[0, 0], "mean": mean, "largest": largest}, rel=1e-3
    )


def test_an_orthogonal_design_is_fully_efficient():
    found = rsm.evaluate_design(rsm.factorial(RANGES, levels=2, replicates=2, blocks=2))
    assert (found.d_efficiency, found.a_efficiency, found.g_efficiency) == pytest.approx((1, 1, 1))
    assert (found.runs, found.distinct_runs, found.blocks) == (32, 16, 2)
    assert (found.residual_df, found.pure_error_df) == (32 - 11 - 1, 0)
    assert found.estimable_models == ("linear", "interaction")


def test_a_composite_is_coded_by_its_cube():
    found = rsm.evaluate_design(rsm.central_composite(PAIR, inscribed=False, centre_points=5))
    assert (found.factors["A"].centre, found.factors["A"].step, found.pure_error_df) == (15, 5, 4)
    assert found.prediction_variance["centre"] == pytest.approx(1 / 5)


def test_aliases_of_a_half_fraction():
    found = rsm.evaluate_design(rsm.fractional_factorial(RANGES, resolution=4), terms="interaction")
    assert "resolution IV, with D = A*B*C" in found.description
    assert found.terms["A"].estimable and not found.estimable
    assert (found.terms["A*B"].aliased_with, found.terms["C*D"].aliased_with) == (("C*D",), ("A*B",))
    assert found.d_efficiency is None


@pytest.mark.parametrize(
    ("design", "lost"),
    [(rsm.factorial(PAIR, levels=2, centre_points=3), "A^2, B^2"), (rsm.axial(PAIR), "A*B")],
)
def test_what_a_quadratic_lacks_is_named(design, lost):
    assert f"cannot estimate {lost} separately" in rsm.evaluate_design(design, degree=2).warnings[0]


def test_a_term_lost_to_blocks():
    table = rsm.factorial(PAIR, levels=2, replicates=2).assign(day=["Mon", "Tue", "Tue", "Mon"] * 2)
    assert rsm.evaluate_design(table, block="day").terms["A*B"].aliased_with == ("blocks",)


def test_a_saturated_design_warns():
    assert "nothing will show whether it fits" in rsm.evaluate_design(rsm.axial(PAIR)).warnings[0]


def test_a_file_its_coverage_and_its_forms(frame_csv, frame_variables):
    found = rsm.evaluate_design(frame_csv, frame_variables(rsm.Normal))
    assert list(found.factors) == ["fc_core", "fc_cover", "E"]
    assert found.coverage == pytest.approx((2 * stats.norm.cdf(1) - 1) ** 3, abs=0.01)
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["terms"]["E^2"]["estimable"]
    assert "D-efficiency" in repr(found) and "<table" in found._repr_html_()


def test_the_plot_shows_the_runs_and_counts_those_hidden():
    x = {
        "a": rsm.Normal(mean=0, std=1, unit="$"),
        "b": rsm.Normal(mean=5, std=2),
        "c": rsm.Normal(mean=0, std=1),
    }
    ax = rsm.plot.design(rsm.factorial(x), x, factors=["b", "a"], ax=Figure().add_subplot())
    assert ax.collections[0].get_offsets().tolist() == [list(p) for p in product((3, 5, 7), (-1, 0, 1))]
    assert [text.get_text() for text in ax.texts] == ["×3"] * 9
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("b", r"a (\$)")
    assert ax.lines[1].get_xdata().max() == pytest.approx(9)


@pytest.mark.parametrize(("k", "pictures"), [(1, 1), (3, 3)])
def test_the_chapter_passes_over_responses(k, pictures):
    x = rsm.Variables({f"<x{i}>": rsm.Normal(mean=0, std=1) for i in range(k)})
    html = design_chapter(rsm.central_composite(x, blocks=2).assign(roof=np.nan), x).html()
    assert html.count("<img") == pictures
    assert "&lt;x0&gt;^2" in html and "<x0>" not in html and "roof</td>" not in html
