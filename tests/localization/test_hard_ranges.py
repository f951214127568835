"""`embed` and `place` on the ranges that real radios give: right, or honest about not being so."""

import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist, pdist
from scipy.special import chdtri

import edm_notes as edm
from edm_notes import datasets
from edm_notes.stress import refine

HALL = pd.DataFrame([[0, 0], [12, 1], [11, 9], [-1, 7]], list("NESW"), ["x", "y"], dtype=float)
pieces = pytest.mark.filterwarnings("ignore:The measurements fall into")


def network(count, spoil, seed, n=300):
    """Points with `count` ranges each, whose noisy values pass through `spoil`; and the oracle's map."""
    rng = np.random.default_rng(seed)
    truth = rng.random((n, 2)) * np.sqrt(n * np.pi / count)
    a, b = KDTree(truth).query_pairs(1.0, output_type="ndarray").T
    exact = np.linalg.norm(truth[a] - truth[b], axis=1)
    clean = exact * rng.normal(1, 0.05, len(a))
    table, good, weights = np.full((3, n, n), np.nan)
    table[a, b] = read = spoil(clean, rng)
    good[a, b], weights[a, b] = np.where(read == clean, clean, np.nan), exact**-2
    weights = np.nan_to_num(np.fmax(weights, weights.T))
    return (
        truth,
        table,
        refine(truth, good, weights=weights, fixed=list(range(15)), tol=1e-5).points,
    )


def long(share):
    return lambda d, rng: d + (rng.random(len(d)) < share) * rng.uniform(0.25, 1.5, len(d))


def delayed(share):
    return lambda d, rng: d + (rng.random(len(d)) < share) * rng.exponential(0.3, len(d))


def wild(share):
    return lambda d, rng: np.where(rng.random(len(d)) < share, rng.uniform(0, 1.5, len(d)), d)


@pieces
@pytest.mark.parametrize(
    "count, spoil, limit",
    [(30, long(0.5), 1.3), (15, long(0.3), 1.3), (30, delayed(0.7), 2), (30, wild(0.3), 1.4),
     (10, long(0), 1.25)],
)  # fmt: skip
def test_hard_networks_come_near_the_oracle(count, spoil, limit):
    truth, table, oracle = network(count, spoil, seed=77)
    fit = edm.embed(table, anchors=dict(enumerate(truth[:15])))
    ours, best = (np.linalg.norm(X - truth, axis=1)[15:] for X in (fit.points, oracle))
    assert np.median(ours) < limit * np.median(best)
    assert np.mean(fit.determined[15:] & (ours > 0.5)) <= 0.01 and fit.determined.mean() > 0.8


@pytest.mark.filterwarnings("ignore::edm_notes.InputWarning")
@pytest.mark.parametrize("spoil", [long(0.85), wild(0.75), wild(1)])
def test_a_hopeless_network_is_called_doubtful(spoil):
    truth, table, _ = network(30, lambda d, rng: np.r_[d[0], spoil(d[1:], rng)], seed=5)
    with pytest.warns(edm.InputWarning, match="doubtful"):
        fit = edm.embed(table, anchors=dict(enumerate(truth[:15])))
    assert not fit.determined[15:].any()


def test_clean_readings_get_least_squares_and_the_summary_tells_of_bad_ones():
    clean, spoiled = (datasets.random_network(200, 0.25, noise=0.04, outliers=s) for s in (0, 0.4))
    assert edm.embed(clean.distances).loss == "squared"
    fit = edm.embed(spoiled.distances)
    assert fit.summary()["share too long"] == pytest.approx(0.4, abs=0.05)
    table = fit.residuals(probability=True)
    assert np.mean((table.outlier_probability - spoiled.outliers) ** 2) < 0.01
    assert "outlier_probability" not in fit.residuals()


@pytest.mark.parametrize("n, spoiled", [(6, 1), (8, 3), (16, 36)])
@pytest.mark.parametrize("seed", range(3))
def test_a_few_radios(n, spoiled, seed):
    rng = np.random.default_rng(seed)
    truth = rng.uniform(0, 10, (n, 2))
    ranges = rng.normal(pdist(truth), 0.05)
    ranges[rng.permutation(len(ranges))[:spoiled]] += rng.uniform(1, 5, spoiled)
    fit = edm.embed(ranges)
    assert edm.align(fit, truth).rmsd < 0.3 or (n < 10 and not fit.determined.all())


@settings(max_examples=8)
@given(st.floats(-50, 1e4))
def test_any_offset_gives_the_same_map(offset):
    rng = np.random.default_rng(0)
    tags = rng.uniform(1, 8, (25, 2))
    read = rng.normal(cdist(tags, HALL), 0.02).ravel() + offset
    ranges = edm.Distances.from_pairs(np.repeat(np.arange(25), 4), [*HALL.index] * 25, read)
    fit = edm.embed(ranges, anchors=HALL, offset=True)
    assert fit.offset == pytest.approx(offset, abs=0.03) and not fit.residuals().outlier.any()
    assert np.abs(fit.to_frame().loc[range(25)] - tags).max(axis=None) < 0.1


@pytest.mark.parametrize("bad", HALL.index)
def test_one_bad_range_of_four_is_flagged_or_leaves_doubt(bad):
    ranges = cdist([[4, 3]], HALL)[0] + [0.02, -0.01, 0.01, 0] + 3 * (HALL.index == bad)
    fit = edm.embed(edm.Distances.from_pairs(["tag"] * 4, HALL.index, ranges), anchors=HALL)
    right = np.allclose(fit.to_frame().loc["tag"], [4, 3], atol=0.1)
    assert right or not fit.determined[fit.labels.get_loc("tag")]
    assert not right or fit.residuals().outlier.tolist() == list(HALL.index == bad)


def test_a_range_just_below_zero_is_no_outlier():
    rng = np.random.default_rng(1)
    tags = np.vstack([[0.02, 0.01], rng.uniform(1, 8, (30, 2))])
    read = rng.normal(cdist(tags, HALL), 0.05)
    read[0, 0] = -0.03
    ranges = edm.Distances.from_pairs(np.repeat(np.arange(31), 4), [*HALL.index] * 31, read.ravel())
    fit = edm.embed(ranges, anchors=HALL)
    assert not fit.residuals().outlier.any() and np.abs(fit.to_frame().loc[0]).max() < 0.15


def test_swapped_anchors_are_named():
    net = datasets.random_network(200, 0.25, noise=0.03, seed=4)
    with pytest.warns(edm.InputWarning, match="anchors elsewhere: (2, 7|7, 2|2 and 7|7 and 2)"):
        edm.embed(net.distances, anchors=net.anchors | {2: net.anchors[7], 7: net.anchors[2]})


@pytest.mark.parametrize("between_anchors, known", [(False, True), (True, True), (True, False)])
def test_memory_follows_the_readings_of_a_hub(between_anchors, known):
    def peak(count):
        rng = np.random.default_rng(0)
        points = np.vstack([HALL, rng.uniform(1, 8, (count, 2))])
        a, b = np.nonzero(np.arange(4)[:, None] < np.arange(count + 4))
        a, b = (a, b) if between_anchors else (a[b > 3], b[b > 3])
        read = rng.normal(np.linalg.norm(points[a] - points[b], axis=1), 0.02)
        tracemalloc.start()
        anchors = dict(enumerate(points[:4])) if known else None
        fit = edm.embed(edm.Distances.from_pairs(a, b, read), anchors=anchors)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert np.abs((fit if known else edm.align(fit, points)).points - points).max() < 0.2
        return size

    peak(100)
    assert peak(8000) < 5 * peak(2000)


def held(fit, truth):
    """Which of the labelled true points lie within their 95% ellipses, seen from above."""
    rows = fit.labels.get_indexer(truth.index)
    errors, C = (fit.points[rows] - truth.to_numpy())[:, :2], edm.uncertainty(fit)[rows, :2, :2]
    return (errors[:, None] @ np.linalg.solve(C, errors[..., None])).ravel() <= chdtri(2, 0.05)


def test_repeats_do_not_shrink_a_shared_bias():
    shares = []
    for seed in range(8):
        net = datasets.random_network(50, 0.45, noise=0.02, proportional=False, seed=seed)
        pairs, rng = net.distances.pairs(), np.random.default_rng(seed)
        a, b, read = (np.repeat(column, 40) for column in (pairs.first, pairs.second, pairs.value))
        ranges = edm.Distances.from_pairs(a, b, np.abs(rng.normal(read, 0.003)))
        shares.append(held(edm.embed(ranges, anchors=net.anchors), pd.DataFrame(net.truth)[10:]))
    assert np.mean(shares) > 0.88


def test_the_ellipses_of_a_real_hall(shared_data):
    folder = shared_data / "logs" / "ghent"
    anchors, truth = (pd.read_csv(folder / f"{n}.csv", index_col=0) for n in ("anchors", "truth"))
    fit = edm.embed(edm.read_distances(folder / "ranges.csv"), 3, anchors=anchors)
    assert held(fit, truth).sum() >= 10


@pytest.mark.parametrize("name", ["hoepke", "weiss"])
def test_surveys_give_the_published_coordinates(shared_data, name):
    folder = shared_data / "ranging" / f"survey_{name}"
    ranges = edm.read_distances(folder / "ranges.csv")
    anchors, truth, deviations = (
        pd.read_csv(folder / f"{n}.csv", index_col=0) for n in ("anchors", "truth", "published_sd")
    )
    fit = edm.embed(ranges, anchors=anchors if len(anchors) else None)
    rows = fit.labels.get_indexer(truth.index)
    found = (
        fit.points[rows] if len(anchors) else edm.align(fit.points[rows], truth.to_numpy()).points
    )
    assert np.abs(found - truth.to_numpy()).max() < 1e-4
    ours = np.sqrt(edm.uncertainty(fit)[rows].trace(0, 1, 2))
    assert np.allclose(ours / np.linalg.norm(deviations, axis=1), 1.117, atol=0.005)  # F over χ²


@pytest.mark.parametrize("seed", range(2))
def test_a_stack_of_layers_is_unfolded_and_not_vouched_for(seed):
    cube = datasets.lattice_molecule(8, seed=seed + 50)
    fit = edm.embed(cube.distances, 3)
    assert cube.rmsd(fit) < 1.25 * cube.rmsd(edm.embed(cube.distances, 3, init=cube.truth))
    assert not fit.determined.all()


def test_a_network_that_is_mostly_loose_is_called_doubtful():
    net = datasets.random_network(200, 0.09, noise=0.03)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        edm.embed(net.distances, anchors=net.anchors)
    assert any("doubtful" in str(each.message) for each in caught)


@pytest.mark.parametrize("seed", [1, 2, 6, 8])
def test_wrong_labels_that_vouch_for_each_other_do_not_fold_a_corridor(seed):
    spoiled = {"outliers": 0.03, "outlier_kind": "mislabelled"}
    net = datasets.random_network(600, 0.12, layout="s", seed=seed, **spoiled)
    assert net.rmsd(edm.embed(net.distances, anchors=net.anchors)) < 0.2 * net.radio_range


def test_a_fold_that_was_given_as_the_start_is_opened_or_disowned():
    net = datasets.random_network(600, 0.12, layout="s", anchors=0, seed=0)
    folded = net.truth.copy()
    flap = (folded[:, 1] > 0.7) & (folded[:, 0] > 0.6)
    folded[flap, 0] = 1.2 - folded[flap, 0]
    with warnings.catch_warnings(action="ignore"):
        fit = edm.embed(net.distances, init=folded)
    placed = edm.align(fit.points[~flap], net.truth[~flap]).apply(fit.points)
    assert np.mean(fit.determined & (np.linalg.norm(placed - net.truth, axis=1) > 0.06)) < 0.02


@pytest.mark.parametrize("noise", [0.02, 0.1])
def test_layers_that_can_fold_are_not_determined_at_any_noise(noise):
    cube = datasets.lattice_molecule(6, noise=noise)
    fit = edm.embed(cube.distances, 3)
    assert cube.rmsd(fit) < 1.5 * noise and fit.determined.mean() < 0.5


def test_anchors_along_a_path_that_begins_at_rest_are_not_in_the_wrong_unit():
    rng, turn = np.random.default_rng(0), np.r_[1e-5 * np.arange(6), np.linspace(0.1, 6, 60)]
    path = 20 * np.c_[np.cos(turn), np.sin(turn)]
    ranges = rng.normal(np.linalg.norm(path - [3, 4], axis=1), 0.5)
    readings = edm.Distances.from_pairs(np.arange(66), np.full(66, 66), ranges)
    fit = edm.embed(readings, anchors=dict(enumerate(path)))  # a warning would fail the test
    assert np.linalg.norm(fit.points[66] - [3, 4]) < 0.4


def test_a_lonely_reading_may_be_the_bridge_that_holds_a_thin_network():
    net = datasets.random_network(400, 0.078, anchors=16, noise=0.05, seed=1)
    with warnings.catch_warnings(action="ignore"):  # so thin a network falls into pieces
        fit = edm.embed(net.distances, anchors=net.anchors)
    wrong = np.linalg.norm(fit.points - net.truth, axis=1) > net.radio_range / 2
    assert np.mean(wrong & fit.determined) < 0.01 and fit.determined.mean() > 0.6
