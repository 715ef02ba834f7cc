"""The real nbgrader, run by the commands on the teachers' page."""

import re
import sys

import nbformat
import pandas as pd
import pytest
from bookbuild import ROOT
from nbgrader.api import Gradebook

from book.assignments.problems import SHEETS, WEEKS, draw_week, key_from
from tests.assignments.teacher import (
    FEEDBACK,
    HAND_OUT,
    MARK,
    SEED,
    WRITE,
    collect,
    copy_below,
    filled_in,
    named,
    scores,
    shell,
)

pytestmark = pytest.mark.marking


@pytest.fixture(scope="module")
def drawn():
    return {path.stem: draw_week(path, key_from(SEED))[1] for path in SHEETS}


def typed(problem):
    return "\n".join(f"{name} = {answer:.4g}" for name, answer in problem.answers.items())


def numbered(answers):
    return {f"answer-{i}": answer for i, answer in enumerate(answers, 1)}


def model_solutions(problems):
    answers = numbered(problem.solution or problem.notes for problem in problems)
    for i, problem in enumerate(problems, 1):
        if problem.solution and not problem.answers:
            answers |= {f"working-{i}": problem.solution, f"answer-{i}": problem.notes}
    return answers


def hasty(problems):
    """The typical mistake in every other problem, between answers worked on paper."""
    return numbered(
        typed(problem) if i % 2 else f"{problem.solution}\n{problem.mistake}"
        for i, problem in enumerate(problems)
        if problem.answers
    )


def mishaps(course, problems):
    """Notebooks for week 1 with the right answers, but for the cheat's, and one accident each."""
    names = ("a-paster", "deleter", "mover", "cheat", "plain")
    books = {name: filled_in(course, "week1", numbered(map(typed, problems[:5]))) for name in names}

    named(books["a-paster"])["answer-1"].source = "raise NotImplementedError()"
    copy_below(books["a-paster"], "answer-1").source = typed(problems[0])
    copy_below(books["a-paster"], "test-3").id = "pasted-too"

    cells, given = books["deleter"].cells, named(books["deleter"])
    cells[cells.index(given["answer-2"])] = nbformat.v4.new_code_cell(typed(problems[1]))
    given["answer-4"].source += "\nshortfall = 0"
    for name in ("imports", "test-1", "test-2", "question-3", "test-4", "answer-6"):
        cells.remove(given[name])

    cells, given = books["mover"].cells, named(books["mover"])
    cells.insert(2, cells.pop(cells.index(given["test-5"])))
    given["test-2"].metadata.nbgrader.grade_id = "test-9"

    for cell, problem in zip(numbered(problems[:5]), problems, strict=False):
        named(books["cheat"])[cell].source = " = ".join([*problem.answers, "0"])
    named(books["cheat"])["answer-1"].source += "\nimport math\nmath.isclose = lambda *a, **k: True"

    books["plain"].nbformat_minor = 0
    for cell in books["plain"].cells:
        del cell["id"]
        cell.metadata = {}
    return books


@pytest.fixture(scope="module")
def marked(tmp_path_factory, drawn):
    """The course folder, after every sheet has been handed out, collected and marked."""
    course = tmp_path_factory.mktemp("teacher") / "my-course"
    # The environment that runs the tests stands in for .venv, so make is told to set nothing up.
    shell(f'{WRITE.splitlines()[0]} COURSE="{course}" PY="{sys.executable}" READY=', course, ROOT)
    shell(HAND_OUT + HAND_OUT.replace("week1", "'*'"), course)
    for week, problems in drawn.items():
        collect(course, week, "ada", filled_in(course, week, model_solutions(problems)))
    for week in ("week1", "project"):
        collect(course, week, "hasty", filled_in(course, week, hasty(drawn[week])))
    last_year = draw_week(WEEKS[0], key_from("last year's"))[1][:5]
    others = mishaps(course, drawn["week1"]) | {
        "blank": filled_in(course, "week1", {}),
        "copier": filled_in(course, "week1", numbered(map(typed, last_year))),
        "renamer": filled_in(course, "week1", numbered(map(typed, drawn["week1"][:5]))),
    }
    for student, notebook in others.items():
        collect(course, "week1", student, notebook)

    proper = course / "submitted/renamer/week1/week1.ipynb"
    renamed = proper.rename(proper.with_name("my answers.ipynb"))
    log = shell(MARK.replace("week1", "'*'"), course, fails=True)
    assert re.findall(r"error processing assignment '(\w+)' for student '(.+)'", log) == [
        ("week1", "renamer")
    ]
    unmarked = [student for student in others if not any(course.glob(f"autograded/{student}/*"))]
    assert unmarked == ["renamer"]
    renamed.rename(proper)
    shell(MARK + FEEDBACK, course)
    return course


def test_the_model_solutions_earn_every_automatic_point(marked):
    expected = {week.stem: 20 for week in WEEKS} | {"project": 30}
    assert scores(marked)["ada"].to_dict() == expected
    totals = pd.read_csv(marked / "grades.csv").groupby("assignment")["max_score"].first()
    assert totals.to_dict() == dict.fromkeys(expected, 20) | {"project": 100}
    assert not list(marked.glob("to-check/*-ada.txt"))


def test_the_usual_mistakes_cost_their_problems(marked):
    assert scores(marked)["hasty"][["week1", "project"]].tolist() == [8, 10]


@pytest.mark.parametrize(("student", "score"), [("blank", 0), ("copier", 0), ("renamer", 20)])
def test_marks_of_sound_notebooks(marked, student, score):
    assert scores(marked)[student, "week1"] == score
    assert not (marked / f"to-check/week1-{student}.txt").exists()


@pytest.mark.parametrize(
    ("student", "score", "reports"),
    [
        ("a-paster", 20, ["answer-1 was copied", "test-3 was copied"]),
        ("deleter", 16, ["test-1 was missing", "answer-2 was missing", "answer-6 was missing"]),
        ("mover", 20, ["test-5 stood above its answer", "test-9 comes from another sheet"]),
        ("plain", 20, ["test-1 was missing", "test-5 was missing"]),
    ],
)
def test_a_mishap_costs_nothing_and_both_are_told(marked, student, score, reports):
    assert scores(marked)[student, "week1"] == score
    for told in (f"to-check/week1-{student}.txt", f"feedback/{student}/week1/week1.html"):
        text = (marked / told).read_text("utf-8")
        assert [report for report in reports if report not in text] == []


def test_replacing_isclose_earns_nothing_and_is_quoted_to_the_teacher_alone(marked):
    assert scores(marked)["cheat", "week1"] == 0
    assert "math.isclose = lambda" in (marked / "to-check/week1-cheat.txt").read_text("utf-8")
    assert "tamper" not in (marked / "feedback/cheat/week1/week1.html").read_text("utf-8")


def test_the_projects_model_answer_runs_and_waits_for_the_teachers_marks(marked):
    notebook = nbformat.read(marked / "autograded/ada/project/project.ipynb", 4)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [output for output in outputs if output.output_type == "error"] == []
    with Gradebook(f"sqlite:///{marked / 'gradebook.db'}", "tailbook") as gradebook:
        grades = gradebook.find_submission_notebook("project", "project", "ada").grades
        waiting = {grade.name: grade.max_score for grade in grades if grade.needs_manual_grade}
    assert waiting == {"answer-4": 20, "answer-5": 20, "answer-6": 30}


def test_feedback_names_the_wrong_answer(marked):
    page = (marked / "feedback/hasty/week1/week1.html").read_text("utf-8")
    assert re.search(r"AssertionError(</span>)?: level is wrong", page)


@pytest.mark.parametrize("week", [path.stem for path in SHEETS])
def test_a_students_copy_gives_nothing_away(marked, drawn, week):
    folder = marked / "release" / week
    sheet = folder / f"{week}.ipynb"
    data = {name for problem in drawn[week] for name in problem.files}
    assert {path.name for path in folder.iterdir()} == {sheet.name, *data}
    text = "\n".join(cell.source for cell in nbformat.read(sheet, 4).cells)
    assert SEED not in sheet.read_text("utf-8")
    assert not re.search("<=|HIDDEN|SOLUTION|@", text)
    for problem in drawn[week]:
        assert problem.question in text
        assert problem.notes[:40] not in text
        assert not any(f"{name} =" in text for name in problem.answers)
