"""Result tables as plain CSV."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from binarygfh.io.atomic import write_text
from binarygfh.io.products import read_product


def table_text(table: pd.DataFrame) -> str:
    """CSV with every digit. A missing number is an empty field."""
    return str(table.to_csv(index=False, lineterminator="\n"))


def write_table(path: str | Path, table: pd.DataFrame) -> None:
    """Write `table_text` atomically."""
    write_text(path, table_text(table))


def read_table(path: str | Path) -> pd.DataFrame:
    """Read what `write_table` wrote, digit for digit."""
    return pd.read_csv(
        path,
        float_precision="round_trip",
        keep_default_na=False,
        na_values=[""],
        dtype={"configuration": str},
    )


def gather(paths: Iterable[str | Path]) -> pd.DataFrame:
    """The rows of HDF5 products that hold columns, as one table."""
    tables = (pd.DataFrame(read_product(path).arrays) for path in paths)
    return pd.concat([table for table in tables if len(table)], ignore_index=True)
