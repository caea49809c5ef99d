"""A digest of the code behind a rule, so that editing the library reruns what it must, no more."""

import ast
import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from binarygfh import _HOMES

_PACKAGE = Path(__file__).parents[1]


def _files(modules: Iterable[str]) -> set[Path]:
    """The source files of those among `modules` that are ours."""
    ours = (name.split(".")[1:] for name in modules if name.startswith("binarygfh."))
    paths = (_PACKAGE.joinpath(*parts).with_suffix(".py") for parts in ours)
    return {path for path in paths if path.is_file()}


@cache
def _parse(path: Path) -> tuple[str, frozenset[Path]]:
    """A file's code without comments, docstrings or layout, and our modules that it imports."""
    tree, modules = ast.parse(path.read_bytes()), set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            modules |= _files(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            # A name may be a module, or one that the package imports on first use.
            homes = _HOMES if node.module == "binarygfh" else {}
            names = (f"{node.module}.{homes.get(a.name, a.name)}" for a in node.names)
            modules |= _files([node.module, *names])
        elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = None
    return ast.unparse(tree), frozenset(modules)


def fingerprint(script: str | Path) -> str:
    """Digest of `script` and of every module of ours that it imports, directly or not."""
    seen, pending = set(), [Path(script)]
    while pending:
        path = pending.pop()
        if path not in seen:
            seen.add(path)
            pending += _parse(path)[1]
    parts = sorted(_parse(path)[0] for path in seen)
    pages = sorted(path.with_suffix(".html") for path in seen)
    parts += [page.read_text("utf-8") for page in pages if page.is_file()]
    if _PACKAGE / "io" / "tables" / "named_curves.py" in seen:
        parts += [p.read_text() for p in sorted((_PACKAGE / "physics" / "curves").glob("*.txt"))]
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:16]


@cache
def file_digest(path: str) -> str:
    """Digest of a file's content. Its date does not tell: `mv` and `cp -p` keep an old one."""
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
