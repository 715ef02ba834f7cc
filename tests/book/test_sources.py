"""The way from the book to the package's source, and back."""

import json
import re
from pathlib import Path

import pytest
from book_support import build_sample
from bookbuild import ROOT
from bookbuild.address import Address
from bookbuild.plain import PlainMarkdown
from bookbuild.sources import EQUATION, package_files, source_page
from bs4 import BeautifulSoup

FILE, PAGE = "tailbook/exceptions.py", "_modules/tailbook/exceptions.html"


def links(page: Path, selector: str) -> list[str]:
    found = BeautifulSoup(page.read_text("utf-8"), "html.parser").select(selector)
    return [str(link["href"]) for link in found]


def small_book(folder: Path, **pages: str) -> Path:
    for stem, text in {"index": "", **pages}.items():
        (folder / f"{stem}.md").write_text(f"# {stem}\n\n{text}\n", "utf-8")
    part = {"caption": "A", "numbered": 1, "chapters": [{"file": stem} for stem in pages]}
    (toc := folder / "_toc.yml").write_text(json.dumps({"root": "index", "parts": [part]}))
    return toc


def test_every_file_has_a_page_though_no_name_in_it_is_documented(sample: Path) -> None:
    assert FILE in package_files()
    assert [file for file in package_files() if not (sample / source_page(file)).exists()] == []


def test_a_chapter_leads_to_its_files(sample: Path) -> None:
    found = links(sample / "first.html", "article a[href^='_modules']")
    assert found == ["_modules/tailbook/course.html", PAGE]


def test_a_documented_name_leads_to_its_source_and_back(sample: Path) -> None:
    (there,) = links(sample / "glossary.html", "a:has(> .viewcode-link)")
    assert there == "_modules/tailbook/course.html#check"
    back = links(sample / "_modules/tailbook/course.html", "#check a.viewcode-back")
    assert back == ["../../glossary.html#tailbook.course.check"]


def test_the_footer_of_a_source_page_finds_the_zip(sample: Path) -> None:
    assert links(sample / PAGE, "footer a[download]") == ["../../notebooks/tailbook-notebooks.zip"]


@pytest.mark.parametrize(
    ("site", "shown"),
    [("", f"`{FILE}`"), ("https://example.org", f"[`{FILE}`](https://example.org/{PAGE})")],
)
def test_a_notebook_names_the_file_and_links_to_it_if_it_can(site: str, shown: str) -> None:
    markdown = PlainMarkdown("here", {}, {}, Address(site=site))
    assert markdown.convert(f"{{source}}`{FILE}`") == shown


def test_a_wrong_path_fails_even_a_preview(tmp_path: Path) -> None:
    toc = small_book(tmp_path, page="See {source}`tailbook/nowhere.py`.")
    result = build_sample(tmp_path / "out", "--only", "page", toc=toc)
    assert result.returncode == 1
    assert "tailbook/nowhere.py is no Python file of the package" in result.stderr


def test_a_docstring_leads_to_its_equation_from_the_reference_and_the_source(
    tmp_path: Path,
) -> None:
    (tmp_path / "method.py").write_text('def square():\n    """See :eq:`eq-square`."""\n')
    toc = small_book(
        tmp_path,
        chapter="$$ y = x^2 $$ (eq-square)",
        api="```{eval-rst}\n.. autofunction:: method.square\n```",
    )
    result = build_sample(tmp_path / "out", toc=toc, PYTHONPATH=str(tmp_path))
    assert result.returncode == 0, result.stderr
    site, target = tmp_path / "out" / "html", "chapter.html#equation-eq-square"
    assert links(site / "api.html", "dd a:-soup-contains('(1.1)')") == [target]
    assert links(site / "_modules/method.html", "pre a[href*=equation]") == [f"../{target}"]


def test_the_package_cites_only_equations_that_the_book_has() -> None:
    """Sphinx checks only the docstrings that the reference shows."""
    book = "".join(path.read_text("utf-8") for path in (ROOT / "book").glob("*.md"))
    labels = set(re.findall(r"(?:\$\$ *\(|:label: *)(eq-[\w-]+)", book))
    assert labels
    code = "".join((ROOT / file).read_text("utf-8") for file in package_files())
    assert set(EQUATION.findall(code)) - labels == set()
