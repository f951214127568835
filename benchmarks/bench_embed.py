"""Speed and memory of `embed`, beside GTSAM, SciPy, scikit-learn and s_gd2."""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np
from harness import Row, in_new_process, report, resident_bytes, timed
from scipy import sparse
from scipy.optimize import least_squares
from scipy.spatial.distance import pdist, squareform

import edm_notes as edm
from edm_notes import datasets


def wide_network(n, layout="square", **options):
    """25 neighbours a point, 1% anchors and 10% noise."""
    area = {"square": 1.0, "s": 0.68}[layout]
    reach = np.sqrt(25 * area / (np.pi * n))
    return datasets.random_network(n, reach, layout=layout, anchors=n // 100, **options)


def locate(network):
    return edm.embed(network.distances, anchors=network.anchors, progress=False)


def favoured(network):
    """What the peers are given: a start 0.1 R from the truth, and each range's true deviation."""
    readings, truth, anchors = network.distances._readings(), network.truth, len(network.anchors)
    start = truth + 0.1 * network.radio_range * np.random.default_rng(1).normal(size=truth.shape)
    start[:anchors] = truth[:anchors]
    spread = 0.1 * np.linalg.norm(truth[readings.first] - truth[readings.second], axis=1)
    return readings, start, spread


def gtsam_fit(network):
    """Seconds to optimize, seconds to build the factor graph, and the points."""
    import gtsam

    (readings, start, spread), began = favoured(network), time.perf_counter()
    graph, values = gtsam.NonlinearFactorGraph(), gtsam.Values()
    columns = (readings.first, readings.second, readings.value, spread)
    for i, j, value, sigma in zip(*(column.tolist() for column in columns), strict=True):
        graph.add(gtsam.RangeFactor2(i, j, value, gtsam.noiseModel.Isotropic.Sigma(1, sigma)))
    for i, place in network.anchors.items():
        graph.addPriorPoint2(i, place, gtsam.noiseModel.Isotropic.Sigma(2, 1e-7))
    for i, place in enumerate(start):
        values.insert(i, place)
    building = time.perf_counter() - began
    seconds, found = timed(lambda: gtsam.LevenbergMarquardtOptimizer(graph, values).optimize(), 1)
    return seconds, building, np.array([found.atPoint2(i) for i in range(len(start))])


def scipy_fit(network):
    """`least_squares` with the exact sparse Jacobian, column scaling and LSMR."""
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

    options = {"x_scale": "jac", "ftol": 1e-4, "max_nfev": 30, "tr_options": {"maxiter": 100}}
    found = least_squares(residuals, start[anchors:].ravel(), jacobian, **options)
    return np.vstack([start[:anchors], found.x.reshape(-1, 2)])


def against_gtsam(name, network):
    ours, fit = timed(lambda: locate(network))
    theirs, building, points = gtsam_fit(network)
    error = network.rmsd(fit) / network.rmsd(points)
    case = (
        f"{name}: against GTSAM's Levenberg-Marquardt, given a start 0.1 R off and the true noise"
    )
    measured = (
        f"{theirs / ours:.0f} times faster ({ours:.2f} s; {(theirs + building) / ours:.0f} times "
        f"with its graph's building), {error:.2f} times its error"
    )
    return Row(case, measured, "10 times; 1.15", theirs >= 10 * ours and error <= 1.15)


def network_rows():
    yield against_gtsam(
        "`embed`, n = 2000, R = 0.2, 10 anchors", datasets.random_network(2000, 0.2)
    )
    network = wide_network(10_000)
    yield against_gtsam("`embed`, 10⁴ points", network)
    (ours, fit), (theirs, points) = (
        timed(lambda: locate(network)),
        timed(lambda: scipy_fit(network), 1),
    )
    yield Row(
        "The same, against SciPy's sparse `least_squares` with the same favours",
        f"{theirs / ours:.1f} times faster, {network.rmsd(fit) / network.rmsd(points):.2f} times its error",
    )


def table_rows():
    import s_gd2
    from sklearn.manifold import MDS

    rng = np.random.default_rng(0)
    flat = pdist(rng.random((2000, 2)))
    tables = {
        "a plane with 10% noise": flat * np.abs(1 + 0.1 * rng.normal(size=len(flat))),
        "10 dimensions of unequal spread": pdist(rng.normal(size=(2000, 10)) / np.arange(1, 11)),
        "10 dimensions of equal spread": pdist(rng.normal(size=(2000, 10))),
    }
    for name, pairs in tables.items():
        table = squareform(pairs)
        ours, fit = timed(lambda t=table: edm.embed(t, loss="squared", noise="constant"))
        smacof = MDS(2, metric="precomputed", init="classical_mds", n_init=1)
        peers = {
            "scikit-learn's `MDS` from classical scaling": (
                10,
                lambda m=smacof, t=table: m.fit_transform(t),
            ),
            "`s_gd2.mds_direct`": (3, lambda p=pairs: s_gd2.mds_direct(2000, p, random_seed=0)),
        }
        for peer, (target, work) in peers.items():
            theirs, points = timed(work, 1)
            excess = (
                fit.stress / (np.linalg.norm(pdist(points) - pairs) / np.linalg.norm(pairs)) - 1
            )
            yield Row(
                f"`embed` by least squares, full table of 2000 points in {name}: against {peer}",
                f"{theirs / ours:.1f} times faster ({ours:.2f} s), stress {excess:+.2%}",
                f"{target} times; +0.1%",
                theirs >= target * ours and excess <= 1e-3,
            )


def sized(n, threads, options):
    """Seconds, RMSD in radio ranges and peak memory, for a process of its own."""
    import numba

    numba.config.NUMBA_NUM_THREADS = threads or numba.config.NUMBA_NUM_THREADS
    locate(wide_network(3000))
    network = wide_network(n, **options)
    seconds, fit = timed(lambda: locate(network), 3 if n < 10**5 else 1)
    return seconds, network.rmsd(fit) / network.radio_range, resident_bytes()


def size_rows():
    before = None
    for n, name in ((10**4, "10⁴"), (10**5, "10⁵"), (10**6, "10⁶")):
        seconds, error, peak = in_new_process(sized, n, None, {})
        growth = "" if before is None else f", {seconds / before:.1f} times the last size"
        yield Row(
            f"`embed`, {name} points, 25 neighbours each, 1% anchors, 10% noise; the process's peak memory",
            f"RMSD {error:.3f} R, {seconds:.1f} s{growth}, {peak / 1e9:.2f} GB",
            "0.04 R; 14 times; 3 GB",
            error <= 0.04 and seconds <= 14 * (before or seconds) and peak < 3e9,
        )
        before = seconds
    gain = in_new_process(sized, 10**6, 1, {})[0] / before
    yield Row(
        "The same on two threads against one", f"{gain:.2f} times faster", "aim 1.5", gain >= 1.5
    )
    for name, options in {
        "10% outliers": {"outliers": 0.1},
        "an S shape": {"layout": "s"},
        "both": {"outliers": 0.1, "layout": "s"},
    }.items():
        seconds, error, _ = in_new_process(sized, 10**5, None, options)
        yield Row(
            f"10⁵ points with {name}",
            f"RMSD {error:.3f} R, {seconds:.1f} s",
            "0.06 R",
            error <= 0.06,
        )


def compilation_row():
    script = (
        "import edm_notes as e; n = e.datasets.random_network(1000, 0.1, outliers=0.1);"
        "e.embed(n.distances, anchors=n.anchors)"
    )
    with tempfile.TemporaryDirectory() as cache:
        env = os.environ | {"NUMBA_CACHE_DIR": cache}
        first, second = (
            timed(lambda: subprocess.run([sys.executable, "-c", script], env=env, check=True), 1)[0]
            for _ in range(2)
        )
    case = "Compilation in the first call of `embed` after installing, over a later process's time"
    return Row(case, f"{first - second:.1f} s", "about 15 s", first - second <= 15)


def rows():
    yield from network_rows()
    yield from table_rows()
    yield from size_rows()
    yield compilation_row()


if __name__ == "__main__":
    report(rows())
