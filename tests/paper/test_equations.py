"""The manual leads from each of the paper's equations to code that exists and cites it."""

import inspect
import pkgutil
import re
from pathlib import Path

MANUAL = (Path(__file__).parents[2] / "docs" / "method.md").read_text("utf-8")
ROWS = re.findall(r"^\| (\d+) \| [^|]+ \| (`.+`) \|$", MANUAL, re.MULTILINE)


def cited_equations(function):
    """The numbers in every "Eq. 3", "Eqs. 9 and 10" or "Eqs. 4-6" of a function's module."""
    source = inspect.getsource(inspect.getmodule(function))
    numbers = set()
    for first, word, last in re.findall(r"Eqs?\. (\d+)(?:(-| and )(\d+))?", source):
        ends = int(first), int(last or first)
        numbers.update(range(ends[0], ends[1] + 1) if word == "-" else ends)
    return numbers


def test_the_table_has_all_29_equations():
    assert [int(number) for number, _ in ROWS] == list(range(1, 30))


def test_each_function_exists_in_a_module_that_cites_its_equation():
    assert ROWS
    for number, cell in ROWS:
        for name in re.findall(r"`([\w.]+)`", cell):
            found = pkgutil.resolve_name(f"binarygfh.{name}")
            function = found.fget if isinstance(found, property) else found
            assert callable(function), name
            assert int(number) in cited_equations(function), name
