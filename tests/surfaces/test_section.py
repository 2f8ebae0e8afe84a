import numpy as np
import pytest
from pydantic import ValidationError

import rsm
from rsm._study.keys.surface import SurfaceSection


def test_factors_are_the_variables_that_the_table_varies(frame_table, frame_variables):
    table = frame_table.assign(drift=frame_table["roof"] / 6000, load=50.0)
    variables = frame_variables(rsm.Normal).replace({"load": rsm.Normal(mean=50, std=5)})
    (surface,) = SurfaceSection(response="roof", degree=1).fit(table, variables)
    assert list(surface.coefficients) == ["1", "fc_core", "fc_cover", "E"]
    assert "load is 50.0 in every run" in surface.warnings[-1]


def test_a_misnamed_column_is_pointed_out(frame_table, frame_variables):
    table = frame_table.rename(columns={"fc_core": "core"})
    (surface,) = SurfaceSection(response="roof").fit(table, frame_variables(rsm.Normal))
    assert "no column for fc_core, and the fit does not use core" in surface.warnings[-1]


def test_scatter_keeps_the_correlation_of_two_responses(grid, normals):
    table = grid(lambda a, b: a + b, levels=range(-2, 3), noise=0.3)
    table["z"] = grid(lambda a, b: a, levels=range(-2, 3), noise=0.3, seed=1)["y"] - table["y"]
    section = SurfaceSection(response=["y", "z"], scatter=True)
    surfaces = section.fit(table, normals("ab"))
    expected = np.corrcoef([surface.diagnostics()["residual"] for surface in surfaces])[0, 1]
    correlation = section.variables(normals("ab"), surfaces).correlation
    assert correlation == pytest.approx({("y_scatter", "z_scatter"): expected}, abs=0.002)


def test_a_saved_surface_must_hold_the_response(frame_surface, tmp_path):
    frame_surface.save(tmp_path / "s.json")
    assert SurfaceSection(file="s.json").load(tmp_path)[0].coefficients == frame_surface.coefficients
    with pytest.raises(rsm.InputError, match="holds roof"):
        SurfaceSection(file="s.json", response="drift").load(tmp_path)


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"table": "t.csv"}, "needs response"), ({"file": "s.json", "degree": 1}, "already fitted")],
)
def test_keys_that_do_not_go_together(keys, message):
    with pytest.raises(ValidationError, match=message):
        SurfaceSection(**keys)
