"""The estimators keep scikit-learn's contract, and place new points where its own do."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn import manifold
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.model_selection import cross_val_score
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

import edm_notes as edm
from edm_notes.datasets import random_gaps, swiss_roll
from edm_notes.estimators import ClassicalMDS, Isomap, LocallyLinearEmbedding, OrdinalMDS, RobustMDS

KINDS = [ClassicalMDS, RobustMDS, OrdinalMDS, Isomap, LocallyLinearEmbedding]
ROLL = swiss_roll(330, columns=8, noise=0.05)
OLD, NEW = ROLL.data[:300], ROLL.data[300:]
LOCAL = [
    LocallyLinearEmbedding(n_neighbors=10),
    LocallyLinearEmbedding(n_neighbors=10, method="llemds"),
    Isomap(n_neighbors=10),
    Isomap(n_neighbors=10, correction="cailliez"),
]


@pytest.mark.filterwarnings("ignore::edm_notes.InputWarning")
@parametrize_with_checks([kind(metric=m) for kind in KINDS for m in ("euclidean", "precomputed")])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("precomputed", [False, True])
@pytest.mark.parametrize(
    ("ours", "peer"),
    [
        (ClassicalMDS(), PCA(2)),
        (Isomap(n_neighbors=10), manifold.Isomap(n_neighbors=10)),
        (LOCAL[0], manifold.LocallyLinearEmbedding(n_neighbors=10, random_state=0)),
    ],
)
def test_new_points_land_where_scikit_learn_puts_them(ours, peer, precomputed):
    old, new = (cdist(X, OLD) if precomputed else X for X in (OLD, NEW))
    ours = clone(ours).set_params(metric="precomputed" if precomputed else "euclidean")
    signs = np.sign((ours.fit_transform(old) * peer.fit_transform(OLD)).sum(axis=0))
    expected = peer.transform(NEW)
    np.testing.assert_allclose(ours.transform(new) * signs, expected, atol=1e-5 * np.ptp(expected))


@pytest.mark.parametrize("estimator", LOCAL)
def test_rows_with_gaps_get_one_place_alone_or_in_a_batch(estimator):
    old, new = random_gaps(OLD, 0.5, 0.25), random_gaps(NEW, 1, 0.25)
    fitted = clone(estimator).fit(old)
    size, alone = np.ptp(fitted.embedding_), np.vstack([fitted.transform([row]) for row in new])
    np.testing.assert_allclose(fitted.transform(new), alone, atol=1e-8 * size)
    np.testing.assert_allclose(fitted.transform(old), fitted.embedding_, atol=1e-8 * size)
    with pytest.raises(edm.InputError, match="no values: 1"):
        fitted.transform([new[0], [np.nan] * 8])


def test_robust_mds_places_new_points_despite_gaps_and_wrong_ranges():
    rng = np.random.default_rng(0)
    points = rng.random((70, 2))
    table = cdist(points, points[:60])
    table[60:, :3] += 1
    table[60:][rng.random((10, 60)) < 0.3] = np.nan
    table[0, 1] = table[1, 0] = 3
    fitted = RobustMDS(metric="precomputed").fit(table[:60])
    placed = edm.align(fitted.embedding_, points[:60]).apply(fitted.transform(table[60:]))
    np.testing.assert_allclose(placed, points[60:], atol=1e-3)


@pytest.mark.parametrize("kind", [Isomap, LocallyLinearEmbedding])
def test_an_absent_sparse_entry_is_not_measured(kind):
    table = cdist(ROLL.data, OLD)
    dense, short = np.where(table < 12, table, np.nan), sparse.csr_array(table * (table < 12))
    first, second = (
        kind(n_neighbors=8, metric="precomputed").fit(X[:300]).transform(X[300:])
        for X in (dense, short)
    )
    np.testing.assert_allclose(first, second, atol=1e-8 * np.ptp(first))


def test_isomap_places_a_point_in_its_own_piece():
    table = cdist(ROLL.data[:81], ROLL.data[:80])
    table[:50, 50:] = table[50:, :50] = np.nan
    with pytest.warns(edm.InputWarning, match="pieces"):
        fitted = Isomap(n_neighbors=10, metric="precomputed").fit(table[:80])
    alone = Isomap(n_neighbors=10).fit(ROLL.data[50:80])
    expected = edm.align(alone.embedding_, fitted.embedding_[50:]).apply(
        alone.transform(ROLL.data[80:81])
    )
    np.testing.assert_allclose(fitted.transform(table[80:]), expected, atol=1e-8)


@pytest.mark.parametrize("kind", KINDS)
def test_pipelines_split_a_precomputed_table_and_keep_labels(kind):
    flat = ROLL.truth[:120]
    estimator = kind(metric="precomputed")
    if "n_neighbors" in estimator.get_params():
        estimator.set_params(n_neighbors=12)
    pipeline = make_pipeline(estimator, KNeighborsRegressor())
    assert cross_val_score(pipeline, cdist(flat, flat), flat[:, 0], cv=2).min() > 0.8
    names = [f"p{i}" for i in range(120)]
    table = pd.DataFrame(cdist(flat, flat), index=names, columns=names)
    frame = estimator.set_output(transform="pandas").fit_transform(table)
    assert list(frame.index) == names and frame.columns[1] == f"{kind.__name__.lower()}1"
    assert list(estimator.transform(table[:2]).index) == names[:2]
    pd.testing.assert_frame_equal(estimator.fit_transform(table[names[::-1]]), frame)


def test_a_missing_extra_is_named():
    script = "import sys; sys.modules['sklearn'] = None; import edm_notes as e; e.lle([[0], [1]]); e.estimators"
    error = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    assert 'pip install ".[sklearn]"' in error.splitlines()[-1]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("metric", ["euclidean", "precomputed"])
@pytest.mark.parametrize("label", [int, lambda k: 50 - 3 * k, "c{}".format], ids=["0", "50", "c0"])
def test_columns_are_matched_by_label(kind, metric, label):
    rows = np.random.default_rng(3).normal(size=(34, 4))
    frame = pd.DataFrame(cdist(rows, rows[:30]) if metric == "precomputed" else rows)
    frame = frame.rename(index=label, columns=label)
    fitted, new = kind(metric=metric).fit(frame.iloc[:30]), frame.iloc[30:]
    shuffled = new.iloc[:, np.roll(np.arange(new.shape[1]), 1)]
    np.testing.assert_allclose(fitted.transform(shuffled), fitted.transform(new), atol=1e-9)


def test_columns_with_other_labels_or_none_go_by_position():
    frame = pd.DataFrame(OLD[:30, :3], columns=[4, 5, 6])
    fitted = ClassicalMDS().fit(frame)
    with pytest.warns(edm.InputWarning, match="4, 5, 77.*by position"):
        placed = fitted.transform(frame.set_axis([4, 5, 77], axis=1))
    np.testing.assert_allclose(placed, fitted.embedding_, atol=1e-9)
    for bare in (frame.to_numpy(), pd.DataFrame(frame.to_numpy())):
        np.testing.assert_allclose(fitted.transform(bare), fitted.embedding_, atol=1e-9)


def test_a_table_from_csv_has_numbers_for_rows_and_text_for_columns():
    table = pd.DataFrame(cdist(OLD[:9], OLD[:9])).rename(columns=str)
    fits = [ClassicalMDS(metric="precomputed").fit(t) for t in (table, table.iloc[:, ::-1])]
    np.testing.assert_allclose(fits[0].embedding_, fits[1].embedding_)


def small(kind, **options):
    return kind(
        **options, **{"n_neighbors": 10} if kind in (Isomap, LocallyLinearEmbedding) else {}
    )


COUNTS = edm.datasets.species_counts(70, species=60, abundance=2).data


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("columns", [20, 60])  # fewer than the rows, and more
def test_sparse_features_give_the_dense_map(kind, columns):
    old, new = COUNTS[:50, :columns], COUNTS[50:, :columns]
    dense, thin = small(kind).fit(old), small(kind).fit(sparse.csr_matrix(old))
    expected = np.r_[dense.embedding_, dense.transform(new)]
    for rows in (new, sparse.coo_array(new)):
        found = np.r_[thin.embedding_, thin.transform(rows)]
        np.testing.assert_allclose(found, expected, atol=1e-3 * np.ptp(expected))
    found = thin.transform(sparse.csr_array(old))
    np.testing.assert_allclose(found, thin.embedding_, atol=1e-6 * np.ptp(expected))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("metric", "options", "scipys"),
    [
        ("manhattan", None, {"metric": "cityblock"}),
        ("cosine", None, {"metric": "cosine"}),
        ("braycurtis", None, {"metric": "braycurtis"}),
        ("minkowski", {"p": 3}, {"metric": "minkowski", "p": 3}),
        (
            "seuclidean",
            None,
            {"metric": "seuclidean", "V": (COUNTS[:50] + np.eye(50, 60)).var(axis=0, ddof=1)},
        ),
    ],
)
def test_a_metric_gives_the_map_of_its_table(kind, metric, options, scipys):
    old, new = COUNTS[:50] + np.eye(50, 60), COUNTS[50:]
    ours = small(kind, metric=metric, metric_params=options).fit(sparse.csr_array(old))
    table = cdist(old, old, **scipys) * (1 - np.eye(50))
    expected = small(kind, metric="precomputed").fit(table).transform(cdist(new, old, **scipys))
    np.testing.assert_allclose(ours.transform(new), expected, atol=1e-3 * np.ptp(expected))


def test_a_metric_refuses_gaps_and_unknown_names():
    with pytest.raises(edm.InputError, match=r"NaN.*cosine"):
        Isomap(metric="cosine").fit(random_gaps(OLD, 0.2, 0.2))
    with pytest.raises(edm.InputError, match=r"metric='bray'.*braycurtis"):
        Isomap(metric="bray").fit(OLD)
