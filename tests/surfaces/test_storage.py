import json
from pathlib import Path

import numpy as np
import pytest

import rsm

VERSION_1 = Path(__file__).parents[1] / "fixtures" / "surface_v1.json"


def test_a_saved_surface_keeps_every_figure(grid, tmp_path):
    table = grid(lambda a, b: np.exp(a / 4 + a * b / 9), levels=(1, 2, 3, 5), noise=0.01)
    table = table.assign(day=list("xyzw") * 2 + list("zwxy") * 2, w=np.linspace(1, 2, 16))
    table = table.rename(columns={"a": "Temp (°C)"})
    surface = rsm.fit(table, "y", block="day", weights="w", log=True, select="bic")
    surface.save(tmp_path / "s.json")
    loaded = rsm.load_surface(tmp_path / "s.json")
    assert loaded.summary().to_dict() == surface.summary().to_dict()
    assert loaded.prediction_intervals(table).equals(surface.prediction_intervals(table))


def test_version_1_still_loads(frame_variables):
    result = rsm.form(
        rsm.LimitState("24 - roof", rsm.load_surface(VERSION_1)), frame_variables(rsm.Lognormal)
    )
    assert result.beta == pytest.approx(2.3937, abs=5e-5)
    assert "fc_cover" in result.warnings[0]


def test_a_file_resaved_on_windows_loads(tmp_path):
    (tmp_path / "s.json").write_text(VERSION_1.read_text(), encoding="utf-16", newline="\r\n")
    assert rsm.load_surface(tmp_path / "s.json").coefficients == rsm.load_surface(VERSION_1).coefficients


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.update(version=2), "version 2.*Upgrade"),
        (lambda d: d.update(kind="spline"), "kind 'spline'"),
        (lambda d: d.update(format="other"), "not a saved surface"),
        (lambda d: d.pop("coding"), "lacks 'coding'"),
        (lambda d: d.update(exponents=[]), "damaged"),
        (lambda d: d.update(runs=None), "damaged"),
        (lambda d: d["runs"]["points"].pop(), "points must hold 27 by 3"),
        (lambda d: d["coefficients"].update(E=-0.1606), "do not follow from its runs"),
    ],
)
def test_a_changed_file_is_refused(tmp_path, change, message):
    document = json.loads(VERSION_1.read_text())
    change(document)
    (tmp_path / "s.json").write_text(json.dumps(document))
    with pytest.raises(rsm.InputError, match=message):
        rsm.load_surface(tmp_path / "s.json")


def test_a_cut_or_missing_file_is_refused(tmp_path):
    (tmp_path / "cut.json").write_text(VERSION_1.read_text()[:300])
    with pytest.raises(rsm.InputError, match="JSON cannot be read"):
        rsm.load_surface(tmp_path / "cut.json")
    with pytest.raises(rsm.InputError, match="Cannot read the surface"):
        rsm.load_surface(tmp_path / "none.json")


@pytest.mark.parametrize(
    ("kind", "point", "value"),
    [
        ("kriging", {"a": 1.1}, np.sin(1.1)),
        ("chaos", {"a": 1.1}, 1.1**3 - 1.1),
        ("experiment", {"a": 0.5, "b": 0.5, "kiln": "new"}, 2.0),
    ],
)
def test_version_1_of_the_other_kinds_still_loads(kind, point, value):
    surface = rsm.load_surface(VERSION_1.with_name(f"{kind}_surface_v1.json"))
    assert surface.prediction_intervals(point).predicted.item() == pytest.approx(value, abs=1e-3)
