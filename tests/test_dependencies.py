"""All that the project imports is declared, and the three lists of dependencies agree."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
# Modules that are ours, and those whose distribution an environment may lack or name otherwise.
OURS = {"binarygfh"}
DISTRIBUTIONS = {
    **dict.fromkeys(("lal", "lalframe", "lalpulsar", "lalsimulation"), ("lalsuite",)),
    "htcondor2": ("htcondor",),
}
CONDA_NAMES = {
    "astropy": "astropy-base",
    "lalsuite": "python-lal",
    "matplotlib": "matplotlib-base",
    "snakemake": "snakemake-minimal",
}


def requirements(*lists):
    parsed = [Requirement(line) for lines in lists for line in lines]
    return {canonicalize_name(each.name): each for each in parsed}


def imports_of(path):
    """The top-level modules that a file imports anywhere, or asks pytest to."""
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]
        elif isinstance(node, ast.Call) and getattr(node.func, "attr", "") == "importorskip":
            names = (each.value for each in node.args[:1] if isinstance(each, ast.Constant))
            yield from (name.partition(".")[0] for name in names)


@pytest.fixture(scope="module")
def providers():
    """The distributions that provide each module."""
    return {**packages_distributions(), **DISTRIBUTIONS}


@pytest.mark.parametrize(
    ("folders", "extras"),
    [
        (["src", "workflow"], []),
        (["tests", "scripts", "studies"], ["test", "slurm", "htcondor", "tables"]),
        (["benchmarks"], ["bench"]),
    ],
    ids=["product", "tests", "benchmarks"],
)
def test_every_import_is_declared(providers, folders, extras):
    declared = requirements(PROJECT["dependencies"], *(EXTRAS[name] for name in extras))
    paths = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    local = {path.stem for path in paths} | {path.parent.name for path in paths}
    local |= {path.stem for path in ROOT.glob("tests/*.py")}
    imported = {module: path for path in paths for module in imports_of(path)}
    assert "numpy" in imported
    for module, path in imported.items():
        is_local = module in local and module not in providers
        if not (is_local or module in OURS or module in sys.stdlib_module_names):
            names = set(map(canonicalize_name, providers.get(module, [module])))
            assert names & declared.keys(), f"{path.relative_to(ROOT)} imports {module}"


def test_every_dependency_is_pinned_within_its_bounds():
    lines = (ROOT / "envs" / "pins.txt").read_text().splitlines()
    pins = requirements(line for line in lines if not line.startswith("#"))
    for name, declared in requirements(PROJECT["dependencies"], *EXTRAS.values()).items():
        (pin,) = pins[name].specifier
        assert pin.version in declared.specifier, name


def test_conda_environment_has_the_same_bounds():
    environment = yaml.safe_load((ROOT / "envs" / "binarygfh.yaml").read_text())
    conda = requirements(environment["dependencies"])
    for name, declared in requirements(PROJECT["dependencies"]).items():
        listed = conda[CONDA_NAMES.get(name, name)]
        # LALSuite's parts are numbered apart from the whole.
        assert name == "lalsuite" or listed.specifier == declared.specifier, name
