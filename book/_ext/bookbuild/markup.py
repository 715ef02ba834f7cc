"""Proofs and long formulas, as the site, the notebooks and the PDF all show them."""

import re

from docutils import nodes
from docutils.parsers.rst import directives
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

TWO_ROWS = re.compile(r"\s*\\begin\{aligned\}(.*)\\\\\s*&(.*)\\end\{aligned\}\s*", re.DOTALL)
CARRIES_ON = re.compile(r"\s*(\\q?quad|[-+=]|\\(times|approx|le|ge|to)\b)")
NO_WIDTH = re.compile(r"[\s{}^_]|\\(left|right|[bB]igg?[lr]?|frac|text|operatorname|math\w+|hat)")
SYMBOLS_ON_A_LINE = 65
PUNCTUATION = re.compile(r"[.,;:?!)]+")


def proof_title(argument: str) -> str:
    if not argument or argument.startswith("of "):
        return f"Proof {argument}".strip()
    return argument if "proof" in argument.lower() else f"Proof ({argument})"


class Proof(SphinxDirective):
    """Replaces sphinx-proof's, which has no title bar for a drop-down to hang on."""

    has_content = True
    optional_arguments = 1
    final_argument_whitespace = True
    option_spec = {"class": directives.class_option}

    def run(self) -> list[nodes.Node]:
        title, messages = self.state.inline_text(proof_title("".join(self.arguments)), self.lineno)
        box = nodes.admonition(classes=["proof", "argument", *self.options.get("class", [])])
        box += nodes.title("", "", *title)
        self.state.nested_parse(self.content, self.content_offset, box)
        return [box, *messages]


def on_one_line(formula: str) -> str:
    """Join a short expression that is broken in two for phones. Return "" for any other."""
    rows = TWO_ROWS.fullmatch(formula)
    if not rows or "\\\\" in rows[1] + rows[2] or "\\begin" in rows[1] + rows[2]:
        return ""
    if not CARRIES_ON.match(rows[2]) and rows[1].count(r"\{") == rows[1].count(r"\}"):
        return ""
    rest = re.sub(r"^\s*\\q?quad", r"\\," * rows[1].rstrip().endswith(","), rows[2])
    joined = f"{rows[1].strip()} {rest.strip()}".replace("&", " ").strip()
    symbols = re.sub(r"\\[a-zA-Z]+", "x", NO_WIDTH.sub(lambda m: " ", joined)).replace(" ", "")
    return joined if len(symbols) <= SYMBOLS_ON_A_LINE else ""


def offer_one_line(app: Sphinx, doctree: nodes.document) -> None:
    """Give such a formula both forms. The style sheet shows the one that suits the screen."""
    for block in doctree.findall(nodes.math_block):
        if joined := on_one_line(block.astext()):
            broken = block.astext().strip()
            both = rf"\class{{on-wide}}{{{joined}}}\class{{on-narrow}}{{{broken}}}"
            block.children[:] = []
            block += nodes.Text(both)


def keep_punctuation(app: Sphinx, doctree: nodes.document, stem: str) -> None:
    """Tie a formula to the punctuation after it, which a browser would let wrap alone."""
    for formula in list(doctree.findall(nodes.math)):
        parent, place = formula.parent, formula.parent.index(formula)
        after = parent[place + 1] if place + 1 < len(parent) else None
        if isinstance(after, nodes.Text) and (marks := PUNCTUATION.match(after)):
            pair = nodes.inline("", "", formula, nodes.Text(marks[0]), classes=["unbroken"])
            parent[place : place + 2] = [pair, nodes.Text(after[marks.end() :])]
