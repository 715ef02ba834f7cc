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
TOLERANCE = 0.001  # relative; rounding to four significant figures costs at most half of it
IMPORTS = """\
import numpy as np
import pandas as pd
from scipy import optimize, stats

import tailbook as tb"""
BLOCK = re.compile(r"^```python (\w+)\n(.*?)\n```$", re.MULTILINE | re.DOTALL)
BLANK = re.compile(r"@(\w+)")


@dataclass(frozen=True)
class Problem:
    title: str
    question: str
    notes: str
    solution: str = ""
    mistake: str = ""
    answers: dict[str, float] = field(default_factory=dict)
    mistaken: dict[str, float] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)


def key_from(seed: str) -> bytes:
    """A slow one-way hash, so that trying seeds against a student's copy takes long."""
    return hashlib.scrypt(seed.encode(), salt=b"tailbook", n=2**14, r=8, p=4)


def draw_week(path: Path, key: bytes) -> tuple[str, list[Problem]]:
    """The heading of the sheet, and its problems."""
    heading, *sections = path.read_text("utf-8").split("\n## ")
    problems, values = [], dict[str, Any]()
    for section in sections:
        title, _, body = BLOCK.sub("", section).partition("\n")
        question, _, notes = (part.strip() for part in body.partition("**Notes.**"))
        worked: dict[str, Any] = {}
        if code := dict(BLOCK.findall(section)):
            # Each problem has its own stream, so that editing one leaves the others alone.
            digest = hashlib.sha256(key + f"{path.stem} {title}".encode()).digest()
            rng = np.random.default_rng(int.from_bytes(digest))
            values, worked = _draw_markable(title, question, code, rng)
        problems.append(Problem(title, _fill(question, values), _fill(notes, values), **worked))
    return heading.strip(), problems


def _fill(text: str, values: dict[str, Any]) -> str:
    return BLANK.sub(lambda blank: str(values[blank[1]]), text)


def _run(code: str, **values: Any) -> dict[str, Any]:
    exec(f"{IMPORTS}\n{code}", values)
    return values


def _draw_markable(
    title: str, question: str, code: dict[str, str], rng: np.random.Generator
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Draw until no answer is nearly zero and the typical mistake is clearly wrong."""

    def pick(low: float, high: float, decimals: int | None = None) -> float:
        return round(rng.uniform(low, high), decimals)

    names = code["solution"].splitlines()[-1].split(", ")
    for _ in range(50):
        values = _run(code["draw"], rng=rng, pick=pick)
        files = {
            name: table.to_csv(index=False, float_format="%.8g", lineterminator="\n")
            for name, table in values.get("files", {}).items()
        }
        given = [f"{name} = {values[name]!r}\n" for name in dict.fromkeys(BLANK.findall(question))]
        solution = "".join(given) + code["solution"]
        with TemporaryDirectory() as folder, contextlib.chdir(folder):
            for name, text in files.items():
                Path(name).write_text(text, "utf-8")
            right = _run(solution)
            wrong = _run(code["mistake"], **right)
            answers, mistaken = ({n: float(run[n]) for n in names} for run in (right, wrong))
            clear = any(
                not math.isclose(answers[name], mistaken[name], rel_tol=5 * TOLERANCE)
                for name in names
            )
            if clear and all(1e-4 < abs(answer) < math.inf for answer in answers.values()):
                _run(code.get("verify", ""), **right)
                worked = {"solution": solution, "mistake": code["mistake"], "files": files}
                return values, worked | {"answers": answers, "mistaken": mistaken}
    raise ValueError(f"{title}: every draw had an answer of zero, or a mistake that did no harm.")
