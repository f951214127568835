"""Each kind of input that troubles users, tried on every public function that can meet it."""

import io
import warnings
from contextlib import nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from callers import FUNCTIONS, assert_close, having, outcome, scatter, tolerating, warns
from scipy import sparse
from scipy.spatial.distance import cdist

import edm_notes as edm

POINTS, EXACT = scatter()
NOISY = scatter(noise=0.02)[1]
N, NAMES = len(POINTS), [f"p{k}" for k in range(len(POINTS))]
ABOVE = np.triu(np.ones((N, N), dtype=bool), 1)
NEW = np.array([[4.0, 3.0], [7.0, 1.0], [2.0, 5.0]])
RANGES = cdist(NEW, POINTS)
CORRELATIONS = np.array(
    [[1, 0.9, 0.7, 0.1], [0.9, 1, -0.4, 0.3], [0.7, -0.4, 1, 0.5], [0.1, 0.3, 0.5, 1]]
)
CASES = []


def on(*groups):
    """Try the decorated case on each caller of `groups`, or once on the function named."""

    def register(case):
        for group in groups:
            if isinstance(group, str):
                CASES.append(pytest.param(case, getattr(edm, group), id=f"{case.__name__}-{group}"))
            else:
                CASES.extend(pytest.param(case, c, id=f"{case.__name__}-{c.name}") for c in group)
        return case

    return register


def changed(table, value, *pairs):
    table = table.copy()
    for i, j in pairs:
        table[i, j] = table[j, i] = value
    return table


def named(table, names=NAMES):
    return pd.DataFrame(table, index=names[: len(table)], columns=names[: len(table)])


def pair(call, i, j):
    """A pattern for a pair's name. Estimators know their rows by number."""
    return rf"\({i}, {j}\)" if call.has("estimator") else rf"\(p{i}, p{j}\)"


def same(call, one, other, tol=1e-5):
    assert_close(outcome(call(one)), outcome(call(other)), tol)


def flagged(result):
    return {frozenset(ends) for ends in result.residuals().query("outlier")[["a", "b"]].to_numpy()}


def drawn(result):
    """The texts of a result's figure, once it has been rendered."""
    figure = edm.plot(result)
    figure.savefig(io.BytesIO(), format="raw", dpi=20)
    plt.close(figure)
    return [text for axes in figure.axes for text in (*axes.texts, *axes.get_xticklabels())]


def site(noisy=False, **options):
    """A finished map in the frame of POINTS."""
    return edm.embed(NOISY if noisy else EXACT, anchors=dict(enumerate(POINTS[:4])), **options)


def in_pieces():
    """Six points and six others, with nothing measured between them."""
    table = EXACT.copy()
    table[:6, 6:] = table[6:, :6] = np.nan
    return table


# Symmetry


@on(having())
def asymmetric_by_rounding(call):
    for size in (1e-10, 1e-7):
        same(call, NOISY * (1 + size * ABOVE), NOISY, 1e-3)


@on("nearest_correlation")
def correlations_asymmetric_by_rounding(call):
    tilted = CORRELATIONS + 1e-7 * ABOVE[:4, :4]
    assert_close(call(tilted).matrix, call(CORRELATIONS).matrix)


@on(having("strict"))
def really_asymmetric_is_averaged(call):
    table = NOISY * (1 + 0.01 * ABOVE)
    table[2, 5] += 1
    with warns("asymmetric", pair(call, 2, 5)):
        found = call(named(table))
    assert_close(outcome(found), outcome(call((table + table.T) / 2)))


@on(having("robust"))
def really_asymmetric_counts_twice(call):
    found = call(EXACT * (1 + 0.01 * ABOVE - 0.01 * ABOVE.T))
    assert len(found.residuals()) == N * (N - 1)
    assert_close(outcome(found), EXACT, 0.02)


@on("diagnose")
def really_asymmetric_is_reported(call):
    table = NOISY.copy()
    table[2, 5] += 1
    assert "(p2, p5)" in call(named(table)).findings["asymmetry"]


@on("nearest_correlation")
def correlations_really_asymmetric(call):
    table = CORRELATIONS.copy()
    table[1, 3] = 0.5
    with warns("asymmetric", r"\(p1, p3\)"):
        assert_close(call(named(table)).matrix, call((table + table.T) / 2).matrix)


@on(having())
def one_triangle(call):
    expected = outcome(call(NOISY))
    for blank, side in [(np.nan, ABOVE), (0, ABOVE), (0, ABOVE.T), (np.nan, ~ABOVE)]:
        assert_close(outcome(call(np.where(side, blank, NOISY))), expected, 1e-3)


@on(having("-estimator"), "nearest_correlation")
def one_triangle_of_blank_cells(call):
    full = CORRELATIONS if call is edm.nearest_correlation else NOISY
    for blank in (None, pd.NA, ""):
        cells = named(full).astype(object).mask(ABOVE[: len(full), : len(full)], blank)
        same(call, cells, full, 1e-3)


@on("nearest_correlation")
def one_triangle_of_correlations(call):
    for blank, side in [(np.nan, ABOVE[:4, :4]), (0, ABOVE[:4, :4].T)]:
        same(call, np.where(side, blank, CORRELATIONS), CORRELATIONS)


# Gaps and zeros

GAPPED = changed(EXACT, np.nan, (1, 4), (2, 7))
MASKED = np.ma.array(np.nan_to_num(GAPPED, nan=99), mask=np.isnan(GAPPED))


@on(having("gaps"))
def gaps_are_not_measured(call):
    same(call, MASKED, GAPPED)
    if not call.has("graph") and not call.has("report"):
        assert_close(outcome(call(GAPPED)), EXACT, 0.1 if call.has("ranks") else 2e-3)


@on(having("-gaps"))
def gaps_are_refused_with_advice(call):
    for table in (GAPPED, MASKED):
        with pytest.raises(edm.InputError, match=r"complete_edm.*embed"):
            call(table)


@on("place")
def gaps_in_new_ranges(call):
    hidden = np.arange(RANGES.size).reshape(RANGES.shape) % 5 == 0
    for ranges in (np.where(hidden, np.nan, RANGES), np.ma.array(RANGES + hidden, mask=hidden)):
        assert_close(call(site(), ranges).points, NEW, 1e-4)


@on("align")
def gaps_in_coordinates(call):
    for value in (np.nan, np.inf):
        points = pd.DataFrame(POINTS, index=NAMES, copy=True)
        points.iloc[3, 0] = value
        with pytest.raises(edm.InputError, match="p3"):
            call(points, POINTS)
    with pytest.raises(edm.InputError, match="row 3"):
        call(POINTS, np.ma.masked_equal(POINTS, POINTS[3, 0]))


@on(having("gaps"))
def infinite_entries(call):
    with warns("Infinite", pair(call, 1, 4)):
        found = call(named(np.nan_to_num(GAPPED, nan=np.inf)))
    assert_close(outcome(found), outcome(call(GAPPED)))


@on(having("-gaps"))
def infinite_entries_are_gaps(call):
    with tolerating(), pytest.raises(edm.InputError, match=r"complete_edm.*embed"):
        call(np.nan_to_num(GAPPED, nan=np.inf))


@on("place")
def infinite_new_ranges(call):
    with warns("Infinite"):
        assert_close(call(site(), np.where(np.eye(3, N), np.inf, RANGES)).points, NEW, 1e-4)


@on("nearest_correlation")
def infinite_correlations(call):
    with warns("Infinite", r"\(0, 1\)"):
        assert np.isfinite(call(changed(CORRELATIONS, np.inf, (0, 1))).matrix).all()


def with_twin(apart):
    rows = [*range(N), 3]
    return changed(EXACT[np.ix_(rows, rows)], apart, (3, N))


@on(having())
def coincident_points(call):
    for apart in (0, 7e-16, -7e-16):
        found = outcome(result := call(with_twin(apart)))
        assert np.isfinite(found).all()
        if call.has("report"):
            assert result.is_euclidean
        else:
            assert found[3, N] <= 1e-3 * found.max()
        assert not call.has("robust") or not flagged(result)


@on("lle", "isomap")
def duplicate_rows(call):
    points = call(POINTS[[*range(N), *[3] * 8]], neighbors=6).points
    assert_close(points[N:], points[[3] * 8])


@on("uncertainty")
def coincident_points_have_error_bars(call):
    rows = [*range(N), 3]
    assert np.isfinite(call(edm.embed(NOISY[np.ix_(rows, rows)]))).all()


@on("place")
def new_point_on_an_old_one(call):
    assert_close(call(site(), EXACT[[5]]).points, POINTS[[5]], 1e-4)


ZEROS = np.where(np.quantile(EXACT, 0.7) < EXACT, 0, EXACT)


@on(having("-report"))
def zeros_that_look_missing(call):
    with tolerating(edm.ConvergenceWarning), warns("Zero is a distance", "NaN"):
        assert np.isfinite(outcome(call(ZEROS))).all()


@on("diagnose")
def zeros_are_reported(call):
    assert "NaN" in call(ZEROS).findings["zeros"]


@on("place")
def zeros_in_new_ranges(call):
    with warns("Zero is a distance", "NaN"):
        call(site(), np.where(RANGES > 4, 0, RANGES))


# Values that aren't distances


@on(having())
def similarities(call):
    for top in (1, 100):
        with pytest.raises(edm.InputError, match=r"similarities.*Convert"):
            call(top * np.exp(-EXACT / 5))


@on("diagnose")
def similarities_with_a_zero_diagonal(call):
    report = call(np.exp(-EXACT / 3) - np.eye(N))
    assert report.is_euclidean is False
    assert "poorly" in report.findings["similarities"]
    assert "similarities" not in call(NOISY).findings


@on(having())
def tiny_and_huge_units(call):
    expected = outcome(call(NOISY))
    for unit in (1e-9, 1e12):
        scale = 1 if call.has("unitless") else unit
        assert_close(outcome(call(NOISY * unit)) / scale, expected, 1e-4)


@on("lle", "isomap")
def tiny_and_huge_features(call):
    for unit in (1e-9, 1e12):
        found = call(POINTS * unit, neighbors=6).points / (1 if call is edm.lle else unit)
        assert_close(found, call(POINTS, neighbors=6).points)


@on("place", "uncertainty", "align", "plot")
def tiny_and_huge_maps(call):
    def use(unit):
        fit = edm.embed(NOISY * unit, anchors=dict(enumerate(POINTS[:4] * unit)))
        if call is edm.plot:
            figure = call(fit, kind="map")
            plt.close(figure)
            return np.array(figure.axes[0].get_xlim()) / unit
        if call is edm.uncertainty:
            return call(fit) / unit**2
        return call(fit, (RANGES if call is edm.place else POINTS) * unit).points / unit

    for unit in (1e-9, 1e12):
        assert_close(use(unit), use(1), 1e-4)


@on(having("robust"))
def impossible_ranges_are_set_aside(call):
    found = call(changed(changed(EXACT, -2, (1, 4)), 300, (2, 7)))
    assert flagged(found) == {frozenset((1, 4)), frozenset((2, 7))}
    assert_close(outcome(found), EXACT, 1e-4)


@on(having("strict"))
def impossible_ranges_are_named(call):
    for value in (-2, 300):
        name, ranked = pair(call, 2, 7), call.has("ranks") and value > 0
        with warns(name) if ranked else pytest.raises(edm.InputError, match=name):
            call(named(changed(EXACT, value, (2, 7))))


@on(having("-estimator"))
def a_code_for_no_reading(call):
    for table, code in [(EXACT, 9999), (EXACT, np.finfo(float).max), (EXACT[:4, :4], 300)]:
        coded = np.where(table > (6 if len(table) == N else 9), code, table)
        if call.has("report"):
            assert "absurd" in call(coded).findings
        elif call.has("robust"):
            with warnings.catch_warnings():  # a code that recurs is named
                warnings.filterwarnings("ignore", '.*taken for "no signal"')
                found = call(coded)
            assert found.residuals().eval("outlier == (measured > 100)").all()
            assert np.isfinite(found.stress)
            assert_close(*found.residuals().query("not outlier")[["fitted", "measured"]].T.values)
        elif call.has("ranks"):
            with warns("absurdly large.*rank last"):
                assert np.isfinite(call(coded).points).all()
        else:
            with pytest.raises(edm.InputError, match="absurdly large"):
                call(coded)


@on("embed")
def bad_ranges_in_a_large_table(call):
    exact = scatter(410)[1]
    table = changed(changed(exact, -2, (0, 1), (2, 7)), exact[5, 9] + 3, (5, 9))
    assert flagged(call(table, loss="tukey")) == set(map(frozenset, [(0, 1), (2, 7), (5, 9)]))


@on("embed")
def a_code_in_most_entries(call):
    exact = scatter(40)[1]
    with pytest.warns(edm.InputWarning, match=r"readings are 1e\+30"):
        assert_close(outcome(call(np.where(exact > 3.9, 1e30, exact))), exact, 1e-4)


@on("classical_mds")
def a_table_on_disk(call):
    exact = scatter(1001)[1][np.ix_(rows := [*range(1000), 3], rows)]
    with TemporaryFile() as file:
        stored = np.memmap(file, float, "w+", shape=exact.shape)
        stored[:] = changed(exact, -7e-16, (3, 1000))
        assert_close(outcome(call(stored)), exact)
        stored[exact > 5] = 9999
        with pytest.raises(edm.InputError, match="absurdly large"):
            call(stored)


@on("diagnose")
def impossible_ranges_are_reported(call):
    findings = call(named(changed(changed(EXACT, -2, (1, 4)), 300, (2, 7)))).findings
    assert "(p1, p4)" in findings["negative"]
    assert "(p2, p7)" in findings["absurd"]


@on("place")
def impossible_new_ranges(call):
    ranges = RANGES.copy()
    ranges[0, 1], ranges[1, 7] = -2, 300
    found = call(site(), ranges)
    assert set(found.residuals().query("outlier").measured) == {-2, 300}
    assert_close(found.points, NEW, 1e-4)


# Lists of pairs


def repeated(readings):
    a, b = np.nonzero(ABOVE)
    more = np.ones(len(readings), dtype=int)
    return edm.Distances.from_pairs([*a, *2 * more], [*b, *7 * more], [*EXACT[a, b], *readings])


@on(having("-estimator"))
def one_pair_many_times(call):
    found = call(repeated(EXACT[2, 7] + np.array([0, 0, 0, 0, 0, 3, 0])))
    assert_close(outcome(found), outcome(call(EXACT)), 1e-3)
    if call.has("robust"):
        assert len(found.residuals()) == ABOVE.sum() + 7
        assert found.residuals().outlier.sum() == 1


@on("place")
def one_new_range_many_times(call):
    old = [*range(N), 2, 2, 2]
    ranges = RANGES[0, old] + 3 * (np.arange(len(old)) == N)
    found = call(site(), edm.Distances.from_pairs([99] * len(old), old, ranges))
    assert len(found.residuals()) == len(old)
    assert_close(found.points, NEW[:1], 1e-4)


def two_groups():
    tags, beacons = np.repeat(np.arange(5, N), 5), np.tile(np.arange(5), N - 5)
    return edm.Distances.from_pairs(tags, beacons, EXACT[tags, beacons])


@on(having("anchors"))
def two_groups_with_anchors(call):
    assert_close(call(two_groups(), anchors=dict(enumerate(POINTS[:5]))).points, POINTS, 1e-3)


@on(having("gaps -estimator"))
def two_groups_alone(call):
    with warns("100% of them are missing") if call.name == "lle" else nullcontext():
        found = call(two_groups())
    assert np.isfinite(outcome(found)).all()
    if call.has("robust"):
        assert_close(outcome(found), EXACT, 1e-3)
    elif not call.has("report") and not call.has("graph"):
        assert_close(outcome(found)[5:, :5], EXACT[5:, :5], 0.2 if call.has("ranks") else 0.05)


@on(having("gaps -report"))
def several_pieces(call):
    with warns("2 unconnected pieces"):
        found = call(in_pieces())
    assert outcome(found).shape == (N, N)
    assert np.isfinite(outcome(found)).all()
    if not call.has("graph"):
        for rows in (slice(6), slice(6, N)):
            assert_close(outcome(found)[rows, rows], EXACT[rows, rows], 1e-3)
    if call.has("robust"):
        assert not found.determined.all()


@on("diagnose")
def several_pieces_are_reported(call):
    assert "2 unconnected pieces" in call(in_pieces()).findings["pieces"]


@on("uncertainty", "plot")
def several_pieces_afterwards(call):
    with tolerating():
        table = np.where(np.isnan(in_pieces()), np.nan, NOISY)
        fit = edm.embed(table, anchors=dict(enumerate(POINTS[:3])))
    if call is edm.plot:
        assert drawn(fit)
    else:
        variances = np.trace(call(fit), axis1=1, axis2=2)
        assert np.isfinite(variances[:6]).all()
        assert np.isinf(variances[6:]).all()


@on(having("gaps -report"))
def a_point_with_too_few_ranges(call):
    for kept in (2, 1, 0):
        table = changed(EXACT, np.nan, *[(k, N - 1) for k in range(kept, N - 1)])
        with tolerating() if kept else warns("2 unconnected pieces"):
            found = call(table)
        assert outcome(found).shape == (N, N)
        assert np.isfinite(outcome(found)).all()
        if call.has("robust"):
            assert found.determined.tolist() == [True] * (N - 1) + [False]


@on("place")
def a_new_point_with_too_few_ranges(call):
    ranges = RANGES.copy()
    ranges[1, 2:] = ranges[2] = np.nan
    with warns("2"):
        found = call(site(), ranges)
    assert np.isfinite(found.points).all()
    assert found.determined.tolist() == [True, False, False]


# Anchors


@on(having("anchors"))
def too_few_anchors(call):
    for count, motion in [(1, "rotation"), (2, "mirror")]:
        with warns(motion):
            found = call(EXACT, anchors=dict(enumerate(POINTS[:count])))
        assert_close(outcome(found), EXACT, 1e-3)
        assert_close(found.points[:count], POINTS[:count], 1e-12)


@on(having("anchors"))
def collinear_anchors(call):
    points = np.vstack([[[0, 0], [2, 1], [6, 3]], POINTS])
    with warns("mirror"):
        found = call(cdist(points, points), anchors=dict(enumerate(points[:3])))
    assert_close(outcome(found), cdist(points, points), 1e-3)


@on(having("anchors"))
def an_unknown_anchor(call):
    with pytest.raises(edm.InputError, match=r"'P11 '.*'p11'"):
        call(named(EXACT), anchors={"p0": [0, 0], "P11 ": [1, 1]})


# Spectra


@on(having("dim"))
def fewer_dimensions_than_asked(call):
    line = np.abs(POINTS[:, :1] - POINTS[:, 0])
    points = call(line, dim=3).points
    assert points.shape == (N, 3)
    assert np.isfinite(points).all()
    if not call.has("unitless"):
        assert np.abs(points[:, 1:]).max() <= 1e-3 * line.max()


@on(having("dim"))
def more_dimensions_than_points(call):
    with tolerating():
        points = call(EXACT[:4, :4], dim=6).points
    assert points.shape == (4, 6)
    assert np.isfinite(points).all()
    assert np.abs(points[:, 3:]).max() <= 1e-6 * np.abs(points).max()


@on(having())
def eigenvalues_negative_by_rounding(call):
    found = call(EXACT.astype(np.float32))
    assert found.converged
    assert "negative" not in repr(found).lower() or call.has("graph")
    assert not call.has("report") or (found.is_euclidean and found.dim == 2)


@on("diagnose", "classical_mds")
def negative_eigenvalues_are_reported(call):
    found = call(NOISY)
    assert "negative" in repr(found).lower()
    assert call is edm.diagnose or (0.99 < found.explained < 1 and "explained" in found.__doc__)


@on(having("dim"))
def axes_do_not_flip(call):
    mirrored = np.vstack([POINTS[:6] + 1, (POINTS[:6] + 1) * [-1, 1]])  # extremes that tie
    for table in (NOISY, cdist(mirrored, mirrored)):
        expected = call(table).points
        for seed in range(3):
            noise = np.triu(np.random.default_rng(seed).normal(scale=1e-12, size=(N, N)), 1)
            assert_close(call(table * (1 + noise + noise.T)).points, expected, 1e-3)


# Weights and bounds


@on(having("weights"), "nearest_correlation")
def bad_weights(call):
    table = CORRELATIONS if call is edm.nearest_correlation else NOISY
    for value in (-1, np.inf):
        with pytest.raises(edm.InputError, match=r"weights.*\(p1, p3\)"):
            call(named(table), weights=changed(np.ones_like(table), value, (1, 3)))
    for shape in [(5, 5), (7,), (3, 5), (2, 2, 2)]:
        with pytest.raises(edm.InputError, match="weights"):
            call(table, weights=np.ones(shape))


@on("place")
def bad_weights_for_new_ranges(call):
    for weights in (-np.ones((3, N)), np.full((3, N), np.inf), np.ones((2, 5))):
        with pytest.raises(edm.InputError, match="weights"):
            call(site(), RANGES, weights=weights)


@on(having("weights"))
def a_zero_weight(call):
    weights = changed(np.ones((N, N)), 0, (1, 4))
    for value in (-2, 9, 300):
        found = call(changed(EXACT, value, (1, 4)), weights=weights)
        assert_close(outcome(found), EXACT, 2e-3)


@on("place")
def a_zero_weight_on_a_new_range(call):
    found = call(site(), RANGES + np.eye(3, N), weights=1 - np.eye(3, N))
    assert len(found.residuals()) == RANGES.size - 3
    assert_close(found.points, NEW, 1e-4)


@on("nearest_correlation")
def a_zero_weight_on_a_correlation(call):
    weights = changed(np.ones((4, 4)), 0, (1, 2))
    fits = [call(changed(CORRELATIONS, value, (1, 2)), weights=weights) for value in (-0.4, 0.9)]
    assert_close(fits[0].matrix, fits[1].matrix)


@on("Distances")
def crossed_bounds(call):
    with pytest.raises(edm.InputError, match=r"lower.*\(p1, p4\)"):
        call.from_matrix(lower=named(changed(EXACT, 50, (1, 4))), upper=named(EXACT))
    with pytest.raises(edm.InputError, match=r"lower.*\(a, b\)"):
        call.from_pairs(["a"], ["b"], lower=[2], upper=[1])


@on("embed", "preeedm", "minimize_strain", "diagnose")
def bounds_that_break_a_triangle(call):
    bounds = edm.Distances.from_pairs([*"aab"], [*"bcc"], lower=[1, 5, 1], upper=[2, 6, 2])
    if call is edm.diagnose:
        assert "(a, c)" in call(bounds).findings["triangles"]
    else:
        with pytest.raises(edm.InputError, match=r"\(a, c\)"):
            call(bounds)


# Feature rows


def from_rows(name):
    def call(rows):
        if name.islower():
            return getattr(edm, name)(rows, neighbors=6).points
        return getattr(edm.estimators, name)().fit_transform(rows)

    call.name = name
    return call


ROW_TAKERS = [*map(from_rows, ["lle", "isomap", "RobustMDS", "Isomap", "LocallyLinearEmbedding"])]
FEATURES = POINTS @ np.random.default_rng(1).normal(size=(2, 6))


@on(ROW_TAKERS)
def rows_that_share_no_column(call):
    rows = FEATURES.copy()
    rows[0, :3] = rows[1, 3:] = np.nan
    points = call(rows)
    assert np.isfinite(points).all()
    assert np.linalg.norm(points[0] - points[1]) > 0.1 * points.std()


@on(ROW_TAKERS)
def distances_given_as_features(call):
    with warns("looks like distances", "precomputed"):
        call(EXACT)


@on(ROW_TAKERS)
def an_empty_row(call):
    rows = pd.DataFrame(FEATURES, index=NAMES, copy=True)
    rows.iloc[7] = np.nan
    with pytest.raises(edm.InputError, match="p7" if call.name.islower() else "7"):
        call(rows)


# New points and small tables


@on("place")
def alone_or_in_a_batch(call):
    ranges = RANGES * np.random.default_rng(0).normal(1, 0.02, RANGES.shape)
    for fit in (site(noisy=True), edm.classical_mds(NOISY), edm.preeedm(NOISY)):
        batch = call(fit, ranges).points
        assert_close(np.vstack([call(fit, row).points for row in ranges]), batch, 1e-9)


@on(having("estimator"))
def transformed_alone_or_in_a_batch(call):
    kind = getattr(edm.estimators, call.name)
    for fitted, new in [(kind().fit(POINTS), NEW), (kind(metric="precomputed").fit(NOISY), RANGES)]:
        alone = np.vstack([fitted.transform(row[None]) for row in new])
        assert_close(alone, fitted.transform(new), 1e-9)


SMALL = [EXACT[:1, :1], EXACT[:2, :2], EXACT[:3, :3], np.zeros((2, 2)), np.zeros((5, 5))]


@on(having())
def very_few_points_or_all_zeros(call):
    for table in SMALL:
        found = call(table)
        assert found.converged
        assert len(found.to_frame()) == len(table)
        assert "nan" not in repr(found)
        if call.has("report"):
            assert found.is_euclidean
            assert found.dim == (len(table) - 1) * table.any()
        elif call.has("unitless") and table.any():
            assert np.isfinite(found.points).all()
        else:
            assert_close(outcome(found), table, 1e-4)


@on("nearest_correlation")
def very_few_variables(call):
    for table in ([[1]], [[1, 0.5], [0.5, 1]], np.eye(3), np.ones((3, 3))):
        assert_close(call(table).matrix, np.array(table))
    assert_close(call([[1, 2], [2, 1]]).matrix, np.ones((2, 2)))


@on("align")
def very_few_points_to_align(call):
    for points in (POINTS[:1], POINTS[:2], POINTS[:3], np.ones((4, 2))):
        for scale in (False, True):
            assert_close(call(points[:, ::-1] + 1, points, scale=scale).points, points)


@on("place", "uncertainty", "plot")
def very_small_maps(call):
    for table in SMALL[:3] + SMALL[4:]:
        fit = edm.embed(table)
        if call is edm.place:
            assert_close(cdist(call(fit, table[:1]).points, fit.points) + 1, table[:1] + 1, 1e-3)
        elif call is edm.uncertainty:
            assert call(fit).shape == (len(table), 2, 2)
            assert not np.isnan(call(fit)).any()
        else:
            assert drawn(fit)


@on("plot")
def very_small_results(call):
    for function in (edm.diagnose, edm.classical_mds, edm.nearest_edm):
        for table in (SMALL[0], SMALL[4]):
            assert drawn(function(table))


# Correlations


@on("nearest_correlation")
def meant_for_cholesky(call):
    for options in ({}, {"max_iter": 1}, {"max_iter": 1, "weights": 1 + EXACT[:4, :4]}):
        with tolerating(edm.ConvergenceWarning):
            matrix = call(CORRELATIONS, min_eigenvalue=1e-8, **options).matrix
        assert np.linalg.cholesky(matrix).diagonal().min() > 0
        assert (matrix.diagonal() == 1).all()


@on("nearest_correlation")
def a_perfectly_correlated_block(call):
    valid = np.corrcoef(FEATURES[[0, 0, 0, 1, 2]])
    assert_close(call(valid).matrix, valid, 1e-12)
    rows = [0, 0, 0, 1, 2, 3]
    repaired = call(CORRELATIONS[np.ix_(rows, rows)]).matrix
    assert_close(repaired[:3, :3], np.ones((3, 3)), 1e-7)


@on("nearest_correlation")
def correlations_with_gaps(call):
    returns = pd.DataFrame(np.random.default_rng(0).normal(size=(20, 4)), columns=NAMES[:4])
    returns.iloc[:10, 0] = returns.iloc[10:, 1] = np.nan
    returns["p3"] = 1.0
    with warns("free", r"\(p0, p1\)"):
        matrix = call(returns.corr()).matrix
    assert np.linalg.eigvalsh(matrix)[0] > -1e-12
    assert_close(matrix[:2, 2], returns.corr().to_numpy()[:2, 2])


@on("nearest_correlation")
def covariances_as_correlations(call):
    for variance in (4, 1e-4):
        with warns("covariance", "rescale"):
            call(CORRELATIONS * variance)
    assert (call(CORRELATIONS + 0.01 * np.eye(4)).matrix.diagonal() == 1).all()


# Labels and sizes


@on(having(), "nearest_correlation")
def columns_in_another_order(call):
    frame = named(CORRELATIONS if call is edm.nearest_correlation else NOISY)
    same(call, frame.iloc[:, ::-1], frame)


@on(having("weights"), "nearest_correlation")
def weights_in_another_order(call):
    frame = named(CORRELATIONS if call is edm.nearest_correlation else NOISY)
    weights = 1 / (2 + frame)
    found = call(frame, weights=weights.iloc[::-1, np.roll(np.arange(len(frame)), 1)])
    assert_close(outcome(found), outcome(call(frame, weights=weights.to_numpy())))


@on("place")
def new_ranges_in_another_order(call):
    fit, ranges = edm.embed(named(EXACT)), pd.DataFrame(RANGES, columns=NAMES)
    assert_close(call(fit, ranges.iloc[:, ::-1]).points, call(fit, RANGES).points)


@on("align")
def target_in_another_order(call):
    target = pd.DataFrame(POINTS, index=NAMES).iloc[::-1]
    assert_close(call(edm.classical_mds(named(EXACT)), target).points, POINTS)


def chain(n=1_000_000):
    return sparse.diags_array([np.ones(n - 1)], offsets=[1])


@on(having("-sparse -estimator"), "nearest_correlation")
def too_large_for_a_dense_method(call):
    with pytest.raises(edm.InputError, match=r"needs about [\d,.]+ GB.*available\. \w+") as error:
        call(chain())
    assert call is edm.nearest_correlation or any(w in str(error.value) for w in ("embed", "lle"))


AWKWARD = ["007", "NA", "=A1", "$x$", "<b>", r"$\frac$", *NAMES[6:]]


@on(having("-estimator"), "nearest_correlation")
def awkward_labels(call):
    if call is edm.nearest_correlation:
        table = CORRELATIONS
    else:
        table = changed(NOISY, 12, (3, 4)) if call.has("report") else NOISY
    found = call(named(table, AWKWARD))
    assert list(found.labels) == list(found.to_frame().index) == AWKWARD[: len(table)]
    assert "<b>" not in found._repr_html_()


@on(having("-graph", FUNCTIONS[:3] + FUNCTIONS[6:7]))
def awkward_labels_are_drawn_as_text(call):
    texts = [text for text in drawn(call(named(NOISY, AWKWARD))) if "x" in text.get_text()]
    assert call.has("report") or texts
    assert all(not text.get_parse_math() or r"\$" in text.get_text() for text in texts)


@on("place", "align")
def awkward_labels_afterwards(call):
    fit = edm.embed(named(EXACT))
    given = (
        pd.DataFrame(EXACT, AWKWARD, NAMES) if call is edm.place else pd.DataFrame(POINTS, AWKWARD)
    )
    found = call(fit, given) if call is edm.place else call(given, POINTS)
    assert list(found.to_frame().index) == AWKWARD


@on("read_distances")
def awkward_labels_survive_a_csv_file(call):
    with TemporaryDirectory() as folder:
        edm.files.write_table(named(EXACT, AWKWARD), path := Path(folder) / "table.csv")
        assert "'=A1" in path.read_text()
        assert list(call(path).labels) == AWKWARD


@pytest.mark.parametrize(("case", "call"), CASES)
def test_troublesome_input(case, call):
    case(call)


def test_ekmans_similarities_are_suspected(shared_data):
    report = edm.diagnose(edm.read_distances(shared_data / "tables" / "ekman.csv"))
    assert "similarities" in report.findings
