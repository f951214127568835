"""`embed` against the Cramér-Rao bound and the paper's tables, and the honesty of its error bars."""

import warnings

import numpy as np
import pandas as pd
from harness import SHARED_DATA, Row, in_new_process, report, resident_bytes, timed
from scipy.special import chdtri

import edm_notes as edm
from edm_notes import datasets
from edm_notes.localization import cramer_rao, expected_rmsd

TITLE = "The accuracy of `embed`"
SEEDS = range(5)


def locate(network):
    with warnings.catch_warnings():  # now and then a radio hears no other
        warnings.filterwarnings("ignore", "The measurements fall into")
        return edm.embed(network.distances, anchors=network.anchors, progress=False)


def surveys(reach, seeds=SEEDS, **options):
    networks = [datasets.random_network(1000, reach, seed=seed, **options) for seed in seeds]
    return [(network, locate(network)) for network in networks]


def over_bound(case, runs, limit, noise="proportional"):
    ratios = []
    for network, fit in runs:
        level = 0.1 * (network.radio_range if noise == "constant" else 1)
        known = {"noise": noise, "anchors": network.anchors, "ignore": network.outliers}
        bound = cramer_rao(network.truth, network.distances, level, **known)
        ratios.append(network.rmsd(fit) / expected_rmsd(bound))
    return Row(
        f"`embed`, {case}: RMSD over the bound of the clean ranges, mean of {len(runs)} seeds",
        f"{np.mean(ratios):.2f} (worst {max(ratios):.2f})",
        f"at most {limit}",
        np.mean(ratios) <= limit,
        error_ratio=np.mean(ratios),
    )


def coverage(case, runs):
    held = []
    for network, fit in runs:
        free = slice(len(network.anchors), None)
        truth = network.truth if network.anchors else edm.align(network.truth, fit).points
        errors, covariances = (fit.points - truth)[free, :, None], edm.uncertainty(fit)[free]
        held.append(errors.mT @ np.linalg.solve(covariances, errors) <= chdtri(2, 0.05))
    share = np.mean(held)
    case = f"True positions within the 95% ellipses, {case}, {len(runs)} seeds"
    return Row(case, f"{share:.1%}", "92% to 98%", 0.92 <= share <= 0.98)


def flags(runs):
    flagged = np.concatenate([fit.residuals().outlier for _, fit in runs])
    spoiled = np.concatenate([network.outliers for network, _ in runs])
    precision, recall = spoiled[flagged].mean(), flagged[spoiled].mean()
    return Row(
        "`embed`, the flags on those ranges",
        f"precision {precision:.3f}, recall {recall:.3f}",
        "at least 0.95 and 0.93",
        precision >= 0.95 and recall >= 0.93,
    )


def square_rows():
    for noise in ("proportional", "constant"):
        options = {"seeds": range(10), "proportional": noise == "proportional"}
        case = f"n = 1000, R = 0.2, 10 anchors, 10% {noise} noise"
        clean, spoiled = surveys(0.2, **options), surveys(0.2, outliers=0.2, **options)
        yield over_bound(case, clean, 1.15, noise)
        yield coverage(case, clean)
        yield over_bound(f"{case}, 20% too long by 0.25 to 1.5 R", spoiled, 1.3, noise)
        if noise == "proportional":
            yield flags(spoiled)
        yield coverage(f"{case}, 20% too long", spoiled)
    yield coverage("no anchors, 20% too long", surveys(0.2, anchors=0, outliers=0.2))
    wrong = surveys(0.2, outliers=0.01, outlier_kind="mislabelled")
    yield over_bound("n = 1000, R = 0.2, 1% of pairs wrongly labelled", wrong, 1.5)


def bent_rows():
    for layout in ("c", "s", "ring", "edm", "rooms", "comb"):
        for outliers, limit in ((0, 1.5), (0.1, 2)):
            case = f'layout "{layout}", n = 1000, R = 0.1, {outliers:.0%} too long'
            yield over_bound(case, surveys(0.1, layout=layout, outliers=outliers), limit)


def paper_rows():
    networks = (datasets.square_network(1000, 0.3, noise=0.7, seed=seed) for seed in SEEDS)
    error = np.mean([network.rmsd(locate(network)) for network in networks])
    case = "`embed`, Example 1, n = 1000, R = 0.3, 4 anchors, 70% noise, mean of 5 seeds"
    yield Row(case, f"RMSD {error:.3g}; the paper has 0.024", "below it", error < 0.024)


def site(name):
    edges = pd.read_csv(SHARED_DATA / f"ranging/{name}_edges.csv")
    truth = pd.read_csv(SHARED_DATA / f"ranging/{name}_truth.csv", index_col=0)
    return edm.Distances.from_pairs(edges.a, edges.b, edges.distance), truth


def real_rows():
    if not (SHARED_DATA / "ranging").is_dir():
        yield Row("`embed` on real radios", "skipped: needs the ranges")
        return
    ranges, truth = site("uwb_sport")
    error = edm.align(edm.embed(ranges, offset=True), truth).rmsd
    case = "`embed(offset=True)` on `uwb_sport`, aligned"
    yield Row(case, f"RMSD {error:.3f} m", "at most 0.06 m", error <= 0.06)

    ranges, truth = site("patwari_rss")
    anchors = truth.loc[[3, 10, 35, 44]]
    errors = (edm.embed(ranges, anchors=anchors).to_frame() - truth).drop(anchors.index)
    error = np.sqrt((errors**2).sum(axis=1).mean())
    case = "`embed` on `patwari_rss`, 4 anchors"
    yield Row(case, f"RMSD {error:.2f} m", "at most 2.6 m", error <= 2.6)

    fit = edm.embed(site("uwb_underground")[0], 3)
    deviations = np.sqrt(np.median(edm.uncertainty(fit).diagonal(axis1=1, axis2=2), axis=0))
    yield Row(
        "`uwb_underground` in 3 dimensions: median error bars on the principal axes",
        ", ".join(f"{size:.2f}" for size in deviations)
        + f" m; {sum(~fit.determined)} undetermined",
        "the thin direction stands out",
        deviations[2] > 3 * deviations[0],
    )


def large_run(n):
    network = datasets.random_network(n, np.sqrt(24 / (np.pi * n)), anchors=100)
    fit = edm.embed(network.distances, anchors=network.anchors, init=network.truth, progress=False)
    seconds = timed(lambda: edm.uncertainty(fit, progress=False), repeats=1)[0]
    return seconds, resident_bytes()


def size_rows():
    seconds, memory = in_new_process(large_run, 100_000)
    case = "`uncertainty`, exact, 10⁵ points and 1.2 million pairs"
    yield Row(case, f"{seconds:.0f} s, {memory / 1e9:.1f} GB (a dense inverse: 320 GB)")


def rows():
    for group in (square_rows, bent_rows, paper_rows, real_rows, size_rows):
        yield from group()


if __name__ == "__main__":
    report(rows())
