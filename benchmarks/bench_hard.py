"""`embed` on hard networks, against an oracle that knows the bad ranges and starts at the truth.

There are 500 points in a square with 20 anchors, or in a cube with 30. Lengths are in radio ranges
R, and the noise is 5% of the distance. *Long* ranges have 0.25 to 1.5 added. *Blocked* ones have an
exponential excess of mean 0.2, on constant noise of 0.02. *Random* ones are uniform from 0 to 1.5.
"Ranges a point" are counted away from the edges. The oracle is weighted least squares on the clean
ranges. *Error* is the median point's over the oracle's, and *silent* is the share of the points that
are `determined` yet over R/2 off. `embed` is told nothing but the ranges and the anchors.

The *traps* are networks of which no method can place every point, or which invite a fold. They test
only whether `embed` says so.
"""

import time
import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from harness import SHARED_DATA, Row, report
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist
from scipy.special import chdtri

import edm_notes as edm
from edm_notes import datasets
from edm_notes.stress import refine

TITLE = "Hard networks"
THREADS = 1
SEEDS = range(31_000, 31_020)


@dataclass(frozen=True)
class Case:
    """A kind of network, with the most error, silent share and undetermined share that are allowed."""

    ranges: int
    kind: str = "clean"
    share: float = 0.0
    limits: tuple[float, float, float] = (1.3, 0.005, 0.03)
    dim: int = 2
    layout: str = "square"

    def __str__(self):
        spoiled = f"{self.share:.0%} {self.kind}" if self.share else "clean"
        where = " in space" * (self.dim == 3) + f', layout "{self.layout}"' * (
            self.layout != "square"
        )
        return f"{self.ranges} ranges a point{where}, {spoiled}"


CASES = [
    Case(30, "long", 0.3, (1.2, 0.005, 0.03)),
    Case(30, "long", 0.4),
    Case(30, "long", 0.5, (1.3, 0.005, 0.05)),
    Case(30, "long", 0.6, (1.5, 0.01, 0.15)),
    Case(15, "long", 0.3, (1.3, 0.01, 0.15)),
    Case(30, "blocked", 0.5, (1.4, 0.005, 0.03)),
    Case(30, "blocked", 0.8, (2, 0.005, 0.05)),
    Case(30, "random", 0.3),
    Case(7, limits=(1.7, 0.03, 0.4)),
    Case(8, limits=(1.3, 0.03, 0.3)),
    Case(10, limits=(1.1, 0.01, 0.1)),
    Case(13, limits=(1.1, 0.01, 0.2), dim=3),
    Case(20, limits=(1.05, 0.002, 0.01)),
    Case(30, "long", 0.4, layout="c"),
    Case(30, "blocked", 0.5, (1.4, 0.005, 0.03), layout="rooms"),
    Case(10, limits=(1.1, 0.01, 0.1), layout="ring"),
    Case(30, "long", 0.5, (1.3, 0.005, 0.05), layout="s"),
    Case(30, "random", 0.3, layout="c"),
]


def scattered(case, n, rng):
    """Points at the density that gives each of them `case.ranges` others within a distance of 1."""
    if case.dim == 3:
        return rng.random((n, 3)) * (n * 4 / 3 * np.pi / case.ranges) ** (1 / 3)
    cells = np.floor(50 * datasets.scatter_points(case.layout, 50_000))
    area = len(np.unique(cells, axis=0)) / 50**2
    return datasets.scatter_points(case.layout, n, rng) * np.sqrt(n * np.pi / case.ranges / area)


def listed(n, a, b, ranges, weights=None):
    """The ranges as a table of all n points, so that one with no reading keeps its row."""
    table, weight = np.full((n, n), np.nan), np.ones((n, n))
    table[a, b] = table[b, a] = ranges
    weight[a, b] = weight[b, a] = 1 if weights is None else weights
    np.fill_diagonal(table, 0)
    return edm.Distances.from_matrix(table, weights=None if weights is None else weight)


def network(case, seed, n=500):
    """The truth, the ranges, the anchors, and the oracle's map."""
    rng, anchors = np.random.default_rng(seed), 10 * case.dim
    truth = scattered(case, n, rng)
    a, b = KDTree(truth).query_pairs(1.0, output_type="ndarray").T
    exact = np.linalg.norm(truth[a] - truth[b], axis=1)
    sigma = np.full(len(a), 0.02) if case.kind == "blocked" else 0.05 * exact
    ranges, bad = np.abs(rng.normal(exact, sigma)), rng.random(len(a)) < case.share
    if case.kind == "random":
        ranges[bad] = rng.uniform(0, 1.5, bad.sum())
    elif case.kind == "blocked":
        ranges[bad] += rng.exponential(0.2, bad.sum())
    else:
        ranges[bad] += rng.uniform(0.25, 1.5, bad.sum())
    clean = listed(n, a[~bad], b[~bad], ranges[~bad], sigma[~bad] ** -2)
    oracle = refine(truth, clean, fixed=list(range(anchors)), max_iter=10_000, progress=False)
    return truth, listed(n, a, b, ranges), dict(enumerate(truth[:anchors])), oracle.points


def quietly(*args, **options):
    with warnings.catch_warnings():  # sparse networks fall into pieces
        warnings.simplefilter("ignore", edm.InputWarning)
        return edm.embed(*args, progress=False, **options)


def score(case, seed):
    """The error, the silent share, the undetermined share and the seconds of one network."""
    truth, ranges, anchors, oracle = network(case, seed)
    began = time.process_time()
    fit = quietly(ranges, case.dim, anchors=anchors)
    seconds, free = time.process_time() - began, slice(len(anchors), None)
    ours, best = (np.linalg.norm(X - truth, axis=1)[free] for X in (fit.points, oracle))
    firm = fit.determined[free]
    return np.median(ours) / np.median(best), np.mean(firm & (ours > 0.5)), np.mean(~firm), seconds


def network_rows():
    score(CASES[0], 0)  # loads the kernels
    for case in CASES:
        runs = np.array([score(case, seed) for seed in SEEDS])
        (error, silent, loose, _), seconds = runs.mean(axis=0), runs[:, 3].max()
        yield Row(
            f"{case}, mean of {len(runs)} seeds",
            f"error {error:.2f}, silent {silent:.1%}, undetermined {loose:.1%}; at most {seconds:.1f} s",
            "at most {}, {:.1%} and {:.0%}; 10 s".format(*case.limits),
            bool(np.all([error, silent, loose] <= np.array(case.limits)) and seconds <= 10),
            error_ratio=error,
        )


def anchored_at_one_end(shape, n, seed):
    truth = np.random.default_rng(seed).random((n, 2)) * shape
    truth = truth[np.argsort(truth.sum(axis=1))]
    return datasets.measure_network(truth, 1.0, anchors=10, noise=0.1, seed=seed)


def faulty_radios(seed):
    """A network in which every range of a tenth of the radios is random."""
    net, rng = (
        datasets.random_network(500, 0.13, noise=0.05, seed=seed),
        np.random.default_rng(seed),
    )
    pairs = net.distances.pairs()
    bad = np.maximum(pairs.first, pairs.second) >= 450
    ranges = np.where(bad, rng.uniform(0, 1.5 * net.radio_range, len(bad)), pairs.value)
    return replace(net, distances=listed(500, pairs.first, pairs.second, ranges))


TRAPS = {
    "a corridor with anchors at one end": lambda seed: anchored_at_one_end([20, 2], 200, seed),
    "a square with anchors in one corner": lambda seed: anchored_at_one_end([9, 9], 500, seed),
    "a tenth of the radios faulty": faulty_radios,
    "an S with 10% wrong labels": lambda seed: datasets.random_network(
        600, 0.12, layout="s", outliers=0.1, outlier_kind="mislabelled", seed=seed
    ),
    "half of 15 ranges a point too long": lambda seed: datasets.random_network(
        500, 0.098, anchors=20, noise=0.05, outliers=0.5, seed=seed
    ),
}


def trapped(make, seed):
    """The shares of the points that are silent, that are over R/2 off, and that are undetermined."""
    fit = quietly((net := make(seed)).distances, anchors=net.anchors)
    wrong = np.linalg.norm(fit.points - net.truth, axis=1) > net.radio_range / 2
    return np.mean(fit.determined & wrong), np.mean(wrong), np.mean(~fit.determined)


def trap_rows():
    for name, make in TRAPS.items():
        runs = np.array([trapped(make, seed) for seed in SEEDS])
        silent, wrong, loose = runs.mean(axis=0)
        yield Row(
            f"A trap: {name}, mean of {len(runs)} seeds",
            f"over R/2 off {wrong:.1%}, undetermined {loose:.1%}, silent {silent:.1%} "
            f"({runs[:, 0].max():.0%} at worst)",
        )


RADIOS = [(6, 1, 2, 16), (8, 3, 2, 18), (10, 9, 2, 17), (16, 36, 2, 18), (10, 2, 3, 18)]


def few_radios(n, spoiled, dim, seed):
    """Whether the map is within three times the oracle's RMSD; and whether it is silently wrong."""
    rng, (a, b) = np.random.default_rng(seed), np.triu_indices(n, 1)
    truth, bad = rng.uniform(0, 10, (n, dim)), rng.permutation(len(a)) < spoiled
    ranges = np.abs(rng.normal(pdist(truth), 0.05)) + bad * rng.uniform(1, 5, len(a))
    oracle = refine(truth, listed(n, a[~bad], b[~bad], ranges[~bad]), progress=False)
    fit = quietly(ranges, dim)
    ours, best = (edm.align(each.points, truth).rmsd for each in (fit, oracle))
    return ours <= 3 * best, ours > max(3 * best, 0.5) and fit.determined.all()


def radio_rows():
    for n, spoiled, dim, least in RADIOS:
        trials = [few_radios(n, spoiled, dim, seed) for seed in range(31_000, 31_100)]
        right, silent = 20 * np.mean(trials, axis=0)
        yield Row(
            f"{n} radios in {dim} dimensions, 10 m across, 5 cm noise, {spoiled} of the ranges "
            f"1 to 5 m long, {len(trials)} trials",
            f"of 20, {right:.1f} within three times the oracle's RMSD and {silent:.1f} silently wrong",
            f"at least {least}, at most 1",
            right >= least and silent <= 1,
        )


def held(errors, covariances):
    """Which errors lie within their 95% ellipsoids."""
    sizes = errors[:, None] @ np.linalg.solve(covariances, errors[..., None])
    return sizes.ravel() <= chdtri(errors.shape[1], 0.05)


def repeated(seed, n=100, anchors=8, repeats=40):
    """Which ellipses hold their point, when each link has one bias and little noise of its own."""
    rng = np.random.default_rng(seed)
    truth = rng.uniform(0, 20, (n, 2))
    a, b = KDTree(truth).query_pairs(6.0, output_type="ndarray").T
    biased = rng.normal(np.linalg.norm(truth[a] - truth[b], axis=1), 0.1)
    readings = np.abs(rng.normal(np.repeat(biased, repeats), 0.03))
    ranges = edm.Distances.from_pairs(np.repeat(a, repeats), np.repeat(b, repeats), readings)
    fit = quietly(ranges, anchors=dict(enumerate(truth[:anchors])))
    return held((fit.points - truth)[anchors:], edm.uncertainty(fit)[anchors:])


def repeat_rows():
    share = np.mean([repeated(seed) for seed in SEEDS])
    case = "Each link read 40 times with one bias: points within their 95% ellipses, 20 seeds"
    yield Row(case, f"{share:.1%}", "at least 88%", share >= 0.88)


def site(folder):
    """A real site's ranges, anchors and truth."""
    anchors, truth = (pd.read_csv(folder / f"{n}.csv", index_col=0) for n in ("anchors", "truth"))
    return edm.read_distances(folder / "ranges.csv"), anchors, truth


def real_rows():
    ranges, anchors, truth = site(SHARED_DATA / "logs" / "ghent")
    fit = quietly(ranges, 3, anchors=anchors)
    tags = fit.labels.get_indexer(truth.index)
    errors, covariances = fit.points[tags] - truth.to_numpy(), edm.uncertainty(fit)[tags]
    flat, whole = held(errors[:, :2], covariances[:, :2, :2]).sum(), held(errors, covariances).sum()
    yield Row(
        f"{len(tags)} UWB tags in a hall in Ghent (Fontaine and others), 71% of the links blocked",
        f"horizontal RMSD {np.sqrt(np.square(errors[:, :2]).sum(axis=1).mean()):.2f} m; the 95% "
        f"ellipses hold {flat} tags, and the ellipsoids {whole}",
        "at least 10",
        min(flat, whole) >= 10,
    )
    for name in ("hoepke", "weiss"):
        ranges, anchors, truth = site(SHARED_DATA / "ranging" / f"survey_{name}")
        found = (
            quietly(ranges, anchors=anchors if len(anchors) else None).to_frame().loc[truth.index]
        )
        found = found.to_numpy() if len(anchors) else edm.align(found, truth).points
        worst = 1000 * np.abs(found - truth.to_numpy()).max()
        case = (
            f"The survey of {name.capitalize()}: largest difference from the published coordinates"
        )
        yield Row(case, f"{worst:.3f} mm", "at most 0.1 mm", worst <= 0.1)


def rows():
    for group in (network_rows, trap_rows, radio_rows, repeat_rows):
        yield from group()
    if SHARED_DATA.exists():
        yield from real_rows()


if __name__ == "__main__":
    report(rows())
