"""Networks with 10% noise. The peers only refine, so they get two things that `embed` has to find:
a start 0.1 R from the truth, and each range's true deviation. Building their problem is not timed.

- GTSAM runs Levenberg-Marquardt with `setRelativeErrorTol(3e-3)`, `setLinearSolverType("ITERATIVE")`
  and conjugate gradients with a block Jacobi preconditioner. Its last steps can be slow and gain
  little, so it is also timed when stopped at the first step whose RMSD is within 8% of ours.
- SciPy's `least_squares` has the exact sparse Jacobian, `x_scale="jac"`, and the loosest `ftol` and
  fewest LSMR iterations a step that bring its RMSD within 8% of ours.
"""

from functools import partial

import gtsam
import numpy as np
from bench_embed import locate
from harness import Row, lead, loosest, report, timed_in_turns
from scipy import sparse
from scipy.optimize import least_squares

from edm_notes import datasets

TITLE = "`embed` beside GTSAM and SciPy"
SLACK = 1.08  # errors within this ratio count as equal
THREADS = 1


def favoured(network):
    """What the peers are given: a start 0.1 R from the truth, and each range's true deviation."""
    readings, truth, anchors = network.distances.pairs(), network.truth, len(network.anchors)
    start = truth + 0.1 * network.radio_range * np.random.default_rng(1).normal(size=truth.shape)
    start[:anchors] = truth[:anchors]
    spread = 0.1 * np.linalg.norm(truth[readings.first] - truth[readings.second], axis=1)
    return readings, start, spread


def gtsam_solver(network):
    """A function from the most steps allowed to the points that GTSAM finds."""
    readings, start, spread = favoured(network)
    graph, values = gtsam.NonlinearFactorGraph(), gtsam.Values()
    columns = (readings.first, readings.second, readings.value, spread)
    for i, j, value, sigma in zip(*(column.tolist() for column in columns), strict=True):
        graph.add(gtsam.RangeFactor2(i, j, value, gtsam.noiseModel.Isotropic.Sigma(1, sigma)))
    for i, place in network.anchors.items():
        graph.addPriorPoint2(i, place, gtsam.noiseModel.Isotropic.Sigma(2, 1e-7))
    for i, place in enumerate(start):
        values.insert(i, place)
    inner, outer = gtsam.PCGSolverParameters(), gtsam.LevenbergMarquardtParams()
    inner.preconditioner = gtsam.BlockJacobiPreconditionerParameters()
    inner.parallel = False
    outer.setRelativeErrorTol(3e-3)
    outer.setLinearSolverType("ITERATIVE")
    outer.setIterativeParams(inner)

    def solve(steps):
        outer.setMaxIterations(steps)
        found = gtsam.LevenbergMarquardtOptimizer(graph, values, outer).optimize()
        return gtsam.utilities.extractPoint2(found)

    return solve


def scipy_solver(network):
    """A function from `ftol` and the cap on LSMR to the points that `least_squares` finds."""
    (readings, start, spread), anchors = favoured(network), len(network.anchors)
    ends = np.c_[readings.first, readings.second]
    columns = (2 * ends[:, :, None] + [0, 1]).ravel()

    def steps(free):
        X = np.vstack([start[:anchors], free.reshape(-1, 2)])
        step = X[readings.first] - X[readings.second]
        return step, np.linalg.norm(step, axis=1)

    def jacobian(free):
        step, length = steps(free)
        slope = step / (length * spread)[:, None]
        entries = np.c_[slope, -slope].ravel(), columns, 4 * np.arange(len(ends) + 1)
        return sparse.csr_matrix(entries, (len(ends), start.size))[:, 2 * anchors :]

    def residuals(free):
        return (steps(free)[1] - readings.value) / spread

    def solve(setting):
        ftol, inner = setting
        options = {"x_scale": "jac", "ftol": ftol, "tr_options": {"maxiter": inner}}
        found = least_squares(residuals, start[anchors:].ravel(), jacobian, **options)
        return np.vstack([start[:anchors], found.x.reshape(-1, 2)])

    return solve


def race(name, network):
    solve = gtsam_solver(network)
    (ours, fit), whole = timed_in_turns(partial(locate, network), partial(solve, 100), rounds=4)

    def accurate(points):
        return network.rmsd(points) <= SLACK * network.rmsd(fit)

    def row(peer, theirs, points, target=None):
        error = network.rmsd(fit) / network.rmsd(points)
        goal = (
            (f"{target} times; {SLACK}", theirs >= target * ours and error <= SLACK)
            if target
            else ()
        )
        return Row(
            f"`embed`, {name}, against {peer}",
            f"{lead(ours, theirs)}, {error:.2f} times its error",
            *goal,
        )

    yield row("GTSAM to its own tolerance", *whole, target=15)
    steps, *outcome = loosest(range(1, 11), solve, accurate)
    yield row(f"GTSAM stopped after {steps} steps", *outcome)
    settings = [(0.1, 15), (0.01, 30), (0.01, 60), (1e-3, 60), (1e-3, 100), (1e-4, 100)]
    (ftol, inner), *outcome = loosest(settings, scipy_solver(network), accurate)
    yield row(f"`least_squares` with `ftol={ftol}` and {inner} LSMR iterations", *outcome)


def other_seeds():
    """GTSAM's time varies with the network, so the lead is also given for several."""
    leads, errors = [], []
    for network in (datasets.random_network(2000, 0.2, seed=seed) for seed in range(11, 16)):
        works = partial(locate, network), partial(gtsam_solver(network), 100)
        (ours, fit), (theirs, points) = timed_in_turns(*works, rounds=3)
        leads.append(theirs / ours)
        errors.append(network.rmsd(fit) / network.rmsd(points))
    return Row(
        "Five more such networks, against GTSAM to its own tolerance",
        f"leads of {', '.join(f'{lead:.0f}' for lead in sorted(leads))}; at most {max(errors):.2f} times its error",
        f"15 times; {SLACK}",
        min(leads) >= 15 and max(errors) <= SLACK,
    )


def rows():
    yield from race("2000 points, R = 0.2, 10 anchors", datasets.random_network(2000, 0.2))
    yield other_seeds()
    wide = datasets.random_network(20_000, 0.02, anchors=200)
    yield from race("20,000 points, R = 0.02, 200 anchors", wide)


if __name__ == "__main__":
    report(rows())
