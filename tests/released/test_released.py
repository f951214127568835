"""Programs written against a release still run, and what they stored still opens."""

import pickle
import subprocess
import sys
import warnings
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from record import arguments
from scipy.spatial.distance import cdist

import edm_notes as edm

RELEASE = Path(__file__).with_name("0.1.0")
LINES = [line.split() for line in (RELEASE / "names.txt").read_text(encoding="utf-8").splitlines()]


@pytest.mark.parametrize("path", [line[0] for line in LINES if ":" not in line[0]])
def test_a_module_offers_its_names_with_their_arguments(path):
    module, starred = import_module(path), {}
    exec(f"from {path} import *", starred)
    for entry, *before in (line for line in LINES if line[0].startswith(f"{path}:")):
        name = entry.partition(":")[2]
        assert starred[name] is getattr(module, name)
        now = arguments(starred[name])
        assert [word for word in now if word in before] == before, name
        positional = [word for word in before if word[0] != "*"]
        assert now[: len(positional)] == positional, name
        assert all(word.endswith("=") for word in now if word not in before), name


def test_modules_are_attributes_of_their_folders():
    script = """import warnings, matplotlib.pyplot, edm_notes as edm
warnings.simplefilter("error")
assert edm.datasets.networks.Network is edm.datasets.Network
assert edm.files.tables.Format is edm.files.Format and edm.plots.results.plot is edm.plot
assert edm.solvers.classical.classical_mds is edm.classical_mds and edm.cli.main"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("path", ["edm_notes.solvers.absent", "edm_notes.absent"])
def test_a_path_that_never_existed_is_an_import_error(path):
    with pytest.raises(ModuleNotFoundError):
        import_module(path)


@pytest.fixture(scope="module")
def stored():
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Trying to unpickle estimator")  # scikit-learn's version
        return pickle.loads((RELEASE / "results.pickle").read_bytes())


def test_distances_open(stored):
    for data, matrix in stored["distances"]:
        np.testing.assert_array_equal(data.to_matrix(), matrix)
        assert edm.align(edm.embed(data).points, stored["truth"]).rmsd < 0.05


def test_results_open_whole(stored):
    for result, summary, frame in stored["results"]:
        again = pickle.loads(pickle.dumps(result))
        np.testing.assert_array_equal(again.to_frame().to_numpy(), frame)
        for name, fact in summary.items():
            assert again.summary()[name] == pytest.approx(fact), name
        assert type(result).__name__ in repr(again) and again._repr_html_()


def test_maps_give_error_bars_and_place_new_points(stored):
    for name, (fit, covariances) in stored["maps"].items():
        size = np.trace(edm.uncertainty(fit).sum(axis=0)) / np.trace(covariances.sum(axis=0))
        assert 0.5 < size < 2, name
        new = edm.place(fit, cdist([[4, 6]], stored["truth"]))
        moved = edm.align(fit.points, stored["truth"]).apply(new.points)
        assert np.abs(moved - [4, 6]).max() < 0.1 and new.determined.all(), name
        assert len(fit.residuals()) == len(fit.distances.pairs())
    placed, covariances = stored["placed"]
    assert 0.5 < np.trace(edm.uncertainty(placed)[0]) / np.trace(covariances[0]) < 2


def test_estimators_transform(stored):
    for name, (estimator, row, expected) in stored["estimators"].items():
        tolerance = 0.02 if name == "RobustMDS, precomputed" else 1e-6  # the readings' noise
        np.testing.assert_allclose(estimator.transform(row), expected, atol=tolerance, err_msg=name)
