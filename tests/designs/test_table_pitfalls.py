"""Mistakes made between writing a design and fitting its results."""

import pytest

import rsm

RANGES = {"Time": (60, 120), "Temp": (160, 200)}


def run(design):
    return design.assign(y=80 + 0.1 * design["Time"] - 0.002 * (design["Temp"] - 170) ** 2)


def test_two_levels_cannot_give_a_quadratic():
    with pytest.raises(rsm.InputError, match=r"Time\^2, Temp\^2.*axial"):
        rsm.fit(run(rsm.factorial(RANGES, levels=2, replicates=3)), response="y")


def test_coded_and_natural_columns_together():
    table = run(rsm.factorial(RANGES)).assign(x1=rsm.factorial(RANGES, coded=True)["Time"])
    with pytest.raises(rsm.InputError, match="Time and x1"):
        rsm.fit(table, response="y")


def test_18_typed_for_180():
    table = run(rsm.factorial(RANGES, replicates=2))
    table.loc[4, "Temp"] = 18
    assert any("row 5" in warning for warning in rsm.fit(table, response="y").warnings)


def test_a_table_in_gigapascals_and_a_variable_in_megapascals(frame_csv, frame_variables):
    x = frame_variables(rsm.Normal).replace({"E": rsm.Normal(mean=206840, cov=0.05)})
    with pytest.raises(rsm.InputError, match=r"\bE\b.*unit"):
        rsm.form(rsm.LimitState("24 - roof", rsm.fit(rsm.read_table(frame_csv), response="roof")), x)
