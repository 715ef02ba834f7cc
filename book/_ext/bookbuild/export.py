"""Export each chapter as two ordinary notebooks, for students and with solutions."""

import ast
import base64
import copy
import re
import subprocess
import sys
import textwrap
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode, v4

from . import BuildError
from .address import Address
from .contents import notebook_name, tags
from .plain import PlainMarkdown, anchor, directive, parse

METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}
INSTALL = """\
# Installs Tailbook if it is missing, as it is on Colab.
import importlib.util
import subprocess
import sys
from pathlib import Path

if importlib.util.find_spec("tailbook") is None:
    sources = [f"{{wheel}}[notebooks]" for wheel in Path.cwd().glob("tailbook-*.whl")]
    {otherwise}
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", sources[0]], check=True)
    importlib.invalidate_caches()"""
NO_WHEEL = """if not sources:
        raise ModuleNotFoundError(
            "This notebook needs Tailbook. Put the .whl file from tailbook-notebooks.zip, "
            "which the book's front page offers, beside it and run this cell again."
        )"""
ANCHOR = re.compile(r'<a id="([^"]+)"></a>')
LOCAL_LINK = re.compile(r"\[((?:[^\[\]]|\[[^\[\]]*\])*)\]\(#([^)]+)\)")
NOTEBOOK_LINK = re.compile(r"\]\(([\w-]+\.ipynb)#([^)]+)\)")


def export_notebooks(
    chapters: dict[str, NotebookNode], record: dict[str, Any], replications: int, folder: Path
) -> dict[Path, str]:
    """Write both versions, and return the title of each student notebook."""
    address, titles = Address.from_environment(), {}
    for version in ("student", "solutions"):
        (folder / version).mkdir(parents=True)
        files = {stem: notebook_name(stem, version) for stem in chapters}
        notebooks = {}
        for stem, chapter in chapters.items():
            markdown = PlainMarkdown(stem, record, files, address)
            notebook = export(chapter, markdown, replications, solutions=version == "solutions")
            notebooks[files[stem]] = notebook
        _link_between(notebooks)
        for name, notebook in notebooks.items():
            nbformat.validate(notebook)
            nbformat.write(notebook, folder / version / name)
    check_names(folder)  # while the checks can still be read
    for stem in chapters:
        path = folder / "student" / notebook_name(stem, "student")
        notebook = nbformat.read(path, as_version=4)
        seal_checks(notebook)
        nbformat.write(notebook, path)
        titles[path] = notebook.cells[0].source.partition("# ")[2].partition("\n")[0]
    if address.requirement:  # Binder builds its environment from these two files
        (folder / "requirements.txt").write_text(f"{address.requirement}\n", "utf-8")
        (folder / "runtime.txt").write_text("python-3.11\n", "utf-8")
    return titles


def export(
    chapter: NotebookNode, markdown: PlainMarkdown, replications: int, *, solutions: bool
) -> NotebookNode:
    cells = list(_cells(chapter, markdown, solutions))
    if not solutions:
        cells = list(_with_answer_cells(cells))
    if number := markdown.record["chapters"].get(markdown.stem):
        cells[0].source = cells[0].source.replace("# ", f"# {number}. ", 1)
    first_code = next(index for index, cell in enumerate(cells) if cell.cell_type == "code")
    cells[first_code:first_code] = _preamble(chapter, markdown.address, replications)
    works = [
        text for key, text in markdown.record["works"].items() if key.lower() in markdown.cited
    ]
    if works:
        cells.append(v4.new_markdown_cell("\n- ".join(["## References\n", *works])))
    for index, cell in enumerate(cells):
        cell.id = cell.metadata["id"] = f"cell-{index}"  # Colab reads the second
    _link_to_cells([cell for cell in cells if cell.cell_type == "markdown"])
    return v4.new_notebook(cells=cells, metadata=METADATA)


def _preamble(chapter: NotebookNode, address: Address, replications: int) -> list[NotebookNode]:
    note = "Run the cells in order. Numbers in the text come from the book's own run"
    if any("replications()" in cell.source for cell in chapter.cells):
        note += (
            f", with {replications} replications. Yours has 100, unless the environment "
            "variable `TAILBOOK_REPLICATIONS` gives another number"
        )
    otherwise = f'sources.append("{address.requirement}")' if address.requirement else NO_WHEEL
    install = v4.new_code_cell(INSTALL.format(otherwise=otherwise), metadata={"tags": ["install"]})
    return [v4.new_markdown_cell(f"*{note}.*"), install]


def _cells(
    chapter: NotebookNode, markdown: PlainMarkdown, solutions: bool
) -> Iterator[NotebookNode]:
    in_solution = False
    for cell in chapter.cells:
        if {"remove-cell", "mistake"}.intersection(tags(cell)):
            continue
        if cell.cell_type != "markdown":
            if ("starter" not in tags(cell)) if solutions else not in_solution:
                yield from _code(cell, markdown, keep_outputs=solutions)
            continue
        texts: list[NotebookNode] = []
        for node in parse(cell.source):
            name, _ = directive(node)
            if name in ("solution-start", "solution-end"):
                in_solution = name == "solution-start"
            is_secret = in_solution or name == "solution"
            if name == "solution-end" or (is_secret and not solutions):
                continue
            if not (text := markdown.render(node)):
                continue
            # Headings start a cell so that they fold, and labels so that a link can lead there.
            starts = node.type == "heading" or name == "exercise" or ANCHOR.search(text)
            if texts and (ANCHOR.fullmatch(texts[-1].source) or not (starts or tags(texts[-1]))):
                texts[-1].source += f"\n\n{text}"
            else:
                texts.append(v4.new_markdown_cell(text))
            if name == "exercise":
                texts[-1].metadata["tags"] = ["exercise"]
        yield from texts


def _code(
    cell: NotebookNode, markdown: PlainMarkdown, keep_outputs: bool
) -> Iterator[NotebookNode]:
    code = v4.new_code_cell(cell.source)
    if kept := [tag for tag in tags(cell) if tag in ("starter", "check")]:
        code.metadata["tags"] = kept
    if keep_outputs and "remove-output" not in tags(cell):
        code.outputs = copy.deepcopy(cell.outputs)
        for output in code.outputs:
            if "execution_count" in output:
                output.execution_count = None
    yield code
    figure = cell.metadata.get("mystnb", {}).get("figure", {})
    if "caption" in figure:
        label = figure.get("name", "")
        title = f"Figure {markdown.number(label)}".strip()
        caption = markdown.convert(figure["caption"])
        yield v4.new_markdown_cell(f"{anchor(label)}**{title}.** {caption}")


def _with_answer_cells(cells: list[NotebookNode]) -> Iterator[NotebookNode]:
    """Give room to write after each exercise, unless it is one of code and has its starter."""
    for index, cell in enumerate(cells):
        yield cell
        if "exercise" not in tags(cell):
            continue
        marks = (tag for later in cells[index + 1 :] for tag in tags(later))
        has_starter = next(marks, "") == "starter"
        title = cell.source.partition("\n")[0].partition("(")[2]
        if title.startswith(("Pencil", "Open")) or not has_starter:
            prompt = "*Your answer (double-click here to write it).*"
            yield v4.new_markdown_cell(prompt, metadata={"tags": ["answer"]})
        if title.startswith(("Code", "Open")) and not has_starter:
            yield v4.new_code_cell("# Your code", metadata={"tags": ["answer"]})


def _link_to_cells(cells: list[NotebookNode]) -> None:
    """Colab follows only links to #scrollTo=CELL. Jupyter finds an anchor of that same name."""
    homes = {label: cell for cell in cells for label in ANCHOR.findall(cell.source)}
    targets = {}

    def relink(link: re.Match[str]) -> str:
        if link[2] not in homes:  # it is in a solution, which this notebook lacks
            return link[1]
        home = homes[link[2]]
        targets[home.id] = home
        return f"[{link[1]}](#scrollTo={home.id})"

    for cell in cells:
        cell.source = LOCAL_LINK.sub(relink, cell.source)
    for cell in targets.values():
        first = ANCHOR.search(cell.source).start()  # type: ignore[union-attr]
        cell.source = cell.source[:first] + anchor(f"scrollTo={cell.id}") + cell.source[first:]


def _link_between(notebooks: dict[str, NotebookNode]) -> None:
    """Jupyter opens another notebook at a cell's id, but not at an anchor."""
    cells = [(name, cell) for name, notebook in notebooks.items() for cell in notebook.cells]
    homes = {
        (name, label): f"#cell-id={cell.id}"
        for name, cell in cells
        for label in ANCHOR.findall(cell.source)
    }
    for _, cell in cells:
        cell.source = NOTEBOOK_LINK.sub(
            lambda link: f"]({link[1]}{homes.get((link[1], link[2]), '')})", cell.source
        )


def seal_checks(notebook: NotebookNode) -> None:
    """Encode each check, so that neither its cell nor a traceback shows what it expects.

    The code is kept, not its result, which may depend on the student's data and settings.
    """
    asked: list[str] = []
    for cell in notebook.cells:
        if "starter" in tags(cell):
            asked = _names(cell.source, ast.Store)
        if "check" in tags(cell):
            used = _names(cell.source, ast.Load)
            names = ", ".join(name for name in asked if name in used) or "answer"
            sealed = base64.b64encode(zlib.compress(cell.source.encode())).decode()
            lines = "".join(f'    "{line}"\n' for line in textwrap.wrap(sealed, 80))
            cell.source = (
                f"# Run this to check your {names}.\n"
                "# It is encoded so as not to give the answer away.\n"
                f"course.check_sealed(\n    globals(),\n{lines})"
            )


def _names(source: str, use: type[ast.expr_context]) -> list[str]:
    found = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Name))
    return list(dict.fromkeys(node.id for node in found if isinstance(node.ctx, use)))


def check_names(folder: Path) -> None:
    """Fail if a notebook uses a name that only a cell left out of it defines."""
    ruff = [sys.executable, "-m", "ruff", "check", "--isolated", "--no-cache", "--quiet"]
    options = ["--select=F821", "--output-format=concise", "--no-respect-gitignore"]
    found = subprocess.run(
        [*ruff, *options, "student", "solutions"], cwd=folder, capture_output=True, text=True
    )
    if found.returncode:
        raise BuildError(
            "These names come from a solution, a starter or a removed cell, which the exported "
            f"notebook lacks:\n{found.stdout}{found.stderr}"
        )
