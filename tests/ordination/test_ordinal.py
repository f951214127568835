"""Ordinal scaling against published stresses, a general solver, and maps that are known."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import isotonic_regression, minimize
from scipy.spatial.distance import cdist, pdist, squareform

import edm_notes as edm
import edm_notes.ordination._binned as binned
from edm_notes.datasets import species_counts
from edm_notes.estimators import OrdinalMDS
from edm_notes.ordination._kruskal import disparities
from edm_notes.ordination._ranking import ranked

BRAY = pdist(species_counts(25, abundance=1).data, "braycurtis")
seeds, both = st.integers(0, 10**6), pytest.mark.parametrize("ties", ["primary", "secondary"])


def stress(points, table, ties="primary", weights=None):
    """Kruskal's stress-1 by the textbook: secondary ties are averaged before the regression."""
    known = ~np.isnan(table)
    d, delta = pdist(points)[known], table[known]
    w = np.ones(len(d)) if weights is None else weights[known]
    if ties == "primary":
        order = np.lexsort((d, delta))
        d, w = d[order], w[order]
        fitted = isotonic_regression(d, weights=w).x
    else:
        group = np.unique(delta, return_inverse=True)[1]
        totals = np.bincount(group, w)
        fitted = isotonic_regression(np.bincount(group, w * d) / totals, weights=totals).x[group]
    return np.sqrt(w @ (d - fitted) ** 2 / (w @ d**2))


def error(fit, truth):
    return edm.align(fit, truth, scale=True).rmsd / truth.std()


@pytest.mark.parametrize(
    ("name", "published"),
    [("dune_bray", 0.1183), ("varespec_bray", 0.1), ("BCI_bray", 0.1742), ("eurodist", 0.058)],
)
def test_the_stresses_that_vegan_reaches(shared_data, name, published):
    data = edm.read_distances(shared_data / "tables" / f"{name}.csv")
    fit = edm.ordinal_mds(data)
    assert stress(fit.points, squareform(data.to_matrix())) == pytest.approx(published, abs=1e-4)
    assert fit.recurred > 1 and fit.starts == 20


@both
@settings(max_examples=10)
@given(seed=seeds)
def test_disparities_solve_their_quadratic_program(ties, seed):
    rng = np.random.default_rng(seed)
    delta, d, w = rng.integers(4, size=8), rng.random(8), rng.uniform(0.1, 1, 8)
    i, j = np.nonzero((np.less if ties == "primary" else np.less_equal).outer(delta, delta))
    rising = {"type": "ineq", "fun": lambda z: np.r_[z[j] - z[i], 1]}
    best = minimize(lambda z: w @ (z - d) ** 2, np.zeros(8), constraints=rising, tol=1e-12)
    np.testing.assert_allclose(disparities(delta, d, w, ties), best.x, atol=1e-4)


@both
@settings(max_examples=12)
@given(seed=seeds, n=st.integers(5, 300), digits=st.integers(0, 6), gaps=st.booleans())
def test_the_fast_stress_is_the_textbooks(ties, seed, n, digits, gaps):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, 3))
    table, weights = pdist(X[:, :2]).round(digits), None
    if gaps:
        table[1:][rng.random(len(table) - 1) < 0.3], weights = np.nan, rng.random(len(table))
    ranking = ranked(edm.Distances.from_matrix(table, weights=weights))
    expected = stress(X, table, ties, weights)
    assert binned.exact_stress(X, ranking, ties) == pytest.approx(expected, abs=1e-7)
    assert binned.BinnedStress(ranking, ties)(X)[0] >= expected**2 - 1e-12


def test_pools_that_are_averaged_to_save_memory_keep_the_stress(monkeypatch):
    X = np.random.default_rng(0).normal(size=(700, 3))
    table = pdist(X[:, :2]).clip(max=1)
    monkeypatch.setattr(binned, "_MOST_POOLS", 2**15)
    found = binned.exact_stress(X, ranked(edm.Distances.from_matrix(table)), "primary")
    assert found == pytest.approx(stress(X, table), rel=1e-7)


@both
@pytest.mark.parametrize("n", [20, 100, 500])
def test_the_reported_stress_is_that_of_the_points(n, ties):
    rng = np.random.default_rng(n)
    table = pdist(species_counts(n, abundance=1).data, "braycurtis")
    table[rng.random(len(table)) < 0.1], weights = np.nan, rng.uniform(0.5, 2, len(table))
    fit = edm.ordinal_mds(table, ties=ties, weights=weights)
    assert fit.stress == pytest.approx(stress(fit.points, table, ties, weights), rel=1e-6)
    assert fit.converged and ties in fit.summary()["kind of stress"]
    nudged = (fit.points + rng.normal(0, 0.01, fit.points.shape) for _ in range(3))
    assert all(stress(X, table, ties, weights) > fit.stress for X in nudged)


@pytest.mark.parametrize("n", [40, 500])
@pytest.mark.parametrize("rising", [np.sqrt, lambda d: d**3, lambda d: 1 - np.exp(-15 * d)])
def test_order_alone_gives_the_map(n, rising):
    truth = np.random.default_rng(1).random((n, 2))
    fit = edm.ordinal_mds(rising(pdist(truth)))
    assert fit.stress < 1e-3 and error(fit, truth) < 0.01


def test_no_bin_draws_two_clusters_together():
    truth = np.random.default_rng(2).random((600, 2))
    truth[:200] += 3
    with warnings.catch_warnings(action="ignore", category=edm.InputWarning):
        assert edm.ordinal_mds(pdist(truth)).stress < 3e-4


def test_values_that_differ_by_rounding_are_tied():
    table = BRAY.round(1)
    blurred = table * (1 + 2e-16 * np.random.default_rng(0).integers(-2, 3, len(table)))
    assert edm.ordinal_mds(blurred).stress == pytest.approx(edm.ordinal_mds(table).stress, rel=1e-6)


def test_further_starts_escape_the_classical_ones_minimum():
    hill = species_counts(60, gradients=(1, 0.4), tolerance=0.12, abundance=30)
    table = pdist(hill.data, "braycurtis")
    one, many = edm.ordinal_mds(table, starts=1), edm.ordinal_mds(table, starts=5)
    assert many.stress < 0.6 * one.stress and (one.starts, many.starts) == (1, 5)
    assert edm.ordinal_mds(table, init=one).stress == pytest.approx(one.stress, rel=1e-3)


@pytest.mark.parametrize("n", [20, 450])
@pytest.mark.parametrize("strangers", [1, 8])
def test_a_degenerate_map_is_named(n, strangers):
    table = squareform(pdist(species_counts(n).data, "braycurtis"))
    table[:strangers, strangers:] = table[strangers:, :strangers] = 1
    with pytest.warns(edm.InputWarning, match="degenerate"):
        fit = edm.ordinal_mds(table)
    assert "degenerate" in fit.summary()["advice"]


def test_an_order_that_fixes_nothing_is_named():
    with pytest.warns(edm.InputWarning, match="another that differs"):
        edm.ordinal_mds(np.ones(45))


def test_tight_clusters_in_the_table_are_no_fault():
    rng = np.random.default_rng(3)
    truth = rng.random((9, 2)).repeat(6, axis=0) + rng.normal(0, 0.002, (54, 2))
    table = pdist(truth)
    assert not edm.ordinal_mds(table * rng.lognormal(0, 0.05, len(table))).doubt


def test_similarities_are_suspected():
    with pytest.warns(edm.InputWarning, match="similarities"):
        edm.ordinal_mds(1.5 - pdist(np.random.default_rng(0).random((20, 2))))


def test_a_point_with_too_few_dissimilarities_is_named():
    table = squareform(BRAY)
    table[7, 2:7] = table[2:7, 7] = table[7, 8:] = table[8:, 7] = np.nan
    with pytest.warns(edm.InputWarning, match="too few.*: 7"):
        edm.ordinal_mds(table)


def test_what_needs_real_distances_refuses_an_ordinal_map():
    fit = pickle.loads(pickle.dumps(edm.ordinal_mds(BRAY)))
    for call in (edm.uncertainty, lambda fit: edm.place(fit, squareform(BRAY)[:2])):
        with pytest.raises(edm.InputError, match="OrdinalMDS"):
            call(fit)


@both
def test_new_sites_land_about_as_well_as_old_ones(ties):
    sites = species_counts(120, gradients=(1, 0.6), tolerance=0.2)
    old, new = pd.DataFrame(sites.data[:90]), pd.DataFrame(sites.data[90:])
    estimator = OrdinalMDS(metric="braycurtis", ties=ties).fit(old)
    onto = edm.align(estimator.embedding_, sites.truth[:90], scale=True)
    placed = estimator.transform(new)
    assert np.linalg.norm(onto.apply(placed) - sites.truth[90:]) / np.sqrt(30) < 1.5 * onto.rmsd
    np.testing.assert_array_equal(estimator.transform(old), estimator.embedding_)
    estimator.set_params(metric="precomputed").fit(cdist(old, old, "braycurtis"))
    np.testing.assert_allclose(
        estimator.transform(cdist(new, old, "braycurtis")), placed, atol=1e-6
    )
