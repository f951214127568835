"""Tracks: their accuracy, their error bars, and clocks that misbehave."""

import numpy as np
import pandas as pd
import pytest

import edm_notes as edm
from edm_notes.datasets import range_log


def smoothed(ranges, log, **options):
    return edm.locate(ranges, log.anchors, smooth=True, **options)


def polled(log):
    """One range to a row, from each anchor in turn."""
    rows, count = log.ranges.shape
    return log.ranges.where(np.arange(rows)[:, None] % count == np.arange(count))


@pytest.mark.parametrize("case", ["full", "polled", "uneven", "blocked", "tdoa", "space"])
def test_the_track_beats_single_fixes_and_its_ellipses_hold(case):
    dim, rng = 2 + (case == "space"), np.random.default_rng(0)
    log = range_log(6000, 8, dim=dim, blocked=0.2 * (case == "blocked"), seed=1)
    rows = np.flatnonzero(rng.random(6000) < (0.5 if case == "uneven" else 1))
    ranges = (polled(log) if case == "polled" else log.ranges).iloc[rows]
    if tdoa := case == "tdoa":
        ranges = ranges + rng.normal(0, 30, (6000, 1))
    track, single = smoothed(ranges, log, tdoa=tdoa), edm.locate(log.ranges, log.anchors)
    errors = (track.points - log.truth[rows])[..., None]
    sizes = errors.mT @ np.linalg.solve(edm.uncertainty(track), errors)
    assert 0.92 < np.mean(sizes < {2: 5.99, 3: 7.81}[dim]) < 0.98
    rmsd = np.sqrt(np.mean(errors**2) * dim)
    assert rmsd < (1.4 if case == "polled" else 0.75) * log.rmsd(single)
    assert track.converged and track.determined.mean() > 0.99


def test_a_scale_is_found_from_one_range_to_a_row():
    log = range_log(2000, 4, blocked=0.1, seed=2)
    track = smoothed(polled(log) * 1.07, log)
    assert abs(track.calibration.scale - 1.07) < 0.005 and np.median(log.errors(track)) < 0.1
    again = smoothed(polled(log) * 1.07, log, calibrate=track.calibration)
    assert np.median(log.errors(again)) < 0.1 and again.calibration.scale == track.calibration.scale


def test_the_unit_and_the_kind_of_time_do_not_matter():
    log, ticks = range_log(300, seed=3), np.arange(300) * 10**8
    dates = pd.to_datetime(ticks + 17 * 10**17)
    for index in (
        ticks + 17 * 10**17,
        ticks / 1e15,
        dates,
        dates.tz_localize("UTC"),
        dates - dates[0],
    ):
        found = smoothed(log.ranges.set_axis(index), log).points
        assert np.allclose(found, smoothed(log.ranges, log).points, atol=1e-5)


def test_rows_out_of_order_keep_their_places():
    log, rng = range_log(400, seed=4), np.random.default_rng(0)
    whole = smoothed(log.ranges, log).points
    for order in (
        rng.permutation(400),
        np.arange(400)[::-1],
        np.argsort(rng.normal(range(400), 2)),
    ):
        assert np.allclose(smoothed(log.ranges.iloc[order], log).points, whole[order])


def test_one_anchor_after_another_is_no_reset():
    log = range_log(300, 4, seed=5)
    track = smoothed(pd.concat([log.ranges[[name]] for name in log.ranges]), log)
    assert np.allclose(track.points[:300], track.points[900:], atol=1e-3)
    assert log.rmsd(track.points[:300]) < 0.07


def test_a_reset_clock_and_several_tags_give_separate_tracks():
    log = range_log(2000, seed=6)
    one, other = log.ranges.iloc[:300], log.ranges.iloc[1700:].set_axis(log.ranges.index[:300])
    truth = np.r_[log.truth[:300], log.truth[1700:]]
    tags = pd.concat({"p": one, "q": other}).reset_index(drop=False).set_index(["level_0", "time"])
    order = np.argsort(tags.index.get_level_values(1), kind="stable")
    for ranges, places in ((pd.concat([one, other]), truth), (tags.iloc[order], truth[order])):
        errors = np.linalg.norm(smoothed(ranges, log).points - places, axis=1)
        assert errors.max() < 0.25 and errors.mean() < 0.045


def test_a_clock_that_ticks_once_a_second():
    log = range_log(600, seed=7)
    coarse = log.ranges.set_axis(np.floor(log.ranges.index + 1e-9))
    assert log.rmsd(smoothed(coarse, log)) < 1.05 * log.rmsd(smoothed(log.ranges, log))


def test_a_gap_is_bridged_but_not_trusted():
    log = range_log(600, seed=8)
    ranges = log.ranges.copy()
    ranges.iloc[[50, *range(200, 400)]] = np.nan
    track = smoothed(ranges, log)
    assert np.isfinite(track.points).all() and not track.determined[220:380].any()
    assert track.determined[:200].all() and log.errors(track)[track.determined].max() < 0.8


def test_a_stretch_that_hears_two_anchors_is_not_trusted():
    log = range_log(900, 4, seed=9)
    ranges = log.ranges.copy()
    ranges.iloc[300:600, 2:] = np.nan
    assert not smoothed(ranges, log).determined[330:570].any()


def test_a_still_tag_gains_much():
    log = range_log(1, noise=0, seed=10)
    ranges = np.random.default_rng(0).normal(log.ranges, 0.1, (1000, 8))
    assert np.abs(smoothed(ranges, log).points - log.truth).max() < 0.02


@pytest.mark.parametrize("rows", [1, 2, 3, 5])
def test_very_short_logs(rows):
    log = range_log(rows, seed=11)
    track = smoothed(log.ranges, log)
    assert track.determined.all() and log.errors(track).max() < 0.3


@pytest.mark.parametrize("index", [list("abc"), [0, np.nan, 2], [0, np.inf, 2]])
def test_an_index_that_is_no_time_is_refused(index):
    log = range_log(3)
    with pytest.raises(edm.InputError, match="time"):
        smoothed(log.ranges.set_axis(index), log)
