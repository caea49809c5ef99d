"""A digest of the code behind a rule, so that editing the library reruns what it must, no more.

The code is read, never run. A file depends on the modules that it imports, on those that it names
in a string (as a registry of lazily imported modules does), on the `__init__.py` of their packages,
and on the package's data files that it names. Only binarygfh and the given plugins are followed.
"""

import ast
import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import Any, NamedTuple

from binarygfh.errors import InputError
from binarygfh.io.atomic import write_text

_OURS = "binarygfh"
_PACKAGE = Path(__file__).parents[1]
_DIGITS = 16
_NEVER_TRUE = ("TYPE_CHECKING", "typing.TYPE_CHECKING")

# It names every statistic, and a rule runs one. The rule passes that one to `fingerprint`.
_STATISTICS_REGISTRY = "binarygfh.statistics.registry"

# "binarygfh.io.strain.gwf", or with an attribute as in an entry point: "package.module:name".
_DOTTED_NAME = re.compile(r"(\w+(?:\.\w+)+)(?::[\w.]+)?")


class _Source(NamedTuple):
    """What matters of one Python file."""

    code: str
    """A digest of its syntax tree: without comments, docstrings or layout, in any Python."""
    modules: list[str]
    """Dotted names that it refers to. Not all of them are modules."""
    words: list[str]
    """Its strings that could name a file or a folder."""


@cache
def fingerprint(script: str | Path, *module_names: str, memo: Path | None = None) -> str:
    """Digest of a script and of all the code that it can reach.

    Parameters
    ----------
    script
        The path of a Python file.
    module_names
        Modules that the script imports by a name that it learns only when it runs, such as the
        chosen statistic's. They may be a plugin's, whose own package is then followed too.
    memo
        A file that keeps what was parsed for the next process, which saves it about a second.
    """
    for name in module_names:
        if _file_of(name) is None:
            raise InputError(f"{name}: no Python source of this module is installed")
    packages = {_OURS, *(name.partition(".")[0] for name in module_names)}

    known = _parsed_before(memo)
    before = dict(known)
    sources = {Path(script): _source(Path(script), "", known)}
    pending = [*module_names, *sources[Path(script)].modules]
    seen = {_OURS}  # Our own __init__.py only forwards names, which `_parse` has resolved.
    while pending:
        name = pending.pop()
        if name in seen or name.partition(".")[0] not in packages:
            continue
        seen.add(name)
        pending.append(name.rpartition(".")[0])
        if path := _file_of(name):
            sources[path] = _source(path, name, known)
            pending += sources[path].modules
    if memo and known != before:
        with suppress(OSError):
            write_text(memo, json.dumps({"parser": _parser_digest(), "sources": known}))

    data = {file for path, source in sources.items() for file in _data_files(path, source.words)}
    parts = [source.code for source in sources.values()] + [file_digest(str(each)) for each in data]
    return hashlib.sha256("\n".join(sorted(parts)).encode()).hexdigest()[:_DIGITS]


@cache
def file_digest(path: str) -> str:
    """Digest of a file's content. Its date does not tell: `mv` and `cp -p` keep an old one."""
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:_DIGITS]


@cache
def _file_of(name: str) -> Path | None:
    """The source of a module or package, found without importing it or its parents."""
    top, *below = name.split(".")
    if top == _OURS:
        candidates = [_PACKAGE.joinpath(*below)]
    elif not top or (spec := find_spec(top)) is None:
        return None
    elif spec.submodule_search_locations:
        candidates = [Path(folder, *below) for folder in spec.submodule_search_locations]
    else:
        candidates = [Path(spec.origin).with_suffix("")] if spec.origin and not below else []
    for stem in candidates:
        for path in (stem / "__init__.py", stem.with_suffix(".py")):
            if path.is_file():
                return path
    return None


def _parser_digest() -> str:
    """Of the files that decide what `_parse` makes of any other."""
    return file_digest(__file__) + file_digest(str(_PACKAGE / "__init__.py"))


@cache
def _parsed_before(memo: Path | None) -> dict[str, list[Any]]:
    """For each file, the digest of its bytes and then the fields of its `_Source`."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        if memo and (stored := json.loads(memo.read_bytes()))["parser"] == _parser_digest():
            return dict(stored["sources"])
    return {}


def _source(path: Path, module: str, known: dict[str, list[Any]]) -> _Source:
    name, digest = f"{module} {path}", file_digest(str(path))
    if known.get(name, [None])[0] != digest:
        known[name] = [digest, *_parse(path, module)]
    return _Source(*known[name][1:])


def _parse(path: Path, module: str) -> _Source:
    """Parse the file of a module. A script has the empty name."""
    package = module if path.name == "__init__.py" else module.rpartition(".")[0]
    tree = ast.parse(path.read_bytes())
    modules: set[str] = set()
    strings: set[str] = set()
    words: list[str] = []
    pending: list[Any] = [tree]
    while pending:
        node = pending.pop()
        if isinstance(node, list):
            words.append(f"[{len(node)}")
            pending += node
            continue
        if not isinstance(node, ast.AST):
            words.append(ascii(node))
            continue
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            strings.add(node.value)
        elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = None  # A docstring.
        elif isinstance(node, ast.If) and ast.unparse(node.test) in _NEVER_TRUE:
            node.body = []
        elif isinstance(node, ast.JoinedStr):  # Python 3.12 adds empty pieces to some f-strings.
            node.values = [each for each in node.values if getattr(each, "value", None) != ""]
        elif isinstance(node, ast.Import | ast.ImportFrom):
            modules.update(_imported(node, package))
        # Fields that a later Python has added are empty, as the code must run on the earlier one.
        fields = {name: value for name, value in ast.iter_fields(node) if value not in (None, [])}
        words += type(node).__name__, *fields
        pending += fields.values()
    if module != _STATISTICS_REGISTRY:
        modules.update(found[1] for found in map(_DOTTED_NAME.fullmatch, strings) if found)
    digest = hashlib.sha256(" ".join(words).encode()).hexdigest()
    names = {word for text in strings if " " not in text for word in text.split("/")}
    return _Source(digest, sorted(modules), sorted(names))


def _imported(node: ast.Import | ast.ImportFrom, package: str) -> Iterator[str]:
    """The dotted names that a statement in `package` imports."""
    if isinstance(node, ast.Import):
        for alias in node.names:
            if alias.name == _OURS:  # Any of the public names may be used.
                yield from _public_homes().values()
            yield alias.name
    else:
        source = resolve_name("." * node.level + (node.module or ""), package)
        homes = _public_homes() if source == _OURS else {}
        yield source
        yield from (homes.get(alias.name, f"{source}.{alias.name}") for alias in node.names)


@cache
def _public_homes() -> dict[str, str]:
    """The module behind each public name, as our `__init__.py` tells it to type checkers."""
    tree = ast.parse((_PACKAGE / "__init__.py").read_bytes())
    imports = (node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom))
    return {alias.name: str(node.module) for node in imports for alias in node.names}


def _data_files(path: Path, words: list[str]) -> Iterator[Path]:
    """Our data files that share a module's stem, or whose name or folder is among its `words`."""
    for file, names in _package_data().items():
        if not names.isdisjoint(words) or (file.stem, file.parent) == (path.stem, path.parent):
            yield file


@cache
def _package_data() -> dict[Path, set[str]]:
    """Each template and noise curve of ours, with the names by which code can find it."""
    found = {}
    for file in _PACKAGE.rglob("*.*"):
        is_data = file.is_file() and file.suffix != ".py" and not file.name.startswith(".")
        if is_data and {"__pycache__", "bundled"}.isdisjoint(file.relative_to(_PACKAGE).parts):
            is_in_package = file.with_name("__init__.py").exists()
            found[file] = {file.name} if is_in_package else {file.name, file.parent.name}
    return found
