import json

import numpy as np
import pytest
from scipy.special import ndtr

from benchmarks.structures import REFERENCES, cases, references, standard, structures
from benchmarks.structures.case import Case, correlated, gumbel, lognormal, normal, uniform, weibull

GROUPS = ["standard", "development", "held-out"]


@pytest.mark.parametrize("group", GROUPS)
def test_each_structure_builds_and_is_safe_at_its_medians(group):
    for name, structure in structures(group).items():
        names = structure.variables.names
        assert names == tuple(f"x{i:03}" for i in range(len(names))), name
        assert 0 < structure.pf < 0.02 and 0 < structure.cov <= 0.005, name
        u = np.random.default_rng(0).standard_normal((5, len(names)))
        u[0] = 0
        x = structure.variables.from_normal(u)
        values = structure.g(x)
        assert values.shape == (5,) and values[0] > 0, name
        # A run's value does not depend on the others in its batch.
        assert structure.g(x[1:2]) == pytest.approx(values[1:2], rel=1e-6, nan_ok=True), name


@pytest.mark.parametrize("name", ["truss-diverging", "two-masses-15", "plastic-portal"])
def test_a_sample_through_the_toolkit_agrees_with_the_reference(name):
    structure, size = structures("standard")[name], 300_000
    u = np.random.default_rng(1).standard_normal((size, len(structure.variables.names)))
    failures = np.sum(~(structure.g(structure.variables.from_normal(u)) > 0))
    assert abs(failures - size * structure.pf) < 4 * np.sqrt(size * structure.pf)


def test_each_cross_check_confirms_its_reference():
    checked = [entry for entry in json.loads(REFERENCES.read_text()).values() if "check" in entry]
    assert checked
    assert all(references.agree(entry, entry["check"]) for entry in checked)


def test_the_references_transform_gives_the_stated_moments_and_correlations():
    marginals = [normal(-2, 3), lognormal(5, 0.5), lognormal(1, 0.4), gumbel(4, 0.3), weibull(7, 0.6)]
    marginals.append(uniform(1, 3))
    correlation = correlated(6, {(0, 3): -0.5, (1, 2): -0.6, (3, 4): 0.4, (4, 5): 0.6})
    to_inputs = references.transform(Case(marginals, np.sum, correlation))
    x = to_inputs(np.random.default_rng(0).standard_normal((300_000, 6)))
    assert x.mean(axis=0) == pytest.approx([m.mean for m in marginals], rel=0.01)
    assert x.std(axis=0) == pytest.approx([m.std for m in marginals], rel=0.01)
    assert np.corrcoef(x.T) == pytest.approx(correlation, abs=0.008)


def test_importance_sampling_counts_a_mode_that_the_response_does_not_foretell():
    case = Case([normal(0, 1)] * 4, lambda x: np.where(x[:, 1] > 4.8, np.nan, 5 - np.abs(x[:, 0])))
    pf, cov = references.importance_sampling(references.limit_state(case), 4, np.random.default_rng(0))
    assert pf == pytest.approx(2 * ndtr(-5) + ndtr(-4.8), rel=4 * cov)
    assert cov <= references.TARGET_COV


def test_the_recorded_motion_is_left_out_where_it_is_absent(monkeypatch, tmp_path):
    monkeypatch.setattr(standard, "EL_CENTRO", tmp_path / "absent.csv")
    found = cases("standard")
    assert len(found) == 12 and "shear-building" not in found


def test_an_unknown_group_is_refused():
    with pytest.raises(ValueError, match="Known: standard, development, held-out"):
        structures("held_out")
