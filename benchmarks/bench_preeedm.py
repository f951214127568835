"""PREEEDM against the tables of Zhou, Xiu and Qi, and its memory on a large network."""

import warnings

import numpy as np
import pandas as pd
from harness import SHARED_DATA, Row, in_new_process, report, resident_bytes, timed

import edm_notes as edm
from edm_notes import datasets

TITLE = "PREEEDM"
SEEDS = range(5)
NETWORKS = {500: 5.51e-3, 1000: 3.83e-3, 2000: 3.29e-3}  # the published RMSD, by size
PROTEINS = {"1LFB": 0.738, "1AX8": 0.501, "1RGS": 0.676}  # and by protein, in Å


def locate(network, **options):
    known = {"anchors": network.anchors, "radio_range": network.radio_range}
    return edm.preeedm(network.distances, progress=False, **known, **options)


def fold(molecule):
    with warnings.catch_warnings():  # now and then an atom draws no bounds at all
        warnings.filterwarnings("ignore", "The measurements fall into")
        return edm.preeedm(molecule.distances, 3, progress=False)


def against_paper(case, errors, paper, unit=""):
    mean, limit = float(np.mean(errors)), 1.15 * paper
    measured = f"RMSD {mean:.3g}{unit}; the paper has {paper:.3g}"
    target = f"at most {limit:.3g}{unit} (the paper's, plus 15%)"
    return Row(f"{case}, mean of 5 seeds", measured, target, mean <= limit)


def accuracy_rows():
    for n, paper in NETWORKS.items():
        networks = (datasets.square_network(n, seed=seed) for seed in SEEDS)
        errors = [network.rmsd(locate(network)) for network in networks]
        yield against_paper(f"`preeedm`, Example 1, n = {n}, R = 0.2, 10% noise", errors, paper)
    for name, paper in PROTEINS.items():
        case, path = f"`preeedm`, Example 5 on {name}", SHARED_DATA / "molecules" / f"{name}.csv"
        if not path.exists():
            yield Row(case, "skipped: needs the protein's coordinates")
            continue
        molecules = (datasets.nmr_bounds(pd.read_csv(path), seed=seed) for seed in SEEDS)
        yield against_paper(case, [each.rmsd(fold(each)) for each in molecules], paper, " Å")
    lattices = (datasets.lattice_molecule(6, 36, seed=seed) for seed in SEEDS)
    error = np.mean([each.rmsd(fold(each)) for each in lattices])
    yield Row("`preeedm`, Example 4, s = 6, R = 36, mean of 5 seeds", f"RMSD {error:.3g}")


def neighbourly(n):
    """A square network with 25 neighbours a point, 1% anchors and 10% noise."""
    return datasets.random_network(n, np.sqrt(25 / (np.pi * n)), anchors=n // 100)


def large_run(n):
    network = neighbourly(n)
    error = network.rmsd(locate(network)) / network.radio_range
    return resident_bytes(), error


def storage_rows():
    network = neighbourly(2000)
    (slow, dense), (fast, implicit) = (
        timed(lambda method=method: locate(network, method=method))
        for method in ("dense", "sparse")
    )
    yield Row(
        '`preeedm`, n = 2000, 25 neighbours: `method="sparse"` against the paper\'s `"dense"`',
        f"{slow / fast:.1f} times faster; RMSD {network.rmsd(implicit):.3g} "
        f"against {network.rmsd(dense):.3g}",
    )
    start = locate(network, refine=False).points
    one, other = (locate(network, method=m, init=start, refine=False) for m in ("dense", "sparse"))
    difference = np.abs(one.points - other.points).max()
    case = "The two methods from the same start, unrefined, in a unit square"
    yield Row(case, f"points differ by {difference:.0e}", "rounding (1e-11)", difference < 1e-11)
    peak, error = in_new_process(large_run, 20_000)
    yield Row(
        "`preeedm`, 20,000 points, 25 neighbours, 1% anchors: peak memory of the whole process",
        f"{peak / 1e9:.2f} GB; RMSD {error:.3f} R",
        "under 1 GB",
        peak < 1e9,
    )


def rows():
    yield from accuracy_rows()
    yield from storage_rows()


if __name__ == "__main__":
    report(rows())
