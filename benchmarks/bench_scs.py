"""SCS, through cvxpy, has the sparse model in the Gram matrix and its default linear solver (MKL's,
on x86-64 Linux). Only its own set-up and solve are timed, not cvxpy's compilation. It runs at the
loosest `eps` that brings its objective within 1e-6 of ours, while we solve the repairs to a residual
of 1e-8 and the completions to a gap of 1e-7. On 1600 pairs its `eps` is that 1e-7.

For completion the data are scaled to mean 1. On pairs of neighbours SCS gets nearer with
`scale=0.01` held still than with its adaptive scale, and is stopped at 25 times our time.
"""

from functools import partial

import numpy as np
from bench_completion import SCS, peer
from bench_newton import cvxpy_problem, objective, repair_example
from harness import Row, lead, report, timed
from scipy.spatial.distance import pdist

import edm_notes as edm
from edm_notes.datasets import comparative_table, neighbor_network

TITLE = "The convex solvers beside SCS"
THREADS = 1


def race(case, ours, best, solve, target=None, tolerances=(1e-4, 1e-5, 1e-6, 1e-7)):
    """A row against `solve(eps=...)`, which gives SCS's objective, status and seconds."""
    for eps in tolerances:
        value, status, theirs = solve(eps=eps)
        if (error := abs(value / best - 1)) <= 1e-6 or status != "optimal":
            break
    short = "" if error <= 1e-6 else "SCS falls short, so over "
    return Row(
        f"{case}, against SCS with `eps={eps:.0e}`",
        f"{short}{lead(ours, theirs)}; objectives differ by {error:.0e}",
        *((f"{target} times (aim: 20)", theirs >= target * ours) if target else ()),
    )


def repair(name, n=200):
    table, W = comparative_table(n), 1 - np.eye(n)
    ours, fit = timed(repair_example(name, table))
    problem = cvxpy_problem(table.matrix, W, name == "newton", centred=True)

    def solve(eps):
        value, stats = problem.solve("SCS", eps=eps, warm_start=False), problem.solver_stats
        return value, problem.status, stats.solve_time + stats.setup_time

    return race(f"Example 5.2, n = {n}, {name}", ours, objective(fit, table.matrix, W), solve)


def completion(case, table, options, **rules):
    ours, fit = timed(lambda: edm.complete_edm(table, tol=1e-7, progress=False))
    solve = partial(peer, table, **options, time_limit_secs=25 * ours)
    return race(f"Completion, n = 200, {case}, {fit.method}", ours, fit.objective, solve, **rules)


def rows():
    yield repair("newton")
    yield repair("nearest")
    table = neighbor_network().distances  # no tolerance gets there in time, so one will do
    yield completion("1600 noisy pairs of neighbours", table, SCS, target=6, tolerances=[1e-7])
    for seed, (count, dim, noise) in enumerate([(1600, 2, 10), (1600, 3, 10), (16_000, 3, 5)], 11):
        rng = np.random.default_rng(seed)
        lengths = pdist(rng.random((200, dim))) * rng.normal(1, noise / 100, 19_900)
        table = edm.Distances.from_matrix(
            np.where(rng.permutation(19_900) < count, lengths, np.nan)
        )
        case = f"{count} pairs at random in {dim} dimensions with {noise}% noise"
        rules = {"target": 6, "tolerances": [1e-7]} if count == 1600 else {}
        yield completion(case, table, {"solver": "SCS"}, **rules)


if __name__ == "__main__":
    report(rows())
