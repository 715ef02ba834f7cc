"""Lay drawn problems out as nbgrader's notebooks, and as notes for the marker."""

from typing import Any

from nbformat import NotebookNode, v4

from .problems import IMPORTS, Problem

RULES = """\
Set each answer, as one number, under the name that the question gives. Keep at least four \
significant figures, and give a probability as a fraction, not in percent. For a pencil problem, \
give your derivation in the text cell, and use Python as a calculator.

A problem earns its points if all its numbers are within the margin that it states. The cell \
below your answer checks only that they are numbers. Add cells as you like, but set the answers \
above that check. Before you hand in, restart the kernel and run every cell. Keep the name of \
this file, and do not copy or delete the cells that came with it."""


def _cell(kind: str, source: str, name: str, **role: Any) -> NotebookNode:
    flags = {"grade": False, "solution": False, "locked": "solution" not in role, "task": False}
    metadata = {"nbgrader": {"schema_version": 3, "grade_id": name, **flags, **role}}
    return getattr(v4, f"new_{kind}_cell")(source, id=name, metadata=metadata)


def _tests(problem: Problem) -> str:
    lines = ["import math", ""]
    lines += [f'assert math.isfinite({n}), "{n} must be a number"' for n in problem.answers]
    lines.append("### BEGIN HIDDEN TESTS")
    for name in problem.answers:
        # A comparison calls no function that a student's code could have replaced.
        low, high = problem.accepted(name)
        lines.append(f'assert {low:.8g} <= {name} <= {high:.8g}, "{name} is wrong"')
    return "\n".join([*lines, "### END HIDDEN TESTS"])


def _title(i: int, problem: Problem) -> str:
    worth = f"{problem.points} points" if problem.points else "for discussion"
    margin = f", within {100 * problem.tolerance:g}%" if problem.answers else ""
    return f"## {i}. {problem.title} ({worth}{margin})"


def _problem_cells(i: int, problem: Problem) -> list[NotebookNode]:
    def code(name: str) -> NotebookNode:
        solution = f"### BEGIN SOLUTION\n{problem.solution}\n### END SOLUTION"
        return _cell("code", solution, f"{name}-{i}", solution=True)

    def words(name: str, points: int) -> NotebookNode:
        role = {"solution": True, "grade": True, "points": points}
        return _cell("markdown", problem.notes, f"{name}-{i}", **role)

    cells = [_cell("markdown", f"{_title(i, problem)}\n\n{problem.question}", f"question-{i}")]
    if problem.answers:
        if problem.title.startswith("Pencil"):
            cells.append(words("working", 0))
        tests = _cell("code", _tests(problem), f"test-{i}", grade=True, points=problem.points)
        return [*cells, code("answer"), tests]
    if problem.solution:
        cells.append(code("working"))
    return [*cells, words("answer", problem.points)]


def notebook(heading: str, problems: list[Problem]) -> NotebookNode:
    cells = [_cell("markdown", f"{heading}\n\n{RULES}", "rules"), _cell("code", IMPORTS, "imports")]
    for i, problem in enumerate(problems, 1):
        cells += _problem_cells(i, problem)
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})


def marking_notes(heading: str, problems: list[Problem]) -> str:
    title, _, opening = heading.partition("\n\n")
    parts = [f"{title}: marking notes", opening]
    for i, problem in enumerate(problems, 1):
        parts += [_title(i, problem), problem.question, f"**Notes.** {problem.notes}"]
        if problem.answers:
            rows = [
                f"| `{name}` | {answer:.5g} | {problem.mistaken[name]:.5g} |"
                for name, answer in problem.answers.items()
            ]
            parts.append("\n".join(["| | Right | After that mistake |", "|---|---|---|", *rows]))
        if problem.solution:
            parts.append(f"```python\n{problem.solution}\n```")
    return "\n\n".join(parts) + "\n"
