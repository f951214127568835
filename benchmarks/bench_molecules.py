"""`embed` on molecules, beside the same fit started at the truth: Examples 4 and 5 of Zhou, Xiu and Qi.

Half of a protein's pairs within 6 Å have bounds, which miss the distance by 10% on average. The
chains of 2GTL and 7OK9 come with the package tmtools. Chain M of 2GTL has parts that few bounds join.
An atom with no bound at all can be anywhere, and a start at the truth would leave it there, so such
atoms are left out of both errors.
"""

import warnings
from importlib.resources import files

import numpy as np
import pandas as pd
from harness import SHARED_DATA, Row, report, timed

import edm_notes as edm
from edm_notes import datasets

TITLE = "Molecules from tight bounds"
CHAINS = [("2gtl", "A", 500), ("2gtl", "M", 700), ("2gtl", "C", 1000), ("7ok9", "A", 850)]


def errors(molecule):
    """The RMSD of `embed`, and of the same fit from the truth; and the share left undetermined."""
    pairs = molecule.distances.pairs()
    bound = np.union1d(pairs.first, pairs.second)
    fits = [edm.embed(molecule.distances, 3, init=init) for init in (None, molecule.truth)]
    rmsd = [edm.align(fit.points[bound], molecule.truth[bound]).rmsd for fit in fits]
    return [*rmsd, np.mean(~fits[0].determined)]


def compared(case, molecules, limit):
    found = np.array([errors(molecule) for molecule in molecules])
    ours, ideal, loose = found.mean(axis=0)
    return Row(
        f"{case}, mean of {len(found)} seeds",
        f"RMSD {ours:.3f}: {ours / ideal:.2f} of that from the truth; {loose:.0%} undetermined",
        f"at most {limit}",
        ours <= limit * ideal,
        error_ratio=ours / ideal,
    )


def protein_rows():
    for name in ("1LFB", "1AX8", "1RGS"):
        atoms = pd.read_csv(SHARED_DATA / "molecules" / f"{name}.csv")
        molecules = [datasets.nmr_bounds(atoms, seed=seed) for seed in range(1000, 1020)]
        yield compared(f"{name}, in Å", molecules, 1.25)
    ours, theirs = (
        sum(timed(lambda m=m, f=method: f(m.distances, 3), 1)[0] for m in molecules[:5])
        for method in (edm.embed, edm.preeedm)
    )
    case = "Time of `embed` over that of `preeedm` on 1RGS, both on their defaults, 5 seeds"
    yield Row(case, f"{ours / theirs:.2f} ({ours / 5:.2f} s)", "2", ours <= 2 * theirs)


def rows():
    warnings.filterwarnings("ignore", "The measurements fall into")  # an atom may get no bound
    seeds = range(1000, 1005)
    for side in (6, 8):
        cubes = (datasets.lattice_molecule(side, seed=seed) for seed in seeds)
        yield compared(f"The lattice of side {side}, 10% noise", cubes, 1.25)
    for entry, chain, size in CHAINS:
        atoms = edm.read_structure(files("tmtools") / "data" / f"{entry}.pdb", chains=chain)[:size]
        molecules = (datasets.nmr_bounds(atoms, seed=seed) for seed in seeds)
        yield compared(f"The first {size} atoms of {entry.upper()}, chain {chain}", molecules, 1.5)
    if SHARED_DATA.is_dir():
        yield from protein_rows()
    else:
        yield Row("The paper's proteins", "skipped: needs the public data in ../shared/data")


if __name__ == "__main__":
    report(rows())
