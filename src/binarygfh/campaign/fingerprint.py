"""A digest of the code behind a rule, so that editing the library reruns what it must, no more."""

import ast
import hashlib
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


@cache
def _parse(path: Path) -> tuple[str, frozenset[Path]]:
    """A file's code without comments, docstrings or layout, and our modules that it imports."""
    tree, modules = ast.parse(path.read_bytes()), set()
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and (node.module or "").split(".")[0] == "binarygfh":
            stem = _PACKAGE.joinpath(*(node.module or "").split(".")[1:])
            stems = [stem, *(stem / alias.name for alias in node.names)]
            modules |= {s.with_suffix(".py") for s in stems if s.with_suffix(".py").is_file()}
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
    if _PACKAGE / "io" / "named_curves.py" in seen:
        parts += [p.read_text() for p in sorted((_PACKAGE / "physics" / "curves").glob("*.txt"))]
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:16]
