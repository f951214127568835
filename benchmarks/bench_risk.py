"""Gaps, factors, shrinking and covariances: agreement with other solvers, and cost at order 1000.

Sample tables come from a few common factors plus noise, and guessed ones have entries drawn from
(−1, 1). Each time is of the whole call, with its checks. statsmodels' `corr_nearest_factor` is
given the fewest iterations that bring it within 0.01% of our distance, or else its default of 1000.
"""

import warnings
from functools import partial

import cvxpy as cp
import numpy as np
from harness import Row, lead, report, timed, timed_in_turns
from scipy.optimize import minimize
from scipy.spatial.distance import squareform
from statsmodels.stats.correlation_tools import corr_nearest_factor

from edm_notes import nearest_correlation, nearest_covariance

TITLE = "Gaps, factors, shrinking and covariances"
THREADS = 1
rng = np.random.default_rng(2101)


def sample(n, draws, k=5):
    loadings = 0.5 * rng.normal(size=(n, k)) + np.eye(1, k)
    C = np.triu(
        np.corrcoef(loadings @ rng.normal(size=(k, draws)) + rng.normal(size=(n, draws))), 1
    )
    return C + C.T + np.eye(n)


def guessed(n):
    return np.eye(n) + squareform(rng.uniform(-1, 1, n * (n - 1) // 2))


def with_gaps(C, share):
    return np.where(squareform(rng.random(len(C) * (len(C) - 1) // 2) < share), np.nan, C)


def fill_error():
    n = rng.integers(4, 20)
    C, G = with_gaps(sample(n, 2 * n), rng.uniform(0.1, 0.8)), cp.Variable((n, n), symmetric=True)
    known = np.triu(~np.isnan(C))
    problem = cp.Problem(cp.Maximize(cp.log_det(G)), [G[known] == C[known]])
    problem.solve("CLARABEL", tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11)
    return np.abs(nearest_correlation(C).matrix - G.value).max()


def factor_excess():
    n, k = rng.integers(5, 16), rng.integers(1, 4)
    C = guessed(n) if rng.random() < 0.5 else sample(n, 30, 3)

    def misfit(x):
        errors = ((F := x.reshape(n, k)) @ F.T - C) * (1 - np.eye(n))
        return np.sum(errors**2), (4 * errors @ F).ravel()

    inside = {
        "type": "ineq",
        "fun": lambda x: 1 - np.sum(x.reshape(n, k) ** 2, axis=1),
        "jac": lambda x: -2 * np.kron(np.eye(n), np.ones(k)) * x,
    }
    how = {"jac": True, "constraints": inside, "options": {"maxiter": 1000, "ftol": 1e-13}}
    runs = [minimize(misfit, rng.uniform(-0.5, 0.5, n * k), **how) for _ in range(10)]
    least = min(run.fun for run in runs if inside["fun"](run.x).min() > -1e-8)
    return nearest_correlation(C, factors=k).distance - np.sqrt(least)


def shrinking_cases(n):
    """For each kind of target: a table, the target as a matrix, and the options."""
    C, block = guessed(n), np.maximum.outer(range(n), range(n)) < 0.3 * n
    valid = sample(n, 2 * n)
    return {
        "the identity": (C, np.eye(n), {}),
        "a given target": (C, valid, {"target": valid}),
        "a fixed block": (
            np.where(block, valid, C),
            np.where(block, valid, np.eye(n)),
            {"fixed": block},
        ),
    }


def share_error():
    errors = []
    for C, T, options in shrinking_cases(rng.integers(10, 60)).values():
        low, high = 0.0, 1.0
        while high - low > 1e-14:
            share = (low + high) / 2
            low, high = (
                (low, share) if np.linalg.eigvalsh(C + share * (T - C))[0] >= 0 else (share, high)
            )
        errors.append(abs(nearest_correlation(C, method="shrinking", **options).share - high))
    return max(errors)


def unit_error():
    C, units = guessed(20), rng.permutation(np.logspace(-5, 5, 20))
    scale, errors = np.outer(units, units), []
    for table, options in [
        (C, {"min_eigenvalue": 0.01}),
        (with_gaps(sample(20, 40), 0.3), {}),
        (C, {"factors": 2}),
        (C, {"method": "shrinking"}),
    ]:
        found = nearest_covariance(table * scale, **options).matrix / scale
        errors.append(np.abs(found - nearest_correlation(table, **options).matrix).max())
    return max(errors)


def accuracy_rows():
    for case, error, limit in [
        ("The fill: an entry's difference from cvxpy's `log_det`", fill_error, 1e-4),
        ("Factors: distance above the best of ten SLSQP starts", factor_excess, 1e-4),
        ("Shrinking: the share's difference from bisection", share_error, 1e-8),
        ("Standard deviations from 1e-5 to 1e5: change in a correlation", unit_error, 1e-8),
    ]:
        worst = max(error() for _ in range(40))
        yield Row(f"{case}, worst of 40", f"{worst:.0e}", f"{limit:.0e}", worst <= limit)


def cost_row(case, limit, C, rounds=3, **options):
    whole = np.nan_to_num(C)
    works = partial(nearest_correlation, C, **options), partial(np.linalg.eigh, whole)
    (ours, fit), (eigh, _) = timed_in_turns(*works, rounds=rounds)
    met = fit.converged and ours <= limit * eigh
    return Row(f"Order 1000, {case}", f"{ours / eigh:.1f} eigh", f"{limit} eigh", met)


def cost_rows():
    decay = np.exp(-np.abs(np.subtract.outer(range(1000), range(1000))) / 10)
    for name, C in {
        "5000 draws": sample(1000, 5000),
        "1100 draws": sample(1000, 1100),
        "exponential decay": decay,
    }.items():
        yield cost_row(f"30% gaps, {name}", 100, with_gaps(C, 0.3), rounds=2)
    for name, (C, _, options) in shrinking_cases(1000).items():
        yield cost_row(f"shrinking with {name}", 2, C, method="shrinking", **options)


def with_statsmodels(C, most):
    """Its distance. It raises an error if it stops with a variable that has no noise left."""
    try:
        with np.errstate(all="ignore"):
            return np.linalg.norm(
                corr_nearest_factor(C, 5, maxiter=most, rng=0).corr.to_matrix() - C
            )
    except np.linalg.LinAlgError:
        return np.inf


def factor_rows():
    tables = {f"data with {k}": sample(1000, 500, k) for k in (2, 5, 20)}
    for name, C in (tables | {"guessed": guessed(1000)}).items():
        yield cost_row(f"5 factors, {name}", 5, C, factors=5)
        ours, fit = timed(partial(nearest_correlation, C, factors=5))
        for most in (30, 100, 300, 1000):
            seconds, distance = timed(partial(with_statsmodels, C, most), 1)
            if distance <= fit.distance * (1 + 1e-4):
                break
        theirs = f"{distance:.3f}" if np.isfinite(distance) else "an error"
        measured = f"{lead(ours, seconds)}; distance {fit.distance:.3f} against {theirs}"
        met = fit.distance <= distance * (1 + 1e-9) and seconds >= 10 * ours
        yield Row(f"5 factors, {name}, over statsmodels", measured, "10 times, and as near", met)


def rows():
    warnings.filterwarnings("ignore", "Missing correlations|Solution may be inaccurate")
    yield from accuracy_rows()
    yield from cost_rows()
    yield from factor_rows()


if __name__ == "__main__":
    report(rows())
