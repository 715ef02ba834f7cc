"""The exported notebooks: how they read, and that they run against the wheel."""

import re
import zipfile
from concurrent.futures import ThreadPoolExecutor
from itertools import takewhile

import nbformat
import pytest
from book_support import SITE, clean_environment
from bookbuild.contents import notebook_name, tags
from bookbuild.kernel import faults, run_cells
from bs4 import BeautifulSoup

pytestmark = pytest.mark.notebooks

VERSIONS = ("student", "solutions")
STEMS = sorted(path.stem for path in SITE.glob("notebooks/student/*.ipynb")) or ["none-built"]
MYST = re.compile(
    r"\{(eval|ref|numref|eq|term|doc|(cite|prf|py):\w+)\}`"
    r"|^[> ]*(```+|:::+)\{|^[> ]*:(label|class|name):|^\([\w-]+\)=|\$\$ *\(eq-"
    r"|\\(newcommand|def|label|eqref)\b",
    re.MULTILINE,
)


def read(site, version, stem):
    notebook = nbformat.read(
        site / "notebooks" / version / notebook_name(stem, version), as_version=4
    )
    nbformat.validate(notebook)
    return notebook


def sources(notebook, kind):
    return [cell.source for cell in notebook.cells if cell.cell_type == kind]


def prose(site, version, stem):
    return "\n\n".join(sources(read(site, version, stem), "markdown"))


def article(site, stem):
    return BeautifulSoup((site / f"{stem}.html").read_text("utf-8"), "html.parser").article


def test_both_sets_and_the_zip_hold_the_same_chapters(site):
    folder = site / "notebooks"
    solutions = {path.stem for path in (folder / "solutions").iterdir()}
    assert solutions == {f"{stem}-solutions" for stem in STEMS}
    with zipfile.ZipFile(folder / "tailbook-notebooks.zip") as archive:
        zipped = {name.split("/")[-1]: archive.read(name) for name in archive.namelist()}
    notebooks = {name: content for name, content in zipped.items() if name.endswith(".ipynb")}
    assert notebooks == {path.name: path.read_bytes() for path in (folder / "student").iterdir()}


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("stem", STEMS)
def test_the_text_is_plain_markdown_and_its_links_work(site, version, stem):
    text = prose(site, version, stem)
    assert not MYST.search(text)
    text = re.sub(r"(?s)(`+).+?\1|\\\$|(\$\$?).+?\2", " ", text)
    for url in re.findall(r"\]\((?!https?:|data:)([^)\s]+)\)", text):
        name, _, fragment = url.partition("#")
        target = name.removesuffix(".ipynb").removesuffix("-solutions") or stem
        if not name:  # the only kind of link within a notebook that Colab follows
            cells = read(site, version, stem).cells
            assert fragment in [f"scrollTo={cell.metadata.id}" for cell in cells]
        assert target in STEMS, url
        if name and fragment:  # the only kind that Jupyter follows into another notebook
            cells = {f"cell-id={cell.id}": cell for cell in read(site, version, target).cells}
            assert "<a id=" in cells[fragment].source, url
        elif fragment:
            assert f'id="{fragment}"' in prose(site, version, target), url


@pytest.mark.parametrize("stem", STEMS)
def test_numbers_and_captions_are_those_of_the_site(site, stem):
    page, text = article(site, stem), prose(site, "solutions", stem)
    equations = [number.get_text().strip("()#") for number in page.select(".eqno")]
    assert re.findall(r"\\tag\{([\d.]*)\} \$\$", text) == equations
    figures = [number.get_text().strip() for number in page.select("figure .caption-number")]
    assert re.findall(r"</a>\*\*(Figure [\d.]+)\.\*\*", text) == figures


@pytest.mark.parametrize("stem", STEMS)
def test_students_get_the_exercises_and_no_solution(site, stem):
    page, student = article(site, stem), read(site, "student", stem)
    text = prose(site, "student", stem)
    assert all(f'id="{exercise["id"]}"' in text for exercise in page.select("div.exercise"))
    assert "**Solution to" not in text
    assert not any(
        "course.check(" in cell.source for cell in student.cells if "check" in tags(cell)
    )
    marks = "".join(f"{tag} " for cell in student.cells for tag in tags(cell))
    assert len(re.findall("exercise (answer|starter)", marks)) == len(page.select("div.exercise"))
    assert not any(cell.get("outputs") for cell in student.cells)

    def shown(selector):
        return [code.get_text().strip() for code in page.select(f"{selector} .cell_input pre")]

    given = [cell.source.strip() for cell in student.cells if not cell.metadata.get("tags")]
    for code in shown(".solution"):  # a solution may repeat a cell of the chapter
        assert given.count(code) <= shown("").count(code) - shown(".solution").count(code)


@pytest.mark.parametrize("stem", STEMS)
def test_both_versions_run_against_the_wheel(site, wheel_python, tmp_path, stem):
    """The cells that the two share run once; each version then goes on from the names they left."""
    student, solutions = (sources(read(site, version, stem), "code") for version in VERSIONS)
    shared = len(
        list(takewhile(lambda pair: pair[0] == pair[1], zip(student, solutions, strict=False)))
    )
    cells = [
        *student[:shared],
        "_shared_names = dict(globals())",
        *student[shared:],
        "[globals().pop(name) for name in set(globals()) - {*_shared_names, '_shared_names'}"
        " if not name.startswith('_')]; globals().update(_shared_names)",
        *solutions[shared:],
        "import tailbook; print(tailbook.__file__)",
    ]
    # An empty home has no downloaded prices, so the chapters fall back on the bundled ones.
    home = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA"], str(tmp_path))
    environment = clean_environment(TAILBOOK_REPLICATIONS="10", **home)
    environment["MPLCONFIGDIR"] = str(wheel_python.parents[2] / "matplotlib")
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(run_cells, cells, environment=environment, python=str(wheel_python))
        outputs, _ = running.result()
    assert not faults(cells, outputs)
    assert "site-packages" in outputs[-1][0].text
    assert "not attempted yet" not in str(outputs[len(student) + 2 :])
