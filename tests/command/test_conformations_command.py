"""`edm-notes conformations` gives what `conformations` gives, in files that other programs read."""

from pathlib import Path

import gemmi
import numpy as np
import pandas as pd
import pytest

import edm_notes as edm
from edm_notes.command._main import main

FULL = "bounds.csv --atoms atoms.csv --chirality centres.csv --count 3"


@pytest.fixture(autouse=True)
def expected(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("bounds.csv").write_text("a,b,lower,upper\nC1,F,1.3,1.4\nC1,Cl,1.7,1.8\nC1,Br,1.9,2\n")
    Path("atoms.csv").write_text("id,element,radius\nBr,Br,1.5\nCl,Cl,1.4\nF,F,1.2\nC1,C,1.3\n")
    Path("centres.csv").write_text("centre,a,b,c\nC1,F,Cl,Br\n")
    rules = {"radii": [1.3, 1.2, 1.4, 1.5], "chirality": [["C1", "F", "Cl", "Br"]]}
    return edm.conformations(edm.read_distances("bounds.csv"), 3, **rules)


def run(line):
    return main(["conformations", *line.split()])


def test_a_table_and_a_picture(expected):
    assert run(f"{FULL} --out o.csv --broken b.csv --plot p.png") == 0
    assert np.allclose(pd.read_csv("o.csv", index_col="id"), expected.to_frame(), atol=1e-5)
    assert pd.read_csv("b.csv").empty and Path("p.png").stat().st_size > 5000


@pytest.mark.parametrize("name", ["o.pdb", "o.cif", "o.pdb.gz"])
def test_a_model_for_each_conformation(name, expected):
    assert run(f"{FULL} --out {name}") == 0
    structure = gemmi.read_structure(name)  # in gemmi 0.7.0 its atoms die with it
    models = [[each.atom for each in model.all()] for model in structure]
    order = [atom.element.name for atom in models[0]]
    rows = [["C", "F", "Cl", "Br"].index(element) for element in order]
    places = [[atom.pos.tolist() for atom in atoms] for atoms in models]
    assert np.allclose(places, expected.points[:, rows], atol=1e-3)
    b_factors = 8 * np.pi**2 / 3 * expected.spread[rows] ** 2
    assert np.allclose([atom.b_iso for atom in models[2]], b_factors, atol=0.006)


def test_a_frame_for_each_conformation(expected):
    assert run(f"{FULL} --out o.xyz") == 0
    lines = Path("o.xyz").read_text().splitlines()
    assert lines[::6] == ["4"] * 3
    chlorine = [line.split()[1:] for line in lines if line.startswith("Cl")]
    assert np.allclose(np.array(chlorine, float), expected.points[:, 2], atol=1e-3)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("centres.csv", "centre,a,b,c\nC1,F,Cl,I\n", "no atom"),
        ("centres.csv", "centre,a,b\nC1,F,Cl\n", "four columns"),
        ("atoms.csv", "id,element,radius\nC1,C,1\nF,F,1\nCl,Cl,1\n", "one row for Br"),
        ("atoms.csv", "element,radius\nC,1\nF,1\nCl,1\nBr,1\n", "Add a column id"),
    ],
)
def test_mistakes_are_named_and_nothing_is_written(name, text, words, capsys):
    Path(name).write_text(text)
    assert run(f"{FULL} --out o.pdb") == 2 and words in capsys.readouterr().err
    assert not Path("o.pdb").exists()
