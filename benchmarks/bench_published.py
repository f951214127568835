"""`embed` on Examples 1 and 5 of Zhou, Xiu and Qi, beside the error that they publish for PREEEDM
and beside our `preeedm`, with its refinement and, on networks, the radio range.

The published errors come from the authors' own random draws. `preeedm` gets the very draws that
`embed` gets and does better than the paper reports, so it is the stricter comparison.
"""

import warnings

import numpy as np
import pandas as pd
from bench_preeedm import NETWORKS, PROTEINS, fold, locate
from harness import SHARED_DATA, Row, report

import edm_notes as edm
from edm_notes import datasets

TITLE = "`embed` beside PREEEDM"


def compared(case, errors, paper, target, unit=""):
    """A row for the mean of `errors`, which has a pair (`embed`, `preeedm`) for each seed."""
    ours, peer = np.mean(errors, axis=0)
    return Row(
        f"{case}, mean of {len(errors)} seeds",
        f"RMSD {ours:.3g}{unit}: {ours / paper:.2f} of the paper's, {ours / peer:.2f} of `preeedm`'s",
        f"at most {target:.3g}{unit}",
        ours <= target,
        error_ratio=ours / paper,
    )


def network_rows():
    for n, paper in NETWORKS.items():
        errors = []
        for each in (datasets.square_network(n, seed=seed) for seed in range(5)):
            fit = edm.embed(each.distances, anchors=each.anchors, progress=False)
            errors.append((each.rmsd(fit), each.rmsd(locate(each))))
        yield compared(f"Example 1, n = {n}, R = 0.2, 10% noise", errors, paper, 0.85 * paper)


def protein_rows():
    for name, target in {"1LFB": 0.36, "1AX8": 0.30, "1RGS": 0.33}.items():
        atoms, errors = pd.read_csv(SHARED_DATA / "molecules" / f"{name}.csv"), []
        for each in (datasets.nmr_bounds(atoms, seed=seed) for seed in range(20)):
            fit = edm.embed(each.distances, 3, progress=False)
            errors.append((each.rmsd(fit), each.rmsd(fold(each))))
        case = f"{name}, half of the pairs within 6 Å, 10% noise"
        for count in (5, 20):
            yield compared(case, errors[:count], PROTEINS[name], target, " Å")


def rows():
    warnings.filterwarnings("ignore", "The measurements fall into")  # an atom may get no bound
    yield from network_rows()
    if SHARED_DATA.is_dir():
        yield from protein_rows()
    else:
        yield Row("Proteins", "skipped: needs the public data in ../shared/data")


if __name__ == "__main__":
    report(rows())
