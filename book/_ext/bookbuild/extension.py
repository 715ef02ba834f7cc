"""The Sphinx extension that `_config.yml` names: it connects the other modules to Sphinx."""

from html import escape
from typing import Any

import pybtex.plugin
from docutils import nodes
from sphinx.application import Sphinx
from sphinxcontrib.bibtex.plugin import register_plugin

from . import site
from .address import Address
from .book_index import BookIndex, note_terms, write_index
from .contents import notebook_name
from .finding import WithoutAccents, link_names
from .markup import Proof, keep_punctuation, offer_one_line
from .passages import note_passages, write_passages
from .references import AuthorYearInParentheses, SurnameFirst, mark_roles, record_roles
from .sources import Source, finish_source_page, list_every_module

VERSIONS = {"student": "Student notebook", "solutions": "Notebook with solutions"}


def add_downloads(app: Sphinx, doctree: nodes.document, stem: str) -> None:
    """Put a row of links under the title."""
    address = Address.from_environment()
    if stem in app.config.tailbook_notebooks:
        links = [
            f'<a href="notebooks/{version}/{notebook_name(stem, version)}" download>{text}</a>'
            for version, text in VERSIONS.items()
        ] + [
            f'<a href="{escape(url)}">Open in {service}</a>'
            for service, url in address.launch_urls(stem).items()
        ]
    elif stem in ("index", "teaching"):
        links = [
            '<a href="notebooks/tailbook-notebooks.zip" download>Student notebooks (zip)</a>',
            "<!--pdf-->",
        ]
        if address.repository:
            links.append(f'<a href="{escape(address.repository_url)}">Source on GitHub</a>')
    else:
        return
    row = f'<nav class="downloads" aria-label="Downloads">{"".join(links)}</nav>'
    for title in doctree.findall(nodes.title):
        title.parent.insert(title.parent.index(title) + 1, nodes.raw("", row, format="html"))
        break


def deny_type(app: Sphinx, kind: str, name: str, obj: Any, options: Any, lines: list[str]) -> None:
    """Napoleon takes whatever precedes an attribute's first colon for its type, so give it none."""
    if kind in ("attribute", "data", "property") and lines:
        lines[0] = f": {lines[0]}"


def setup(app: Sphinx) -> dict[str, Any]:
    register_plugin(
        "sphinxcontrib.bibtex.style.referencing",
        "author_year_in_parentheses",
        AuthorYearInParentheses,
    )
    pybtex.plugin.register_plugin("pybtex.style.formatting", "surname_first", SurnameFirst)
    app.add_directive_to_domain("prf", "proof", Proof, override=True)
    app.add_directive("book-index", BookIndex)
    app.add_role("source", Source())
    app.add_search_language(WithoutAccents)
    app.add_config_value("tailbook_options", {}, "")
    app.add_config_value("tailbook_notebooks", [], "env")
    app.add_config_value("comments_config", {}, "html")  # Jupyter Book sets it regardless
    app.connect("config-inited", site.start, priority=0)
    app.connect("autodoc-process-docstring", deny_type, priority=400)
    app.connect("doctree-read", offer_one_line)
    app.connect("doctree-read", note_terms)
    app.connect("doctree-read", mark_roles, priority=900)
    app.connect("env-updated", list_every_module)
    app.connect("doctree-resolved", record_roles, priority=900)
    app.connect("doctree-resolved", add_downloads, priority=900)
    app.connect("doctree-resolved", link_names, priority=950)
    app.connect("doctree-resolved", note_passages, priority=960)
    app.connect("doctree-resolved", write_index, priority=970)
    app.connect("doctree-resolved", keep_punctuation, priority=980)
    app.connect("html-page-context", finish_source_page)
    app.connect("build-finished", write_passages)
    return {"parallel_read_safe": False}
