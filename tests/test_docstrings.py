"""`help()` is enough: full docstrings, examples that run, and arguments with real types."""

import ast
import doctest
import inspect
import re
from operator import attrgetter
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpydoc.docscrape import NumpyDocString
from numpydoc.validate import validate
from scipy.spatial.distance import pdist

import edm_notes as edm
from edm_notes.core._types import Iterations, Tolerance

FUNCTIONS = [name for name in edm.__all__ if inspect.isfunction(getattr(edm, name))]
FUNCTIONS += [f"Distances.{name}" for name in ("from_pairs", "from_matrix", "to_matrix")]
WAIVED = {
    "GL01": "The summary starts on the line of the quotes, as everywhere in the package.",
    "ES01": "An extended summary is written only where there is more to say.",
    "SA01": "See Also is written only where another function is an alternative or a next step.",
}
TABLE = pdist(np.random.default_rng(0).normal(size=(16, 2)), "cityblock")


def named(name):
    return attrgetter(name)(edm)


def hints(name):
    return get_type_hints(named(name))


def parameters(name):
    return {k: p for k, p in inspect.signature(named(name)).parameters.items() if k != "self"}


def alternatives(hint):
    is_union = get_origin(hint) in (Union, UnionType)
    return [part for arg in get_args(hint) for part in alternatives(arg)] if is_union else [hint]


def choices(hint):
    return {c for part in alternatives(hint) if get_origin(part) is Literal for c in get_args(part)}


def entries(name):
    """The documented type and text of each parameter."""
    listed = NumpyDocString(inspect.getdoc(named(name)))["Parameters"]
    return {k: (p.type, " ".join(p.desc)) for p in listed for k in p.name.split(", ")}


def solve(name, **options):
    if name in ("nearest_correlation", "nearest_covariance"):
        return getattr(edm, name)([[1, 1, 0], [1, 1, 1], [0, 1, 1]], **options)
    return named(name)(edm.Distances.from_matrix(TABLE), **options)


@pytest.mark.parametrize("name", [*FUNCTIONS, "Distances"])
def test_numpydoc_accepts_the_docstring(name):
    waived = {*WAIVED, "PR01"} if name == "Distances" else WAIVED  # nobody calls its constructor
    errors = validate(f"edm_notes.{name}")["errors"]
    assert not [error for error in errors if error[0] not in waived]


@pytest.mark.parametrize("name", [*FUNCTIONS, "Distances"])
def test_the_examples_run(name):
    if name == "read_structure":
        pytest.importorskip("gemmi")
    examples = doctest.DocTestParser().get_doctest(named(name).__doc__, {}, name, None, 0)
    report = []
    failed, attempted = doctest.DocTestRunner(verbose=False).run(examples, out=report.append)
    plt.close("all")
    assert attempted
    assert not failed, "".join(report)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_has_a_real_type(name):
    for argument in parameters(name):
        assert not {Any, object} & set(alternatives(hints(name).get(argument, Any))), argument


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_docstring_has_the_defaults_and_choices_of_the_signature(name):
    for argument, parameter in parameters(name).items():
        if parameter.default is not parameter.empty:
            kind, text = entries(name)[argument]
            stated = "None" if kind.endswith(", optional") else kind.rpartition(", default ")[2]
            assert ast.literal_eval(stated) == parameter.default, argument
            for choice in choices(hints(name)[argument]) - {None}:
                assert f'"{choice}"' in kind + text, argument


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if "tol" in parameters(name)])
def test_a_solver_offers_the_choices_of_its_types(name):
    for argument, hint in hints(name).items():
        if offered := choices(hint):
            with pytest.raises(edm.InputError, match=f"^{argument} must be one of") as caught:
                solve(name, **{argument: "best"})
            listed = re.search("one of (.*), not", str(caught.value))[1]
            assert set(ast.literal_eval(f"[{listed}]")) == offered


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if "tol" in parameters(name)])
def test_none_leaves_tol_and_max_iter_to_the_solver(name):
    declared = {"tol": Tolerance, "max_iter": Iterations}
    limits = declared.keys() & parameters(name)
    assert all(hints(name)[limit] == declared[limit] for limit in limits)
    usual, found = solve(name), solve(name, **dict.fromkeys(limits))
    assert np.array_equal(found.history, usual.history)
    assert found.to_frame().equals(usual.to_frame())
