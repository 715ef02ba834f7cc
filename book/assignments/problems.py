"""Read a week's problems, and draw one version of each."""

import contextlib
import hashlib
import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

WEEKS = sorted(Path(__file__).parent.glob("week*.md"))
PROJECT = Path(__file__).with_name("project.md")
SHEETS = [*WEEKS, PROJECT]
POINTS = 4
TOLERANCE = 0.005  # relative; the book's roughest constant, 2.71, is a third of this too large
IMPORTS = """\
import numpy as np
import pandas as pd
from scipy import optimize, stats

import tailbook as tb"""
BLOCK = re.compile(r"^```python (\w+)\n(.*?)\n```$", re.MULTILINE | re.DOTALL)
BLANK = re.compile(r"@(\w+)")
WORTH = re.compile(r" \((\d+) points\)$")


@dataclass(frozen=True)
class Problem:
    title: str
    question: str
    notes: str
    points: int
    tolerance: float = TOLERANCE
    solution: str = ""
    mistake: str = ""
    answers: dict[str, float] = field(default_factory=dict)
    mistaken: dict[str, float] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)

    def accepted(self, name: str) -> tuple[float, float]:
        """The least and the greatest answer that earn the points."""
        answer = self.answers[name]
        return answer - self.tolerance * abs(answer), answer + self.tolerance * abs(answer)


def key_from(seed: str) -> bytes:
    """A slow one-way hash, so that trying seeds against a student's copy takes long."""
    return hashlib.scrypt(seed.encode(), salt=b"tailbook", n=2**14, r=8, p=4)


def draw_week(path: Path, key: bytes) -> tuple[str, list[Problem]]:
    """The heading of the sheet, and its problems."""
    opening, *sections = path.read_text("utf-8").split("\n## ")
    heading = BLOCK.sub("", opening).strip()
    shared = _draw(dict(BLOCK.findall(opening)).get("draw", ""), _stream(key, path.stem))
    shared = {name: shared[name] for name in BLANK.findall(heading)}
    problems, values = [], shared
    for section in sections:
        title, _, body = BLOCK.sub("", section).partition("\n")
        question, _, notes = (part.strip() for part in body.partition("**Notes.**"))
        code, worked = dict(BLOCK.findall(section)), dict[str, Any]()
        points = POINTS if "solution" in code else 0
        if worth := WORTH.search(title):
            title, points = title[: worth.start()], int(worth[1])
        if "solution" in code:
            rng = _stream(key, f"{path.stem} {title}")
            values, worked = _draw_markable(title, question, code, shared, rng)
        elif "model" in code:
            worked = {"solution": _assignments(shared) + code["model"]}
            values = _run(worked["solution"])
        question, notes = _fill(question, values), _fill(notes, values)
        problems.append(Problem(title, question, notes, points, **worked))
    return _fill(heading, shared), problems


def _stream(key: bytes, name: str) -> np.random.Generator:
    """Each problem has its own stream, so that editing one leaves the others alone."""
    return np.random.default_rng(int.from_bytes(hashlib.sha256(key + name.encode()).digest()))


def _fill(text: str, values: dict[str, Any]) -> str:
    return BLANK.sub(lambda blank: str(values[blank[1]]), text)


def _assignments(values: dict[str, Any]) -> str:
    return "".join(f"{name} = {value!r}\n" for name, value in values.items())


def _run(code: str, /, **values: Any) -> dict[str, Any]:
    exec(f"{IMPORTS}\n{code}", values)
    return values


def _draw(code: str, rng: np.random.Generator, /, **shared: Any) -> dict[str, Any]:
    def pick(low: float, high: float, decimals: int | None = None) -> float:
        return round(rng.uniform(low, high), decimals)

    return _run(code, rng=rng, pick=pick, **shared)


def _draw_markable(
    title: str,
    question: str,
    code: dict[str, str],
    shared: dict[str, Any],
    rng: np.random.Generator,
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Draw until no answer is nearly zero and the typical mistake is clearly wrong."""
    names = code["solution"].splitlines()[-1].split(", ")
    for _ in range(50):
        values = _draw(code["draw"], rng, **shared)
        tolerance = values.get("tolerance", TOLERANCE)
        files = {
            name: table.to_csv(index=False, float_format="%.8g", lineterminator="\n")
            for name, table in values.get("files", {}).items()
        }
        given = shared | {name: values[name] for name in BLANK.findall(question)}
        solution = _assignments(given) + code["solution"]
        with TemporaryDirectory() as folder, contextlib.chdir(folder):
            for name, text in files.items():
                Path(name).write_text(text, "utf-8")
            right = _run(solution)
            wrong = _run(code["mistake"], **right)
            answers, mistaken = ({n: float(run[n]) for n in names} for run in (right, wrong))
            clear = any(
                not math.isclose(answers[name], mistaken[name], rel_tol=2 * tolerance)
                for name in names
            )
            if clear and all(1e-4 < abs(answer) < math.inf for answer in answers.values()):
                _run(code.get("verify", ""), **right)
                worked = {"solution": solution, "mistake": code["mistake"], "files": files}
                marking = {"answers": answers, "mistaken": mistaken, "tolerance": tolerance}
                return values, worked | marking
    raise ValueError(f"{title}: every draw had an answer of zero, or a mistake that did no harm.")
