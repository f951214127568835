"""Trustworthiness at 12 neighbours of maps made from rows with gaps, judged on the complete rows.

The imputers, on their defaults, are followed by scikit-learn's LLE, and are credited with the better
of `reg=0.1` and its default of 0.001. `lle` is on its default, and LLEMDS has `regularization=0.1`.

The default's rules were chosen on the digits, the faces, a Swiss roll and the teapot. The other sets
played no part: measurements of tumours and of wines, each standardized, and 8 by 8 patches of a
photograph, all of which come with scikit-learn.
"""

import warnings

import numpy as np
from bench_manifolds import peer_lle
from harness import SHARED_DATA, Row, report
from scipy.io import loadmat
from sklearn.datasets import load_breast_cancer, load_digits, load_sample_image, load_wine
from sklearn.feature_extraction.image import extract_patches_2d
from sklearn.impute import KNNImputer, SimpleImputer
from sklearn.manifold import trustworthiness
from sklearn.preprocessing import scale

import edm_notes as edm
from edm_notes.datasets import random_gaps

TITLE = "LLE beside imputation"
METHODS = {
    "default": lambda X: edm.lle(X).points,
    "LLEMDS": lambda X: edm.lle(X, method="llemds", regularization=0.1).points,
}


def quality(name, whole):
    def score(maps):
        return np.mean([trustworthiness(whole, points, n_neighbors=12) for points in maps])

    for share, columns in [(0.2, 0.1), (1, 0.3)]:
        draws = [random_gaps(whole, share, columns, seed=seed) for seed in range(40, 45)]
        scores = {method: score(map(work, draws)) for method, work in METHODS.items()}
        for imputer in (SimpleImputer, KNNImputer):
            filled = [imputer().fit_transform(X) for X in draws]
            scores[imputer.__name__] = max(
                score(peer_lle(X, reg=reg) for X in filled) for reg in (0.001, 0.1)
            )
        target = max(scores["SimpleImputer"], scores["KNNImputer"]) - 0.01
        yield Row(
            f"{name}, {share:.0%} of rows lack {columns:.0%}, mean of {len(draws)} draws",
            ", ".join(f"{method} {mean:.3f}" for method, mean in scores.items()),
            f"default ≥ {target:.3f} (the better imputer, less 0.01)",
            scores["default"] >= target,
        )


def rows():
    with warnings.catch_warnings(action="ignore", category=edm.InputWarning):
        yield from quality("Digits", load_digits().data)
        if (faces := SHARED_DATA / "manifolds" / "frey_rawface.mat").exists():
            yield from quality("Frey faces", loadmat(faces)["ff"].T.astype(float))
        else:
            yield Row("Frey faces", "skipped: needs the public data in ../shared/data")
        yield from quality("Tumours", scale(load_breast_cancer().data))
        yield from quality("Wines", scale(load_wine().data))
        photograph = load_sample_image("china.jpg").mean(axis=2)
        patches = extract_patches_2d(photograph, (8, 8), max_patches=1500, random_state=0)
        yield from quality("Patches", patches.reshape(-1, 64))


if __name__ == "__main__":
    report(rows())
