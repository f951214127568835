"""The README's example runs and does what its comments say, and its links lead somewhere."""

import re
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")


def test_the_example_runs():
    names = {}
    exec(re.search(r"```python\n(.*?)```", README, re.DOTALL)[1], names)
    assert names["network"].rmsd(names["fit"]) < 0.01
    assert names["covariances"].shape == (500, 2, 2)
    assert names["log"].rmsd(names["track"]) < 0.1
    assert np.linalg.eigvalsh(names["valid"])[0] > -1e-12


def test_links_exist():
    targets = re.findall(r'(?:\]\(|src=")([^)"#]+)', README)
    assert targets and not [target for target in targets if not (ROOT / target).exists()]
