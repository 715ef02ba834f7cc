"""The built site, in Chromium, at the widths of a desktop and of a phone."""

import io
import re
import unicodedata
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit

import numpy as np
import pytest
from book_support import DESKTOP, OPEN_EVERYTHING, PHONE, SITE, THREE_FRAMES, page_names, parse
from bs4 import BeautifulSoup
from PIL import Image
from playwright.sync_api import expect
from pypdf import PdfReader

pytestmark = pytest.mark.site
expect.set_options(timeout=60_000)

SCREENS = {"desktop": DESKTOP, "phone": PHONE}
on_each_screen = pytest.mark.parametrize("screen", SCREENS.values(), ids=SCREENS)
on_each_page = pytest.mark.parametrize("name", page_names())
SOURCE_PAGES = sorted(path.relative_to(SITE).as_posix() for path in SITE.glob("_modules/**/*.html"))

FAULTS = """() => {
  const article = document.querySelector("article.bd-article, .bd-search-container");
  const all = selector => [...article.querySelectorAll(selector)];
  const tex = node => window.MathJax?.startup.document.getMathItemsWithin(node)[0]?.math;
  const describe = node => node.matches("mjx-container")
    ? `${node.firstChild.offsetWidth} px in ${node.clientWidth}: ${tex(node)}`
    : node.outerHTML.slice(0, 80) + " " + node.textContent.slice(0, 120);
  const edge = Math.min(article.getBoundingClientRect().right, innerWidth) + 1;
  const beyond = node => node.getBoundingClientRect().right > edge;
  const scrollsInItsBox = node => {
    for (let box = node; box !== article; box = box.parentElement)
      if (/auto|scroll/.test(getComputedStyle(box).overflowX) && !beyond(box)) return true;
    return false;
  };
  const faults = {
    unrendered: all(".math").filter(node => !node.querySelector("mjx-container")),
    // MathJax draws a command that it does not know in red.
    misspelt: all("mjx-merror, mjx-mtext[style*='color: red']"),
    // An inner svg clips what it holds, yet reports the size of all of it.
    overflowing: all("mjx-math, table, img, svg:not(svg svg), pre")
      .filter(node => beyond(node) && !scrollsInItsBox(node)),
    cut: all(".math > mjx-container").filter(box => box.clientWidth
      && box.firstChild.offsetWidth > box.clientWidth + 1),
    clipped: all("table").filter(beyond),
    broken: all("img").filter(image => image.complete && !image.naturalWidth),
    page: document.documentElement.scrollWidth > innerWidth ? [article] : [],
  };
  return Object.entries(faults)
    .flatMap(([kind, nodes]) => nodes.map(n => `${kind}: ${describe(n)}`));
}"""


@cache
def ids(path):
    return {element["id"] for element in parse(path).select("[id]")}


def first_page_with(selector):
    return next(name for name in page_names() if parse(SITE / name).select_one(selector))


@on_each_screen
@on_each_page
def test_formulas_and_images_render_and_nothing_overflows(visit, site_url, name, screen):
    page = visit(site_url + name, **screen)
    page.wait_for_selector("html[data-settled]", state="attached")
    page.evaluate(OPEN_EVERYTHING)
    page.evaluate(THREE_FRAMES)
    faults = page.evaluate(FAULTS)
    assert not faults, "\n".join(faults)


@on_each_screen
def test_a_source_page_is_read_without_scrolling_sideways(visit, site_url, screen):
    page = visit(site_url + "_modules/tailbook/course/studies.html", **screen)
    assert page.evaluate(FAULTS) == []
    assert page.locator("article pre").evaluate("code => code.scrollWidth <= code.clientWidth")


def test_each_function_and_class_in_the_reference_leads_to_its_source(site):
    names = parse(site / "api.html").select("dl.py:is(.function, .class, .exception) > dt")
    assert names
    assert [name["id"] for name in names if not name.select_one(".viewcode-link")] == []


def test_the_search_for_faults_finds_them(visit, site_url):
    page = visit(site_url + first_page_with("article .math"), **SCREENS["phone"])
    page.evaluate(
        r"""() => {
          const article = document.querySelector("article");
          const add = html => article.insertAdjacentHTML("beforeend", html);
          add('<p class="math">\\(\\nosuchcommand\\)</p>');
          add(`<div class="math">\\[${"x + ".repeat(30)} x\\]</div>`);
          MathJax.typeset();
          add('<p class="math">x</p><img><table style="min-width: 900px"><tr><td>x</table>');
        }"""
    )
    kinds = {fault.split(":")[0] for fault in page.evaluate(FAULTS)}
    assert kinds >= {"unrendered", "misspelt", "overflowing", "cut", "clipped", "broken"}


@pytest.mark.parametrize("name", page_names() + SOURCE_PAGES)
def test_links_lead_somewhere(site, name):
    broken = []
    for element in parse(site / name).select("a[href], link[href], img[src], script[src]"):
        url = urlsplit(element.get("href") or element.get("src") or "")
        if url.scheme or url.netloc:
            continue
        target = ((site / name).parent / (unquote(url.path) or Path(name).name)).resolve()
        needs_anchor = url.fragment and target.suffix == ".html"
        if not target.is_file() or (needs_anchor and unquote(url.fragment) not in ids(target)):
            broken.append(url.geturl())
    assert broken == []


@on_each_page
def test_figures_have_alt_text_and_no_markup_is_left(site, name):
    article = BeautifulSoup(str(parse(site / name).article), "html.parser")
    # Without one, Sphinx puts the file's name there.
    assert [image["alt"] for image in article.select("img") if "_images/" in image["alt"]] == []
    for code in article.select("pre, code, .math, .cell_output, script, style"):
        code.extract()
    assert not re.search(
        r".*(\{(eval|ref|numref|eq|term|cite:\w+)\}|\$\$|```).*", article.get_text()
    )


def test_each_chapter_links_to_both_its_notebooks(site):
    notebooks = list(site.glob("notebooks/*/*.ipynb"))
    assert notebooks
    for path in notebooks:
        link = f"a[href='{path.relative_to(site).as_posix()}']"
        assert parse(site / f"{path.stem.removesuffix('-solutions')}.html").select_one(link)


@on_each_screen
def test_the_menu_leads_to_a_chapter(visit, site_url, screen):
    page = visit(site_url + "index.html", **screen)
    if screen is SCREENS["phone"]:
        expect(page.locator(".bd-docs-nav")).not_to_be_in_viewport()
        page.locator("button.primary-toggle:visible").click()
    page.locator(".bd-docs-nav a[href='bibliography.html']").click()
    expect(page.locator("article h1")).to_contain_text("Bibliography")
    page.wait_for_load_state()


@on_each_screen
def test_search_finds_a_page(visit, site_url, screen):
    page = visit(site_url + "index.html", **screen)
    page.locator(".bd-header-article .search-button__button:visible").or_(
        page.locator(".search-button-field:visible")
    ).last.click()
    page.locator("#pst-search-dialog input[type=search]").fill("glossary")
    page.keyboard.press("Enter")
    page.wait_for_url("**/search.html?q=glossary")
    expect(page.locator("#search-results a[href^='glossary.html']").first).to_be_visible()


def test_search_ignores_accents_and_shows_sentences(visit, site_url):
    found = []
    for query in ("Frechet", "Fréchet"):
        page = visit(f"{site_url}search.html?q={query}")
        expect(page.locator(".search-summary")).to_contain_text("Search finished")
        found.append(page.locator("#search-results li > a").all_inner_texts())
        assert "Fréchet" in page.locator("p.context .highlighted").all_inner_texts()
        assert not re.search(r"\\|import ", " ".join(page.locator("p.context").all_inner_texts()))
        assert all(page.locator("p.context").all_inner_texts())
    assert found[0] == found[1] != []


def test_a_stacked_table_labels_each_value(visit, serve, sample):
    page = visit(serve(sample) + "first.html", **SCREENS["phone"])
    last = page.locator("table.stacked td").last
    assert last.inner_text().split("\n") == ["level 9", "0.012"]
    page.set_viewport_size(SCREENS["desktop"]["viewport"])
    expect(page.locator("table.stacked")).to_have_count(0)


def test_a_short_formula_is_broken_only_on_a_phone(visit, serve, sample):
    page = visit(serve(sample) + "first.html")
    page.evaluate(OPEN_EVERYTHING)
    for screen, shown, hidden in [("desktop", "wide", "narrow"), ("phone", "narrow", "wide")]:
        page.set_viewport_size(SCREENS[screen]["viewport"])
        expect(page.locator(f"mjx-math .on-{shown}")).to_be_visible()
        expect(page.locator(f"mjx-math .on-{hidden}")).to_be_hidden()


def test_no_attribute_is_shown_as_a_shape(site):
    assert not re.search(r"\w \((\w+,\s*)+\) –", parse(site / "api.html").article.get_text())


@on_each_screen
@pytest.mark.parametrize("box", ["div.solution", "div.argument.dropdown"])
def test_a_solution_or_a_proof_opens_on_a_click(visit, serve, sample, screen, box):
    page = visit(serve(sample) + "first.html", **screen)
    solution = page.locator(box).first
    content = solution.locator("> :not(.admonition-title)").last
    expect(content).to_be_hidden()
    solution.locator("> .admonition-title").click()
    expect(content).to_be_visible()


@on_each_screen
@pytest.mark.parametrize("link", ["[href*='student/']", "[href*='solutions/']", "[href$='.zip']"])
def test_downloads(visit, site, site_url, screen, link):
    selector = f"nav.downloads a[download]{link}"
    page = visit(site_url + first_page_with(selector), **screen)
    with page.expect_download() as download:
        page.click(selector)
    expected = site / page.get_attribute(selector, "href")
    assert download.value.path().read_bytes() == expected.read_bytes()


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_a_figure_shows_dark_ink_on_a_light_ground(visit, site_url, theme):
    page = visit(site_url + first_page_with("figure img"), color_scheme=theme, **SCREENS["desktop"])
    expect(page.locator("html")).to_have_attribute("data-theme", theme)
    shot = page.locator("article figure img").first.screenshot()
    grey = np.asarray(Image.open(io.BytesIO(shot)).convert("L"))[8:-8, 8:-8]
    assert np.quantile(grey, 0.95) > 200
    assert grey.min() < 90


def test_no_figure_lets_a_dark_page_show_through(site):
    figures = list(site.glob("_images/*.png"))
    assert figures
    for path in figures:
        with Image.open(path) as image:
            assert image.convert("RGBA").getextrema()[3][0] > 0, path.name


def test_the_pdf_has_every_page_where_its_contents_say(site):
    if not (site / "tailbook.pdf").exists():
        assert not parse(site / "index.html").select("a[href$='.pdf']")
        pytest.skip("run `make pdf` first")
    assert parse(site / "index.html").select("nav.downloads a[href='tailbook.pdf']")
    reader = PdfReader(site / "tailbook.pdf")
    chapters = [item for item in reader.outline if not isinstance(item, list)]
    assert len(chapters) == len(set(page_names()) - {"search.html", "genindex.html"}) + 1

    def letters(pages):
        text = "".join(page.extract_text() for page in pages)
        return "".join(unicodedata.normalize("NFKC", text).split())

    starts = [reader.get_destination_page_number(chapter) for chapter in chapters]
    assert starts == sorted(set(starts))
    works = starts[[chapter.title for chapter in chapters].index("Bibliography")]
    assert f"Bibliography{works + 1}" in letters(reader.pages[1 : starts[0]])
    assert "Bibliography" in letters([reader.pages[works]])
    assert "SolutiontoExercise1.1" in letters([reader.pages[starts[-1]]])
    first = letters(reader.pages[starts[2] : starts[3]])
    assert f"Solutiononpage{starts[-1] + 1}" in first
    assert "SolutiontoExercise" not in first
    api = next(item for item in chapters if item.title == "The package")
    reference = reader.get_destination_page_number(api)
    assert "[source]" not in letters(reader.pages[reference : reference + 6])
