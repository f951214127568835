"""Covariances, gaps, factors and shrinking, against their conditions of optimality and SciPy."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq, minimize, minimize_scalar
from scipy.spatial.distance import squareform

import edm_notes as edm

pytestmark = pytest.mark.filterwarnings("ignore:Missing correlations")
seeds = given(st.integers(0, 10**6))
INVALID = np.eye(3) + squareform([0.9, 0.9, -0.5])


def sample(rng, n, draws):
    common = rng.normal(size=(n, 2)) @ rng.normal(size=(2, draws))
    C = np.triu(np.corrcoef(common + rng.normal(size=(n, draws))), 1)
    return C + C.T + np.eye(n)


def guessed(rng, n):
    return np.eye(n) + squareform(rng.uniform(-1, 1, n * (n - 1) // 2))


def scattered(rng, n, share):
    return squareform(rng.random(n * (n - 1) // 2) < share)


def least(A):
    return np.linalg.eigvalsh(A)[0]


def assert_greatest_determinant(table, gaps):
    fit = edm.nearest_correlation(np.where(gaps, np.nan, table))
    K = np.linalg.inv(fit.matrix)
    partial = K / np.sqrt(np.outer(K.diagonal(), K.diagonal()))
    assert fit.converged and least(fit.matrix) > 0
    assert np.abs(partial[gaps]).max(initial=0) < 1e-7
    assert np.abs(fit.matrix - table)[~gaps].max() < 1e-13


@seeds
@settings(max_examples=40)
def test_the_inverse_of_the_fill_is_zero_in_the_gaps(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(3, 16)
    assert_greatest_determinant(sample(rng, n, n + 3), scattered(rng, n, rng.uniform(0.1, 0.9)))


def test_many_gaps_and_overlapping_lives():
    rng = np.random.default_rng(0)
    table, born = sample(rng, 100, 120), rng.random(100)
    assert_greatest_determinant(table, scattered(rng, 100, 0.4))
    assert_greatest_determinant(table, np.abs(born[:, None] - born) > 0.3)


@pytest.mark.parametrize("floor", [0, 0.2, 0.27, 0.29])  # the last two bind
def test_a_floor_limits_the_fill(floor):
    def chain(fill):
        return np.eye(3) + squareform([0.7, fill, 0.7])

    lowest = 0.49 if least(chain(0.49)) >= floor else None
    peak = minimize_scalar(lambda x: -least(chain(x)), bounds=(0, 1), method="bounded").x
    if least(chain(peak)) < floor:
        assert edm.nearest_correlation(chain(np.nan), min_eigenvalue=floor).distance > 0
        return
    lowest = lowest or brentq(lambda x: least(chain(x)) - floor, 0.49, peak)
    fit = edm.nearest_correlation(chain(np.nan), min_eigenvalue=floor)
    assert fit.matrix[0, 2] == pytest.approx(lowest, abs=1e-5) and fit.distance < 1e-7


@pytest.mark.parametrize("floor", [0, 0.01])
def test_a_local_repair_leaves_the_rest_far_from_singular(floor):
    rng = np.random.default_rng(1)
    table = np.where(scattered(rng, 20, 0.75), np.nan, sample(rng, 20, 500))
    table[:3] = table[:, :3] = np.nan
    table[:3, :3], table[2, 3], table[3, 2] = INVALID, 0.4, 0.4
    fit, alone = (edm.nearest_correlation(C, min_eigenvalue=floor) for C in (table, INVALID))
    assert fit.distance == pytest.approx(alone.distance, abs=2e-6)
    assert np.linalg.eigvalsh(fit.matrix)[1] > 0.04 and least(fit.matrix) > floor - 1e-12


def by_slsqp(C, W, k, rng):
    def misfit(x):
        F = x.reshape(-1, k)
        errors = W * (F @ F.T - C)
        return np.sum(errors * (F @ F.T - C)), (4 * errors @ F).ravel()

    inside = {"type": "ineq", "fun": lambda x: 1 - np.sum(x.reshape(-1, k) ** 2, axis=1)}
    how = {"jac": True, "constraints": inside, "options": {"maxiter": 500, "ftol": 1e-12}}
    runs = [minimize(misfit, rng.uniform(-0.5, 0.5, len(C) * k), **how) for _ in range(4)]
    return min(run.fun for run in runs if run.success)


@pytest.mark.parametrize("k", [1, 2])
@pytest.mark.parametrize("weighted", ["no", "variables", "entries"])
def test_factors_are_as_near_as_slsqp(k, weighted):
    rng = np.random.default_rng(k)
    C, w = guessed(rng, 7), rng.uniform(0.2, 2, 7)
    weights = {"no": np.ones(7), "variables": w, "entries": squareform(rng.random(21))}[weighted]
    W = (np.outer(weights, weights) if weights.ndim == 1 else weights) * (1 - np.eye(7))
    fit = edm.nearest_correlation(C, factors=k, weights=weights)
    F = fit.factor
    assert np.allclose(fit.matrix, F @ F.T + np.diag(1 - np.sum(F**2, axis=1)), atol=1e-14)
    assert F.shape == (7, k) and least(fit.matrix) > -1e-12
    assert np.sum(W * (fit.matrix - C) ** 2) <= by_slsqp(C, W, k, rng) + 1e-7


def test_a_floor_bounds_each_variables_own_noise():
    fit = edm.nearest_correlation(INVALID, factors=2, min_eigenvalue=0.1)
    assert fit.summary()["least own variance"] == pytest.approx(0.1) and least(fit.matrix) > 0.0999


@seeds
@settings(max_examples=25)
def test_the_share_is_the_least_that_is_valid(seed):
    rng = np.random.default_rng(seed)
    C, T, floor = guessed(rng, 9), np.eye(9), rng.choice([0, 0.01])
    options = {"method": "shrinking"}
    if seed % 3 == 1:
        options["target"] = T = (sample(rng, 9, 200) + T) / 2
    elif seed % 3 == 2:
        C[:4, :4] = T[:4, :4] = (sample(rng, 4, 200) + np.eye(4)) / 2
        options["fixed"] = np.maximum.outer(range(9), range(9)) < 4
    fit = edm.nearest_correlation(C, min_eigenvalue=floor, **options)
    share = brentq(lambda share: least(C + share * (T - C)) - floor, 0, 1, xtol=1e-14)
    assert fit.share == pytest.approx(share, abs=1e-11)
    assert np.allclose(fit.matrix, C + share * (T - C), rtol=0, atol=1e-11)


def test_targets_in_other_forms():
    frame, T = (
        pd.DataFrame(INVALID, list("abc"), list("abc")),
        np.eye(3) + squareform([0.3, 0, 0.2]),
    )
    expected = edm.nearest_correlation(INVALID, target=T).matrix
    shuffled = pd.DataFrame(9 * T, frame.index, frame.index).iloc[::-1, ::-1]
    assert np.allclose(edm.nearest_correlation(frame, target=shuffled).matrix, expected)
    one, full = (edm.nearest_correlation(frame, target=T) for T in (0.3, 0.3 + 0.7 * np.eye(3)))
    assert np.allclose(one.matrix, full.matrix)
    assert edm.nearest_correlation(T, method="shrinking").share == 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"factors": 1, "rank": 2}, "factors can't be combined with rank"),
        ({"factors": 1, "fixed": [(0, 1)]}, "with fixed"),
        ({"factors": 0}, "factors must be"),
        ({"method": "shrinking", "rank": 2}, "with rank"),
        ({"method": "newton", "target": np.eye(3)}, "target is for"),
        ({"target": INVALID}, "target.*eigenvalue -0.547"),
        ({"target": np.full((3, 3), np.nan)}, "every entry"),
    ],
)
def test_options_that_cannot_be_met(options, cause):
    with pytest.raises(edm.InputError, match=cause):
        edm.nearest_correlation(INVALID, **options)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"min_eigenvalue": 0.05},
        {"rank": 3},
        {"factors": 2},
        {"method": "shrinking"},
        {"fixed": [(0, 2)]},
    ],
    ids=str,
)
@pytest.mark.parametrize("gap", [False, True])
def test_units_change_nothing_but_units(options, gap):
    C, units = guessed(np.random.default_rng(3), 8), np.logspace(-5, 5, 8)
    C[0, 1] = C[1, 0] = np.nan if gap else 0.2
    S = C * np.outer(units, units)
    fit, expected = edm.nearest_covariance(S, **options), edm.nearest_correlation(C, **options)
    assert np.abs(fit.matrix / np.outer(units, units) - expected.matrix).max() < 1e-8
    assert np.array_equal(fit.matrix.diagonal(), S.diagonal())
    assert np.array_equal(fit.matrix, fit.matrix.T)
    if hasattr(expected, "factor"):
        assert np.allclose(fit.factor / units[:, None], expected.factor, atol=1e-7)


def test_variances_of_zero_and_less():
    S = pd.DataFrame(np.pad(4 * INVALID, (1, 0)), *[["cash", "a", "b", "c"]] * 2)
    fit = edm.nearest_covariance(S, weights={"c": 1, "b": 2, "a": 9, "cash": 1}, min_eigenvalue=0.1)
    rest = edm.nearest_correlation(INVALID, weights=[9, 2, 1], min_eigenvalue=0.1).matrix
    assert np.allclose(fit.to_frame(), np.pad(4 * rest, (1, 0))) and fit.summary()["zero variances"]
    S.loc["cash", "a"] = 0.1
    with pytest.warns(UserWarning, match="zero variance.*cash"):
        assert not edm.nearest_covariance(S).matrix[0].any()
    S.loc["b", "b"] = -2
    with pytest.raises(edm.InputError, match="b has -2"):
        edm.nearest_covariance(S)


def test_the_summary_names_what_moved_most_and_the_condition():
    C = pd.DataFrame(guessed(np.random.default_rng(0), 6), list("abcdef"), list("abcdef"))
    fit = edm.nearest_correlation(C, min_eigenvalue=0.01)
    a, b = (fit.to_frame() - C).abs().stack().idxmax()
    assert fit.summary()["largest changes"].startswith(f"({a}, {b}) by ")
    assert fit.summary()["condition number"] == pytest.approx(np.linalg.cond(fit.matrix))
    assert edm.nearest_correlation(C).condition_number == np.inf
