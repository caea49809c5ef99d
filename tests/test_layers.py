"""The source keeps the layout that docs/development.md describes."""

import ast
import re
from pathlib import Path

import pytest

from binarygfh.statistics.registry import statistic_class, statistic_names

ROOT = Path(__file__).parents[1]
SOURCE = ROOT / "src" / "binarygfh"
TREES = {
    ".".join(path.relative_to(SOURCE).with_suffix("").parts): ast.parse(path.read_bytes())
    for path in sorted(SOURCE.rglob("*.py"))
}
# The public names, which are gathered from every layer.
FRONT = "__init__"
# The settings check a statistic's name. The registry imports nothing until it is asked to.
UPWARD = {("settings", "statistics.registry")}
# What a search runs on. The paper, and the jobs of its campaign, are about particular statistics.
FOR_ANY_STATISTIC = (
    "cli",
    "report",
    "sensitivity",
    "events",
    "pipeline",
    "followup",
    "coherent",
    "io",
    "data",
)


def layers():
    """The rows of the manual's table, from the top, each as a list of names."""
    page = (ROOT / "docs" / "development.md").read_text()
    table = page.partition("| Under `src/binarygfh/` |")[2].partition("\n\n")[0]
    first_cells = re.findall(r"^\| (`.*?) \|", table, re.MULTILINE)
    return [re.findall(r"`(\w+)(?:\.py|/)?`", cell) for cell in first_cells]


def imports_of(module):
    """The dotted names that a module imports from binarygfh, also inside its functions."""
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            continue
        for name in names:
            if name.startswith("binarygfh.") and name != "binarygfh.__version__":
                yield name.removeprefix("binarygfh.")


def top(name):
    return name.partition(".")[0]


def is_within(name, package):
    return f"{name}.".startswith(f"{package}.")


def test_the_manual_lists_every_package():
    listed = {name for row in layers() for name in row}
    assert {top(module) for module in TREES if "." in module} <= listed
    assert listed <= {top(module) for module in TREES}


def test_imports_point_only_down():
    """Single modules that the table leaves out, such as errors.py, lie below all of it."""
    rows = layers()
    depth = dict.fromkeys(map(top, TREES), len(rows))
    depth |= {name: number for number, row in enumerate(rows) for name in row}
    depth[FRONT] = -1
    pairs = [(module, name) for module in TREES for name in imports_of(module)]
    assert len(pairs) > 500
    upward = [
        f"{module} imports {name}"
        for module, name in pairs
        # A name that is no module is one of the public names.
        if depth.get(top(name), depth[FRONT]) < depth[top(module)]
        and not any(module == low and is_within(name, high) for low, high in UPWARD)
    ]
    assert upward == []


@pytest.mark.parametrize("statistic", ["hough", "deep"])
def test_the_pipeline_knows_no_statistic(statistic):
    assert statistic in statistic_names()
    package = statistic_class(statistic).__module__.removeprefix("binarygfh.").rpartition(".")[0]
    modules = [module for module in TREES if top(module) in FOR_ANY_STATISTIC]
    assert len(modules) > 100
    importers = [
        module for module in modules if any(is_within(name, package) for name in imports_of(module))
    ]
    assert importers == []
    askers = [
        f"{module}, line {node.lineno}"
        for module in modules
        for node in ast.walk(TREES[module])
        if isinstance(node, ast.Constant) and node.value == statistic
    ]
    assert askers == []


def test_compiled_code_lives_in_modules_named_kernels():
    compiled = [
        module for module in TREES if any(top(name) == "compiled" for name in imports_of(module))
    ]
    assert len(compiled) > 5
    assert [module for module in compiled if "kernels" not in module.split(".")] == []


def test_a_test_uses_every_reference_of_a_kernel():
    references = [
        node.name
        for module, tree in TREES.items()
        for node in tree.body
        if "kernels" in module.split(".")
        and isinstance(node, ast.FunctionDef)
        and re.fullmatch(r"[a-z]\w*_reference", node.name)
    ]
    assert len(references) > 20
    tests = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    assert [name for name in references if name not in tests] == []
