"""Build the site in _docs/, offline and without running a notebook: python docs/build.py

nbdev processes the notebooks, and Sphinx renders them with their saved outputs, beside the Markdown
pages in docs/ and a reference made from the docstrings. Every page finds its place by its path. Any
warning, such as a broken link, fails the build.
"""

import ast
import posixpath
import re
import shutil
import sys
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from nbdev.process import NBProcessor
from nbdev.processors import clean_magics, hide_, hide_line, strip_ansi
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from reference import reference_pages
from sphinx.cmd.build import build_main

DOCS = Path(__file__).resolve().parent
NOTEBOOKS, SITE = DOCS.parent / "nbs", DOCS.parent / "_docs"

PARTS = {  # by the number of the first chapter
    0: "I. Foundations",
    5: "II. Repairing a matrix",
    10: "III. Gaps, bounds and outliers",
    16: "IV. From ranges to coordinates",
    24: "V. Manifolds and ordination",
}
FIRST_GUIDES = [
    "which_function",
    "locate_radios",
    "track_a_tag",
    "map_dissimilarities",
    "ordinate_communities",
]
LAST_GUIDES = ["large_inputs", "command", "glossary"]  # any other goes between, by name

GUIDES = """# Guides

Each guide starts from a file or a data frame, and ends with an answer, a picture and how to tell
whether to trust it. None needs any theory.
"""

BOOK = """# Book

The chapters teach each method in the code that runs it. The [tour](index.ipynb) has a map of which
chapter needs which, and a route for each kind of reader.
"""

INTERNALS = """# Internals

What a learner can skip: checks of input, result classes, fast paths and file formats. Each page is
the source of one module.
"""


def notebooks():
    """The name of every notebook, such as 00_edm or internals/core/errors."""
    paths = (path.relative_to(NOTEBOOKS) for path in NOTEBOOKS.rglob("*.ipynb"))
    return sorted(
        p.with_suffix("").as_posix() for p in paths if ".ipynb_checkpoints" not in p.parts
    )


def number(name):
    """A chapter's number, or None for any other notebook."""
    return int(name[:2]) if re.match(r"\d\d_", name) else None


def heading(name):
    """A notebook's title, with its number if it is a chapter, and its summary."""
    first = nbformat.read(NOTEBOOKS / f"{name}.ipynb", nbformat.NO_CONVERT).cells[0].source
    if not (head := re.fullmatch(r"# (.+)\n+> ((?s:.+))", first.strip())):
        raise SystemExit(f"The first cell of {name}.ipynb must hold '# Title' and '> summary'.")
    label = "" if number(name) is None else f"{number(name)}. "
    return label + head[1], " ".join(head[2].replace("\n>", " ").split())


def toctree(pages, option=":hidden:"):
    return f"\n```{{toctree}}\n{option}\n\n" + "".join(f"/{page}\n" for page in pages) + "```\n"


def listing(names):
    """Links to these notebooks, each with its summary."""
    return "\n" + "".join(f"[](/{n}.ipynb)\n: {relinked(heading(n)[1])}\n\n" for n in names)


def guide_pages(names):
    def place(name):
        order, stem = [*FIRST_GUIDES, None, *LAST_GUIDES], posixpath.basename(name)
        return order.index(stem if stem in order else None)

    guides = sorted((name for name in names if name.startswith("guides/")), key=place)
    return {"guides/index": GUIDES + listing(guides) + toctree(guides)}


def internals_pages(names):
    pages = {}
    for folder, group in groupby(
        (n for n in names if n.startswith("internals/")), posixpath.dirname
    ):
        title, own = posixpath.basename(folder).capitalize(), list(group)
        pages[f"{folder}/index"] = f"# {title}\n" + listing(own) + toctree(own)
    return pages | {"internals/index": INTERNALS + toctree(pages, ":maxdepth: 2\n:titlesonly:")}


def book_pages(names, appendices):
    """The book's contents, and a page for each part."""
    chapters, pages, contents = [n for n in names if number(n) is not None], {}, BOOK
    for first, group in groupby(chapters, lambda name: max(k for k in PARTS if k <= number(name))):
        title, own = PARTS[first], list(group)
        pages[f"part_{title.partition('.')[0].lower()}"] = (
            f"# {title}\n{listing(own)}{toctree(own)}"
        )
        contents += f"\n## {title}\n{listing(own)}"
    contents += toctree(pages) + "\n## Appendices\n" + toctree(appendices, ":maxdepth: 1")
    return pages | {"book": contents}


def markdown_pages(names):
    """The text of every page that isn't a notebook, by its name."""
    paths = {path.relative_to(DOCS).with_suffix("").as_posix(): path for path in DOCS.rglob("*.md")}
    pages = {name: paths[name].read_text(encoding="utf-8") for name in sorted(paths)}
    appendices = [name for name in pages if not name.startswith("benchmarks")]
    measured = [name for name in pages if name.startswith("benchmarks/")]
    pages["benchmarks"] += toctree(measured, ":maxdepth: 1")
    pages |= guide_pages(names) | book_pages(names, [*appendices, "internals/index"])
    return pages | internals_pages(names) | reference_pages(toctree)


def relinked(text):
    """The site has in one folder what the repository has in nbs/ and docs/."""
    return re.sub(r"\]\(((?:\.\./)*)\.\./(?:docs|nbs)/", r"](\1", text)


def fold_title(source):
    """What a folded cell holds."""
    body = ast.parse(source).body
    names = [node.name for node in body if isinstance(node, ast.FunctionDef | ast.ClassDef)]
    if names:
        return "Source of " + ", ".join(names[:3]) + (" and more" if names[3:] else "")
    imports = all(isinstance(node, ast.Import | ast.ImportFrom) for node in body)
    return "Imports" if imports else "Source"


def code_cell(cell):
    """A processed cell as MyST-NB wants it. `export` and `code-fold` fold it, `exports` marks it."""
    shown = new_code_cell(cell.source)
    shown.outputs = nbformat.from_dict(list(cell.outputs))
    if cell.directives_.keys() & {"export", "exporti", "code-fold"}:
        title = fold_title(cell.source) if "code-fold" not in cell.directives_ else "Code"
        prompts = {"code_prompt_show": title, "code_prompt_hide": title}
        shown.metadata.update(tags=["hide-input"], mystnb=prompts)
    elif "exports" in cell.directives_:
        shown.metadata.update(tags=["exported"])
    return shown


def page(name):
    """A notebook as it is shown."""
    steps = [strip_ansi, hide_line, clean_magics, hide_]
    _, *rest = NBProcessor(NOTEBOOKS / f"{name}.ipynb", steps, process=True).nb.cells
    title, summary = heading(name)
    entries = (
        toctree(["guides/index", "book", "reference", "benchmarks"]) if name == "index" else ""
    )
    cells = [new_markdown_cell(f"# {title}\n\n{{.summary}}\n> {relinked(summary)}\n{entries}")]
    for cell in rest:
        if cell.cell_type == "markdown":
            cells.append(new_markdown_cell(relinked(cell.source)))
        elif cell.cell_type == "code" and cell.source:
            cells.append(code_cell(cell))
    return new_notebook(cells=cells, metadata={"language_info": {"name": "python"}})


def stage(folder):
    """Write Sphinx's sources."""
    shutil.copytree(
        DOCS, folder, ignore=shutil.ignore_patterns("*.py", "*.json", ".*", "__pycache__")
    )
    names = notebooks()
    for name in names:
        if number(name) is None and not re.fullmatch(r"index|guides/\w+|internals/\w+/\w+", name):
            raise SystemExit(
                f"nbs/{name}.ipynb has no place on the site: name it as a chapter, NN_name.ipynb, "
                "or move it to nbs/guides/ or nbs/internals/<subject>/."
            )
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        nbformat.write(page(name), folder / f"{name}.ipynb")
    for name, text in markdown_pages(names).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / f"{name}.md").write_text(relinked(text), encoding="utf-8")


def main():
    with TemporaryDirectory() as scratch:
        source, built = Path(scratch, "source"), Path(scratch, "html")
        stage(source)
        options = ["-q", "-W", "--keep-going", "-c", DOCS, "-d", Path(scratch, "trees")]
        status = build_main([str(word) for word in (*options, source, built)])
        if built.exists():
            shutil.rmtree(SITE, ignore_errors=True)
            shutil.move(built, SITE)
    built = [name for name in notebooks() if (SITE / f"{name}.html").exists()]
    if status or len(built) < len(notebooks()):
        print("The build failed.")
        return 1
    print(f"Built {len(built)} notebooks. Open {SITE / 'index.html'}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
