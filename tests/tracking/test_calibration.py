"""Corrections are found where they exist and nowhere else, and misplaced anchors are named."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import edm_notes as edm
from edm_notes.datasets import range_log


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("anchors", "noise", "blocked"), [(4, 0.1, 0), (5, 1.5, 0), (6, 0.1, 0.2)])
def test_good_radios_get_no_correction(anchors, noise, blocked, seed):
    log = range_log(300, anchors, noise=noise, blocked=blocked, seed=seed)
    found = edm.locate(log.ranges, log.anchors).calibration
    assert (found.offset, found.scale, found.anchor_offsets, found.misplaced) == (0, 1, {}, ())


@pytest.mark.parametrize("calibrate", ["auto", "offset"])
@pytest.mark.parametrize(("anchors", "offset"), [(8, 0.2), (4, 154.6), (6, -15)])
def test_an_offset_is_undone(anchors, offset, calibrate):
    log = range_log(300, anchors, seed=1)
    track = edm.locate(log.ranges + offset, log.anchors, calibrate=calibrate)
    assert abs(track.calibration.offset - offset) < 0.02 and track.calibration.scale == 1
    assert log.rmsd(track) < 1.05 * log.rmsd(edm.locate(log.ranges, log.anchors))


def test_an_offset_is_told_from_blocked_links():
    log = range_log(300, blocked=0.3, seed=2)
    assert abs(edm.locate(log.ranges + 0.5, log.anchors).calibration.offset - 0.5) < 0.03


@pytest.mark.parametrize("calibrate", ["auto", "anchors"])
@pytest.mark.parametrize("tdoa", [False, True])
def test_each_anchors_offset_is_undone(calibrate, tdoa):
    log, own = range_log(1000, seed=3), np.random.default_rng(0).normal(0.2, 0.3, 8)
    found = edm.locate(log.ranges + own, log.anchors, calibrate=calibrate, tdoa=tdoa).calibration
    errors = found.offset + np.array(list(found.anchor_offsets.values())) - own
    assert np.abs(errors - tdoa * errors.mean()).max() < 0.04 and not found.misplaced


def test_the_error_bars_of_a_still_tag_allow_for_offsets_that_it_cannot_show():
    sizes = []
    for seed in range(20):
        log, rng = range_log(1, seed=seed), np.random.default_rng(seed)
        ranges = rng.normal(cdist(log.truth, log.anchors) + rng.normal(0, 0.3, 8), 0.03, (100, 8))
        track = edm.locate(ranges, log.anchors)
        error = track.points[0] - log.truth[0]
        sizes.append(error @ np.linalg.solve(edm.uncertainty(track)[0], error))
    assert np.mean(np.array(sizes) < 5.99) >= 0.75


@pytest.mark.parametrize("anchors", [3, 4])
def test_a_still_tag_is_not_moved_by_a_correction_that_fits_its_walls(anchors):
    for seed in range(8):
        log, rng = range_log(1, anchors, seed=seed), np.random.default_rng(seed)
        biased = cdist(log.truth, log.anchors) + rng.normal(0, 0.1, anchors)
        track = edm.locate(rng.normal(biased, 0.03, (100, anchors)), log.anchors)
        error, found = track.points.mean(axis=0) - log.truth[0], track.calibration
        assert (found.offset == 0 or found.scale == 1) and np.linalg.norm(error) < 0.5


def test_a_large_correction_that_nothing_checks_is_not_trusted():
    log, rng = range_log(1, 3, seed=0), np.random.default_rng(0)
    ranges = rng.normal(cdist(log.truth, log.anchors), 0.03, (100, 3))
    with pytest.warns(edm.InputWarning, match="too few places"):
        assert not edm.locate(ranges / 1000, log.anchors).determined.any()


def test_a_height_that_has_fixed_y_is_named():
    log = range_log(300, seed=0)
    with pytest.warns(edm.InputWarning) as caught:
        edm.locate(log.ranges, log.anchors, height=1.2, calibrate=None)
    assert any("height has fixed y" in str(w.message) for w in caught)


def test_differences_of_arrival_are_recognized():
    log = range_log(8, seed=0)
    with pytest.warns(edm.InputWarning) as caught:
        edm.locate(log.ranges.sub(log.ranges.A0, axis=0), log.anchors, calibrate=None)
    assert any("tdoa=True" in str(w.message) for w in caught)


@pytest.mark.parametrize("scale", [3.2808, 1000, 0.001])
def test_another_unit_is_named(scale):
    log = range_log(60, 5, seed=4)
    with pytest.warns(edm.InputWarning, match="Give both in the same unit"):
        track = edm.locate(log.ranges * scale, log.anchors)
    assert abs(track.calibration.scale / scale - 1) < 0.005 and log.rmsd(track) < 0.15


@pytest.mark.parametrize(("scale", "offset"), [(1, 154.6), (1000, 0)])
def test_without_calibration_such_radios_are_not_trusted(scale, offset):
    log = range_log(60, 6, seed=5)
    with pytest.warns(edm.InputWarning, match="determined"):
        track = edm.locate(log.ranges * scale + offset, log.anchors, calibrate=None)
    assert not track.determined.any()
    assert not edm.locate(log.ranges.iloc[0] * scale + offset, log.anchors).determined[0]


@pytest.mark.parametrize("count", [4, 6, 12])
def test_swapped_anchors_are_named(count):
    log = range_log(300, count, seed=6)
    with pytest.warns(edm.InputWarning) as caught:
        track = edm.locate(log.ranges, log.anchors.rename({"A0": "A1", "A1": "A0"}))
    assert all(name in " ".join(str(w.message) for w in caught) for name in ("A0", "A1"))
    assert (log.errors(track)[track.determined] < 1).all() and track.determined.any() == (count > 4)


@pytest.mark.parametrize(("count", "slip", "offset"), [(8, 1, 0), (4, 10, 0), (5, 100, 0.3)])
def test_a_mistyped_anchor_is_named_and_left_out(count, slip, offset):
    log = range_log(2000, count, noise=0.05, seed=7)
    anchors = log.anchors.copy()
    anchors.loc["A1", "x"] += slip
    with pytest.warns(edm.InputWarning, match="elsewhere: A1\\."):
        track = edm.locate(log.ranges + offset, anchors)
    assert track.calibration.misplaced == ("A1",) and np.median(log.errors(track)) < 0.08
    assert track.residuals().query("b == 'A1'").outlier.all()


def test_an_anchor_behind_a_wall_is_not_called_misplaced():
    log = range_log(500, seed=8)
    ranges = log.ranges.assign(A2=log.ranges.A2 + np.random.default_rng(0).exponential(2, 500))
    track = edm.locate(ranges, log.anchors)
    assert not track.calibration.misplaced and log.rmsd(track) < 0.12
