"""Classical scaling, its eigensolver, landmarks and alignment."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.linalg import orthogonal_procrustes
from scipy.spatial.distance import cdist, pdist, squareform
from scipy.stats import ortho_group

import edm_notes as edm
from edm_notes.classical._landmarks import choose_landmarks, landmark_mds
from edm_notes.linalg._eigenpairs import block_krylov, top_eigenpairs

seeds = st.integers(0, 2**32 - 1)


def city_block(n, seed=0):
    points = np.random.default_rng(seed).random((n, 4)) * [8, 4, 2, 1]
    return squareform(pdist(points, "cityblock"))


def spectrum(table):
    J = np.eye(len(table)) - 1 / len(table)
    return np.linalg.eigvalsh(-0.5 * J @ table**2 @ J)[::-1]


def test_eurodist_has_the_eigenvalues_that_r_gives(shared_data):
    fit = edm.classical_mds(np.loadtxt(shared_data / "tables/eurodist.csv", delimiter=","))
    assert fit.eigenvalues == pytest.approx([19538377.09, 11856555.33], rel=1e-9)
    assert fit.lowest == pytest.approx(-2251844.33, rel=1e-8)


def test_the_ordination_that_scikit_bio_gives(shared_data):
    table = pd.read_csv(shared_data / "tables/PCoA_sample_data_3", sep="\t", index_col=0)
    lines = (shared_data / "tables/PCoA_skbio").read_text().splitlines()
    top = next(k for k, line in enumerate(lines) if line.startswith("Site\t")) + 1
    expected = np.array([line.split("\t")[1:] for line in lines[top : top + 9]], dtype=float)
    fit = edm.classical_mds(table, 9)
    assert fit.eigenvalues == pytest.approx(np.array(lines[1].split(), dtype=float), abs=1e-12)
    assert np.abs(fit.points) == pytest.approx(np.abs(expected), abs=1e-9)
    shares = np.array(lines[4].split(), dtype=float)
    assert edm.classical_mds(table).proportion_explained == pytest.approx(shares[:2], abs=1e-9)
    assert list(fit.labels) == list(table.index)


@pytest.mark.parametrize("n", [30, 400, 1100])
def test_it_agrees_with_a_dense_eigensolver(n):
    table = city_block(n)
    fit, exact = edm.classical_mds(table, 3), spectrum(table)
    assert fit.eigenvalues == pytest.approx(exact[:3], rel=1e-11)
    assert fit.explained == pytest.approx(np.sum(exact[:3] ** 2) / np.sum(exact**2), rel=1e-10)
    shares = fit.summary()["shares of positive eigenvalues"]
    assert shares == pytest.approx(exact[:3] / exact[exact > 0].sum(), rel=1e-10)
    assert fit.lowest == pytest.approx(exact[-1], rel=1e-3)
    misfit = np.linalg.norm(pdist(fit.points) - squareform(table))
    assert fit.stress == pytest.approx(misfit / np.linalg.norm(squareform(table)), rel=1e-12)


@given(seeds, st.sampled_from([6, 40, 200]), st.integers(-9, 12))
def test_unit_and_row_order_change_nothing(seed, n, power):
    table, order = city_block(n, seed), np.random.default_rng(seed).permutation(n)
    fit, other = edm.classical_mds(table), edm.classical_mds(table[order][:, order] * 10.0**power)
    assert other.points / 10.0**power == pytest.approx(fit.points[order], abs=1e-7)


def test_every_container_gives_the_same_map_and_is_left_alone():
    table = city_block(12)
    names, (i, j) = list("abcdefghijkl"), np.triu_indices(12, 1)
    forms = [
        table.tolist(),
        squareform(table),
        np.asfortranarray(table),
        np.triu(table),
        np.where(np.tri(12, dtype=bool), table, np.nan),
        np.ma.masked_array(table, np.tri(12, dtype=bool)),
        pd.DataFrame(table, names, names)[names[::-1]],
        sparse.csr_matrix(table),
        edm.Distances.from_pairs(i, j, table[i, j] ** 2, squared=True),
    ]
    expected = edm.classical_mds(table).points
    for form in forms:
        assert edm.classical_mds(form).points == pytest.approx(expected, abs=1e-10)
    assert np.array_equal(table, city_block(12)) and table.flags.writeable


@pytest.mark.parametrize(
    "table", [[[0]], [2.0], [3, 4, 5], [1, 1, 2], np.zeros((5, 5)), np.zeros((300, 300))]
)
def test_trivial_tables(table):
    fit = edm.classical_mds(table, 4)
    assert fit.points.shape[1] == 4 and fit.stress < 1e-7 and fit.explained == pytest.approx(1)
    assert not fit.points[:, 2:].any() and "negative" not in repr(fit)


def test_axes_beyond_the_positive_eigenvalues_are_zero():
    fit = edm.classical_mds([2, 2, 1, 2, 1, 1], 4)
    assert fit.points[:, :2].any(axis=0).all() and not fit.points[:, 2:].any()
    assert fit.summary()["most negative / largest"] == pytest.approx(-1 / 8)


def test_an_axis_that_one_point_spans_alone_is_found():
    points = np.c_[np.random.default_rng(0).normal(size=(1100, 30)), np.zeros(1100)]
    points[1] = 0
    points[1] = np.r_[points.mean(axis=0)[:30] * 1100 / 1099, 60]
    fit = edm.classical_mds(pdist(points))
    assert fit.eigenvalues[0] == pytest.approx(60**2 * 1099 / 1100, rel=1e-10)
    assert not edm.classical_mds(np.zeros((1100, 1100))).points.any()


def test_an_early_stop_warns_and_returns_points():
    with pytest.warns(edm.ConvergenceWarning):
        fit = edm.classical_mds(city_block(400), max_iter=2)
    assert not fit.converged and fit.iterations == 2 and np.isfinite(fit.points).all()


@pytest.mark.parametrize("option", [{"dim": 0}, {"dim": 1.5}, {"tol": 0}, {"max_iter": 0}])
def test_bad_options(option):
    with pytest.raises(edm.InputError, match=next(iter(option))):
        edm.classical_mds([3, 4, 5], **option)


def test_a_table_too_large_to_copy_is_refused():
    with pytest.raises(edm.InputError, match=r"GB.*memmap"):
        edm.classical_mds(np.broadcast_to(0.0, (10**6, 10**6)))


def test_block_krylov_restarts_on_a_spectrum_without_gaps():
    M = np.random.default_rng(0).normal(size=(400, 400))
    found = top_eigenpairs(M + M.T, 400, 3)
    assert found.converged and len(found.history) > 20
    assert found.values == pytest.approx(np.linalg.eigvalsh(M + M.T)[:-4:-1], rel=1e-12)
    assert found.vectors.T @ found.vectors == pytest.approx(np.eye(3), abs=1e-12)


def test_block_krylov_survives_a_tolerance_that_rounding_forbids():
    X = np.random.default_rng(0).normal(size=(200, 2))
    start = np.random.default_rng(1).normal(size=(200, 5))
    found = block_krylov((X @ X.T).__matmul__, start, 2, tol=1e-30, max_iter=40)
    assert not found.converged
    assert found.values == pytest.approx(np.linalg.eigvalsh(X.T @ X)[::-1], rel=1e-12)


@given(seeds, st.integers(1, 4))
def test_landmarks_recover_exact_points(seed, dim):
    truth = np.random.default_rng(seed).normal(size=(60, dim))
    chosen, rows = choose_landmarks(lambda i: cdist(truth[[i]], truth)[0], dim + 5)
    assert len(set(chosen)) == dim + 5
    assert edm.align(landmark_mds(rows, chosen, dim), truth).rmsd < 1e-9


def test_landmarks_on_a_line_or_in_one_place():
    for truth in (np.arange(20.0)[:, None] * [1, 2], np.zeros((20, 2))):
        chosen, rows = choose_landmarks(lambda i, X=truth: cdist(X[[i]], X)[0], 5)
        assert edm.align(landmark_mds(rows, chosen, 2), truth).rmsd < 1e-9


def test_with_every_point_a_landmark_it_is_classical_scaling():
    table = city_block(25)
    expected = edm.classical_mds(table).points
    assert landmark_mds(table, np.arange(25), 2) == pytest.approx(expected, abs=1e-10)


@given(seeds, st.integers(2, 5))
def test_align_agrees_with_scipy(seed, dim):
    X, Y = np.random.default_rng(seed).normal(size=(2, 12, dim))
    R, _ = orthogonal_procrustes(X - X.mean(axis=0), Y - Y.mean(axis=0))
    fit = edm.align(X, Y)
    assert fit.points == pytest.approx((X - X.mean(axis=0)) @ R + Y.mean(axis=0), abs=1e-10)
    assert fit.apply(X[0]) == pytest.approx(fit.points[0], abs=1e-12)
    proper = edm.align(X, Y, reflect=False)
    assert np.linalg.det(proper.transform) > 0 and proper.rmsd >= fit.rmsd - 1e-12


def test_align_matches_labels_and_finds_a_scale():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(6, 3)), index=list("abcdef"))
    target = (7 * frame @ ortho_group.rvs(3, random_state=0) + 2).iloc[::-1]
    assert edm.align(frame, target, scale=True).rmsd < 1e-12 < 1 < edm.align(frame, target).rmsd
    with pytest.raises(edm.InputError, match="'a'"):
        edm.align(frame, target.drop("a"))
    with pytest.raises(edm.InputError, match="row c"):
        edm.align(frame.mask(frame == frame.loc["c", 0]), target)
    with pytest.raises(edm.InputError, match="shape"):
        edm.align(np.zeros((3, 2)), np.zeros((3, 3)))


def test_align_matches_a_shuffled_frame_to_an_embedding_of_numbered_points():
    truth = pd.DataFrame(np.random.default_rng(0).normal(size=(8, 2)))
    fit = edm.classical_mds(pdist(truth))
    assert edm.align(fit, truth.sample(frac=1, random_state=0)).rmsd < 1e-12
