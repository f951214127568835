"""The additive constant and the nearest EDM: published values, cost and memory."""

from functools import partial

import numpy as np
from harness import SHARED_DATA, Row, in_new_process, report, resident_bytes, timed_in_turns
from scipy.spatial.distance import pdist, squareform

import edm_notes as edm
from edm_notes.datasets import comparative_table, torgerson, wheel

TITLE = "The additive constant and the nearest EDM"
THREADS = 1
REPAIRS = {
    "cailliez": partial(edm.additive_constant, method="cailliez"),
    "lingoes": partial(edm.additive_constant, method="lingoes"),
    "nearest": edm.nearest_edm,
    "newton": edm.additive_constant,
}

# Qi's Table 1: the constant and the error of each of the repairs above, by size and true constant.
TABLE_1 = {
    (1000, 0.3): [(63.2, 4.11e6), (1.6, 1.28e3), (0, 2.36e2), (0.4, 1.45e2)],
    (1000, 0.5): [(115.4, 1.35e7), (1.8, 1.28e3), (0, 3.93e2), (0.6, 8.36e1)],
    (1000, 1.0): [(239.7, 5.78e7), (2.3, 1.28e3), (0, 7.76e2), (1.0, 6.25)],
    (2000, 0.3): [(121.8, 3.01e7), (2.1, 3.63e3), (0, 4.73e2), (0.6, 5.05e2)],
    (2000, 0.5): [(225.9, 1.03e8), (2.3, 3.64e3), (0, 7.85e2), (0.7, 3.60e2)],
    (2000, 1.0): [(474.1, 4.51e8), (2.8, 3.63e3), (0, 1.55e3), (1.1, 1.12e2)],
}


def repair_example(name, table):
    """Cailliez's constant needs entries that aren't negative, so it gets their absolute values."""
    given = np.abs(table.matrix) if name == "cailliez" else table.matrix
    return partial(REPAIRS[name], given, squared=True, progress=False)


def reference_row(case, table, squared, expected, tol):
    worst = 0.0
    for unit in (1e-9, 1, 1e12):
        for name, value in expected.items():
            fit = REPAIRS[name](table * unit, squared=squared)
            found = fit.distance if name == "nearest" else fit.constant
            found /= unit ** (1 if squared or name == "cailliez" else 2)
            worst = max(worst, abs(found / value - 1))
    case = f"{case}: {', '.join(expected)} against reference values, in units 1e-9, 1 and 1e12"
    return Row(case, f"worst relative error {worst:.1e}", f"{tol:.0e}", bool(worst <= tol))


def references():
    expected = {"lingoes": 12.581228, "cailliez": 6.123433, "newton": 1.207091}
    yield reference_row("Wheel", wheel().matrix, False, expected, 1e-6)
    expected = {"lingoes": 3, "newton": 1.216, "nearest": 5.5596}
    yield reference_row("Torgerson", torgerson().matrix, True, expected, 1e-5)
    if not (path := SHARED_DATA / "tables" / "eurodist.csv").exists():
        yield Row("eurodist", "skipped: no data")
        return
    expected = dict(zip(REPAIRS, (2132.678495, 4503688.663, 7075993.9, 605312.5), strict=True))
    yield reference_row("eurodist", np.loadtxt(path, delimiter=","), False, expected, 1e-7)


def cvxpy_problem(A, W, additive, centred):
    """The model in the Gram matrix, whose linear map to distances is sparse.

    Centred points suit SCS. An interior-point solver needs an interior, so it gets one at the origin.
    """
    import cvxpy as cp

    n, (i, j) = len(A), np.triu_indices(len(A), 1)
    G, c = cp.Variable((n - 1 + centred,) * 2, PSD=True), cp.Variable() if additive else 0.0
    G = G if centred else cp.bmat([[G, np.zeros((n - 1, 1))], [np.zeros((1, n))]])
    errors = cp.diag(G)[i] + cp.diag(G)[j] - 2 * G[i, j] - A[i, j] - c
    loss = 2 * cp.sum_squares(cp.multiply(np.sqrt(W[i, j]), errors)) + n * W[i, j].mean() * c**2
    return cp.Problem(cp.Minimize(loss), [cp.sum(G, axis=0) == 0] if centred else [])


def objective(fit, A, W):
    c = getattr(fit, "constant", 0.0)
    return np.vdot(W, (fit.matrix - A - c) ** 2) + len(A) * squareform(W).mean() * c**2


def small_cases():
    rng = np.random.default_rng(0)
    for name in ("newton", "nearest"):
        for kind, spread in (("no weights", 1), ("weights over 3 decades", 1000)):
            worst = 0.0
            for n in (6, 10, 15, 20):
                A, W = (squareform(rng.random(n * (n - 1) // 2)) for _ in range(2))
                W = squareform(spread ** squareform(W))
                fit = REPAIRS[name](A, squared=True, weights=W if spread > 1 else None)
                best = cvxpy_problem(A, W, name == "newton", centred=False).solve("CLARABEL")
                worst = max(worst, abs(objective(fit, A, W) / best - 1))
            case = f"Random tables, n = 6 to 20, {name}, {kind}: objective against cvxpy (Clarabel)"
            yield Row(case, f"{worst:.1e}", "1e-5", bool(worst <= 1e-5))


def table_1_and_cost():
    """One run of each case gives both its accuracy and, at n = 2000, its time."""
    costs = {name: [] for name in REPAIRS}
    for (n, c), published in TABLE_1.items():
        table = comparative_table(n, constant=c, seed=round(n * c))
        truth, found, met = squareform(pdist(table.truth, "sqeuclidean")), [], True
        works = partial(np.linalg.eigh, table.matrix), *(repair_example(r, table) for r in REPAIRS)
        (unit, _), *runs = timed_in_turns(*works, rounds=3 if n == 2000 else 1)
        for name, (constant, error), (seconds, fit) in zip(REPAIRS, published, runs, strict=True):
            ours = getattr(fit, "constant", 0.0), np.linalg.norm(fit.matrix - truth)
            met &= fit.converged and abs(ours[0] - constant) <= 0.05 + 0.05 * constant
            met &= abs(ours[1] / error - 1) <= 0.1
            found.append(ours)
            if n == 2000:
                costs[name].append(seconds / unit)
        ours, theirs = (
            "; ".join(f"{a:.4g}, {b:.3g}" for a, b in row) for row in (found, published)
        )
        case = f"Example 5.2, n = {n}, c = {c}, one table: constant, error of {'; '.join(REPAIRS)}"
        target = "constants to 5% and rounding, errors to 10%"
        yield Row(case, f"{ours}. The paper has {theirs}", target, bool(met))
    for name, target in zip(REPAIRS, (1.5, 1.5, 6, 3.5), strict=True):
        accuracy = "to rounding" if target < 2 else "residual 1e-8 of a typical row's norm"
        case = f"Example 5.2, n = 2000, {name}, {accuracy}: time in numpy.linalg.eigh, for each c"
        measured = ", ".join(f"{cost:.2f}" for cost in costs[name])
        yield Row(case, measured, f"at most {target}", max(costs[name]) <= target)


def matrices_used(name):
    repair_example(name, comparative_table(600))()
    work = repair_example(name, comparative_table(2000))
    before = resident_bytes("VmRSS")
    work()
    return (resident_bytes() - before) / (8 * 2000**2)


def memory():
    for name in REPAIRS:
        used = in_new_process(matrices_used, name)
        case = f"Example 5.2, n = 2000, {name}: peak resident memory above the input, in matrices"
        yield Row(case, f"{used:.1f}", "at most 8", used <= 8)


def rows():
    yield from references()
    yield from small_cases()
    yield from table_1_and_cost()
    yield from memory()


if __name__ == "__main__":
    report(rows())
