"""What `locate` makes of awkward and wrong input."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import edm_notes as edm
from edm_notes.datasets import range_log

LOG = range_log(200, 6, noise=0.05)
CEILING = LOG.anchors.assign(z=3.0)


def under_ceiling(height):
    truth = np.c_[LOG.truth, np.broadcast_to(height, 200)]
    return truth, np.random.default_rng(0).normal(cdist(truth, CEILING), 0.03)


def test_anchors_on_a_ceiling_leave_a_mirror():
    truth, ranges = under_ceiling(1.0)
    with pytest.warns(edm.InputWarning, match="one plane.*mirror.*height="):
        track = edm.locate(ranges, CEILING)
    assert not track.determined.any() and np.abs(track.points - truth).max() < 0.5


def test_a_height_for_each_row():
    truth, ranges = under_ceiling(heights := np.linspace(0.2, 2, 200))
    for height in (heights, pd.Series(heights).iloc[::-1]):
        track = edm.locate(ranges, CEILING, height=height)
        assert (
            np.allclose(track.points[:, 2], heights) and np.abs(track.points - truth).max() < 0.15
        )
        assert track.determined.all() and not edm.uncertainty(track)[:, 2].any()


def test_anchors_on_a_line_leave_a_mirror():
    places = np.c_[np.arange(4.0), np.arange(4.0)]
    with pytest.warns(edm.InputWarning, match="one line"):
        assert not edm.locate(cdist([[3, 0]], places), places).determined[0]


def test_rows_with_too_few_readings_are_finite_and_not_determined():
    ranges = LOG.ranges.copy()
    for row in range(3):
        ranges.iloc[row, row:] = np.nan
    track = edm.locate(ranges, LOG.anchors)
    assert np.isfinite(track.points).all() and np.flatnonzero(~track.determined).tolist() == [
        0,
        1,
        2,
    ]
    assert np.isinf(edm.uncertainty(track)[:3, 0, 0]).tolist() == [True, True, False]


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("heard", [0, 1, 2])
def test_a_log_with_nothing_to_spare_says_so(heard, smooth):
    ranges = LOG.ranges.copy()
    ranges.iloc[:, heard:] = np.nan
    with pytest.warns(edm.InputWarning, match="200 of 200 rows.*needs 3 readings"):
        track = edm.locate(ranges, LOG.anchors, smooth=smooth)
    assert np.isfinite(track.points).all() and len(track.residuals()) == 200 * heard
    plt.close(edm.plot(track))


@pytest.mark.parametrize("error", [-4, 0.5, 3, 300, 1e300])
@pytest.mark.parametrize("anchor", range(4))
def test_one_tag_four_anchors_one_bad_range(anchor, error):
    places = np.array([[0, 0], [10, 1], [9, 8], [-1, 7]])
    ranges = cdist([[3, 4]], places)[0] + [0.01, -0.01, 0.005, 0] + error * (np.arange(4) == anchor)
    track = edm.locate(ranges, places)
    right = np.allclose(track.points, [3, 4], atol=0.05) and track.residuals().outlier[anchor]
    assert right or not track.determined[0]
    assert right or abs(error) < 100


def test_a_range_below_zero_near_an_anchor_is_no_outlier():
    ranges = LOG.ranges.copy()
    ranges.iloc[0] = cdist(LOG.anchors[:1], LOG.anchors)[0] - [0.04, 0, 0, 0, 0, 0]
    track = edm.locate(ranges, LOG.anchors)
    assert np.abs(track.points[0] - LOG.anchors.iloc[0]).max() < 0.05 and track.determined[0]
    assert not track.residuals().outlier[0]


@pytest.mark.parametrize("code", [0, -1, 65535, 100000, np.inf])
def test_a_code_for_no_signal_is_no_reading(code):
    gaps = np.random.default_rng(0).random(LOG.ranges.shape) < 0.1
    expected = edm.locate(LOG.ranges.mask(gaps), LOG.anchors).points
    with pytest.warns(edm.InputWarning, match="infinite" if code == np.inf else f"has {code} in"):
        assert np.array_equal(edm.locate(LOG.ranges.mask(gaps, code), LOG.anchors).points, expected)
    masked = np.ma.array(LOG.ranges, mask=gaps)
    assert np.array_equal(edm.locate(masked, LOG.anchors).points, expected)


def test_pairs_with_repeats_and_weights():
    rng, (tag, anchor) = np.random.default_rng(0), np.indices((200, 6)).reshape(2, -1)
    sigma = rng.choice([0.02, 0.4], 1200)
    ranges = rng.normal(cdist(LOG.truth, LOG.anchors).ravel(), sigma).clip(0)
    ends = np.tile([f"T{k}" for k in tag], 3), np.tile(LOG.anchors.index[anchor], 3)
    readings = np.r_[ranges, ranges, ranges + 9]
    plain, weighted = (
        edm.locate(edm.Distances.from_pairs(*ends, readings, weights=weights), LOG.anchors)
        for weights in (None, np.tile(sigma**-2, 3))
    )
    assert weighted.labels[-1] == "T199"
    assert np.median(LOG.errors(weighted)) < min(0.04, 0.9 * np.median(LOG.errors(plain)))


def test_ranges_between_tags_are_named():
    pairs = edm.Distances.from_pairs([*"ttttt"], [*"ABCDu"], [5, 5, 5, 5, 1])
    with pytest.warns(edm.InputWarning, match="between tags"):
        track = edm.locate(pairs, {"A": (0, 0), "B": (6, 0), "C": (6, 8), "D": (0, 8)})
    assert np.allclose(track.points[0], [3, 4]) and track.determined.tolist() == [True, False]


def test_columns_go_by_name_or_else_by_order():
    expected = edm.locate(LOG.ranges, LOG.anchors).points
    assert np.array_equal(
        edm.locate(pd.DataFrame(LOG.ranges.to_numpy()), LOG.anchors).points, expected
    )
    with pytest.warns(edm.InputWarning, match="left out.*: battery"):
        other = edm.locate(LOG.ranges.iloc[:, ::-1].assign(battery=3.3), LOG.anchors[["y", "x"]])
    assert np.array_equal(other.points, expected)


def test_the_result_does_not_follow_later_changes_to_the_input():
    ranges = LOG.ranges.to_numpy().copy()
    track = edm.locate(ranges, LOG.anchors)
    assert np.array_equal(ranges, LOG.ranges)
    ranges[:] = 0
    assert track.stress < 0.01 and not track.points.flags.writeable


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"anchors": LOG.anchors.rename({"A1": "a1"})}, "'a1' is not among.*closest match is 'A1'"),
        ({"anchors": LOG.anchors.rename({"A1": "A0"})}, "more than once: A0"),
        ({"anchors": LOG.anchors.mask(LOG.anchors == 0)}, "finite coordinates"),
        ({"anchors": LOG.anchors.assign(z=0, w=0)}, "1, 2 or 3 coordinates"),
        ({"anchors": {"A0": (0, 0), "A1": (1,)}}, "anchors must be"),
        ({"anchors": None}, "needs anchors"),
        ({"ranges": LOG.ranges.iloc[:0]}, "no rows"),
        ({"ranges": LOG.ranges.to_numpy().T}, "a column for each of the 6 anchors"),
        ({"ranges": LOG.ranges.rename(columns={"A1": "A0"})}, "several columns for 'A0'"),
        ({"ranges": LOG.ranges.assign(A1="far")}, "'far' in row 0.0, column A1"),
        ({"ranges": "log.csv"}, "read_log"),
        ({"ranges": LOG.ranges.iloc[:1], "calibrate": "anchors"}, "needs more readings"),
        ({"height": [1, 2]}, "one for each of the 200 rows"),
        ({"height": np.nan}, "height must be finite"),
        ({"calibrate": True}, "calibrate must be one of"),
        ({"smooth": 0.5}, "smooth must be True or False"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(edm.InputError, match=message):
        edm.locate(**({"ranges": LOG.ranges, "anchors": LOG.anchors} | changes))


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_the_plot_shows_anchors_fixes_and_ellipses(dim):
    log, names = range_log(100, dim=max(dim, 2)), ["$x$", "<b>", *"CDEFGH"]
    places, truth = log.anchors.to_numpy()[:, :dim], log.truth[:, :dim]
    ranges = np.random.default_rng(0).normal(cdist(truth, places), 0.02)
    track = edm.locate(ranges, dict(zip(names, places, strict=True)))
    figure = edm.plot(track, truth=truth)
    figure.canvas.draw()
    shown = set(figure.axes[0].get_legend_handles_labels()[1])
    assert {"anchor", "estimate", "truth"} <= shown and ("95% region" in shown) == (dim > 1)
    assert [text.get_text() for text in figure.axes[0].texts] == names
    plt.close(figure)
