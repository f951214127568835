"""`additive_constant` and `nearest_edm`: published values, oracles, and troublesome input."""

from contextlib import nullcontext
from functools import partial

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from callers import warns
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

import edm_notes as edm
from edm_notes.cones._edm import centred_basis, gram_from_edm, gram_spectrum
from edm_notes.datasets import comparative_table, torgerson, wheel

METHODS = ("lingoes", "cailliez", "newton")
REPAIRS = {method: partial(edm.additive_constant, method=method) for method in METHODS}
REPAIRS["nearest"] = edm.nearest_edm
every_repair = pytest.mark.parametrize("repair", REPAIRS.values(), ids=REPAIRS)
convex_repairs = pytest.mark.parametrize("repair", [edm.additive_constant, edm.nearest_edm])
seeds = st.integers(0, 2**32 - 1)


def random_table(n, seed=0):
    return squareform(np.random.default_rng(seed).uniform(0.5, 2, n * (n - 1) // 2))


def assert_euclidean(D):
    assert np.array_equal(D, D.T) and not D.diagonal().any() and D.min() >= 0
    assert gram_spectrum(D)[-1] >= -1e-13 * np.linalg.norm(D)


def constants_in_unit(table, unit):
    fits = [edm.additive_constant(table * unit, method=method) for method in METHODS]
    return [fit.constant / unit**power for fit, power in zip(fits, (2, 1, 2), strict=True)]


@pytest.mark.parametrize("unit", [1e-9, 1, 1e12])
def test_wheel_and_torgerson_in_any_unit(unit):
    expected = {False: [12.581228, 6.123433, 1.207091], True: [12.420250, 5.854258, 1.189060]}
    for distinct, values in expected.items():
        assert constants_in_unit(wheel(distinct=distinct).matrix, unit) == pytest.approx(
            values, abs=1e-6
        )
    table = torgerson().matrix * unit
    assert REPAIRS["lingoes"](table, squared=True).constant / unit == pytest.approx(3)
    assert REPAIRS["newton"](table, squared=True).constant / unit == pytest.approx(1.216)
    assert edm.nearest_edm(table, squared=True).distance / unit == pytest.approx(5.5596, abs=1e-4)


@pytest.mark.parametrize("unit", [1, 1000])
def test_eurodist(shared_data, unit):
    table = np.loadtxt(shared_data / "tables" / "eurodist.csv", delimiter=",")
    assert constants_in_unit(table, unit) == pytest.approx(
        [4503688.663, 2132.678495, 605312.5], rel=1e-7
    )
    assert edm.nearest_edm(table * unit).distance / unit**2 == pytest.approx(7075993.9, rel=1e-7)


def cvxpy_repair(A, W, additive):
    """The least objective, the constant and the EDM, in the variables of a Gram matrix."""
    n, V = len(A), centred_basis(len(A))
    S, c = cp.Variable((n - 1, n - 1), PSD=True), cp.Variable()
    G = V @ S @ V.T
    D = cp.outer(cp.diag(G), np.ones(n)) + cp.outer(np.ones(n), cp.diag(G)) - 2 * G
    loss = cp.sum_squares(cp.multiply(np.sqrt(W), D - A - c)) + n * W[W > 0].mean() * c**2
    best = cp.Problem(cp.Minimize(loss), [] if additive else [c == 0]).solve(cp.CLARABEL)
    return best, c.value, D.value


@convex_repairs
@pytest.mark.parametrize("method", ["auto", "majorization", "splitting"])
@pytest.mark.parametrize("kind", ["none", "mild", "uneven", "gaps"])
def test_optimum_and_gap_match_cvxpy(repair, method, kind):
    A, additive = random_table(9) ** 2 - 0.5 * (1 - np.eye(9)), repair is edm.additive_constant
    other = random_table(9, 1)
    W = {"none": 1.0 * (other > 0), "mild": other, "uneven": other**8, "gaps": 3.0 * (other > 0.8)}[
        kind
    ]
    solve = partial(repair, A, squared=True, method=method, weights=None if kind == "none" else W)

    def objective(fit):
        c = fit.constant if additive else 0
        return np.vdot(W, (fit.matrix - A - c) ** 2) + 9 * W[W > 0].mean() * c**2

    with (
        warns("is ignored", kind=UserWarning)
        if kind == "none" and method != "auto"
        else nullcontext()
    ):
        fit, (best, constant, D) = solve(), cvxpy_repair(A, W, additive)
    assert_euclidean(fit.matrix)
    assert objective(fit) == pytest.approx(best, rel=1e-6) and 0 <= fit.gap < 1e-6
    assert fit.matrix[W > 0] == pytest.approx(D[W > 0], abs=1e-3)
    assert getattr(fit, "constant", 0) == pytest.approx(constant, abs=1e-4)
    assert fit.distance == pytest.approx(np.linalg.norm((fit.matrix - A)[W > 0]))
    with pytest.warns(edm.ConvergenceWarning):
        early = solve(max_iter=1, method="auto" if kind == "none" else method)
    assert_euclidean(early.matrix)
    assert not early.converged and early.iterations == 1
    assert objective(early) - objective(fit) <= early.gap * np.vdot(W, A**2)


@given(seeds, st.sampled_from([4, 9, 25, 60, 120]), st.sampled_from([1e-6, 0.01, 0.5]))
def test_classical_constants_match_their_definitions(seed, n, noise):
    rng = np.random.default_rng(seed)
    lengths = pdist(rng.normal(size=(n, 2)))
    table = squareform(lengths * np.exp(noise * rng.uniform(-1, 1, len(lengths))))
    V = centred_basis(n)
    B, root, one = V.T @ gram_from_edm(table**2) @ V, V.T @ gram_from_edm(table) @ V, np.eye(n - 1)
    largest = np.linalg.eigvals(np.block([[0 * one, 2 * B], [-one, -4 * root]])).real.max()
    lingoes, cailliez, newton = (edm.additive_constant(table, method=method) for method in METHODS)
    assert lingoes.constant == pytest.approx(max(-2 * np.linalg.eigvalsh(B)[0], 0), abs=1e-10)
    assert cailliez.constant == pytest.approx(max(largest, 0), rel=1e-8, abs=1e-9)
    assert squareform(cailliez.matrix - table) == pytest.approx(cailliez.constant, abs=1e-12)
    assert squareform(lingoes.matrix**2 - table**2) == pytest.approx(lingoes.constant, abs=1e-11)
    assert -1e-12 <= newton.constant <= lingoes.constant + 1e-12
    for fit in (lingoes, cailliez, newton):
        assert_euclidean(fit.matrix**2)


@pytest.mark.parametrize("method", ["lingoes", "cailliez"])
def test_tiny_negative_eigenvalues_take_few_steps(method):
    points = np.random.default_rng(0).random((300, 2))
    clusters = 1e-3 * points + (np.arange(300) % 2)[:, None]
    for table in (pdist(points).astype(np.float32), pdist(clusters, "cityblock")):
        fit = edm.additive_constant(table, method=method)
        assert fit.converged and fit.iterations < 15 and fit.constant > 0
        assert_euclidean(fit.matrix**2)


def test_a_nearly_flat_simplex_comes_back_unchanged():
    table = np.sqrt(squareform(pdist(np.random.default_rng(0).random((600, 2)))))
    assert np.array_equal(edm.nearest_edm(table).matrix, table)


def test_cailliez_stopped_early_is_still_euclidean():
    with pytest.warns(edm.ConvergenceWarning):
        fit = edm.additive_constant(wheel().matrix, method="cailliez", max_iter=1)
    assert not fit.converged and fit.iterations == 1
    assert_euclidean(fit.matrix**2)


def test_table_1_at_800_points():
    table = comparative_table(800, constant=0.5)
    truth = squareform(pdist(table.truth, "sqeuclidean"))
    for name, error in {"lingoes": 913, "newton": 49.0, "nearest": 314}.items():
        fit = REPAIRS[name](table.matrix, squared=True)
        assert np.linalg.norm(fit.matrix - truth) == pytest.approx(error, rel=0.03)
        assert_euclidean(fit.matrix)


@convex_repairs
def test_large_table_stopped_in_single_precision_is_euclidean(repair):
    with pytest.warns(edm.ConvergenceWarning):
        fit = repair(comparative_table(500).matrix, squared=True, max_iter=1)
    assert fit.iterations == 1 and fit.gap > 0
    assert_euclidean(fit.matrix)


@every_repair
@pytest.mark.parametrize(
    ("n", "dim"), [(1, 1), (2, 1), (3, 1), (12, 2), (70, 90), (500, 3), (500, 600)]
)
def test_euclidean_input_comes_back_unchanged(repair, n, dim):
    points = np.random.default_rng(0).normal(size=(n, dim))
    points[n // 2 + 1 :: 5] = points[0]
    for table in (squareform(pdist(points)), np.zeros((min(n, 5),) * 2)):
        fit = repair(table)
        assert np.array_equal(fit.matrix, table) and fit.converged and fit.iterations == 0
        assert fit.distance == getattr(fit, "constant", 0) == getattr(fit, "gap", 0) == 0


@convex_repairs
def test_equal_weights_of_any_size_mean_none_and_euclidean_input_is_kept(repair):
    table, line = random_table(10), squareform(pdist(np.arange(10.0)[:, None]))
    for weight in (1e-200, 7, 1e200):
        assert repair(table, weights=weight).matrix == pytest.approx(repair(table).matrix, abs=1e-7)
    assert np.array_equal(repair(line, weights=table).matrix, line)
    assert not repair(0 * line, weights=table).matrix.any()
    assert repair([[0.0]], weights=1).matrix == 0
    assert repair([2.0], weights=3).matrix[0, 1] == 2


@every_repair
@given(seed=seeds, n=st.integers(4, 15))
def test_order_of_rows_and_repetition_change_nothing(repair, seed, n):
    table, order = random_table(n, seed), np.random.default_rng(seed).permutation(n)
    kept, fit = table.copy(), repair(table)
    assert np.array_equal(table, kept) and np.array_equal(fit.matrix, repair(table).matrix)
    shuffled = repair(table[np.ix_(order, order)]).matrix
    assert shuffled**2 == pytest.approx(fit.matrix[np.ix_(order, order)] ** 2, abs=1e-9)


@every_repair
def test_containers_agree_and_labels_survive(repair):
    table, names = random_table(6), ["007", "NA", "<b>", "=A1", "x", "y"]
    expected, frame = repair(table).matrix, pd.DataFrame(table, names, names)
    for form in (squareform(table), np.triu(table), sparse.csr_array(table), frame[names[::-1]]):
        assert repair(form).matrix == pytest.approx(expected)
    assert repair(table**2, squared=True).matrix == pytest.approx(expected**2)
    fit = repair(edm.Distances.from_matrix(frame), squared=True)
    assert fit.matrix == pytest.approx(expected**2) and fit.original == pytest.approx(table**2)
    assert list(fit.to_frame().index) == names and fit.method in repr(fit)


def spoiled(value, table=None):
    table = random_table(6) if table is None else table
    table[1, 4] = table[4, 1] = value
    return table


@every_repair
def test_bad_tables_are_refused_by_name(repair):
    with pytest.raises(edm.InputError, match=r"\(1, 4\).*complete_edm.*embed"):
        repair(spoiled(np.nan))
    with pytest.raises(edm.InputError, match=r"negative.*\(1, 4\)"):
        repair(spoiled(-1))
    with pytest.raises(edm.InputError, match=r"absurd.*\(1, 4\)"):
        repair(spoiled(1000))
    with pytest.raises(edm.InputError, match="similarities"):
        repair(random_table(6) + 5 * np.eye(6))
    with pytest.raises(edm.InputError, match=r"GB.*embed"):
        repair(sparse.coo_array((10**6, 10**6)))
    with pytest.warns(edm.InputWarning, match="asymmetric"):
        repair(random_table(6) + np.tri(6, k=-1))


@convex_repairs
def test_bad_weights_and_options_are_refused(repair):
    for weights in (spoiled(-1), spoiled(np.inf), np.ones((5, 5)), np.zeros((6, 6))):
        with pytest.raises(edm.InputError, match="weights"):
            repair(random_table(6), weights=weights)
    for name, value in {"tol": 0, "max_iter": 0, "method": "magic"}.items():
        with pytest.raises(edm.InputError, match=name):
            repair(random_table(6), **{name: value})


def test_classical_methods_refuse_what_they_cannot_model():
    with pytest.raises(edm.InputError, match=r"Cailliez.*\(0, 4\)"):
        edm.additive_constant(torgerson().matrix, squared=True, method="cailliez")
    with pytest.raises(edm.InputError, match="no weights"):
        edm.additive_constant(random_table(6), method="lingoes", weights=random_table(6))


@convex_repairs
def test_a_zero_weight_means_not_measured(repair):
    weights = spoiled(0, np.ones((6, 6)))
    fits = [repair(spoiled(value), weights=weights) for value in (np.nan, 0.1, 5)]
    assert all(np.array_equal(fit.matrix, fits[0].matrix) for fit in fits)
    assert np.isnan(fits[0].original[1, 4]) and np.isfinite(fits[0].matrix).all()
    with pytest.warns(edm.InputWarning, match="2 unconnected pieces"):
        fit = repair(random_table(6), weights=np.kron(np.eye(2), np.ones((3, 3))))
    assert_euclidean(fit.matrix**2)
