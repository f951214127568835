"""Every kind of result can be drawn, and what is drawn is the result."""

import io
from dataclasses import dataclass
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist, squareform

import edm_notes as edm
from edm_notes.core._results import DistanceEmbedding

TRUTH = np.random.default_rng(0).random((8, 2))
BLOCKS = squareform(pdist(TRUTH, "cityblock"))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Flagged(DistanceEmbedding):
    anchors: np.ndarray
    bad: np.ndarray

    def _flagged(self):
        return self.bad


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def drawn(figure, label, panel=0):
    return next(c for c in figure.axes[panel].collections if c.get_label().startswith(label))


def svg(figure):
    with plt.rc_context({"svg.fonttype": "none"}):
        figure.savefig(text := io.StringIO(), format="svg")
    return text.getvalue()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("make", "panels"),
    [
        *((lambda dim=dim: edm.classical_mds(BLOCKS, dim), 3) for dim in (1, 2, 3, 4)),
        (lambda: edm.classical_mds([[0]]), 3),
        (lambda: edm.classical_mds(np.zeros((3, 3)), 3), 3),
        (lambda: edm.classical_mds([1e-9, 1e-9, 2e-9], 3), 3),
        (lambda: edm.align(TRUTH, TRUTH), 1),
        (lambda: edm.diagnose(BLOCKS), 1),
        (lambda: edm.nearest_edm(BLOCKS), 2),
        (lambda: edm.nearest_edm([[0]]), 2),
        (lambda: edm.complete_edm([3, 4, np.nan]), 3),
        (lambda: edm.embed([3, 4, 5]), 2),
        (lambda: edm.embed([[0]], 3), 2),
        (lambda: edm.nearest_correlation([[1, 1, 0], [1, 1, 1], [0, 1, 1]]), 2),
    ],
)
def test_each_family_draws_without_warnings(make, panels):
    figure = edm.plot(make())
    figure.savefig(io.BytesIO(), dpi=30)
    assert len(figure.axes) == panels


def test_labels_stay_text():
    names = ["$x$", "<b>", "=A1", "007", "NA", r"$\frac$", "_a", "b"]
    table = pd.DataFrame(BLOCKS, names, names)
    results = edm.classical_mds(table), edm.classical_mds(table, 3), edm.nearest_edm(table)
    for result, kind in zip(results, ("map", "map", "change"), strict=True):
        text = svg(edm.plot(result, kind=kind))
        assert all(name.replace("<b>", "&lt;b&gt;") in text for name in names)


def test_a_map_without_anchors_is_aligned_to_the_truth_by_label():
    truth = pd.DataFrame(TRUTH, list("abcdefgh"))
    fit = edm.classical_mds(pd.DataFrame(squareform(pdist(TRUTH)), truth.index, truth.index))
    figure = edm.plot(fit, kind="map", truth=truth.iloc[::-1])
    assert np.asarray(drawn(figure, "estimate").get_offsets()) == pytest.approx(TRUTH)


def test_anchors_and_outliers_are_where_they_belong():
    data = edm.Distances.from_pairs([0, 1, 2, 4, 6], [1, 2, 3, 5, 7], [0.5, 300, 0.5, 0.5, 0.5])
    marks = {"anchors": np.array([3]), "bad": np.array([1])}
    fit = Flagged(points=TRUTH, distances=data, labels=data.labels, method="given", **marks)
    figure = edm.plot(fit, truth=TRUTH + 1)
    assert drawn(figure, "anchor").get_offsets().tolist() == [TRUTH[3].tolist()]
    assert drawn(figure, "outlying").get_segments()[0].tolist() == TRUTH[1:3].tolist()
    assert figure.axes[1].get_xlim()[1] < 300


@pytest.mark.filterwarnings("ignore::edm_notes.InputWarning")
def test_error_ellipses_turn_with_the_map_and_a_loose_point_gets_a_ring():
    table = squareform(pdist(TRUTH) + np.random.default_rng(0).normal(0, 0.002, 28))
    table[7, 2:7] = table[2:7, 7] = np.nan
    fit = edm.embed(table)
    figure, moved = edm.plot(fit, truth=TRUTH), edm.align(fit, TRUTH)
    assert np.asarray(drawn(figure, "not determined").get_offsets()) == pytest.approx(
        moved.points[7:]
    )
    outlines = drawn(figure, "95%").get_segments()
    steps = (outlines[3] - moved.points[3]) @ moved.transform.T
    sizes = np.sum(steps @ np.linalg.inv(edm.uncertainty(fit)[3]) * steps, axis=1)
    assert len(outlines) == 7 and sizes == pytest.approx(5.9915, rel=1e-4)


def test_placed_points_stay_in_the_frame_of_their_map():
    fit = edm.classical_mds(pdist(TRUTH[:7]))
    placed = edm.place(fit, squareform(pdist(TRUTH))[7:, :7])
    figure = edm.plot(placed, truth=[[5, 5]])
    assert drawn(figure, "estimate").get_offsets().tolist() == placed.points.tolist()
    assert len(drawn(figure, "earlier map").get_offsets()) == 7


@pytest.mark.parametrize("squared", [False, True])
def test_a_repair_shows_its_change_and_the_spectrum_of_its_input(squared):
    fit = edm.nearest_edm(BLOCKS ** (1 + squared), squared=squared)
    change, spectrum = edm.plot(fit).axes
    assert np.asarray(change.images[0].get_array()) == pytest.approx(fit.matrix - fit.original)
    assert spectrum.lines[0].get_ydata() == pytest.approx(edm.diagnose(BLOCKS).spectrum, abs=1e-12)


def test_an_early_stop_shows_its_history():
    with pytest.warns(edm.ConvergenceWarning):
        fit = edm.classical_mds(np.random.default_rng(0).uniform(1, 2, 19900), max_iter=3)
    assert edm.plot(fit).axes[-1].lines[0].get_ydata().tolist() == fit.history.tolist()


def test_a_large_map_has_every_point_and_makes_a_small_file():
    points = np.random.default_rng(0).random((100_000, 2))
    figure = edm.plot(edm.align(points, points))
    assert len(drawn(figure, "estimate").get_offsets()) == 100_000 and len(svg(figure)) < 1e6


def test_mistakes_are_named_and_leave_no_figure_or_style_behind():
    fit, style = edm.classical_mds(BLOCKS), plt.rcParams["axes.spines.top"]
    for call, message in [
        (lambda: edm.plot(TRUTH), "ndarray"),
        (lambda: edm.plot(fit, kind="change"), "'shepard'"),
        (lambda: edm.plot(fit, truth=TRUTH[:3]), "shape"),
        (lambda: edm.plot(edm.diagnose(BLOCKS), truth=TRUTH), "map"),
    ]:
        with pytest.raises(edm.InputError, match=message):
            call()
    assert not plt.get_fignums() and plt.rcParams["axes.spines.top"] == style


def test_an_ensemble_is_coloured_by_its_spread():
    ensemble = edm.conformations(edm.Distances.from_matrix(lower=BLOCKS / 2, upper=BLOCKS), 4)
    dots = edm.plot(ensemble, truth=np.c_[TRUTH, np.zeros(8)]).axes[0].collections[-1]
    order = np.argsort(-ensemble.spread)
    assert np.allclose(dots.get_offsets(), ensemble.points[0, order, :2])
    assert np.allclose(dots.get_array(), ensemble.spread[order])


NAMES = [f"site {k}" for k in range(8)]
NAMED = edm.classical_mds(pd.DataFrame(BLOCKS, NAMES, NAMES))


@pytest.mark.parametrize(
    "form", [dict, pd.Series, lambda d: pd.Series(d, dtype="category").to_frame()]
)
def test_groups_are_matched_by_label(form):
    groups = {name: ["$a$", "_b"][k < 3] for k, name in reversed(list(enumerate(NAMES)))}
    figure = edm.plot(NAMED, color=form(groups | {"elsewhere": "c"}))
    np.testing.assert_array_equal(drawn(figure, " _b").get_offsets(), NAMED.points[:3])
    assert {text.get_text().strip() for text in figure.legends[0].get_texts()} == {"$a$", "_b"}
    assert "$a$" in svg(figure)


def test_values_get_a_colour_bar_and_strangers_a_ring():
    values = pd.Series(TRUTH[:, 0], NAMES, name="pH").iloc[:0:-1]
    with pytest.warns(edm.InputWarning, match="no value for site 0"):
        figure = edm.plot(NAMED, kind="map", color=values)
    np.testing.assert_array_equal(figure.axes[0].collections[0].get_array(), TRUTH[1:, 0])
    np.testing.assert_array_equal(drawn(figure, "no value").get_offsets(), NAMED.points[:1])
    assert figure.axes[1].get_ylabel() == "pH"


def test_numbers_as_labels_match_their_text_and_not_their_place():
    fit = edm.classical_mds(edm.Distances.from_matrix(BLOCKS, labels=list("76543210")))
    figure = edm.plot(fit, color=pd.Series(["low"] * 2 + ["high"] * 6))
    np.testing.assert_array_equal(drawn(figure, "low").get_offsets(), fit.points[6:])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"color": [1, 2]}, "2 values"),
        ({"color": "red"}, "one value for each"),
        ({"color": {"x": 1}}, "None of the labels"),
        ({"color": pd.Series([1, 2], ["site 1"] * 2)}, "more than one value for site 1"),
        ({"labels": ["site 9"]}, "lacks: site 9"),
        ({"labels": True, "kind": "shepard"}, "on a map"),
    ],
)
def test_colours_and_labels_that_dont_match_are_refused(options, message):
    with pytest.raises(edm.InputError, match=message):
        edm.plot(NAMED, **options)
    assert not plt.get_fignums()


@pytest.mark.parametrize(("n", "dim"), [(70, 2), (400, 2), (40, 3), (30, 1)])
def test_labels_never_overlap(n, dim):
    fit = edm.classical_mds(pdist(np.random.default_rng(n).normal(size=(n, 3))), dim)
    figure = edm.plot(fit, kind="map", labels={k: f"sample {k}" for k in range(n)})
    for size in [(6, 5), (4, 3)]:
        figure.set_size_inches(size)
        figure.draw_without_rendering()
        boxes = [text.get_window_extent() for text in figure.axes[0].texts if text.get_visible()]
        assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
        assert len(boxes) >= min(n, 20 if size == (4, 3) else 70)
    assert n < 400 or "of 400 labels" in svg(figure)


def test_only_the_labels_that_are_asked_for():
    for labels, expected in [(False, []), (["site 2"], ["site 2"]), ({"site 1": "here"}, ["here"])]:
        assert [
            text.get_text() for text in edm.plot(NAMED, labels=labels).axes[0].texts
        ] == expected


def test_principal_axes_show_their_shares():
    ax, shares = edm.plot(NAMED).axes[0], NAMED.proportion_explained
    assert (ax.get_xlabel(), ax.get_ylabel()) == tuple(
        f"axis {k + 1} ({shares[k]:.1%})" for k in (0, 1)
    )


def test_the_shepard_diagram_of_an_ordinal_map_has_its_disparities():
    fit = edm.ordinal_mds(pdist(edm.datasets.species_counts(20).data, "braycurtis"))
    ax, pairs = edm.plot(fit, kind="shepard").axes[0], fit.residuals(disparities=True)
    np.testing.assert_allclose(
        np.interp(pairs.measured, *ax.lines[0].get_data()), pairs.disparity, rtol=0.02
    )
    assert "Kruskal" in ax.get_title()
