"""Least squares on full tables of 2000 points. Both peers start from classical scaling by ARPACK
(`KernelPCA` with `tol=1e-4`), which is timed with them, and do the least work that brings their
stress within 0.1% of ours.

- scikit-learn's `MDS` makes one run, at the loosest `eps` that gets there. Its default is 1e-6.
- `s_gd2.mds_direct` makes the fewest sweeps that get there, with steps that fall from 0.1 to 0.001.
  Its default schedule, 30 sweeps from 1 to 0.01, is meant for a random start.
"""

from functools import partial

import numpy as np
import s_gd2
from harness import Row, lead, loosest, report, timed
from scipy.spatial.distance import pdist, squareform
from sklearn.decomposition import KernelPCA
from sklearn.manifold import MDS

import edm_notes as edm

TITLE = "`embed` beside scikit-learn's `MDS` and s_gd2"
THREADS = 1


def start(table):
    kernel = np.square(table)
    kernel *= -0.5
    options = {"eigen_solver": "arpack", "tol": 1e-4, "copy_X": False, "random_state": 0}
    return np.ascontiguousarray(KernelPCA(2, kernel="precomputed", **options).fit_transform(kernel))


def race(name, pairs):
    table = squareform(pairs)
    ours, fit = timed(partial(edm.embed, table, loss="squared", noise="constant"))

    def smacof(eps):
        model = MDS(2, metric="precomputed", init="random", n_init=1, eps=eps)
        return model.fit_transform(table, init=start(table))

    def descent(sweeps):
        steps = np.geomspace(0.1, 0.001, sweeps)
        return s_gd2.mds_direct(len(table), pairs, etas=steps, init=start(table), random_seed=0)

    def stress(points):
        return np.linalg.norm(pdist(points) - pairs) / np.linalg.norm(pairs)

    for peer, target, work, settings in [
        ("`MDS` with `eps={:.0e}`", 10, smacof, (1e-3, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6)),
        ("s_gd2 with {} sweeps", 3, descent, (2, 3, 4, 5, 7, 10, 15, 30)),
    ]:
        setting, theirs, points = loosest(settings, work, lambda X: stress(X) <= 1.001 * fit.stress)
        excess = fit.stress / stress(points) - 1
        yield Row(
            f"`embed`, {name}, against {peer.format(setting)}",
            f"{lead(ours, theirs)}, stress {excess:+.2%}",
            f"{target} times; +0.1%",
            theirs >= target * ours and excess <= 1e-3,
        )


def rows():
    rng = np.random.default_rng(0)
    flat = pdist(rng.random((2000, 2)))
    yield from race("a plane with 10% noise", flat * np.abs(1 + 0.1 * rng.normal(size=len(flat))))
    uneven = rng.normal(size=(2000, 10)) / np.arange(1, 11)
    yield from race("10 dimensions of unequal spread", pdist(uneven))
    yield from race("10 dimensions of equal spread", pdist(rng.normal(size=(2000, 10))))


if __name__ == "__main__":
    report(rows())
