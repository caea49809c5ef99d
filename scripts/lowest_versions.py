"""Prints the lowest version of each dependency that pyproject.toml allows, as pip's constraints."""

import re
import tomllib
from pathlib import Path

LOWER_BOUND = re.compile(r"(?P<name>[\w.-]+)(\[.*\])?>=(?P<version>[\w.]+)")

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirement in project["dependencies"]:
    bound = LOWER_BOUND.match(requirement)
    if bound is None:
        raise SystemExit(f"pyproject.toml: {requirement}: give it a lower bound")
    print(f"{bound['name']}=={bound['version']}")
