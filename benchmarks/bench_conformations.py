"""`conformations` on real NMR restraints, on drugs beside RDKit, and on large molecules.

**Proteins.** The radii are 0.8 of Bondi's, and 0.8 Å for hydrogen. The error is that of the ordered backbone
against the first deposited model, with no reflection allowed. A clash is two heavy atoms, with no covalent or
1-4 bound, that are nearer than 0.75 of the sum of their Bondi radii. The time to beat is that of one `embed` of
version 0.1.0, which is taken from this repository's history.

**Drugs.** Both programs get RDKit's smoothed bounds, with hydrogens, and the same chiral centres. RDKit runs plain
distance geometry: `EmbedMultipleConfs` without torsion preferences or basic knowledge. *Broken* is the mean
number of bounds that a conformation misses by 0.1 Å. *Variety* is the mean RMSD between two conformations' heavy atoms,
over RDKit's.

**Size.** The first atoms of haemoglobin, 2GTL, with imitated restraints. Few restraints join its chains, so each is
scored by itself.
"""

import os
import subprocess
import sys
import warnings
from importlib.resources import files
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from harness import (
    RELEASE,
    SHARED_DATA,
    Row,
    in_new_process,
    lead,
    package_at,
    report,
    resident_bytes,
    timed,
    timed_in_turns,
)
from rdkit import Chem
from rdkit.Chem import rdDistGeom
from scipy.spatial.distance import cdist

import edm_notes as edm

TITLE = "Molecules from real bounds"
THREADS = 1
SEED = 1000
BONDI = {"H": 1.0, "C": 1.7, "N": 1.55, "O": 1.52, "S": 1.8}  # hydrogen's is not his
DRUGS = {
    "morphine": "CN1CC[C@]23c4c5ccc(O)c4O[C@H]2[C@@H](O)C=C[C@H]3[C@H]1C5",
    "penicillin G": "CC1(C)S[C@@H]2[C@H](NC(=O)Cc3ccccc3)C(=O)N2[C@H]1C(=O)O",
    "dexamethasone": "C[C@@H]1C[C@H]2[C@@H]3CCC4=CC(=O)C=C[C@]4(C)[C@@]3(F)[C@@H](O)C[C@]2(C)"
    "[C@@]1(O)C(=O)CO",
    "sildenafil": "CCCc1nn(C)c2c(=O)[nH]c(-c3cc(S(=O)(=O)N4CCN(C)CC4)ccc3OCC)nc12",
    "imatinib": "Cc1ccc(NC(=O)c2ccc(CN3CCN(C)CC3)cc2)cc1Nc1nccc(-c2cccnc2)n1",
    "verapamil": "COc1ccc(CCN(C)CCCC(C#N)(c2ccc(OC)c(OC)c2)C(C)C)cc1OC",
    "atorvastatin": "CC(C)c1c(C(=O)Nc2ccccc2)c(-c2ccccc2)c(-c2ccc(F)cc2)n1CC[C@@H](O)C[C@@H](O)"
    "CC(=O)O",
    "ritonavir": "CC(C)c1nc(CN(C)C(=O)N[C@H](C(=O)N[C@@H](Cc2ccccc2)C[C@H](O)[C@H](Cc2ccccc2)"
    "NC(=O)OCc2cncs2)C(C)C)cs1",
    "paclitaxel": "CC(=O)O[C@H]1C(=O)[C@@]2(C)[C@H]([C@H](OC(=O)c3ccccc3)[C@]3(O)C[C@H](OC(=O)"
    "[C@H](O)[C@@H](NC(=O)c4ccccc4)c4ccccc4)C(C)=C1C3(C)C)[C@]1(OC(C)=O)CO[C@@H]1C[C@@H]2O",
    "erythromycin": "CC[C@H]1OC(=O)[C@H](C)[C@@H](O[C@H]2C[C@@](C)(OC)[C@@H](O)[C@H](C)O2)[C@H](C)"
    "[C@@H](O[C@@H]2O[C@H](C)C[C@H](N(C)C)[C@H]2O)[C@](C)(O)C[C@@H](C)C(=O)[C@H](C)[C@@H](O)"
    "[C@]1(C)O",
}
TIME_EMBED = """
import sys, timeit, warnings, edm_notes as edm
warnings.simplefilter("ignore")
assert not hasattr(edm, "conformations")
bounds = edm.read_distances(sys.argv[1])
print(min(timeit.repeat(lambda: edm.embed(bounds, 3), number=1, repeat=3)))
"""


def released_embed_time(path):
    with package_at(RELEASE) as folder:
        env = os.environ | {"NUMBA_CACHE_DIR": str(folder)}
        command = [sys.executable, "-c", TIME_EMBED, path]
        return float(subprocess.check_output(command, cwd=folder, env=env))


def inverted(points, centres):
    centres = np.reshape(centres, (-1, 4)).astype(int)
    return int(np.sum(np.linalg.det(points[:, centres[:, 1:]] - points[:, centres[:, :1]]) <= 0))


def protein_rows(name, limit):
    folder = SHARED_DATA / "molecules" / f"nmr_{name.lower()}"
    parts = ("atoms", "bounds", "chirality")
    atoms, table, centres = (pd.read_csv(folder / f"{part}.csv") for part in parts)
    bondi, core = atoms.element.map(BONDI).to_numpy(), atoms.core.to_numpy()
    bounds = edm.Distances.from_pairs(table.a, table.b, lower=table.lower, upper=table.upper)
    rules = {"radii": 0.8 * bondi, "chirality": centres, "seed": SEED}
    seconds, found = timed(lambda: edm.conformations(bounds, 10, **rules), 2)

    truth = atoms[["x", "y", "z"]].to_numpy()[core]
    shapes = [*found.points, found.points.mean(axis=0)]
    *errors, central = (edm.align(X[core], truth, reflect=False).rmsd for X in shapes)
    median = np.median(errors)
    measured = f"{median:.2f} Å (worst {max(errors):.2f}; their mean structure {central:.2f})"
    case = f"{name}, {len(atoms):,} atoms: median error of 10"
    yield Row(case, measured, f"{limit} Å, toward 1", median <= limit)

    heavy, tied = (atoms.element != "H").to_numpy(), table[table.kind.isin(["covalent", "1-4"])]
    least = np.triu(0.75 * np.add.outer(bondi, bondi) * np.outer(heavy, heavy), 1)
    least[tied.a, tied.b] = least[tied.b, tied.a] = 0
    clashes = sum(np.sum(cdist(X, X) < least) for X in found.points)
    lengths = np.linalg.norm(found.points[:, table.a] - found.points[:, table.b], axis=2)
    worst = np.nanmax([table.lower.to_numpy() - lengths, lengths - table.upper.to_numpy()])
    wrong = inverted(found.points, centres)
    case = f"{name}: clashes; inverted centres; worst bound"
    met = not clashes and not wrong and worst < 0.5
    yield Row(case, f"{clashes}; {wrong}; {worst:.2f} Å", "0; 0; 0.5 Å", met)

    inner, outer = found.spread[core].mean(), found.spread[~core].mean()
    case = f"{name}: mean spread in the core; outside it"
    yield Row(case, f"{inner:.2f} Å; {outer:.2f} Å", "larger outside", inner < outer)
    old = released_embed_time(folder / "bounds.csv")
    case = f"{name}: one conformation, beside the old `embed`"
    yield Row(case, lead(seconds / 10, old), "no slower", seconds / 10 <= old)


def chiral_rows(molecule):
    order = {Chem.CHI_TETRAHEDRAL_CCW: 1, Chem.CHI_TETRAHEDRAL_CW: -1}
    for atom in molecule.GetAtoms():
        if step := order.get(atom.GetChiralTag()):
            around = [bond.GetOtherAtomIdx(atom.GetIdx()) for bond in atom.GetBonds()]
            yield [atom.GetIdx(), *around[:3][::step]]


def drug_row(name, smiles):
    molecule = Chem.AddHs(Chem.MolFromSmiles(smiles))
    matrix, centres = rdDistGeom.GetMoleculeBoundsMatrix(molecule), list(chiral_rows(molecule))
    lower, upper = np.tril(matrix).T, np.triu(matrix)
    heavy = np.array([atom.GetAtomicNum() > 1 for atom in molecule.GetAtoms()])
    plain = rdDistGeom.EmbedParameters()
    plain.useExpTorsionAnglePrefs = plain.useBasicKnowledge = False
    plain.randomSeed, plain.numThreads = SEED, 1

    def scores(points):
        lengths = np.array([np.triu(cdist(X, X)) for X in points])
        broken = np.sum(np.abs(lengths - lengths.clip(lower, upper)) > 0.1) / len(points)
        twos = combinations(points[:, heavy], 2)
        return broken, np.mean([edm.align(X, Y, reflect=False).rmsd for X, Y in twos])

    bounds = edm.Distances.from_matrix(lower=lower, upper=upper)
    (ours, found), (theirs, _) = timed_in_turns(
        lambda: edm.conformations(bounds, 50, chirality=centres, seed=SEED),
        lambda: rdDistGeom.EmbedMultipleConfs(molecule, 50, plain),
    )
    peer = np.array([conformer.GetPositions() for conformer in molecule.GetConformers()])
    (broken, variety), (peer_broken, peer_variety) = scores(found.points), scores(peer)
    assert not inverted(found.points, centres) and not inverted(peer, centres)
    return Row(
        f"{name}, {len(heavy)} atoms",
        f"{lead(ours, theirs)}; broken {broken:.2f} against {peer_broken:.2f}; "
        f"variety {variety / peer_variety:.2f}",
        "twice the speed, no more broken, variety 1",
        2 * ours <= theirs and broken <= peer_broken and variety >= peer_variety,
    )


def at_size(n):
    """Seconds for each attempt, the bytes added, the attempts, and the chains' median error."""
    warnings.simplefilter("ignore", edm.InputWarning)
    atoms = edm.read_structure(files("tmtools") / "data" / "2gtl.pdb")[:n]
    molecule = edm.datasets.nmr_restraints(atoms, seed=SEED)
    rules = {"radii": molecule.radii, "chirality": molecule.chirality, "seed": SEED}
    small = edm.datasets.nmr_restraints(atoms[:200])
    edm.conformations(small.distances, 1, radii=small.radii, chirality=small.chirality)
    Path("/proc/self/clear_refs").write_text("5")  # forget the peak so far
    before = resident_bytes("VmRSS")
    seconds, found = timed(lambda: edm.conformations(molecule.distances, 2, **rules), 1)
    chains = atoms.groupby("chain").indices.values()
    errors = [edm.align(found.points[0, k], molecule.truth[k], reflect=False).rmsd for k in chains]
    return seconds / found.attempts, resident_bytes() - before, found.attempts, np.median(errors)


def size_rows():
    found = {n: in_new_process(at_size, n) for n in (1000, 3000, 10_000)}
    for n, (seconds, memory, attempts, error) in found.items():
        yield Row(
            f"{n:,} atoms",
            f"{seconds:.2f} s an attempt, and {attempts} attempts for two; {memory / 1e6:.0f} MB; "
            f"a chain's error {error:.1f} Å",
            "at most 1.5 times linear",
            seconds / n <= 1.5 * found[1000][0] / 1000,
        )


def rows():
    warnings.simplefilter("ignore", edm.InputWarning)  # the rows count what is broken
    if SHARED_DATA.is_dir():
        yield from protein_rows("1PQX", 2.2)
        yield from protein_rows("2K2E", 3.2)
    else:
        yield Row("Real restraints", "skipped: needs the public data in ../shared/data")
    yield from (drug_row(name, smiles) for name, smiles in DRUGS.items())
    yield from size_rows()


if __name__ == "__main__":
    report(rows())
