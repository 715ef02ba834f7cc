"""The problem sets as they are written, without nbgrader. Drawing one also verifies its answers."""

import math
import re
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from book.assignments.__main__ import course_files, main
from book.assignments.problems import PROJECT, TOLERANCE, WEEKS, draw_week, key_from

SEED = "a seed that only the teacher knows"


@pytest.fixture(scope="module")
def files():
    return course_files(SEED)


def test_the_seed_is_in_no_file(files):
    for secret in (SEED, key_from(SEED).hex()[:16]):
        assert not any(secret in text for text in files.values())


def test_the_same_seed_writes_the_same_course(files):
    assert course_files(SEED) == files


@pytest.mark.parametrize("week", WEEKS, ids=lambda path: path.stem)
def test_problems_are_complete_and_change_with_the_seed(week):
    ours, theirs = (draw_week(week, key)[1] for key in (b"ours", b"theirs"))
    assert [bool(problem.answers) for problem in ours] == [True] * 5 + [False]
    assert sum(problem.title.startswith("Pencil") for problem in ours) >= 3
    for problem, other in zip(ours[:5], theirs, strict=False):
        assert re.findall(r"\(`(\w+)`\)", problem.question) == list(problem.answers)
        assert all(f"`{name}`" in problem.question for name in problem.files)
        assert "The usual mistake" in problem.notes
        typed = {name: float(f"{answer:.4g}") for name, answer in problem.answers.items()}
        assert earns_its_points(problem, typed)
        assert not earns_its_points(problem, problem.mistaken)
        assert problem.answers != pytest.approx(other.answers, rel=TOLERANCE)


def earns_its_points(problem, values):
    ranges = {name: problem.accepted(name) for name in problem.answers}
    return all(low <= values[name] <= high for name, (low, high) in ranges.items())


def with_rounded_quantile(code, z):
    """Run a solution as a student would who takes the normal 95% point from the book."""

    def isf(chance):
        return np.where(np.equal(chance, 0.05), z, stats.norm.isf(chance))

    norm = SimpleNamespace(isf=isf, sf=stats.norm.sf, ppf=stats.norm.ppf)
    values = {"np": np, "stats": SimpleNamespace(norm=norm)}
    exec(code, values)
    return values


@pytest.mark.parametrize(
    ("week", "title"), [(4, "Pencil: plan a test"), (6, "Pencil: what clustering does to a test")]
)
def test_the_books_constants_earn_the_points_and_the_mistake_does_not(week, title, tmp_path):
    sections = WEEKS[week - 1].read_text("utf-8").split("\n## ")
    alone = tmp_path / "sheet.md"
    (section,) = (text for text in sections if text.startswith(title))
    alone.write_text(f"# One problem\n\n## {section}", "utf-8")
    for key in range(50):
        (problem,) = draw_week(alone, bytes([key]))[1]
        for z in (1.645, math.sqrt(2.71)):
            right = with_rounded_quantile(problem.solution, z)
            assert any(right[name] != answer for name, answer in problem.answers.items())
            assert earns_its_points(problem, right)
            wrong = with_rounded_quantile(f"{problem.solution}\n{problem.mistake}", z)
            assert not earns_its_points(problem, wrong)


def test_the_project_gives_most_of_its_points_for_the_argument():
    problems = draw_week(PROJECT, b"ours")[1]
    written = [problem for problem in problems if not problem.answers]
    assert sum(problem.points for problem in problems) == 100
    assert sum(problem.points for problem in written) == 70
    for problem in written:
        rubric = re.findall(r"(?m)\| (\d+) \|$", problem.question)
        assert sum(map(int, rubric)) == problem.points
        assert "A model answer" in problem.notes
        assert not re.search(r"\b(nan|inf)\b", problem.notes)
    for problem in problems[:3]:
        assert re.findall(r"\(`(\w+)`\)", problem.question) == list(problem.answers)
        assert not earns_its_points(problem, problem.mistaken)
    # A later release of the package may move a fitted value a little.
    for problem in problems[1:3]:
        for move in (0.99, 1.01):
            moved = {name: move * answer for name, answer in problem.answers.items()}
            assert earns_its_points(problem, moved)


@pytest.mark.parametrize("seed", ["", "  "])
def test_a_seed_is_required(monkeypatch, tmp_path, seed):
    monkeypatch.setenv("SEED", seed)
    monkeypatch.setenv("COURSE", str(tmp_path / "course"))
    with pytest.raises(SystemExit, match="secret phrase"):
        main()
    assert not any(tmp_path.iterdir())


def test_collected_work_is_never_overwritten(monkeypatch, tmp_path):
    work = tmp_path / "submitted" / "ada" / "week1" / "week1.ipynb"
    work.parent.mkdir(parents=True)
    work.write_text("Ada's work")
    monkeypatch.setenv("SEED", SEED)
    for course in (tmp_path, work):
        monkeypatch.setenv("COURSE", str(course))
        with pytest.raises(SystemExit, match="nothing was written"):
            main()
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [work]
    assert work.read_text() == "Ada's work"
