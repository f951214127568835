"""LLE and Isomap against scikit-learn: agreement, quality with gaps, speed and memory."""

import warnings

import numpy as np
from harness import SHARED_DATA, Row, in_new_process, report, resident_bytes, timed
from scipy.io import loadmat
from sklearn.datasets import load_digits
from sklearn.impute import KNNImputer, SimpleImputer
from sklearn.manifold import Isomap, LocallyLinearEmbedding, trustworthiness

import edm_notes as edm
from edm_notes.datasets import random_gaps, swiss_roll


def peer_lle(X, neighbors=12):
    peer = LocallyLinearEmbedding(n_neighbors=neighbors, eigen_solver="arpack", random_state=0)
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


def quality(name, whole, seeds=range(2)):
    methods = {
        "default": lambda X: edm.lle(X).points,
        "LLEMDS": lambda X: edm.lle(X, method="llemds").points,
        "SimpleImputer": lambda X: peer_lle(SimpleImputer().fit_transform(X)),
        "KNNImputer": lambda X: peer_lle(KNNImputer().fit_transform(X)),
    }
    for rows, columns in [(0.2, 0.1), (1, 0.3)]:
        draws = [random_gaps(whole, rows, columns, seed=seed) for seed in seeds]
        scores = {
            method: np.mean([trustworthiness(whole, f(X), n_neighbors=12) for X in draws])
            for method, f in methods.items()
        }
        target = max(scores["SimpleImputer"], scores["KNNImputer"]) - 0.01
        yield Row(
            f"{name}, {rows:.0%} of rows lack {columns:.0%}: trustworthiness, 12 neighbours, "
            f"draws averaged: {len(draws)}; imputers are followed by scikit-learn's LLE",
            ", ".join(f"{method} {score:.3f}" for method, score in scores.items()),
            f"default ≥ {target:.3f}",
            scores["default"] >= target,
        )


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
        yield from quality("Digits", load_digits().data)
        if (faces := SHARED_DATA / "manifolds" / "frey_rawface.mat").exists():
            yield from quality("Frey faces", loadmat(faces)["ff"].T.astype(float), range(1))
        else:
            yield Row("Frey faces", "skipped: needs the public data in ../shared/data")
        yield from speed(5)
        yield from memory(5)


if __name__ == "__main__":
    report(rows())
