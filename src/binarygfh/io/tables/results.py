"""Result tables as plain CSV."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from binarygfh.io.atomic import write_text
from binarygfh.io.products import read_product

# A spreadsheet takes a cell that starts so for a formula, unless an apostrophe comes first.
# Text that already has apostrophes there gets one more, so that reading can take one away.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+@-])")
_SIGNED_NUMBER = re.compile(r"[+-](?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf)", re.I)
# These hold names, even where every name looks like a number.
_TEXT_COLUMNS = {"configuration": str, "detector": str, "variant": str}
# From 3.1 on pandas reads numbers exactly by itself, and warns of this option.
_PANDAS = tuple(map(int, re.findall(r"\d+", pd.__version__)[:2]))
_EVERY_DIGIT: dict[str, Any] = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def table_text(table: pd.DataFrame) -> str:
    """CSV with every digit. A missing number is an empty field.

    Text that a spreadsheet would run as a formula gets an apostrophe in front.
    """
    table = _map_text(table, _guarded)
    return str(table.to_csv(index=False, lineterminator="\n"))


def write_table(path: str | Path, table: pd.DataFrame) -> None:
    """Write `table_text` atomically."""
    write_text(path, table_text(table))


def read_table(path: str | Path) -> pd.DataFrame:
    """Read what `write_table` wrote, digit for digit."""
    table = pd.read_csv(
        path,
        keep_default_na=False,
        na_values=[""],
        dtype=_TEXT_COLUMNS,
        **_EVERY_DIGIT,
    )
    return _map_text(table, _unguarded)


def gather(paths: Iterable[str | Path]) -> pd.DataFrame:
    """The rows of HDF5 products that hold columns, as one table."""
    tables = (pd.DataFrame(read_product(path).arrays) for path in paths)
    return pd.concat([table for table in tables if len(table)], ignore_index=True)


def _guarded(cell: Any) -> Any:
    is_formula = isinstance(cell, str) and _FORMULA.match(cell)
    return "'" + cell if is_formula and not _SIGNED_NUMBER.fullmatch(cell) else cell


def _unguarded(cell: Any) -> Any:
    is_guarded = isinstance(cell, str) and cell.startswith("'") and _guarded(cell[1:]) == cell
    return cell[1:] if is_guarded else cell


def _map_text(table: pd.DataFrame, change: Callable[[Any], Any]) -> pd.DataFrame:
    """A copy of a table with `change` applied to its header and its cells of text."""
    table = table.rename(columns=change)
    for position, (_, column) in enumerate(table.items()):
        if column.dtype.kind in "OU" and any(
            change(cell) is not cell for cell in column if isinstance(cell, str)
        ):
            table.isetitem(position, column.map(change))
    return table
