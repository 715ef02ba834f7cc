"""Join the site's pages into one document, and print it with Chromium."""

import copy
import io
import json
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
    "nav.downloads, a.headerlink, .w-live, .toctree-wrapper, script, details.hide > summary,"
    " div.citation > span, a:has(> .viewcode-link)"
)
ANSWER = "div.dropdown:has(> .admonition-title:-soup-contains-own('Answer'))"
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
STILL = '<p class="aside">A still picture. Its controls work on the book’s web page {page}.</p>'
RUNNING_HEAD = """
article#{stem} {{ page: {stem}-pages; }}
@page {stem}-pages {{ @top-center {{ content: {title}; font: italic 9pt serif; color: #555; }} }}"""
PAGE_NUMBER = '<span class="page">0</span>'
SEE_BACK = '<p class="aside"><a href="#{target}">{kind} on page ' + PAGE_NUMBER + "</a></p>"
# Paper cannot scroll, so what is too wide is scaled down.
SHRINK_TO_FIT = """() => {
  const boxes = [...document.querySelectorAll("table, div.math > mjx-container, .output pre")];
  const scales = boxes.map(box => box.parentElement.clientWidth / box.scrollWidth);
  boxes.forEach((box, i) => { if (scales[i] < 0.999) box.style.zoom = 0.97 * scales[i]; });
}"""
FILL_PAGES = """pages => document.querySelectorAll("a:has(> .page)").forEach(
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
        style=Path(__file__).with_name("print.css").read_text("utf-8") + _running_heads(articles),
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
    _drop_folded_code(article)
    for element in article.select("details"):
        element["open"] = ""
    url = Address.from_environment().site
    for widget in article.select("div.widget"):
        page = f"{stem}.html"
        if url:
            page = f'<a href="{escape(url)}/{stem}.html#{widget.get("id", "")}">{page}</a>'
        widget.insert(0, _parse(STILL.format(page=page)))
    for link in article.select(".book-index a.place"):
        link.clear()
        link.append(_parse(PAGE_NUMBER))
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


def _drop_folded_code(article: Tag) -> None:
    """Drop folded code, unless the text names something that it defines. Its results stay."""
    named = {code.get_text().partition("(")[0] for code in article.select("p code")}
    for code in article.select("details.hide .cell_input"):
        if named.isdisjoint(re.findall(r"(?m)^(?:def |class |(?=\w+ = ))(\w+)", code.get_text())):
            code.extract()
    for fold in article.select("details.hide"):
        fold.unwrap()


def _running_heads(articles: list[Tag]) -> str:
    rules = []
    for article in articles:
        title = json.dumps(article.select("h1")[0].get_text(), ensure_ascii=False)
        rules.append(RUNNING_HEAD.format(stem=article["id"], title=title.replace("<", r"\3c ")))
    return "".join(rules)


def _move_solutions(articles: list[Tag]) -> Tag | None:
    """Gather solutions and answers in an article, and leave each one's page number behind."""
    back = _parse('<article id="solutions"><h1>Solutions to the exercises</h1></article>').article
    assert back is not None
    for article in articles:
        solutions = article.select(f"div.solution, {ANSWER}")
        if solutions and article.h1:
            back.append(_parse(f"<h2>{escape(article.h1.get_text())}</h2>"))
        for index, solution in enumerate(solutions):
            kind = "Solution" if "solution" in solution["class"] else "Answer"
            if kind == "Answer":  # it has no number, so its question goes along
                solution["id"] = f"{article['id']}--answer-{index}"
                solution.insert(0, copy.copy(solution.find_previous_siblings("p")[0]))
            solution.insert_before(_parse(SEE_BACK.format(target=solution["id"], kind=kind)))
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
            f"<span>{heading.html}</span>{PAGE_NUMBER}</a>"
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
        page.evaluate(FILL_PAGES, _page_indices(print_once()))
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
