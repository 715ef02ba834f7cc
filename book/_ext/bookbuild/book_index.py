"""The index: each glossary term with the chapters that use it, and the reference's names."""

from itertools import groupby

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from .finding import without_accents

NAMED_KINDS = ("function", "class", "exception", "data")


class BookIndex(SphinxDirective):
    """Marks the place. The entries can be written only once every page has been read."""

    def run(self) -> list[nodes.Node]:
        return [nodes.container(classes=["book-index"])]


def note_terms(app: Sphinx, doctree: nodes.document) -> None:
    """Give an address to a page's first use of each term."""
    uses = vars(app).setdefault("tailbook_uses", {})
    for number, role in enumerate(list(doctree.findall(addnodes.pending_xref))):
        if role["reftype"] == "term":
            pages = uses.setdefault(" ".join(role["reftarget"].lower().split()), {})
            if app.env.docname not in pages:
                pages[app.env.docname] = f"use-{number}"
                role.parent.insert(role.parent.index(role), nodes.target(ids=[f"use-{number}"]))


def write_index(app: Sphinx, doctree: nodes.document, stem: str) -> None:
    for box in doctree.findall(nodes.container):
        if "book-index" in box["classes"]:
            entries = sorted([*_terms(app), *_names(app)], key=_spelling)
            for letter, group in groupby(entries, key=lambda entry: _spelling(entry)[0]):
                box += nodes.rubric(text=letter.upper())
                box += list(group)


def _spelling(entry: nodes.paragraph) -> str:
    return without_accents(entry[0].astext()).lower()


def _terms(app: Sphinx) -> list[nodes.paragraph]:
    order, entries = list(app.env.collect_relations()), []
    for (kind, term), (glossary, target) in app.env.domaindata["std"]["objects"].items():
        if kind == "term":
            uses = getattr(app, "tailbook_uses", {}).get(term.lower(), {})
            places = [(page, uses[page]) for page in order if page in uses and page != glossary]
            entries.append(_entry(app, nodes.inline(text=term), [(glossary, target), *places]))
    return entries


def _names(app: Sphinx) -> list[nodes.paragraph]:
    return [
        _entry(app, nodes.literal(text=name.rpartition(".")[2]), [(found.docname, found.node_id)])
        for name, found in app.env.domaindata["py"]["objects"].items()
        if found.objtype in NAMED_KINDS and not found.aliased
    ]


def _entry(app: Sphinx, word: nodes.Element, places: list[tuple[str, str]]) -> nodes.paragraph:
    entry = nodes.paragraph("", "", word)
    for page, target in places:
        title, address = app.env.titles[page].astext(), f"{page}.html#{target}"
        entry += [nodes.Text(" "), nodes.reference(text=title, refuri=address, classes=["place"])]
    return entry
