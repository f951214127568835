"""The command gives what the library gives, and fails politely."""

import io
import json
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist, squareform

import edm_notes as edm
from edm_notes.command._main import main

COMMANDS = [
    "embed",
    "ordinal",
    "locate",
    "check",
    "repair",
    "complete",
    "correlation",
    "lle",
    "demo",
]
NAMES = ["007", "NA", "=A1", "$x$", "<b>", "Malmö", "g", "h"]
POINTS = pd.DataFrame(np.random.default_rng(0).random((8, 2)), NAMES, ["x", "y"])
TABLE = pd.DataFrame(squareform(pdist(POINTS)), NAMES, NAMES)
BENT = TABLE**1.5


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command line in a folder that holds table.csv, bent.csv and anchors.csv."""
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("table.csv")
    BENT.to_csv("bent.csv")
    POINTS.iloc[:3].to_csv("anchors.csv")

    def run(line, *more, status=0):
        try:
            code = main([*line.split(), *map(str, more)])
        except SystemExit as exit:
            code = exit.code
        out, err = capsys.readouterr()
        assert code == status, err
        return SimpleNamespace(out=out, err=err)

    return run


def written(text):
    return pd.read_csv(io.StringIO(text), index_col=0, keep_default_na=False)


@pytest.mark.parametrize(
    ("site", "dim", "most"), [("sport", 2, 0.19), ("parking", 2, 0.135), ("drone", 3, 0.37)]
)
def test_embed_on_real_radios(run, shared_data, site, dim, most):
    truth = pd.read_csv(shared_data / f"ranging/uwb_{site}_truth.csv", index_col=0)
    anchors = truth.filter(regex=r"^A\d$", axis=0)
    anchors.to_csv("known.csv")
    line = "embed --anchors known.csv" if len(anchors) else "embed"
    found = written(run(line, shared_data / f"ranging/uwb_{site}_edges.csv").out)
    assert list(found.columns) == list("xyz"[:dim]) and set(found.index) == set(truth.index)
    errors = (found - truth).drop(anchors.index)
    rmsd = np.sqrt((errors**2).sum(axis=1).mean()) if len(anchors) else edm.align(found, truth).rmsd
    assert rmsd <= most


def test_ordinal_gives_the_librarys_map(run):
    counts, names = edm.datasets.species_counts(20).data, [*NAMES, *"ABCDEFGHIJKL"]
    table = pd.DataFrame(squareform(pdist(counts, "braycurtis").round(1)), names, names)
    table.to_csv("bray.csv")
    done = run("ordinal bray.csv --ties secondary --starts 4 --residuals r.csv --plot m.png --json")
    fit, facts = edm.ordinal_mds(table, ties="secondary", starts=4), json.loads(done.err)
    np.testing.assert_allclose(written(done.out), fit.points, atol=1e-6)
    assert facts["stress"] == pytest.approx(fit.stress) and "of 4 starts" in facts["best found"]
    assert (pd.read_csv("r.csv").groupby("measured").disparity.std().dropna() < 1e-9).all()
    run("ordinal bray.csv --max-iter 1", status=3)


def test_embed_suspects_similarities(run, shared_data):
    assert "similarities" in run("embed", shared_data / "tables/ekman.csv").err
    assert "similarities" not in run("embed", shared_data / "tables/eurodist.csv").err
    assert "similarities" in run("embed", shared_data / "tables/morse.csv", status=2).err


def test_embed_writes_everything_with_labels_as_text(run):
    done = run("embed table.csv --anchors anchors.csv --residuals r.csv --plot map.svg --json")
    assert done.out.startswith("id,x,y\n007,") and "\n'=A1," in done.out
    np.testing.assert_allclose(written(done.out), POINTS, atol=1e-6)
    assert json.loads(done.err).items() >= {"points": 8, "converged": True, "warnings": []}.items()
    residuals = pd.read_csv("r.csv", keep_default_na=False)
    assert list(residuals.columns) == ["a", "b", "measured", "fitted", "outlier"]
    assert len(residuals) == 28 and "'=A1" in set(residuals.a) & set(residuals.b)
    picture = Path("map.svg").read_text(encoding="utf-8")
    assert "&lt;b&gt;" in picture and "<b>" not in picture


def test_error_bars(run):
    noise = squareform(np.random.default_rng(3).normal(0, 0.01, 28))
    (TABLE + noise).to_csv("noisy.csv")
    run("embed noisy.csv --anchors anchors.csv --errors bars.csv")
    bars = written(Path("bars.csv").read_text(encoding="utf-8"))
    expected = edm.uncertainty(edm.embed(TABLE + noise, anchors=POINTS.iloc[:3]))
    assert list(bars.columns) == ["sd_x", "sd_y", "cov_xy", "determined"] and expected.any()
    np.testing.assert_allclose(bars.sd_y**2, expected[:, 1, 1], rtol=1e-4)
    np.testing.assert_allclose(bars.cov_xy, expected[:, 0, 1], rtol=1e-4)


@pytest.mark.parametrize(("dim", "header"), [(1, "x1"), (3, "x,y,z"), (4, "x1,x2,x3,x4")])
def test_headers(run, dim, header):
    assert run(f"embed bent.csv --dim {dim}").out.startswith(f"id,{header}\n")


def test_options_reach_the_solver(run):
    weights = TABLE * 0 + np.add.outer(range(8), range(8))
    weights.iloc[::-1, ::-1].to_csv("weights.csv")
    line = "embed bent.csv --loss squared --noise constant --offset --weights weights.csv"
    expected = edm.embed(BENT, loss="squared", noise="constant", offset=True, weights=weights)
    np.testing.assert_allclose(written(run(line).out), expected.points, atol=1e-6)


def test_an_early_stop_still_writes(run):
    done = run("repair bent.csv --max-iter 1 --out early.csv", status=3)
    assert "--max-iter" in done.err and len(edm.read_distances("early.csv")) == 8


def test_check(run):
    assert json.loads(run("check table.csv --json").out)["dimension"] == 2
    assert "edm-notes repair" in run("check bent.csv --plot spectrum.png").out
    assert Path("spectrum.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("method", ["nearest", "newton", "lingoes", "cailliez"])
def test_repair(run, method):
    run(f"repair bent.csv --method {method} --out repaired.xlsx")
    fit = (
        edm.nearest_edm(BENT) if method == "nearest" else edm.additive_constant(BENT, method=method)
    )
    repaired = edm.read_distances("repaired.xlsx")
    assert list(repaired.labels) == NAMES
    np.testing.assert_allclose(repaired.to_matrix(), fit.matrix, atol=1e-9)


def test_squares_in_squares_out(run):
    (TABLE**2).to_csv("squares.csv")
    np.testing.assert_allclose(
        written(run("repair squares.csv --squared").out), TABLE**2, atol=1e-8
    )


def test_complete(run):
    BENT.mask(np.eye(8, k=3, dtype=bool) | np.eye(8, k=-3, dtype=bool)).to_csv("gaps.csv")
    Path("keep.csv").write_text("a,b\n007,NA\ng,h\n")
    filled = written(run("complete gaps.csv --fixed keep.csv").out).to_numpy()
    assert edm.diagnose(filled, tol=1e-6).is_euclidean
    np.testing.assert_allclose(filled[[0, 6], [1, 7]], BENT.to_numpy()[[0, 6], [1, 7]], rtol=1e-5)


def test_correlation(run):
    matrix = pd.DataFrame([[1, 1, 0], [1, 1, 1], [0, 1, 1]], list("pqr"), list("pqr"))
    matrix.to_csv("c.csv")
    Path("w.csv").write_text("r,1\nq,2\np,9\n")
    Path("keep.txt").write_text("p r\n")
    for line, options in {
        "--min-eigenvalue 0.01": {"min_eigenvalue": 0.01},
        "--weights w.csv": {"weights": [9, 2, 1]},
        "--fixed keep.txt": {"fixed": [("p", "r")]},
        "--method shrinking": {"method": "shrinking"},
        "--factors 1 --factor f.csv": {"factors": 1},
        "--rank 2 --factor f.csv": {"rank": 2},
    }.items():
        found = written(run(f"correlation c.csv {line}").out)
        np.testing.assert_allclose(found, edm.nearest_correlation(matrix, **options).matrix)
    factor = pd.read_csv("f.csv", index_col=0)
    np.testing.assert_allclose(factor @ factor.T, found, atol=1e-12)


def test_a_triangle_of_small_covariances_keeps_its_diagonal(run):
    Path("s.csv").write_text("0.04\n0.02,0.01\n0,0.03,0.09\n")
    Path("t.csv").write_text("0.04\n0.01,0.01\n0,0,0.09\n")
    S = np.array([[0.04, 0.02, 0], [0.02, 0.01, 0.03], [0, 0.03, 0.09]])
    T = [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]]
    for line, options in {"--plot s.png": {}, "--target t.csv": {"target": T}}.items():
        found = written(run(f"correlation s.csv --covariance {line}").out)
        np.testing.assert_allclose(found, edm.nearest_covariance(S, **options).matrix, atol=1e-15)


def test_correlation_with_a_real_pattern(run, shared_data):
    folder = shared_data / "correlation"
    done = run(
        "correlation --json", folder / "fing97.csv", "--fixed", folder / "fing97_pattern.csv"
    )
    assert json.loads(done.err)["distance"] == pytest.approx(0.04951578, abs=1e-7)


def test_lle(run):
    rows = pd.DataFrame(np.random.default_rng(1).random((60, 4)), columns=list("pqrs"))
    rows.iloc[3, 1] = np.nan
    rows.to_csv("rows.csv")
    found = written(run("lle rows.csv --neighbors 9").out)
    np.testing.assert_allclose(found, edm.lle(rows, neighbors=9).points, atol=1e-8)
    found = written(run("lle table.csv --precomputed --neighbors 5 --dim 1").out)
    np.testing.assert_allclose(found, edm.lle(TABLE, 1, neighbors=5, precomputed=True).points)
    facts = json.loads(run("lle table.csv --neighbors 5 --json").err)
    assert "--precomputed" in facts["warnings"][0] and "error" not in facts


def test_demo(run):
    facts = json.loads(run("demo --json").err)
    truth = edm.datasets.letters_network(facts["points"], outliers=0.05)
    assert truth.rmsd(pd.read_csv("edm_demo.csv", index_col=0).to_numpy()) == pytest.approx(
        facts["rmsd"]
    )
    assert facts["rmsd"] < 0.05 * truth.radio_range
    assert Path("edm_demo.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("embed absent.csv", "Can't read absent.csv"),
        ("embed .", "Can't read"),
        ("embed three.csv", "--layout matrix or --layout pairs"),
        ("embed weighted.csv", "--column distance=weight"),
        ("embed table.csv --anchors doubtful.csv", "--other decimal=,"),
        ("embed table.csv --anchors stray.csv", "closest match"),
        ("embed table.csv --anchors anchors.csv --dim 3", "--dim 3"),
        ("embed table.csv --dim 0", "dim must be"),
        ("embed table.csv --dim two", "--help"),
        ("embed table.csv --seed -1", "seed"),
        ("embed table.csv --tol nan", "tol"),
        ("embed table.csv --encoding klingon", "--encoding klingon"),
        ("embed table.csv --separator ab", "separator"),
        ("embed table.csv --other colour=red", "--other"),
        ("embed table.csv --plot map.doc", ".png"),
        ("embed table.csv --out absent/map.csv", "folder"),
        ("embed table.csv --out ./table.csv", "--force"),
        ("embed table.csv --anchors anchors.csv --residuals anchors.csv", "--force"),
        ("embed table.csv --out a.csv --errors a.csv", "both name"),
        ("repair weighted.csv --column distance=weight", "edm-notes complete"),
        ("correlation table.csv --factor f.csv", "--rank"),
        ("demo --seed -1", "seed"),
        ("", "COMMAND"),
    ],
)
def test_bad_input_takes_one_line_and_touches_nothing(run, line, message):
    Path("three.csv").write_text("0,3,4\n3,0,5\n4,5,0\n")
    Path("weighted.csv").write_text("source,target,weight\nA,B,3\nB,C,4\n")
    Path("doubtful.csv").write_text('id,x,y\ng,"1,234",987\n')
    Path("stray.csv").write_text("id,x,y\nMalmo,1,2\n")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    done = run(line, status=2)
    assert not done.out and done.err.count("\n") == 1 and message in done.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_an_input_is_safe_under_another_name_unless_forced(run):
    os.link("bent.csv", "alias.csv")
    run("repair bent.csv --out alias.csv", status=2)
    run("repair bent.csv --out bent.csv --force")
    assert edm.diagnose(edm.read_distances("bent.csv"), tol=1e-6).is_euclidean


def test_errors_in_json_and_control_characters(run):
    assert "absent.csv" in json.loads(run("check absent.csv --json", status=2).err)["error"]
    Path("escape.csv").write_text("a,b,distance\n\x1b[2JA,B,-3\nB,C,4\n")
    assert "\\x1b[2JA" in run("check escape.csv").out


def test_ctrl_c_is_quiet(run, monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(edm, "nearest_edm", interrupted, raising=False)
    assert run("repair bent.csv --out new.csv", status=130).err == ""
    assert not Path("new.csv").exists()


@pytest.mark.parametrize("command", COMMANDS)
def test_each_help_has_an_example(run, command):
    assert f"example:\n  edm-notes {command} " in run(f"{command} --help").out


def test_version(run):
    assert run("--version").out == f"edm-notes {edm.__version__}\n"


def test_help_is_light():
    command = [sys.executable, "-X", "importtime", "-m", "edm_notes", "embed", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "argparse" in loaded and not loaded & {"numba", "matplotlib", "numpy"}


def test_standard_input_in_an_ascii_locale(run):
    command = [sys.executable, "-m", "edm_notes", "repair", "-"]
    plain = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = subprocess.run(
        command, input=TABLE.to_csv().encode("utf-16"), capture_output=True, env=plain
    )
    assert done.returncode == 0 and "Malmö" in done.stdout.decode()
    with open("table.csv") as source:
        done = subprocess.run([*command, "--out", "table.csv"], stdin=source, capture_output=True)
    assert done.returncode == 2 and b"--force" in done.stderr


needs_full_device = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
PRINTING = [
    *[f"{command} table.csv" for command in ("embed", "check", "repair", "complete")],
    "lle table.csv --precomputed --neighbors 5",
    "correlation unit.csv",
    "embed table.csv --out map.csv --residuals -",
    "embed --help",
    "--version",
]


@needs_full_device
@pytest.mark.parametrize("buffering", [1, -1], ids=["by line", "buffered"])
@pytest.mark.parametrize("line", PRINTING)
def test_a_full_disk_takes_one_line(run, monkeypatch, line, buffering):
    pd.DataFrame(np.eye(8), NAMES, NAMES).to_csv("unit.csv")
    with open("/dev/full", "w", buffering) as full, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", full)
        assert (
            run(line, status=2).err == "error: Can't write the output: No space left on device.\n"
        )


@needs_full_device
@pytest.mark.parametrize(
    ("redirection", "status", "lines", "error"),
    [
        (">/dev/full --json", 2, 0, '{"error": "Can\'t write the output: No space'),
        (">&-", 2, 0, "error: Can't write the output"),
        ("--out full.xlsx", 2, 0, "error: Can't write full.xlsx: No space"),
        ("2>/dev/full", 2, 9, ""),
        ("2>&-", 0, 9, ""),
    ],
)
def test_failing_streams_in_a_shell(run, redirection, status, lines, error):
    os.symlink("/dev/full", "full.xlsx")
    line = f'"{sys.executable}" -m edm_notes repair table.csv {redirection}'
    done = subprocess.run(line, shell=True, capture_output=True, text=True)
    assert (done.returncode, done.stdout.count("\n")) == (status, lines)
    assert done.stderr.startswith(error) and done.stderr.count("\n") == bool(error)


@pytest.mark.parametrize(
    ("line", "flag"),
    [
        ("repair bent.csv --method lingoes", "--tol 0.01"),
        ("repair bent.csv", "--other sheet=weights"),
        ("embed table.csv", "--sheet roads"),
        ("check table.csv --layout matrix", "--column a=1"),
        ("correlation unit.csv --rank 8", "--method trust-region"),
    ],
)
def test_a_flag_without_effect_is_named(run, line, flag):
    pd.DataFrame(np.eye(8), NAMES, NAMES).to_csv("unit.csv")
    done = run(f"{line} {flag}")
    assert done.err.startswith(f"warning: {flag.split()[0]} ") and "is ignored" in done.err
    assert done.out == run(line).out
