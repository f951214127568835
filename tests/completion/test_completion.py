"""Completion, against cvxpy, answers known by hand, and certificates checked from scratch."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

import edm_notes as edm
import edm_notes.completion._plan as completion_plan
import edm_notes.core._resources as resources
from edm_notes.completion._purification import purify

METHODS = ["predictor-corrector", "low-rank", "gauss-newton", "restricted-gauss-newton"]
NAN = np.nan
seeds = st.integers(0, 10_000)


def measure(points, share=0.6, noise=0.1, seed=0):
    """A noisy table on a random share of the pairs, and on a chain that connects the points."""
    rng, lengths = np.random.default_rng(seed), pdist(points)
    first, second = np.triu_indices(len(points), 1)
    known = (rng.random(len(lengths)) < share) | (second == first + 1)
    return squareform(np.where(known, lengths * np.exp(noise * rng.normal(size=len(known))), NAN))


def cloud(n, dim=3, seed=0):
    return np.random.default_rng([seed, 1]).random((n, dim))


def with_exact_block(points, size, **options):
    fixed = np.zeros((len(points),) * 2, dtype=bool)
    fixed[:size, :size] = True
    return np.where(fixed, squareform(pdist(points)), measure(points, **options)), fixed


def spectrum(plain):
    J = np.eye(len(plain)) - 1 / len(plain)
    return np.linalg.eigvalsh(-J @ plain**2 @ J / 2)


def oracle(table, weights=1.0, fixed=False, basis=None):
    """cvxpy's optimum, over the coordinates that the columns of `basis` span."""
    cp = pytest.importorskip("cvxpy")
    B = np.eye(len(table))[:, 1:] if basis is None else basis
    i, j = np.nonzero(np.triu(~np.isnan(table), 1))
    w, held = (np.broadcast_to(M, table.shape)[i, j] for M in (weights, fixed))
    S, U = cp.Variable((B.shape[1],) * 2, PSD=True), B[i] - B[j]
    errors = cp.sum(cp.multiply(U @ S, U), axis=1) - table[i, j] ** 2
    objective = cp.Minimize(cp.sum_squares(cp.multiply(np.sqrt(w), errors)))
    constraints = [errors[held] == 0] if held.any() else []
    return cp.Problem(objective, constraints).solve(solver="SCS", eps=1e-10)


def check_proof(result, table, weights=1.0):
    """Recompute the objective, the bound and the gap from the matrix and the multipliers alone."""
    known, y = np.triu(~np.isnan(table), 1), result.multipliers
    A, w = table[known] ** 2, np.broadcast_to(weights, table.shape)[known]
    f = w @ (result.matrix[known] ** 2 - A) ** 2
    g = -y[known] @ (A + y[known] / (4 * w))
    values = spectrum(result.matrix)
    assert values[0] >= -1e-12 * values[-1] and not y[np.isnan(table)].any()
    assert np.linalg.eigvalsh(np.diag(y.sum(axis=1)) - y)[0] >= -1e-12 * np.abs(y).max()
    assert result.objective == pytest.approx(f, rel=1e-9, abs=1e-20 * (w @ A**2))
    assert result.gap == pytest.approx((f - g) / (f + 1e-6 * w @ A**2), rel=1e-3, abs=1e-11)
    assert np.allclose(squareform(pdist(result.points)), result.matrix, rtol=1e-10, atol=0)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("exact", [0, 3])
def test_every_method_agrees_with_cvxpy(method, exact):
    table, fixed = with_exact_block(cloud(12), exact)
    weights = squareform(np.random.default_rng(1).uniform(0.2, 5, 66))
    result = edm.complete_edm(table, weights=weights, fixed=fixed, method=method)
    assert result.method == method and result.converged and result.gap <= 1e-8
    assert result.objective == pytest.approx(oracle(table, weights, fixed), rel=1e-6)
    assert np.array_equal(result.matrix[fixed], table[fixed])
    assert np.allclose(squareform(pdist(result.points)), result.matrix, rtol=1e-7)


@pytest.mark.parametrize("method", METHODS[2:])
@pytest.mark.parametrize(("n", "tol", "density"), edm.datasets.COMPLETION_CASES[:7])
def test_the_papers_directions_meet_its_table(method, n, tol, density):
    result = edm.complete_edm(edm.datasets.random_partial_table(n, density), method=method, tol=tol)
    assert result.gap <= tol and result.iterations <= 25 and result.rank <= n / 2


@given(seeds, st.integers(2, 25), st.floats(0, 1), st.sampled_from([0, 1e-5, 0.02, 0.3]))
def test_the_answer_carries_its_proof(seed, n, share, noise):
    table = measure(cloud(n, seed=seed), share, noise, seed)
    weights = squareform(10 ** np.random.default_rng(seed).uniform(-2, 2, n * (n - 1) // 2))
    result = edm.complete_edm(table, weights=weights)
    assert result.converged and result.gap <= 1e-8
    check_proof(result, table, weights)


@given(seeds, st.sampled_from([1e-9, 7.0, 1e12]))
def test_unit_and_order_change_nothing(seed, unit):
    table, order = (
        measure(cloud(10, seed=seed), seed=seed),
        np.random.default_rng(seed).permutation(10),
    )
    one, other = edm.complete_edm(table), edm.complete_edm(unit * table[np.ix_(order, order)])
    assert np.allclose(other.matrix / unit, one.matrix[np.ix_(order, order)], rtol=0, atol=1e-5)
    assert other.objective / unit**4 == pytest.approx(one.objective, rel=1e-7, abs=1e-14)


def test_many_neighbours_use_single_precision_without_loss():
    table = edm.datasets.neighbor_network(90, 16).distances.to_matrix()
    result = edm.complete_edm(table, tol=1e-11)
    assert result.method == "predictor-corrector" and result.iterations <= 20
    check_proof(result, table)


@pytest.mark.parametrize("noise", [0, 0.05])
def test_a_nearly_full_table_goes_to_the_low_rank_method(noise):
    table = measure(cloud(90), 0.8, noise)
    result = edm.complete_edm(table)
    assert result.method == "low-rank" and result.converged
    check_proof(result, table)


@pytest.mark.parametrize("noise", [0, 0.1])
def test_a_few_pairs_at_random_are_enough_for_descent(noise):
    table = measure(cloud(100), 0.2, noise)
    result = edm.complete_edm(table)
    interior = edm.complete_edm(table, method="predictor-corrector")
    assert result.method == "low-rank" and result.converged
    assert np.allclose(result.matrix, interior.matrix, rtol=0, atol=1e-3)
    check_proof(result, table)


def test_descent_is_soon_given_up_on_a_table_of_neighbours(monkeypatch):
    descent, rounds = completion_plan.METHODS["low-rank"], []
    counted = lambda problem: (rounds.append(0) or each for each in descent(problem))  # noqa: E731
    monkeypatch.setitem(completion_plan.METHODS, "low-rank", counted)
    result = edm.complete_edm(edm.datasets.neighbor_network(140, 12).distances)
    assert result.method == "predictor-corrector" and result.converged and 0 < len(rounds) < 8


def test_the_interior_point_method_takes_over_from_a_stalled_descent():
    table = measure(cloud(60), 0.9)
    weights = squareform(10 ** (12 * np.random.default_rng(0).random(1770) ** 8))
    result = edm.complete_edm(table, weights=weights, max_iter=20)
    assert result.method == "predictor-corrector" and result.converged


@pytest.mark.parametrize("method", METHODS)
def test_a_rigid_exact_table_is_recovered(method):
    points = cloud(14, 2)
    result = edm.complete_edm(measure(points, 0.75, noise=0), method=method)
    assert result.rank == 2 and result.objective < 1e-20 and result.bound == 0
    assert np.allclose(squareform(result.matrix), pdist(points), rtol=1e-8)


def test_a_chain_comes_back_at_full_rank():
    result = edm.complete_edm(edm.Distances.from_pairs(range(9), range(1, 10), 1.0))
    assert result.rank == 9 and np.allclose(result.matrix[0] ** 2, np.arange(10), atol=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_pieces_are_solved_apart(method):
    blocks, table = [measure(cloud(n, seed=n), 0.9, 0.3) for n in (7, 5)], np.full((13, 13), NAN)
    table[:7, :7], table[7:12, 7:12] = blocks
    with pytest.warns(edm.InputWarning, match="3 unconnected pieces.*arbitrary"):
        result = edm.complete_edm(table, method=method)
    apart = [edm.complete_edm(block) for block in blocks]
    assert result.objective == pytest.approx(sum(part.objective for part in apart), rel=1e-7)
    assert result.rank == max(part.rank for part in apart)
    check_proof(result, table)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rest", [NAN, 1.0])
@pytest.mark.parametrize("sides", [(1, 1, 2.01), (1, 1, 1, 3.01), (0, 1, 1.001)])
def test_impossible_exact_entries_are_named(method, rest, sides):
    names = list("abcd"[: len(sides)])
    ring = list(zip(names, names[1:] + names[:1], strict=True))
    a, b = zip(*ring, ("a", "z"), ("b", "z"), strict=True)
    table = edm.Distances.from_pairs(a, b, [*sides, rest, rest])
    with pytest.raises(edm.InputError, match=r"infeasible.*\(b, c\)") as caught:
        edm.complete_edm(table, fixed=ring, method=method)
    assert ", z)" not in str(caught.value)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("size", "dim"), [(3, 1), (5, 2), (2, 0)])
def test_flat_exact_entries_still_solve(method, size, dim):
    points = cloud(10)
    points[:size, dim:] = 0
    table, fixed = with_exact_block(points, size, seed=3)
    result = edm.complete_edm(table, fixed=fixed, method=method)
    face = np.hstack([np.eye(10, size) @ points[:size, :dim], np.eye(10)[:, size:]])
    assert result.converged and np.array_equal(result.matrix[fixed], table[fixed])
    assert result.objective == pytest.approx(oracle(table, fixed=fixed, basis=face), rel=1e-6)
    assert spectrum(result.matrix)[0] > -1e-8


@pytest.mark.parametrize("method", METHODS)
def test_a_taut_loop_has_no_flat_triangle_but_is_straight(method):
    ring = [(0, 1), (1, 2), (2, 3), (0, 3)]
    result = edm.complete_edm([1, 1.5, 3, 1, NAN, 1], fixed=ring, method=method)
    assert result.rank == 1 and result.matrix[1, 3] == pytest.approx(2, rel=1e-7)
    assert result.objective == pytest.approx((4 - 1.5**2) ** 2, rel=1e-7)


@given(seeds, st.sampled_from([0, 1e-6, 1e-4, 1e-3, 1e-2]), st.sampled_from(["f4", "f8"]))
def test_nearly_flat_anchors_solve(seed, thickness, dtype):
    points = cloud(14, seed=seed)
    points[:5, 2] *= thickness
    table, fixed = with_exact_block(points, 5, seed=seed)
    result = edm.complete_edm(table.astype(dtype), fixed=fixed, tol=1e-7)
    assert np.allclose(squareform(pdist(result.points))[fixed] ** 2, table[fixed] ** 2, atol=1e-6)


@pytest.mark.parametrize(("n", "share"), [(25, 0.1), (25, 0.5), (80, 0.8)])
def test_every_entry_may_be_exact(n, share):
    table = measure(cloud(n, 2), share, noise=0)
    known = ~np.isnan(table)
    result = edm.complete_edm(table, fixed=known)
    assert result.converged and result.objective == result.gap == 0
    assert np.array_equal(result.matrix[known], table[known]) and spectrum(result.matrix)[0] > -1e-8


def test_a_fixed_pair_needs_a_value():
    with pytest.raises(edm.InputError, match=r"not measured: \(0, 2\)"):
        edm.complete_edm([1, NAN, 1], fixed=[(0, 2)])


@given(seeds, st.integers(2, 30), st.floats(0, 0.5), st.sampled_from([0, 0.1]))
def test_purification_keeps_the_fit_and_meets_the_bound(seed, n, share, noise):
    table = measure(cloud(n, 6, seed), share, noise, seed)
    result, known = edm.complete_edm(table), ~np.isnan(squareform(table, checks=False))
    pure = result.purified()
    assert pure.rank <= result.rank and pure.rank * (pure.rank + 1) / 2 <= known.sum()
    assert np.allclose(pdist(pure.points)[known], pdist(result.points)[known], rtol=1e-9, atol=0)
    assert np.allclose(squareform(pure.matrix), pdist(pure.points), rtol=1e-9, atol=1e-12)


def test_purification_survives_redundant_pairs():
    points, (first, second) = cloud(30, 20), np.triu_indices(12, 1)
    points[:12, 2:] = 0
    pure = purify(points, first, second)
    assert pure.shape == (30, 2) and np.allclose(pdist(pure[:12]), pdist(points[:12]), rtol=1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("table", "expected", "rank"),
    [([[0]], [], 0), ([2], [2], 1), ([3, 4, 5], [3, 4, 5], 2), ([0, NAN, 0], [0, 0, 0], 0)],
)
def test_the_smallest_tables(method, table, expected, rank):
    result = edm.complete_edm(table, method=method)
    assert result.converged and result.rank == rank == result.purified().rank
    assert np.allclose(squareform(result.matrix), expected, rtol=1e-9, atol=0)


def test_nothing_measured():
    with pytest.warns(edm.InputWarning, match="3 unconnected pieces"):
        result = edm.complete_edm([NAN, NAN, NAN])
    assert not result.matrix.any() and result.gap == 0


def test_containers_labels_and_squares():
    table = measure(cloud(8))
    before, names = table.copy(), ["007", "NA", "=A1", "$x$", "<b>", "f", "g", "h"]
    result, frame = edm.complete_edm(table), pd.DataFrame(table, names, names)
    forms = [
        table,
        frame[names[::-1]],
        np.ma.masked_invalid(table),
        np.where(np.tri(8, k=-1), NAN, table),
        sparse.csr_array(np.nan_to_num(table)),
    ]
    assert all(np.array_equal(edm.complete_edm(form).points, result.points) for form in forms)
    assert np.array_equal(table, before, equal_nan=True)
    assert list(edm.complete_edm(frame, fixed=[("007", "NA")]).to_frame().index) == names
    squares = edm.complete_edm(table**2, squared=True)
    assert np.allclose(squares.matrix, result.matrix**2, rtol=1e-6)
    assert result.distance == pytest.approx(np.sqrt(np.nansum((squares.matrix - table**2) ** 2)))
    assert "gap" in repr(result) and result.history[-1] <= 1e-8


def test_a_zero_weight_is_a_gap_and_negative_squares_are_fitted():
    assert edm.complete_edm([1, 9, 1], weights=[1, 0, 1]).objective < 1e-20
    result = edm.complete_edm([-1, 4, 4], squared=True)
    assert result.objective == pytest.approx(1) and result.matrix[0, 1] < 1e-7


@pytest.mark.parametrize(
    "options", [{"method": "newton"}, {"tol": 0}, {"max_iter": 0}, {"weights": [1, -1, 1]}]
)
def test_bad_options_are_named(options):
    with pytest.raises(edm.InputError, match=next(iter(options))):
        edm.complete_edm([3, 4, 5], **options)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("max_iter", [1, 2])
def test_an_early_stop_returns_a_valid_matrix(method, max_iter):
    table = measure(cloud(12), noise=0.02)
    with pytest.warns(edm.ConvergenceWarning, match="gap"):
        result = edm.complete_edm(table, method=method, max_iter=max_iter)
    assert not result.converged and result.iterations == max_iter
    check_proof(result, table)


@pytest.mark.filterwarnings("ignore::edm_notes.ConvergenceWarning")
@pytest.mark.parametrize("method", METHODS)
def test_a_tolerance_below_rounding_does_no_harm(method):
    table = measure(cloud(12), noise=0.2)
    result = edm.complete_edm(table, method=method, tol=1e-30, max_iter=40)
    assert result.gap < 1e-10
    check_proof(result, table)


@pytest.mark.parametrize("method", [METHODS[0], *METHODS[2:]])
def test_an_oversized_problem_is_refused_before_it_allocates(method, monkeypatch):
    monkeypatch.setattr(resources, "available_memory", lambda: 1e9)
    table = measure(cloud(200), 0.9)
    tracemalloc.start()
    with pytest.raises(edm.InputError, match=r'GB.*method="auto"'):
        edm.complete_edm(table, method=method)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e7 and completion_plan._plan("auto", 200, 18_000)[0] == "low-rank"


def test_a_million_points_are_refused():
    with pytest.raises(edm.InputError, match=r"GB.*embed"):
        edm.complete_edm(edm.Distances.from_pairs(np.arange(10**6), np.arange(10**6) + 1, 1.0))


def test_road_distances(shared_data):
    table = np.loadtxt(shared_data / "tables" / "eurodist.csv", delimiter=",")
    assert edm.complete_edm(table).distance == pytest.approx(7075993.9, rel=1e-7)


@given(seeds, st.integers(2, 30), st.floats(0, 1))
def test_random_tables_are_connected_and_as_dense_as_asked(seed, n, density):
    known = edm.datasets.random_partial_table(n, density, seed=seed).to_matrix() > 0
    assert sparse.csgraph.connected_components(known)[0] == 1
    assert known.sum() / 2 == max(n - 1, round(density * (n * (n - 1) // 2)))
