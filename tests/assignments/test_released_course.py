"""A course folder that release 3cc2f97 wrote, marked with today's package."""

import shutil
import subprocess

import nbformat
import pytest
from bookbuild import ROOT
from nbgrader.api import Gradebook

from tests.assignments.teacher import (
    HAND_OUT,
    MARK,
    SEED,
    UPGRADE,
    collect,
    copy_below,
    filled_in,
    named,
    scores,
    shell,
)

RELEASE = "3cc2f97"
# A warning in a student's cell costs no points.
pytestmark = [pytest.mark.marking, pytest.mark.filterwarnings("default")]


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    """Written by the release's own code and package, which come from the history."""
    release, home = tmp_path_factory.mktemp("release"), tmp_path_factory.mktemp("teacher")
    archive = ["git", "archive", "-o", release / "code.tar", RELEASE, "assignments", "tailbook"]
    try:
        subprocess.run(archive, cwd=ROOT, check=True)
    except (FileNotFoundError, subprocess.CalledProcessError):
        pytest.skip(f"needs git, and the history back to {RELEASE}")
    course = home / "my-course"
    write = f'PYTHONPATH=. SEED="{SEED}" COURSE="{course}" python -m assignments'
    shell(f"tar -xf code.tar\n{write}", course, release)
    return course


@pytest.mark.parametrize("week", [f"week{i}" for i in range(1, 7)])
def test_todays_package_gives_the_answers_in_the_hidden_tests(course, week, monkeypatch):
    monkeypatch.chdir(course / "source" / week)
    cells = nbformat.read(f"{week}.ipynb", 4).cells
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    assert code.count("rel_tol=0.001") >= 10
    exec(code, {})


def test_it_is_marked_as_it_is_and_better_after_the_upgrade(course, tmp_path):
    course = shutil.copytree(course, tmp_path / "my-course")
    (tmp_path / "book").symlink_to(ROOT / "book")
    source = named(nbformat.read(course / "source/week4/week4.ipynb", 4))
    answers = {f"answer-{i}": source[f"answer-{i}"].source for i in range(1, 6)}
    answers["answer-4"] += "\nthreshold = 2.71 * c / v"
    shell(HAND_OUT.replace("week1", "week4"), course)
    collect(course, "week4", "ada", filled_in(course, "week4", answers))
    shell(MARK.replace("week1", "week4"), course)
    assert scores(course)["ada", "week4"] == 16

    with Gradebook(f"sqlite:///{course / 'gradebook.db'}", "tailbook") as gradebook:
        gradebook.find_grade("answer-6", "week4", "week4", "ada").extra_credit = 1
        gradebook.db.commit()
    answers["answer-4"] += "\nthreshold = 2.71"
    pasted = filled_in(course, "week4", answers)
    copy_below(pasted, "answer-2")
    collect(course, "week4", "bo", pasted)
    shell(UPGRADE, course)
    assert scores(course).to_dict() == {("ada", "week4"): 21, ("bo", "week4"): 16}
    assert "answer-2 was copied" in (course / "to-check/week4-bo.txt").read_text("utf-8")
