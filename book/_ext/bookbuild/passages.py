"""The text that the search quotes. It is a script, since a page opened as a file cannot fetch."""

import json

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx


def note_passages(app: Sphinx, doctree: nodes.document, stem: str) -> None:
    passages = vars(app).setdefault("tailbook_passages", {}).setdefault(stem, [])
    for node in doctree.findall(lambda node: isinstance(node, nodes.paragraph | nodes.row)):
        around = _ancestors(node)
        if any(part.tagname == "row" or "toctree-wrapper" in part["classes"] for part in around):
            continue
        ids, heading = [], ""
        for part in around:
            if isinstance(part, nodes.definition_list_item | addnodes.desc) and part[0]["ids"]:
                ids += part[0]["ids"]  # a glossary term, or a name in the reference
                heading = heading or part[0].get("fullname") or _text(part[0])
            elif isinstance(part, nodes.Admonition):
                ids += part["ids"]
            elif part.tagname == "section" and not isinstance(part.parent, nodes.Admonition):
                ids += part["ids"]
                heading = heading or _text(part[0])
        passages.append({"ids": ids, "heading": heading, "text": " ".join(_text(node).split())})


def write_passages(app: Sphinx, error: Exception | None) -> None:
    if not error:
        passages = json.dumps(getattr(app, "tailbook_passages", {}))
        (app.outdir / "passages.js").write_text(f"window.tailbookPassages = {passages};", "utf-8")


def _ancestors(node: nodes.Node) -> list[nodes.Element]:
    return [node.parent, *_ancestors(node.parent)] if node.parent else []


def _text(node: nodes.Node) -> str:
    if isinstance(node, nodes.Text):
        return node.astext()
    if isinstance(node, nodes.math):
        return rf"\({node.astext()}\)"
    return (" · " if isinstance(node, nodes.row) else "").join(map(_text, node.children))
