"""The printed output of R's rsm, and NIST's certified regressions."""

import json
import re
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import rsm

CASES = [
    "ChemReact_block1_linear",
    "ChemReact_quadratic",
    "heli_quadratic",
    "codata_quadratic",
    "bbd4_quadratic",
]
HELI_UNITS = {"A": (12.4, 0.6), "R": (2.52, 0.26), "W": (1.25, 0.25), "L": (2, 0.5)}
# The degree, and the digits that every certified figure must reach.
NIST = {
    "Norris": (1, 11),
    "Pontius": (2, 11),
    "Longley": (1, 11),
    "Filip": (10, 11),
    "Wampler1": (5, 8),
    "Wampler2": (5, 11),
    "Wampler3": (5, 8),
    "Wampler4": (5, 7),
    "Wampler5": (5, 7),
}


def assert_printed(found, printed, where=""):
    """Every published figure, to half a unit in its last digit."""
    if isinstance(printed, dict):
        for key, value in printed.items():
            assert_printed(found[key], value, f"{where}/{key}")
    elif isinstance(printed, list):
        for ours, value in zip(found, printed, strict=True):
            assert_printed(ours, value, where)
    elif isinstance(printed, int):
        assert found == printed, where
    else:
        assert abs(found - float(printed)) <= 0.5001 * 10.0 ** printed.as_tuple().exponent, where


def as_r_prints(surface):
    summary, shape = surface.summary(), surface.canonical()
    coded_name = {name: f"x{j}" for j, name in enumerate(surface.factors, 1)} | {"1": "Intercept"}

    def by_term(key):
        terms = {
            re.sub(r"(?<!\^)\w+", lambda name: coded_name[name[0]], term).replace("*", ":"): value
            for term, value in getattr(summary.coded, key).items()
        }
        shifts = getattr(summary.blocks, key, {}).values()
        return terms | {name: shift for shift in shifts for name in ("Block2", "block2")}

    def coded(point):
        return {coded_name[n]: (point[n] - centre) / step for n, (centre, step) in summary.coding.items()}

    rows = {name: {**vars(row), "F": row.f} for name, row in summary.anova.items()}
    figures = {
        "coefficients": by_term("coefficients"),
        "std_errors": by_term("std_errors"),
        "r2": summary.r2,
        "r2_adj": summary.adjusted_r2,
        "model_F": {**rows["model"], "df": [rows["model"]["df"], rows["residual"]["df"]]},
        "residual": rows["residual"],
        "lack_of_fit": rows["lack of fit"],
        "pure_error": rows["pure error"],
        "steepest_ascent_direction": coded(surface.steepest_ascent([1]).iloc[0]),
    }
    if shape:
        figures["stationary_point_coded"] = {coded_name[n]: v for n, v in shape.coded_point.items()}
        figures["stationary_point_natural"] = summary.stationary_point
        figures["eigenvalues"] = shape.eigenvalues
    if shape and shape.ridge_point:
        large = [value * (abs(value) >= 0.1 * np.abs(shape.eigenvalues).max()) for value in shape.eigenvalues]
        point = coded(shape.ridge_point)
        figures["rsm_default_threshold"] = {"stationary_point_coded": point, "eigenvalues": large}
    return figures


@pytest.mark.parametrize("name", CASES)
def test_every_figure_that_r_prints(public, name):
    cases = json.loads((public / "rsm" / "expected.json").read_text(), parse_float=Decimal)
    assert list(cases) == CASES
    case = cases[name]
    table, options = rsm.read_table(public / "rsm" / case["file"]), {"block": case.get("block")}
    if "rows" in case:
        table, options = table[table["Block"] == "B1"], {"terms": "linear"}
    if "natural_units" in case:
        for j, (factor, (centre, step)) in enumerate(HELI_UNITS.items(), 1):
            table[factor] = centre + step * table[f"x{j}"]
        options["factors"] = list(HELI_UNITS)
    assert_printed(as_r_prints(rsm.fit(table, case["response"], **options)), case["published"])


def test_the_kinds_of_the_published_surfaces(public):
    folder = public / "rsm"
    reaction = rsm.fit(folder / "ChemReact.csv", "Yield", block="Block").summary()
    assert (reaction.canonical.kind, reaction.canonical.inside, reaction.warnings) == ("maximum", True, ())
    assert reaction.maximum.point == pytest.approx(reaction.stationary_point)
    helicopter = rsm.fit(folder / "heli.csv", "ave", factors=["x1", "x2", "x3", "x4"], block="block")
    assert helicopter.canonical().kind == "saddle"
    (warning,) = rsm.fit(folder / "codata.csv", "y").summary().warnings
    assert "outside the runs, far along a ridge" in warning


def nist_digits(folder, name):
    """The fewest correct digits among the coefficients, the standard errors, the residual std and R²."""
    lines = (folder / f"{name}.dat").read_text().splitlines()
    header, data = "\n".join(lines[:60]), np.loadtxt(lines[60:])
    certified = np.array(re.findall(r"^\s*B\d+\s+(\S+)\s+(\S+)\s*$", header, re.M), dtype=float)
    std, r2 = (
        float(re.search(rf"{key} +([-\d.E]+)", header)[1]) for key in ("Standard Deviation", "R-Squared")
    )
    factors = [f"x{j}" for j in range(1, data.shape[1])]
    table = pd.DataFrame(data, columns=["y", *factors])
    summary = rsm.fit(table, "y", factors=factors, degree=NIST[name][0]).summary()

    def digits(found, exact):
        errors = np.abs(np.subtract(found, exact)) / np.where(exact, np.abs(exact), 1)
        return float(-np.log10(max(np.max(errors), 1e-15)))

    return [
        digits(list(summary.coefficients.values()), certified[:, 0]),
        digits(list(summary.std_errors.values()), certified[:, 1]),
        digits(summary.residual_std, std),
        digits(summary.r2, r2),
    ]


@pytest.mark.parametrize("name", NIST)
def test_nist(public, name):
    assert min(nist_digits(public / "nist", name)) >= NIST[name][1]
