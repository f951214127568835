"""Run every notebook, and check that edm_notes/ is exactly what the notebooks export."""

import multiprocessing.forkserver
import re
import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import nbdev.test
import pytest

ROOT = Path(__file__).parents[1]
BIN = Path(sysconfig.get_path("scripts"))
NOTEBOOKS = sorted(p for p in ROOT.glob("nbs/**/*.ipynb") if ".ipynb_checkpoints" not in p.parts)
# Importing these takes longer than most notebooks do.
LIBRARIES = ["nbdev.test", "execnb.shell", "pandas", "matplotlib.pyplot", "numba", "scipy.stats"]


def short_name(path):
    return path.relative_to(ROOT / "nbs").with_suffix("").as_posix()


def test_every_notebook_is_found():
    """Each exported module names its notebook, so those in subfolders can be counted."""
    origins = [
        re.findall(r"File to edit: .*?nbs/(.+)\.ipynb", text) for text in sources(ROOT).values()
    ]
    exporting, found = [name for names in origins for name in names], [*map(short_name, NOTEBOOKS)]
    assert len(set(exporting)) == len(exporting) and set(exporting) < set(found)
    internals = {name for name in found if name.startswith("internals/")}
    assert internals and internals <= set(exporting)


def test_the_book_is_short_and_each_chapter_has_its_own_number():
    *chapters, tour = (path.stem for path in NOTEBOOKS if path.parent.name == "nbs")
    assert tour == "index" and len(chapters) < 28
    numbers = {name[:2] for name in chapters if re.match(r"\d\d_", name)}
    assert len(numbers) == len(chapters)


@pytest.fixture(scope="session")
def fresh_process(tmp_path_factory):
    """Starts processes that have the libraries loaded already, and nothing of this package."""
    if sys.platform != "linux":
        yield multiprocessing.get_context("spawn")
        return
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(LIBRARIES)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MPLCONFIGDIR", str(tmp_path_factory.getbasetemp() / "matplotlib"))
        multiprocessing.forkserver.ensure_running()
    yield context


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=short_name)
def test_notebook_runs(notebook, fresh_process):
    with ProcessPoolExecutor(1, fresh_process) as process:
        passed, seconds = process.submit(nbdev.test.test_nb, notebook, basepath=ROOT).result()
    assert passed and seconds > 0


def sources(root):
    files = (root / "edm_notes").rglob("*.py")
    return {str(path.relative_to(root)): path.read_text(encoding="utf-8") for path in files}


def test_exported_code_is_current(tmp_path):
    shutil.copytree(ROOT / "nbs", tmp_path / "nbs")
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    for init in [*ROOT.glob("edm_notes/**/__init__.py"), *ROOT.glob("edm_notes/_released/*.py")]:
        copy = tmp_path / init.relative_to(ROOT)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(init, copy)
    subprocess.run([BIN / "nbdev-export"], cwd=tmp_path, check=True)
    assert NOTEBOOKS and sources(ROOT) == sources(tmp_path), "run nbdev-export"
