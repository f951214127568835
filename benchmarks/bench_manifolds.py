"""LLE and Isomap against scikit-learn: agreement, speed and memory.

Both sides have the same neighbours and regularization, so that their maps agree. scikit-learn's LLE
uses ARPACK, and its `Isomap` picks ARPACK itself. `KNNImputer` has its default five neighbours.
"""

import warnings

import numpy as np
from harness import Row, in_new_process, report, resident_bytes, timed
from sklearn.impute import KNNImputer
from sklearn.manifold import Isomap, LocallyLinearEmbedding

import edm_notes as edm
from edm_notes.datasets import random_gaps, swiss_roll

TITLE = "LLE and Isomap"


def peer_lle(X, neighbors=12, **options):
    peer = LocallyLinearEmbedding(
        n_neighbors=neighbors, eigen_solver="arpack", random_state=0, **options
    )
    return peer.fit_transform(X)


def difference(points, peer):
    """The relative distance between two maps, up to the sign of each axis."""
    return np.linalg.norm(points * np.sign((points * peer).sum(axis=0)) - peer) / np.linalg.norm(
        peer
    )


def curved_rows(n, columns, dim, seed=0):
    """Rows on a smooth manifold of that dimension, with 5% noise."""
    rng = np.random.default_rng(seed)
    waves = rng.uniform(-1, 1, (n, dim)) @ rng.normal(size=(dim, columns))
    return np.sin(waves + rng.uniform(0, 7, columns)) + 0.05 * rng.normal(size=(n, columns))


def agreement():
    X = swiss_roll(2000).data
    peers = {
        edm.lle: lambda: peer_lle(X),
        edm.isomap: lambda: Isomap(n_neighbors=12).fit_transform(X),
    }
    for function, peer in peers.items():
        (ours, fit), (theirs, points) = timed(lambda f=function: f(X), 2), timed(peer, 2)
        gap, case = difference(fit.points, points), f"{function.__name__}, Swiss roll, n = 2000"
        yield Row(
            f"{case}: difference from scikit-learn, up to sign", f"{gap:.1e}", "≤ 1e-4", gap <= 1e-4
        )
        yield Row(f"{case}: time / scikit-learn's", f"{ours / theirs:.2f}")


def speed(dim):
    whole = curved_rows(5000, 784, dim)
    X, case = random_gaps(whole, 0.2, 0.1), f"lle, 5000 × 784 on a {dim}-manifold, 8 neighbours"
    theirs, points = timed(lambda: peer_lle(whole, 8), 1)
    ours, fit = timed(lambda: edm.lle(whole, neighbors=8), 2)
    gapped, _ = timed(lambda: edm.lle(X, neighbors=8), 2)
    imputed, _ = timed(lambda: peer_lle(KNNImputer().fit_transform(X), 8), 1)
    repaired, _ = timed(lambda: edm.lle(X, neighbors=8, method="llemds"), 1)
    measured = f"{ours / theirs:.2f} (maps differ by {difference(fit.points, points):.0e})"
    yield Row(f"{case}, complete: time / scikit-learn's", measured, "≤ 1", ours <= theirs)
    case += ", 20% of rows lack 10%"
    yield Row(
        f"{case}: time / scikit-learn's on complete data",
        f"{gapped / theirs:.2f} ({gapped / ours:.2f} of our own; LLEMDS {repaired / theirs:.2f})",
        "≤ 2",
        gapped <= 2 * theirs,
    )
    ratio = imputed / gapped
    yield Row(f"{case}: speed / KNNImputer with LLE", f"{ratio:.1f}", "≥ 5", ratio >= 5)


def large_run(dim):
    X = random_gaps(curved_rows(50_000, 50, dim), 0.2, 0.1)
    seconds, fit = timed(lambda: edm.lle(X), 1)
    return resident_bytes() / 1e9, seconds, fit.converged


def memory(dim):
    peak, seconds, converged = in_new_process(large_run, dim)
    case = f"lle, 50,000 × 50 on a {dim}-manifold, 20% of rows lack 10%: peak resident memory"
    yield Row(case, f"{peak:.2f} GB, in {seconds:.0f} s", "< 2 GB", converged and peak < 2)


def rows():
    with warnings.catch_warnings(action="ignore", category=edm.InputWarning):
        yield from agreement()
        yield from speed(5)
        yield from memory(5)


if __name__ == "__main__":
    report(rows())
