"""The public names, signatures and result fields are those listed in public_api.txt.

A line there is a promise: add lines freely, but change one only by adding an option with a default.
`python tests/test_api.py` prints the list as the package stands.
"""

import ast
import inspect
from functools import cached_property
from pathlib import Path

import pytest

import edm_notes as edm
from edm_notes.core._results import Result

MODULES = [edm, edm.datasets, edm.files, edm.plots, edm.estimators]
FUNCTIONS = [value for name in edm.__all__ if inspect.isfunction(value := getattr(edm, name))]


def public(module):
    names = getattr(module, "__all__", None) or [name for name in vars(module) if name[0] != "_"]
    found = {name: getattr(module, name) for name in sorted(names)}
    return {name: value for name, value in found.items() if not inspect.ismodule(value)}


def is_ours(value):
    return inspect.isclass(value) and value.__module__.startswith("edm_notes")


def arguments(function):
    given = inspect.signature(function).parameters.values()
    return str(
        inspect.Signature([p.replace(annotation=p.empty) for p in given if p.name != "self"])
    )


def is_named(cls):
    """Whether users may meet the class by name. The two bases only lend their methods."""
    return cls.__name__[0] != "_" and cls.__name__ not in ("Summarized", "MapEstimator")


def described_class(name, cls):
    """A class's bases, and the fields, properties and methods that no public base gives it."""
    bases = [base.__name__ for base in cls.__bases__ if is_named(base)]
    yield f"class {name}({', '.join(bases)})" if is_ours(cls.__base__) else f"class {name}"
    if issubclass(cls, Exception):
        yield f"{name} is a {cls.__base__.__name__}"
    if hasattr(cls, "get_params"):
        yield name + arguments(cls)
    owners = [c for c in cls.__mro__ if is_ours(c) and (c is cls or not is_named(c))]
    inherited = {n for b in cls.__mro__[1:] if is_ours(b) and b not in owners for n in dir(b)}
    for owner in owners:
        yield from (
            f"{name}.{field}" for field in inspect.get_annotations(owner) if field[0] != "_"
        )
        for member, value in vars(owner).items():
            if member[0] == "_" or member in inherited or member.startswith("set_"):
                continue
            if isinstance(value, property | cached_property):
                yield f"{name}.{member}"
            elif inspect.isfunction(value) or isinstance(value, classmethod | staticmethod):
                yield f"{name}.{member}{arguments(getattr(cls, member))}"


def result_types():
    """What the public functions return, with the types above and just below those."""
    returned = [inspect.signature(function).return_annotation for function in FUNCTIONS]
    results = [cls for cls in returned if is_ours(cls) and issubclass(cls, Result)]
    results += [kind for cls in results for kind in cls.__subclasses__()]
    return {c for cls in results for c in cls.__mro__ if is_ours(c) and is_named(c)}


def described():
    """One line for each name, field and method."""
    lines = set()
    for module in MODULES:
        for short, value in public(module).items():
            name = f"{module.__name__}.{short}".removeprefix("edm_notes.")
            if inspect.isclass(value):
                lines.update(described_class(name, value))
            elif callable(value):
                returned = inspect.signature(value).return_annotation
                arrow = f" -> {returned.__name__}" if is_ours(returned) else ""
                lines.add(name + arguments(value) + arrow)
            else:
                lines.add(name)
    for cls in result_types():
        lines.update(described_class(cls.__name__, cls))
    return sorted(
        lines,
        key=lambda line: (line.removeprefix("class ").split("(")[0], line[0:6] != "class ", line),
    )


def test_the_api_is_the_one_promised():
    promised = Path(__file__).with_name("public_api.txt").read_text(encoding="utf-8").splitlines()
    found = described()
    assert not sorted(set(promised) - set(found)), "changed or removed"
    assert not sorted(set(found) - set(promised)), "new: underscore it, or add it to public_api.txt"


def test_type_checkers_see_each_name_where_it_lives():
    tree = ast.parse(Path(edm.__file__).read_text(encoding="utf-8"))
    (branch,) = (node for node in tree.body if isinstance(node, ast.If))
    imports = [node for node in branch.body if isinstance(node, ast.ImportFrom)]
    seen = {alias.name: node.module for node in imports for alias in node.names}
    homes = {name: f"edm_notes.{home}" for name, home in edm._HOMES.items()}
    assert seen == homes | dict.fromkeys(edm._SUBMODULES, "edm_notes")
    assert set(edm.__all__) == {*homes, "datasets"} <= set(dir(edm))


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="embedd"):
        _ = edm.embedd


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_shared_options_agree(function):
    defaults = {"seed": 0, "progress": True, "squared": False, "weights": None, "init": None}
    options = inspect.signature(function).parameters
    for name in options.keys() & {*defaults, "method", "tol", "max_iter"}:
        assert options[name].kind is inspect.Parameter.KEYWORD_ONLY, name
        assert name not in defaults or options[name].default == defaults[name], name
    assert "distances" not in options or "squared" in options
    assert function.__doc__


def test_results_are_frozen_and_solvers_results_make_frames():
    types = result_types()
    assert {edm.Embedding, edm.MatrixFit} < types
    for cls in types:
        assert cls.__dataclass_params__.frozen, cls
        assert cls is Result or not issubclass(cls, Result) or hasattr(cls, "to_frame"), cls


if __name__ == "__main__":
    print(*described(), sep="\n")
