"""Reading the site: whole formulas, links that arrive, the search and the index."""

import pytest
from book_support import DESKTOP, OPEN_EVERYTHING, PHONE, THREE_FRAMES, page_names, parse
from playwright.sync_api import expect

pytestmark = pytest.mark.site

# Each target that is not in plain view after a visit to its address.
UNREACHED = """async ids => {
  const missed = [];
  for (const id of ids) {
    await new Promise(done => { onhashchange = done; location.hash = id; });
    const target = document.getElementById(id), {top} = target.getBoundingClientRect();
    const bar = document.querySelector(".bd-header-article").getBoundingClientRect().bottom;
    const isFolded = target.closest(".toggle-hidden, details:not([open])");
    if (isFolded || top < bar - 1 || top > innerHeight) missed.push(id);
  }
  return missed;
}"""


@pytest.fixture
def open_sample(visit, serve, sample):
    return lambda name, **screen: settled(visit(serve(sample) + name, **screen))


def settled(page):
    page.wait_for_selector("html[data-settled]", state="attached")
    return page


def results(page):
    expect(page.locator(".search-summary")).to_contain_text("Search finished", timeout=60_000)
    return [link.get_attribute("href") for link in page.locator("#search-results li > a").all()]


def test_every_link_into_a_folded_box_arrives(visit, site, site_url):
    links = {
        name + link["href"] if link["href"].startswith("#") else link["href"]
        for name in page_names()
        for link in parse(site / name).select("article a[href]:not(.headerlink)")
    }
    tried = 0
    for name in page_names():
        folded = parse(site / name).select("article :is(.dropdown, details) [id]")
        if ids := [part["id"] for part in folded if f"{name}#{part['id']}" in links]:
            assert settled(visit(site_url + name, **PHONE)).evaluate(UNREACHED, ids) == []
            tried += len(ids)
    assert tried


@pytest.mark.parametrize("screen", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_a_link_opens_a_proof_from_another_page_and_again_from_its_own(open_sample, screen):
    page = open_sample("second.html", **screen)
    page.click("article a[href$='#equation-eq-first-integral']")
    page.wait_for_url("**/first.html#*")
    formula = settled(page).locator("#equation-eq-first-integral")
    title = page.locator(".argument.dropdown > .admonition-title")
    for _ in range(2):
        expect(formula).to_be_visible()
        expect(formula).to_be_in_viewport(ratio=0.99)
        title.click(position={"x": 12, "y": 12})
        expect(formula).to_be_hidden()
        page.click("article p a[href='#equation-eq-first-integral']")


def test_a_formula_says_when_it_scrolls(open_sample):
    page = open_sample("first.html", **PHONE)
    cut = page.locator(".math.scrolls")
    expect(cut).to_have_id("equation-eq-first-wide")
    assert "Scroll" in cut.evaluate("box => getComputedStyle(box, '::before').content")
    page.set_viewport_size(DESKTOP["viewport"])
    expect(cut).to_have_count(0)


def test_a_full_stop_stays_with_its_formula(open_sample):
    page = open_sample("first.html", **PHONE)
    page.evaluate(OPEN_EVERYTHING)
    page.evaluate(THREE_FRAMES)
    formula = page.locator(".solution p:has-text('second secret') .math")
    gap = """formula => {
      formula.closest("p").style.width = "1.5em";
      const stop = new Range();
      stop.selectNode(formula.nextSibling);
      return stop.getBoundingClientRect().top - formula.getBoundingClientRect().top;
    }"""
    assert abs(formula.evaluate(gap)) < 10


def test_on_a_phone_nothing_stays_over_the_text(open_sample):
    page = open_sample("first.html", **PHONE)
    page.locator("button.secondary-toggle:visible").click()
    link = page.locator(".bd-sidebar-secondary a[href='#exercises']")
    link.click()
    expect(link).not_to_be_in_viewport()
    expect(page.locator("#exercises > h2")).to_be_in_viewport()
    page.mouse.wheel(0, -200)
    page.evaluate(THREE_FRAMES)
    expect(page.locator("#pst-back-to-top")).to_be_hidden()


@pytest.mark.parametrize("dash", ["-", "\N{EN DASH}", " "])
def test_search_finds_a_name_however_it_is_joined(visit, site, site_url, dash):
    found = results(visit(f"{site_url}search.html?q=Marshall{dash}Olkin"))
    definition, chapter = [href for href in found if not href.startswith("api.html")][:2]
    assert definition.startswith("glossary.html#term-Marshall")
    assert chapter.startswith("models.html#")
    section = parse(site / "models.html").find(id=chapter.partition("#")[2])
    assert "Marshall–Olkin" in section.select_one("h2, h3, .admonition-title").get_text()


def test_search_quotes_the_text_in_a_site_opened_as_a_file(visit, sample):
    page = visit((sample / "search.html").as_uri() + "?q=integrable")
    assert results(page) == ["first.html#the-law"]
    expect(page.locator("p.context")).to_contain_text("The Fréchet law has the same tail")
    expect(page.locator("p.context mjx-container")).to_have_count(1)


def test_the_index_leads_to_a_terms_definition_and_uses_and_to_names(open_sample):
    page = open_sample("book-index.html")
    entries = page.locator(".book-index p:not(.rubric)")
    assert entries.all_inner_texts() == ["check Glossary", "threshold Glossary Pareto tails"]
    entries.get_by_text("Pareto tails").click()
    page.wait_for_url("**/first.html#use-*")
    expect(settled(page).locator("p:has(:target)")).to_contain_text("How often is a threshold")


def test_the_reference_says_each_thing_once_and_invents_no_type(site):
    reference = parse(site / "api.html")
    assert not reference.select("dl.field-list > dt:-soup-contains('Type')")
    for fields in reference.select("dl.field-list > dd > ul"):
        texts = [item.get_text().partition(" – ")[2] for item in fields.select(":scope > li")]
        assert not [text for text in texts if text.strip() and texts.count(text) > 1]
