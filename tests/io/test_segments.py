"""Segments in JSON and LIGO_LW, under named columns, and for several detectors."""

import gzip
import json

import pytest
from strain_files import START, noise, spans_by_detector, write_gwosc, write_segments_xml

from binarygfh import InputError, open_strain, read_segments
from binarygfh.io.tables.segments import read_segment_lists

PAIRS = [[START + 1, START + 2.5], [START + 3, START + 4]]
EXPECTED = [tuple(pair) for pair in PAIRS]
TIMELINE = {"dataset": "O4a", "start": START, "id": "L1_DATA", "end": START + 9, "segments": PAIRS}


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(TIMELINE),
        json.dumps(TIMELINE, indent=2),
        json.dumps(PAIRS, indent=1),
        json.dumps({"next": None, "results": [{"start": a, "stop": b} for a, b in PAIRS]}),
        json.dumps({"ifo": "L1", "name": "DATA", "known": [[0, 2e9]], "active": PAIRS}),
        "".join(f"{n},{a},{b}\n" for n, (a, b) in enumerate(PAIRS)),
        "flag,stop,start\n" + "".join(f"DATA,{b},{a}\n" for a, b in PAIRS),
        "# GPS_start duration\n" + "".join(f"{a} {b - a}\n" for a, b in PAIRS),
        "# seg\tstart\tstop\tduration\n" + "".join(f"0\t{a}\t{b}\t{b - a}\n" for a, b in PAIRS),
        "# start end\n" + "".join(f"7 {a} {b} {b - a}\n" for a, b in PAIRS),
    ],
)
@pytest.mark.parametrize("encode", [str.encode, lambda text: gzip.compress(text.encode("utf-16"))])
def test_forms_of_text(tmp_path, text, encode):
    (tmp_path / "a").write_bytes(encode(text))
    assert read_segments(tmp_path / "a") == EXPECTED


@pytest.mark.parametrize("name", ["a.xml", "a.xml.gz"])
def test_ligo_lw(tmp_path, name):
    assert read_segments(write_segments_xml(tmp_path / name, {("L1", "DATA"): PAIRS})) == EXPECTED


def test_several_flags_are_chosen_or_go_to_their_detectors(tmp_path):
    early, late = PAIRS
    flags = {
        ("H1", "DATA"): [early],
        ("L1", "DATA"): [late],
        ("L1", "VETO"): PAIRS,
        ("V1", "DATA"): PAIRS,
    }
    path = write_segments_xml(tmp_path / "a.xml", flags)
    for word in (path, f"{path}:L1"):
        with pytest.raises(InputError, match=r"choose one of its flags .*L1:DATA:1, L1:VETO:1"):
            read_segments(word)
    assert read_segments(f"{path}:l1:data") == [tuple(late)]
    assert read_segment_lists(f"H1={path}") == {"H1": [tuple(early)]}
    files = [write_gwosc(tmp_path / name, noise(5), detector=name) for name in ("H1", "L1")]
    strains = open_strain(files, segments=f"{path}:DATA")
    assert spans_by_detector(strains) == {"H1": [(1, 2.5)], "L1": [(3, 4)]}


def test_segments_of_another_detector_are_used_with_a_note(tmp_path, caplog):
    (tmp_path / "a.json").write_text(json.dumps(TIMELINE))
    files = [write_gwosc(tmp_path / name, noise(5), detector=name) for name in ("H1", "L1")]
    strains = open_strain(files, segments=read_segment_lists(tmp_path / "a.json"))
    assert spans_by_detector(strains)["H1"] == [(1, 2.5), (3, 4)]
    (message,) = caplog.messages
    assert message.endswith("a.json: holds segments of L1, and they are applied to H1")


def test_lists_add_up_unless_they_are_of_different_detectors(tmp_path):
    early, late = PAIRS
    for name, flag, pair in [
        ("a", "L1_DATA", early),
        ("b", "L1_DATA", late),
        ("c", "H1_DATA", late),
    ]:
        (tmp_path / name).write_text(json.dumps({"id": flag, "segments": [pair]}))
    a, b, c = (tmp_path / name for name in "abc")
    assert read_segment_lists([a, b]) == {None: EXPECTED}
    assert read_segment_lists([a, c]) == {"L1": [tuple(early)], "H1": [tuple(late)]}
    assert read_segment_lists([f"h1={a}", f"H1={b}"]) == {"H1": EXPECTED}
    with pytest.raises(InputError, match="not both"):
        read_segment_lists([a, f"H1={c}"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps(TIMELINE)[:-9], "not whole JSON"),
        ('{"detail": "Not found."}', "no list under 'segments'"),
        ('{"segments": []}', "holds no segments"),
        ('{"segments": [[1, 2, 3]]}', "not a GPS start and end"),
        ('{"segments": [[2, 1]]}', "does not end after"),
        ('{"next": "page=2", "results": [{"start": 1, "stop": 2}]}', "one page of a longer reply"),
        ("<?xml version='1.0'?><LIGO_LW><Table", "not a whole LIGO_LW"),
        ("<?xml version='1.0'?><LIGO_LW></LIGO_LW>", "no table of segments"),
        (f"start,end\n{START},{START + 1}\n{2 * START},{2 * START + 1}\n", "line 3: .*totals"),
        ("start (MJD),end (MJD)\n60000,60001\n", "MJD"),
    ],
)
def test_mistakes(tmp_path, text, message):
    (tmp_path / "list").write_text(text)
    with pytest.raises(InputError, match=f"list.*{message}"):
        read_segments(tmp_path / "list")


def test_a_public_timeline(public_data):
    path = public_data / "segments/O3a_H1_DATA_gwosc_timeline.json"
    stated = json.loads(path.read_text())["segments"]
    assert abs(read_segments(path)) == sum(end - start for start, end in stated) > 1e7
