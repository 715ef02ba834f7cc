"""Put the executed chapters in the place of Sphinx's sources, and export them at the end.

This happens inside Sphinx, so `jupyter-book build .` and `build.py` make the same book.
"""

import copy
import logging
import re
import shutil
import sys
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.config import Config

from tailbook import course

from . import ROOT, BuildError
from .address import Address
from .book import Book, run_book
from .contents import tags, write_toc
from .export import export_notebooks
from .handout import write_zip
from .references import record_of

STATIC = ROOT / "book" / "_static"
HIDDEN_TAGS = {"remove-cell", "starter", "check", "mistake"}
ONLY_IMPORTS = re.compile(r"((import .*|from .*)?\n)+course\.setup\(\)")
DANGLING = re.compile(
    r"undefined label|term not in glossary|equation not found|label '.*' not found"
    r"|unknown document|reference target not found|could not find bibtex key"
)


def start(app: Sphinx, config: Config) -> None:
    if app.outdir.name != "html" or "external_toc_path" not in config._overrides:
        sys.exit("Only the whole book can be built, and as HTML. See `make help` for the rest.")
    try:
        toc = Path(config.external_toc_path).resolve()
        book = run_book(toc, Path(app.outdir.parent), **config.tailbook_options)
    except BuildError as error:
        sys.exit(str(error))  # Sphinx would bury any other exception in a traceback
    source = book.out / "source"
    for folder in (source, app.outdir, app.doctreedir, book.out / "jupyter_execute"):
        shutil.rmtree(folder, ignore_errors=True)
    _stage(book, source)
    app.srcdir = app.confdir = type(app.srcdir)(source)
    config.external_toc_path = "_toc.yml"
    config.html_baseurl = Address.from_environment().site
    config.html_static_path = [str(STATIC)]
    config.html_favicon = str(STATIC / "favicon.svg")
    config.html_css_files = _static_files("*.css")
    config.html_js_files = _static_files("*.js")
    config.tailbook_notebooks = list(book.exported)
    faults: list[str] = []

    def note_fault(record: logging.LogRecord) -> bool:
        if book.is_preview and DANGLING.search(record.getMessage()):
            print("dangling:", record.getMessage().replace(f"{source}/", ""))
            return False
        faults.append(record.getMessage())
        return True

    def finish(app: Sphinx, error: Exception | None) -> None:
        if faults and not error:
            sys.exit("Sphinx found the faults above (line 30004 is cell 3, line 4).")
        try:
            if not error:
                _export(book, record_of(app))
        except BuildError as fault:
            sys.exit(str(fault))

    for handler in logging.getLogger("sphinx").handlers:
        if handler.level == logging.WARNING:
            handler.addFilter(note_fault)
    app.connect("build-finished", finish, priority=900)


def _static_files(pattern: str) -> list[str]:
    return sorted(path.relative_to(STATIC).as_posix() for path in STATIC.rglob(pattern))


def _stage(book: Book, source: Path) -> None:
    source.mkdir(parents=True)
    shutil.copy(ROOT / "book" / "references.bib", source)
    write_toc(book.pages, source / "_toc.yml")
    if book.pages[0].stem != "index":
        (source / "index.md").write_text("# Preview\n\n```{tableofcontents}\n```\n", "utf-8")
    for page in book.pages:
        if page.stem in book.notebooks:
            nbformat.write(_for_the_page(book.notebooks[page.stem]), source / f"{page.stem}.ipynb")
        else:
            shutil.copy(page.source, source)


def _for_the_page(notebook: NotebookNode) -> NotebookNode:
    shown = copy.deepcopy(notebook)
    shown.cells = [cell for cell in shown.cells if not HIDDEN_TAGS.intersection(tags(cell))]
    shown.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    for cell in shown.cells:
        # A chapter should open on its question, so its imports are folded away.
        if cell.cell_type == "code" and ONLY_IMPORTS.fullmatch(cell.source.strip()):
            cell.metadata["tags"] = ["hide-input"]
            cell.metadata["mystnb"] = {"code_prompt_show": "Show the imports"}
        for output in cell.get("outputs", []):
            # A fixed height would distort a figure that shrinks to fit a phone.
            output.get("metadata", {}).get("image/png", {}).pop("height", None)
    return shown


def _export(book: Book, record: dict[str, Any]) -> None:
    folder = book.out / "html" / "notebooks"
    titles = export_notebooks(book.exported, record, course.replications(), folder)
    if not book.is_preview:
        write_zip(titles, folder)
