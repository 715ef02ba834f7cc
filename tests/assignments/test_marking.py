"""The real nbgrader, run by the commands on the teachers' page."""

import os
import re
import sys
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from book_support import run
from bookbuild import ROOT

from book.assignments.problems import WEEKS, draw_week, key_from

pytestmark = pytest.mark.marking

SECTION = (ROOT / "book/teaching.md").read_text("utf-8").split("## Problem sets and marks")[1]
WRITE, HAND_OUT, COLLECT, MARK, FEEDBACK = re.findall(
    r"```bash\n(.*?)```", SECTION.split("\n## ")[0], re.DOTALL
)
(SEED,) = re.findall(r'SEED="(.+)"', WRITE)


def shell(commands, folder, home):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    settings = os.environ | {"PATH": path, "HOME": str(home)}
    return run("bash", "-ec", commands, cwd=folder, env=settings)


def submissions(week):
    """What each student types for the five problems. Ada's are the model solutions."""
    ours, theirs = (draw_week(week, key_from(seed))[1][:5] for seed in (SEED, "last year's"))
    return {
        "ada": [problem.solution for problem in ours],
        "blank": [],
        "copier": [problem.solution for problem in theirs[:2]]
        + [typed(problem) for problem in theirs[2:]],
        # Three typical mistakes, between answers worked on paper.
        "hasty": [
            typed(problem) if i % 2 else f"{problem.solution}\n{problem.mistake}"
            for i, problem in enumerate(ours)
        ],
    }


def typed(problem):
    return "\n".join(f"{name} = {answer:.4g}" for name, answer in problem.answers.items())


@pytest.fixture(scope="module")
def marked(tmp_path_factory):
    """The course folder, after every week has been handed out, collected and marked."""
    home = tmp_path_factory.mktemp("teacher")
    course, downloads = home / "my-course", home / "Downloads"
    downloads.mkdir()
    # The environment that runs the tests stands in for .venv, so make is told to set nothing up.
    make = f'{WRITE.splitlines()[0]} COURSE="{course}" PY="{sys.executable}" READY='
    shell(make, ROOT, home)
    every_week = "'week*'"
    shell(HAND_OUT + HAND_OUT.replace("week1", every_week), course, home)
    for week in WEEKS:
        for student, answers in submissions(week).items():
            notebook = nbformat.read(course / "release" / week.stem / f"{week.stem}.ipynb", 4)
            cells = {cell.metadata.nbgrader.grade_id: cell for cell in notebook.cells}
            for i, answer in enumerate(answers, 1):
                cells[f"answer-{i}"].source = answer
            nbformat.write(notebook, downloads / f"{week.stem}.ipynb")
            shell(COLLECT.replace("week1", week.stem).replace("ada", student), course, home)
    shell(MARK.replace("week1", every_week) + FEEDBACK, course, home)
    return course


@pytest.mark.parametrize(
    ("student", "score"), [("ada", 20), ("blank", 0), ("copier", 0), ("hasty", 8)]
)
def test_marks(marked, student, score):
    grades = pd.read_csv(marked / "grades.csv").query("student_id == @student")
    assert sorted(grades["assignment"]) == [f"week{i}" for i in range(1, 7)]
    assert grades["score"].tolist() == [score] * 6
    assert grades["max_score"].tolist() == [20] * 6


def test_feedback_names_the_wrong_answer(marked):
    page = (marked / "feedback/hasty/week1/week1.html").read_text("utf-8")
    assert re.search(r"AssertionError(</span>)?: level is wrong", page)


@pytest.mark.parametrize("week", WEEKS, ids=lambda path: path.stem)
def test_a_students_copy_gives_nothing_away(marked, week):
    folder, problems = marked / "release" / week.stem, draw_week(week, key_from(SEED))[1]
    sheet = folder / f"{week.stem}.ipynb"
    data = {name for problem in problems for name in problem.files}
    assert {path.name for path in folder.iterdir()} == {sheet.name, *data}
    text = "\n".join(cell.source for cell in nbformat.read(sheet, 4).cells)
    assert SEED not in sheet.read_text("utf-8")
    assert not re.search("isclose|HIDDEN|SOLUTION|@", text)
    for problem in problems:
        assert problem.question in text
        assert problem.notes[:40] not in text
        assert not any(f"{name} =" in text for name in problem.answers)
