"""Write a course folder for nbgrader. SEED and COURSE come from the environment."""

import os
import sys
from pathlib import Path

import nbformat

from .problems import SHEETS, WEEKS, draw_week, key_from
from .sheets import marking_notes, notebook

CONFIG = Path(__file__).with_name("nbgrader_config.py")


def course_files(seed: str) -> dict[str, str]:
    key = key_from(seed)
    # Git ignores the whole folder, whatever its name: it holds answers and students' work.
    files = {CONFIG.name: CONFIG.read_text("utf-8"), ".gitignore": "*\n"}
    for path in SHEETS:
        week, (heading, problems) = path.stem, draw_week(path, key)
        files[f"source/{week}/{week}.ipynb"] = nbformat.writes(notebook(heading, problems))
        files[f"notes/{week}.md"] = marking_notes(heading, problems)
        for problem in problems:
            files |= {f"source/{week}/{name}": text for name, text in problem.files.items()}
    return files


def main() -> None:
    seed = os.environ.get("SEED", "").strip()
    folder = Path(os.environ.get("COURSE") or "my-course").expanduser()
    if not seed:
        sys.exit('Give a secret phrase, as in: make assignments SEED="five words of your own"')
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        sys.exit(
            f"{folder} exists, and may hold students' work, so nothing was written. "
            "Name a new folder, as in: make assignments SEED=... COURSE=next-year"
        )
    if len(seed) < 16:
        print("A seed this short can be found by trial. For marks, use a phrase.", file=sys.stderr)
    for name, text in course_files(seed).items():
        path = folder / name
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, "utf-8")
        except OSError as error:
            sys.exit(f"Cannot write {path}: {error.strerror}.")
    print(f"Wrote {len(WEEKS)} problem sets and a project, with answers, in {folder / 'source'}.")
    print(f"In {folder}, `nbgrader generate_assignment week1` makes the students' copy.")


if __name__ == "__main__":
    main()
