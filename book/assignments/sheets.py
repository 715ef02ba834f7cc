"""Lay drawn problems out as nbgrader's notebooks, and as notes for the marker."""

from typing import Any

from nbformat import NotebookNode, v4

from .problems import IMPORTS, TOLERANCE, Problem

POINTS = 4
RULES = """\
Set each answer, as one number, under the name that the question gives. Keep at least four \
significant figures, and give a probability as a fraction, not in percent. For a pencil problem, \
derive the formula on paper and use Python as a calculator.

A problem earns its points if all its numbers are right. The cell below your answer checks only \
that they are numbers. Before you hand in, restart the kernel and run every cell. Keep the name \
of this file, and do not copy or delete the cells that came with it."""


def _cell(kind: str, source: str, name: str, **role: Any) -> NotebookNode:
    flags = {"grade": False, "solution": False, "locked": "solution" not in role, "task": False}
    metadata = {"nbgrader": {"schema_version": 3, "grade_id": name, **flags, **role}}
    return getattr(v4, f"new_{kind}_cell")(source, id=name, metadata=metadata)


def _tests(problem: Problem) -> str:
    lines = ["import math", ""]
    lines += [f'assert math.isfinite({n}), "{n} must be a number"' for n in problem.answers]
    lines.append("### BEGIN HIDDEN TESTS")
    for name, answer in problem.answers.items():
        close = f"math.isclose({name}, {answer:.8g}, rel_tol={TOLERANCE})"
        lines.append(f'assert {close}, "{name} is wrong"')
    return "\n".join([*lines, "### END HIDDEN TESTS"])


def notebook(heading: str, problems: list[Problem]) -> NotebookNode:
    cells = [_cell("markdown", f"{heading}\n\n{RULES}", "rules"), _cell("code", IMPORTS, "imports")]
    for i, problem in enumerate(problems, 1):
        worth = f"{POINTS} points" if problem.answers else "for discussion"
        question = f"## {i}. {problem.title} ({worth})\n\n{problem.question}"
        cells.append(_cell("markdown", question, f"question-{i}"))
        if problem.answers:
            solution = f"### BEGIN SOLUTION\n{problem.solution}\n### END SOLUTION"
            cells.append(_cell("code", solution, f"answer-{i}", solution=True))
            cells.append(_cell("code", _tests(problem), f"test-{i}", grade=True, points=POINTS))
        else:
            role = {"solution": True, "grade": True, "points": 0}
            cells.append(_cell("markdown", problem.notes, f"answer-{i}", **role))
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})


def marking_notes(heading: str, problems: list[Problem]) -> str:
    parts = [f"{heading.splitlines()[0]}: marking notes"]
    for i, problem in enumerate(problems, 1):
        parts += [f"## {i}. {problem.title}", problem.question, f"**Notes.** {problem.notes}"]
        if problem.answers:
            rows = [
                f"| `{name}` | {answer:.5g} | {problem.mistaken[name]:.5g} |"
                for name, answer in problem.answers.items()
            ]
            parts.append("\n".join(["| | Right | After that mistake |", "|---|---|---|", *rows]))
            parts.append(f"```python\n{problem.solution}\n```")
    return "\n\n".join(parts) + "\n"
