"""A teacher at the command line, who types the commands on the teachers' page."""

import os
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pandas as pd
from bookbuild import ROOT

SECTION = (ROOT / "book/teaching.md").read_text("utf-8").split("## Problem sets and marks")[1]
WRITE, HAND_OUT, COLLECT, MARK, FEEDBACK, UPGRADE = re.findall(
    r"```bash\n(.*?)```", SECTION.split("\n## ")[0], re.DOTALL
)
(SEED,) = re.findall(r'SEED="(.+)"', WRITE)


def shell(commands, course, folder=None, *, fails=False):
    """Run the commands, with the folder above the course as home. Return what they logged."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    settings = os.environ | {"PATH": path, "HOME": str(course.parent)}
    result = subprocess.run(
        ["bash", "-ec", commands],
        cwd=folder or course,
        env=settings,
        capture_output=True,
        text=True,
    )
    assert bool(result.returncode) == fails, result.stdout + result.stderr
    return result.stderr


def named(notebook):
    return {cell.metadata.nbgrader.grade_id: cell for cell in notebook.cells}


def filled_in(course, week, answers):
    notebook = nbformat.read(course / "release" / week / f"{week}.ipynb", 4)
    for name, answer in answers.items():
        named(notebook)[name].source = answer
    return notebook


def copy_below(notebook, name):
    """Copy a cell and paste it, as JupyterLab does: with its metadata, and a new id."""
    cell = named(notebook)[name]
    copy = nbformat.from_dict(cell | {"id": "pasted"})
    notebook.cells.insert(notebook.cells.index(cell) + 1, copy)
    return copy


def collect(course, week, student, notebook):
    downloads = course.parent / "Downloads"
    downloads.mkdir(exist_ok=True)
    nbformat.write(notebook, downloads / f"{week} (1).ipynb")
    shell(COLLECT.replace("week1", week).replace("ada", student), course)


def scores(course):
    return pd.read_csv(course / "grades.csv").set_index(["student_id", "assignment"])["score"]
