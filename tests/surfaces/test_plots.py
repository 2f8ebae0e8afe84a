import numpy as np
import pytest
from matplotlib.figure import Figure

import rsm
from rsm._report.surface import surface_chapters


@pytest.fixture
def ax():
    return Figure().add_subplot()


def test_contours_default_to_the_most_influential_factors(frame_surface, ax):
    assert rsm.plot.contour(frame_surface, ax=ax) is ax
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_title()) == ("fc_cover", "E", "at fc_core = 37.92")


def test_contours_show_the_slice_asked_for(grid, ax):
    surface = rsm.fit(grid(lambda a, b, c: a + 2 * b + 10 * c), "y")
    filled = rsm.plot.contour(surface, "b", at={"c": 0.5}, ax=ax).collections[0]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("b", "a")
    assert (filled.zmin, filled.zmax) == pytest.approx((2, 8))


@pytest.mark.parametrize("options", [{"x": "G"}, {"x": "E", "y": "E"}, {"x": "E", "at": {"E": 200}}])
def test_a_slice_that_cannot_be_drawn(frame_surface, ax, options):
    with pytest.raises(rsm.InputError):
        rsm.plot.contour(frame_surface, ax=ax, **options)


@pytest.mark.parametrize("against", ["fitted", "row", "leverage", "normal", "E"])
def test_residual_plots_name_the_outlier(frame_table, ax, against):
    frame_table.loc[6, "roof"] += 0.5
    surface = rsm.fit(frame_table, "roof")
    rsm.plot.residuals(surface, against, ax=ax)
    np.testing.assert_allclose(ax.lines[-2].get_ydata(), surface.diagnostics()["studentized"])
    assert [text.get_text() for text in ax.texts] == ["row 7"]


def test_effects_are_the_coded_coefficients_by_size(frame_surface, ax):
    rsm.plot.effects(frame_surface, ax=ax)
    shown = {
        tick.get_text(): bar.get_width() for tick, bar in zip(ax.get_yticklabels(), ax.patches, strict=True)
    }
    assert {"1": pytest.approx(20.342, abs=1e-3), **shown} == frame_surface.summary().coded.coefficients
    assert list(shown)[-1] == "fc_cover"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("function", "pictures"), [(lambda a: a + a**2, 6), (lambda a, b: a + b, 7)])
def test_chapters_render_for_saturated_and_exact_fits(grid, normals, function, pictures):
    page = "".join(
        chapter.html() for chapter in surface_chapters(rsm.fit(grid(function), "y"), normals("ab"))
    )
    assert page.count("<img") == pictures
    assert "Sobol indices of y" in page
