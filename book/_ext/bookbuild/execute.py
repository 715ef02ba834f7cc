"""Execute the chapters once, and put the values of {eval} roles into their text."""

import hashlib
import json
import os
import re
import shutil
import threading
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import joblib
import nbformat
from nbformat import NotebookNode

from . import BuildError
from .contents import Page, tags
from .kernel import faults, run_cells
from .preview import save_for_author
from .seeds import shift_seeds

EVAL = re.compile(r"\{eval\}`([^`]+)`")
SETTINGS = ("TAILBOOK_REPLICATIONS", "TAILBOOK_DATA")
# A mistake and the check before it run on a copy of the chapter's names.
TRY_MISTAKE = """\
_names = dict(globals())
exec({mistake!r}, _names)
try:
    exec({check!r}, _names)
except AssertionError as _verdict:
    print(_verdict)
else:
    raise AssertionError("The check does not reject this mistake.")"""


@dataclass(frozen=True)
class Run:
    notebook: NotebookNode
    cost: str
    faults: list[str]


def execute_pages(
    pages: list[Page],
    out: Path,
    *,
    reusable: Collection[str] = (),
    jobs: int = 2,
    seed_shift: int = 0,
) -> dict[str, NotebookNode]:
    """Execute the pages that have cells, save what they show, and report every cell that fails."""
    # On a new machine this builds the font cache, which a kernel would announce on stderr.
    import matplotlib.font_manager  # noqa: F401

    # The longest first, so that no core waits at the end: the studies, then from the back.
    queue = sorted(
        (page for page in reversed(pages) if page.has_cells),
        key=lambda page: page.part != "Simulation studies",
    )
    # More workers than cores would add their start-up time and nothing else.
    cores = max(1, joblib.cpu_count() // max(1, min(jobs, len(queue))))
    for folder in ("figures", "text"):
        shutil.rmtree(out / folder, ignore_errors=True)
    notebooks, failed, abort = {}, [], threading.Event()
    with ThreadPoolExecutor(jobs) as pool:
        stems = {
            pool.submit(
                execute_page, page, out / "runs", page.stem in reusable, seed_shift, abort, cores
            ): page.stem
            for page in queue
        }
        try:
            for future in as_completed(stems):
                stem = stems[future]
                try:
                    run = future.result()
                except BuildError as error:
                    run = Run(nbformat.v4.new_notebook(), "", [str(error)])
                verdict = "  FAILED" if run.faults else ""
                print(f"{stem:<22}{run.cost}{verdict}", *run.faults, sep="\n", flush=True)
                save_for_author(stem, run.notebook, out)
                notebooks[stem] = run.notebook
                failed += [stem] if run.faults else []
        except BaseException:
            abort.set()
            pool.shutdown(cancel_futures=True)
            raise
    if failed:
        raise BuildError(f"These chapters failed: {', '.join(failed)}.")
    return notebooks


def execute_page(
    page: Page,
    store: Path,
    reuse: bool = False,
    seed_shift: int = 0,
    abort: threading.Event | None = None,
    cores: int = 1,
) -> Run:
    notebook = page.read_notebook()
    sources, shifted = list(_sources(notebook, 0)), list(_sources(notebook, seed_shift))
    settings = [os.environ.get(name) for name in SETTINGS]
    key = hashlib.sha256(json.dumps([shifted, settings]).encode()).hexdigest()
    path = store / f"{page.stem}.json"
    run = json.loads(path.read_text("utf-8")) if reuse and path.exists() else {}
    if run.get("key") == key:
        run["cost"] += "  (reused)"
    else:
        environment = {**os.environ, "LOKY_MAX_CPU_COUNT": str(cores)}
        outputs, cost = run_cells(shifted, environment=environment, abort=abort)
        run = {"key": key, "outputs": outputs, "cost": str(cost)}
        if not faults(sources, outputs):
            store.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(run), "utf-8")
    outputs = nbformat.from_dict(run["outputs"])
    _fill(notebook, iter(outputs))
    unanswered = [
        f"The solution leaves this check unanswered:\n{cell.source}"
        for cell in notebook.cells
        if "check" in tags(cell) and "not attempted yet" in str(cell.outputs)
    ]
    return Run(notebook, run["cost"], faults(sources, outputs) + unanswered)


def _is_run(cell: NotebookNode) -> bool:
    # Without the starters, the build runs what the notebook with solutions runs.
    return cell.cell_type == "code" and "starter" not in tags(cell)


def _prose(cell: NotebookNode) -> Iterator[tuple[Any, str]]:
    """Yield (mapping, key) for each text of the cell that may hold an {eval}."""
    if cell.cell_type == "markdown":
        yield cell, "source"
    for group, key in [("figure", "caption"), ("image", "alt")]:
        options = cell.metadata.get("mystnb", {}).get(group, {})
        if key in options:
            yield options, key


def _sources(notebook: NotebookNode, seed_shift: int) -> Iterator[str]:
    check = ""
    for cell in notebook.cells:
        if _is_run(cell):
            source = shift_seeds(cell.source, seed_shift)
            check = source if "check" in tags(cell) else check
            is_mistake = "mistake" in tags(cell)
            yield TRY_MISTAKE.format(mistake=source, check=check) if is_mistake else source
        for holder, key in _prose(cell):
            for expression in EVAL.findall(holder[key]):
                one_line = re.sub(r"\s*\n\s*", " ", expression)
                source = f"print(({one_line}), end='')  # an {{eval}} in the text"
                yield shift_seeds(source, seed_shift)


def _fill(notebook: NotebookNode, outputs: Iterator[list[NotebookNode]]) -> None:
    def next_value(_: re.Match[str]) -> str:
        return "".join(output.get("text", "") for output in next(outputs))

    for cell in notebook.cells:
        if _is_run(cell):
            cell.outputs = next(outputs)
        for holder, key in _prose(cell):
            holder[key] = EVAL.sub(next_value, holder[key])
