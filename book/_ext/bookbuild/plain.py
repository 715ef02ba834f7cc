"""Rewrite MyST as the plain Markdown that JupyterLab and Colab render."""

import base64
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from bs4 import BeautifulSoup
from docutils.parsers.rst.directives.misc import TestDirective as AnyDirective
from markdown_it.renderer import RendererHTML
from markdown_it.tree import SyntaxTreeNode as Node
from myst_parser.config.main import MdParserConfig
from myst_parser.parsers.directives import parse_directive_text
from myst_parser.parsers.mdit import create_md_parser

from . import ROOT, BuildError
from .address import Address
from .markup import on_one_line, proof_title
from .sources import source_page

# The site's own parser. Without text_join, an escape such as \$ stays as it was typed.
PARSER = create_md_parser(
    MdParserConfig(enable_extensions={"colon_fence", "deflist", "dollarmath"}), RendererHTML
).disable(["text_join", "front_matter"])
CALLOUTS = {"note", "tip", "warning", "important", "hint", "caution"}
ALIGNMENTS = {"text-align:right": "--:", "text-align:center": ":-:"}


def parse(text: str) -> list[Node]:
    return Node(PARSER.parse(text)).children


def directive(node: Node) -> tuple[str, str]:
    """Return the name and the argument of a directive, or two empty strings."""
    if node.type not in ("fence", "colon_fence") or not node.info.strip().startswith("{"):
        return "", ""
    name, _, argument = node.info.strip()[1:].partition("}")
    return name, argument.strip()


def anchor(label: str) -> str:
    return f'<a id="{label}"></a>' if label else ""


@dataclass
class PlainMarkdown:
    """Converts the text of one chapter, with the numbers and links that the site gave it."""

    stem: str
    record: dict[str, Any]
    files: Mapping[str, str]  # the notebook of each chapter that has one
    address: Address
    cited: set[str] = field(default_factory=set)

    def convert(self, text: str) -> str:
        return self._blocks(parse(text))

    def number(self, label: str) -> str:
        return self.record["numbers"].get(self.stem, {}).get(label, "")

    def _blocks(self, nodes: Iterable[Node]) -> str:
        return "\n\n".join(filter(None, map(self.render, nodes)))

    def _spans(self, node: Node) -> str:
        return "".join(map(self.render, node.children))

    def render(self, node: Node) -> str:
        match node.type:
            case "text" if "```{" in node.content:
                raise BuildError(
                    f"{self.stem}: a directive with backticks in its title needs a fence of colons "
                    f"(:::), as does this one: {node.content}"
                )
            case "text" | "html_inline" | "html_block":
                return node.content.rstrip("\n")
            case "text_special" | "hr":
                return node.markup
            case "softbreak" | "hardbreak":
                return "\n" if node.type == "softbreak" else "<br>"
            case "inline" | "paragraph":
                return self._spans(node)
            case "em" | "strong":
                return f"{node.markup}{self._spans(node)}{node.markup}"
            case "heading":
                return f"{'#' * int(node.tag[1])} {self._spans(node)}"
            case "code_inline":
                gap = " " * ("`" in node.content)
                code = f"{node.markup}{gap}{node.content}{gap}{node.markup}"
                target = self.record.get("names", {}).get(node.content)
                return self._link(code, target) if target and not _in_link(node) else code
            case "link":
                url = str(node.attrs["href"])
                if ":" in url:
                    return f"[{self._spans(node)}]({url})"
                return self._link(self._spans(node), url.replace(".md", ".html"))
            case "myst_role":
                return self._role(node.meta["name"], " ".join(node.content.split()))
            case "myst_target":
                return "" if node.content.startswith("ch-") else anchor(node.content)
            case "myst_line_comment" | "myst_block_break":
                return ""
            # Formulas go on one line, or the ">" of a quotation would end up inside them.
            case "math_inline":
                return f"${' '.join(node.content.split())}$"
            case "math_block" | "math_block_label":
                formula = " ".join((on_one_line(node.content) or node.content).split())
                label = node.info and f"equation-{node.info}"
                tag = label and f" \\tag{{{self.number(label)}}}"
                return f"{anchor(label)}$$ {formula}{tag} $$"
            case "blockquote":
                return _quoted(self._blocks(node.children))
            case "bullet_list" | "ordered_list":
                is_tight = any(part.hidden for item in node.children for part in item.children)
                return ("\n" if is_tight else "\n\n").join(map(self.render, node.children))
            case "list_item":
                marker = f"{node.info}{node.markup} "
                text = textwrap.indent(self._blocks(node.children), " " * len(marker))
                return marker + text.lstrip()
            case "dl" | "dd":
                return self._blocks(node.children)
            case "dt":
                return f"**{self._spans(node)}**"
            case "table":
                return self._table([row for part in node.children for row in part.children])
            case "code_block":
                return f"```\n{node.content}```"
            case "fence" if not directive(node)[0]:
                return f"{node.markup}{node.info}\n{node.content}{node.markup}"
            case "fence" | "colon_fence":
                return self._directive(*directive(node), node.content)
        raise BuildError(f"{self.stem}: a notebook cannot show Markdown of the kind {node.type}.")

    def _table(self, rows: list[Node]) -> str:
        lines = [[self._spans(cell).replace("|", r"\|") for cell in row.children] for row in rows]
        styles = [str(cell.attrs.get("style")) for cell in rows[0].children]
        lines.insert(1, [ALIGNMENTS.get(style, ":--") for style in styles])
        return "\n".join(f"| {' | '.join(line)} |" for line in lines)

    def _directive(self, name: str, argument: str, content: str) -> str:
        # The blank line keeps a nested colon fence from being read as an option.
        parts = parse_directive_text(AnyDirective, "", "\n" * content.startswith(":::") + content)
        label = parts.options.get("label") or parts.options.get("name", "")
        body, title = "\n".join(parts.body), self._spans(Node(PARSER.parseInline(argument)))
        if name == "raw":
            return self._still(body)
        if name in ("code", "code-block"):
            return f"```{argument}\n{body}\n```"
        if name in ("solution", "solution-start"):
            heading = f"Solution to Exercise {self.number(argument)}"
        elif name == "prf:proof":
            heading = proof_title(title)
        elif name == "exercise" or name.startswith("prf:"):
            heading = f"{name.removeprefix('prf:').capitalize()} {self.number(label)}".strip()
            heading += f" ({title})" if title else ""
        elif name in CALLOUTS:
            heading, body = name.capitalize(), f"{argument}\n{body}"
        elif name in ("admonition", "dropdown"):
            heading = title
        else:
            raise BuildError(f"{self.stem}: a notebook cannot show the directive {{{name}}}.")
        text = self.convert(body)
        if "dropdown" in [name, *parts.options.get("class", "").split()] and "solution" not in name:
            state = " open" * ("<a id=" in text)  # a link could not reach into a closed box
            text = f"<details{state}><summary>Show</summary>\n\n{text}\n\n</details>"
        return _quoted(f"{anchor(label)}**{heading}**\n\n{text}".strip())

    def _still(self, html: str) -> str:
        """Stand in for an interactive figure. Embedding keeps the notebook one file."""
        widget = BeautifulSoup(html, "html.parser").select_one("div[class*=widget]")
        if widget is None:
            return ""
        target = f"{self.stem}.html#{widget.get('id', '')}"
        page = self._site_link(f"`{self.stem}.html`", target)
        note = f"*This is a still picture. Its controls work on the book's web page {page}.*"
        if widget.img is None:
            return note
        picture = base64.b64encode((ROOT / "book" / str(widget.img["src"])).read_bytes()).decode()
        return f"{note}\n\n![{widget.img['alt']}](data:image/png;base64,{picture})"

    def _role(self, role: str, content: str) -> str:
        if role == "math":
            return f"${content}$"
        if role == "source":
            return self._site_link(f"`{content}`", source_page(content))
        resolved = self.record["roles"][self.stem].get(f":{role}:`{content}`")
        if resolved is None:
            raise BuildError(f"{self.stem}: a notebook cannot show the role {{{role}}}`{content}`.")
        if role.startswith("cite"):
            # A key may have notes in braces before and after it.
            parts = (part.partition("{")[0] for part in content.split("}"))
            self.cited.update(key.strip().lower() for key in "".join(parts).split(","))
            return resolved["text"]
        return self._link(resolved["text"], resolved["target"])

    def _link(self, text: str, target: str) -> str:
        page, _, fragment = target.partition("#")
        fragment = "" if fragment.startswith("ch-") else fragment
        if not page:
            return f"[{text}](#{fragment})" if fragment else text
        # Colab opens one file and cannot reach its neighbours, so the site comes first.
        file = self.files.get(page.removesuffix(".html"))
        if self.address.site or not file:
            return self._site_link(text, f"{page}#{fragment}")
        return f"[{text}]({file}{'#' * bool(fragment)}{fragment})"

    def _site_link(self, text: str, target: str) -> str:
        return f"[{text}]({self.address.site}/{target.rstrip('#')})" if self.address.site else text


def _quoted(text: str) -> str:
    return "\n".join(f"> {line}".rstrip() for line in text.splitlines())


def _in_link(node: Node) -> bool:
    return node.parent is not None and (node.parent.type == "link" or _in_link(node.parent))
