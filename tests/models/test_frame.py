import itertools
from importlib.util import find_spec

import numpy as np
import pytest

import rsm
from rsm._files.access import data_folder
from rsm._study.study import load_study
from rsm.cases import frame, frame_opensees

MEANS, STDS = np.array([37.92, 27.0, 206.84]), np.array([5.69, 4.05, 10.342])
needs_opensees = pytest.mark.skipif(find_spec("openseespy") is None, reason="OpenSeesPy is not installed")


def test_the_frame_matches_the_papers_table(frame_csv):
    table = rsm.read_table(frame_csv)
    computed = rsm.Model(frame.roof_displacement, response="roof").run(table)
    assert len(table) == 27
    assert np.abs(computed["roof"] - table["roof"]).max() < 0.05


@pytest.mark.parametrize(("family", "beta"), [("Normal", 2.126), ("Lognormal", 2.355), ("Gamma", 2.270)])
def test_coupled_form(frame_variables, family, beta):
    g = rsm.LimitState("24 - roof", rsm.Model(frame.roof_displacement, response="roof"))
    result = rsm.form(g, frame_variables(getattr(rsm, family)))
    assert result.beta == pytest.approx(beta, rel=0.005)
    assert result.calls <= 25


def test_small_axial_loads_shorten_the_columns_by_pl_over_ea():
    """With loads in proportion to EA, the columns shorten alike and nothing bends."""
    fc_core, fc_cover, modulus = MEANS

    def axial_stiffness(depth):
        core = 240 * (depth - 60)
        return 2 * fc_core / 0.005 * core + 2 * fc_cover / 0.002 * (300 * depth - core) + 1e3 * modulus * 904

    strain, loads = 1e-8, np.zeros((6, 3))
    loads[1::2, 1] = [-strain * axial_stiffness(depth) for depth in (300, 350, 300)]
    u = frame._push(fc_core, fc_cover, modulus, loads.ravel()).reshape(6, 3)
    assert u[:, 1] == pytest.approx(-strain * np.array([3000, 6000] * 3), rel=1e-4)


def test_without_concrete_the_frame_sways_as_its_elastic_stiffness_matrix_says():
    """The reference is the textbook beam matrix, with the EA and EI of the bars alone."""
    modulus, stiffness = 200e3, np.zeros((27, 27))
    members = [(a, a + 1, 3000, 4, 145 if a in (3, 4) else 120) for a in (0, 1, 3, 4, 6, 7)]
    members += [(a, a + 3, 4000, 3, 145) for a in (1, 2, 4, 5)]
    for a, b, length, bars, arm in members:
        ea = modulus * 2 * bars * 113
        local = np.zeros((6, 6))
        local[np.ix_([0, 3], [0, 3])] = ea / length * np.array([[1, -1], [-1, 1]])
        bending = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
        scale = np.array([1, length, 1, length])
        local[np.ix_([1, 2, 4, 5], [1, 2, 4, 5])] = ea * arm**2 / length**3 * bending * np.outer(scale, scale)
        turn = np.kron(np.eye(2), [[0, 1, 0], [-1, 0, 0], [0, 0, 1]] if b == a + 1 else np.eye(3))
        places = np.r_[3 * a : 3 * a + 3, 3 * b : 3 * b + 3]
        stiffness[np.ix_(places, places)] += turn.T @ local @ turn
    free = np.r_[3:9, 12:18, 21:27]
    loads = frame._LOADS / 10  # well short of yield
    expected = np.linalg.solve(stiffness[np.ix_(free, free)], loads)
    assert frame._push(1e-9, 1e-9, 200.0, loads) == pytest.approx(expected, rel=1e-6, abs=1e-9)


def test_far_in_the_tails_weaker_materials_always_sway_more():
    roofs = [frame.roof_displacement(*(MEANS + u * STDS)) for u in np.arange(8, -6.6, -0.5)]
    assert np.all(np.diff(roofs) > 0)


@pytest.mark.parametrize("strength", [0.0, -3.0, float("nan")])
def test_an_impossible_strength_is_refused_by_name(strength):
    with pytest.raises(rsm.InputError, match="fc_cover"):
        frame.roof_displacement(37.92, strength, 206.84)


@needs_opensees
def test_opensees_agrees_out_to_four_standard_deviations():
    corners = 4 * np.array(list(itertools.product([-1, 0, 1], repeat=3)))
    points = MEANS + STDS * np.r_[corners, np.random.default_rng(0).uniform(-4, 4, (20, 3))]
    table = dict(zip(("fc_core", "fc_cover", "E"), points.T, strict=True))
    ours = rsm.Model(frame.roof_displacement).run(table)["g"]
    theirs = rsm.Model(frame_opensees.roof_displacement, isolate=True).run(table)["g"]
    assert theirs.to_numpy() == pytest.approx(ours.to_numpy(), rel=1e-3)


@needs_opensees
@pytest.mark.parametrize("name", ["study.toml", "command.toml"])
def test_the_opensees_examples(name, tmp_path):
    for file in (data_folder() / "opensees").glob("*.*"):
        (tmp_path / file.name).write_bytes(file.read_bytes())
    table = load_study(name).model().run({"fc_core": [30, 40], "fc_cover": [20, 28], "E": [200, 210]})
    expected = [frame.roof_displacement(30, 20, 200), frame.roof_displacement(40, 28, 210)]
    assert list(table["roof"]) == pytest.approx(expected, rel=1e-3)
