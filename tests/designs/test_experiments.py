import itertools

import numpy as np
import pytest

import rsm

CONCRETE = {
    "cement": (300, 450),
    "water": (150, 210),
    "admixture": (1, 5),
    "sand": (650, 850),
    "gravel": (950, 1200),
}


@pytest.mark.parametrize("k", range(2, 33))
def test_definitive_screening_keeps_main_effects_clear(k):
    x = rsm.definitive_screening({f"x{i}": (-1, 1) for i in range(k)}).to_numpy()
    assert x.T @ x == pytest.approx((len(x) - 3) * np.eye(k))
    assert not np.einsum("ri,rj,rk->ijk", x, x, x).any()
    assert np.linalg.matrix_rank(np.column_stack([np.ones(len(x)), x, x**2])) == 2 * k + 1
    assert len(x) == 2 * (k + k % 2) + 1 or k in (2, 21, 22, 27, 28)


def test_a_factorial_crosses_levels_and_centres():
    design = rsm.factorial({"t": (10, 30)}, levels=2, categorical={"lab": [1, 2, 3]}, centre_points=1)
    assert sorted(design.itertuples(index=False)) == list(itertools.product([10, 20, 30], "123"))


def test_a_balanced_factorial_is_fully_efficient_and_blocks_by_replicate():
    design = rsm.factorial({"a": list("xyz"), "b": list("pqrs")}, replicates=2, blocks=2)
    assert design.value_counts().max() == 1
    assert rsm.evaluate_design(design).d_efficiency == pytest.approx(1)


@pytest.mark.parametrize("seed", range(3))
def test_d_optimal_finds_a_latin_square(seed):
    design = rsm.d_optimal({name: list("ABC") for name in "uvw"}, 9, terms="linear", rng=seed)
    assert all(design.value_counts(list(pair)).max() == 1 for pair in itertools.combinations("uvw", 2))


def test_d_optimal_fills_the_cell_that_is_missing():
    factors = {"t": (0, 1), "steel": ["A", "B", "C"]}
    made = rsm.factorial(factors, levels=2).iloc[1:]
    added = rsm.d_optimal(factors, 1, terms="interaction", existing=made, rng=0)
    assert added.iloc[-1].tolist() == [1, "A"]


@pytest.mark.parametrize("seed", range(3))
def test_a_constraint_that_leaves_a_triangle_gives_its_lattice(seed):
    design = rsm.d_optimal({"a": (0, 10), "b": (0, 4)}, 6, constraints=["a/10 + b/4 <= 1"], rng=seed)
    assert sorted(design.itertuples(index=False)) == [(0, 0), (0, 2), (0, 4), (5, 0), (5, 2), (10, 0)]


@pytest.mark.parametrize(
    ("constraint", "cause"),
    [("a*b <= 1", "not linear"), ("a + c <= 1", "'c'"), ("a + b = 1", "needs <="), ("a + b >= 3", "no room")],
)
def test_a_faulty_constraint_is_refused(constraint, cause):
    with pytest.raises(rsm.InputError, match=cause):
        rsm.d_optimal({"a": (0, 1), "b": (0, 1)}, constraints=[constraint])


def test_the_lattice_and_the_centroid():
    lattice = rsm.mixture_design(list("abc"), degree=2)
    assert (2 * lattice).values.tolist() == [[2, 0, 0], [0, 2, 0], [0, 0, 2], [1, 1, 0], [1, 0, 1], [0, 1, 1]]
    assert rsm.evaluate_design(lattice).estimable_models == ("linear", "quadratic")
    assert len(rsm.mixture_design(list("abcd"), centroid=True)) == 15
    assert rsm.mixture_design(list("abc"), bounds={"a": (0.4, 1)}).a.tolist() == [1, 0.4, 0.4, 0.7, 0.7, 0.4]


def test_extreme_vertices_are_those_found_by_enumeration():
    bounds = {"a": (0.4, 0.6), "b": (0.1, 0.5), "c": (0.1, 0.5), "d": (0.03, 0.08)}
    expected = set()
    for free, (low, high) in enumerate(bounds.values()):
        for others in itertools.product(*(ends for i, ends in enumerate(bounds.values()) if i != free)):
            if low <= (rest := round(1 - sum(others), 9)) <= high:
                expected.add((*others[:free], rest, *others[free:]))
    design = rsm.mixture_design(bounds, degree=1)
    assert expected < set(design.round(9).itertuples(index=False))
    assert len(design) == len(expected) + 1


def test_a_concrete_mix_keeps_to_its_bounds_and_can_be_fitted():
    ratio = "0.4*cement <= water <= 0.55*cement"
    design = rsm.mixture_design(CONCRETE, total=2400, constraints=[ratio], rng=0)
    assert len(design) == 20
    assert design.sum(axis=1).tolist() == pytest.approx([2400] * 20)
    assert (design.water / design.cement).round(9).between(0.4, 0.55).all()
    assert all(design[name].round(8).between(*ends).all() for name, ends in CONCRETE.items())
    surface = rsm.fit(design.assign(y=design.cement * design.admixture), "y", mixture=list(CONCRETE))
    assert surface.coefficients["cement*admixture"] == pytest.approx(2400**2)


def test_bounds_that_leave_no_blend_are_refused():
    with pytest.raises(rsm.InputError, match="lower bounds sum to 2051"):
        rsm.mixture_design(CONCRETE)


def test_the_command_takes_levels_and_constraints(command, frame_csv, tmp_path):
    options = (
        "--kind",
        "d_optimal",
        "--categorical",
        "rebar=B500:B550",
        "--constraints",
        "fc_cover <= 0.7*fc_core",
    )
    outcome = command("design", frame_csv.parent / "frame", *options, "-o", tmp_path / "runs.csv")
    assert outcome.exit_code == 0, outcome.stderr
    table = rsm.read_table(tmp_path / "runs.csv")
    assert set(table.rebar) == {"B500", "B550"}
    assert (table.iloc[:, 1] <= 0.7 * table.iloc[:, 0] + 1e-9).all()
