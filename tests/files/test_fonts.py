"""Names that Matplotlib's default font cannot draw."""

import base64
import io
import re
import warnings

import pytest
from matplotlib.figure import Figure

import rsm
from rsm._report.page import Chapter, Picture, drawing, write_report
from rsm.plot import _fonts

HAZARD = rsm.seismic.PowerLawHazard(k=1e-4, r=2)


def test_another_installed_font_draws_what_the_default_lacks():
    # Of the fonts that come with Matplotlib, only STIX has this Japanese letter.
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ax = rsm.plot.hazard({"の": HAZARD}, ax=Figure().add_subplot())
        ax.figure.savefig(io.BytesIO())


def test_with_no_such_font_a_plot_says_so_and_a_report_keeps_the_text(monkeypatch, tmp_path):
    monkeypatch.setattr(_fonts, "_family_for", lambda characters: None)
    with pytest.warns(UserWarning, match="No installed font has 桥梁"):
        rsm.plot.hazard({"桥梁": HAZARD}, ax=Figure().add_subplot())
    picture = Picture("Hazard", drawing(rsm.plot.hazard, {"桥梁 <b>": HAZARD}))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        write_report(tmp_path / "report.html", "Report", [Chapter("Site", [picture])])
    image = re.search(r'svg\+xml;base64,([^"]+)', (tmp_path / "report.html").read_text(encoding="utf-8"))
    assert "桥梁 &lt;b&gt;</text>" in base64.b64decode(image[1]).decode()
