"""`conformations` meets what it is given, or says that it didn't. The checks use all pairs."""

import re

import numpy as np
import pandas as pd
import pytest
from callers import assert_close, tolerating, warns
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist
from threadpoolctl import threadpool_limits

import edm_notes as edm

NAMES = ["C", "F", "Cl", "Br"]
BONDS = edm.Distances.from_pairs(["C"] * 3, NAMES[1:], [1.4, 1.8, 1.9])


def volumes(points, rows):
    rows = np.asarray(rows)
    return np.linalg.det(points[..., rows[:, 1:], :] - points[..., rows[:, :1], :])


def chain(n, seed=0, unit=1.0, radius=0.0):
    """Exact bonds, and wide bounds on a third of the other pairs of a chain that exists."""
    rng = np.random.default_rng(seed)
    steps = rng.normal([1.5, 0, 0], size=(n, 3))
    truth = unit * np.cumsum(1.5 * steps / np.linalg.norm(steps, axis=1)[:, None], axis=0)
    (a, b), exact = np.triu_indices(n, 1), pdist(truth)
    bond = b - a == 1
    known = bond | (rng.random(len(a)) < 1 / 3)
    lower, upper = np.where(bond, exact, 0.6 * exact), np.where(bond, exact, 1.3 * exact)
    data = edm.Distances.from_pairs(a[known], b[known], lower=lower[known], upper=upper[known])
    lower, upper = np.where(known, lower, 0), np.where(known, upper, np.inf)
    lower = np.where(upper < 2 * radius, lower, np.maximum(lower, 2 * radius))
    return truth, data, lower, upper


def worst(points, lower, upper):
    lengths = np.array([pdist(X) for X in points])
    return np.abs(lengths - lengths.clip(lower, upper)).max(axis=1)


@given(n=st.integers(2, 40), seed=st.integers(0, 10**6), power=st.floats(-10, 10))
def test_possible_bounds_are_met_in_any_unit(n, seed, power):
    _, data, lower, upper = chain(n, seed, unit := 10.0**power)
    found = edm.conformations(data, 3, radii=0)
    assert found.points.shape == (3, n, 3) and found.violation.max() < 0.1 * unit
    assert np.allclose(found.violation / unit, worst(found.points, lower, upper) / unit)
    assert np.all(np.diff(found.violation) >= 0)
    scatter = np.sqrt(np.square(found.points - found.points.mean(0)).sum(2).mean(0))
    assert np.allclose(found.spread / unit, scatter / unit)


@given(seed=st.integers(0, 10**6), radius=st.floats(0.2, 2.5))
def test_violation_counts_every_contact_even_when_the_radii_do_not_fit(seed, radius):
    _, data, lower, upper = chain(25, seed, radius=radius)
    with tolerating():
        found = edm.conformations(data, 2, radii=radius)
    assert np.allclose(found.violation, worst(found.points, lower, upper), atol=1e-9)
    if found.violation.max() > 0.125:
        assert found.broken_bounds().excess[0] == pytest.approx(found.violation.max())


@given(seed=st.integers(0, 10**6))
def test_every_centre_gets_its_hand(seed):
    truth, data, *_ = chain(30, seed)
    rows = np.arange(1, 28, 3)[:, None] + [0, -1, 1, 2]
    rows = np.where(volumes(truth, rows)[:, None] > 0, rows, rows[:, [0, 2, 1, 3]])
    found = edm.conformations(data, 3, radii=0, chirality=rows)
    assert np.all(volumes(found.points, rows) > 0) and not found.inverted.any()


def test_no_distance_is_pulled_to_a_middle():
    data = edm.Distances.from_pairs([0, 1, 0], [1, 2, 2], lower=[1, 1, 0.2], upper=[1, 1, 2])
    spans = [pdist(X)[1] for X in edm.conformations(data, 60).points]
    assert min(spans) < 0.7 and max(spans) > 1.7


def test_repeated_bounds_intersect():
    data = edm.Distances.from_pairs([0, 1, 0], [1, 0, 1], lower=[1, 2, 0], upper=[9, 5, 2.1])
    assert worst(edm.conformations(data, 20).points, 2, 2.1).max() < 0.01


def test_the_seed_sets_the_answer_and_the_threads_do_not():
    data = chain(30)[1]
    with threadpool_limits(1):
        one = edm.conformations(data, 4, radii=0)
    with threadpool_limits(2):
        assert np.array_equal(edm.conformations(data, 4, radii=0).points, one.points)
    assert not np.allclose(edm.conformations(data, 4, radii=0, seed=1).points, one.points)


def test_radii_and_centres_are_matched_by_label():
    radii, row = pd.Series([1.0, 1.2, 1.5, 1.7], NAMES), ["C", "Br", "F", "Cl"]
    one = edm.conformations(BONDS, 2, radii=radii.to_numpy(), chirality=[row])
    frame = pd.DataFrame([row[::-1]], columns=["c", "b", "a", "centre"])
    for form in (radii[::-1], dict(radii)):
        assert_close(edm.conformations(BONDS, 2, radii=form, chirality=frame).points, one.points)
    assert pdist(one.points[0])[-1] > 3.15
    assert one.to_frame().loc["Br", "conformation"].tolist() == [0, 1]


def test_a_false_bound_is_kept_and_named_first():
    pairs = chain(20)[1].pairs()
    columns = (pairs.first, pairs.second, pairs.lower, pairs.upper)
    kept = (pairs.first != 3) | (pairs.second != 9)
    a, b, lower, upper = map(np.append, (c[kept] for c in columns), (3, 9, 30, np.inf))
    with warns("4 of 4 conformations break", r"worst are \(3, 9\)"):
        found = edm.conformations(
            edm.Distances.from_pairs(a, b, lower=lower, upper=upper), 4, radii=0
        )
    assert found.broken_bounds().loc[0, ["a", "b", "conformations"]].tolist() == [3, 9, 4]


def test_hands_that_a_rigid_body_cannot_have_are_reported():
    truth = np.random.default_rng(0).normal(size=(8, 3)) * 3
    rows = np.array([[0, 1, 2, 3], [4, 5, 6, 7]])
    rows = np.where((volumes(truth, rows) * [1, -1] > 0)[:, None], rows, rows[:, [0, 2, 1, 3]])
    with warns("wrong hand|break bounds"):
        found = edm.conformations(pdist(truth), 2, chirality=rows)
    assert np.array_equal(found.inverted, np.sum(volumes(found.points, rows) <= 0, axis=1))


def test_pieces_are_named_and_show_in_the_spread():
    with warns("pieces|fall into"):
        found = edm.conformations(edm.Distances.from_pairs([0, 2], [1, 3], [1, 1]), radii=0.6)
    assert found.violation.max() < 0.02 and found.spread.min() > 0.5


def test_overlaps_for_lack_of_radii_are_named():
    star = edm.Distances.from_pairs(np.zeros(30, int), np.arange(1, 31), np.ones(30))
    with warns("overlap", "Give radii"):
        edm.conformations(star, 1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"count": 0}, "count"),
        ({"steps": -1}, "steps"),
        ({"radii": [1, 2]}, "each of the 4 atoms"),
        ({"radii": {"C": 1}}, "no entry for F"),
        ({"radii": [1, 1, np.nan, -1]}, "negative or missing for Cl"),
        ({"chirality": NAMES}, "rows of four"),
        ({"chirality": [["C", "F", "Cl", "I"]]}, "I"),
        ({"chirality": [["C", "F", "F", "Br"]]}, "twice"),
        ({"chirality": [NAMES, ["C", "Cl", "F", "Br"]]}, "opposite hands"),
        ({"init": np.ones((3, 3))}, "init"),
        ({"count": 10**12}, "Lower count"),
    ],
)
def test_bad_input_names_its_cause(options, words):
    with pytest.raises(edm.InputError, match=re.escape(words)):
        edm.conformations(BONDS, **options)


@pytest.mark.parametrize("name", ["nmr_1pqx", "nmr_2k2e"])
def test_real_restraints_give_the_deposited_fold(shared_data, name):
    folder = shared_data / "molecules" / name
    atoms, centres = (pd.read_csv(folder / f"{part}.csv") for part in ("atoms", "chirality"))
    radii = atoms.element.map({"H": 0.8, "C": 1.36, "N": 1.24, "O": 1.216, "S": 1.44})
    with tolerating():
        bounds = edm.read_distances(folder / "bounds.csv")
        found = edm.conformations(bounds, 3, radii=radii, chirality=centres)
    core = atoms.query("core")[["x", "y", "z"]].to_numpy()
    assert all(edm.align(X[atoms.core], core, reflect=False).rmsd < 2.2 for X in found.points)
    assert found.violation.max() < 0.5 and np.all(volumes(found.points, centres) > 0)
    assert found.spread[atoms.core].mean() < found.spread[~atoms.core].mean()


# The other solvers, on bounds that are only limits


def test_embed_keeps_bonds_and_vouches_for_nothing_among_wide_bounds():
    _, data, lower, upper = chain(40, 5)
    fit = edm.embed(data, 3)
    assert np.abs(pdist(fit.points) - lower)[lower == upper].max() < 0.05
    assert not fit.residuals().outlier.any() and fit.determined.mean() < 0.2
    assert "conformations" in str(fit) and "high-dimensional" not in str(fit)


@pytest.mark.parametrize("solver", [edm.embed, edm.minimize_strain])
def test_atoms_with_the_same_bounds_are_parted(shared_data, solver):
    fit = solver(edm.read_distances(shared_data / "molecules" / "imatinib_bounds.csv"), 3)
    assert pdist(fit.points).min() > 0.9 and "conformations" in str(fit)
