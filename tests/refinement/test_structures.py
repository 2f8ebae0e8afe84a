"""rsm.refine on structures: many inputs, noise, and runs that diverge."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

import rsm
from benchmarks.cases import normals, rotated, standard_cases
from benchmarks.real_structures import analyse
from benchmarks.structures import structures

SEEDS = range(3)


@pytest.mark.parametrize(
    ("name", "most"), [("truss-0.12", 50), ("truss-remeshed", 80), ("truss-diverging", 80), ("sum-40", 100)]
)
def test_the_right_pf_within_a_run_budget(name, most):
    structure = structures("standard")[name]
    results = [analyse(structure, seed)[0] for seed in SEEDS]
    assert all(result.converged for result in results)
    assert [result.pf for result in results] == pytest.approx([structure.pf] * len(SEEDS), rel=0.1)
    assert np.median([result.calls for result in results]) <= most


def test_150_inputs_and_a_response_that_spans_decades():
    case = rotated(150, lambda u: 1e4 - 10 ** (u[0] + 1), ndtr(-3))
    result = rsm.refine(case.g, case.variables, target_cov=0.05, rng=0)
    assert result.converged and result.pf == pytest.approx(case.pf, rel=0.05)


@pytest.mark.parametrize("seed", SEEDS)
def test_collapse_as_the_only_limit_state(seed):
    model = rsm.Model(
        lambda u000, u001: math.nan if u000 + u001 > 2.5 * 2**0.5 else 1.0,
        on_failure="failure",
        progress=False,
    )
    result = rsm.refine(model, normals(2), target_cov=0.05, rng=seed)
    assert result.converged and result.pf == pytest.approx(ndtr(-2.5), rel=0.1)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_loop_that_never_finishes_still_looks_for_other_ways_to_fail(seed):
    def g(u000, u001, u002, u003):
        noise = 0.2 * math.sin(1e4 * (u000 + 2 * u001 + 3 * u002 + 4 * u003))
        return math.nan if u003 > 3 else 3.5 - u000 + noise

    model = rsm.Model(g, on_failure="failure", progress=False)
    result = rsm.refine(model, normals(4), target_cov=0.005, budget=130, rng=seed)
    pf = ndtr(-3) + ndtr(-3.5 + 0.2 * np.sin(np.linspace(0, 2 * np.pi, 100, endpoint=False))).mean()
    assert not result.converged and result.interval[0] < pf < result.interval[1]
    assert result.pf == pytest.approx(pf, rel=0.3)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("name", ["RP33", "RP55"])
def test_a_second_mode_beside_the_first_and_narrow_bands_of_likely_failure(name, seed):
    case = standard_cases()[name]
    result = rsm.refine(case.g, case.variables, target_cov=0.05, rng=seed)
    assert result.converged and result.pf == pytest.approx(case.pf, rel=0.1)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("g", "warns"), [("3 - u000", False), ("1 - (u000 / 3)**8", True)])
def test_failure_that_comes_with_little_sign_is_named(g, warns, seed):
    result = rsm.refine(f"{g} + 0.01 * (u001 + u002)", normals(3), target_cov=0.05, rng=seed)
    assert any("falls suddenly" in warning for warning in result.warnings) == warns


def test_verification_tightens_as_its_sample_grows():
    case = standard_cases()["RP22"]
    results = [rsm.refine(case.g, case.variables, verify=True, verify_runs=n, rng=0) for n in (50, 800)]
    small, large = (np.ptp(result.interval) for result in results)
    assert large < small / 4
    assert all(result.interval[0] < case.pf < result.interval[1] for result in results)
    assert f"{results[1].verification.misjudged} misjudged" in str(results[1])


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("cell", ["failed", ">3"])
def test_cells_that_say_only_that_a_run_failed(cell, seed):
    x, runs = normals(2), None
    for _ in range(20):
        proposal = rsm.next_points("3 - y", x, runs, count=4, target_cov=0.05, rng=seed)
        if proposal.done:
            break
        y = proposal.points.sum(axis=1) / 2**0.5
        runs = pd.concat([runs, proposal.points.assign(y=y.astype(str).mask(y > 3, cell))], ignore_index=True)
    assert proposal.done and (runs["y"] == cell).any()
    assert proposal.estimate.pf == pytest.approx(ndtr(-3), rel=0.1)


def test_the_truss_example_from_its_study_file_to_a_report(tmp_path, command):
    command("init", "truss", tmp_path)
    answer = json.loads(command("run", tmp_path / "study.toml", "--json").stdout)
    (result,) = answer["results"]
    assert result["converged"] and result["calls"] <= 50
    assert result["pf"] == pytest.approx(structures("standard")["truss-0.12"].pf, rel=0.1)
    (report,) = tmp_path.rglob("*.html")
    assert "23-bar truss" in report.read_text(encoding="utf-8")
