import contextlib
import gzip

import numpy as np
import pytest
from igwn_segments import segment, segmentlist

from binarygfh.errors import InputError
from binarygfh.io.tables.lines import read_lines
from binarygfh.io.tables.noise_curves import read_noise_curve
from binarygfh.io.tables.segments import read_segments

CURVE = "10.5 1.5e-22\n100.25 3.25e-24\n2000 1.25e-23\n"
SEGMENTS = "1368195220 1368196142 922\n1368276645.5 1368280880 4234.5\n"
LINES = "59.9 60.1 60 Hz mains\n12.421 12.453 Pulsar\n"


def read_asd(path):
    curve = read_noise_curve(path, "asd")
    return curve.frequencies.tolist(), curve.asd.tolist()


TABLES = {
    "curve": (read_asd, CURVE, ([10.5, 100.25, 2000], [1.5e-22, 3.25e-24, 1.25e-23])),
    "segments": (read_segments, SEGMENTS, [(1368195220, 1368196142), (1368276645.5, 1368280880)]),
    "lines": (read_lines, LINES, [(12.421, 12.453), (59.9, 60.1)]),
}
SAVED_AS = {
    "plain": str.encode,
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "aligned": lambda text: text.replace(" ", " \t\t ").encode(),
    "commas": lambda text: text.replace(" ", ",").encode(),
    "comma-space": lambda text: text.replace(" ", ", ").encode(),
    "semicolons": lambda text: text.replace(" ", ";").replace(".", ",").encode(),
    "decimal-commas": lambda text: text.replace(".", ",").encode(),
    "quoted": lambda text: ('"' + text.replace(" ", '","').replace("\n", '"\n"')).encode(),
    "title": lambda text: f"2023 O4a export\n\nfirst second\n{text}\n\n".encode(),
    "comments": lambda text: f"# 1 2\n; 3 4\n% 5 6\n{text}; end".encode(),
    "units": lambda text: f"# 16 kHz data over 3 days, MS Excel\n# kHz band\n{text}".encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-unmarked": lambda text: text.encode("utf-16-be"),
    "code-page": lambda text: f"Fréquence\n{text}".encode("cp1252"),
    "typographic": lambda text: text.replace("-", "−").replace(" ", "\xa0").encode(),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "descending": lambda text: "\n".join(text.splitlines()[::-1]).encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "table.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.mark.parametrize("form", SAVED_AS)
@pytest.mark.parametrize("table", TABLES)
def test_same_result_however_saved(saved, table, form):
    read, text, expected = TABLES[table]
    assert read(saved(SAVED_AS[form](text))) == expected


def test_psd_with_zero_hertz_and_padding(saved):
    path = saved("0 1e-40\n5 0\n10 4e-50\n20 9e-50\n30 inf\n")
    curve = read_noise_curve(path, "psd")
    assert curve.name == str(path)
    assert curve.frequencies.tolist() == [10, 20]
    np.testing.assert_allclose(curve.asd, [2e-25, 3e-25], rtol=1e-15, atol=0)


@pytest.mark.parametrize(("value", "kind", "other"), [(1e-47, "asd", "psd"), (1e-25, "psd", "asd")])
def test_wrong_kind_names_the_other(saved, value, kind, other):
    with pytest.raises(InputError, match=f"give it as {other}"):
        read_noise_curve(saved(f"10 {value}\n20 {value}\n"), kind)


@pytest.mark.parametrize(
    "text",
    [
        "30 40\n10 20\n15 25\n",
        "0 10 25 15 ; first\n1 30 40 10\n",
        "duration,start\ns,GPS seconds\n15,10\n10,30\n",
        "# Livetime [days]: 0.0003\nend start duration_hours\n25 10 0.004\n40 30 0.003\n",
        "start,end,duration,note\n10,25,15,checked\n30,40,10,\n",
    ],
)
def test_segment_layouts(saved, text):
    assert read_segments(saved(text)) == [(10, 25), (30, 40)]


def test_thousands_separators(saved):
    text = '"1,368,195,220","1 368 196 142.5"\n'
    assert read_segments(saved(text)) == [(1368195220, 1368196142.5)]


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_asd, "", "holds no rows"),
        (read_asd, "10 1e-23\n", "two or more frequencies"),
        (read_asd, "10 1\n20 2\n", "implausible"),
        (read_asd, CURVE + "50 -1e-23\n", "line 4: .*negative"),
        (read_asd, CURVE + "50 nan\n", "line 4: the ASD at 50 Hz is nan"),
        (read_asd, CURVE + "2000 1e-23\n", "line 4: .*another value on line 3"),
        (read_asd, CURVE + "50 1e-23 2e-23\n", "line 4: expected 2 numbers"),
        (read_asd, CURVE + "50 1.5 e-23\n", "line 4: .*'e-23'"),
        (read_asd, CURVE + "3,000 1e-23\n", "line 4: .*different decimal marks"),
        (read_asd, "f asd\nn/a 1e-22\n" + CURVE, "line 2: .*n/a"),
        (read_asd, "#N/A 1e-22\n" + CURVE, "line 1: .*N/A"),
        (read_asd, "5 abc\n" + CURVE, "line 1: .*abc"),
        (read_asd, "10;1e-23\n;1e-23\n30;1e-23\n", "line 2"),
        (read_asd, b"PK\x03\x04\x00\x00" + b"x" * 50, "not a text table"),
        # A test is named by its values, which must not hold the time: parallel runs compare names.
        (read_asd, gzip.compress(CURVE.encode(), mtime=0)[:-9], "truncated"),
        (read_segments, "20 10\n", "line 1: the end 10 is before"),
        (read_segments, "0 100 200\n", "line 1: the duration 200"),
        (read_segments, "922 1368196142 1368195220\n", "line 1: .*looks like a GPS time"),
        (read_segments, SEGMENTS + "1 2\n", "line 3: expected 3 numbers"),
        (read_segments, "1.37E+09 1.37E+09\n", "rounded"),
        (read_segments, "start,end\nms,ms\n1368195220000,1368196142000\n", "line 1: .*is in ms"),
        (read_segments, "start_mjd end_mjd\n60096 60097\n", "line 1: .*is in mjd"),
        (read_segments, "start,duration\ns,h\n1368195220,2\n", "line 1: .*is in h"),
        (read_segments, "start [Hz],end [Hz]\n59,61\n", "line 1: .*is in Hz"),
        (read_segments, "# Unix times\n1685577600 1685577700\n", "line 1: states Unix"),
        (read_segments, "# times in days\n1 2\n", "line 1: states days"),
        (read_asd, "omega [rad/s], asd\n" + CURVE, "line 1: .*rad/s"),
        (read_asd, "# frequencies in kHz\n" + CURVE, "line 1: states kHz"),
        (read_asd, "f asd\nHz m/rtHz\n" + CURVE, "holds 'asd \\[m/rtHz"),
        (read_asd, "f,characteristic strain\n" + CURVE, "holds 'characteristic"),
        (read_lines, "60 0.1\n", "line 1: expected a low edge"),
    ],
)
def test_mistakes_name_file_line_and_cause(saved, read, text, message):
    with pytest.raises(InputError, match=rf"table\.txt.*{message}"):
        read(saved(text))


def test_missing_file(tmp_path):
    with pytest.raises(InputError, match="absent: cannot be read: No such file"):
        read_lines(tmp_path / "absent")


@pytest.mark.parametrize("table", TABLES)
def test_fuzzed_tables_raise_only_input_error(saved, table):
    read, text, _ = TABLES[table]
    rng = np.random.default_rng(1)
    alphabet = list(b"0123456789.,;e-+ \t\n\r\"'#|nad\x00\xff")
    for encode in list(SAVED_AS.values()) * 20:
        data = bytearray(encode(text))
        for position in rng.integers(len(data), size=3):
            data[position] = rng.choice(alphabet)
        with contextlib.suppress(InputError):
            read(saved(bytes(data)))


def test_public_tables(public_data):
    for detector, days in [("H1", 159.8), ("L1", 163.5)]:
        path = public_data / f"asd/{detector}_O4a_avg.txt"
        np.testing.assert_array_equal(read_noise_curve(path, "asd").asd, np.loadtxt(path)[1:, 1])
        segments = read_segments(public_data / f"segments/o4a_{detector}_times.dat")
        o4a = segmentlist([segment(1368975618, 1389456018)])
        assert abs(segments & o4a) / 86400 == pytest.approx(days, abs=0.05)
    lines = read_lines(public_data / "lines/Official_O3_HL_notchlist.txt")
    assert sum(71 < low < 169 for low, _ in lines) == 5
