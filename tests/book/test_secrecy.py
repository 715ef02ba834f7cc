"""The problem sets lie among the chapters, but nothing that is published may hold them."""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

import pytest

from book.assignments.problems import WEEKS

# Plain words from the marker's notes, which would come through any conversion unchanged.
NOTES = {
    week.stem: re.findall(rb"The usual mistake[a-z ]{25,}", week.read_bytes()) for week in WEEKS
}


def unpacked(name: str, content: bytes) -> Iterator[tuple[str, bytes]]:
    yield name, content
    if name.endswith((".zip", ".whl")):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for member in archive.namelist():
                yield from unpacked(member, archive.read(member))


def leaks(site: Path) -> list[str]:
    """Search the site, the zip that it offers, and the wheel in that zip."""
    files = [
        file
        for path in site.rglob("*")
        if path.is_file()
        for file in unpacked(path.relative_to(site).as_posix(), path.read_bytes())
    ]
    assert any(name.endswith(".whl") for name, _ in files)
    phrases = [phrase for week in NOTES.values() for phrase in week]
    return [
        name
        for name, content in files
        if "assignments" in name or any(phrase in content for phrase in phrases)
    ]


def test_the_sample_its_zip_and_the_wheel_hold_no_problem_set(sample: Path) -> None:
    assert leaks(sample) == []


@pytest.mark.site
def test_the_site_holds_no_problem_set(site: Path) -> None:
    assert leaks(site) == []


@pytest.mark.parametrize("week", WEEKS, ids=lambda path: path.stem)
def test_a_leak_would_be_found(tmp_path: Path, week: Path) -> None:
    with zipfile.ZipFile(tmp_path / "package.whl", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(week, "renamed.txt")
    assert leaks(tmp_path) == ["renamed.txt"]
