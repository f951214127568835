"""`locate` a row at a time: against SciPy, a grid, an oracle and real logs."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares
from scipy.spatial.distance import cdist
from scipy.stats import chi2, special_ortho_group

import edm_notes as edm
from edm_notes.datasets import range_log

SEEDS = st.integers(0, 10**6)


def held(track, truth, dim=2):
    """The share of the determined rows whose 95% region holds the truth."""
    errors = (track.points - truth)[track.determined, :dim, None]
    covariances = edm.uncertainty(track)[track.determined, :dim, :dim]
    return np.mean(errors.mT @ np.linalg.solve(covariances, errors) < chi2.ppf(0.95, dim))


def oracle(log):
    """Least squares on the clean readings, from the truth."""
    places, fixes = log.anchors.to_numpy(), []
    for row, bad, start in zip(log.ranges.to_numpy(), log.blocked, log.truth, strict=True):
        misfit = lambda x, r=row, bad=bad: (cdist([x], places)[0] - r)[~bad]  # noqa: E731
        fixes.append(least_squares(misfit, start).x if not bad.all() else start)
    return np.array(fixes)


@pytest.mark.parametrize(("anchors", "dim"), [(3, 2), (4, 2), (8, 2), (8, 3)])
def test_clean_ranges_give_least_squares(anchors, dim):
    log = range_log(200, anchors, dim=dim, noise=0.02, seed=anchors)
    track, theirs = edm.locate(log.ranges, log.anchors), oracle(log)
    assert track.determined.all() and track.labels.equals(log.ranges.index)
    assert np.median(np.linalg.norm(track.points - theirs, axis=1)) < 0.05 * log.rmsd(theirs)
    assert abs(track.calibration.noise_level / 0.02 - 1) < 0.15


@given(SEEDS, st.integers(1, 3), st.booleans(), st.integers(1, 30))
def test_exact_ranges_give_the_truth_inside_or_outside_the_anchors(seed, dim, tdoa, rows):
    rng, tdoa = np.random.default_rng(seed), tdoa and dim > 1
    places, truth = rng.uniform(-1, 1, (dim + 5, dim)), rng.uniform(-2, 2, (rows, dim))
    offsets = tdoa * rng.normal(0, 5, rows)
    track = edm.locate(cdist(truth, places) + offsets[:, None], places, tdoa=tdoa)
    assert track.determined.all() and np.allclose(track.points, truth, atol=1e-5)
    assert np.allclose(track.row_offsets, offsets, atol=1e-5) and track.stress < 1e-6


def test_each_fix_is_the_lowest_point_of_a_grid():
    log = range_log(300, 5, blocked=0.3, seed=1)
    track = edm.locate(log.ranges, log.anchors, calibrate=None)
    model, unit = track._model, track._site.unit
    grid = cdist(np.mgrid[-5:25:0.1, -5:17:0.1].reshape(2, -1).T, log.anchors)

    def cost(lengths, row):
        density = model.mixture.density((row - lengths).ravel() / unit, model.scale)
        return -np.log(density).reshape(lengths.shape).sum(axis=1).min()

    for point, row in zip(track.points[::6], log.ranges.to_numpy()[::6], strict=True):
        assert cost(cdist([point], log.anchors), row) < cost(grid, row) + 0.05


@pytest.mark.parametrize(("blocked", "firm", "ratio"), [(0.2, 0.97, 1.35), (0.5, 0.7, 1.8)])
def test_blocked_links_are_found_and_the_ellipses_hold(blocked, firm, ratio):
    log = range_log(1000, blocked=blocked, seed=2)
    track = edm.locate(log.ranges, log.anchors)
    ours, theirs = (log.errors(each)[track.determined] for each in (track, oracle(log)))
    assert track.determined.mean() > firm and ours.mean() < ratio * theirs.mean()
    assert 0.92 < held(track, log.truth) < 0.98 and np.mean(ours > 1.5) < 0.005
    table = track.residuals(probability=True)
    assert log.blocked.ravel()[table.outlier].mean() > 0.95
    assert abs(table.outlier_probability.mean() - blocked) < 0.04


@pytest.mark.parametrize("dim", [2, 3])
def test_differences_of_arrival(dim):
    log = range_log(1000, dim=dim, noise=0.03, seed=3)
    track = edm.locate(log.ranges.sub(log.ranges.A0, axis=0), log.anchors, tdoa=True)
    assert 0.92 < held(track, log.truth, dim) < 0.98 and track.determined.mean() > 0.99
    assert np.median(np.abs(track.row_offsets + log.ranges.A0)) < 0.03


def test_noise_that_grows_with_distance():
    log = range_log(1000, noise=0, seed=4)
    ranges = log.ranges * np.random.default_rng(0).normal(1, 0.03, log.ranges.shape)
    track = edm.locate(ranges, log.anchors)
    assert track.calibration.noise == "proportional" and 0.92 < held(track, log.truth) < 0.98
    assert abs(track.calibration.noise_level / 0.03 - 1) < 0.1


def test_a_distant_tag_is_found_in_every_row():
    log = range_log(1000, noise=0, seed=3)
    truth = log.truth + np.array([60, 0])
    ranges = np.random.default_rng(0).normal(cdist(truth, log.anchors), 0.1)
    track = edm.locate(ranges, log.anchors)
    assert track.determined.all() and 0.92 < held(track, truth) < 0.98


def test_a_garbled_row_is_not_determined():
    log = range_log(300, noise=0.03, seed=5)
    ranges, rows = log.ranges.to_numpy().copy(), [50, 150, 250]
    ranges[rows] = np.roll(ranges[rows], 3, axis=1)
    assert np.flatnonzero(~edm.locate(ranges, log.anchors).determined).tolist() == rows


@given(SEEDS, st.sampled_from([1e-9, 1e12]))
def test_unit_frame_and_order_do_not_matter(seed, unit):
    log, rng = range_log(30, 6, seed=seed), np.random.default_rng(seed)
    turn, shift = special_ortho_group.rvs(2, random_state=rng), rng.normal(0, 1e5, 2)
    moved = (log.anchors @ turn + shift) * unit
    other = edm.locate(log.ranges.iloc[::-1, ::-1] * unit, moved)
    back = (other.points[::-1] / unit - shift) @ turn.T
    assert np.abs(back - edm.locate(log.ranges, log.anchors).points).max() < 0.03


def test_one_row_with_an_earlier_calibration_is_as_in_the_batch():
    log = range_log(400, blocked=0.1, seed=6)
    log = replace(log, ranges=log.ranges + 0.4)
    track = pickle.loads(pickle.dumps(edm.locate(log.ranges, log.anchors)))
    row, known = log.ranges.iloc[7], track.calibration
    for form in (row, row.to_dict(), row.to_numpy(), log.ranges.iloc[7:8]):
        one = edm.locate(form, log.anchors, calibrate=known)
        assert np.array_equal(one.points[0], track.points[7]) and one.calibration is known
        assert np.array_equal(edm.uncertainty(one)[0], edm.uncertainty(track)[7])
    some = edm.locate(row.iloc[:6].to_dict(), log.anchors.iloc[:7], calibrate=known)
    assert np.linalg.norm(some.points[0] - log.truth[7]) < 0.4


def test_single_rows_with_no_calibration_have_honest_ellipses():
    log = range_log(3000, 6, blocked=0.1, seed=7)
    fixes = [edm.locate(row, log.anchors) for row in log.ranges.to_numpy()[::10]]
    found = [
        held(fix, at) for fix, at in zip(fixes, log.truth[::10], strict=True) if fix.determined
    ]
    assert len(found) > 240 and 0.9 < np.mean(found) < 0.99


@pytest.mark.parametrize("smooth", [False, True])
def test_a_dask_frame_gives_what_the_whole_table_does(smooth):
    frames = pytest.importorskip("dask.dataframe")
    log = range_log(3000, seed=8)
    ranges = (log.ranges + 0.3).mask(np.random.default_rng(0).random((3000, 8)) < 0.1, 65535)
    parts = frames.from_pandas(ranges, npartitions=4)
    parts = parts.map_partitions(
        lambda part: part[part.index // 75 != 1]
    )  # one partition is now empty
    with pytest.warns(edm.InputWarning, match="65535"):
        whole, track = (edm.locate(r, log.anchors, smooth=smooth) for r in (parts.compute(), parts))
    assert track.labels.equals(whole.labels) and np.abs(track.points - whole.points).max() < 0.05
    assert track.residuals()[["a", "b", "measured"]].equals(
        whole.residuals()[["a", "b", "measured"]]
    )


REAL = [
    ("cuhk_planar", {"height": 0.97}, 2, 0.125, 0.85),
    ("cuhk_planar", {"height": 0.97, "smooth": True}, 2, 0.095, None),
    ("ghent", {"height": 1.5}, 2, 0.22, None),
    ("wifi_apartment", {}, 2, 1.3, 0.85),
    ("lund_tdoa", {"tdoa": True}, 3, 0.16, None),
]


@pytest.mark.parametrize(("name", "options", "dim", "error", "share"), REAL)
def test_real_logs(shared_data, name, options, dim, error, share):
    folder = shared_data / "logs" / name
    anchors, truth = (pd.read_csv(folder / f"{f}.csv", index_col=0) for f in ("anchors", "truth"))
    track = edm.locate(edm.read_log(folder / "ranges.csv"), anchors, **options)
    truth = (truth.loc[track.labels] if name == "ghent" else truth).to_numpy()
    assert np.sqrt(np.mean(np.sum((track.points - truth)[:, :dim] ** 2, axis=1))) < error
    assert track.determined.mean() > 0.95 and (share is None or held(track, truth) > share)
