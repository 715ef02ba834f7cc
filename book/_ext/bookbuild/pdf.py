"""Join the site's pages into one document, and print it with Chromium."""

import io
import re
from dataclasses import dataclass
from html import escape
from pathlib import Path

from bs4 import BeautifulSoup, Tag
from pypdf import PdfReader, PdfWriter

from . import BuildError
from .address import Address
from .browser import chromium, wait_for_formulas
from .contents import Page
from .sources import PAGES

PDF = "tailbook.pdf"
SCREEN_ONLY = (
    "nav.downloads, a.headerlink, .w-live, .toctree-wrapper, script, details.hide.above-input,"
    " div.citation > span, a:has(> .viewcode-link)"
)
DOCUMENT = """<!DOCTYPE html>
<html lang="en" data-theme="light"><head><meta charset="utf-8"><title>Tailbook</title>
<link rel="stylesheet" href="_static/pygments.css"><style>{style}</style>
<script>window.MathJax = {{options: {{enableMenu: false, enableAssistiveMml: false,
  ignoreHtmlClass: "mathjax_ignore", processHtmlClass: "math|text_latex"}}}}</script>
<script defer src="_static/mathjax/tex-chtml.js"></script></head>
<body><header class="cover"><h1>Tailbook</h1>
<p>Joint extremes, and tests on the boundary of the parameter space</p>
<p class="terms">Text under CC BY 4.0, code under the MIT licence.</p></header>
<nav class="contents"><h1>Contents</h1><div>{contents}</div></nav>{articles}</body></html>"""
FOOTER = (
    '<div style="width:100%;text-align:center;font:9pt serif;color:#555;margin-bottom:6mm">'
    '<span class="pageNumber"></span></div>'
)
INTERACTIVE = '<p class="aside">On {page} this figure is interactive.</p>'
SEE_SOLUTION = (
    '<p class="aside see-solution">'
    '<a href="#{target}">Solution on page <span class="page">0</span></a></p>'
)
# Paper cannot scroll, so what is too wide is scaled down.
SHRINK_TO_FIT = """() => {
  const boxes = [...document.querySelectorAll("table, div.math > mjx-container, .output pre")];
  const scales = boxes.map(box => box.parentElement.clientWidth / box.scrollWidth);
  boxes.forEach((box, i) => { if (scales[i] < 0.999) box.style.zoom = 0.97 * scales[i]; });
}"""
FILL_CONTENTS = """pages => document.querySelectorAll(".contents a, .see-solution a").forEach(
  link => link.lastChild.textContent = pages[link.getAttribute("href").slice(1)] + 1)"""


@dataclass(frozen=True)
class Heading:
    target: str
    html: str
    text: str
    is_chapter: bool
    part: str


def build_pdf(pages: list[Page], site: Path) -> Path:
    if missing := [page.stem for page in pages if not (site / f"{page.stem}.html").exists()]:
        raise BuildError(f"The site lacks {missing}. Run `make book` first.")
    stems = {page.stem for page in pages}
    articles = [_article(site, page.stem, stems) for page in pages]
    headings = [h for pair in zip(pages, articles, strict=True) for h in _headings(*pair)]
    if solutions := _move_solutions(articles):
        articles.append(solutions)
        headings += _headings(Page(Path("solutions"), "Solutions"), solutions)[:1]
    document = site / "_print.html"
    html = DOCUMENT.format(
        style=Path(__file__).with_name("print.css").read_text("utf-8"),
        contents=_contents(headings),
        articles="".join(map(str, articles)),
    )
    document.write_text(html, "utf-8")
    try:
        reader = _print(document)
    finally:
        document.unlink()
    _with_bookmarks(reader, headings).write(site / PDF)
    link = f'<a href="{PDF}" download>The book as a PDF</a>'
    for path in site.glob("*.html"):
        path.write_text(path.read_text("utf-8").replace("<!--pdf-->", link), "utf-8")
    return site / PDF


def _parse(html: str) -> BeautifulSoup:
    return BeautifulSoup(html, "html.parser")


def _article(site: Path, stem: str, stems: set[str]) -> Tag:
    """Return a page's text, with ids and links that are unique in the whole book."""
    article = _parse((site / f"{stem}.html").read_text("utf-8")).article
    assert article is not None
    for element in article.select(SCREEN_ONLY):
        element.extract()
    for element in article.select("details"):
        element["open"] = ""
    url = Address.from_environment().site
    for widget in article.select("div.widget"):
        page = "this chapter’s web page"
        if url:
            page = f'<a href="{escape(url)}/{stem}.html#{widget.get("id", "")}">{page}</a>'
        widget.append(_parse(INTERACTIVE.format(page=page)))
    for image in article.select("img[loading]"):
        del image["loading"]
    for element in article.select("[id]"):
        element["id"] = f"{stem}--{element['id']}"
    for link in article.select("a[href]"):
        page, _, fragment = str(link["href"]).partition("#")
        target = page.removesuffix(".html") or stem
        if target in stems:
            link["href"] = f"#{target}--{fragment}" if fragment else f"#{target}"
        elif url and page.startswith(PAGES):
            link["href"] = f"{url}/{page}"
        elif ":" not in page:  # any other file, which would point into the builder's own disk
            link.unwrap()
    article["id"] = stem
    return article


def _move_solutions(articles: list[Tag]) -> Tag | None:
    """Gather the solutions in an article of their own, and leave each one's page number behind."""
    back = _parse('<article id="solutions"><h1>Solutions to the exercises</h1></article>').article
    assert back is not None
    for article in articles:
        solutions = article.select("div.solution")
        if solutions and article.h1:
            back.append(_parse(f"<h2>{escape(article.h1.get_text())}</h2>"))
        for solution in solutions:
            solution.insert_before(_parse(SEE_SOLUTION.format(target=solution["id"])))
            back.append(solution.extract())
    return back if back.h2 else None


def _headings(page: Page, article: Tag) -> list[Heading]:
    headings = []
    for index, title in enumerate(article.select("h1, h2")):
        title["id"] = target = f"{page.stem}--heading-{index}"
        html = re.sub(r"</?a\b[^>]*>", "", title.decode_contents())
        text = re.sub(r"\\[()]|\\", "", title.get_text())
        headings.append(Heading(target, html, text, title.name == "h1", page.part))
    return headings


def _contents(headings: list[Heading]) -> str:
    lines, part = [], ""
    for heading in headings:
        if heading.part != part:
            part = heading.part
            lines.append(f"<h2>{escape(part)}</h2>")
        lines.append(
            f'<a href="#{heading.target}" class="{"chapter" if heading.is_chapter else "section"}">'
            f'<span>{heading.html}</span><span class="page">0</span></a>'
        )
    return "".join(lines)


def _print(document: Path) -> PdfReader:
    with chromium() as browser:
        page = browser.new_page()
        page.set_default_timeout(600_000)
        page.emulate_media(media="print")
        page.goto(document.as_uri())
        wait_for_formulas(page)
        page.evaluate(SHRINK_TO_FIT)

        def print_once() -> PdfReader:
            content = page.pdf(
                prefer_css_page_size=True,
                print_background=True,
                display_header_footer=True,
                header_template="<span></span>",
                footer_template=FOOTER,
            )
            return PdfReader(io.BytesIO(content))

        # Only a first printing can tell on which page each heading falls.
        page.evaluate(FILL_CONTENTS, _page_indices(print_once()))
        return print_once()


def _page_indices(reader: PdfReader) -> dict[str, int | None]:
    return {
        name.lstrip("/"): reader.get_destination_page_number(destination)
        for name, destination in reader.named_destinations.items()
    }


def _with_bookmarks(reader: PdfReader, headings: list[Heading]) -> PdfWriter:
    writer, indices, chapter = (
        PdfWriter(reader, incremental=True),
        _page_indices(reader),
        None,
    )
    for heading in headings:
        parent = None if heading.is_chapter else chapter
        item = writer.add_outline_item(
            title=heading.text, page_number=indices[heading.target], parent=parent, is_open=False
        )
        chapter = item if heading.is_chapter else chapter
    return writer
