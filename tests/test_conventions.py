"""What every solver promises alike: units, row order, containers, options and results."""

import copy
import dataclasses
import inspect
import json
import pickle
import warnings
from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from callers import FUNCTIONS, VARIANTS, assert_close, having, outcome, scatter, tolerating, warns
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.spatial.distance import cdist, squareform

import edm_notes as edm
import edm_notes.core._resources as resources
from edm_notes.stress._refinement import refine

SOLVERS = [*FUNCTIONS, *VARIANTS]
few = settings(max_examples=4, phases=[Phase.generate])
seeds, sizes = st.integers(0, 10**6), st.integers(8, 14)


def short_name(call):
    return getattr(call, "__name__", repr(call))


def each(traits=""):
    return pytest.mark.parametrize("call", having(traits, SOLVERS), ids=repr)


def problem(call, n=12, seed=0, gaps=True):
    """A noisy table, with a few gaps if `call` takes them."""
    table = scatter(n, seed, noise=0.2 if call.has("ranks") else 0.03)[
        1
    ]  # a perfect fit isn't unique
    if gaps and call.has("gaps"):
        table[[0, 3, 1, 5], [3, 0, 5, 1]] = np.nan
    return table


def symmetric(n, seed, low=0.5, high=2.0):
    values = np.triu(np.random.default_rng(seed).uniform(low, high, (n, n)), 1)
    return values + values.T


def correlations(n=6, seed=0):
    return symmetric(n, seed, -1, 1) + np.eye(n)


def labelled(table):
    names = [f"point {k}" for k in range(len(table))][::-1]
    return pd.DataFrame(table, index=names, columns=names)


# Units and order


@each()
@few
@given(n=sizes, seed=seeds, power=st.floats(-12, 12), gaps=st.booleans())
def test_the_unit_does_not_matter(call, n, seed, power, gaps):
    table, unit = problem(call, n, seed, gaps), 10.0**power
    one, other = call(table), call(table * unit)
    assert_close(outcome(other) / (1 if call.has("unitless") else unit), outcome(one), 1e-4)
    plain = call.name == "cailliez"
    powers = {"stress": 0, "explained": 0, "eigenvalues": 2, "strain": 4, "objective": 4}
    powers |= {"constant": 2 - plain, "distance": 2 - plain}
    for name in powers.keys() & set(dir(one)):
        scaled = getattr(other, name) / unit ** (0 if call.has("unitless") else powers[name])
        assert scaled == pytest.approx(getattr(one, name), rel=1e-3, abs=1e-5), name


@each("anchors")
@few
@given(seed=seeds, power=st.floats(-9, 9), far=st.sampled_from([0, 1e6]))
def test_the_anchors_frame_does_not_matter(call, seed, power, far):
    (points, table), unit = scatter(14, seed, 0.01), 10.0**power
    table[table > 7] = np.nan
    one = call(table, anchors=dict(enumerate(points[:4])), radio_range=7)
    moved = pd.DataFrame((points[:4] + far) * unit)
    other = call(table * unit, anchors=moved, radio_range=7 * unit)
    assert_close(other.points / unit - far, one.points, 1e-3)
    assert np.array_equal(other.points[:4], moved)


@each()
@few
@given(n=sizes, seed=seeds, gaps=st.booleans())
def test_the_order_of_rows_does_not_matter(call, n, seed, gaps):
    table, order = problem(call, n, seed, gaps), np.random.default_rng(seed).permutation(n)
    one, other = call(table), call(table[np.ix_(order, order)])
    if call.has("report"):
        assert (one.is_euclidean, *one.findings) == (other.is_euclidean, *other.findings)
        assert np.array_equal(one.partners[order], other.partners)
    elif call.has("local"):
        assert other.stress == pytest.approx(one.stress, rel=0.05, abs=1e-6)
    else:
        assert_close(outcome(other), outcome(one)[np.ix_(order, order)], 1e-4)


@few
@given(n=st.integers(4, 9), seed=seeds, rank=st.sampled_from([None, 2]))
def test_the_order_of_variables_does_not_matter(n, seed, rank):
    table, order = correlations(n, seed), np.random.default_rng(seed).permutation(n)
    one, other = (edm.nearest_correlation(C, rank=rank) for C in (table, table[order][:, order]))
    assert other.distance == pytest.approx(one.distance, rel=1e-6)
    if rank is None:
        assert_close(other.matrix, one.matrix[order][:, order])


# Containers


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def snapshot(form):
    """A container's bytes, less what it caches."""
    form = form.to_matrix() if isinstance(form, edm.Distances) else form
    return pickle.dumps(form.toarray() if sparse.issparse(form) else form)


def as_pairs(table):
    a, b = np.nonzero(np.tril(~np.isnan(table), -1))
    return edm.Distances.from_pairs(a[::-1], b[::-1], table[a, b][::-1])


CONTAINERS = {
    "condensed": lambda A: squareform(A, checks=False),
    "condensed list": lambda A: squareform(A, checks=False).tolist(),
    "condensed series": lambda A: pd.Series(squareform(A, checks=False)),
    "lists": lambda A: A.tolist(),
    "tuples": lambda A: tuple(map(tuple, A)),
    "frame": labelled,
    "nullable frame": lambda A: labelled(A).convert_dtypes(),
    "float32": lambda A: A.astype(np.float32),
    "big-endian": lambda A: A.astype(">f8"),
    "integers": lambda A: np.ma.array(np.nan_to_num(A).astype(np.uint16), mask=np.isnan(A)),
    "read-only": read_only,
    "by columns": np.asfortranarray,
    "strided": lambda A: np.repeat(A, 2, axis=1)[:, ::2],
    "matrix": lambda A: A.view(np.matrix),
    "csr": lambda A: sparse.csr_matrix(np.nan_to_num(A)),
    "coo triangle": lambda A: sparse.coo_array(np.tril(np.nan_to_num(A))),
    "lil": lambda A: sparse.lil_array(np.nan_to_num(A)),
    "scikit-bio": lambda A: SimpleNamespace(data=A, ids=tuple(labelled(A)), shape=A.shape),
    "from_matrix": edm.Distances.from_matrix,
    "from_pairs": as_pairs,
    "squares": lambda A: edm.Distances.from_matrix(A**2, squared=True),
}


@each()
@settings(few, max_examples=2)
@given(seed=seeds)
def test_the_container_does_not_matter_and_is_left_alone(call, seed):
    table = np.ceil(1000 * problem(call, 8, seed, gaps=seed > 0))
    expected = outcome(call(table.copy()))
    for name, make in CONTAINERS.items():
        form = make(table.copy())
        before = snapshot(form)
        found = outcome(call(form))
        assert np.abs(found - expected).max() <= 2e-3 * expected.max(), name
        assert snapshot(form) == before, name


@few
@given(seed=seeds)
def test_containers_of_correlations(seed):
    table = correlations(6, seed).astype(np.float32).astype(float)
    expected = edm.nearest_correlation(table.copy()).matrix
    for name in CONTAINERS.keys() - {"integers", "from_matrix", "from_pairs", "squares"}:
        form = CONTAINERS[name](table.copy())
        before = snapshot(form)
        assert np.abs(edm.nearest_correlation(form).matrix - expected).max() < 1e-7, name
        assert snapshot(form) == before, name


@pytest.mark.parametrize("function", [edm.lle, edm.isomap, edm.align, edm.place])
def test_containers_of_rows(function):
    points, table = scatter()
    rows, fit = np.ceil(1000 * (table[:3] + 0.1 if function is edm.place else points)), None
    if function is edm.place:
        fit = edm.embed(1000 * table)
    calls = {edm.align: lambda X: edm.align(X, points), edm.place: lambda X: edm.place(fit, X)}
    call = calls.get(function, lambda X: function(X, neighbors=6))
    kinds = ["lists", "tuples", "float32", "big-endian", "integers", "read-only", "by columns"]
    for make in [pd.DataFrame, *map(CONTAINERS.get, [*kinds, "strided", "matrix"])]:
        form = make(rows.copy())
        before = pickle.dumps(form)
        assert_close(call(form).points, call(rows).points)
        assert pickle.dumps(form) == before


@each()
def test_malformed_tables_are_input_errors(call):
    ragged, words = [[0, 1], [1]], [["a", "b"], ["c", "d"]]
    shapes = [np.ones((3, 4)), np.ones(4), np.zeros((2, 2, 2)), np.empty((0, 0)), pd.DataFrame()]
    for table in [None, 3.0, "table.csv", {"a": 1}, ragged, words, 1j * np.eye(3), *shapes]:
        with pytest.raises(edm.InputError):
            call(table)


def test_the_error_says_what_the_input_seems_to_be():
    points, table = scatter()
    spoiled = labelled(table).astype(object)
    spoiled.iloc[0, 1] = "n/a"
    for wrong, advice in [
        (points, "pdist.*from_pairs"),
        (labelled(table).reset_index(), "first column"),
        (spoiled, "'n/a' in row point 11, column point 10"),
        (edm.nearest_edm(table), "to_frame"),
        (table * 1e200, "unit"),
    ]:
        with pytest.raises(edm.InputError, match=advice):
            edm.classical_mds(wrong)
    with warns("both as numbers and as text"):
        edm.Distances.from_pairs([1, 2], ["2", "3"], [1, 1])


# Options


@each()
@few
@given(n=sizes, seed=seeds)
def test_squared_switches_input_and_output(call, n, seed):
    table = problem(call, n, seed)
    plain = call(table)
    for form in (table**2, edm.Distances.from_matrix(table)):
        idle = isinstance(form, edm.Distances) and not hasattr(plain, "matrix")
        with warns("squared=True is ignored", kind=UserWarning) if idle else nullcontext():
            found = call(form, squared=True)
        if hasattr(plain, "matrix"):
            assert_close(found.matrix, plain.matrix**2, 1e-4)
        if not isinstance(plain, edm.MatrixFit):
            assert_close(outcome(found), outcome(plain), 1e-4)


@each("weights")
@settings(few, max_examples=2)
@given(seed=seeds, power=st.floats(-12, 12))
def test_weights_are_relative_and_come_in_any_container(call, seed, power):
    table, weights = problem(call, 9, seed), read_only(symmetric(9, seed))
    expected = outcome(call(table, weights=weights))
    forms = [
        weights * 1e300,
        weights * 1e-300,
        weights * 10.0**power,
        squareform(weights),
        np.triu(weights),
        sparse.csr_array(weights),
    ]
    for form in forms:
        assert_close(outcome(call(table, weights=form)), expected, 1e-3)
    inside = edm.Distances.from_matrix(table, weights=weights)
    assert_close(outcome(call(inside)), expected, 1e-3)
    assert_close(outcome(call(table, weights=np.full((9, 9), 7))), outcome(call(table)), 1e-3)


@few
@given(seed=seeds)
def test_a_weight_multiplies_its_term(seed):
    """At a minimum over a cone, the weighted residual is orthogonal to the fit."""
    table, W = scatter(9, seed, 0.1)[1], symmetric(9, seed, 0.1, 10)
    squares = [f(table**2, weights=W, squared=True) for f in (edm.nearest_edm, edm.complete_edm)]
    fitted = [(fit.matrix, table**2) for fit in squares]
    fitted += [(outcome(edm.embed(table, weights=W, loss="squared", noise="constant")), table)]
    for found, measured in fitted:
        assert abs(np.sum(W * found * (found - measured))) < 1e-5 * np.sum(W * measured**2)
    assert squares[1].objective == pytest.approx(np.sum(W * (fitted[1][0] - table**2) ** 2) / 2)


BAD_OPTIONS = {
    "dim": [0, -1, 2.5, "2", None, True],
    "tol": [0, True, -1, np.nan, "small"],
    "max_iter": [0, -1, 2.5, "many"],
    "method": ["fastest", None, 3],
    "seed": [-1, 0.5, "a"],
    "init": [np.ones((3, 2)), np.full((12, 2), np.nan), "random"],
    "anchors": [np.ones((3, 2)), {0: [1, 2, 3]}, {0: [np.nan, 1]}, {0: "here"}],
    "radio_range": [0, -1, np.nan, "far"],
    "fixed": [np.ones((3, 3), dtype=bool), [(0, 99)], "all", 3],
    "neighbors": [0, 2.5, None],
    "rank": [0, 2.5, "2"],
    "min_eigenvalue": [-1, 2, np.nan, "0"],
    "loss": ["huber", None],
    "noise": [0.1, "gaussian"],
    "squared": ["no", 2, np.ones(2)],
    "offset": [0.3, "auto"],
    "refine": ["no", None],
    "precomputed": ["euclidean"],
    "correction": ["best", True],
    "regularization": [-1, np.nan, "none"],
}


@pytest.mark.parametrize("call", [*FUNCTIONS, edm.nearest_correlation], ids=short_name)
def test_a_bad_option_is_an_input_error_that_names_it(call):
    table = correlations(12) if call is edm.nearest_correlation else scatter()[1]
    options = inspect.signature(getattr(call, "function", call)).parameters
    for name in sorted(BAD_OPTIONS.keys() & options):
        for value in BAD_OPTIONS[name]:
            with pytest.raises(edm.InputError, match="(?i)" + name.removesuffix("s")):
                call(table, **{name: value})


@pytest.mark.parametrize("call", [*FUNCTIONS, edm.nearest_correlation], ids=short_name)
def test_shared_options_take_the_same_values(call):
    table = correlations(12) if call is edm.nearest_correlation else scatter(noise=0.03)[1]
    options = inspect.signature(getattr(call, "function", call)).parameters
    values = {"method": "auto", "dim": np.int64(2), "seed": np.int64(0), "progress": False}
    for name in sorted(values.keys() & options):
        assert call(table, **{name: values[name]}).method != "auto"
    found = call(table)
    if "method" in options:  # the name of what ran can be given back
        assert np.array_equal(outcome(call(table, method=found.method)), outcome(found))


@each("init")
def test_a_start_is_points_a_frame_or_a_result(call):
    table = labelled(problem(call))
    start = edm.embed(table)
    expected = call(table, init=read_only(start.points)).points
    for init in (start, start.to_frame().iloc[::-1], start.points.tolist()):
        assert np.array_equal(call(table, init=init).points, expected)


@each("init")
def test_a_start_with_all_points_in_one_place(call):
    assert call(problem(call), init=np.zeros((12, 2))).stress < 0.5


@each("anchors")
def test_anchors_columns_are_matched_by_name(call):
    points, table = scatter()
    anchors = pd.DataFrame(points[:4], columns=["X", "Y"])
    assert_close(call(table, anchors=anchors[["Y", "X"]]).points, points, 1e-3)


@each("anchors")
@pytest.mark.parametrize("between_anchors", [True, False])
def test_anchors_in_another_unit_are_noticed(call, between_anchors):
    points, table = scatter()
    table[:4, :4] = table[:4, :4] if between_anchors else np.nan
    for unit in (100, 0.01):
        with tolerating(edm.ConvergenceWarning), warns("anchors", "unit"):
            call(table, anchors=dict(enumerate(points[:4] * unit)), max_iter=5)


@pytest.mark.parametrize("function", [edm.complete_edm, edm.nearest_correlation])
def test_fixed_is_a_mask_in_any_container_or_pairs_of_any_labels(function):
    table = correlations(6) if function is edm.nearest_correlation else scatter(6, noise=0.2)[1]
    names, mask = pd.MultiIndex.from_product([["a", "b"], [1, 2, 3]]), np.zeros((6, 6), dtype=bool)
    mask[0, 1] = mask[4, 2] = True
    pairs = [(names[0], names[1]), (names[4], names[2])]
    for fixed in (mask, sparse.csr_array(mask), pd.DataFrame(mask, names, names)[::-1], pairs):
        found = function(pd.DataFrame(table, names, names), fixed=fixed)
        assert_close(found.matrix[mask], table[mask], 1e-6)


def hard_problem(name):
    """A call that one iteration can't finish."""
    table = scatter(12, noise=0.2)[1]
    gapped = np.where(symmetric(12, 1) > 1.6, np.nan, table)
    rows = np.random.default_rng(0).normal(size=(700, 30))
    return {
        "classical_mds": (cdist(rows, rows, "cityblock"), {}),
        "lle": (rows[:, :3], {"tol": 1e-14}),
        "isomap": (rows[:300], {}),
        "nearest_correlation": (correlations(12), {}),
        "minimize_strain": (gapped, {}),
        "complete_edm": (gapped, {}),
    }.get(name, (table, {}))


@pytest.mark.parametrize("name", [*(c.name for c in FUNCTIONS[1:]), "nearest_correlation"])
def test_an_early_stop_returns_an_answer_and_warns_once(name):
    data, options = hard_problem(name)
    with pytest.warns(edm.ConvergenceWarning, match=f"^{name} .*max_iter") as caught:
        found = getattr(edm, name)(data, max_iter=1, **options)
    assert [warning.filename for warning in caught] == [__file__]
    assert found.converged is False
    assert found.iterations == 1
    assert np.isfinite(outcome(found)).all()


@pytest.mark.parametrize("call", [*FUNCTIONS, edm.nearest_correlation], ids=short_name)
def test_progress_false_opens_no_bar_in_a_terminal(call, monkeypatch):
    table = correlations(12) if call is edm.nearest_correlation else problem(call)
    shown, bar = [], resources.tqdm

    def watched(**options):
        shown.append(not options["disable"])
        return bar(**options)

    monkeypatch.setattr(resources, "tqdm", watched)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True, raising=False)
    resources.progress_bar("a bar that is wanted", True).close()
    call(table, progress=False)
    assert shown[0]
    assert not any(shown[1:])


# Results

POINTS, TABLE = scatter(noise=0.03)
MAKERS = {call.name: (lambda t, call=call: call(t)) for call in SOLVERS} | {
    "nearest_correlation": lambda t: edm.nearest_correlation(np.cos(t) ** 3),
    "low rank": lambda t: edm.nearest_correlation(np.cos(t) ** 3, rank=2),
    "factors": lambda t: edm.nearest_correlation(np.cos(t) ** 3, factors=1),
    "shrinking": lambda t: edm.nearest_correlation(np.cos(t) ** 3, method="shrinking"),
    "nearest_covariance": lambda t: edm.nearest_covariance(4 * np.cos(t) ** 3),
    "align": lambda t: edm.align(t.iloc[:, :2], POINTS),
    "place": lambda t: edm.place(edm.classical_mds(TABLE), t.set_axis(range(12), axis=1) + 0.1),
    "locate": lambda t: edm.locate(t, pd.DataFrame(POINTS, t.columns)),
    "conformations": lambda t: edm.conformations(
        edm.Distances.from_matrix(lower=0.8 * t, upper=1.2 * t), 1
    ),
}


@pytest.fixture(scope="module", params=MAKERS)
def made(request):
    """A result, and the function that makes it from a labelled table."""
    return MAKERS[request.param](labelled(TABLE)), MAKERS[request.param]


def arrays(result):
    values = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}


def assert_identical(one, other):
    assert repr(one) == repr(other)
    for name, array in arrays(one).items():
        assert np.array_equal(array, getattr(other, name), equal_nan=True), name


def test_the_same_call_gives_the_same_answer_in_silence(made, capfd):
    result, make = made
    state = pickle.dumps(np.random.get_state())  # noqa: NPY002
    with warnings.catch_warnings(action="error"):
        assert_identical(make(labelled(TABLE)), result)
    assert pickle.dumps(np.random.get_state()) == state  # noqa: NPY002
    assert capfd.readouterr() == ("", "")


def test_a_result_does_not_follow_later_changes_to_the_input(made):
    result, make = made
    table = TABLE.copy()
    found = make(pd.DataFrame(table, result.labels, result.labels, copy=False))
    before = copy.deepcopy(found)
    table *= 2
    assert_identical(found, before)


def test_every_result_has_the_shared_fields(made):
    result = made[0]
    assert result.converged is True
    assert type(result.iterations) is int
    assert type(result.method) is str
    assert result.history.ndim == 1
    assert len(result.history) in (result.iterations, result.iterations + 1)
    assert result.labels.equals(labelled(TABLE).index)
    assert result.to_frame().index.equals(result.labels)
    for field in dataclasses.fields(result):
        value = getattr(result, field.name)
        assert not isinstance(value, np.generic), f"{field.name} is a NumPy scalar"
        assert value is not None or field.name in ("dim", "correction"), field.name


def test_results_are_frozen_even_when_copied(made):
    result = made[0]
    for twin in (result, pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert_identical(twin, result)
        with pytest.raises(dataclasses.FrozenInstanceError):
            twin.method = "other"
        assert not [name for name, array in arrays(twin).items() if array.flags.writeable]
    frame = result.to_frame()
    frame.iloc[0, 0] = -99
    assert result.to_frame().iloc[0, 0] != -99


def test_summaries_are_short_plain_data(made):
    result = made[0]
    facts = json.loads(json.dumps(result.summary(), allow_nan=False))
    assert len(repr(result).splitlines()) == len(facts) + 1 <= 16
    assert result._repr_html_().count("<tr>") == len(facts)
    assert "np." not in repr(result)


@pytest.mark.parametrize("name", ["classical_mds", "embed", "preeedm", "minimize_strain"])
@few
@given(n=sizes, seed=seeds)
def test_stress_and_residuals_are_as_defined(name, n, seed):
    (call,) = (call for call in FUNCTIONS if call.name == name)
    table, W = labelled(problem(call, n, seed)), symmetric(n, seed) ** call.has("weights")
    found = call(table, **({"weights": W} if call.has("weights") else {}))
    rows = found.residuals()
    assert list(rows) == ["a", "b", "measured", "fitted", "outlier"]
    pairs = table.index.get_indexer(rows.a), table.index.get_indexer(rows.b)
    assert 2 * len(rows) + n == table.count().sum()
    assert_close(rows.measured, table.to_numpy()[pairs], 1e-12)
    assert_close(rows.fitted, outcome(found)[pairs], 1e-12)
    misfit = W[pairs] @ (rows.fitted - rows.measured) ** 2 / (W[pairs] @ rows.measured**2)
    assert found.stress == pytest.approx(misfit**0.5)


@each("-report -graph")
def test_a_pair_with_two_bounds_counts_as_measured_at_their_middle(call):
    found = call(edm.Distances.from_matrix(lower=0.5 * TABLE, upper=1.5 * TABLE))
    if isinstance(found, edm.MatrixFit):
        assert_close(found.matrix, call(TABLE).matrix)
    else:
        assert_close(found.residuals().measured, squareform(TABLE), 1e-12)


@few
@given(n=sizes, seed=seeds)
def test_distance_and_constant_are_as_defined(n, seed):
    table, off = scatter(n, seed, 0.1)[1], 1 - np.eye(n)
    gapped, W = np.where(symmetric(n, seed) > 1.8, np.nan, table), symmetric(n, seed + 1)
    fits = [(table, edm.nearest_edm(table, weights=W)), (gapped, edm.complete_edm(gapped))]
    fits += [(table, edm.additive_constant(table, method=m)) for m in ("newton", "lingoes")]
    for form, fit in fits:
        assert fit.distance == pytest.approx(np.nansum((fit.matrix**2 - form**2) ** 2) ** 0.5)
    lingoes, cailliez = fits[-1][1], edm.additive_constant(table, method="cailliez")
    assert_close(lingoes.matrix**2, table**2 + lingoes.constant * off, 1e-9)
    assert_close(cailliez.matrix, table + cailliez.constant * off, 1e-9)
    assert cailliez.distance == pytest.approx(np.linalg.norm(cailliez.matrix - table))
    with tolerating():
        fit = edm.nearest_correlation(C := correlations(n, seed) + 0 * gapped, weights=W)
    assert fit.distance == pytest.approx(np.nansum((fit.matrix - C) ** 2) ** 0.5)


# The signatures and fields that users' code relies on

PROMISED = {
    "diagnose": ("distances", "is_euclidean dim spectrum advice"),
    "classical_mds": ("distances, dim=2", "points eigenvalues stress residuals"),
    "ordinal_mds": ("distances, dim=2, *, ties='primary'", "points stress residuals"),
    "align": ("points, target, *, scale=False, reflect=True", "points rmsd apply"),
    "embed": (
        "distances, dim=2, *, anchors=None, radio_range=None, loss='auto', noise='auto', "
        "offset=False",
        "points stress residuals determined offset",
    ),
    "preeedm": (
        "distances, dim=2, *, anchors=None, radio_range=None, refine=True",
        "points stress residuals",
    ),
    "minimize_strain": ("distances, dim=3, *, method='auto'", "points strain matrix residuals"),
    "place": ("embedding, new_distances", "points stress residuals"),
    "locate": (
        "ranges, anchors, *, height=None, calibrate='auto', tdoa=False, smooth=False",
        "points stress residuals determined calibration",
    ),
    "conformations": (
        "distances, count=10, *, radii=None, chirality=None",
        "points violation spread",
    ),
    "additive_constant": ("distances, *, method='newton'", "matrix distance constant gap"),
    "nearest_edm": ("distances", "matrix distance gap"),
    "complete_edm": ("distances, *, fixed=None, method='auto'", "distance objective gap rank"),
    "nearest_correlation": (
        "matrix, *, rank=None, weights=None, fixed=None, min_eigenvalue=0.0, method='auto', "
        "factors=None, target=None",
        "matrix distance gap",
    ),
    "nearest_covariance": ("matrix, *, min_eigenvalue=0.0", "matrix distance"),
    "lle": ("data, dim=2, *, neighbors=12, precomputed=False", "points"),
    "isomap": ("data, dim=2, *, neighbors=12, precomputed=False, correction=None", "points"),
}


@pytest.mark.parametrize("name", PROMISED)
def test_promised_arguments_and_fields(name):
    arguments, fields = PROMISED[name]
    parameters = inspect.signature(getattr(edm, name)).parameters.values()
    bare = [parameter.replace(annotation=parameter.empty) for parameter in parameters]
    count = len(arguments.replace("*, ", "").split(", "))
    assert str(inspect.Signature(bare[:count])) == f"({arguments})"
    assert all(p.kind is p.KEYWORD_ONLY and p.default is not p.empty for p in bare[count:])
    assert set(fields.split()) <= set(dir(MAKERS[name](labelled(TABLE))))


# Options that can't be followed


@pytest.mark.parametrize("call", having("dim"), ids=repr)
@pytest.mark.parametrize("dim", [10**12, np.int64(2**62), 10**400], ids=["1e12", "2^62", "1e400"])
def test_a_huge_dim_is_refused(call, dim):
    with pytest.raises(edm.InputError, match="Lower dim: 12 points span at most 11"):
        call(scatter()[1], dim=dim)


@pytest.mark.parametrize("function", [edm.embed, edm.preeedm])
@pytest.mark.parametrize("dim", [1001, 10**6])
def test_a_dim_beyond_the_stress_kernels_is_refused(function, dim):
    with pytest.raises(edm.InputError, match="Lower dim"):
        function(scatter()[1], dim=dim)


@each()
def test_squared_agrees_in_silence_with_a_distances_of_squares(call):
    call(edm.Distances.from_matrix(problem(call) ** 2, squared=True), squared=True)


def test_place_and_refine_say_that_a_distances_overrules_squared():
    points, table = scatter()
    new = edm.Distances.from_pairs(["tag"] * 11, range(1, 12), table[0, 1:])
    with warns("squared=True is ignored", kind=UserWarning):
        edm.place(edm.classical_mds(table), new, squared=True)
    with warns("squared=True is ignored", kind=UserWarning):
        refine(points, edm.Distances.from_matrix(table), squared=True)


@pytest.mark.parametrize("function", [edm.nearest_edm, edm.additive_constant])
@pytest.mark.parametrize("method", ["majorization", "splitting"])
def test_a_method_for_weights_runs_with_them_and_warns_without(function, method):
    table = scatter(noise=0.1)[1]
    assert function(table, method=method, weights=symmetric(12, 0)).method == method
    with warns(f"method='{method}' is ignored", kind=UserWarning):
        assert function(table, method=method).method == "newton"


@pytest.mark.parametrize("method", ["lingoes", "cailliez"])
def test_a_constant_found_to_rounding_takes_no_tolerance(method):
    with warns("tol=0.01 is ignored", kind=UserWarning):
        edm.additive_constant(scatter(noise=0.1)[1], method=method, tol=0.01)


@pytest.mark.parametrize("method", ["trust-region", "sequential-newton"])
@pytest.mark.parametrize("rank", range(1, 8))
def test_a_method_for_low_rank_runs_or_warns(method, rank):
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit = edm.nearest_correlation(correlations(), rank=rank, method=method)
    warned = any(f"method='{method}' is ignored" in str(w.message) for w in caught)
    assert warned == (fit.method != method)
    assert warned == (method == "trust-region") or rank < 6
