"""Links from the chapters to the package's source pages, and from those to the equations."""

import re
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging
from sphinx.util.docutils import SphinxRole

from . import ROOT

PAGES = "_modules/"  # where viewcode writes
EQUATION = re.compile(r":eq:`([\w-]+)`")


def package_files() -> list[str]:
    return [path.relative_to(ROOT).as_posix() for path in (ROOT / "tailbook").rglob("*.py")]


def _module_path(file: str) -> str:
    return file.removesuffix(".py").removesuffix("/__init__")


def source_page(file: str) -> str:
    return f"{PAGES}{_module_path(file)}.html"


class Source(SphinxRole):
    """{source}`tailbook/cone.py` shows that path, and leads to the file's page."""

    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        if self.text not in package_files():
            message = f"{self.text} is no Python file of the package. Paths start at tailbook/."
            logging.getLogger(__name__).warning(message, location=self.get_location())
        path = nodes.literal(self.text, self.text)
        return [nodes.reference("", "", path, refuri=source_page(self.text), internal=True)], []


def list_every_module(app: Sphinx, env: BuildEnvironment) -> None:
    """Viewcode has no setting to show a module in which no name is documented."""
    modules = vars(env).setdefault("_viewcode_modules", {})
    for file in package_files():
        name = _module_path(file).replace("/", ".")
        modules.setdefault(name, ((ROOT / file).read_text("utf-8"), {}, {}, name))


def finish_source_page(
    app: Sphinx, name: str, template: str, context: dict[str, Any], doctree: nodes.document | None
) -> None:
    if not name.startswith(PAGES):
        return
    equations, path_to = app.env.domaindata["math"]["objects"], context["pathto"]

    def link(role: re.Match[str]) -> str:
        if role[1] not in equations:  # a preview lacks the other chapters
            return role[0]
        page, anchor = path_to(equations[role[1]][0]), nodes.make_id(f"equation-{role[1]}")
        return f'<a href="{page}#{anchor}">{role[0]}</a>'

    context["body"] = f'<div class="source-page">{EQUATION.sub(link, context["body"])}</div>'
    # The footer's link is written for the other pages, which all lie in the top folder.
    folder = path_to("notebooks", resource=True)
    footer = context["theme_extra_footer"]
    context["theme_extra_footer"] = footer.replace('href="notebooks', f'href="{folder}')
