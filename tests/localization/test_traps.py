"""Networks that invite a confident wrong answer: twists, swings, and blunders in the set-up."""

import warnings

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import edm_notes as edm
from edm_notes import datasets

HALL = np.array([[0, 0], [12, 1], [11, 9], [-1, 7]], dtype=float)


def verdict(net, ranges=None, init=None):
    """Which points are over half a radio range off, and which are determined."""
    with warnings.catch_warnings(action="ignore", category=edm.InputWarning):
        fit = edm.embed(net.distances if ranges is None else ranges, anchors=net.anchors, init=init)
    return np.linalg.norm(fit.points - net.truth, axis=1) > net.radio_range / 2, fit.determined


@pytest.mark.parametrize(
    "layout, share, kind", [("c", 0.5, "long"), ("s", 0.5, "long"), ("s", 0.1, "mislabelled")]
)
def test_corridors_are_seldom_twisted(layout, share, kind):
    options = {"layout": layout, "outliers": share, "outlier_kind": kind}
    nets = [
        datasets.random_network(500, 0.12, anchors=20, noise=0.05, seed=seed, **options)
        for seed in range(3)
    ]
    wrong, firm = np.hstack([verdict(net) for net in nets])
    assert np.mean(wrong & firm) < 0.01 and firm.mean() > 0.85


def test_a_flap_of_a_large_map_that_starts_folded_is_not_vouched_for():
    net = datasets.random_network(5000, 0.04, layout="s", seed=11)
    x, y = net.truth.T
    guess = np.column_stack([np.where(y < 0.25, 0.4 + np.abs(x - 0.4), x), y])
    wrong, firm = verdict(net, init=guess)
    assert np.mean(wrong & firm) < 0.01 and firm.mean() > 0.5


def test_nearly_two_ranges_in_three_may_be_long():
    wrong, firm = verdict(datasets.random_network(500, 0.14, anchors=20, noise=0.05, outliers=0.64))
    assert np.mean(wrong & firm) < 0.02 and firm.mean() > 0.8


@pytest.mark.parametrize("shape, n", [([20, 2], 200), ([9, 9], 500)])
def test_points_that_swing_about_a_cluster_of_anchors_are_disowned(shape, n):
    runs = []
    for seed in range(4):
        truth = np.random.default_rng(seed).random((n, 2)) * shape
        truth = truth[truth.sum(axis=1).argsort()]
        runs.append(verdict(datasets.measure_network(truth, 1.0, anchors=10, seed=seed)))
    wrong, firm = np.hstack(runs)
    assert np.mean(wrong & firm) < 0.02 and firm.mean() > 0.15


def test_a_faulty_radio_is_disowned():
    net, rng = datasets.random_network(300, 0.2, noise=0.03), np.random.default_rng(0)
    pairs = net.distances.pairs()
    bad = np.maximum(pairs.first, pairs.second) >= 290
    ranges = np.where(bad, rng.uniform(0, 0.3, len(bad)), pairs.value)
    table = np.full((300, 300), np.nan)
    table[pairs.first, pairs.second] = ranges
    firm = verdict(net, table)[1]
    assert firm[290:].sum() <= 1 and firm[:290].mean() > 0.98


def hub(seed=0):
    """Thirty tags' ranges to four anchors, with a row for each anchor."""
    rng = np.random.default_rng(seed)
    return rng.normal(cdist(HALL, rng.uniform(1, 8, (30, 2))), 0.05)


def located(ranges, places=HALL, **options):
    a, b = np.indices(ranges.shape).reshape(2, -1)
    readings = edm.Distances.from_pairs(a, b + 4, ranges.ravel())
    return edm.embed(readings, anchors=dict(enumerate(places)), **options)


@pytest.mark.filterwarnings("ignore:The map")
@pytest.mark.parametrize("one, other", [(0, 1), (1, 2), (0, 3)])
def test_a_swap_among_four_anchors_is_named(one, other):
    places = HALL.copy()
    places[[one, other]] = HALL[[other, one]]
    with pytest.warns(edm.InputWarning, match=f"elsewhere: ({one}, {other}|{other}, {one})\\."):
        assert not located(hub(), places).determined[4:].any()


@pytest.mark.filterwarnings("ignore:The map")
@pytest.mark.parametrize("offset", [-3, 2, 4, 10])
def test_a_forgotten_offset_is_named(offset):
    with pytest.warns(edm.InputWarning, match="offset=True"):
        assert not located(hub() + offset).determined[4:].any()
    assert located(hub() + offset, offset=True).offset == pytest.approx(offset, abs=0.05)


@pytest.mark.parametrize("code", [-1, 65535])
def test_a_code_for_no_signal_is_named_and_set_aside(code):
    ranges = hub()
    ranges[0, :8] = code
    with pytest.warns(edm.InputWarning, match=f"8 readings are {code}"):
        fit = located(ranges)
    assert np.abs(fit.points - located(hub()).points).max() < 0.3
    assert fit.residuals().outlier.sum() == 8
