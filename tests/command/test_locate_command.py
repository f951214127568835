"""`edm-notes locate` gives what `locate` gives."""

import json

import numpy as np
import pandas as pd
import pytest

import edm_notes as edm
from edm_notes.command._main import main

LOG = edm.datasets.range_log(100, 6, dim=3, noise=0.03)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    LOG.ranges.to_csv("log.csv")
    LOG.anchors.to_csv("anchors.csv", index_label="id")


def run(line):
    return main(["locate", *line.split()])


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--smooth --calibrate none", {"smooth": True, "calibrate": None}),
        ("--tdoa --height 1.5", {"tdoa": True, "height": 1.5}),
    ],
)
def test_every_output(flags, options, capsys):
    outputs = "--out o.csv --errors e.csv --residuals r.csv --plot p.png --json"
    assert run(f"log.csv --anchors anchors.csv {flags} {outputs}") == 0
    track = edm.locate(LOG.ranges, LOG.anchors, **options)
    assert np.allclose(pd.read_csv("o.csv", index_col="id"), track.points, atol=1e-4)
    assert np.allclose(pd.read_csv("e.csv").sd_x ** 2, edm.uncertainty(track)[:, 0, 0], rtol=0.01)
    assert len(pd.read_csv("r.csv")) == 600 and json.loads(capsys.readouterr().err)["points"] == 100


def test_a_log_in_millimetres_with_no_header():
    (LOG.ranges * 1000).round().assign(battery=3).to_csv("bare.csv", header=False)
    columns = " ".join(f"--column range={k}" for k in range(2, 8))
    assert run(f"bare.csv --anchors anchors.csv --unit mm {columns} --out o.csv") == 0
    assert LOG.rmsd(pd.read_csv("o.csv", index_col=0).to_numpy()) < 0.2


def test_mistakes_name_the_option(capsys):
    assert run("log.csv") == 2 and "--anchors FILE" in capsys.readouterr().err
    LOG.anchors.assign(z=3).to_csv("flat.csv", index_label="id")
    run("log.csv --anchors flat.csv")
    assert "Give --height if" in capsys.readouterr().err
