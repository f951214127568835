"""Build the site in _docs/, offline and without running a notebook: python docs/build.py

nbdev processes the notebooks, and Sphinx renders them with their saved outputs, beside the Markdown
pages in docs/ and a reference made from the docstrings. Any warning, such as a broken link, fails
the build.
"""

import ast
import re
import shutil
import string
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

FIRST_APPENDIX = 86
PARTS = {  # by the number of the first chapter
    0: "I. Foundations",
    4: "II. Repairing a matrix",
    8: "III. Gaps, bounds and outliers",
    11: "IV. From ranges to coordinates",
    17: "V. Manifolds",
    FIRST_APPENDIX: "Appendices",
}


def chapters(stems):
    """The notebooks by chapter number. 07_low_rank comes first, then its sections 07a, 07b..."""
    if odd := [stem for stem in stems if not re.match(r"\d\d[a-z]?_", stem)]:
        raise SystemExit(f"Name these like 07_chapter or 07a_section: {', '.join(odd)}")
    return {int(n): list(group) for n, group in groupby(sorted(stems), lambda stem: stem[:2])}


def numbering(book):
    """What stands before each title: 7, 7a, 7b in a chapter, and C, C1, C2 in an appendix."""
    labels, letters = {}, iter(string.ascii_uppercase)
    for number, stems in book.items():
        if number < FIRST_APPENDIX:
            labels |= {stem: f"{number}{stem[2].strip('_')}" for stem in stems}
        else:
            letter = next(letters)
            labels |= {stem: f"{letter}{k or ''}" for k, stem in enumerate(stems)}
    return labels


def toctree(pages, caption=""):
    options = ":hidden:\n" + (f":caption: {caption}\n" if caption else "")
    return "```{toctree}\n" + options + "\n" + "\n".join(pages) + "\n```\n"


def sidebar(book, pages):
    parts = groupby(book, lambda number: PARTS[max(first for first in PARTS if first <= number)])
    trees = [toctree([book[number][0] for number in numbers], part) for part, numbers in parts]
    return "\n".join([*trees[:-1], toctree(pages, "Reference"), trees[-1]])


def relinked(text):
    """The site has in one folder what the repository has in nbs/ and docs/."""
    return re.sub(r"\]\(\.\./(?:docs|nbs)/", "](", text)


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


def page(path, label, contents):
    """A notebook as it is shown, with `label` before its title and the `contents` below it."""
    processor = NBProcessor(path, [strip_ansi, hide_line, clean_magics, hide_], process=True)
    first, *rest = processor.nb.cells
    if not (head := re.fullmatch(r"# (.+)\n+> ((?s:.+))", first.source.strip())):
        raise SystemExit(f"The first cell of {path.name} must hold '# Title' and '> summary'.")
    title = f"{label}. {head[1]}" if label else head[1]
    cells = [new_markdown_cell(f"# {title}\n\n{{.summary}}\n> {head[2]}\n\n{contents}")]
    for cell in rest:
        if cell.cell_type == "markdown":
            cells.append(new_markdown_cell(relinked(cell.source)))
        elif cell.cell_type == "code" and cell.source:
            cells.append(code_cell(cell))
    return new_notebook(cells=cells, metadata={"language_info": {"name": "python"}})


def stage(folder):
    """Write Sphinx's sources."""
    shutil.copytree(DOCS, folder, ignore=shutil.ignore_patterns("*.py", ".*", "__pycache__"))
    book = chapters([path.stem for path in NOTEBOOKS.glob("*.ipynb") if path.stem != "index"])
    texts = reference_pages()
    texts |= {path.stem: path.read_text(encoding="utf-8") for path in sorted(DOCS.glob("*.md"))}
    for stem, text in texts.items():
        (folder / f"{stem}.md").write_text(relinked(text), encoding="utf-8")
    contents = {stems[0]: toctree(stems[1:]) for stems in book.values() if stems[1:]}
    contents["index"] = sidebar(book, texts)
    for stem, label in ({"index": ""} | numbering(book)).items():
        shown = page(NOTEBOOKS / f"{stem}.ipynb", label, contents.get(stem, ""))
        nbformat.write(shown, folder / f"{stem}.ipynb")


def main():
    with TemporaryDirectory() as scratch:
        source, built = Path(scratch, "source"), Path(scratch, "html")
        stage(source)
        options = ["-q", "-W", "--keep-going", "-c", DOCS, "-d", Path(scratch, "trees")]
        status = build_main([str(word) for word in (*options, source, built)])
        if built.exists():
            shutil.rmtree(SITE, ignore_errors=True)
            shutil.move(built, SITE)
    print("The build failed." if status else f"Open {SITE / 'index.html'}")
    return status


if __name__ == "__main__":
    sys.exit(main())
