"""Text in a result table stays text, in a spreadsheet and in our own reader."""

import csv

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from binarygfh.io.tables.results import read_table, write_table


def test_formulas_are_guarded_and_numbers_are_not(tmp_path):
    text = ["=1+1", "+A1", "-2+3", "@SUM(1)", "\t=1", "'=1", "H1", "-1.5e-3"]
    table = pd.DataFrame({"detector": text, "=x": -np.arange(1.0, 9), "mixed": [-1, "=1"] * 4})
    write_table(tmp_path / "a.csv", table)
    with open(tmp_path / "a.csv", newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["detector", "'=x", "mixed"]
    assert [row[0] for row in rows] == [f"'{cell}" for cell in text[:6]] + text[6:]
    assert [row[1:] for row in rows[:2]] == [["-1.0", "-1"], ["-2.0", "'=1"]]
    assert table.detector.tolist() == text
    columns = ["detector", "=x"]
    pd.testing.assert_frame_equal(read_table(tmp_path / "a.csv")[columns], table[columns])


@given(st.lists(st.text("=+-@'\t \",1a\n", min_size=1), min_size=1, max_size=5))
def test_any_text_comes_back(tmp_path_factory, cells):
    path = tmp_path_factory.getbasetemp() / "cells.csv"
    write_table(path, pd.DataFrame({"detector": cells, "x": -1.5}))
    assert read_table(path).detector.tolist() == cells
