"""What the tests of the book share, other than fixtures."""

import os
import subprocess
import sys
from functools import cache
from pathlib import Path

from bookbuild import ROOT
from bs4 import BeautifulSoup

SITE = Path(os.environ.get("TAILBOOK_SITE", ROOT / "_build" / "html")).resolve()
SAMPLE_TOC = ROOT / "tests" / "book" / "sample" / "_toc.yml"
DESKTOP = {"viewport": {"width": 1280, "height": 900}}
PHONE = {"viewport": {"width": 390, "height": 740}, "has_touch": True}
OPEN_EVERYTHING = """() => {
  document.querySelectorAll("article details").forEach(box => box.open = true);
  document.querySelectorAll(".toggle-hidden").forEach(box => box.classList.remove("toggle-hidden"));
}"""
THREE_FRAMES = "async () => { for (const _ of [1, 2, 3]) await new Promise(requestAnimationFrame) }"


def clean_environment(**settings):
    """The environment of a reader: none of our settings, and no repository."""
    ours = ("TAILBOOK_", "GITHUB_", "PYTEST_", "PYTHONPATH", "PYTHONDONTWRITEBYTECODE")
    return {
        name: value for name, value in os.environ.items() if not name.startswith(ours)
    } | settings


def build_sample(out, *arguments, toc=SAMPLE_TOC, **settings):
    command = [sys.executable, ROOT / "book/_ext/build.py", "--toc", toc, "--out", out, *arguments]
    return subprocess.run(
        command, env=clean_environment(**settings), capture_output=True, text=True
    )


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def uv(*arguments):
    return run(sys.executable, "-m", "uv", *arguments, cwd=ROOT)


def new_environment(folder, *requirements):
    """Install these alone, at the book's versions, and return the environment's Python."""
    uv("venv", "--python", sys.executable, folder)
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    uv("pip", "install", "--python", python, "--constraints", "requirements.txt", *requirements)
    return python


def page_names():
    """The built pages. With no site, one name, so that the tests fail and say why."""
    return sorted(path.name for path in SITE.glob("*.html")) or ["index.html"]


@cache
def parse(path):
    return BeautifulSoup(path.read_text("utf-8"), "html.parser")
