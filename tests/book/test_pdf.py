"""What the PDF keeps, moves and adds, on the sample book."""

import shutil
import sys
import unicodedata

import pytest
from book_support import SAMPLE_TOC, clean_environment, run
from bookbuild import ROOT
from pypdf import PdfReader

pytestmark = pytest.mark.site


@pytest.fixture(scope="module")
def pages(sample, tmp_path_factory):
    """The text of each page, without spaces."""
    out = tmp_path_factory.mktemp("pdf")
    shutil.copytree(sample, out / "html")
    script = ROOT / "book/_ext/build_pdf.py"
    run(sys.executable, script, "--toc", SAMPLE_TOC, "--out", out, env=clean_environment())
    texts = [page.extract_text() for page in PdfReader(out / "html" / "tailbook.pdf").pages]
    return ["".join(unicodedata.normalize("NFKC", text).split()) for text in texts]


def numbers(pages, text):
    return [number for number, page in enumerate(pages, 1) if text.replace(" ", "") in page]


def test_a_folded_table_stays_and_so_does_folded_code_that_the_text_names(pages):
    assert numbers(pages, "folded chance")
    assert numbers(pages, "def survival")
    assert not numbers(pages, "plt.subplots")
    assert not numbers(pages, "Details")  # what Chromium calls a fold that has no title


def test_an_answer_stands_at_the_back_with_its_question(pages):
    asked, answered = numbers(pages, "Can the cone be a line?")
    assert numbers(pages, "Yes, through the origin") == [answered]
    assert numbers(pages, f"Answer on page {answered}") in ([asked], [asked + 1])


def test_each_page_of_a_chapter_bears_its_title_and_its_number(pages):
    (first,), (last,) = numbers(pages, "How often is a"), numbers(pages, "Go back to")
    assert first < last
    assert set(numbers(pages, "1. Pareto tails")) >= set(range(first, last + 1))
    assert pages[last - 1].endswith(str(last))


def test_the_index_gives_the_pages_of_a_definition_and_a_use(pages):
    (defined,), (used,) = numbers(pages, "The level above which"), numbers(pages, "How often is a")
    assert numbers(pages, f"threshold {defined} {used}")
