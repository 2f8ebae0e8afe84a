"""Each design has the property that it is named for, checked here by brute force."""

import math
from itertools import combinations, combinations_with_replacement, product

import numpy as np
import pytest
from scipy.stats import qmc

import rsm

FACTORS = range(2, 11)


def cube(k):
    return {f"x{i}": (-1, 1) for i in range(k)}


def standard(k):
    return {f"x{i}": rsm.Normal(mean=0, std=1) for i in range(k)}


def matrix(design, degree=2, squares=True):
    x = np.asarray(design, dtype=float)
    choose = combinations_with_replacement if squares else combinations
    terms = [list(term) for order in range(degree + 1) for term in choose(range(x.shape[1]), order)]
    return np.column_stack([x[:, term].prod(axis=1) for term in terms])


def full_rank(columns):
    return np.linalg.matrix_rank(columns) == columns.shape[1]


def orthogonal(columns):
    return np.array_equal(columns.T @ columns, len(columns) * np.eye(columns.shape[1]))


def words(design):
    """The lengths of the words in the defining relation."""
    x = design.to_numpy()
    subsets = (s for n in range(1, x.shape[1] + 1) for s in combinations(range(x.shape[1]), n))
    return [len(subset) for subset in subsets if x[:, subset].prod(axis=1).sum() != 0]


def orthogonally_blocked(design, **model):
    columns = matrix(design.drop(columns="block"), **model)
    return all(
        np.allclose(columns[design["block"] == b].mean(0), columns.mean(0)) for b in set(design["block"])
    )


def test_the_papers_27_points(frame_csv, frame_variables):
    design = rsm.factorial(frame_variables(rsm.Lognormal), h=1.0)
    assert list(design) == ["fc_core", "fc_cover", "E"]
    assert np.array_equal(design.round(2), rsm.read_table(frame_csv)[list(design)])


@pytest.mark.parametrize("k", FACTORS)
def test_a_factorial_has_every_combination_once(k):
    assert sorted(map(tuple, rsm.factorial(standard(k)).to_numpy().tolist())) == list(
        product((-1, 0, 1), repeat=k)
    )


# The fewest runs at each resolution for 2 to 10 factors (Box, Hunter and Hunter, 1978).
FEWEST = {
    3: [4, 4, 8, 8, 8, 8, 16, 16, 16],
    4: [4, 8, 8, 16, 16, 16, 16, 32, 32],
    5: [4, 8, 16, 16, 32, 64, 64, 128, 128],
}


@pytest.mark.parametrize("resolution", FEWEST)
@pytest.mark.parametrize("k", FACTORS)
def test_a_fraction_has_its_resolution_in_the_fewest_runs(k, resolution):
    design = rsm.fractional_factorial(cube(k), resolution=resolution)
    assert min(words(design), default=math.inf) >= resolution
    assert len(design.drop_duplicates()) == len(design) == FEWEST[resolution][k - 2]
    assert orthogonal(matrix(design, 2 if resolution == 5 else 1, squares=False))


@pytest.mark.parametrize(
    ("k", "resolution", "lengths"),
    [
        (6, 5, [6]),
        (8, 5, [5, 5, 6]),
        (9, 5, [6, 6, 6]),
        (9, 4, [4] * 6 + [5] * 8 + [8]),
        (10, 5, [5, 5, 5, 6, 6, 6, 7]),
    ],
)
def test_fractions_have_the_known_minimum_aberration(k, resolution, lengths):
    assert words(rsm.fractional_factorial(cube(k), resolution=resolution)) == lengths


@pytest.mark.parametrize(("k", "runs"), [(11, 128), (17, 256), (21, 512)])
def test_resolution_five_for_many_factors(k, runs):
    design = rsm.fractional_factorial(cube(k))
    assert len(design) == runs
    assert orthogonal(matrix(design, squares=False))


@pytest.mark.parametrize("k", [*FACTORS, 11, 19, 24, 27, 35, 43, 51, 55, 87, 99])
def test_plackett_burman_is_orthogonal_in_the_next_multiple_of_four(k):
    design = rsm.plackett_burman(cube(k))
    assert len(design.drop_duplicates()) == len(design) == 4 * math.ceil((k + 1) / 4)
    assert orthogonal(matrix(design, 1))


@pytest.mark.parametrize("k", FACTORS)
def test_axial_moves_one_factor_at_a_time(k):
    expected = np.vstack([2 * np.eye(k), -2 * np.eye(k), np.zeros(k)])
    assert sorted(rsm.axial(standard(k), h=2).to_numpy().tolist()) == sorted(expected.tolist())


@pytest.mark.parametrize("options", [{}, {"inscribed": True}, {"full_cube": True}, {"replicates": 2}])
@pytest.mark.parametrize("k", FACTORS)
def test_a_rotatable_design_predicts_alike_in_all_directions(k, options):
    columns = matrix(rsm.central_composite(standard(k), **options))
    directions = np.random.default_rng(k).normal(size=(30, k))
    rows = matrix(directions / np.linalg.norm(directions, axis=1, keepdims=True))
    variances = (rows * np.linalg.solve(columns.T @ columns, rows.T).T).sum(axis=1)
    assert full_rank(columns)
    assert variances == pytest.approx(variances[0], rel=1e-8)


@pytest.mark.parametrize("k", FACTORS)
def test_the_other_composites(k):
    for alpha, distance in (("face_centred", 1), ("spherical", math.sqrt(k)), (1.3, 1.3)):
        design = rsm.central_composite(standard(k), alpha=alpha)
        assert len(design) == FEWEST[5][k - 2] + 2 * k + 1
        assert np.unique(design.abs()) == pytest.approx(sorted({0, 1, distance}))
        assert full_rank(matrix(design))
    assert rsm.central_composite(standard(k), inscribed=True).abs().max().tolist() == [1] * k
    squares = rsm.central_composite(standard(k), alpha="orthogonal", centre_points=3) ** 2
    np.testing.assert_allclose(squares.corr(), np.eye(k), atol=1e-10)


@pytest.mark.parametrize(
    ("k", "blocks"), [*product(FACTORS, [2]), *product(range(3, 11), [3]), (6, 5), (7, 9)]
)
def test_an_orthogonal_composite_has_orthogonal_blocks(k, blocks):
    design = rsm.central_composite(standard(k), alpha="orthogonal", blocks=blocks, centre_points=2)
    assert set(design["block"]) == set(range(1, blocks + 1))
    assert orthogonally_blocked(design)


@pytest.mark.parametrize(
    ("k", "blocks"), [(3, 2), (4, 2), (5, 4), (6, 8), (7, 16), (8, 16), (9, 16), (10, 16)]
)
def test_two_level_blocks_spare_main_effects_and_pairs(k, blocks):
    design = rsm.factorial(cube(k), levels=2, blocks=blocks)
    assert design["block"].value_counts().tolist() == [2**k // blocks] * blocks
    assert orthogonally_blocked(design, squares=False)


@pytest.mark.parametrize(
    ("kind", "k", "blocks"),
    [("factorial", 3, 3), ("factorial", 4, 9), ("box_behnken", 4, 3), ("box_behnken", 5, 2)],
)
def test_the_classical_three_level_blocks_are_found(kind, k, blocks):
    assert orthogonally_blocked(getattr(rsm, kind)(cube(k), blocks=blocks))


@pytest.mark.parametrize(
    ("k", "runs"), [*enumerate([12, 24, 40, 48, 56, 112, 96, 160, 176, 192, 208, 364], 3)]
)
def test_box_behnken_fits_a_quadratic_from_one_sphere_without_corners(k, runs):
    design = rsm.box_behnken(cube(k))
    moved = np.count_nonzero(design, axis=1)
    assert len(design.drop_duplicates()) == len(design) == runs + 1
    assert set(design.to_numpy().ravel()) == {-1, 0, 1}
    assert len(set(moved)) == 2 and moved.max() < k
    assert full_rank(matrix(design))


@pytest.mark.parametrize("k", FACTORS)
def test_a_latin_hypercube_has_one_run_in_each_slice(k):
    slices = np.floor((rsm.latin_hypercube(cube(k), 12, rng=k).to_numpy() + 1) * 6)
    assert (np.arange(12) == np.sort(slices, axis=0).T).all()


@pytest.mark.parametrize("k", FACTORS)
def test_sobol_is_balanced_even_and_extensible(k):
    design = rsm.sobol(cube(k), 128, rng=k)
    unit = (design.to_numpy() + 1) / 2
    assert (np.arange(128) == np.sort(np.floor(unit * 128), axis=0).T).all()
    assert qmc.discrepancy(unit) < min(map(qmc.discrepancy, np.random.default_rng(k).random((20, 128, k))))
    assert np.array_equal(rsm.sobol(cube(k), 50, rng=k), design[:50])


def information(design):
    columns = matrix(design)
    return np.linalg.slogdet(columns.T @ columns)[1]


@pytest.mark.parametrize("k", FACTORS)
def test_no_change_of_one_level_improves_a_d_optimal_design(k):
    design = rsm.d_optimal(cube(k), rng=k).to_numpy()
    best = information(design)
    assert len(design) == math.comb(k + 2, 2) + 5
    assert full_rank(matrix(design))
    for run, factor, level in product(range(0, len(design), k - 1), range(k), (-1, 0, 1)):
        changed = design.copy()
        changed[run, factor] = level
        assert information(changed) < best + 1e-5


@pytest.mark.parametrize("seed", range(3))
def test_d_optimal_finds_known_optima(seed):
    grid = list(product((-1, 0, 1), repeat=2))
    best = max(map(information, combinations_with_replacement(grid, 7)))
    assert information(rsm.d_optimal(cube(2), 7, rng=seed)) == pytest.approx(best)
    assert orthogonal(matrix(rsm.d_optimal(cube(7), 8, terms="linear", rng=seed), 1))
    cubic = rsm.d_optimal(cube(1), 4, degree=3, rng=seed)["x0"]
    assert cubic.tolist() == pytest.approx([-1, -(5**-0.5), 5**-0.5, 1], abs=1e-4)


@pytest.mark.parametrize("k", FACTORS)
def test_d_optimal_completes_existing_runs_with_the_fewest_new_ones(k):
    existing = rsm.fractional_factorial(cube(k))
    design = rsm.d_optimal(cube(k), k, existing=existing, rng=k)
    assert np.array_equal(design[: len(existing)], existing)
    assert len(design) == len(existing) + k
    assert full_rank(matrix(design))
    with pytest.raises(rsm.InputError, match=f"at least {k} more runs"):
        rsm.d_optimal(cube(k), k - 1, existing=existing)
