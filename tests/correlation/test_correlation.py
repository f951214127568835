"""nearest_correlation against published distances, cvxpy, brute force and its own guarantees."""

from itertools import product

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import squareform

import edm_notes as edm
from edm_notes import datasets
from edm_notes.correlation._fixed_entries import keeping
from edm_notes.correlation._full_rank import correlation_of, unit_rows
from edm_notes.correlation._low_rank import fit_factor, optimality_gap
from edm_notes.correlation._sequential_newton import Subproblem

pytestmark = pytest.mark.filterwarnings("error", "ignore:Missing correlations")
seeds = st.integers(0, 10**6)


def table(n, seed=0):
    return np.eye(n) + squareform(np.random.default_rng(seed).uniform(-1, 1, n * (n - 1) // 2))


def valid(n, rank, seed=0):
    return correlation_of(unit_rows(np.random.default_rng(seed).normal(size=(n, rank))))


def block(n, size):
    return np.maximum.outer(range(n), range(n)) < size


def assert_valid(G, floor=0.0):
    assert np.array_equal(G, G.T) and (G.diagonal() == 1).all() and np.abs(G).max() <= 1
    assert np.linalg.eigvalsh(G)[0] >= floor - 1e-13 * len(G)


def least_misfit(C, W, fixed=None, floor=0.0, basis=None):
    """cvxpy's optimum, over the matrices whose columns lie in the span of `basis`."""
    basis = np.eye(len(C)) if basis is None else basis
    H = cp.Variable((basis.shape[1],) * 2, PSD=True)
    G = basis @ H @ basis.T + floor * np.eye(len(C))
    keep = np.eye(len(C), dtype=bool) | (False if fixed is None else np.triu(fixed))
    objective = cp.sum_squares(cp.multiply(np.sqrt(W), G - C))
    return cp.Problem(cp.Minimize(objective), [G[keep] == C[keep]]).solve(solver="CLARABEL")


REAL = {
    "high02": 0.52779046,
    "tec03": 0.03741667,
    "bhwi01": 0.15055422,
    "mmb13": 30.33235704,
    "fing97": 0.04907808,
    "beyu11": 0.00959112,
    "tyda99r1": 1.40455072,
    "tyda99r2": 0.77465215,
    "tyda99r3": 0.67226004,
    "usgs13": 0.05505106,
}


@pytest.mark.parametrize("name", REAL)
def test_real_matrices(shared_data, name):
    C = np.loadtxt(shared_data / "correlation" / f"{name}.csv", delimiter=",")
    fit = edm.nearest_correlation(C)
    assert_valid(fit.matrix)
    assert fit.distance == pytest.approx(REAL[name], abs=1e-7) and fit.gap < 1e-9


@pytest.mark.parametrize(("name", "distance"), [("fing97", 0.04951578), ("usgs13", 0.06369803)])
def test_real_patterns(shared_data, name, distance):
    C, pattern = (
        np.loadtxt(shared_data / "correlation" / f"{name}{end}.csv", delimiter=",")
        for end in ("", "_pattern")
    )
    fit = edm.nearest_correlation(C, fixed=pattern)
    assert_valid(fit.matrix)
    assert fit.distance == pytest.approx(distance, abs=1e-7)
    assert np.array_equal(fit.matrix[pattern == 1], C[pattern == 1])


@pytest.mark.parametrize("floor", [0, 0.05])
@pytest.mark.parametrize("fix", [False, True])
@pytest.mark.parametrize("kind", ["none", "variable", "entry", "uneven", "gaps"])
def test_options_combine_as_in_cvxpy(kind, fix, floor):
    C, rng, fixed = table(9), np.random.default_rng(1), block(9, 3) if fix else None
    C[:3, :3] = 0.7 + 0.3 * np.eye(3)
    w, gaps = rng.uniform(0.1, 10, 9), squareform(rng.random(36) < 0.25) & ~block(9, 3)
    W = {
        "none": np.ones((9, 9)),
        "variable": np.outer(w, w),
        "entry": squareform(rng.uniform(size=36)),
        "uneven": squareform(10 ** rng.uniform(-2, 3, 36)),
        "gaps": 1.0 - gaps,
    }[kind]
    weights = {"none": None, "variable": w, "gaps": None}.get(kind, W)
    given = np.where(gaps, np.nan, C) if kind == "gaps" else C
    fit = edm.nearest_correlation(given, weights=weights, fixed=fixed, min_eigenvalue=floor)
    assert_valid(fit.matrix, floor)
    assert np.sum(W * (fit.matrix - C) ** 2) == pytest.approx(
        least_misfit(C, W, fixed, floor), 1e-6
    )
    assert fit.gap < 1e-6 and (not fix or np.array_equal(fit.matrix[fixed], C[fixed]))


@pytest.mark.parametrize("weighted", [False, True])
def test_a_singular_fixed_block(weighted):
    C, fixed = table(8), block(8, 4)
    C[:4, :4] = valid(4, 2)
    W = (
        squareform(10 ** np.random.default_rng(0).uniform(-2, 1, 28))
        if weighted
        else np.ones((8, 8))
    )
    basis = np.zeros((8, 6))
    basis[:4, :2], basis[4:, 2:] = np.linalg.eigh(C[:4, :4])[1][:, 2:], np.eye(4)
    fit = edm.nearest_correlation(C, weights=W, fixed=fixed)
    assert_valid(fit.matrix)
    assert np.array_equal(fit.matrix[fixed], C[fixed])
    least = least_misfit(C, W, fixed, basis=basis)
    assert np.sum(W * (fit.matrix - C) ** 2) == pytest.approx(least, 1e-6)


@given(seeds, st.integers(2, 25))
def test_nothing_valid_lies_at_an_acute_angle(seed, n):
    """The projection G of C has ⟨C − G, H − G⟩ ≤ 0 for every correlation matrix H."""
    C = table(n, seed)
    G = edm.nearest_correlation(C, tol=1e-12).matrix
    assert_valid(G)
    assert all(np.vdot(C - G, valid(n, k, seed) - G) < 1e-9 for k in (1, 2, n))


@given(seeds, st.sampled_from([None, 8]))
def test_order_and_signs_of_variables_do_not_matter(seed, rank):
    rng, C = (
        np.random.default_rng(seed),
        datasets.forward_rate_correlation(12) + table(12, seed) / 20,
    )
    order, signs = rng.permutation(12), rng.choice([-1, 1], 12)

    def moved(A):
        return (A * np.outer(signs, signs))[np.ix_(order, order)]

    first, second = (edm.nearest_correlation(A, rank=rank).matrix for A in (C, moved(C)))
    assert np.abs(moved(first) - second).max() < 1e-6


def test_a_large_table_takes_few_steps():
    fit = edm.nearest_correlation(table(520))
    assert_valid(fit.matrix)
    assert fit.iterations <= 6 and fit.gap < 1e-9


E1 = {"long_run": 0.5, "decay": 0.05}
LOW_RANK = [  # model, n, rank, Li and Qi's distance, the best known, whether that is provable
    (E1, 100, 2, 19.119040, 19.092853, True),
    (E1, 100, 10, 1.933997, 1.933583, True),
    (E1, 100, 20, 0.671397, 0.671297, True),
    (E1, 100, 30, 0.361463, 0.361373, True),
    ({}, 100, 2, 20.80, 20.699492, False),
    ({}, 100, 5, 7.67, 7.667099, True),
    ({}, 100, 10, 2.97, 2.972186, True),
    (E1, 500, 10, 38.687956, 38.682576, True),
    ({}, 500, 2, 135.18, 133.104243, False),
]


@pytest.mark.parametrize(("model", "n", "rank", "paper", "best", "provable"), LOW_RANK)
def test_forward_rates(model, n, rank, paper, best, provable):
    C = datasets.forward_rate_correlation(n, **model)
    fit = edm.nearest_correlation(C, rank=rank)
    assert fit.distance <= best + 1e-6 and fit.certified == provable
    assert fit.factor.shape == (n, rank) and np.allclose(fit.factor @ fit.factor.T, fit.matrix)
    if n == 100:
        theirs = edm.nearest_correlation(C, rank=rank, method="sequential-newton")
        assert (
            theirs.method == "sequential-newton" and best - 1e-6 <= theirs.distance < 1.01 * paper
        )
        assert np.linalg.matrix_rank(theirs.matrix, 1e-10) == rank


@given(seeds)
def test_the_bound_holds_against_every_fit_on_a_grid(seed):
    C, w = table(4, seed), np.random.default_rng(seed).uniform(0.5, 2, 4)
    angles = np.stack(np.meshgrid(0, *[np.linspace(0, 2 * np.pi, 24)] * 3), -1).reshape(-1, 4)
    least = np.einsum(
        "kij,i,j->k", (np.cos(angles[:, None] - angles[..., None]) - C) ** 2, w, w
    ).min()
    X = fit_factor(
        C, unit_rows(np.random.default_rng(seed).normal(size=(4, 2))), w, max_iter=seed % 9
    ).X
    assert w @ (X @ X.T - C) ** 2 @ w - optimality_gap(C, X, w) <= least + 1e-12
    assert w @ (edm.nearest_correlation(C, rank=2, weights=w).matrix - C) ** 2 @ w <= least + 1e-9


@given(seeds, st.integers(2, 10), st.booleans())
def test_rank_one_is_the_best_vector_of_signs(seed, n, fix):
    C, signs = table(n, seed), np.array(list(product([-1, 1], repeat=n)))
    if fix:
        C[0, 1] = C[1, 0] = -1
        signs = signs[signs[:, 0] != signs[:, 1]]
    fit = edm.nearest_correlation(C, rank=1, fixed=[(0, 1)] if fix else None)
    assert np.vdot(fit.matrix, C) == pytest.approx(np.einsum("ki,ij,kj->k", signs, C, signs).max())


@pytest.mark.parametrize("rank", [11, 12, 15])
@pytest.mark.parametrize("method", ["auto", "sequential-newton"])
def test_a_rank_that_does_not_bind(rank, method):
    fit = edm.nearest_correlation(table(12), rank=rank, method=method)
    assert np.abs(fit.matrix - edm.nearest_correlation(table(12)).matrix).max() < 1e-7
    assert fit.certified and fit.factor.shape == (12, rank)


def test_full_rank_with_a_floor_has_a_factor():
    fit = edm.nearest_correlation(table(6), rank=6, min_eigenvalue=0.1)
    assert_valid(fit.matrix, 0.1)
    assert np.allclose(fit.factor @ fit.factor.T, fit.matrix)


@pytest.mark.parametrize("rank", [2, 3, 7])
def test_the_identity_gives_a_tight_frame(rank):
    fit = edm.nearest_correlation(np.eye(12), rank=rank)
    assert fit.distance**2 == pytest.approx(144 / rank - 12) and fit.certified


def test_low_rank_fills_gaps_with_the_truth():
    truth, gaps = valid(30, 3), squareform(np.random.default_rng(1).random(435) < 0.5)
    fit = edm.nearest_correlation(np.where(gaps, np.nan, truth), rank=3)
    assert np.abs(fit.matrix - truth).max() < 1e-6 and not fit.certified


def test_the_three_forms_of_product_weights_agree():
    C, w = datasets.forward_rate_correlation(30), np.linspace(1, 9, 30)
    vector = edm.nearest_correlation(C, rank=5, weights=w)
    matrix = edm.nearest_correlation(C, rank=5, weights=1e9 * np.outer(w, w))
    theirs = edm.nearest_correlation(C, rank=5, weights=w, method="sequential-newton")
    assert vector.certified and not matrix.certified
    assert np.abs(vector.matrix - matrix.matrix).max() < 1e-6
    ours, paper = (w @ (fit.matrix - C) ** 2 @ w for fit in (vector, theirs))
    assert ours <= paper < 1.01 * ours


def test_zeros_kept_at_low_rank():
    C, zeros = datasets.correlation_with_zeros(40)
    ours, theirs = (
        edm.nearest_correlation(C, rank=12, fixed=zeros, method=method)
        for method in ("auto", "sequential-newton")
    )
    for fit in (ours, theirs):
        assert_valid(fit.matrix)
        assert not fit.matrix[zeros].any() and not fit.certified
        assert np.linalg.matrix_rank(fit.matrix, 1e-10) == 12
    assert edm.nearest_correlation(C, rank=12).distance < ours.distance <= theirs.distance


def test_a_fixed_one_at_low_rank_merges_two_variables():
    C = datasets.forward_rate_correlation(20)
    C[0, 1] = C[1, 0] = 1
    merge = np.eye(19)[np.r_[0, 0:19]]
    w = merge.sum(axis=0)
    merged = edm.nearest_correlation(merge.T @ C @ merge / np.outer(w, w), rank=4, weights=w)
    fit = edm.nearest_correlation(C, rank=4, fixed=[(0, 1)])
    assert fit.matrix[0, 1] == 1 and merged.certified
    assert fit.distance == pytest.approx(np.linalg.norm(merge @ merged.matrix @ merge.T - C), 1e-5)


def test_an_undecidable_rank_fails_with_its_violation():
    """Five right angles in a ring need three dimensions, though no block says so."""
    ring = [(i, (i + 1) % 5) for i in range(5)]
    with pytest.warns(edm.ConvergenceWarning, match="fixed entry is off by"):
        fit = edm.nearest_correlation(np.eye(5), rank=2, fixed=ring)
    assert_valid(fit.matrix)
    assert not fit.converged and not fit.certified
    assert fit.violation == max(abs(fit.matrix[pair]) for pair in ring) > 0.1


def test_derivatives_of_the_sequential_dual():
    rng = np.random.default_rng(0)
    basis, C = np.linalg.qr(rng.normal(size=(7, 2)))[0], table(7)
    dual = Subproblem(C, keeping(C, block(7, 2)), rng.uniform(0.5, 2, 7), basis @ basis.T, 0.3, 2.0)
    y, h = rng.normal(size=9), 1e-6 * rng.normal(size=9)
    point, ahead, behind = dual(y), dual(y + h), dual(y - h)
    assert (ahead.value - behind.value) / 2 == pytest.approx(point.gradient @ h, 1e-6)
    assert np.allclose((ahead.gradient - behind.gradient) / 2, point.hessian(h), 1e-5, 1e-13)


@pytest.mark.parametrize("n", [1, 2, 30])
def test_the_generators(n):
    C, zeros = datasets.correlation_with_zeros(n, seed=3)
    assert np.array_equal(C == 0, zeros) and np.abs(C[~zeros]).min() > 0.01
    assert_valid(datasets.forward_rate_correlation(n))
    assert_valid(datasets.random_rate_correlation(n, seed=3))
    values = np.linalg.eigvalsh(datasets.noisy_correlation(n, noise=0))
    assert np.allclose(values / values[0], np.logspace(0, 4, n))
