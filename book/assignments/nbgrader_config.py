"""Settings for nbgrader. This file stands alone, so it can be copied into any course folder."""

import re
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from nbgrader import preprocessors, utils

# Code that replaces a function of Python's, reaches into the kernel or looks for the answers.
SUSPECT = re.compile(
    r"\b(math|np|numpy)\.\w+\s*=(?!=)|\b(builtins|setattr|get_ipython|sqlite3|gradebook)\b"
    r"|\bsys\.modules|__(builtins|le|ge|eq|float)__|NBGRADER|\.\./"
)


def name_of(cell: NotebookNode) -> str | None:
    return cell.metadata.get("nbgrader", {}).get("grade_id")


def disown_copies(cells: list[NotebookNode], sheet: dict[str, NotebookNode]) -> list[str]:
    """Leave each name on one cell. Its copies stay, and run, as the student's own cells."""
    repairs, seen = [], set[str]()
    present = {name_of(cell) for cell in cells}
    for cell in cells:
        name = name_of(cell)
        cell.metadata.pop("nbgrader", None)
        if name is None:
            continue
        answer = name.replace("test-", "answer-")
        if name not in sheet:
            repairs.append(f"{name} comes from another sheet, and counts as an ordinary cell.")
        elif name in seen:
            repairs.append(f"{name} was copied. The later one counts as an ordinary cell.")
        elif answer != name and answer in present - seen:
            repairs.append(f"{name} stood above its answer, and counts as an ordinary cell there.")
        else:
            seen.add(name)
            cell.metadata.nbgrader = sheet[name].metadata.nbgrader.copy()
            if utils.is_locked(cell) and cell.source != sheet[name].source:
                repairs.append(f"{name} differed from the sheet, and was put back as it was.")
    return repairs


def restore_missing(cells: list[NotebookNode], sheet: dict[str, NotebookNode]) -> list[str]:
    """Put each missing cell after the one before it, and after the student's work there."""
    repairs, place = [], 0
    for name, cell in sheet.items():
        names = [name_of(other) for other in cells]
        if name in names:
            place = names.index(name) + 1
            continue
        while place < len(cells) and names[place] is None:
            place += 1
        cells.insert(place, cell)
        place += 1
        repairs.append(f"{name} was missing, and was put back as it was handed out.")
    return repairs


def suspect_lines(cells: list[NotebookNode]) -> list[str]:
    code = [cell.source for cell in cells if cell.cell_type == "code"]
    lines = "\n".join(code).splitlines()
    return [f"This may tamper with the tests: {line}" for line in lines if SUSPECT.search(line)]


class RepairSheet(preprocessors.NbGraderPreprocessor):
    """Mend a submission, and tell both the student and the teacher.

    nbgrader's own remedies fall short. After DeduplicateIds a copied cell halts the marking of the
    whole class, and add_missing_cells fails when the cell above the missing one is gone too.
    """

    def preprocess(self, nb: NotebookNode, resources: Any) -> tuple[NotebookNode, Any]:
        week, student = resources["nbgrader"]["assignment"], resources["nbgrader"]["student"]
        handed_out = Path("release", week, f"{resources['nbgrader']['notebook']}.ipynb")
        cells = nbformat.read(handed_out, 4).cells
        sheet = {name: cell for cell in cells if (name := name_of(cell))}
        suspects = suspect_lines(nb.cells)
        repairs = disown_copies(nb.cells, sheet) + restore_missing(nb.cells, sheet)
        if repairs:
            notice = "\n- ".join(["**This notebook was mended before it was marked.**\n", *repairs])
            nb.cells.insert(0, nbformat.v4.new_markdown_cell(notice))
        # Some editors save an older format, whose cells have no ids.
        nb.nbformat_minor = max(nb.nbformat_minor, 5)
        for i, cell in enumerate(nb.cells):
            cell.id = f"cell-{i}"

        report = Path("to-check", f"{week}-{student}.txt")
        report.unlink(missing_ok=True)
        if repairs or suspects:
            report.parent.mkdir(exist_ok=True)
            report.write_text("\n".join([*repairs, *suspects, ""]), "utf-8")
            self.log.warning("Check %s's notebook by hand: see %s", student, report)
        return nb, resources


def configure(c: Any) -> None:
    c.CourseDirectory.course_id = "tailbook"
    c.Execute.timeout = 120  # seconds for each cell
    c.Autograde.sanitize_preprocessors = [
        preprocessors.ClearOutput,
        RepairSheet,
        preprocessors.OverwriteKernelspec,
        preprocessors.OverwriteCells,
        preprocessors.CheckCellMetadata,
    ]


if "get_config" in globals():  # nbgrader provides it
    configure(globals()["get_config"]())
