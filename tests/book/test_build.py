"""The build, on the sample book and on small faulty ones."""

import json
import re
import shutil
import subprocess
import sys
import traceback
import zipfile
from concurrent.futures import ThreadPoolExecutor

import joblib
import nbformat
import pytest
from book_support import SAMPLE_TOC, build_sample, clean_environment, parse
from bookbuild import ROOT, BuildError
from bookbuild.contents import Page, read_pages, tags
from bookbuild.execute import execute_page, execute_pages
from bookbuild.export import check_names
from bs4 import BeautifulSoup

from tailbook import course

FRONT = "---\nkernelspec: {name: python3, display_name: Python 3}\n---\n(ch-page)=\n# Page\n"


def cell(source, tag=None):
    return f"\n```{{code-cell}} ipython3\n{f':tags: [{tag}]' if tag else ''}\n{source}\n```\n"


def chapter(folder, text, stem="page"):
    (folder / f"{stem}.md").write_text(FRONT + text, "utf-8")
    return Page(folder / f"{stem}.md", "Part")


def article(site, stem):
    return BeautifulSoup((site / f"{stem}.html").read_text("utf-8"), "html.parser").article


def test_every_page_of_the_book_is_in_the_contents():
    listed = {page.source.name for page in read_pages(ROOT / "_toc.yml")}
    assert {path.name for path in (ROOT / "book").glob("*.md")} <= listed


def test_values_are_those_at_their_place_in_the_notebook(sample):
    text = " ".join(article(sample, "first").get_text().split())
    assert r"The level is 4, so \(p = 0.25\) by (1.1), in each of 7 replications." in text
    assert "The level is now 5." in text
    assert "up to 10.0." in text
    assert "So the secret is 2.0." in text


def test_the_page_has_solutions_but_no_starters_checks_or_assertions(sample):
    page = article(sample, "first")
    assert "secret output 2.0" in page.select_one(".solution.dropdown").get_text()
    for hidden in ("your code", "course.check(", "only the build sees this", "not the level"):
        assert hidden not in page.get_text()


def test_a_cell_of_mere_imports_is_folded(sample):
    assert "course.setup()" in article(sample, "second").details.get_text()
    assert "course.setup()" not in article(sample, "first").details.get_text()


def test_only_chapters_are_numbered(sample):
    titles = [article(sample, stem).h1.get_text() for stem in ("opening", "second", "glossary")]
    assert titles == ["An opening without a number#", "2. A second chapter#", "Glossary#"]


def test_citations_are_by_author_and_year(sample):
    text = " ".join(article(sample, "first").get_text().split())
    assert "Kiriliouk (2017) asks harder questions (Kiriliouk, 2017)" in text


def test_no_link_is_made_up_without_an_address(sample):
    for path in [*sample.glob("*.html"), *sample.rglob("*.ipynb")]:
        for host in ("github.com", "colab.research", "mybinder"):
            assert host not in path.read_text("utf-8"), path


def test_an_address_gives_buttons_links_and_an_install_cell(sample, tmp_path):
    shutil.copytree(sample.parent / "runs", tmp_path / "runs")
    address = {
        "GITHUB_REPOSITORY": "owner/name",
        "GITHUB_SHA": "abc123",
        "TAILBOOK_SITE_URL": "https://example.org/book/",
    }
    result = build_sample(tmp_path, "--replications", "7", "--reuse", "second", **address)
    assert result.returncode == 0, result.stderr
    reused = [line.split()[0] for line in result.stdout.splitlines() if "(reused)" in line]
    assert reused == ["first"]

    links = [a["href"] for a in article(tmp_path / "html", "first").select("nav.downloads a")]
    assert links[2:] == [
        "https://colab.research.google.com/github/owner/name/blob/published-notebooks/"
        "student/first.ipynb",
        "https://mybinder.org/v2/gh/owner/name/published-notebooks?labpath=student/first.ipynb",
    ]
    notebooks = tmp_path / "html" / "notebooks"
    requirement = "tailbook[notebooks] @ https://github.com/owner/name/archive/abc123.zip"
    assert (notebooks / "requirements.txt").read_text().strip() == requirement
    text = (notebooks / "student" / "first.ipynb").read_text("utf-8")
    assert requirement in text
    assert "[threshold](https://example.org/book/glossary.html#term-threshold)" in text
    assert "[`first.html`](https://example.org/book/first.html#widget-cone)" in text
    with zipfile.ZipFile(notebooks / "tailbook-notebooks.zip") as archive:
        assert archive.read("tailbook-notebooks/first.ipynb").decode() == text
        second = archive.read("tailbook-notebooks/second.ipynb").decode()
    links = re.findall(r"\]\(((?!#|data:)[^)]+)\)", text + second)
    assert "https://example.org/book/first.html#thm-first-mean" in links
    for link in links:
        assert link.startswith("https://example.org/book/"), link
        name, _, fragment = link.removeprefix("https://example.org/book/").partition("#")
        page = parse(tmp_path / "html" / name)
        assert not fragment or page.find(id=fragment), link
    assert "[`course.check`](https://example.org/book/glossary.html#tailbook.course.check)" in text


def test_a_dangling_reference_fails_the_book_but_not_a_preview(tmp_path):
    (tmp_path / "index.md").write_text("# Front\n")
    (tmp_path / "page.md").write_text("# Page\n\nSee {ref}`ch-nowhere`.\n")
    toc = tmp_path / "_toc.yml"
    toc.write_text(
        json.dumps({"root": "index", "parts": [{"caption": "A", "chapters": [{"file": "page"}]}]})
    )
    book = build_sample(tmp_path / "out", toc=toc)
    assert book.returncode == 1
    assert "ch-nowhere" in book.stderr
    preview = build_sample(tmp_path / "out", "--only", "page", toc=toc)
    assert preview.returncode == 0, preview.stderr
    assert "dangling" in preview.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["--only", "third"], "'third' is not in"), (["--replications", "0"], "positive whole")],
)
def test_bad_arguments_are_explained(tmp_path, arguments, message):
    result = build_sample(tmp_path, *arguments, toc=SAMPLE_TOC)
    assert result.returncode == 1
    assert message in result.stderr
    assert "Traceback" not in result.stderr


def test_every_failing_chapter_and_cell_is_reported(tmp_path, capsys):
    faults = {
        "error": (cell("x = 1 / 0") + cell("x") + cell("assert 0, 'y' * 3"), "Error: yyy"),
        "warning": (cell("import warnings; warnings.warn('beware')"), "UserWarning: beware"),
        "value": (cell("x = 1") + "{eval}`y`", "'y' is not defined"),
        "unsolved": (cell("print('not attempted yet')", "check"), "leaves this check unanswered"),
        "lax": (
            cell("x = 1") + cell("assert x > 0", "check") + cell("x = 2", "mistake"),
            "AssertionError: The check does not reject this mistake",
        ),
    }
    pages = [chapter(tmp_path, text, stem) for stem, (text, _) in faults.items()]
    with pytest.raises(BuildError) as error:
        execute_pages(pages, tmp_path)
    printed = capsys.readouterr().out
    for stem, (_, message) in faults.items():
        assert stem in str(error.value)
        assert message in printed
    assert "ZeroDivisionError" in printed
    assert "1 later cells or values lacked a name" in printed
    assert printed.count("MB  FAILED") == len(faults)


def test_a_run_without_the_site_leaves_figures_and_text(sample, tmp_path):
    shutil.copytree(sample.parent / "runs", tmp_path / "runs")
    result = build_sample(tmp_path, "--replications", "7", "--reuse", "--no-site")
    assert result.returncode == 0, result.stderr
    assert (tmp_path / "figures" / "fig-first-tail.png").exists()
    text = (tmp_path / "text" / "first.txt").read_text("utf-8")
    assert "The level is now 5." in text
    assert "[output]\nsecret output 2.0" in text
    assert not (tmp_path / "html").exists()


def test_outputs_are_reused_only_on_request_and_for_the_same_code(tmp_path):
    def token(text, reuse):
        page = chapter(tmp_path, cell("import uuid; print(uuid.uuid4())") + text)
        with ThreadPoolExecutor(1) as pool:  # as in the build, away from pytest's own thread
            notebook = pool.submit(execute_page, page, tmp_path, reuse).result().notebook
        return notebook.cells[1].outputs[0].text

    first = token("Some prose.", reuse=True)
    assert token("Other prose.", reuse=True) == first
    second = token("Other prose.", reuse=False)
    assert second != first
    assert token("Other prose, {eval}`1`.", reuse=True) != second


def test_a_name_that_only_a_solution_defines_is_caught(tmp_path):
    for version, source in [("student", "print(secret)"), ("solutions", "secret = 1")]:
        (tmp_path / version).mkdir()
        notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)])
        nbformat.write(notebook, tmp_path / version / "page.ipynb")
    with pytest.raises(BuildError, match="Undefined name `secret`"):
        check_names(tmp_path)


def test_the_sample_students_get_no_solution_and_teachers_no_starter(sample):
    student, solutions = (
        (sample / "notebooks" / name).read_text("utf-8")
        for name in ("student/first.ipynb", "solutions/first-solutions.ipynb")
    )
    assert "secret" not in student
    for kept in (
        "Exercise 1.1 (Code ★: the median)",
        "your code",
        "course.check",
        "Further reading",
    ):
        assert kept in student
    for kept in ("The secret is to invert", "secret output 2.0", "course.check", "image/png"):
        assert kept in solutions
    assert "your code" not in solutions
    assert "only the build sees this" not in student + solutions
    assert "not the level" not in student + solutions
    assert "Only the site shows this" not in student + solutions


def student_cells(sample):
    return nbformat.read(sample / "notebooks" / "student" / "first.ipynb", as_version=4).cells


def test_a_students_check_works_and_never_shows_what_it_expects(sample, capsys):
    (check,) = (cell.source for cell in student_cells(sample) if "check" in tags(cell))
    for answer, verdict in [(None, "not attempted yet\n"), (2, "correct\n")]:
        exec(check, {"course": course, "answer": answer})
        assert capsys.readouterr().out == verdict
    with pytest.raises(AssertionError, match="Solve 1/x") as error:
        exec(check, {"course": course, "answer": 3})
    assert "6 / 3" not in check + "".join(traceback.format_exception(error.value))


def test_every_exercise_has_a_cell_for_its_answer(sample):
    marked = [(tags(cell)[0], cell.cell_type) for cell in student_cells(sample) if tags(cell)]
    exercise, text = ("exercise", "markdown"), ("answer", "markdown")
    assert marked[1:] == [
        *[exercise, ("starter", "code"), ("check", "code")],
        *[exercise, text],
        *[exercise, text, ("answer", "code")],
    ]


def test_a_notebook_has_a_still_of_each_interactive_figure(sample):
    still = "work on the book's web page `first.html`.*\n\n![A cone.](data:image/png;base64,"
    assert any(still in cell.source for cell in student_cells(sample))


def test_a_link_to_another_notebook_names_the_cell_of_its_target(sample):
    second = (sample / "notebooks" / "student" / "second.ipynb").read_text("utf-8")
    (target,) = re.findall(r"\[Theorem 1.1\]\(first.ipynb#cell-id=([\w-]+)\)", second)
    (cell,) = (cell for cell in student_cells(sample) if cell.id == target)
    assert "**Theorem 1.1 (No mean)**" in cell.source


def test_a_proof_has_a_title_to_fold_under(sample):
    titles = article(sample, "first").select(".argument.dropdown > .admonition-title")
    assert [title.get_text() for title in titles] == ["Proof of Theorem 1.1, again"]


def test_a_name_in_the_text_leads_to_its_documentation(sample):
    links = article(sample, "first").select("a.api-name")
    assert [link["href"] for link in links] == ["glossary.html#tailbook.course.check"]


def test_jupyter_books_own_command_builds_the_same_book(sample, tmp_path):
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
    result = subprocess.run(
        [*command, "build", ".", "--toc", SAMPLE_TOC, "--path-output", tmp_path],
        cwd=ROOT,
        env=clean_environment(TAILBOOK_REPLICATIONS="7"),
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout + result.stderr

    def files(site):
        return {path.relative_to(site) for path in site.rglob("*")}

    site = tmp_path / "_build" / "html"
    assert files(site) == files(sample)
    assert article(site, "first") == article(sample, "first")


@pytest.mark.parametrize("count", [1, 2])
def test_chapters_that_run_together_share_the_cores(tmp_path, count):
    source = cell("import joblib\nprint(joblib.cpu_count())")
    pages = [chapter(tmp_path, source, f"page{i}") for i in range(count)]
    notebooks = execute_pages(pages, tmp_path / "out", jobs=2).values()
    shares = [int(notebook.cells[-1].outputs[0].text) for notebook in notebooks]
    assert shares == [max(1, joblib.cpu_count() // count)] * count
