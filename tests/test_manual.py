"""The README and the reference pages describe the package as it is."""

import ast
import re
from pathlib import Path

import tailbook as tb
from tailbook import coefficients, exceedance, stdf, studies
from tailbook.io import table
from tailbook.models import brown_resnick, logistic, max_linear, sites
from tailbook.practice import options, tables

ROOT = Path(__file__).parents[1]


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def test_the_readme_example_prints_what_it_shows(capsys):
    example = re.search(r"```python\n(.*?)```\s*```text\n(.*?)```", read("README.md"), re.S)
    exec(example[1], {})
    assert capsys.readouterr().out.split() == example[2].split()


def test_the_readme_links_to_files_that_exist():
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", read("README.md"))
    assert len(targets) > 15
    assert [target for target in targets if not (ROOT / target).exists()] == []


def headline_rates():
    """The sentences of the README's headlines that state a percentage, as plain text."""
    section = read("README.md").split("## Headline figures")[1].split("\n## ")[0]
    plain = re.sub(r"- \*\*.*?\*\*|\[|\]\(.*?\)", "", " ".join(section.split()))
    return [sentence for sentence in re.split(r"(?<=\.) +", plain.strip()) if "%" in sentence]


def test_the_build_asserts_every_rate_in_the_headlines():
    limit_law, bootstrap, *others = headline_rates()
    claims = re.search(r"^headlines = (\{.*?^\})", read("book/validation.md"), re.S | re.M)[1]
    assert others == [key.value for key in ast.parse(claims, mode="eval").body.keys]

    chapter = read("book/calibration.md")
    highest = re.search(r'^assert .*limit\["rate"\]\.max\(\) > (\d+)', chapter, re.M)[1]
    assert int(re.search(r"more than (\d+)%", limit_law)[1]) <= int(highest)
    average = re.search(r'^assert abs\(warp\["rate"\]\.mean\(\) - (\d+)\) <', chapter, re.M)[1]
    assert bootstrap.endswith(f"averages about {average}%.")


def test_the_api_page_lists_every_public_name():
    listed = set(re.findall(r":: tailbook\.([\w.]+)", read("book/api.md")))
    public = {*tb.__all__, *(f"datasets.{name}" for name in tb.datasets.__all__)} - {"datasets"}
    assert public <= listed


def test_the_stated_sizes_are_the_enforced_ones():
    stated = re.findall(r"\| ([\d,]+) \|$", read("book/limits.md"), re.M)
    assert [int(number.replace(",", "")) for number in stated] == [
        options.MAX_VALUES,
        tables.MAX_POINTS,
        tables.MAX_COVARIANCE_POINTS,
        stdf.MAX_SIDE,
        logistic.MAX_DIMENSION,
        max_linear.MAX_LOADINGS,
        max_linear.MAX_SHOCKED,
        sites.MAX_SITES,
        brown_resnick.MAX_SITES_IN_POINT,
        exceedance.MAX_VARIABLES,
        coefficients.MAX_PAIRED,
        options.MAX_DRAWS,
        studies.MAX_REPLICATIONS,
        table.MAX_BYTES,
        table.MAX_ROWS,
        table.MAX_COLUMNS,
        table.MAX_CELLS,
    ]
