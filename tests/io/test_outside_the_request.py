"""What lies outside the request cannot stop it. The same fault inside it is refused."""

import pytest
from strain_files import START, noise, spans_by_detector, write_gwf, write_gwosc, write_gwpy

from binarygfh import InputError
from binarygfh.io.request import StrainRequest
from binarygfh.jobs.search.opening import open_files

BORDER = START + 2


def request(*files, **options):
    return StrainRequest(files=[str(each) for each in files], **options)


def live(*files, **options):
    return spans_by_detector(open_files(request(*files, **options)))


def truncate(path):
    path.write_bytes(path.read_bytes()[:-100])


def leave_partial(path):
    truncate(path.rename(f"{path}.part"))


def link_to_nothing(path):
    path.unlink()
    path.symlink_to("gone")


@pytest.fixture(params=[(write_gwf, "gwf"), (write_gwosc, "hdf5")], ids=["GWF", "HDF5"])
def two_files(request, tmp_path):
    write, suffix = request.param
    return [write(tmp_path / f"H-H1_X-{t}-2.{suffix}", noise(2), start=t) for t in (START, BORDER)]


@pytest.mark.parametrize(
    "spoil", [truncate, leave_partial, link_to_nothing, lambda path: path.write_bytes(b"")]
)
def test_a_broken_file_in_a_folder(tmp_path, two_files, caplog, spoil):
    spoil(two_files[1])
    (tmp_path / ".first").write_text(f"{START} {BORDER}\n")
    (tmp_path / ".second").write_text(f"{BORDER} {BORDER + 2}\n")
    for options in (
        {"end": BORDER},
        {"segments": str(tmp_path / ".first")},
        {"vetoes": f"H1={tmp_path}/.second"},
    ):
        caplog.clear()
        assert live(tmp_path, **options) == {"H1": [(0, 2)]}
        message = caplog.messages[0]
        assert "outside the request" in message and two_files[1].name in message
    for options in ({}, {"end": BORDER + 0.1}, {"vetoes": f"L1={tmp_path}/.second"}):
        with pytest.raises(InputError, match=two_files[1].name):
            live(tmp_path, **options)


@pytest.mark.parametrize(
    "line",
    [
        "H H1_X {start} 2 {name}",
        "H H1_X {start} 2 osdf:///igwn/{name}",
        "{name} {start}.000000 2.000000 0 0",
        "{name} {start} 2",
        "{start}.ffl {start} 2 0 0",
        "H-H1_X-{start}-2.gwf",
    ],
)
def test_an_absent_file_in_a_cache(tmp_path, caplog, line):
    write_gwosc(tmp_path / "good.hdf5", noise(2), start=BORDER)
    cache = tmp_path / "a.ffl"
    cache.write_text(f"{line.format(start=START, name='gone.gwf')}\ngood.hdf5\n")
    assert live(cache, start=BORDER) == {"H1": [(2, 4)]}
    assert "a.ffl, line 1" in caplog.text
    with pytest.raises(InputError, match=r"a\.ffl, line 1"):
        live(cache, start=BORDER - 1)


def test_a_broken_file_is_needed_unless_its_name_says_otherwise(tmp_path):
    write_gwosc(tmp_path / "good.hdf5", noise(2))
    truncate(write_gwosc(tmp_path / "L1_later.hdf5", noise(2), start=BORDER, detector="L1"))
    with pytest.raises(InputError, match="L1_later"):
        live(tmp_path, end=BORDER)
    assert live(tmp_path, detector="H1") == {"H1": [(0, 2)]}


def test_the_next_file_is_never_read(tmp_path):
    first = write_gwf(tmp_path / "0.gwf", noise(2))
    second = write_gwf(tmp_path / "1.gwf", noise(2), start=BORDER)
    strains = open_files(request(tmp_path, end=BORDER))
    second.unlink()
    assert spans_by_detector(strains) == {"H1": [(0, 2)]}
    assert [file.path for file in strains["H1"].files] == [first]


@pytest.mark.parametrize("write", [write_gwf, write_gwpy])
def test_two_channels_join_only_if_both_are_chosen(tmp_path, write):
    for start, name in ((START, "A"), (BORDER, "B")):
        channel = {"channels": [name]} if write is write_gwf else {"channel": name}
        write(tmp_path / name, noise(2), start=start, **channel)
    with pytest.raises(InputError, match=r"H1:A in .*A, H1:B in .*B; choose one with --channel"):
        live(tmp_path)
    assert live(tmp_path, channel="H1:A") == live(tmp_path, end=BORDER) == {"H1": [(0, 2)]}
    assert live(tmp_path, channel=["A", "B"]) == {"H1": [(0, 4)]}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "20230525"}, r"start: .*2023-05-25 00:00:00 UTC\) is after the end of H1's"),
        ({"end": 2023}, r"end: GPS 2023 \(1980.* is before the start of H1's strain, .*2019-04-01"),
        ({"start": START + 1, "end": START + 2}, "H1 has no strain in"),
    ],
)
def test_a_span_that_misses_the_strain(tmp_path, options, message):
    for start in (START, START + 3):
        write_gwosc(tmp_path / f"{start}", noise(1), start=start)
    with pytest.raises(InputError, match=message):
        live(tmp_path, **options)
