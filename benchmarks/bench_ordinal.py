"""`ordinal_mds` on its defaults, in two dimensions with primary ties. Every stress is recomputed from
the points by a separate program. The published values are those of vegan's `metaMDS`.

The large tables are Bray-Curtis dissimilarities of simulated counts of 100 species. In *rich* samples
most species overlap. In *sparse* ones two pairs in five share no species, and are tied at 1.

- vegan's `monoMDS` makes one run on its defaults, from `cmdscale`. Neither that start, nor starting R
  and loading the table, is timed. Our time includes the checks and all our starts.
- scikit-learn's `smacof` makes one run from the same classical start, which is not timed either.
"""

import shutil
import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
from harness import SHARED_DATA, Row, in_new_process, lead, report, resident_bytes, timed
from scipy.optimize import isotonic_regression
from scipy.spatial.distance import pdist, squareform
from sklearn.manifold import smacof

import edm_notes as edm
from edm_notes.datasets import species_counts

TITLE = "Ordinal scaling"
THREADS = 1
SEED = 31
PUBLISHED = {
    "dune_bray": 0.1183,
    "varespec_bray": 0.1000,
    "BCI_bray": 0.1742,
    "eurodist": 0.0580,
    "ekman": 0.0231,
}
COMMUNITIES = {"rich": {}, "sparse": {"tolerance": 0.1, "abundance": 3, "gradients": (1, 0.4)}}


def stress(points, table):
    lengths = pdist(points)
    lengths = lengths[np.lexsort((lengths, table))]
    return np.linalg.norm(lengths - isotonic_regression(lengths).x) / np.linalg.norm(lengths)


def bray_curtis(n, kind):
    return pdist(species_counts(n, seed=SEED, **COMMUNITIES[kind]).data, "braycurtis")


def real_tables():
    for name, published in PUBLISHED.items():
        path = SHARED_DATA / "tables" / f"{name}.csv"
        with warnings.catch_warnings(action="ignore"):
            table = squareform(edm.read_distances(path).to_matrix(), checks=False)
        table = 1 - table if name == "ekman" else table
        fits = [edm.ordinal_mds(table, seed=SEED + k) for k in range(20)]
        worst, counts = max(stress(fit.points, table) for fit in fits), [f.recurred for f in fits]
        yield Row(
            f"{name.split('_')[0]}: stress, the worst of 20 seeds",
            f"{worst:.4f} (`metaMDS` {published:.4f}); found by {min(counts)} to {max(counts)} of 20 starts",
            "within 0.0005",
            worst <= published + 0.0005,
        )


def mono_mds(table, start):
    """The seconds that one run takes, and its points."""
    script = (
        "suppressMessages(library(vegan)); path <- commandArgs(TRUE)[1]; n <- as.integer(commandArgs(TRUE)[2]); "
        'x <- readBin(path, "double", n * (n + 2)); D <- as.dist(matrix(x[1:(n * n)], n)); '
        "y <- matrix(x[-(1:(n * n))], n); time <- system.time(fit <- monoMDS(D, y, k = 2)); "
        'cat(sprintf("%.17g", c(time[["elapsed"]], fit$points)))'
    )
    with tempfile.TemporaryDirectory() as folder:
        np.r_[squareform(table).ravel(), start.T.ravel()].tofile(path := Path(folder) / "table.bin")
        answer = subprocess.check_output(
            ["Rscript", "-e", script, path, str(len(start))], text=True
        )
    seconds, *points = map(float, answer.split())
    return seconds, np.reshape(points, (2, -1)).T


def has_vegan():
    check = ["Rscript", "-e", 'quit(status = !requireNamespace("vegan", quietly = TRUE))']
    return shutil.which("Rscript") and not subprocess.call(check)


def speed(kind, n=2000):
    table = bray_curtis(n, kind)
    start, square = edm.classical_mds(table).points, squareform(table)
    ours, fit = timed(lambda: edm.ordinal_mds(table), 5)
    found = stress(fit.points, table)
    peers = {
        "scikit-learn": (
            20,
            timed(lambda: smacof(square, metric=False, init=start, n_init=1)[0], 1),
        )
    }
    if has_vegan():
        peers["`monoMDS`"] = (
            5,
            min((mono_mds(table, start) for _ in range(2)), key=lambda run: run[0]),
        )
    for name, (times, (theirs, points)) in peers.items():
        reached = stress(points, table)
        yield Row(
            f"{n} sites, {kind}, against {name}",
            f"{lead(ours, theirs)}; stress {found:.5f} against {reached:.5f}",
            f"{times} times, at the same stress",
            theirs >= times * ours and found <= reached + 1e-4,
        )


def large_run(kind):
    table = bray_curtis(10_000, kind)
    seconds, fit = timed(lambda: edm.ordinal_mds(table), 1)
    return resident_bytes() / 1e9, seconds, fit.stress, fit.converged


def rows():
    if SHARED_DATA.exists():
        yield from real_tables()
    for kind in COMMUNITIES:
        yield from speed(kind)
    for kind in COMMUNITIES:
        peak, seconds, found, converged = in_new_process(large_run, kind)
        yield Row(
            f"10,000 sites, {kind}: peak resident memory, with the table",
            f"{peak:.1f} GB, in {seconds:.0f} s; stress {found:.3f}",
            "< 4 GB",
            converged and peak < 4,
        )


if __name__ == "__main__":
    report(rows())
