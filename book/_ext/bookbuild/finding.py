"""Ways to find things: a search that ignores accents, and links from names to the API page."""

import re
import unicodedata
from collections import defaultdict

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.search.en import SearchEnglish

NAME = re.compile(r"(?P<name>[A-Za-z][\w.]*)(?P<call>\(.*\))?", re.DOTALL)


def without_accents(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))


class WithoutAccents(SearchEnglish):
    """Indexes Fréchet as Frechet. `_static/search.js` does the same to the query."""

    def split(self, input: str) -> list[str]:
        return super().split(without_accents(input))


def documented_as(code: str, names: dict[str, list[str]]) -> str:
    """Return the documented name that this inline code stands for, or "" if in doubt."""
    match = NAME.fullmatch(code)
    if not match:
        return ""
    name = re.sub(r"^tb\.", "tailbook.", match["name"])
    if "." not in name and name.isalpha() and name.islower() and not match["call"]:
        return ""  # `fit` or `chi` may as well be a variable
    owner, _, member = name.rpartition(".")
    found = names.get(name, [])
    if not found and owner.isidentifier() and owner not in ("tailbook", "np", "pd", "rng", "stats"):
        # `model.stdf` is a method of a class named after the variable; `test.pvalue` likewise.
        found = [
            full for full in names.get(member, []) if owner.lower() in full.split(".")[-2].lower()
        ]
    found = [full for full in found if full == f"tailbook.{name}"] or found
    return found[0] if len(found) == 1 else ""


def by_ending(full_names: list[str]) -> dict[str, list[str]]:
    names = defaultdict(list)
    for full in full_names:
        parts = full.split(".")
        for start in range(len(parts)):
            names[".".join(parts[start:])].append(full)
    return names


def link_names(app: Sphinx, doctree: nodes.document, stem: str) -> None:
    entries = app.env.domaindata["py"]["objects"]
    names = by_ending([name for name, entry in entries.items() if not entry.aliased])
    for code in list(doctree.findall(nodes.literal)):
        if isinstance(code.parent, nodes.reference | nodes.title | addnodes.desc_signature):
            continue
        if entry := entries.get(documented_as(code.astext(), names)):
            target = f"{entry.docname}.html#{entry.node_id}"
            link = nodes.reference(refuri=target, internal=True, classes=["api-name"])
            code.parent.replace(code, link)
            link += code
            vars(app).setdefault("tailbook_names", {})[code.astext()] = target
