"""Our reader of frame files, against what LALFrame wrote and what LALFrame reads."""

import contextlib
import os
import tracemalloc

import lal
import lalframe
import numpy as np
import pytest
from strain_files import RATE, START, gwf_frame, noise, spans_by_detector, write_frames, write_gwf

from binarygfh import InputError, open_strain
from binarygfh.io.strain.frames import samples as frame_samples
from binarygfh.io.strain.frames.structures import FrameFile


def read_all(path, **options):
    (strain,) = open_strain(path, **options).values()
    return strain.read(-np.inf, np.inf)


def frames_with(channels_by_frame, samples):
    """Frames of 2 s, each with its own channels."""
    return [
        gwf_frame(part, start=START + 2 * number, channels=channels)
        for number, (channels, part) in enumerate(
            zip(channels_by_frame, np.split(samples, len(channels_by_frame)), strict=True)
        )
    ]


def test_frames_of_one_file_join(tmp_path):
    samples = noise(6)
    (stretch,) = read_all(write_frames(tmp_path / "a.gwf", frames_with([["A"]] * 3, samples)))
    np.testing.assert_array_equal(stretch.samples, samples)


@pytest.mark.parametrize(
    ("lacking", "live"), [(0, [(2, 6)]), (1, [(0, 2), (4, 6)]), (2, [(0, 4)])], ids=str
)
def test_a_frame_or_a_file_without_the_channel_is_a_gap(tmp_path, caplog, lacking, live):
    channels = [["STATE"] if number == lacking else ["A", "STATE"] for number in range(3)]
    one_file = write_frames(tmp_path / "a.gwf", frames_with(channels, noise(6)))
    strains = open_strain(one_file, channel="H1:A")
    assert spans_by_detector(strains) == {"H1": live}
    assert [(file.start, file.end) for file in strains["H1"].files] == [(START, START + 6)]
    files = [
        write_frames(tmp_path / f"{number}.gwf", [frame])
        for number, frame in enumerate(frames_with(channels, noise(6)))
    ]
    assert spans_by_detector(open_strain(files, channel="H1:A")) == {"H1": live}
    assert f"{lacking}.gwf: without the chosen channel" in caplog.text
    with pytest.raises(InputError, match=r"has no channel 'H1:B'; it has H1:A, H1:STATE"):
        open_strain(files, channel="H1:B")


@pytest.mark.parametrize("kind", ["Proc", "Adc", "Sim"])
@pytest.mark.parametrize("precision", ["REAL4", "REAL8"])
def test_each_kind_of_channel_reads_as_in_lalframe(tmp_path, kind, precision):
    frame = lalframe.FrameNew(lal.LIGOTimeGPS(START, 250_000_000), 8, "test", 0, 0, 0)
    create = getattr(lal, f"Create{precision}TimeSeries")
    series = create("V1:h", lal.LIGOTimeGPS(START + 1.5), 0, 1 / RATE, lal.StrainUnit, 4 * RATE)
    series.data.data = noise(4).astype(series.data.data.dtype)
    getattr(lalframe, f"FrameAdd{precision}TimeSeries{kind}Data")(frame, series)
    path = write_frames(tmp_path / "a.gwf", [frame])
    read = getattr(lalframe, f"FrFileRead{precision}TimeSeries")
    expected = read(lalframe.FrFileOpenURL(str(path)), "V1:h", 0)
    (stretch,) = read_all(path)
    assert stretch.start == float(expected.epoch) == START + 1.5
    np.testing.assert_array_equal(stretch.samples, expected.data.data)


def test_a_name_that_is_not_utf8_or_looks_like_a_url(tmp_path):
    path = write_gwf(tmp_path / "a.gwf", noise(3), mask=[127, 127, 0])
    path = path.rename(tmp_path / os.fsdecode(b"caf\xe9 [1]?#%20*.gwf"))
    np.testing.assert_array_equal(read_all(path)[0].samples, noise(2))


def test_lalframe_reads_what_we_cannot_walk(tmp_path, monkeypatch, capfd):
    samples = noise(6)
    path = write_frames(tmp_path / "a.gwf", frames_with([["A"], ["B"], ["A"]], samples))
    path = path.rename(tmp_path / os.fsdecode(b"caf\xe9 [1]?#.gwf"))
    monkeypatch.setattr(FrameFile, "is_walkable", property(lambda _: False, lambda *_: None), False)
    first, last = read_all(path, channel="A")
    assert (first.start, last.start) == (START, START + 4)
    np.testing.assert_array_equal(last.samples, samples[4 * RATE :])
    assert capfd.readouterr() == ("", "")


def test_any_part_of_a_packed_vector(tmp_path, monkeypatch):
    monkeypatch.setattr(frame_samples, "_FEED_BYTES", 500)
    monkeypatch.setattr(frame_samples, "_RESUME_BYTES", 3000)
    samples = noise(16)
    samples[3000:6000] = 1e-22
    (strain,) = open_strain(write_gwf(tmp_path / "a.gwf", samples)).values()
    for first, stop in np.sort(np.random.default_rng(0).choice(len(samples), (40, 2), False)):
        (stretch,) = strain.read(START + first / RATE, START + stop / RATE)
        np.testing.assert_array_equal(stretch.samples, samples[first:stop])


@pytest.mark.slow
def test_opening_touches_no_sample_and_reading_holds_few(tmp_path):
    samples = noise(2048)
    path = write_gwf(tmp_path / "a.gwf", samples, mask=[127] * 2048)
    strain = open_strain(path)["H1"]
    tracemalloc.start()
    try:
        count = sum(len(strain.read(t, t + 64)[0].samples) for t in range(START, START + 2048, 64))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert count == len(samples)
    assert peak < samples.nbytes / 2

    with path.open("r+b") as file:
        file.seek(100_000)
        file.write(bytes(path.stat().st_size - 200_000))
    strain = open_strain(path)["H1"]
    assert strain.spans == [(START, START + 2048)]
    with pytest.raises(InputError, match="checksum"):
        strain.read(START, START + 1)


def test_the_bits_of_o4(tmp_path):
    o4 = 1_368_973_312
    mask = [511, 255, 511, 511 - 128]
    path = write_gwf(tmp_path / "o4.gwf", noise(4), start=o4, mask=mask)
    assert open_strain(path, quality="cw_cat1")["H1"].spans == [(o4, o4 + 1), (o4 + 2, o4 + 4)]
    assert open_strain(path, quality="STOCH_CAT1")["H1"].spans == [(o4, o4 + 3)]
    o3 = write_gwf(tmp_path / "o3.gwf", noise(4), mask=[127] * 4)
    with pytest.raises(InputError, match=r"o3\.gwf: has no quality flag 'CW_CAT1'"):
        open_strain(o3, quality="CW_CAT1")


@pytest.mark.slow
def test_a_damaged_frame_is_refused_or_read_rightly(tmp_path):
    samples = noise(1, 64)
    path = write_gwf(tmp_path / "a.gwf", samples, sample_rate=64)
    original = path.read_bytes()
    refused = 0
    for position in range(0, len(original), 7):
        data = bytearray(original)
        data[position] ^= 0x5A
        path.write_bytes(data)
        refused += 1
        with contextlib.suppress(InputError):
            np.testing.assert_array_equal(read_all(path)[0].samples, samples)
            refused -= 1
    assert refused > len(original) / 8
