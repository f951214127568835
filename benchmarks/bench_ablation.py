"""Each heuristic of `embed` is turned off in turn, on a case that needs it.

The networks, the oracle, *error* and *silent* are those of the hard networks' benchmark. Every
figure is a mean over seeds, and smaller is better. The cases were picked to show each effect, and some
heuristics matter on only a few seeds in fifty. One with no such case has no place in the package.
"""

import time
import warnings
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from unittest.mock import patch

import numpy as np
import pandas as pd
from bench_hard import TRAPS, Case, few_radios, quietly, score, trapped
from bench_hard import network as hard_network
from harness import SHARED_DATA, Row, report
from scipy.spatial.distance import cdist, pdist, squareform

import edm_notes as edm
from edm_notes import datasets
from edm_notes.localization import _patches, _search, _starts
from edm_notes.stress._links import Links
from edm_notes.stress._refinement import settle
from edm_notes.stress._routes import lonely_readings, shortcuts

TITLE = "What each heuristic is for"
THREADS = 1


def hard(column, *case, seeds=4, **options):
    case = Case(*case, **options)
    name = ("error", "silent share")[column]
    return f"{name}; {case}", seeds, lambda seed: score(case, seed)[column]


error, silent = partial(hard, 0), partial(hard, 1)


def trap(name, seeds=6):
    return f"silent share; {name}", seeds, lambda seed: trapped(TRAPS[name], seed)[0]


def network(name, n=600, reach=0.12, seeds=4, **options):
    def measure(seed):
        net = datasets.random_network(n, reach, seed=seed, **options)
        return net.rmsd(quietly(net.distances, anchors=net.anchors or None)) / reach

    return f"RMSD in radio ranges; {name}", seeds, measure


def large(name, layout, anchors, seeds=3, **options):
    return network(name, 20_000, 0.015, seeds, layout=layout, anchors=anchors, **options)


def very_noisy(seed):
    net = datasets.square_network(1000, 0.3, noise=0.7, seed=seed)
    return net.rmsd(quietly(net.distances, anchors=net.anchors)) / 0.3


def letters(seed):
    net = datasets.letters_network(500, outliers=0.1, seed=seed)
    return net.rmsd(quietly(net.distances, anchors=net.anchors)) / net.radio_range


def protein(seed):
    atoms = pd.read_csv(SHARED_DATA / "molecules" / "1AX8.csv")
    molecule = datasets.nmr_bounds(atoms, seed=seed)
    return molecule.rmsd(quietly(molecule.distances, 3))


def lattice(side, noise, seed):
    cube = datasets.lattice_molecule(side, noise=noise, seed=seed)
    return cube.rmsd(quietly(cube.distances, 3))


def layers_called_fixed(seed):
    return quietly(datasets.lattice_molecule(6, seed=seed).distances, 3).determined.mean()


def hinged_room(seed):
    rng, door = np.random.default_rng(seed), [[4.5, 1.5], [4.5, 2.5]]
    truth = np.vstack([rng.uniform(0, 4, (60, 2)), door, rng.uniform([5, 0], [9, 4], (60, 2))])
    table = squareform(pdist(truth) * rng.normal(1, 0.01, 122 * 121 // 2))
    table[:60, 62:] = table[62:, :60] = np.nan
    return quietly(table, anchors=dict(enumerate(truth[:4]))).determined[62:].mean()


def unsaid(warning, blunder, seed):
    """Whether a blunder among 30 tags on 4 anchors goes without its warning."""
    rng, places = np.random.default_rng(seed), np.array([[0, 0], [12, 1], [11, 9], [-1, 7]])
    a, b = np.indices((4, 30)).reshape(2, -1)
    places, ranges = blunder(places, rng.normal(cdist(places, rng.uniform(1, 8, (30, 2))), 0.05))
    with warnings.catch_warnings(record=True, action="always") as caught:
        edm.embed(
            edm.Distances.from_pairs(a, b + 4, ranges.ravel()), anchors=dict(enumerate(places))
        )
    return not any(warning in str(each.message) for each in caught)


def from_the_truth(seed):
    truth, ranges, anchors, _ = hard_network(Case(30, "long", 0.7), seed)
    fit = quietly(ranges, anchors=anchors, init=truth)
    return np.median(np.linalg.norm(fit.points - truth, axis=1))


def from_a_folded_guess(seed):
    net = datasets.random_network(5000, 0.04, layout="s", seed=seed)
    x, y = net.truth.T
    guess = np.column_stack([np.where(y < 0.25, 0.4 + np.abs(x - 0.4), x), y])
    fit = quietly(net.distances, anchors=net.anchors, init=guess)
    return np.mean(fit.determined & (np.linalg.norm(fit.points - net.truth, axis=1) > 0.02))


def tags(seed):
    rng = np.random.default_rng(seed)
    truth, (a, b) = rng.uniform(0, 10, (305, 3)), np.indices((5, 300)).reshape(2, -1)
    truth[:5, 2] /= 5
    ranges = np.abs(rng.normal(cdist(truth[:5], truth[5:]).ravel(), 0.05))
    fit = quietly(edm.Distances.from_pairs(a, b + 5, ranges), 3, anchors=dict(enumerate(truth[:5])))
    return np.mean(np.linalg.norm(fit.points - truth, axis=1) > 1)


def wrong_anchor(seed):
    net = datasets.random_network(400, 0.15, anchors=6, noise=0.05, seed=seed)
    fit = quietly(net.distances, anchors=net.anchors | {0: -2 * np.sign(net.anchors[0])})
    return np.median(np.linalg.norm(fit.points - net.truth, axis=1)) / 0.15


def seconds(seed):
    net, began = datasets.random_network(2000, 0.2, seed=seed), time.process_time()
    quietly(net.distances, anchors=net.anchors)
    return time.process_time() - began


def table_stress(seed):
    return quietly(pdist(np.random.default_rng(seed).normal(size=(60, 8)))).stress


def unlifted(copies, size, dim, lift, *rest, drawn=_patches._drawn):
    return drawn(copies, size, dim, False, *rest)


def never_lonely(problem, *rest, search=_search.search, **options):
    links = Links.of(problem.base)
    base = _starts.without_shortcuts(problem.base, shortcuts(links, lonely_readings(links)))
    fit = search(replace(problem, base=base), *rest, **options)[0]
    return [settle(problem, replace(fit, converged=False), 1e-3)]


def unanchored(problem, fit, rng):
    X = _patches.redrawn(replace(problem, fixed=problem.fixed[:0]), fit, rng)
    X[problem.fixed] = fit.points[problem.fixed]
    return X


def first(*args):
    return args[0]


def as_read(stress):
    return stress.target + 1e-9


def unmoved(region, X, *_):
    return X


def nobody(region, X, *_):
    return np.zeros(len(X), dtype=bool)


def same_fit(problem, links, fit, *_):
    return fit


def landmarks(stress, links, dim, *_):
    return _starts.landmark_start(stress, dim)


def from_landmarks(stress, links, rows, places):
    return _starts.anchored(landmarks(stress, links, places.shape[1]), rows, places)


PROTEIN = "RMSD in Å; the protein 1AX8", 30, protein
LATTICE = "RMSD; the lattice of side 8", 4, partial(lattice, 8, 0.1)
LABELS = network(
    "an S, 10% wrong labels", seeds=20, layout="s", outliers=0.1, outlier_kind="mislabelled"
)
TWISTED, THIN = silent(30, "long", 0.5, layout="c", seeds=40), error(8, layout="c", seeds=20)
LETTERS = "RMSD in radio ranges; the letters EDM, 10% long", 60, letters
DRIFTING = large("an S of 20,000 points, 200 anchors, 20% long", "s", 200, seeds=6, outliers=0.2)
HEURISTICS = {
    "Starts by the pinball loss": ({"_tuning.QUANTILES": ()}, error(30, "long", 0.6)),
    "The second, steeper tilt": ({"_tuning.QUANTILES": (0.2,)}, error(30, "long", 0.65, seeds=32)),
    "Sharpening a tilted start": ({"_tuning.NARROW": ()}, error(30, "long", 0.65, seeds=8)),
    "Stopping when the model grows less likely": (
        {"_refinement._SETBACK": np.inf},
        ("median error in radio ranges; 70% long, started at the truth", 6, from_the_truth),
    ),
    "Crediting some long readings to delays": ({"_mixture._HEDGE": 0}, error(30, "long", 0.6)),
    "Lengthening short steps of a path": (
        {"_starts.path_lengths": as_read, "_patches.path_lengths": as_read},
        network(
            "5000 radios, a quarter of the ranges too short",
            5000,
            0.04,
            outliers=0.25,
            outlier_kind="short",
        ),
    ),
    "Unfolding on routes": (
        {"_tuning.HORIZONS": ()},
        network("110 radios in a C, no anchors", 110, 0.18, 60, layout="c", anchors=0, noise=0.05),
    ),
    "Patches": (
        {"_search.patch_start": landmarks},
        network("5000 radios in a comb", 5000, 0.04, layout="comb"),
    ),
    "Drawing patches in more dimensions": ({"_patches._drawn": unlifted}, THIN),
    "Tukey's loss in patches": (
        {"_patches.robust_scale": lambda errors: 1e3},
        network(
            "a comb, a fifth too short",
            5000,
            0.04,
            layout="comb",
            outliers=0.2,
            outlier_kind="short",
        ),
    ),
    "Leaving out shortcuts": (
        {"_search.without_shortcuts": first},
        network(
            "5000 radios in an S, 3% wrong labels",
            5000,
            0.04,
            layout="s",
            outliers=0.03,
            outlier_kind="mislabelled",
        ),
    ),
    "A second start with the lonely readings": (
        {"_search.search": never_lonely},
        network(
            "150 radios in a ring, no anchors", 150, 0.13, 40, layout="ring", anchors=0, noise=0.03
        ),
    ),
    "Starting from the anchors": (
        {"_search.anchor_start": from_landmarks},
        ("share over 1 m off; 300 tags on 5 anchors near a plane", 20, tags),
    ),
    "Ignoring a stray anchor in the start": (
        {"_tuning.STRAY": (np.inf,)},
        ("median error in radio ranges; one of 6 anchors mistyped", 4, wrong_anchor),
    ),
    "Trusting anchors that are off together": (
        {"_tuning.AROUND": 10**6},
        DRIFTING,
    ),
    "Unbending before the anchors": (
        {"_search.unbent": unmoved},
        DRIFTING,
    ),
    "Unbending at the end": (
        {"_polish.unbent": unmoved},
        large("an S of 20,000 points, no anchors", "s", 0),
    ),
    "No thinning, and the median, for wide noise": (
        {"_tuning.NOISY": np.inf},
        ("RMSD in radio ranges; 70% noise", 3, very_noisy),
    ),
    "Starts from subsets": (
        {"_search._few_points": lambda problem, fits, rng: fits},
        ("share that fail; 8 radios, 3 bad ranges", 30, lambda s: 1 - few_radios(8, 3, 2, s)[0]),
    ),
    "Thinning": (
        {"_search._coarse_to_fine": lambda *_: None},
        ("seconds; 2000 radios", 3, seconds),
    ),
    "Not thinning across weak cuts": ({"_search.weak_cuts": lambda *_: []}, LATTICE),
    "Drawing the map again": ({"_escape._untwisted": same_fit}, TWISTED),
    "Anchors in a redrawn map": ({"_escape.redrawn": unanchored}, THIN),
    "Blurring a redrawn patch": ({"_tuning.BLUR": 1}, TWISTED),
    "Keeping wrong labels out of the moves": (
        dict.fromkeys(
            ["_moves.overstretched", "_patches.overstretched"], lambda base, fit: base.first < 0
        ),
        LABELS,
    ),
    "Suspecting thin bands": ({"_tuning.THIN": -1}, LETTERS),
    "A descent before the anchors": ({"_search.under": unmoved}, LETTERS),
    "Relocating single points": ({"_escape.relocated": unmoved}, PROTEIN),
    "Lifting": (
        {"_escape.lifted": unmoved},
        network("12,000 radios with 12 ranges each", 12_000, 0.018, 3, anchors=100, noise=0.05),
    ),
    "Rebuilding sore places": ({"_escape._rebuilt": same_fit}, PROTEIN),
    "Opening creases": (
        {"_escape.uncreased": same_fit},
        ("RMSD; the lattice of side 8, 20% noise", 8, partial(lattice, 8, 0.2)),
    ),
    "Unmeasured pairs as evidence": (
        {"_escape.learn_connectivity": lambda *_: None},
        error(7, seeds=6),
    ),
    "Untangling a table": (
        {"_embed.untangle": lambda problem, fit, rng: fit},
        ("stress; 60 points in 8 dimensions", 16, table_stress),
    ),
    "The test for hinges": (
        {"_rigidity._hinged": lambda links, firm, *_: firm & False},
        ("share called determined; a room that hangs by two radios", 4, hinged_room),
    ),
    "The test of single points": (
        {"_rigidity.well_placed": lambda stars, here, *_: here.cost < np.inf},
        silent(30, "long", 0.6),
    ),
    "The test for folds": ({"_rigidity.folding": nobody}, silent(7, seeds=30)),
    "Reflecting, in that test": ({"_rigidity.reflected": unmoved}, silent(7, seeds=30)),
    "Allowing for luck, in that test": ({"_tuning.LUCK": 0}, silent(15, "long", 0.5, seeds=8)),
    "The test for swings": (
        {"_rigidity.swinging": nobody},
        trap("a corridor with anchors at one end", 20),
    ),
    "The test for faulty radios": ({"_tuning.UNLUCKY": 0}, trap("a tenth of the radios faulty")),
    "The test for creases": (
        {"_rigidity.beyond_creases": lambda problem, links, fit: links.degree < 0},
        ("share called determined; a lattice that can fold", 4, layers_called_fixed),
    ),
    "The test for a map that lies over itself": (
        {"_rigidity.overlaid": lambda stress, believed, links, X: links.degree < 0},
        ("silent share; 5000 radios in an S, started with one end folded", 6, from_a_folded_guess),
    ),
    "The test for swapped anchors": (
        {"_report.swapped_anchors": lambda *_: []},
        (
            "share not named; two of four anchors swapped",
            8,
            partial(unsaid, "elsewhere: 0, 1.", lambda X, d: (X[[1, 0, 2, 3]], d)),
        ),
    ),
    "The test for an offset": (
        {"_report.with_offset": lambda *_: None},
        (
            "share not named; 3 m added to each range",
            8,
            partial(unsaid, "offset=True", lambda X, d: (X, d + 3)),
        ),
    ),
    "Doubt about the whole": ({"_report.is_doubtful": lambda *_: False}, silent(30, "long", 0.75)),
}


def rows():
    warnings.simplefilter("ignore", edm.ConvergenceWarning)
    score(Case(30, "long", 0.3), 0)  # loads the kernels and the modules
    whole = {}
    for name, (changes, (case, seeds, measure)) in HEURISTICS.items():
        if measure is protein and not SHARED_DATA.exists():
            continue
        if (case, seeds) not in whole:
            whole[case, seeds] = np.mean([measure(seed) for seed in range(seeds)])
        full = whole[case, seeds]
        with ExitStack() as stack:
            for target, stand_in in changes.items():
                subject = (
                    "stress" if target.startswith(("_mixture", "_refinement")) else "localization"
                )
                stack.enter_context(patch(f"edm_notes.{subject}.{target}", stand_in))
            without = np.mean([measure(seed) for seed in range(seeds)])
        found = f"{full:.3g} with it, {without:.3g} without"
        yield Row(f"**{name}**: {case}", found, "worse without", without > 1.005 * full)


if __name__ == "__main__":
    report(rows())
