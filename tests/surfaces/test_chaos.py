import json

import numpy as np
import pytest
from numpy.polynomial import hermite_e, legendre
from scipy.special import factorial, ndtr

import rsm
from rsm._surfaces.chaos.basis import family_of

ANGLES = rsm.Variables({name: rsm.Uniform(lower=-np.pi, upper=np.pi) for name in "abc"})


def test_the_polynomials_are_hermites_and_legendres():
    x, degrees = np.linspace(-1, 1, 30), np.arange(11)
    normal = family_of(x, rsm.Normal(mean=0, std=1))(x, 10)
    assert normal == pytest.approx(hermite_e.hermevander(x, 10) / np.sqrt(factorial(degrees)), abs=1e-8)
    assert family_of(x, None)(x, 10) == pytest.approx(legendre.legvander(x, 10) * np.sqrt(2 * degrees + 1))


@pytest.mark.parametrize("seed", range(3))
def test_ishigamis_sobol_indices(seed):
    t = rsm.latin_hypercube(ANGLES, 75, rng=seed)
    t["y"] = np.sin(t.a) * (1 + 0.1 * t.c**4) + 7 * np.sin(t.b) ** 2
    indices = rsm.fit(t, "y", kind="chaos", variables=ANGLES).sobol_indices(ANGLES)
    first, second, joint = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
    variance = first + second + joint
    assert (indices.mean, indices.std**2, indices.error) == pytest.approx((3.5, variance, 0), rel=1e-4)
    totals = np.array([first + joint, second, joint]) / variance
    assert list(indices.total.values()) == pytest.approx(totals, abs=1e-4)


@pytest.fixture(scope="module")
def sparse():
    x = rsm.Variables({name: rsm.Lognormal(mean=2, cov=0.2) for name in "abcdef"})
    t = rsm.latin_hypercube(x, 30, rng=0)
    return rsm.fit(t.assign(y=t.a * t.b + t.c**3), "y", kind="chaos", variables=x)


def test_a_sparse_polynomial_is_recovered_from_fewer_runs_than_a_cubic_has_terms(sparse):
    assert set(sparse.coefficients) == {"1", "P1(a)", "P1(b)", "P1(a)*P1(b)", "P1(c)", "P2(c)", "P3(c)"}
    assert sparse.coefficients["1"] == pytest.approx(4 + 8 * 1.04**3)
    assert sparse.predict([5, 1, 4, 2, 2, 2]) == pytest.approx(69)


@pytest.mark.parametrize(
    "damage", [{"degrees": [[9] * 6]}, {"recurrences": []}, {"validation": [1]}, {"log": True}]
)
def test_a_damaged_file_is_refused(sparse, tmp_path, damage):
    sparse.save(path := tmp_path / "s.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | damage))
    with pytest.raises(rsm.InputError, match="damaged"):
        rsm.load_surface(path)


def test_variables_in_another_unit_are_refused(frame_csv):
    with pytest.raises(rsm.InputError, match="E"):
        rsm.fit(frame_csv, "roof", kind="chaos", variables={"E": rsm.Normal(mean=2e5, std=1e4)})


@pytest.mark.parametrize(("kind", "limit"), [("kriging", "2,500"), ("best", "2,500"), ("chaos", "5,000")])
def test_too_many_rows_are_refused(kind, limit):
    a, b, y = np.random.default_rng(0).random((3, 5001))
    with pytest.raises(rsm.InputError, match=limit):
        rsm.fit({"a": a, "b": b, "y": y}, "y", kind=kind)


def test_the_interval_allows_for_small_terms_that_add_up_in_the_tail():
    x = rsm.Variables({name: rsm.Lognormal(median=1, log_std=0.1) for name in "abcdefgh"})
    limit, held = np.exp(3 * 0.1 * np.sqrt(8)), 0
    for seed in range(6):
        t = rsm.latin_hypercube(x, 40, rng=seed)
        surface = rsm.fit(t.assign(y=t.prod(axis=1)), "y", kind="chaos", variables=x)
        low, high = rsm.form(rsm.LimitState(f"{limit} - y", surface), x).surface_interval
        held += low < ndtr(-3) < high
    assert held >= 5
