"""`nearest_correlation`: accuracy on published problems, and cost against `eigh` and pymanopt.

pymanopt has our start and hand-written derivatives that need one product with the matrix apiece. It
is timed with the faster of its trust regions and conjugate gradients, at the loosest tolerance that
reaches our distance.
"""

import os
from functools import partial
from pathlib import Path

import cvxpy as cp
import numpy as np
import pymanopt
from harness import SHARED_DATA, Row, in_new_process, report, resident_bytes, timed, timed_in_turns
from scipy.spatial.distance import squareform

from edm_notes import datasets, nearest_correlation
from edm_notes.correlation._low_rank import modified_pca

TITLE = "The nearest correlation matrix"
THREADS = 1
REAL = {  # by Dykstra's alternating projections, to 1e-12
    ("high02", False): 0.52779046,
    ("tec03", False): 0.03741667,
    ("bhwi01", False): 0.15055422,
    ("mmb13", False): 30.33235704,
    ("fing97", False): 0.04907808,
    ("beyu11", False): 0.00959112,
    ("tyda99r1", False): 1.40455072,
    ("tyda99r2", False): 0.77465215,
    ("tyda99r3", False): 0.67226004,
    ("usgs13", False): 0.05505106,
    ("fing97", True): 0.04951578,
    ("usgs13", True): 0.06369803,
}
LOW_RANK = [  # problem, n, rank, Li and Qi's distance, the best known, whether that is provable
    ("E1", 100, 2, 19.119040, 19.092853, True),
    ("E1", 100, 10, 1.933997, 1.933583, True),
    ("E1", 100, 20, 0.671397, 0.671297, True),
    ("E1", 100, 30, 0.361463, 0.361373, True),
    ("E1", 500, 10, 38.687956, 38.682576, True),
    ("E1", 500, 20, 15.708085, 15.706870, True),
    ("E1", 500, 50, 4.139394, 4.139174, True),
    ("E1", 500, 80, 2.049922, 2.049864, True),
    ("E4", 100, 2, 20.80, 20.699492, False),
    ("E4", 100, 5, 7.67, 7.667099, True),
    ("E4", 100, 10, 2.97, 2.972186, True),
    ("E4", 500, 2, 135.18, 133.104243, False),
    ("E4", 500, 10, 44.34, 44.311583, True),
    ("E4", 500, 100, 2.33, 2.327133, True),
    ("E4", 1000, 2, 278.91, 274.441742, False),
    ("E4", 1000, 10, 107.09, 106.948383, True),
    ("E4", 1000, 20, 62.48, 62.458505, True),
    ("E4", 1000, 100, 9.04, 9.042092, True),
]


def random_table(n):
    return np.eye(n) + squareform(np.random.default_rng(0).uniform(-1, 1, n * (n - 1) // 2))


def real_rows():
    case = "Ten real matrices and two fixed patterns: largest error in the distance"
    if not SHARED_DATA.is_dir():
        yield Row(case, "skipped: no data")
        return

    def read(name):
        return np.loadtxt(SHARED_DATA / "correlation" / f"{name}.csv", delimiter=",")

    worst = max(
        abs(
            nearest_correlation(read(name), fixed=read(f"{name}_pattern") if fix else None).distance
            - known
        )
        for (name, fix), known in REAL.items()
    )
    yield Row(case, f"{worst:.0e}", "1e-6", worst <= 1e-6)


def low_rank_rows():
    above_paper, above_best, proofs = [], [], []
    for name, n, rank, paper, best, provable in LOW_RANK:
        model = {"long_run": 0.5, "decay": 0.05} if name == "E1" else {}
        C = datasets.forward_rate_correlation(n, **model)
        theirs = nearest_correlation(C, rank=rank, method="sequential-newton")
        ours = nearest_correlation(C, rank=rank)
        above_paper.append(theirs.distance / paper - 1)
        above_best.append(ours.distance - best)
        proofs += [ours.certified] * provable
    case, worst = f"E1 and E4, {len(LOW_RANK)} cases up to n = 1000", max(above_paper)
    yield Row(
        f"{case}, sequential Newton: most above Li and Qi", f"{worst:.2%}", "1%", worst <= 0.01
    )
    worst = max(above_best)
    yield Row(f"{case}, default: most above the best known", f"{worst:.0e}", "1e-5", worst <= 1e-5)
    yield Row(f"{case}, default: certified", str(sum(proofs)), str(len(proofs)), all(proofs))
    C, zeros = datasets.correlation_with_zeros()
    for method in ("sequential-newton", "auto"):
        fit = nearest_correlation(C, rank=25, fixed=zeros, method=method)
        case = f"E6, n = 100, rank 25, {fit.method} (Li and Qi: 14.35, on their own random matrix)"
        yield Row(case, f"distance {fit.distance:.2f}, violation {fit.violation:.0e}")


def weighted_row():
    n, rng, errors = 15, np.random.default_rng(1), []
    C, w = random_table(n), rng.uniform(0.1, 10, n)
    C[:4, :4] = 0.6 + 0.4 * np.eye(4)
    for weights in (np.ones(n), w, *(squareform(10 ** rng.uniform(-k, 0, 105)) for k in (1, 5))):
        for size, floor in ((0, 0), (4, 0), (4, 0.05)):
            W = np.outer(weights, weights) if weights.ndim == 1 else weights
            fixed, G = (
                np.maximum.outer(range(n), range(n)) < size,
                cp.Variable((n, n), symmetric=True),
            )
            keep = np.triu(fixed) | np.eye(n, dtype=bool)
            objective = cp.Minimize(cp.sum_squares(cp.multiply(np.sqrt(W), G - C)))
            least = cp.Problem(objective, [G[keep] == C[keep], G >> floor * np.eye(n)]).solve(
                "CLARABEL"
            )
            fit = nearest_correlation(C, weights=weights, fixed=fixed, min_eigenvalue=floor)
            errors.append(abs(np.sum(W * (fit.matrix - C) ** 2) / least - 1))
    case = "Weights, fixed entries and floors, 12 cases at n = 15: objective against cvxpy with Clarabel"
    return Row(case, f"{max(errors):.0e}", "1e-5", max(errors) <= 1e-5)


def full_rank_rows():
    C = random_table(1000)
    scale = max(np.sqrt(1000), np.linalg.norm(C) / np.sqrt(1000))
    (eigh, _), *runs = timed_in_turns(
        lambda: np.linalg.eigh(C),
        lambda: nearest_correlation(C),
        lambda: nearest_correlation(C, tol=1e-8 / scale),
        rounds=9,
    )
    goals = {"the default residual, 1e-8 of a row's norm": 3.5, "an absolute residual of 1e-8": 8}
    for (goal, most), (ours, fit) in zip(goals.items(), runs, strict=True):
        case, met = f"Random entries, n = 1000, Newton to {goal}", ours <= most * eigh
        yield Row(case, f"{ours / eigh:.1f} eigh", f"{most} eigh", fit.converged and met)


def with_pymanopt(C, solver, tol):
    """pymanopt from the same start, with derivatives that need one product with C apiece."""
    manifold, last = pymanopt.manifolds.Oblique(10, len(C)), {}
    declared = pymanopt.function.numpy(manifold)

    def product(Y):
        if last.get("Y") is not Y:
            last.update(Y=Y, YC=(C @ Y.T).T)
        return last["YC"]

    problem = pymanopt.Problem(
        manifold,
        declared(lambda Y: (np.sum((Y @ Y.T) ** 2) - 2 * np.vdot(Y, product(Y))) / 4),
        euclidean_gradient=declared(lambda Y: Y @ Y.T @ Y - product(Y)),
        euclidean_hessian=declared(
            lambda Y, V: Y @ Y.T @ V + (Y @ V.T + V @ Y.T) @ Y - (C @ V.T).T
        ),
    )
    optimizer = solver(min_gradient_norm=tol, max_iterations=1500, verbosity=0)
    Y = optimizer.run(problem, initial_point=modified_pca(C, 10).T).point
    return np.linalg.norm(Y.T @ Y - C)


def factor_rows():
    C = datasets.forward_rate_correlation(1000)
    table = random_table(1000)
    eigh, _ = timed(lambda: np.linalg.eigh(table))
    ours, fit = timed(lambda: nearest_correlation(C, rank=10))
    case = "E4, n = 1000, rank 10, trust region with its certificate"
    yield Row(case, f"{ours / eigh:.1f} eigh", "4 eigh", fit.certified and ours <= 4 * eigh)
    times = {}
    for solver in (pymanopt.optimizers.TrustRegions, pymanopt.optimizers.ConjugateGradient):
        for tol in (1e-1, 1e-2, 1e-3, 1e-4):  # the loosest that gets there
            if with_pymanopt(C, solver, tol) <= fit.distance + 1e-6:
                times[solver.__name__], _ = timed(partial(with_pymanopt, C, solver, tol))
                break
    best = min(times, key=times.get)
    case += f", against pymanopt's {best} to 1e-6 in distance"
    yield Row(case, f"{times[best] / ours:.1f} times faster", "1", ours < times[best])


def matrices_held(n, options):
    """The growth of this process's peak memory, in (n, n) matrices, beyond the input."""
    nearest_correlation(random_table(600), **options)
    C = datasets.forward_rate_correlation(n) if options else random_table(n)
    Path("/proc/self/clear_refs").write_text("5")  # restart the peak from here
    before = resident_bytes("VmRSS")
    nearest_correlation(C, **options)
    return (resident_bytes() - before) / C.nbytes


def rows():
    yield from real_rows()
    yield from low_rank_rows()
    yield weighted_row()
    yield from full_rank_rows()
    yield from factor_rows()
    for name, options in (("random entries, Newton", {}), ("E4, rank 10", {"rank": 10})):
        if os.access("/proc/self/clear_refs", os.W_OK):
            held = 1 + in_new_process(matrices_held, 3000, options)
            yield Row(
                f"n = 3000, {name}: peak memory with the input",
                f"{held:.1f} matrices",
                "8",
                held <= 8,
            )


if __name__ == "__main__":
    report(rows())
