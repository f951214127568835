"""Imports point one way, and heavy packages load only when they are used."""

import ast
import pkgutil
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

import edm_notes

PACKAGE = Path(__file__).parents[1] / "edm_notes"
LAYERS = ["data", "theory", "solvers", "applications"]  # everything else is above these


def level(name):
    return LAYERS.index(name) if name in LAYERS else len(LAYERS)


def upward_imports(source, layer):
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), f"edm_notes.{layer}")
            names += [f"{module}.{alias.name}" for alias in node.names]
    ours = [f"{name}." for name in names if name.split(".")[0] == "edm_notes"]
    return [name for name in ours if level(name.split(".")[1]) > level(layer)]


@pytest.mark.parametrize("layer", LAYERS)
def test_no_layer_imports_a_later_one(layer):
    files = list((PACKAGE / layer).glob("*.py"))
    wrong = {file.name: upward_imports(file.read_text(encoding="utf-8"), layer) for file in files}
    assert files and not any(wrong.values()), wrong


def test_a_wrong_import_would_be_seen():
    assert upward_imports("from edm_notes.solvers.classical import classical_mds", "theory")
    assert upward_imports("from ..solvers.classical import classical_mds", "theory")
    assert upward_imports("def f():\n    from edm_notes import plots", "applications")


def test_no_module_hides_a_public_function():
    modules = {module.name for module in pkgutil.iter_modules([str(PACKAGE)])}
    assert not modules & set(edm_notes._HOMES)


def test_import_is_light():
    script = "import sys, edm_notes; edm_notes.classical_mds([3, 4, 5]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numba", "matplotlib", "sklearn", "dask", "gemmi", "openpyxl"} & set(loaded)
