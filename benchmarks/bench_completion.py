"""Completion: the paper's Table 1, purification, and a thousand points.

SCS has the sparse model in the Gram matrix, on data scaled to mean 1, with `scale=0.01` held still.
"""

import warnings

import cvxpy as cp
import numpy as np
from harness import Row, in_new_process, report, resident_bytes, timed
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

import edm_notes as edm

THREADS = 1
PAPER = ("gauss-newton", "restricted-gauss-newton")
# On neighbour tables SCS gets nearer the optimum with this scale held still than with its default.
SCS = {"solver": "SCS", "scale": 0.01, "adaptive_scale": False}


def peer(distances, weights=None, **options):
    """cvxpy's objective, its status, and the solver's own seconds, without cvxpy's compilation.

    The unknown is the Gram matrix, the pairs enter by one sparse matrix, and the data have mean 1.
    """
    A = distances.to_matrix(squared=True)
    n, (i, j) = len(A), np.nonzero(np.triu(~np.isnan(A), 1))
    unit, w = A[i, j].mean(), np.ones(len(i)) if weights is None else weights
    cells = np.concatenate([i * n + i, j * n + j, i * n + j, j * n + i])
    entries = np.repeat([1.0, 1, -1, -1], len(i)), (np.tile(np.arange(len(i)), 4), cells)
    G = cp.Variable((n, n), PSD=True)
    errors = sparse.csr_array(entries, (len(i), n * n)) @ cp.vec(G, "C") - A[i, j] / unit
    problem = cp.Problem(cp.Minimize(cp.sum_squares(cp.multiply(np.sqrt(w / w.mean()), errors))))
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        problem.solve(**options)
    stats = problem.solver_stats
    seconds = stats.solve_time + (stats.setup_time or 0)
    return problem.value * unit**2 * w.mean(), problem.status, seconds


def table_one():
    steps, reached, errors = {method: [] for method in PAPER}, dict.fromkeys(PAPER, 0), []
    for n, tol, density in edm.datasets.COMPLETION_CASES:
        table = edm.datasets.random_partial_table(n, density)
        best = peer(table, table.pairs().weight, solver="CLARABEL")[0]
        for method in (*PAPER, "predictor-corrector", "low-rank"):
            options = {"tol": tol} if method in PAPER else {}
            result = edm.complete_edm(table, method=method, progress=False, **options)
            errors.append(abs(result.objective / best - 1))
            if method in PAPER:
                steps[method].append(result.iterations)
                reached[method] += result.gap <= tol
    for method, counts in steps.items():
        yield Row(
            f"Completion, 13 problems like Table 1 (n = 8 to 42), {method}",
            f"{reached[method]} reach the tolerance, in {min(counts)} to {max(counts)} iterations",
            "all, in about 25 or fewer",
            reached[method] == len(counts) and max(counts) <= 25,
        )
    case = "The same, all four methods: largest relative difference from cvxpy's objective"
    yield Row(case, f"{max(errors):.1e}", "≤ 1e-6", max(errors) <= 1e-6)


def solve_thousand():
    table = edm.datasets.neighbor_network(1000, 16).distances
    seconds, result = timed(lambda: edm.complete_edm(table, tol=1e-6, progress=False), repeats=1)
    return seconds, result.gap, result.objective, result.method, resident_bytes()


def thousand():
    ours, gap, objective, method, memory = in_new_process(solve_thousand)
    case = f"Completion, n = 1000, 8000 noisy pairs, {method}"
    measured = f"gap {gap:.0e}, {memory / 1e9:.2f} GB resident"
    yield Row(case, measured, "gap ≤ 1e-6, < 2 GB", gap <= 1e-6 and memory < 2e9)
    table = edm.datasets.neighbor_network(1000, 16).distances
    value, status, theirs = peer(table, **SCS, eps=1e-6, time_limit_secs=1.1 * ours)
    error = abs(value / objective - 1)
    yield Row(
        "The same, against SCS at 1e-6 with a time limit a tenth above our time",
        f"{ours:.0f} s; SCS {'finished' if status == 'optimal' else 'unfinished'} after "
        f"{theirs:.0f} s, with its objective off by {error:.0e}",
        "ahead of SCS",
        theirs > ours,
    )


def purification():
    table = edm.datasets.neighbor_network(120, 7, noise=0).distances
    with warnings.catch_warnings(action="ignore", category=edm.InputWarning):
        result = edm.complete_edm(table, progress=False)
    pure, known = (
        result.purified(progress=False),
        ~np.isnan(squareform(result.original, checks=False)),
    )
    change = np.abs(pdist(pure.points)[known] / pdist(result.points)[known] - 1).max()
    size, pairs = pure.rank * (pure.rank + 1) // 2, int(known.sum())
    yield Row(
        f"Purification, n = 120, {pairs} exact pairs",
        f"rank {result.rank} to {pure.rank}, r(r + 1)/2 = {size}; distances change by {change:.0e}",
        f"r(r + 1)/2 ≤ {pairs}, distances kept",
        size <= pairs and change <= 1e-9,
    )


def rows():
    for part in (table_one, purification, thousand):
        yield from part()


if __name__ == "__main__":
    report(rows())
