"""Times to leave out, in every form that segments take, and lists that are taken for each other."""

import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from igwn_ligolw import ligolw, lsctables, utils
from strain_files import RATE, START, noise, spans_by_detector, write_gwosc, write_segments_xml

from binarygfh import InputError, open_strain, read_segments
from binarygfh.io.request import StrainRequest
from binarygfh.io.strain.marks import marked_times
from binarygfh.io.tables.flags import MAX_SEGMENTS
from binarygfh.jobs.search.opening import open_request
from binarygfh.report.time_budget import time_budget

BAD = [(START + 1, START + 2.5), (START + 9, START + 10)]
LEFT = [(0, 1), (2.5, 9)]
WHOLE = [(0, 10)]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("strain")
    return [write_gwosc(folder / name, noise(10), detector=name) for name in ("H1", "L1")]


def write_rows(path, pairs):
    path.write_text("".join(f"{start} {end}\n" for start, end in pairs))
    return path


def live(files, **options):
    return spans_by_detector(open_strain(files, **options))


def test_vetoes_for_all_detectors_or_one_add_up(files, tmp_path, caplog):
    both, early, late = (
        write_rows(tmp_path / name, pairs)
        for name, pairs in (("both", BAD), ("early", BAD[:1]), ("late", BAD[1:]))
    )
    for vetoes in (BAD, both, [early, late], {"H1": both, "l1": [early, late]}):
        assert live(files, vetoes=vetoes) == {"H1": LEFT, "L1": LEFT}
    assert live(files, vetoes=f"L1={both}") == {"H1": WHOLE, "L1": LEFT}
    assert live(files, vetoes=[late, f"H1={early}"]) == {"H1": LEFT, "L1": [(0, 9)]}
    assert caplog.messages == []


def test_each_flag_of_a_file_vetoes_its_own_detector(files, tmp_path):
    flags = {("L1", "A"): BAD[:1], ("L1", "B"): BAD[1:], ("V1", "A"): BAD}
    path = write_segments_xml(tmp_path / "a.xml", flags)
    assert live(files, vetoes=path) == {"H1": WHOLE, "L1": LEFT}
    assert live(files, vetoes=f"{path}:L1:B") == {"H1": WHOLE, "L1": [(0, 9)]}
    with pytest.raises(InputError, match=r"a\.xml:V1: given for V1, but no file"):
        open_strain(files, vetoes=f"{path}:V1")


@pytest.mark.slow
def test_what_gwpy_holds_and_writes(files, tmp_path):
    gwpy = pytest.importorskip("gwpy.segments")
    flag = gwpy.DataQualityFlag("L1:GLITCH:1", active=BAD, known=[(0, 2e9)], isgood=False)
    ready = gwpy.DataQualityFlag("H1:READY:1", active=BAD[:1], known=[(0, 2e9)])
    flags = gwpy.DataQualityDict({each.name: each for each in (flag, ready)})
    flag.write(tmp_path / "flag.h5")
    flag.write(tmp_path / "flag.json")
    flags.write(tmp_path / "flags.h5")
    flag.active.write(tmp_path / "list.h5", path="times")
    flag.active.write(tmp_path / "list.txt")

    for veto in (flag, tmp_path / "flag.h5", tmp_path / "flag.json"):
        assert live(files, vetoes=veto) == {"H1": WHOLE, "L1": LEFT}
        with pytest.raises(InputError, match=r"is a veto flag, .* --vetoes"):
            open_strain(files, segments=veto)
    for vetoes in (flags, tmp_path / "flags.h5"):
        assert live(files, vetoes=vetoes) == {"H1": [(0, 1), (2.5, 10)], "L1": LEFT}
    assert read_segments(tmp_path / "list.h5") == read_segments(tmp_path / "list.txt") == BAD
    assert live(files[:1], segments=f"{tmp_path}/flags.h5:READY") == {"H1": [(1, 2.5)]}
    with pytest.raises(InputError, match="holds no flag or segment list"):
        read_segments(files[0])


def test_lists_that_were_taken_for_each_other(files, tmp_path, caplog):
    named = write_segments_xml(tmp_path / "a.xml", {("L1", "VETO_CAT1"): BAD})
    with pytest.raises(InputError, match=r"a\.xml: is a veto flag, .* --vetoes"):
        open_strain(files, segments=named)
    open_strain(files[0], segments=write_rows(tmp_path / "bad", BAD))
    open_strain(files[0], vetoes=write_rows(tmp_path / "good", [(START + 1, START + 99)]))
    little_searched, much_vetoed = caplog.messages
    assert "bad: keeps only 2.5 s of the 10 s of H1" in little_searched
    assert little_searched.endswith("--vetoes") and much_vetoed.endswith("--segments")
    with pytest.raises(InputError, match=r"vetoes all of the strain of H1.*--segments"):
        open_strain(files, vetoes=[(0, 2e9)])


@pytest.mark.parametrize(
    ("name", "text", "remark"),
    [
        ("a", "", "vetoes nothing"),
        ("a", "# CAT1 of O4\nstart,end\n", "vetoes nothing"),
        ("a", '{"segments": []}', "vetoes nothing"),
        ("a", "1 3\n", "the vetoes span GPS 1-3, not the strain of H1"),
        ("L1_cat1.txt", "0 1\n2e9 2.1e9\n", "holds segments of L1, and they are applied to H1"),
    ],
)
def test_vetoes_that_may_not_be_meant_get_a_note(files, tmp_path, caplog, name, text, remark):
    (tmp_path / name).write_text(text)
    assert live(files[0], vetoes=tmp_path / name) == {"H1": WHOLE}
    (message,) = caplog.messages
    assert remark in message


@pytest.mark.parametrize("argument", ["segments", "vetoes"])
def test_a_veto_definer_is_named(files, tmp_path, argument):
    document = ligolw.Document()
    table = lsctables.VetoDefTable.new(["ifo", "name", "category"])
    table.append(table.RowType(ifo="H1", name="DMT-OVERFLOW", category=1))
    document.appendChild(ligolw.LIGO_LW()).appendChild(table)
    utils.write_filename(document, str(tmp_path / "a.xml"))
    with pytest.raises(InputError, match=r"a\.xml: is a veto definer, .*holds none of their times"):
        open_strain(files, **{argument: tmp_path / "a.xml"})


@pytest.mark.parametrize(("head", "row"), [("", "1 2\n"), ("[", "[1, 2],"), ("<?xml", "1,2,\n")])
def test_too_many_segments_are_refused_unparsed(tmp_path, head, row):
    text = head + row * 2 * MAX_SEGMENTS + "broken"
    (tmp_path / "a").write_bytes(gzip.compress(text.encode(), 1))
    with pytest.raises(InputError, match="limit of 500,000 segments"):
        read_segments(tmp_path / "a")


SECONDS = st.lists(st.booleans(), min_size=8, max_size=8).map(np.array)


@pytest.mark.slow
@settings(max_examples=15, derandomize=True, deadline=None)
@given(passing=SECONDS, searched=SECONDS, vetoed=SECONDS)
def test_every_second_is_live_or_has_its_first_reason(tmp_path_factory, passing, searched, vetoed):
    def pairs(chosen):
        return [(START + int(n), START + int(n) + 1) for n in np.flatnonzero(chosen)]

    def seconds(times):
        return np.array([START + n + 0.5 in times for n in range(8)])

    passing[0], searched[0], vetoed[0] = True, True, False
    folder = tmp_path_factory.mktemp("halves")
    for first in (0, 4):
        mask = 127 * passing[first : first + 4]
        write_gwosc(folder / f"{first}.h5", noise(4), start=START + first, mask=mask)
    strain = open_strain(folder, segments=pairs(searched), vetoes=pairs(vetoed))["H1"]
    expected = passing & searched & ~vetoed
    assert list(seconds(strain.spans)) == list(expected)
    assert sum(len(each.samples) for each in strain.read(0, 2e9)) == RATE * expected.sum()
    for reason, lost in {
        "fails the quality flags": ~passing,
        "outside the segments": passing & ~searched,
        "vetoed": passing & searched & vetoed,
    }.items():
        assert list(seconds(strain.excluded.get(reason, ()))) == list(lost)


def test_vetoed_time_shows_as_such_in_the_record_and_the_budget(files):
    strains = open_strain(files[0], vetoes=BAD)
    assert marked_times(strains["H1"])["excluded"] == {"vetoed": [list(pair) for pair in BAD]}
    record = {"detectors": {"H1": {"segments": strains["H1"].spans, "gaps": []}}}
    (loss,) = time_budget(strains, record).detectors["H1"].losses
    assert (loss.reason, loss.seconds) == ("vetoed", 2.5)


def test_vetoes_of_a_downloaded_run(stand_in, tmp_path):
    run = 1_370_001_408
    archive = stand_in({"H1": [(run, run + 9000)], "L1": [(run, run + 100)]})
    vetoes = write_rows(tmp_path / "bad", [(run + 4000, run + 8192)])
    request = StrainRequest(run="O4a", host=archive.url, vetoes=[f"H1={vetoes}"])
    strains = open_request(request, tmp_path).strains
    assert strains["H1"].spans == [(run, run + 4000), (run + 8192, run + 9000)]
    assert strains["H1"].excluded == {"vetoed": [(run + 4000, run + 8192)]}
    assert [file.start for file in strains["H1"].files] == [run, run + 8192]
    assert strains["L1"].spans == [(run, run + 100)]
