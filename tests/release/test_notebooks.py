"""The notebooks exported from each release must still run against today's package."""

import ast
import subprocess
from pathlib import Path

import joblib
import jupytext
import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest

FIRST_CHAPTERS = """
    boundary calibration choosing-factors cones joint-extremes least-squares models nonparametric
    own-data own-model stocks study-brown-resnick study-factors study-max-linear tests tour
    univariate wind
"""
# The code of every chapter changed between these two, so neither run stands in for the other.
CHAPTERS = {"f64d2fd": FIRST_CHAPTERS, "3cc2f97": f"{FIRST_CHAPTERS} real-data"}
NOTEBOOKS = [(release, stem) for release, stems in CHAPTERS.items() for stem in stems.split()]

# Warnings behave as in Jupyter: a new one breaks no notebook, and some cells print theirs.
pytestmark = [pytest.mark.notebooks, pytest.mark.filterwarnings("default")]


def exported_cells(release, stem):
    """The code of the student's notebook and of the solutions, in the order of the chapter."""
    try:
        source = subprocess.check_output(
            ["git", "show", f"{release}:book/{stem}.md"],
            cwd=Path(__file__).parent,
            encoding="utf-8",
        )
    except (FileNotFoundError, subprocess.CalledProcessError):
        pytest.skip(f"needs git, and the history back to {release}")
    return [
        cell.source
        for cell in jupytext.reads(source, "md:myst").cells
        if cell.cell_type == "code" and "remove-cell" not in cell.metadata.get("tags", [])
    ]


def run(cell, label, namespace):
    """Run a cell as Jupyter does, displaying its last expression."""
    tree = ast.parse(cell)
    last = tree.body.pop() if tree.body and isinstance(tree.body[-1], ast.Expr) else None
    exec(compile(tree, label, "exec"), namespace)
    if last:
        shown = eval(compile(ast.Expression(last.value), label, "eval"), namespace)
        getattr(shown, "_repr_html_", lambda: repr(shown))()


@pytest.mark.parametrize(("release", "stem"), NOTEBOOKS)
def test_a_released_notebook_runs(release, stem, tmp_path, monkeypatch):
    cells, namespace = exported_cells(release, stem), {"__name__": "__main__"}
    assert len(cells) > 5
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TAILBOOK_REPLICATIONS", "10")
    # The contexts undo what course.setup() sets.
    tables = pd.option_context("display.precision", 6, "display.max_columns", 0)
    with joblib.parallel_config(n_jobs=1), mpl.rc_context(), np.printoptions(), tables:
        for number, cell in enumerate(cells):
            run(cell, f"{stem} of {release}, cell {number}", namespace)
