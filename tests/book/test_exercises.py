"""The form of every code exercise, and what a student sees of a check.

That a check rejects the mistake after it is tested by the build, which runs both.
"""

import ast
import base64
import re
import zlib
from concurrent.futures import ThreadPoolExecutor

import pytest
from book_support import SAMPLE_TOC
from bookbuild import ROOT
from bookbuild.contents import read_pages, tags
from bookbuild.kernel import run_cells

from tailbook import course

PAGES = [
    page for toc in (ROOT / "_toc.yml", SAMPLE_TOC) for page in read_pages(toc) if page.has_cells
]
on_each_chapter = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def tagged(page, tag):
    return [cell.source for cell in page.read_notebook().cells if tag in tags(cell)]


def sealed(source):
    return base64.b64encode(zlib.compress(source.encode())).decode()


@on_each_chapter
def test_each_starter_has_a_check_and_each_check_a_mistake(page):
    marks = [tag for cell in page.read_notebook().cells for tag in tags(cell)]
    order = "".join(f"{tag} " for tag in marks if tag in ("starter", "check", "mistake"))
    assert re.fullmatch("(starter check (mistake )+)*", order)


@on_each_chapter
def test_a_starter_holds_no_data_since_the_page_does_not_show_it(page):
    for source in tagged(page, "starter"):
        nodes = ast.walk(ast.parse(source))
        assert all(node.value is None for node in nodes if isinstance(node, ast.Constant)), source


@on_each_chapter
def test_a_check_has_a_hint_and_gets_the_students_own_variables(page):
    for source in tagged(page, "check"):
        call = ast.parse(source).body[-1].value
        assert "hint" in [keyword.arg for keyword in call.keywords], source
        answer = call.args[0]
        parts = answer.values if isinstance(answer, ast.Dict) else [answer]
        assert all(isinstance(part, ast.Name) for part in parts), source


def test_a_check_leaves_the_students_variables_alone():
    names = {"course": course, "logistic": "mine", "answer": 1}
    before = dict(names)
    with pytest.raises(AssertionError):
        course.check_sealed(names, sealed("logistic = expected = 2\ncourse.check(answer, 2)"))
    assert names == before


def test_only_the_wrong_part_is_named_and_each_has_its_tolerance():
    expected, tolerance = {"k": 159, "ratio": 0.71}, {"k": 3, "ratio": 0.02}
    course.check({"k": 157, "ratio": 0.7}, expected, tolerance=tolerance)
    for k, ratio, named in [(100, 0.7, "k = 100"), (157, 0.5, "ratio = 0.5")]:
        with pytest.raises(AssertionError) as error:
            course.check({"k": k, "ratio": ratio}, expected, tolerance=tolerance, hint="Look.")
        assert str(error.value) == f"Not right yet: {named}\nLook."


def test_in_jupyter_a_failed_check_is_an_error_of_two_lines():
    checks = ["course.check(3, 2, hint='Halve it.')", "course.check(3, missing)"]
    cells = [f"course.check_sealed(globals(), {sealed(check)!r})" for check in checks]
    with ThreadPoolExecutor(1) as pool:  # away from Playwright's event loop
        outputs, _ = pool.submit(run_cells, ["from tailbook import course", *cells]).result()
    (wrong,), (broken,) = outputs[1:]
    assert wrong.output_type == broken.output_type == "error"
    assert wrong.traceback == ["Not right yet: 3\nHalve it."]
    (message,) = broken.traceback
    assert message.startswith("The check could not run: name 'missing' is not defined\n")
