"""Line lists with an index or named columns, and the LVK's lines and combs."""

import numpy as np
import pandas as pd
import pytest

from binarygfh import InputError, read_lines
from binarygfh.io.tables.choice import files_of
from binarygfh.io.tables.lines import lines_by_detector, read_line_lists

EDGES = [(59.5, 60.5), (119.75, 120.25)]
TABLE = pd.DataFrame(EDGES, columns=["low", "high"])
LVK_HEADER = (
    "Frequency or frequency spacing [Hz],Type (0:line; 1:comb; 2:comb with scaling width),"
    "Frequency offset [Hz],First visible harmonic, Last visible harmonic, Left width [Hz], "
    "Right width [Hz], Comments\n"
)
LVK_ROWS = [
    (102.25, 0, 0.0, 1, 1, 0.25, 0.5),
    (60.0, 2, 0.0, 1, 2, 0.125, 0.25),
    (8.0, 1, 0.5, 0, 2, 1.0, 0.25),
]
LVK_EDGES = [(0, 0.75), (7.5, 8.75), (15.5, 16.75), (59.875, 60.25), (102, 102.75), (119.75, 120.5)]


@pytest.fixture
def saved(tmp_path):
    def save(text, name="lines.txt"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    "text",
    [
        TABLE.to_csv(),
        TABLE.to_csv(header=False),
        TABLE.to_csv(sep="\t"),
        TABLE.to_csv(sep=";", decimal=","),
        TABLE.to_string(),
        TABLE.set_axis([17, 3]).to_csv(),
        TABLE.set_axis([1, 2]).to_csv(header=False, sep=" "),
        TABLE.reset_index().to_csv(),
        TABLE[["high", "low"]].to_csv(index=False),
        '"","fmin","fmax"\n"1",59.5,60.5\n"2",119.75,120.25\n',
        'name,SNR,Low edge [Hz],High edge [Hz]\n"mains, 1st",3,59.5,60.5\nmains,9,119.75,120.25\n',
        "# f_max [Hz]  f_min [Hz]\n60.5 59.5\n120.25 119.75\n",
        "low edge high edge\n59.5 60.5 60 Hz mains\n119.75 120.25 120 Hz\n",
        "low,high,snr\n59.5,60.5,100\n119.75,120.25,200\n",
        "frequency,width\n60,1\n120,0.5\n",
        "Centre (Hz)\tHalf-width (Hz)\n60\t0.5\n120\t0.25\n",
        "60 59.5 60.5\n120 119.75 120.25\n",
    ],
)
def test_columns_by_name_or_after_an_index(saved, text):
    assert read_lines(saved(text)) == EDGES


def test_the_lvks_unidentified_lines_have_no_width(saved):
    text = "Frequency [Hz], Comments\n83.5,unknown, in H1\n10.25,\n"
    assert read_lines(saved(text)) == [(10.25, 10.25), (83.5, 83.5)]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("% Column 1 - spacing\n%\n", "{}\t\t{}\t{}\t{}\t{}\t{}\t{}\t% Calibration, 60 Hz"),
        ("", "{} {} {} {} {} {} {}% 2nd"),
        (LVK_HEADER, "{},{},{},{},{},{},{},mains, and; 3, more"),
        ("# git tag: v1\n# " + LVK_HEADER, "{}, {}, {}, {}, {}, {}, {}, 60"),
        ("," + LVK_HEADER, "7,{},{},{},{},{},{},{},kept by pandas"),
        ("f,type,offset,first,last,left,right\n", "{},{},{},{},{},{},{}"),
        ("frequency,type,offset,first,last,left_width,right_width\n", "{},{},{},{},{},{},{}"),
    ],
)
def test_the_lvks_lines_and_combs(saved, header, row):
    text = header + "\n".join(row.format(*fields) for fields in LVK_ROWS)
    assert read_lines(saved(text)) == LVK_EDGES


def test_a_band_with_time_limits_counts_for_all_time(saved, caplog):
    path = saved(LVK_HEADER + "90,3,0,1,1,0.5,1,1368975618,1369000000,a fan\n")
    assert read_lines(path) == [(89.5, 91)]
    assert "bands with time limits (1) are removed at all times" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("17 59.5 60.5\n33 119.75 120.25\n", "line 1: .*name the columns"),
        ("60 0.1\n", "line 1: .*'frequency,width'"),
        ("low,high\n59.5,60.5\nabout 120,121\n", "line 3: expected a number under 'low'"),
        ("low [kHz],high [kHz]\n0.059,0.061\n", "line 1: .*kHz"),
        ("1368973312 1368973400\n", "line 1: .*a GPS time"),
        (",low\n0,59.9\n1,119.9\n", "line 2: .*the high edge is missing"),
        ("60 4 0 1 1 0.1 0.1\n", "line 1: the type 4"),
        ("60 1 0 5 2 0.1 0.1\n", "line 1: the harmonics 5 to 2"),
        ("60 1 0 1 1e9 0.1 0.1\n", "line 1: .*the limit is 100000"),
        ("60 0 0 1 1 -0.1 0.1\n", "line 1: its widths"),
        ("60 0 0 1 1 0.1 0.1\n0.5 1 0 1 9 0.1\n", "line 2: has 6 numbers"),
        ("60 0 0 1 1 0.1 0.1\n119 121\n", "line 2: has 2 numbers"),
        ("119 121\n0.5 1 0 1 9 0.1 0.1\n", "line 2: .*LVK"),
    ],
)
def test_mistakes(saved, text, message):
    with pytest.raises(InputError, match=rf"lines\.txt, {message}"):
        read_lines(saved(text))


def test_a_column_of_frequencies_gives_lines_without_width(saved):
    assert read_lines(saved("# mains\n120\n\n59.98\n")) == [(59.98, 59.98), (120, 120)]
    assert read_lines(saved("59,61\n")) == [(59, 61)]


def test_json_is_refused_by_name(saved):
    with pytest.raises(InputError, match="not from json"):
        read_lines(saved("[[59, 61]]"))


def test_lists_add_up_by_detector(saved):
    shared = saved("59 61\n", "a")
    more = saved("119 121\n", "b")
    mixed = saved("ifo,low,high\nH1,10,11\nl1,20,21\n", "c")
    lists = read_line_lists([shared, str(more), f"h1={more}", f"L1={mixed}", shared])
    assert lists == {None: [(59, 61), (119, 121)], "H1": [(119, 121)], "L1": [(20, 21)]}
    assert read_line_lists(mixed) == {"H1": [(10, 11)], "L1": [(20, 21)]}
    assert read_line_lists({"v1": [shared, more]}) == {"V1": [(59, 61), (119, 121)]}
    assert files_of([shared, f"L1={mixed}"]) == [str(shared), str(mixed)]
    assert lines_by_detector(lists, ["H1", "L1"])["L1"] == [(20, 21), (59, 61), (119, 121)]
    with pytest.raises(InputError, match="given for L1, but no file"):
        lines_by_detector(lists, ["H1"])


def test_random_combs_against_their_formula(saved):
    rng = np.random.default_rng(0)
    for _ in range(20):
        spacing, offset, left, right = rng.uniform([0.5, 5, 0, 0], [9, 9, 0.1, 0.1]).tolist()
        kind, first, last = rng.integers([1, 1, 5], [3, 5, 20]).tolist()
        n = np.arange(first, last + 1)[:, None]
        expected = offset + n * spacing + n ** (kind - 1) * np.array([-left, right])
        text = f"{spacing} {kind} {offset} {first} {last} {left} {right}"
        np.testing.assert_allclose(read_lines(saved(text)), expected, rtol=1e-12)
