"""Joining files, removing gaps and choosing what to read."""

import os
import tracemalloc
from itertools import pairwise

import numpy as np
import pytest
from igwn_segments import segment, segmentlist
from scipy.signal import resample
from strain_files import (
    RATE,
    START,
    WRITERS,
    noise,
    spans_read,
    write_gwf,
    write_gwosc,
    write_gwpy,
    write_pycbc,
)

from binarygfh.errors import InputError
from binarygfh.io.strain.opening import open_strain


def only(paths, **options):
    (strain,) = open_strain(paths, **options).values()
    return strain


@pytest.mark.parametrize("seed", range(6))
def test_result_is_independent_of_files_and_reads(tmp_path, seed):
    rng = np.random.default_rng(seed)
    rate, start = [512, 1000, 16384][seed % 3], START + 0.3137
    samples = noise(4000 / rate, rate, seed)
    samples[500:515] = 0
    expected = samples.copy()
    for first, stop, value in [(990, 1006, 0), (2000, 2001, np.inf), (2500, 2700, np.nan)]:
        samples[first:stop], expected[first:stop] = value, np.nan
    cuts = sorted({0, 505, 998, 1003, 4000, *rng.integers(1010, 4000, 5).tolist()})
    paths = []
    for first, stop in pairwise(cuts):
        stop += rng.choice([0, 300]) if first > 998 else 0
        path = tmp_path / f"{first}.h5"
        paths.append(
            write_gwpy(path, samples[first:stop], start=start + first / rate, sample_rate=rate)
        )
    strain = only([paths[index] for index in rng.permutation(len(paths))])

    assert len(strain.spans) == 1
    assert [len(each.samples) for each in strain.read(0, 2e9)] == [990, 994, 499, 1300]
    edges = sorted([-5, 507, 991, 1005, 4010, *rng.uniform(0, 4000, 8)])
    pieces = [
        p for a, b in pairwise(edges) for p in strain.read(start + a / rate, start + b / rate)
    ]
    found = np.full(4000, np.nan)
    for piece in pieces:
        first = round((piece.start - start) * rate)
        found[first : first + len(piece.samples)] = piece.samples
    np.testing.assert_array_equal(found, expected)
    assert sum(len(piece.samples) for piece in pieces) == np.isfinite(expected).sum()


def test_read_includes_its_start_and_excludes_its_end(tmp_path):
    samples = noise(4)
    (stretch,) = only([write_gwosc(tmp_path / "a", samples)]).read(START + 1, START + 2)
    assert stretch.start == START + 1
    np.testing.assert_array_equal(stretch.samples, samples[RATE : 2 * RATE])


@pytest.mark.parametrize("bad", [0, np.nan])
def test_overlapping_file_fills_a_hole(tmp_path, bad):
    samples = noise(4)
    holed = samples.copy()
    holed[600:700] = bad
    later = write_gwosc(tmp_path / "b", samples[RATE:], start=START + 1)
    (stretch,) = only([write_gwosc(tmp_path / "a", holed), later]).read(0, 2e9)
    np.testing.assert_array_equal(stretch.samples, samples)


def test_other_rates_and_shifted_grids_neither_join_nor_overlap(tmp_path):
    shift = 0.5 / RATE
    samples = noise(5)
    faster = resample(samples, 2 * len(samples))
    strain = only(
        [
            write_gwosc(tmp_path / "a", samples[: 4 * RATE]),
            write_gwosc(tmp_path / "b", faster[3 * 1024 :], start=START + 3, sample_rate=1024),
            write_gwosc(tmp_path / "c", noise(1), start=START + 5 + shift),
        ]
    )
    assert spans_read(strain) == [(0, 3), (3, 5), (5 + shift, 6 + shift)]
    assert [each.sample_rate for each in strain.read(0, 2e9)] == [512, 1024, 512]


@pytest.mark.parametrize("write", [write_gwosc, write_gwf])
def test_quality_mask_and_segments(tmp_path, write):
    paths = [write(tmp_path / "a.dat", noise(6), mask=[127, 0, 127, 1, 3, 127])]
    assert spans_read(only(paths)) == [(0, 1), (2, 3), (4, 6)]
    assert spans_read(only(paths, quality=["DATA"])) == [(0, 1), (2, 6)]
    assert spans_read(only(paths, quality=[])) == [(0, 6)]
    strain = only(paths, segments=segmentlist([segment(START + 2.5, START + 5)]))
    assert spans_read(strain) == [(2.5, 3), (4, 5)]
    assert strain.spans == [(START + 2.5, START + 3), (START + 4, START + 5)]
    assert strain.excluded == {
        "fails the quality flags": [(START + 1, START + 2), (START + 3, START + 4)],
        "outside the segments": [
            (START, START + 1),
            (START + 2, START + 2.5),
            (START + 5, START + 6),
        ],
    }
    with pytest.raises(InputError, match=r"no quality flag 'CAT9'; it has .*CBC_CAT1"):
        open_strain(paths, quality=["CAT9"])


def test_where_the_detector_comes_from(tmp_path):
    stated = write_gwosc(tmp_path / "V1-misnamed.h5", noise(1), detector="L1")
    named = write_pycbc(tmp_path / "H-H1_noise.hdf", noise(1))
    nameless = write_pycbc(tmp_path / "noise.hdf", noise(1))
    paths = [stated, named, nameless]
    found = {name: strain.files[0].path for name, strain in open_strain(paths).items()}
    assert found == {"H1": named, "L1": stated, "unknown": nameless}
    assert {file.path for file in only(paths, detector="H1").files} == {named, nameless}
    with pytest.raises(InputError, match="not from detector H1"):
        open_strain([stated], detector="H1")


def test_two_detectors_with_segments_in_one_file(tmp_path):
    for detector, offset in [("H1", 0), ("H1", 5), ("L1", 1)]:
        path = write_pycbc(tmp_path / "a", noise(2), start=START + offset, detector=detector)
    found = {name: spans_read(strain) for name, strain in open_strain([path]).items()}
    assert found == {"H1": [(0, 2), (5, 7)], "L1": [(1, 3)]}


def test_several_channels_are_listed_not_guessed(tmp_path):
    samples = noise(1)
    write_gwpy(tmp_path / "a.h5", samples, channel="RAW")
    hdf5 = write_gwpy(tmp_path / "a.h5", 2 * samples, channel="CLEAN")
    for path in (hdf5, write_gwf(tmp_path / "a.gwf", samples, channels=["RAW", "CLEAN"])):
        for channel in (None, "H1:OTHER"):
            with pytest.raises(InputError, match="H1:CLEAN, H1:RAW"):
                open_strain([path], channel=channel)
        (stretch,) = only([path], channel="H1:CLEAN").read(0, 2e9)
        np.testing.assert_array_equal(stretch.samples, 2 * samples)


@pytest.mark.parametrize("value", [0, np.nan])
@pytest.mark.parametrize("name", WRITERS)
def test_a_dead_file_is_a_gap_unless_it_is_all_there_is(tmp_path, name, value):
    late = np.concatenate([np.zeros(70_000), noise(1)])
    live = write_gwosc(tmp_path / "live", late, start=START - 1000)
    dead = WRITERS[name](tmp_path / name, np.full(2 * RATE, float(value)))
    both = only([live, dead], detector="H1")
    both.require_live()
    assert [len(stretch.samples) for stretch in both.read(0, 2e9)] == [RATE]
    with pytest.raises(InputError, match=f"{name}: holds no usable strain"):
        only([dead], detector="H1").require_live()


def test_many_files_keep_few_handles(tmp_path):
    paths = [write_pycbc(tmp_path / f"{n}", noise(1), start=START + n) for n in range(60)]
    before = len(os.listdir("/dev/fd"))
    strain = only(paths)
    assert spans_read(strain) == [(0, 60)]
    assert len(os.listdir("/dev/fd")) <= before + 8


@pytest.mark.parametrize("name", ["gwosc.hdf5", "strain.txt.gz", "blocks.SFDB09"])
def test_memory_does_not_hold_the_file(tmp_path, name, monkeypatch):
    monkeypatch.setattr("binarygfh.io.strain.text_samples._CHUNK_CHARACTERS", 4096)
    samples = noise(1024, 128)
    path = WRITERS[name](tmp_path / name, samples, sample_rate=128)
    tracemalloc.start()
    try:
        strain = only([path])
        count = sum(len(strain.read(t, t + 16)[0].samples) for t in range(START, START + 1024, 16))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert count == len(samples)
    assert peak < samples.nbytes / 2
