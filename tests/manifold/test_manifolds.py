"""LLE, Isomap and their parts, against scikit-learn, brute force and the general solvers."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.io import loadmat
from scipy.spatial.distance import cdist, pdist, squareform
from sklearn import manifold
from sklearn.datasets import load_digits
from sklearn.impute import KNNImputer, SimpleImputer
from sklearn.metrics.pairwise import nan_euclidean_distances

import edm_notes as edm
import edm_notes.manifold._bottom as bottom
from edm_notes.datasets import random_gaps, staggered_gaps, swiss_roll, turning_object
from edm_notes.manifold._local_repair import repair_tables
from edm_notes.manifold._neighbours import nearest_rows

ROLL = swiss_roll(300, columns=10, noise=0.05).data
GAPPED = random_gaps(ROLL, 0.6, 0.3)
seeds = st.integers(0, 2**32 - 1)
both = pytest.mark.parametrize("function", [edm.lle, edm.isomap])


def llemds(data, *args, **options):
    return edm.lle(data, *args, method="llemds", **options)


every = pytest.mark.parametrize("function", [edm.lle, llemds, edm.isomap])


def assert_same_map(points, other, tol=1e-6):
    signs = np.sign((points * other).sum(axis=0))
    assert np.linalg.norm(points * signs - other) <= tol * np.linalg.norm(other)


@given(seeds, st.integers(1, 20), st.sampled_from([0, 0.2, 0.6]), st.integers(1, 9))
def test_neighbours_match_a_full_sort(seed, columns, share, k):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(700, columns))
    X[rng.random(X.shape) < share] = np.nan
    X = X[~np.isnan(X).all(axis=1)]
    table = np.nan_to_num(nan_euclidean_distances(X, squared=True), nan=np.inf)
    np.fill_diagonal(table, np.inf)
    np.testing.assert_allclose(nearest_rows(X, k).squares, np.sort(table)[:, :k], 1e-6, 1e-12)


@given(seeds, st.integers(2, 14))
def test_batched_repair_is_the_additive_constant(seed, m):
    plain = np.random.default_rng(seed).uniform(0.5, 2, (3, m * (m - 1) // 2))
    stack = np.array([squareform(row**2) for row in plain])
    repairs = repair_tables(stack)
    assert repairs.history[-1] <= 1e-10
    for A, D in zip(stack, repairs.tables, strict=True):
        np.testing.assert_allclose(D, edm.additive_constant(A, squared=True).matrix, atol=1e-6)


def test_llemds_is_the_published_algorithm():
    X, k = GAPPED[:60], 6
    A, R = np.nansum((X[:, None] - X) ** 2, axis=2), np.eye(60)
    for i, members in enumerate(A.argsort(axis=1)[:, : k + 1]):
        D = edm.additive_constant(A[np.ix_(members, members)], squared=True, tol=1e-11).matrix
        G = (D[0, 1:, None] + D[0, 1:] - D[1:, 1:]) / 2
        w = np.linalg.solve(G + 1e-3 * G.trace() * np.eye(k), np.ones(k))
        R[i, members[1:]] = -w / w.sum()
    assert_same_map(llemds(X, neighbors=k).points, np.linalg.svd(R)[2][[-2, -3]].T, 1e-4)


@pytest.mark.parametrize(("dim", "k", "reg"), [(1, 8, 1e-3), (2, 12, 1e-3), (5, 20, 0.1)])
def test_complete_data_give_scikit_learns_maps(dim, k, reg):
    peer = manifold.LocallyLinearEmbedding(n_neighbors=k, n_components=dim, reg=reg, random_state=0)
    fit = edm.lle(ROLL, dim, neighbors=k, regularization=reg)
    assert_same_map(fit.points, peer.fit_transform(ROLL), 1e-5)
    assert fit.reconstruction_error == pytest.approx(peer.reconstruction_error_, rel=1e-4)
    peer = manifold.Isomap(n_neighbors=k, n_components=dim)
    assert_same_map(edm.isomap(ROLL, dim, neighbors=k).points, peer.fit_transform(ROLL))


@every
@pytest.mark.parametrize("form", ["table", "condensed", "squared", "sparse", "pairs", "triangle"])
def test_distances_give_the_map_of_their_points(function, form):
    table = cdist(ROLL, ROLL)
    short = np.triu(table * (table < 2 * np.sort(table)[:, 12].max()))
    data = {
        "table": table,
        "condensed": pdist(ROLL),
        "squared": table**2,
        "sparse": sparse.csr_array(short),
        "pairs": edm.Distances.from_pairs(*short.nonzero(), short[short.nonzero()]),
        "triangle": np.triu(table),
    }[form]
    fit = function(data, precomputed=True, squared=form == "squared")
    assert_same_map(fit.points, function(ROLL).points)


@pytest.mark.parametrize("correction", ["lingoes", "cailliez", "newton"])
def test_a_correction_is_the_additive_constant_of_the_path_lengths(correction):
    paths = manifold.Isomap(n_neighbors=8).fit(ROLL[:80]).dist_matrix_
    repair = edm.additive_constant(paths, method=correction)
    fit = edm.isomap(ROLL[:80], neighbors=8, correction=correction)
    assert fit.constant == pytest.approx(repair.constant, rel=1e-5)
    assert_same_map(fit.points, edm.classical_mds(repair.matrix).points, 1e-5)


@pytest.mark.filterwarnings("ignore::edm_notes.InputWarning")
@pytest.mark.parametrize("gaps", [(0.2, 0.1), (1, 0.3)])
@pytest.mark.parametrize("name", ["digits", "faces"])
def test_the_default_is_as_trustworthy_as_imputing(name, gaps, request):
    whole = load_digits().data
    if name == "faces":
        file = request.getfixturevalue("shared_data") / "manifolds" / "frey_rawface.mat"
        whole = loadmat(file)["ff"].T[:, ::3].astype(float)
    whole = whole[::2]
    X, peer = (
        random_gaps(whole, *gaps),
        manifold.LocallyLinearEmbedding(n_neighbors=12, random_state=0),
    )
    maps = [
        peer.fit_transform(imputer.fit_transform(X)) for imputer in (SimpleImputer(), KNNImputer())
    ]
    ours, *theirs = (
        manifold.trustworthiness(whole, Y, n_neighbors=12) for Y in [edm.lle(X).points, *maps]
    )
    assert ours >= max(theirs) - 0.01


@every
def test_staggered_gaps_leave_the_turning_object_in_order(function):
    X = staggered_gaps(turning_object(400, size=16).data, 4)
    turns = np.diff(np.unwrap(np.arctan2(*function(X, neighbors=4).points.T)))
    assert np.isnan(X).any(axis=0).all() and abs(np.sign(turns).mean()) > 0.95


@every
@pytest.mark.parametrize(
    "data", [ROLL, GAPPED, load_digits().data[::6]], ids=["whole", "gaps", "ties"]
)
def test_unit_origin_and_row_order_do_not_matter(function, data):
    before, order = data.copy(), np.random.default_rng(0).permutation(len(data))
    points = function(data, neighbors=15).points
    np.testing.assert_array_equal(data, before)
    np.testing.assert_array_equal(function(data, neighbors=15).points, points)
    for unit in (1e-9, 1e12):
        moved = function((data[order] + 100) * unit, neighbors=15).points
        moved = moved / unit if function is edm.isomap else moved
        np.testing.assert_allclose(moved, points[order], atol=1e-5 * np.abs(points).max())


@every
@pytest.mark.parametrize("n", [1, 2, 3])
@pytest.mark.parametrize("precomputed", [False, True])
def test_tiny_and_all_zero_input(function, n, precomputed):
    points = function(
        cdist(ROLL[:n], ROLL[:n]) if precomputed else ROLL[:n], 3, precomputed=precomputed
    ).points
    assert points.shape == (n, 3) and np.linalg.matrix_rank(points, 1e-6) == n - 1
    assert not function(np.zeros((20 * n, 20 * n)), precomputed=precomputed).points.any()


@every
@pytest.mark.parametrize("form", ["whole", "gaps", "rounding", "table", "pairs"])
def test_duplicates_coincide(function, form):
    rows = np.r_[np.arange(300), [7] * 30, 8]
    X = (GAPPED if form == "gaps" else ROLL)[rows]
    X[300:] += 7e-16 * (form == "rounding")
    data = cdist(X, X) if form in ("table", "pairs") else X
    if form == "pairs":
        data[data > 20] = np.nan
    points = function(data, precomputed=data is not X).points
    assert np.ptp(points, axis=0).all()
    np.testing.assert_allclose(points, points[rows], atol=1e-9 * np.abs(points).max())


@every
def test_pieces_are_named_and_each_is_mapped(function):
    X = pd.DataFrame(np.vstack([ROLL, ROLL[:100] + 1000]), index=[f"p{i}" for i in range(400)])
    with pytest.warns(edm.InputWarning, match="2 unconnected pieces.*p300"):
        fit = function(X)
    assert fit.to_frame().index.equals(X.index)
    if function is edm.isomap:
        with pytest.warns(Warning):
            assert_same_map(fit.points, manifold.Isomap(n_neighbors=12).fit_transform(X))
    else:
        assert edm.align(fit.points[:300], function(ROLL).points, scale=True).rmsd < 1e-7
        assert fit.points[:300, 0].max() < fit.points[300:, 0].min()


@every
def test_points_that_nothing_measured_joins(function):
    table = cdist(ROLL[:61], ROLL[:61])
    table[:40, 40:] = table[40:, :40] = table[60, :60] = table[:60, 60] = np.nan
    with pytest.warns(edm.InputWarning, match="3 unconnected pieces"):
        fit = function(table, precomputed=True)
    assert np.isfinite(fit.points).all() and "points" in repr(fit)
    assert edm.align(fit.points[:40], function(ROLL[:40]).points, scale=True).rmsd < 1e-6


@every
def test_rows_that_share_no_column(function):
    X = ROLL[:81].copy()
    X[:40, 4:] = X[40:80, :4] = X[:80, 9] = X[80, :9] = np.nan
    with pytest.warns(edm.InputWarning) as caught:
        assert np.isfinite(function(X).points).all()
    assert "3 unconnected pieces" in str(caught[0].message)


@both
def test_a_table_of_neighbours_alone_is_enough(function):
    roll = swiss_roll(500)
    near = nearest_rows(roll.data, 16)
    points = function(near.graph(np.sqrt(near.squares)), neighbors=8, precomputed=True).points
    assert abs(np.corrcoef(points[:, 0], roll.truth[:, 0])[0, 1]) > 0.95


@both
def test_other_ways_to_mark_a_gap(function):
    points, gaps = function(GAPPED).points, np.isnan(GAPPED)
    padded = np.c_[GAPPED, np.full(300, np.nan)]
    for data in (np.ma.array(ROLL, mask=gaps), pd.DataFrame(GAPPED).astype("Float64"), padded):
        assert_same_map(function(data).points, points)
    with pytest.warns(edm.InputWarning, match="Infinite"):
        assert_same_map(function(np.where(gaps, np.inf, ROLL)).points, points)


@both
@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (pd.DataFrame([[1, 2], [np.nan] * 2, [3, 4]], index=list("abc")), {}, "no values: b"),
        (np.arange(6), {}, "precomputed=True"),
        (np.empty((0, 3)), {}, "shape"),
        ([["a", "b"]], {}, "real numbers"),
        (sparse.eye_array(5), {}, "toarray"),
        (ROLL, {"neighbors": 0}, "neighbors"),
        (ROLL, {"dim": 1.5}, "dim"),
        (ROLL, {"squared": True}, "precomputed"),
        (ROLL, {"precomputed": True}, "square"),
        (np.eye(4) + 0.1, {"precomputed": True}, "similarities"),
        ([1, -2, 2], {"precomputed": True}, "negative"),
        (np.arange(2e6).reshape(-1, 1), {"neighbors": 10**5}, "GB"),
    ],
)
def test_bad_input_is_named(function, data, options, message):
    with pytest.raises(edm.InputError, match=message):
        function(data, **options)


@both
def test_an_early_stop_warns(function):
    with pytest.warns(edm.ConvergenceWarning):
        fit = function(ROLL, max_iter=1)
    assert not fit.converged and np.isfinite(fit.points).all()


def test_closed_groups_give_null_vectors_and_a_warning():
    rng = np.random.default_rng(0)
    X = np.vstack(
        [rng.random((200, 2)), *(c + 0.01 * rng.random((9, 2)) for c in ([0, 0], [1, 1], [0, 1]))]
    )
    with pytest.warns(edm.InputWarning, match="only from among themselves"):
        fit = edm.lle(X, neighbors=8)
    assert fit.reconstruction_error < 1e-18
    np.testing.assert_allclose(fit.points.T @ fit.points, np.eye(2), atol=1e-9)


@pytest.mark.parametrize(("columns", "dim"), [(3, 2), (6, 8), (30, 1), (30, 3)])
def test_both_eigensolvers_match_a_dense_one(columns, dim):
    rng = np.random.default_rng(columns)
    weights = rng.normal(1, 1, (400, 12))
    W = nearest_rows(rng.random((400, columns)), 12).graph(weights / weights.sum(axis=1)[:, None])
    _, singular, vectors = np.linalg.svd(np.eye(400) - W)
    for solver in (bottom.bottom_by_inversion, bottom.bottom_by_lanczos):
        pairs = solver(W, dim)
        assert pairs.converged
        np.testing.assert_allclose(pairs.values, singular[::-1][1 : dim + 1] ** 2, rtol=1e-7)
        assert_same_map(pairs.vectors, vectors[::-1][1 : dim + 1].T)
    assert not bottom.bottom_by_lanczos(W, dim, max_iter=1).converged


def graph_of(X, k):
    near = nearest_rows(X, k)
    return near.graph(np.sqrt(near.squares))


@pytest.mark.parametrize("seed", range(3))
def test_a_graph_of_twice_the_neighbours_gives_the_map_of_the_coordinates(seed):
    flat = np.random.default_rng(seed).uniform(0, [np.pi, 2], (500, 2))
    bent = np.c_[np.cos(flat[:, 0]), np.sin(flat[:, 0]), flat[:, 1]]

    def distortion(fit):
        return np.sqrt(np.linalg.lstsq(np.c_[fit.points, np.ones(500)], flat)[1].sum())

    expected = distortion(edm.lle(bent))
    assert distortion(edm.lle(graph_of(bent, 24), precomputed=True)) < 1.3 * expected
    with pytest.warns(edm.InputWarning, match="between each point's neighbours. 3.% of them"):
        assert distortion(edm.lle(graph_of(bent, 12), precomputed=True)) < 3 * expected
    assert_same_map(
        edm.isomap(graph_of(bent, 12), precomputed=True).points, edm.isomap(bent).points
    )


def test_a_graph_without_lengths_is_suspected():
    with pytest.warns(edm.InputWarning, match='mode="distance"'):
        edm.isomap(graph_of(ROLL, 12).sign(), precomputed=True)


def test_the_regularization_suits_the_data():
    roll, digits = swiss_roll(800, columns=20).data, load_digits().data[:600]
    assert edm.lle(random_gaps(roll, 0.2, 0.1)).regularization == 1e-3
    assert edm.lle(digits).regularization == 1e-3
    forms = [(digits, False), (pdist(digits), True), (graph_of(digits, 60), True)]
    for data, precomputed in forms:
        fit = edm.lle(data, precomputed=precomputed, regularization="auto")
        assert fit.regularization > 1e-3
        again = edm.lle(data, precomputed=precomputed, regularization=fit.regularization)
        assert_same_map(fit.points, again.points)
