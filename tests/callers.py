"""One way to call each public function that takes distances, and to compare what they return."""

import inspect
import re
import warnings
from collections.abc import Callable
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

import edm_notes as edm


@dataclass(frozen=True)
class Caller:
    """A function with its fixed options, and what its model can take."""

    name: str
    function: Callable
    traits: frozenset

    def __call__(self, distances, **options):
        with warnings.catch_warnings():
            if self.has("ranks"):  # the order of so few distances often leaves a map open
                warnings.filterwarnings("ignore", "The map (may be|is) degenerate")
            return self.function(distances, **options)

    def __repr__(self):
        return self.name

    def has(self, trait):
        return trait in self.traits


def _caller(name, function, traits, **fixed):
    options = inspect.signature(function).parameters
    return Caller(name, partial(function, **fixed), frozenset([*traits.split(), *options]))


def _estimator(name, traits, **fixed):
    def fit(distances, dim=2):
        kind = getattr(edm.estimators, name)
        return kind(n_components=dim, metric="precomputed", **fixed).fit(distances).result_

    return _caller(name, fit, f"estimator {traits}")


# "gaps": takes unmeasured pairs. "sparse": needs no (n, n) table. "strict": needs one possible
# value for each pair. "local": finds a local minimum. "graph": heeds only near neighbours.
# "ranks": heeds only the order.
FUNCTIONS = [
    _caller("diagnose", edm.diagnose, "gaps sparse report"),
    _caller("classical_mds", edm.classical_mds, "strict"),
    _caller("embed", edm.embed, "gaps sparse robust local"),
    _caller("ordinal_mds", edm.ordinal_mds, "gaps sparse strict local ranks"),
    _caller("preeedm", edm.preeedm, "gaps sparse strict local"),
    _caller("minimize_strain", edm.minimize_strain, "gaps strict local", dim=2),
    _caller("additive_constant", edm.additive_constant, "strict"),
    _caller("nearest_edm", edm.nearest_edm, "strict"),
    _caller("complete_edm", edm.complete_edm, "gaps strict"),
    _caller("lle", edm.lle, "gaps sparse strict graph unitless", precomputed=True, neighbors=6),
    _caller("isomap", edm.isomap, "gaps strict graph", precomputed=True, neighbors=6),
]
VARIANTS = [
    Caller(name, partial(edm.additive_constant, method=name), frozenset({"strict", "squared"}))
    for name in ("lingoes", "cailliez")
]
ESTIMATORS = [
    _estimator("ClassicalMDS", "strict"),
    _estimator("RobustMDS", "gaps sparse robust local"),
    _estimator("OrdinalMDS", "gaps sparse strict local ranks"),
    _estimator("Isomap", "gaps strict graph", n_neighbors=6),
    _estimator("LocallyLinearEmbedding", "gaps sparse strict graph unitless", n_neighbors=6),
]


def having(traits="", among=(*FUNCTIONS, *VARIANTS, *ESTIMATORS)):
    """The callers that have all of `traits`; a leading minus asks for a trait's absence."""
    wanted = traits.split()
    return [c for c in among if all(c.has(t.lstrip("-")) != t.startswith("-") for t in wanted)]


def scatter(n=12, seed=0, noise=0.0):
    """Points in a 10 by 6 rectangle, and their table with relative `noise`."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(size=(n, 2)) * [10, 6]
    errors = np.triu(rng.normal(scale=noise, size=(n, n)), 1)
    return points, cdist(points, points) * (1 + errors + errors.T)


def outcome(result):
    """What a result says, as an array that no rigid motion changes, in the input's unit."""
    if isinstance(result, edm.Embedding):
        return cdist(result.points, result.points)
    if isinstance(result, edm.MatrixFit):
        return result.matrix
    return np.sqrt(np.abs(result.spectrum))


def assert_close(found, expected, tol=1e-5):
    """Finite, and equal to within `tol` of the largest entry."""
    assert np.shape(found) == np.shape(expected)
    assert np.isfinite(found).all()
    assert np.abs(found - expected).max() <= tol * np.abs(expected).max()


@contextmanager
def warns(*patterns, kind=edm.InputWarning):
    """Expect a warning of this `kind` that matches all `patterns`, and no warning of another kind."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", kind)
        yield
    messages = [str(w.message) for w in caught if w.category is kind]
    assert len(messages) == len(caught), [str(w.message) for w in caught]
    assert any(all(re.search(p, text) for p in patterns) for text in messages), messages
    assert len(set(messages)) == len(messages), "the same warning twice"


@contextmanager
def tolerating(category=edm.InputWarning):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", category)
        yield
