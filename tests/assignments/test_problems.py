"""The problem sets as they are written, without nbgrader. Drawing one also verifies its answers."""

import math
import re

import pytest

from book.assignments.__main__ import course_files, main
from book.assignments.problems import TOLERANCE, WEEKS, draw_week, key_from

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
        for answer in problem.answers.values():
            assert math.isclose(float(f"{answer:.4g}"), answer, rel_tol=TOLERANCE)
        assert problem.answers != pytest.approx(other.answers, rel=TOLERANCE)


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
