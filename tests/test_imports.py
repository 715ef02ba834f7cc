"""Imports point only backwards along the flow of the data."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

import tailbook

PACKAGE = Path(tailbook.__file__).parent
FLOW = [
    "exceptions", "numerics", "practice", "io", "datasets", "margins", "stdf", "models",
    "estimate", "blocks", "coefficients", "choice_of_k", "criterion", "search", "fitting",
    "cone", "statistics", "testing", "selection", "exceedance", "risk",
    "studies", "plots", "course",
]  # fmt: skip
FILES = sorted(set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"})


def imported(source, package):
    """The dotted names that the source imports, inside functions too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            home = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{home}.{alias.name}" for alias in node.names)


def forward_imports(source, path):
    step = FLOW.index(path.parts[0].removesuffix(".py"))
    for name in imported(source, ".".join(["tailbook", *path.parent.parts])):
        top, part, *_ = *name.split("."), ""
        # The flat namespace holds every step before the plots.
        reaches = FLOW.index(part if part in FLOW else "plots")
        drawing = top in ("matplotlib", "seaborn") and step < FLOW.index("plots")
        if drawing or (top == "tailbook" and reaches > step):
            yield f"{path}: {name}"


def test_imports_point_only_backwards():
    assert len(FILES) > 40
    found = [forward_imports(p.read_text("utf-8"), p.relative_to(PACKAGE)) for p in FILES]
    assert [fault for faults in found for fault in faults] == []


@pytest.mark.parametrize(
    "source",
    [
        "from ..fitting import fit",
        "from .. import testing",
        "import tailbook as tb",
        "def draw():\n    import matplotlib.pyplot",
    ],
)
def test_a_forward_import_is_noticed(source):
    assert list(forward_imports(source, Path("models/new.py")))


def private_reaches(source):
    """Private names that the source imports, or reads off an object without ever defining them."""
    nodes = list(ast.walk(ast.parse(source)))
    own = {getattr(node, "name", None) for node in nodes if not isinstance(node, ast.alias)}
    own |= {node.id for node in nodes if isinstance(node, ast.Name)}
    read = [node for node in nodes if isinstance(node, ast.Attribute)]
    own |= {node.attr for node in read if ast.unparse(node.value) in ("self", "super()", "sys")}
    names = {node.attr for node in read} - own - {"_replace"}  # a named tuple's, and public
    names |= {node.name for node in nodes if isinstance(node, ast.alias)}
    return sorted(name for name in names if name[0] == "_" and name[1] != "_")


def test_no_module_reaches_into_the_private_parts_of_another():
    assert private_reaches("from .a import _b\nfit._criterion.space") == ["_b", "_criterion"]
    found = {path.name: private_reaches(path.read_text("utf-8")) for path in FILES}
    assert {name: reaches for name, reaches in found.items() if reaches} == {}
