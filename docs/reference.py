"""The API reference, as MyST pages made from the package's signatures and docstrings."""

import dataclasses
import inspect
import pkgutil
import re
from functools import cached_property
from importlib import import_module
from pathlib import Path

from numpydoc.docscrape import NumpyDocString

import edm_notes
from edm_notes.core._results import Summarized

TITLES = {  # any other submodule is titled by its name alone
    "datasets": "Test problems",
    "files": "Files",
    "plots": "Drawing",
    "estimators": "For scikit-learn",
}

REFERENCE = """# Reference

`import edm_notes as edm` gives these functions. [A guide](guides/which_function.ipynb) says which
suits which data, what each costs, and what the options that they share mean.

| Function | What it does |
|---|---|
"""

RESULTS = """# Results

Results are frozen, and their arrays are read-only. Each has the fields and methods of the types that
it extends. Solvers make them, and only `Embedding` and `MatrixFit` are attributes of `edm_notes`.
"""

BLOCKS = """# Building blocks

What each subject offers beyond the [public functions](../reference.md). Most of these work on plain
arrays, often of squared distances, and leave the checking of input to their caller.
"""


def public(module):
    """A module's public objects by name."""
    names = getattr(module, "__all__", None) or [n for n in vars(module) if n[0] != "_"]
    found = {name: getattr(module, name) for name in names}
    return {name: value for name, value in found.items() if not inspect.ismodule(value)}


def is_ours(value):
    return getattr(value, "__module__", "").startswith("edm_notes")


def is_result(value):
    return inspect.isclass(value) and issubclass(value, Summarized)


def chapter(module):
    """A link to the notebook that exports a module."""
    source = Path(import_module(module).__file__).read_text(encoding="utf-8")
    return f"[](/{re.search(r'File to edit: .*?nbs/(.+[.]ipynb)', source)[1]})"


def as_myst(text):
    """A numpydoc docstring with its entries as lists and its examples as code."""
    parsed = NumpyDocString(text)
    parts = ["\n".join(parsed["Summary"]), "\n".join(parsed["Extended Summary"])]
    for title in ("Parameters", "Attributes", "Returns", "Raises", "Warns"):
        rows = []
        for name, kind, lines in parsed[title]:
            head = f"`{name}` (*{kind}*)" if name else f"{{py:obj}}`{kind}`"
            rows.append(f"- {head}: {' '.join(lines)}")
        parts += [f"**{title}**", "\n".join(rows)] if rows else []
    if related := parsed["See Also"]:
        rows = [f"- {{py:obj}}`{name}`: {' '.join(lines)}" for ((name, _),), lines in related]
        parts += ["**See also**", "\n".join(rows)]
    if parsed["Notes"]:
        parts += ["**Notes**", "\n".join(parsed["Notes"])]
    if parsed["Examples"]:  # in tildes, since the entry around it is fenced with backticks
        parts += ["**Examples**", "\n".join(["~~~pycon", *parsed["Examples"], "~~~"])]
    return "\n\n".join(filter(None, parts))


def docstring(value):
    """The object's own docstring, not an inherited one nor the one that dataclasses make up."""
    text = inspect.cleandoc(value.__doc__ or "")
    made_up = inspect.isclass(value) and text.startswith(f"{value.__name__}(")
    return "" if made_up else as_myst(text) if "\n---" in text else text


def signature(function):
    """The arguments and their defaults, and the type returned if the reference describes it."""
    found = inspect.signature(function)
    kept = [p.replace(annotation=p.empty) for p in found.parameters.values() if p.name != "self"]
    returned = found.return_annotation
    arrow = f" -> {returned.__name__}" if inspect.isclass(returned) and is_ours(returned) else ""
    return (
        re.sub(r"<(?:function|class) '?([\w.<>]+)[^>]*>", r"\1", str(inspect.Signature(kept)))
        + arrow
    )


def directive(kind, head, *paragraphs, fence="````"):
    return f"{fence}{{py:{kind}}} {head}\n\n" + "\n\n".join(paragraphs) + f"\n{fence}\n"


def members(cls):
    """Entries for the public methods and properties that a class defines or has from private bases."""
    seen = set()
    for owner in (c for c in cls.__mro__ if is_ours(c) and (c is cls or c.__name__[0] == "_")):
        for name, member in vars(owner).items():
            if name[0] == "_" or name in seen or (name == "summary" and not docstring(member)):
                continue
            seen.add(name)
            if isinstance(member, property | cached_property):
                yield directive("property", name, docstring(member), fence="```")
            elif inspect.isroutine(bound := getattr(cls, name)) and name in dir(cls):
                kind = "staticmethod" if isinstance(member, staticmethod) else "method"
                if is_ours(bound) and not (owner is Summarized and Summarized not in cls.__bases__):
                    yield directive(kind, name + signature(bound), docstring(bound), fence="```")


def class_entry(name, cls):
    notes = []
    if bases := [b.__name__ for b in cls.__bases__ if is_result(b) and b.__name__[0] != "_"]:
        notes.append("Extends " + ", ".join(f"{{py:class}}`{base}`" for base in bases) + ".")
    if fields := [f"`{field}`" for field in inspect.get_annotations(cls) if field[0] != "_"]:
        notes.append(f"Fields: {', '.join(fields)}.")
    made_by_hand = hasattr(cls, "get_params") and not dataclasses.is_dataclass(cls)
    kind = "exception" if issubclass(cls, Exception) else "class"
    head = name + signature(cls) if made_by_hand else name
    notes.append(f"See {chapter(cls.__module__)}.")
    return directive(kind, head, docstring(cls), " ".join(notes), *members(cls))


def entry(name, value):
    if inspect.isclass(value):
        return class_entry(name, value)
    if callable(value):
        see = f"See {chapter(value.__module__)}."
        return directive("function", name + signature(value), docstring(value), see)
    return directive("data", name, f"`{value!r}`" if isinstance(value, str) else "")


def result_types(functions):
    """The results that these functions return, each after the types that it extends."""
    returned = [inspect.signature(function).return_annotation for function in functions]
    results = [cls for cls in returned if is_result(cls)]
    results += [kind for cls in results for kind in cls.__subclasses__()]
    lines = [reversed(cls.__mro__) for cls in results]
    return {c.__name__: c for line in lines for c in line if is_result(c) and c.__name__[0] != "_"}


def entries(module, objects):
    text = [f"```{{py:currentmodule}} {module.__name__}\n```\n"]
    return "\n".join(text + [entry(name, value) for name, value in objects.items()])


def blocks_page(top):
    text = [BLOCKS]
    for found in pkgutil.iter_modules(edm_notes.__path__):
        if found.ispkg and found.name not in edm_notes._SUBMODULES and found.name[0] != "_":
            module = import_module(f"edm_notes.{found.name}")
            if own := {
                n: v for n, v in public(module).items() if n not in top and not is_result(v)
            }:
                text += [f"## `{module.__name__}`\n", entries(module, own)]
    return "\n".join(text)


def reference_pages(toctree):
    """The text of each page, by its name. `toctree` turns a list of names into a table of contents."""
    top = public(edm_notes)
    functions = {name: top[name] for name in sorted(top) if inspect.isfunction(top[name])}
    types = {n: value for n, value in top.items() if n not in functions and not is_result(value)}
    pages = {
        "reference/functions": "# Functions\n" + entries(edm_notes, functions),
        "reference/input": "# Input, errors and warnings\n" + entries(edm_notes, types),
        "reference/results": RESULTS + entries(edm_notes, result_types(functions.values())),
    }
    for name in edm_notes._SUBMODULES:
        module = getattr(edm_notes, name)
        own = {n: value for n, value in public(module).items() if n not in top}
        title = f"{TITLES[name]}: `edm.{name}`" if name in TITLES else f"`edm.{name}`"
        pages[f"reference/{name}"] = f"# {title}\n" + entries(module, own)
    pages["reference/building_blocks"] = blocks_page(top)
    summaries = {n: " ".join(NumpyDocString(f.__doc__)["Summary"]) for n, f in functions.items()}
    table = "".join(f"| `{name}` | {summary} |\n" for name, summary in summaries.items())
    return pages | {"reference": REFERENCE + table + toctree(pages, ":maxdepth: 1")}
