"""No plan on the teachers' page uses a chapter before those that it needs."""

import re

import pytest
from bookbuild import ROOT

PAGE = (ROOT / "book" / "teaching.md").read_text("utf-8")
ROWS = re.findall(r"(?m)^\| \{ref\}`(.+?) <ch-([\w-]+)>` \|.*\*Needs (.+?)\.\*", PAGE)
STEMS = {name: stem for name, stem, _ in ROWS}
NEEDS = {
    stem: {STEMS[name] for name in needs.split(" and ") if name != "nothing"}
    for _, stem, needs in ROWS
}


def section(title):
    return PAGE.split(f"\n## {title}\n")[1].split("\n## ")[0]


def chapters(text):
    """The chapters that the references lead to, in order: a label holds its chapter's name."""
    labels = re.findall(r"\b(?:ch|sec|ex|fig|eq)-([\w-]+)>?`", text)
    return [
        max((stem for stem in NEEDS if f"{label}-".startswith(f"{stem}-")), key=len)
        for label in labels
    ]


def follow(plan, known=()):
    known = set(known)
    assert chapters(plan)
    for stem in chapters(plan):
        assert NEEDS[stem] <= known, f"{stem} comes before {NEEDS[stem] - known}"
        known.add(stem)
    return known


def test_every_chapter_states_its_needs():
    parts = (ROOT / "_toc.yml").read_text("utf-8").split("caption: Reference")[0]
    assert set(re.findall(r"file: book/([\w-]+)", parts)) <= set(NEEDS)


def test_the_workshop():
    follow(section("A one-day workshop"))


def test_the_module_and_its_projects():
    module = section("A six-week module")
    read = follow(module)
    assert read == set(re.findall(r"ch-([\w-]+)", module))
    follow(section("The final project"), read)
    for project in section("Three open projects").split("\n### ")[1:]:
        follow(project, read)


def test_a_plan_out_of_order_is_caught():
    with pytest.raises(AssertionError, match="joint-extremes comes before"):
        follow("{ref}`ch-joint-extremes` and then {ref}`ch-univariate`")
