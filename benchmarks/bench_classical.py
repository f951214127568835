"""Classical scaling: against scikit-learn, beyond memory, and under a memory cap.

`KernelPCA` is scikit-learn's fast route, and the peer to judge by: it has ARPACK at our tolerance of
1e-8, and doesn't copy its kernel. `ClassicalMDS` offers only a dense eigensolver.
"""

import os
import resource
import tempfile
import time
from pathlib import Path

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster
from harness import Row, in_new_process, report, resident_bytes, timed
from scipy.spatial.distance import cdist
from sklearn.decomposition import KernelPCA
from sklearn.manifold import ClassicalMDS

import edm_notes as edm

TITLE = "Classical scaling"


def features(n):
    """Points in 20 dimensions, whose spreads fall evenly from 1 to 0.2."""
    return np.random.default_rng(0).normal(size=(n, 20)) * np.linspace(1, 0.2, 20)


def disagreement(found, expected):
    return float(np.abs(found / expected - 1).max())


def against_kernel_pca(name, table):
    """Both start from the plain distances, and ARPACK is given our tolerance."""

    def peer():
        kernel = np.square(table)
        kernel *= -0.5
        options = {"eigen_solver": "arpack", "tol": 1e-8, "copy_X": False, "random_state": 0}
        model = KernelPCA(2, kernel="precomputed", **options)
        model.fit_transform(kernel)
        return model.eigenvalues_

    (ours, fit), (theirs, values) = timed(lambda: edm.classical_mds(table), 5), timed(peer, 5)
    error = disagreement(fit.eigenvalues, values)
    return Row(
        f"`classical_mds`, n = 4000, {name}, checks included, against `KernelPCA` with ARPACK",
        f"{theirs / ours:.1f} times faster ({ours:.2f} s); eigenvalues differ by {error:.0e}",
        "ahead, same eigenvalues",
        ours < theirs and error < 1e-9,
    )


def in_memory():
    points = features(4000)
    yield against_kernel_pca("Euclidean in 10 dimensions", cdist(points[:, :10], points[:, :10]))
    table = cdist(points, points, "cityblock")
    yield against_kernel_pca("city-block in 20 dimensions", table)
    ours, fit = timed(lambda: edm.classical_mds(table))
    theirs, model = timed(lambda: ClassicalMDS(2, metric="precomputed").fit(table), 1)
    error = disagreement(fit.eigenvalues, model.eigenvalues_)
    yield Row(
        "The same table, against scikit-learn's `ClassicalMDS`, a dense eigensolver",
        f"{theirs / ours:.0f} times faster; eigenvalues differ by {error:.0e}",
        "25 times, same eigenvalues",
        theirs >= 25 * ours and error < 1e-9,
    )
    streamed = edm.classical_mds(da.from_array(table.astype(np.float32), chunks=1000, name=False))
    error = disagreement(streamed.eigenvalues, model.eigenvalues_)
    yield Row(
        "The same table as a Dask array in single precision, against the dense eigensolver",
        f"eigenvalues differ by {error:.0e}",
        "1e-6",
        error <= 1e-6,
    )


def lazy_table(points, log):
    """City-block distances as a Dask array that notes the size of each block that it computes."""

    def block(left, right):
        with open(log / f"{os.getpid()}.log", "a") as file:
            print(len(left) * len(right), file=file)
        return cdist(left, right, "cityblock")

    rows = da.from_array(points, chunks=(2000, -1))
    options = {"concatenate": True, "align_arrays": False, "meta": np.empty((0, 0))}
    return da.blockwise(block, "ij", rows, "ik", rows, "jk", **options)


def residual(table, fit):
    """The largest ‖Gv − λv‖ / λ, by Dask's own product. It bounds the eigenvalues' relative error."""
    V = fit.points / np.linalg.norm(fit.points, axis=0)
    AV = (table**2 @ (V - V.mean(axis=0))).compute()
    errors = -0.5 * (AV - AV.mean(axis=0)) - V * fit.eigenvalues
    return float((np.linalg.norm(errors, axis=0) / fit.eigenvalues).max())


def beyond_memory(n=30_000):
    with tempfile.TemporaryDirectory() as folder:
        options = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": "1GB"}
        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": folder}
        with LocalCluster(**options, **local) as cluster, Client(cluster) as client:
            table = lazy_table(features(n), Path(folder))
            seconds, fit = timed(lambda: edm.classical_mds(table), 1)
            passes = sum(np.loadtxt(log).sum() for log in Path(folder).glob("*.log")) / n**2
            peak = max(client.run(resident_bytes).values())
            error = residual(table, fit)
    yield Row(
        f"`classical_mds`, n = {n:,}, city-block in 20 dimensions, computed lazily by two Dask "
        "workers capped at 1 GB; passes are entries computed over n², checks included",
        f"residual {error:.0e} in {passes:.1f} passes ({fit.iterations} iterations, "
        f"{seconds:.0f} s); at most {peak / 1e9:.2f} GB in a worker",
        "1e-6 in 10 passes",
        error <= 1e-6 and passes <= 10 and peak < 1e9,
    )


def refusals(n=12_000):
    """The seconds that each dense solver takes to refuse a 1.2 GB table, with 0.5 GB to spare."""
    names = ["classical_mds", "nearest_edm", "additive_constant", "nearest_correlation"]
    solvers = {name: getattr(edm, name) for name in [*names, "complete_edm", "minimize_strain"]}
    line = np.arange(float(n))
    table = np.subtract.outer(line, line)
    np.abs(table, out=table)
    resource.setrlimit(resource.RLIMIT_AS, (resident_bytes("VmSize") + 500_000_000, -1))
    seconds = dict.fromkeys(solvers, np.inf)
    for name, solver in solvers.items():
        began = time.perf_counter()
        try:
            solver(table)
        except edm.InputError as error:
            if "GB of memory" in str(error):
                seconds[name] = time.perf_counter() - began
    return seconds


def rows():
    yield from in_memory()
    yield from beyond_memory()
    seconds = in_new_process(refusals)
    slowest = max(seconds, key=seconds.get)
    yield Row(
        f"A 1.2 GB table with 0.5 GB of address space to spare, given to {len(seconds)} dense solvers",
        f"slowest refusal {1000 * seconds[slowest]:.1f} ms (`{slowest}`)",
        "within a second",
        seconds[slowest] < 1,
    )


if __name__ == "__main__":
    report(rows())
