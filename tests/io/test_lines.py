"""Line lists with an index or named columns, and the LVK's lines and combs."""

import inspect
import json

import numpy as np
import pandas as pd
import pytest

from binarygfh import InputError, SearchSettings, read_lines
from binarygfh.io.tables.lines import check_lines, read_line_lists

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
        "width,frequency\nHz,Hz\n1,60\n0.5,120\n",
        "width frequency\n[Hz] [Hz]\n1 60\n0.5 120\n",
        "# width frequency\n# (Hz) (Hz)\n1,60\n0.5,120\n",
        "name;width;frequency\nstr;float;float\n;mHz;Hz\nmains;1000;60\nmains;500;120\n",
        "| width | frequency |\n|---|---|\n| 1 | 60 |\n| 0.5 | 120 |\n",
        "width frequency\n mHz     Hz\n----- ---------\n 1000 60\n 500 120\n",
        "Frequency ranges\n59.5 60.5\n119.75 120.25\n",
        "width frequency snr\n1 60 30\n0.5 120 9\n",
        "width in mHz frequency in Hz\n1000 60\n500 120\n",
        "frequency / Hz,width_mhz\n60,1000\n120,500\n",
        "# 4 kHz data, lines up to 2 kHz\nlow [kHz],high (kHz)\n0.0595,0.0605\n0.11975,0.12025\n",
        "widthmHz,frequencykHz\n1000,0.06\n500,0.12\n",
        "lowkHz,highkHz\n0.0595,0.0605\n0.11975,0.12025\n",
        '"width" "frequency"\n"1" 1 60\n"2" 0.5 120\n',
        "width,frequency\nHz,Hz\n1,60\nwidth,frequency\nHz,Hz\n0.5,120\n",
    ],
)
def test_columns_by_name_or_after_an_index(saved, text):
    np.testing.assert_allclose(read_lines(saved(text)), EDGES, rtol=1e-15)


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
        ("note,right,left,last,first,offset,type,f\n", "a,{6},{5},{4},{3},{2},{1},{0}"),
        ("f,type,offset,first,last,left,right\n", "{},{},{},{},{},{},{}"),
        ("frequency,type,offset,first,last,left_width,right_width\n", "{},{},{},{},{},{},{}"),
    ],
)
def test_the_lvks_lines_and_combs(saved, header, row):
    text = header + "\n".join(row.format(*fields) for fields in LVK_ROWS)
    assert read_lines(saved(text)) == LVK_EDGES


COMB = "4.98,2,0,15,30,0.02,0.02"
O4_WIDTH = 0.04 * sum(range(15, 31)) / 15  # 0.96 Hz
O1_WIDTH = 0.04 * sum(range(15, 31))  # 14.4 Hz
PLAIN_HEADER = (
    "Frequency [Hz],Type,Frequency offset [Hz],First,Last,Left [Hz],Right [Hz],Comments\n"
)


@pytest.mark.parametrize(
    ("name", "text", "width"),
    [
        ("a.csv", PLAIN_HEADER + COMB, O4_WIDTH),
        ("a.csv", COMB.replace(",", ";").replace(".", ","), O4_WIDTH),
        ("a.csv", LVK_HEADER.replace("Comments", "Comments,Segments") + COMB, O4_WIDTH),
        ("a.csv", "# git tag: O4ab_lines_v1\n" + LVK_HEADER + COMB, O4_WIDTH),
        ("a.tsv", (PLAIN_HEADER + COMB).replace(",", "\t"), O4_WIDTH),
        ("O4aH1lines.txt", COMB.replace(",", " "), O4_WIDTH),
        ("a.csv", LVK_HEADER + COMB, O1_WIDTH),
        ("a.csv", "# git tag: O3_lines_v1_2\n" + PLAIN_HEADER + COMB, O1_WIDTH),
        ("O3a_H1_lines.csv", PLAIN_HEADER + COMB, O1_WIDTH),
        ("a.txt", "% Combs\n" + COMB.replace(",", "\t") + " % a, b, c", O1_WIDTH),
    ],
)
def test_a_growing_comb_follows_the_rule_of_its_run(saved, caplog, name, text, width):
    path = saved(text, name)
    assert np.diff(read_lines(path)).sum() == pytest.approx(width)
    assert f"{name}:{'O3' if width == O4_WIDTH else 'O4'}" in caplog.text
    caplog.clear()
    assert np.diff(read_lines(f"{path}:O4a")).sum() == pytest.approx(O4_WIDTH)
    assert np.diff(read_lines(f"{path}:o2")).sum() == pytest.approx(O1_WIDTH)
    assert not caplog.text


@pytest.mark.parametrize("run", ["O3", "O4"])
def test_random_combs_against_lalpulsar(saved, run):
    from lalpulsar.lineFileParser import LineFileParser

    rng = np.random.default_rng(0)
    reals = rng.uniform([0.5, 5, 0, 0], [9, 9, 0.1, 0.1], (20, 4)).tolist()
    wholes = rng.integers([1, 1, 5], [3, 5, 20], (20, 3)).tolist()
    rows = [
        f"{spacing},{kind},{offset},{first},{last},{left},{right}\n"
        for (spacing, offset, left, right), (kind, first, last) in zip(reals, wholes, strict=True)
    ]
    path = saved("".join(rows))
    parser = LineFileParser()
    if "epoch" not in inspect.signature(parser.parse_identified_lines_csv).parameters:
        pytest.skip("this LALPulsar is older than O4's lists")
    parser.parse_identified_lines_csv(path, run, delimiter=",")
    expected = sorted(zip(parser.lines_left_side, parser.lines_right_side, strict=True))
    np.testing.assert_allclose(read_lines(f"{path}:{run}"), expected, rtol=1e-12)


JUNE = 1369612818  # 2023-06-01 00:00 UTC
LAST = 2**31 - 1


@pytest.mark.parametrize(
    ("text", "choice", "span"),
    [
        ("59 61", f":{JUNE}..{JUNE + 50}", (JUNE, JUNE + 50)),
        ("59 61", ":2023-06-01..2023-06-01T00:00:50", (JUNE, JUNE + 50)),
        ("59 61", ":..2023-06-01", (0, JUNE)),
        ("60 0 0 1 1 1 1", ":O4:2023-06-01..", (JUNE, LAST)),
        (f"59 61 {JUNE} {JUNE + 50} a fan", "", (JUNE, JUNE + 50)),
        (f"59 61 {JUNE} {JUNE + 50}", f":{JUNE + 20}..", (JUNE + 20, JUNE + 50)),
        (f"low,high,start,end\n59,61,{JUNE},{JUNE + 50}", "", (JUNE, JUNE + 50)),
        (f"low,high,gps_start,gps_end\n59,61,,{JUNE}", "", (0, JUNE)),
        (f"gps_start,frequency,width\n{JUNE},60,2", "", (JUNE, LAST)),
        (f"start,end,low,high\ns,s,Hz,Hz\n{JUNE},{JUNE + 50},59,61", "", (JUNE, JUNE + 50)),
        (f"{LVK_HEADER}60,3,0,1,1,1,1,{JUNE},{JUNE + 50},a fan", "", (JUNE, JUNE + 50)),
    ],
)
def test_a_list_may_hold_for_a_span_of_time(saved, text, choice, span):
    lines = read_lines(f"{saved(text)}{choice}")
    assert lines == [(59, 61, *span)]
    settings = SearchSettings(detector_lines={"H1": lines})
    stored = json.loads(json.dumps(settings.to_dict(), allow_nan=False))
    assert SearchSettings.from_dict(stored).lines_of("H1") == ((59, 61, *span),)


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ("june", "START..END"),
        ("1..2..3", "START..END"),
        ("june..july", "must be a GPS time"),
        ("2023-06-02..2023-06-01", "later than its start"),
        ("..2023-01-01", "all its rows lie outside"),
    ],
)
def test_a_bad_span_is_refused(saved, choice, message):
    with pytest.raises(InputError, match=message):
        read_lines(f"{saved(f'59 61 {JUNE} {JUNE + 50}')}:{choice}")


def test_lines_in_the_settings():
    assert SearchSettings(lines=[(59, 61, JUNE, np.inf)]).lines == ((59, 61, JUNE, LAST),)
    for bad in ([(59, 61, JUNE)], [(59, 61, JUNE, JUNE)], [(59, 61, np.nan, JUNE)], [59, 61]):
        with pytest.raises(InputError, match="lines: "):
            SearchSettings(lines=bad)


def test_lines_for_no_strain_are_refused_or_noted(caplog):
    spans = {"H1": [(JUNE, JUNE + 90)], "L1": [(JUNE + 200, JUNE + 300)]}
    early = [(59, 61, JUNE - 5, JUNE + 5)]
    check_lines(SearchSettings(lines=early, detector_lines={"H1": early}), spans)
    assert not caplog.text
    check_lines(SearchSettings(detector_lines={"L1": early}), spans)
    assert "not used, as L1 has no strain then" in caplog.text
    with pytest.raises(InputError, match="given for V1, but no file"):
        check_lines(SearchSettings(detector_lines={"V1": early}), spans)


def test_a_band_without_its_time_limits_is_noted(saved, caplog):
    assert read_lines(saved(LVK_HEADER + "90,3,0,1,1,0.5,1,a fan\n")) == [(89.5, 91)]
    assert "bands with time limits (1) are removed whenever the list holds" in caplog.text


def test_a_list_of_too_many_rows_is_refused(saved):
    with pytest.raises(InputError, match="the limit is 200,000 lines"):
        read_lines(saved("59 61\n" * 210_000))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("17 59.5 60.5\n33 119.75 120.25\n", "line 1: .*name the columns"),
        ("60 0.1\n", "line 1: .*'frequency,width'"),
        ("low,high\n59.5,60.5\nabout 120,121\n", "line 3: expected a number under 'low'"),
        ("frequency,width [bins]\n60,2\n", "line 1: .*is in bins"),
        ("frequency,width\nrad/s,rad/s\n377,1\n", "line 1: .*is in rad/s"),
        ("frequency,width\nHz,furlongs\n60,1\n", "line 1: .*is in furlongs"),
        ("frequency,width [MHz]\n60,2\n", "line 1: .*is in MHz"),
        ("# widths in mHz\nfrequency,width\n60,2\n", "line 1: states mHz"),
        ("# units: kHz\n0.059 0.061\n", "line 1: states kHz"),
        ("kHz kHz\n0.059 0.061\n", "line 1: states kHz"),
        ("# kHz\n0.06\n", "line 1: states kHz"),
        (LVK_HEADER.replace("width [Hz]", "width [mHz]") + "60,0,0,1,1,2,2\n", "line 1: .*mHz"),
        ("0.059 0.061 kHz\n", "line 1: gives a number in kHz"),
        ("frequency width\n60 20 mHz\n", "line 2: gives a number in mHz"),
        ("unit,low,high\nHz,1,2\nkHz,1,2\n", "line 3: gives a number in kHz"),
        ("frequency,snr\n60,100\n", "line 1: 'snr' is neither a width nor an edge"),
        ("# f Q\n60 100\n", "line 1: 'Q' is neither"),
        ("frequency,width\ncycles/min,cycles/min\n3600,1\n", "line 1: .*is in cycles/min"),
        ("width,frequency\n0.2,60,7\n", "line 1: the rows do not match"),
        ("line width central frequency\n0.2 60\n", "line 1: the rows do not match"),
        ("low,high,gps_start,gps_end\n59,61,1.3e9,1.2e9\n", "line 2: .*does not end after"),
        ("1368973312 1368973400\n", "line 1: .*a GPS time"),
        (",low\n0,59.9\n1,119.9\n", "line 2: .*the high edge is missing"),
        ("60 4 0 1 1 0.1 0.1\n", "line 1: the type 4"),
        ("60 1 0 5 2 0.1 0.1\n", "line 1: the harmonics 5 to 2"),
        ("60 1 0 1 1e9 0.1 0.1\n", "line 1: .*the limit is 200,000"),
        ("1 1 0 1 100000 0.1 0.1\n" * 300, "line 3: .*300,000 lines; the limit is 200,000"),
        ("60 0 0 1 1 -0.1 0.1\n", "line 1: its widths"),
        ("60 0 0 1 1 0.1 0.1\n0.5 1 0 1 9 0.1\n", "line 2: has 6 numbers"),
        ("60 0 0 1 1 0.1 0.1\n119 121\n", "line 2: has 2 numbers"),
        ("119 121\n0.5 1 0 1 9 0.1 0.1\n", "line 2: .*LVK"),
    ],
    ids=lambda value: value[:40],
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
