"""A fingerprint changes with the code that a script can reach, and with nothing else."""

import os

import pytest

import binarygfh
from binarygfh import InputError
from binarygfh.jobs import fingerprint as module
from binarygfh.jobs.fingerprint import fingerprint

FILES = {
    "script.py": (
        '"""Mentions binarygfh.unused."""\n'
        "from binarygfh import InputError\n"
        "from binarygfh.io import opening\n"
        "from binarygfh.statistics.registry import STATISTICS\n"
        "if TYPE_CHECKING:\n    import binarygfh.only_typed\n"
    ),
    "binarygfh/__init__.py": (
        "if TYPE_CHECKING:\n"
        "    from binarygfh.errors import InputError\n"
        "    from binarygfh.unused import Unused\n"
    ),
    "binarygfh/errors.py": "",
    "binarygfh/unused.py": "",
    "binarygfh/only_typed.py": "",
    "binarygfh/io/__init__.py": "from . import eager\n",
    "binarygfh/io/eager.py": "",
    "binarygfh/io/opening.py": 'LAZY = "binarygfh.io.gwf", "binarygfh.io.sfdb:read", "curves"\n',
    "binarygfh/io/opening.html": "",
    "binarygfh/io/other.html": "",
    "binarygfh/io/gwf.py": "def read():\n    from binarygfh.io.frames import toc\n",
    "binarygfh/io/frames.py": "",
    "binarygfh/io/sfdb.py": "",
    "binarygfh/curves/o4a.txt": "",
    "binarygfh/statistics/__init__.py": "",
    "binarygfh/statistics/registry.py": (
        'STATISTICS = "binarygfh.statistics.hough", "binarygfh.statistics.deep"\n'
    ),
    "binarygfh/statistics/hough/__init__.py": "from .grid import Grid\n",
    "binarygfh/statistics/hough/grid.py": "",
    "binarygfh/statistics/deep.py": "",
    "toy_plugin/__init__.py": "raise RuntimeError('must not be imported')\n",
    "toy_plugin/statistic.py": "from . import helper\nimport toy_library\n",
    "toy_plugin/helper.py": "",
    "toy_plugin/unused.py": "",
    "toy_library.py": "",
    "toy_single.py": "",
}
UNREACHED = {
    "binarygfh/__init__.py",
    "binarygfh/unused.py",
    "binarygfh/only_typed.py",
    "binarygfh/io/other.html",
    "binarygfh/statistics/deep.py",
    "toy_plugin/unused.py",
    "toy_library.py",
}
NAMED = "binarygfh.statistics.hough", "toy_plugin.statistic", "toy_single"


def forget():
    for value in vars(module).values():
        if hasattr(value, "cache_clear"):
            value.cache_clear()


@pytest.fixture
def changes(tmp_path, monkeypatch):
    """Whether the toy script's fingerprint changes when a text is added to a file."""
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(module, "_PACKAGE", tmp_path / "binarygfh")
    monkeypatch.syspath_prepend(tmp_path)

    def after_adding(name, text):
        forget()
        before = fingerprint(tmp_path / "script.py", *NAMED)
        (tmp_path / name).write_text(FILES[name] + text)
        forget()
        return fingerprint(tmp_path / "script.py", *NAMED) != before

    yield after_adding
    forget()


@pytest.mark.parametrize("name", FILES)
def test_only_what_the_script_reaches_counts(changes, name):
    assert changes(name, "CHANGED = 1\n") == (name not in UNREACHED)


def test_comments_do_not_count(changes):
    assert not changes("binarygfh/io/opening.py", "\n\n# A comment.\n")


@pytest.mark.parametrize("memo", ["kept", "cut"])
def test_a_memo_changes_no_fingerprint(changes, tmp_path, memo):
    def both():
        forget()
        remembered = fingerprint(tmp_path / "script.py", memo=tmp_path / "memo.json")
        forget()
        assert remembered == fingerprint(tmp_path / "script.py")
        return remembered

    before = both()
    assert "binarygfh.io.gwf" in (tmp_path / "memo.json").read_text()
    if memo == "cut":
        os.truncate(tmp_path / "memo.json", 100)
    assert both() == before
    (tmp_path / "binarygfh/io/frames.py").write_text("CHANGED = 1")
    assert both() != before


def test_the_digest_of_a_text_is_the_same_in_every_python(tmp_path):
    """Results are copied between machines. The value is Python 3.11's."""
    (tmp_path / "a.py").write_text('def f(x, *, n=0):\n    return f"{x:{n}.3f} {x!r}", [], None\n')
    assert fingerprint(tmp_path / "a.py") == "3f0c34f3c19943f8"


def test_every_public_name_has_a_known_module():
    assert set(binarygfh.__all__) <= module._public_homes().keys()


def test_absent_module_is_refused():
    with pytest.raises(InputError, match=r"no_such_plugin\.statistic: no Python source"):
        fingerprint(__file__, "no_such_plugin.statistic")


@pytest.mark.parametrize(
    ("name", "data"),
    [("binarygfh.io.tables.named_curves", "o4a.txt"), ("binarygfh.report.page", "page.html")],
)
def test_real_data_files_are_found(name, data):
    path = module._file_of(name)
    found = module._data_files(path, module._parse(path, name).words)
    assert data in {file.name for file in found}
