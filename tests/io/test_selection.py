"""Every file, detector, channel, flag and segment list that is given is used or refused."""

import h5py
import numpy as np
import pytest
from scipy.signal import resample
from strain_files import (
    RATE,
    START,
    noise,
    spans_by_detector,
    spans_read,
    write_gwf,
    write_gwosc,
    write_gwpy,
    write_pycbc,
    write_sfdb,
)

from binarygfh import InputError, open_strain, read_segments
from binarygfh.io.strain.opening import reopen_strain


@pytest.mark.parametrize(
    ("name", "detector"),
    [
        ("h1_strain.h5", "H1"),
        ("strain-l1.h5", "L1"),
        ("v1_strain.h5", "V1"),
        ("Livingston.h5", "L1"),
        ("strain_h1_v1.h5", "H1"),
        ("H-H1_LOSC_4_V1-1126259446-32.h5", "H1"),
        ("L1/strain.h5", "L1"),
        ("strain_v1.h5", "unknown"),
        ("v1/strain.h5", "unknown"),
        ("H1_and_L1.h5", "unknown"),
        ("mesh1.h5", "unknown"),
    ],
)
def test_detector_from_the_path(tmp_path, name, detector):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    assert list(open_strain(write_pycbc(tmp_path / name, noise(1)))) == [detector]


@pytest.mark.parametrize(
    "stated", ["=1+1", "../../H1", "H1;x", "a$(Process)", "{H1}", "H1\nL1", "-1"]
)
def test_a_detector_that_is_no_name_is_refused(tmp_path, stated):
    with pytest.raises(InputError, match=r"a\.h5: the detector .* is not a name") as caught:
        open_strain(write_gwosc(tmp_path / "a.h5", noise(1), detector=stated))
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(("stated", "detector"), [("h1", "H1"), ("LLO", "L1"), ("ET", "ET")])
def test_a_stated_detector_is_normalised(tmp_path, stated, detector):
    assert list(open_strain(write_gwosc(tmp_path / "a", noise(1), detector=stated))) == [detector]


def test_several_detectors(tmp_path):
    paths = [
        write_gwpy(tmp_path / f"{n}", noise(1), detector=d)
        for n, d in enumerate(["H1", "L1", "V1"])
    ]
    assert list(open_strain(paths, detector=["h1", "V1"])) == ["H1", "V1"]
    assert list(open_strain(paths, detector="l1,v1")) == ["L1", "V1"]
    with pytest.raises(InputError, match="not from detector K1, but from H1, L1, V1"):
        open_strain(paths, detector=["H1", "K1"])
    nameless = write_pycbc(tmp_path / "noise", noise(1))
    with pytest.raises(InputError, match="noise: names no detector, and could be from H1 or L1"):
        open_strain([*paths, nameless], detector=["H1", "L1"])


@pytest.fixture
def both(tmp_path):
    for factor, (detector, channel) in enumerate(
        [("H1", "A"), ("H1", "B"), ("L1", "B"), ("L1", "C")], 1
    ):
        write_gwpy(tmp_path / "both", factor * noise(1), detector=detector, channel=channel)
    return tmp_path / "both"


@pytest.mark.parametrize(
    ("channel", "factors"),
    [(["H1:A", "L1:C"], {"H1": 1, "L1": 4}), ("B", {"H1": 2, "L1": 3}), (["l1:b"], {"L1": 3})],
)
def test_a_channel_for_each_detector(both, caplog, channel, factors):
    strains = open_strain(both, channel=channel)
    assert strains.keys() == factors.keys()
    for detector, factor in factors.items():
        np.testing.assert_array_equal(strains[detector].read(0, 2e9)[0].samples, factor * noise(1))
    assert ("H1: left out" in caplog.text) == ("H1" not in factors)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"channel": ["H1:A", "H1:B"]}, "choose one of its channels with --channel: H1:A, H1:B"),
        ({"channel": ["H1:A", "L1:D"]}, "has no channel 'L1:D'"),
        ({"channel": ["B", "V1:A"]}, "has no channel 'V1:A'"),
        ({"channel": ["H1:A", "L1:C"], "detector": "H1"}, "'L1:C': its detector is not among"),
        ({"channel": "H1:A", "detector": ["H1", "L1"]}, "none of the chosen channels is of .* L1"),
        ({"channel": 3}, "channel: must be a name"),
        ({"channel": ""}, "channel: a name is empty"),
        ({"detector": "Mars"}, "not a name such as H1"),
        ({"channel": "B", "quality": "NONSENSE"}, "'NONSENSE' is not a GWOSC flag"),
        ({"channel": "B", "quality": "CW_CAT"}, "did you mean CW_CAT1"),
        (
            {"channel": "B", "quality": ["DATA", "CBC_CAT2"]},
            "no quality mask, .*CBC_CAT2 .*no effect",
        ),
        ({"channel": "B", "segments": {"V1": [(0, 2e9)]}}, "given for V1, but no file"),
        ({"channel": "B", "segments": (START, START + 1)}, "must be pairs"),
        ({"channel": "B", "segments": [(START + 1, START)]}, "does not end after it starts"),
        ({"channel": "B", "segments": []}, "holds no time"),
    ],
    ids=str,
)
def test_a_choice_without_effect_is_refused(both, options, message):
    with pytest.raises(InputError, match=message):
        open_strain(both, **options)


def test_a_channel_for_one_detector_leaves_the_files_of_another(tmp_path):
    frames = write_gwf(tmp_path / "a.gwf", noise(1), detector="V1", channels=["A", "B"])
    paths = [frames, write_gwosc(tmp_path / "b", noise(1))]
    assert list(open_strain(paths, channel="V1:B")) == ["H1", "V1"]


def test_flags_where_only_some_files_have_a_mask(tmp_path, caplog):
    masked = write_gwosc(tmp_path / "masked", noise(2), mask=[127, 3])
    bare = write_gwpy(tmp_path / "bare", noise(2), detector="L1")
    assert spans_by_detector(open_strain(bare, quality="DATA")) == {"L1": [(0, 2)]}
    assert not caplog.text
    strains = open_strain([masked, bare], quality="cbc_cat2")
    assert spans_by_detector(strains) == {"H1": [(0, 1)], "L1": [(0, 2)]}
    assert "bare: no quality mask, so CBC_CAT2 is not applied" in caplog.text
    with pytest.raises(InputError, match="no second passes the quality flags DATA, CBC_CAT1"):
        open_strain(write_gwosc(tmp_path / "failing", noise(2), mask=[1, 1]))


def test_segments_that_miss_are_blamed_with_their_span(tmp_path):
    path = write_gwosc(tmp_path / "a", noise(2))
    (tmp_path / "other.txt").write_text("1253944467 1253950000\n1253960000 1253977218\n")
    message = rf"other\.txt: the segments span GPS 1253944467-1253977218, .*{START}-{START + 2}"
    for segments in (read_segments(tmp_path / "other.txt"), {"h1": tmp_path / "other.txt"}):
        with pytest.raises(InputError, match=message):
            open_strain(path, segments=segments)


def test_a_job_reopens_its_few_files_with_the_whole_selection(tmp_path, caplog):
    own = write_gwpy(tmp_path / "a", noise(4), channel="A")
    lacking = write_gwf(tmp_path / "b.gwf", noise(1), start=START + 4, channels=["B"])
    options = {"detector": ["H1", "L1"], "channel": ["H1:A", "L1:C"], "quality": ["CW_CAT1"]}
    segments = {"H1": [(START + 1, START + 9)], "L1": []}
    strains = reopen_strain([own, lacking], segments=segments, **options)
    assert spans_by_detector(strains) == {"H1": [(1, 4)]}
    assert not caplog.text


def seismic(samples):
    """Raw strain, whose rms lies far below the band."""
    return samples + 1e-18 * np.sin(2 * np.pi * 3 * np.arange(len(samples)) / RATE)


@pytest.mark.parametrize(
    "other",
    [
        lambda same: (noise(8, seed=1), {}),
        lambda same: (seismic(noise(8, seed=1)), {}),
        lambda same: (1.001 * same, {}),
        lambda same: (same + 1e-24 * np.sin(np.arange(len(same))), {}),
        lambda same: (same, {"start": START + 1}),
        lambda same: (same, {"start": START + 0.3137}),
        lambda same: (resample(seismic(noise(8, seed=1)), 16 * RATE), {"sample_rate": 2 * RATE}),
    ],
    ids=["noise", "raw", "recalibrated", "injected", "shifted", "off-grid", "other-rate"],
)
@pytest.mark.parametrize("ask", [lambda s: s.require_live(), spans_read], ids=["ahead", "reading"])
def test_files_that_differ_for_the_same_time_are_refused(tmp_path, other, ask):
    first = write_pycbc(tmp_path / "first", seismic(noise(8)))
    samples, options = other(seismic(noise(8)))
    second = write_pycbc(tmp_path / "second", samples, **options)
    with pytest.raises(InputError, match=r"different strain for GPS .* two detectors") as caught:
        ask(open_strain([first, second])["unknown"])
    assert str(first) in str(caught.value) and str(second) in str(caught.value)


def test_segments_of_one_file_that_differ_are_refused(tmp_path):
    write_pycbc(tmp_path / "a", noise(4), detector="H1")
    path = write_pycbc(tmp_path / "a", noise(4), start=START + 2, detector="H1")
    with pytest.raises(
        InputError, match=f"a: different strain of H1 for GPS {START + 2}-{START + 4}"
    ):
        open_strain(path)["H1"].require_live()


def test_copies_in_other_precision_rate_or_format_are_one_strain(tmp_path):
    samples = seismic(noise(8))
    paths = [
        write_gwosc(tmp_path / "double", samples),
        write_gwpy(tmp_path / "single", samples.astype(np.float32)),
        write_sfdb(tmp_path / "sfdb", samples),
    ]
    faster = resample(samples, 4 * len(samples))
    faster[4 * RATE : 12 * RATE] = np.nan
    strain = open_strain([*paths, write_gwpy(tmp_path / "fast", faster, sample_rate=4 * RATE)])[
        "H1"
    ]
    strain.require_live()
    assert spans_read(strain) == [(0, 1), (1, 3), (3, 8)]
    assert [each.sample_rate for each in strain.read(0, 2e9)] == [4 * RATE, RATE, 4 * RATE]


def test_a_product_is_named_as_one(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.attrs["binarygfh_product"] = "peakmap"
    with pytest.raises(InputError, match="is a product of binarygfh, not strain"):
        open_strain(tmp_path / "a.h5")


def test_a_channel_is_found_under_the_key_of_a_time_series_dict(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        for key, seconds in (("old", 1), ("new", 2)):
            dataset = file.create_dataset(key, data=noise(seconds))
            dataset.attrs.update(x0=START, dx=1 / RATE, channel=f"H1:{key.upper()}_STRAIN")
    for channel in ("H1:NEW_STRAIN", "new"):
        strains = open_strain(tmp_path / "a.h5", channel=channel)
        assert spans_by_detector(strains) == {"H1": [(0, 2)]}


@pytest.mark.parametrize(
    ("dtype", "unit", "cause"),
    [("i4", "s", "holds int32"), ("c16", "s", "holds complex128"), ("f8", "Hz", "in 'Hz'")],
)
def test_a_series_that_is_not_strain_is_described(tmp_path, dtype, unit, cause):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        dataset = file.create_dataset("H1:A", data=np.ones(RATE, dtype))
        dataset.attrs.update(x0=START, dx=1 / RATE, xunit=unit)
    with pytest.raises(InputError, match=f"H1:A .*{cause}"):
        open_strain(tmp_path / "a.h5")


def test_times_that_are_not_gps_get_a_note(tmp_path, caplog):
    open_strain(write_pycbc(tmp_path / "a.hdf", noise(1), start=0))
    assert "starts at 0 s, which is taken as a GPS time" in caplog.text
