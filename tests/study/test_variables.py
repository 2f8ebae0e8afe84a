import pytest

import rsm

VALUES = [31.2, 35.9, 28.4, 33.0, 38.1]


@pytest.fixture
def run(study, tmp_path):
    def run(entry, cells=VALUES, top="", tables=""):
        rows = "".join(f"T{number};{str(cell).replace('.', ',')}\n" for number, cell in enumerate(cells))
        (tmp_path / "tests.csv").write_text(f"specimen;fc (MPa)\n{rows}", encoding="utf-8")
        body = f'[variables]\nfc = {{ table = "tests.csv"{entry} }}'
        return rsm.run_study(study(top, tables, body), out=tmp_path / "out").to_dict()["results"]

    return run


def test_tests_alone_make_a_study(run, tmp_path):
    fit, characteristic = run(', distribution = "lognormal", characteristic = 0.05')
    assert fit["mean"] == pytest.approx(rsm.fit_distribution(VALUES, family="lognormal").mean)
    assert characteristic["value"] == pytest.approx(
        rsm.characteristic_value(VALUES, family="lognormal").value
    )
    assert "probability paper" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_censored_cells_and_the_predictive_law(run):
    top = 'limit_state = "fc - 20"\nmethods = ["form"]'
    form, fit = run(', distribution = "weibull", predictive = true', [*VALUES, "", ">39.5", "< 27"], top)
    law = rsm.fit_distribution(VALUES, family="weibull", right_censored=[39.5], left_censored=[27]).predictive
    assert form["pf"] == pytest.approx(law.cdf(20), rel=1e-3)
    assert "no value in row 6" in fit["warnings"][0]


@pytest.mark.parametrize(
    ("entry", "cells", "message"),
    [
        ("", [*VALUES, "cracked", 30.5], "row 6 .*'cracked'"),
        (', distribution = "gamma"', [1.5, -2.5, 3.5], r"row 2 \(line 3 of .* above zero"),
        ("", [1.5, 2.5], "at least 3"),
        (", mean = 3", VALUES, "mean has no effect"),
        (', column = "fy"', VALUES, "no column 'fy'"),
    ],
)
def test_faults_in_the_tests(run, entry, cells, message):
    with pytest.raises(rsm.InputError, match=f"Variable fc: .*{message}"):
        run(entry, cells)


def test_a_gap_beside_the_first_test_does_not_cost_it(study, tmp_path):
    (tmp_path / "tests.csv").write_text("specimen,fc,mass\nA,30,n/a\nB,32,2.2\nC,34,2.3\nD,36,2.1\n")
    body = '[variables]\nfc = { table = "tests.csv", distribution = "normal" }'
    assert rsm.run_study(study(body=body)).to_dict()["results"][0]["mean"] == pytest.approx(33)


def test_fractile_repetitions_and_copula(study, tmp_path):
    body = """limit_state = "R - a - b"
methods = ["form"]
[variables]
R = { distribution = "lognormal", fractile = [0.05, 4], cov = 0.15 }
a = { distribution = "gumbel", fractile = [0.98, 1], cov = 0.3, largest_of = 50 }
b = { distribution = "normal", mean = 1, std = 0.2 }
[copula]
a.b = { family = "gumbel", tau = 0.4 }
"""
    laws = {
        "R": rsm.Lognormal(fractile=(0.05, 4), cov=0.15),
        "a": rsm.Gumbel(fractile=(0.98, 1), cov=0.3).largest_of(50),
        "b": rsm.Normal(mean=1, std=0.2),
    }
    expected = rsm.form("R - a - b", rsm.Variables(laws, copula={("a", "b"): rsm.GumbelCopula(tau=0.4)}))
    assert rsm.run_study(study(body=body), out=tmp_path).analyses[0].result.beta == expected.beta
    assert "joined by a gumbel copula" in (tmp_path / "report.html").read_text(encoding="utf-8")
    with pytest.raises(rsm.InputError, match=r"copula\.a\.b: A gumbel copula does not take dof"):
        rsm.run_study(study(body=body.replace("tau =", "dof = 3, tau =")))
