"""Listed lines are removed at about their own width, and white noise is left."""

import numpy as np
import pytest
from scipy import stats
from signals import RATE, START, coloured_noise, lal_strain

from binarygfh import SearchSettings, search_strain, strain_from_array
from binarygfh.data import line_removal
from binarygfh.data.baseband import Baseband
from binarygfh.data.condition import CONTEXT, condition, without_lines
from binarygfh.data.lines import band_fraction_lost, merged, vetoed_bins
from binarygfh.data.loading import load
from binarygfh.data.spectrogram import make_spectrogram
from binarygfh.data.whitening import BLOCK

BAND = (71.0, 169.0)
# As O1's lists have them: combs of teeth 2 mHz wide, and the mains.
COMB = [(f - 0.001, f + 0.001) for f in [*np.arange(60.5, 180), *np.arange(60, 180, 2.0)]]
LINES = [*COMB, (119.88, 120.12)]


def conditioned(samples, lines=()):
    strain = strain_from_array(samples, START, RATE, "H1")["H1"]
    return condition(load(strain, 0, 2e9, BAND), BAND, lines)


def sinusoids(lines, amplitude, seconds):
    rng = np.random.default_rng(0)
    phase = 2 * np.pi * np.arange(seconds * RATE) / RATE
    return amplitude * sum(np.cos(rng.uniform(*line) * phase + rng.uniform(0, 7)) for line in lines)


def likeness(first, second):
    both = first.live & second.live
    a, b = first.samples[both], second.samples[both]
    return abs(np.vdot(a, b)) / np.linalg.norm(a) / np.linalg.norm(b)


def assert_white(data):
    """The mean power of each 0.25 Hz bin scatters little more than chance has it."""
    power = make_spectrogram(data, 4.0, BAND, "none").power[::2]
    means = power.mean(axis=0) / power.mean()
    assert np.abs(np.log(means)).max() < 5.5 / np.sqrt(len(power))
    assert stats.kstest(power.ravel() / power.mean(), "expon").statistic < 0.012


@pytest.mark.slow
@pytest.mark.parametrize("amplitude", [0, 3e-24, 3e-23])
def test_a_dense_comb_costs_a_few_percent_of_a_signal(amplitude):
    samples = coloured_noise(200, 1) + lal_strain(0.09, 3000, START + 220, size=200 * RATE)
    lined = samples + sinusoids(LINES, amplitude, 200)
    data = conditioned(lined, LINES)
    assert likeness(data, conditioned(samples)) > 0.95
    assert_white(data)
    if amplitude:
        assert likeness(conditioned(lined), conditioned(samples)) < 0.9


def test_a_very_strong_line_goes_with_its_leakage_beside_gaps_and_glitches():
    lines = [(119.9, 120.1), (90.123, 90.125)]
    samples = coloured_noise(500, 2)
    samples[200 * RATE : 230 * RATE] = np.nan
    samples[300 * RATE] += 1e-19
    data = conditioned(samples + sinusoids(lines, 1e-20, 500), lines)
    without = conditioned(samples)
    assert likeness(data, without) > 0.99
    assert data.live.sum() > without.live.sum() - 0.5 * data.sample_rate
    assert_white(data)
    # A quarter of a hertz that is mostly line has little weight, and one with a thin line all.
    psd = data.noise.psd_at([120, 90, 100], START + 100)
    loss = psd / without.noise.psd_at([120, 90, 100], START + 100)
    assert loss[0] > 10
    assert loss[1:] == pytest.approx([1, 1], abs=0.1)


def test_a_wide_line_is_stopped_and_refilled():
    time = np.arange(400 * RATE) / RATE
    wandering = 1e-22 * np.cos(2 * np.pi * 102 * time + 30 * np.sin(time / 4))
    samples = coloured_noise(400, 3)
    data = conditioned(samples + wandering, [(100, 104)])
    assert_white(data)
    assert likeness(data, conditioned(samples)) == pytest.approx(1 - 5 / 106, abs=0.01)
    assert np.isinf(data.noise.psd_at([100, 102, 104], START + 100)).all()


def test_a_loud_chirp_is_not_smeared_by_lines_that_the_data_do_not_have():
    samples = coloured_noise(300, 4) + lal_strain(0.09, 3, START + 300, size=300 * RATE)
    listed = conditioned(samples, COMB)
    plain = conditioned(samples)
    assert np.mean(np.abs(plain.samples) ** 2) > 1000
    assert np.mean(np.abs(listed.samples - plain.samples) ** 2) < 0.1


def test_the_refill_is_repeatable_and_differs_between_detectors():
    everything = [(50, 200)]
    first = conditioned(coloured_noise(100, 5), everything)
    np.testing.assert_array_equal(
        first.samples, conditioned(coloured_noise(100, 5), everything).samples
    )
    assert likeness(first, conditioned(coloured_noise(100, 6), everything)) < 0.04


@pytest.mark.slow
def test_removal_does_not_depend_on_where_the_data_are_cut():
    lines = [(90.1, 90.11), (130, 133)]
    samples = coloured_noise(1900, 7) + sinusoids(lines, 1e-22, 1900)
    raw = load(strain_from_array(samples, START, RATE, "H1")["H1"], 0, 2e9, BAND)
    whole = condition(raw, BAND, lines)
    for start in (START + 620, START + 780, START + 871):
        part = condition(raw.crop(start - CONTEXT, 2 * CONTEXT + 100), BAND, lines)
        np.testing.assert_array_equal(part.crop(start, 100).samples, whole.crop(start, 100).samples)


def test_the_cost_of_a_list():
    lines = [(100, 101), (100.5, 102), (60, 72), (150.2, 150.2), (500, 510)]
    assert band_fraction_lost(lines, BAND) == pytest.approx(3 / 98)
    assert band_fraction_lost([], BAND) == 0
    frequencies = np.arange(98, 104.0)
    assert frequencies[vetoed_bins(frequencies, 1.0, [(99.4, 101.6)])].tolist() == [100, 101]
    assert not vetoed_bins(frequencies, 1.0, COMB).any()


def test_lines_with_times_are_removed_from_the_blocks_that_those_reach():
    change = (START // BLOCK + 2) * BLOCK
    seconds = int(change - START) + 200
    samples = coloured_noise(seconds, 5) + sinusoids([(100, 100)], 3e-23, seconds)
    raw = load(strain_from_array(samples, START, RATE, "H1")["H1"], 0, 2e9, BAND)
    lines = [(99.99, 100.01, change + 100, 2e9), (130, 140, 0, change)]

    def line_power(data, start):
        own = data.crop(start, 100).samples
        turns = (100 - data.centre) * np.arange(len(own)) / data.sample_rate
        return abs(np.vdot(np.exp(2j * np.pi * turns), own).astype(complex)) ** 2

    cleaned = without_lines(raw, lines)
    assert line_power(cleaned, change - 100) == line_power(raw, change - 100)
    assert line_power(cleaned, change) / line_power(raw, change) < 1e-3

    noise = condition(raw, BAND, lines).noise
    passes = noise.response[:, np.searchsorted(noise.frequencies, 135)] > 0
    assert passes.tolist() == [start >= change for start in noise.block_starts]
    assert passes.any() and not passes.all()


def test_the_cost_of_lines_with_times():
    lines = [(100, 110, 0, 1000), (105, 120, 900, 5000), (150, 151)]
    live = np.array([[700.0, 1100], [4900, 5500]])
    hertz_seconds = 200 * 11 + 100 * 21 + 200 * 16 + 500 * 1
    assert band_fraction_lost(lines, (100, 200), live) == pytest.approx(hertz_seconds / 1000 / 100)
    frequencies = np.array([102.0, 115.0, 150.5])
    for times, expected in [((10, 950), [1, 0, 1]), ((950, 1200), [0, 1, 1])]:
        assert vetoed_bins(frequencies, 1, lines, np.array(times)).tolist() == expected


def test_merged_lines_cover_what_the_lines_do():
    rng = np.random.default_rng(0)
    for count in range(30):
        lows = rng.integers(100, size=count)
        lines = [(low, low + rng.integers(12)) for low in lows]
        edges = merged(lines)
        assert np.all(edges[1:, 0] > edges[:-1, 1])
        for f in np.arange(0, 112, 0.5):
            assert any(a <= f <= b for a, b in lines) == any(a <= f <= b for a, b in edges)


@pytest.mark.slow
def test_a_search_and_its_follow_up_use_a_list_only_while_it_holds():
    samples = coloured_noise(120, 6) + lal_strain(0.09, 600, START + 130, size=120 * RATE)
    strains = strain_from_array(samples, START, RATE, "H1")

    def searched(*lines):
        settings = SearchSettings(configurations="tfft0.5", lines=lines, background=1, follow_ups=1)
        result = search_strain(strains, settings)
        return result.events, result.record["detectors"]["H1"]["band_fraction_in_lines"]

    earlier, now = (100, 120, 0, START - 1000), (100, 120, START - 1000, 2e9)
    plain, _ = searched()
    listed, fraction = searched((100, 120))
    assert fraction == pytest.approx(20 / 98)
    assert listed.network_snr[0] < 0.95 * plain.network_snr[0]
    for line, expected, lost in [(earlier, plain, 0), (now, listed, fraction)]:
        events, fraction_lost = searched(line)
        assert events.equals(expected)
        assert fraction_lost == pytest.approx(lost)


@pytest.mark.parametrize("gap", [(0, 0), (100, 130), (150, 384)])
def test_distant_lines_are_fitted_apart_as_they_would_be_together(gap, monkeypatch):
    times = np.arange(384 * 40) / 40
    live = (times < gap[0]) | (times >= gap[1])
    amplitudes = {-15.0: 0.1, -9.0: 0.1, -8.8: 1.0, 0.0: 0.3, 9.0: 1.0, 15.0: 0.1}
    tones = sum(size * np.exp(2j * np.pi * f * times) for f, size in amplitudes.items())
    samples = ((tones + line_removal.unit_noise(0, len(times))) * live).astype(np.complex64)
    data = Baseband(samples, 1e9, 40.0, 100.0, live)
    lines = 100 + np.array(list(amplitudes))[:, None] + [-0.05, 0.05]
    cuts, made = line_removal._cuts, []
    monkeypatch.setattr(line_removal, "_cuts", lambda *own: made.append(cuts(*own)) or made[-1])
    apart = line_removal.subtract_lines(data, lines, 1)
    assert len(made[-1]) > 0
    monkeypatch.setattr(line_removal, "_NEGLIGIBLE_LEAK", 1e-30)
    together = line_removal.subtract_lines(data, lines, 1)
    assert apart.removed == together.removed
    # The squared SNR of the difference, which one Fourier bin of the noise would exceed.
    assert np.sum(np.abs(apart.samples - together.samples) ** 2) < 1
