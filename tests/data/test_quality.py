"""Time that does not hold the detector's noise is a gap, and all other time is live."""

import lal
import lalsimulation
import numpy as np
import pytest
from scipy import signal
from signals import RATE, START, coloured_noise

from binarygfh import open_strain, strain_from_array
from binarygfh.data.condition import condition
from binarygfh.data.gaps import Gap, joined, runs
from binarygfh.data.heterodyne import require_rate
from binarygfh.data.loading import check_strain_level, load
from binarygfh.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

BAND = (71.0, 169.0)
BAD = slice(100 * RATE, 160 * RATE)


def strain_of(samples, start=START):
    return strain_from_array(samples, start, RATE, "L1")["L1"]


def loaded(samples, start=START):
    return load(strain_of(samples, start), 0, 2e9, BAND)


def assert_lost(data, start, end, reasons, slack=2.5):
    """Nothing from `start` to `end` is live, the gaps say why, and all else is live."""
    times = np.arange(len(data.live)) / data.sample_rate
    inside = (times >= start) & (times < end)
    outside = (times < start - slack) | (times > end + slack)
    outside &= (times >= 1.5) & (times < data.duration - 1.5)
    assert inside.any() and outside.any()
    assert not data.live[inside].any() and not data.samples[inside].any()
    assert data.live[outside].all()
    assert {gap.reason for gap in data.gaps} in [set(each.split(", ")) for each in reasons]
    assert sum(gap.end - gap.start for gap in data.gaps) > end - start - 3


def scaled(factor, part=BAD):
    def spoil(samples):
        samples[part] *= factor
        return samples

    return spoil


def filled(values):
    def spoil(samples):
        samples[BAD] = values(samples)
        return samples

    return spoil


def high_passed(samples):
    sections = signal.butter(8, 15, "highpass", fs=RATE, output="sos")
    return signal.sosfiltfilt(sections, scaled(0)(samples))


def resampled(samples):
    return signal.resample_poly(signal.resample(scaled(0)(samples), 2 * len(samples)), 1, 2)


def line(samples):
    return np.linspace(samples[BAD.start], samples[BAD.stop], 60 * RATE)


def thinned(samples):
    index = np.arange(len(samples))
    return np.interp(index, index[::8], samples[::8])[BAD]


loop = filled(lambda samples: np.tile(samples[99 * RATE :][:RATE], 60))

FAULTS = {
    "zeros, then high-passed": (high_passed, ["too quiet"]),
    "zeros, then resampled": (resampled, ["too quiet", "too quiet, repeated"]),
    "stuck": (filled(lambda samples: samples[BAD.start]), ["stuck"]),
    "interpolated": (filled(line), ["interpolated"]),
    "interpolated in float32": (lambda x: filled(line)(x).astype("f4"), ["interpolated"]),
    "a copy": (filled(lambda samples: samples[1234:][: 60 * RATE]), ["repeated"]),
    "a loop": (loop, ["repeated"]),
    "a loop, then filtered": (lambda x: signal.lfilter([1, -1], [1, -0.3], loop(x)), ["repeated"]),
    "4 times too quiet": (scaled(0.25), ["too quiet"]),
    "every eighth sample, interpolated": (filled(thinned), ["too quiet"]),
    "10 times too quiet": (scaled(0.1), ["too quiet"]),
    "1e-20 times too quiet": (scaled(1e-20), ["too quiet"]),
    "10 times too loud": (scaled(10), ["too loud"]),
    "1e8 times too loud": (scaled(1e8), ["not physical strain, too loud"]),
    "unlocked": (scaled(1e19), ["not physical strain"]),
    "railed": (filled(lambda samples: 1e300), ["not physical strain"]),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_stretch_is_a_gap_with_a_reason(fault):
    spoil, reasons = FAULTS[fault]
    data = loaded(spoil(coloured_noise(300, 1)))
    assert_lost(data, 100, 160, reasons)
    assert condition(data, BAND).live.sum() > 0.99 * data.live.sum()


@pytest.mark.parametrize(
    ("factor", "reason"),
    [(1e-6, "too quiet"), (0.03, "too quiet"), (30, "too loud"), (1e19, "not physical strain")],
)
def test_bad_data_do_not_win_by_being_most_of_a_file(factor, reason):
    data = loaded(scaled(factor, slice(120 * RATE, None))(coloured_noise(400, 2)))
    assert_lost(data, 120, 400, [reason])


def test_a_tenth_of_good_data_outweighs_a_level_that_only_a_future_detector_has():
    data = loaded(scaled(0.03, slice(60 * RATE, None))(coloured_noise(600, 2)))
    assert_lost(data, 60, 600, ["too quiet"])


def test_a_level_that_only_a_future_detector_has_gets_a_caution():
    samples = coloured_noise(100, 2)
    assert check_strain_level(strain_of(samples), BAND) == ""
    assert "below any detector's so far" in check_strain_level(strain_of(samples / 10), BAND)


@pytest.mark.parametrize(("factor", "reason"), [(0.1, "too quiet"), (100, "too loud")])
def test_a_bad_stretch_may_be_far_longer_than_a_block(factor, reason):
    data = loaded(scaled(factor, slice(1200 * RATE, 3000 * RATE))(coloured_noise(4096, 3)))
    assert_lost(data, 1200, 3000, [reason])


@pytest.mark.parametrize("value", [1e30, -1e300, 1e-12, 1e-17])
def test_one_wild_sample_is_a_glitch(value):
    samples = coloured_noise(200, 4)
    samples[100 * RATE] = value
    assert_lost(condition(loaded(samples), BAND), 99.9, 100.1, ["glitch"])


def test_drift_and_changes_between_locks_stay_live():
    samples = coloured_noise(900, 5)
    samples[: 600 * RATE] *= np.geomspace(1, 8, 600 * RATE)
    samples[600 * RATE : 610 * RATE] = np.nan
    samples[800 * RATE :] *= 3
    data = loaded(samples)
    assert data.gaps == ()
    np.testing.assert_allclose(data.segments() - START, [[1.5, 598.5], [611.5, 898.5]])


@pytest.mark.parametrize(
    "fill",
    [
        lalsimulation.SimNoisePSDCosmicExplorerP1600143,
        lalsimulation.SimNoisePSDEinsteinTelescopeP1600143,
        lalsimulation.SimNoisePSDKAGRAEarlySensitivityT1600593,
    ],
    ids=["Cosmic Explorer", "Einstein Telescope", "early KAGRA"],
)
def test_other_detectors_are_live_and_judged_at_their_own_level(fill):
    size = 300 * RATE
    psd = lal.CreateREAL8FrequencySeries("", 0, 0, 1 / 300, lal.DimensionlessUnit, size // 2 + 1)
    fill(psd, 10.0)
    white = np.fft.rfft(np.random.default_rng(6).standard_normal(size))
    samples = np.fft.irfft(white * np.sqrt(psd.data.data * RATE / 2))
    check_strain_level(strain_of(samples), BAND)
    assert loaded(samples).gaps == ()
    data = loaded(scaled(100, slice(100 * RATE, 120 * RATE))(samples))
    assert_lost(data, 100, 120, ["too loud"])


def test_an_offset_and_coarse_rounding_are_not_faults():
    samples = coloured_noise(100, 7)
    assert loaded(samples + 1e-15).gaps == ()
    assert loaded(np.round(samples / 2e-23) * 2e-23).gaps == ()


@pytest.mark.parametrize("seed", range(4))
def test_verdicts_do_not_depend_on_what_is_loaded(seed):
    rng = np.random.default_rng(seed)
    samples = coloured_noise(1800, seed)
    for factor in (1e-9, 0.17, 0.05, 6, 50, 1e20):
        first = rng.integers(1700 * RATE)
        samples[first : first + rng.integers(200 * RATE)] *= factor
    samples[900 * RATE : 950 * RATE] = samples[450 * RATE : 500 * RATE]
    strain = strain_of(samples)
    whole = load(strain, 0, 2e9, BAND)
    assert len(whole.gaps) >= 3
    for start in (START + 920, *(START + rng.integers(1500, size=3))):
        part = load(strain, start, start + 200, BAND)
        expected = whole.crop(start, 200)
        np.testing.assert_array_equal(part.samples, expected.samples)
        np.testing.assert_array_equal(part.live, expected.live)
        assert part.gaps == expected.gaps


@pytest.mark.parametrize("direction", [1, -1])
def test_a_verdict_rests_on_data_beyond_what_is_loaded(direction):
    samples = 8 * coloured_noise(1488, 11)
    samples[: 250 * RATE] /= 10
    strain = strain_of(samples[::direction].copy(), start=248 * 5_520_000)
    start = strain.spans[0][0] + (10 if direction == 1 else 1378)
    assert load(strain, start, start + 100, BAND).gaps == (Gap(start, start + 100, "too quiet"),)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x: np.full_like(x, 1e-21), "holds no noise"),
        (lambda x: np.ones_like(x), "holds no noise"),
        (lambda x: 1e-21 * np.sin(np.arange(len(x))), "holds no noise"),
        (lambda x: x * 1e-6, "holds no noise"),
        (lambda x: x * 5.9e20, "not physical strain.*dynamic range factor"),
        (lambda x: x / x.std(), "not physical strain.*whitened"),
    ],
)
def test_strain_without_detector_noise_is_refused_and_never_live(spoil, message):
    samples = spoil(coloured_noise(100, 8))
    with pytest.raises(InputError, match=f"^samples: .*{message}"):
        check_strain_level(strain_of(samples), BAND)
    assert not loaded(samples).live.any()


def test_a_little_good_strain_is_not_refused():
    samples = coloured_noise(1000, 9)
    samples[: 960 * RATE] *= 1e19
    check_strain_level(strain_of(samples), BAND)
    np.testing.assert_allclose(loaded(samples).segments() - START, [[961.5, 998.5]], atol=0.1)


def test_frequencies_that_a_filter_has_emptied_hear_no_signal():
    sections = signal.butter(16, 140, fs=RATE, output="sos")
    data = condition(loaded(signal.sosfiltfilt(sections, coloured_noise(300, 10))), BAND)
    psd = data.noise.psd_at([100, 145, 160], START + 100)
    assert 3e-24 < psd[0] ** 0.5 < 5e-24
    assert np.isinf(psd[1:]).all()


def test_a_band_too_low_for_the_filters_is_refused():
    with pytest.raises(InputError, match="from 5 Hz up"):
        require_rate("a.hdf5", 512, (2, 10))


def test_runs_and_joined_gaps():
    mask = np.array([1, 1, 0, 1, 0, 0, 1], bool)
    assert runs(mask).tolist() == [[0, 2], [3, 4], [6, 7]]
    assert runs(mask, bridge=1).tolist() == [[0, 4], [6, 7]]
    assert runs(np.zeros(3, bool)).shape == (0, 2)
    gaps = [Gap(5, 9, "b"), Gap(0, 3, "a"), Gap(3, 6, "a"), Gap(7, 8, "c"), Gap(10, 11, "b")]
    assert joined(gaps) == (Gap(0, 6, "a"), Gap(6, 9, "b"), Gap(10, 11, "b"))


@pytest.mark.slow
def test_real_pieces_lose_only_their_glitches(public_data):
    glitches = {
        ("H1", "GW191204_171526"): 10.65,
        ("H1", "GW190514_065416"): 30.31,
        ("H1", "GW191230_180458"): 22.35,
        ("H1", "GW200208_130117"): 48.90,
        ("H1", "GW190519_153544"): 34.69,
        ("L1", "GW170814"): 14.27,
    }
    paths = sorted((public_data / "strain/pieces").glob("*.hdf5"))
    assert len(paths) == 61
    lost = 0
    for path in paths:
        detector, _, seconds, event = path.stem.split("-")
        strain = open_strain(path, detector=detector)[detector]
        raw = load(strain, 0, 2e9, BAND)
        assert raw.gaps == ()
        data = condition(raw, BAND)
        gated = sum(gap.end - gap.start for gap in data.gaps)
        assert np.diff(data.segments()).sum() == pytest.approx(int(seconds) - 3 - gated, abs=0.02)
        assert gated < 2  # Two events at most: a glitch, and the merger that the piece is about.
        if time := glitches.pop((detector, event), None):
            assert any(gap.start < strain.spans[0][0] + time < gap.end for gap in data.gaps)
        lost += gated
    assert not glitches
    assert lost < 18
