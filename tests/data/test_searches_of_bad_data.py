"""What bad data and lines do to a whole search."""

import numpy as np
import pytest
from scipy import signal
from signals import CONFIGURATIONS, RATE, START, coloured_noise, lal_strain

from binarygfh import InputError, SearchSettings, measure_limits, search_strain, strain_from_array

# As in O1's list for H1: 147 teeth in the band, each 2 mHz wide.
COMB = [(f - 0.001, f + 0.001) for f in [*np.arange(60.5, 180), *np.arange(60, 180, 2.0)]]


def search(samples, **changes):
    settings = {"configurations": [CONFIGURATIONS["tfft0.5"]], "background": 5, "follow_ups": 0}
    strains = strain_from_array(samples, START, RATE, "L1")
    return strains, search_strain(strains, SearchSettings(**settings | changes))


def with_signal(seconds, distance_kpc):
    inspiral = lal_strain(0.09, distance_kpc, START + seconds + 20, size=seconds * RATE)
    return coloured_noise(seconds, 1) + inspiral


def comb(seconds, amplitude):
    phases = np.random.default_rng(0).uniform(0, 7, len(COMB))
    angle = 2 * np.pi * np.arange(seconds * RATE) / RATE
    teeth = zip(np.mean(COMB, axis=1), phases, strict=True)
    return amplitude * sum(np.cos(f * angle + phase) for f, phase in teeth)


@pytest.mark.slow
@pytest.mark.long
def test_filtered_zeros_give_the_limits_of_a_plain_gap():
    samples = coloured_noise(400, 2)
    samples[150 * RATE : 250 * RATE] = 0
    sections = signal.butter(8, 15, "highpass", fs=RATE, output="sos")
    plain, filtered = (
        measure_limits(*search(each), 10).limits.select_dtypes("number")
        for each in (samples, signal.sosfiltfilt(sections, samples))
    )
    assert (plain.range_kpc > 0).all() and len(plain)
    assert filtered.range_kpc.tolist() == pytest.approx(plain.range_kpc.tolist(), rel=0.25)


@pytest.mark.parametrize(
    ("samples", "message"),
    [(np.full(200 * RATE, 1e-21), "no noise"), (5.9e20 * coloured_noise(90, 3), "5.9e20")],
    ids=["constant", "scaled"],
)
def test_strain_without_detector_noise_is_refused(samples, message):
    with pytest.raises(InputError, match=message):
        search(samples)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_signal_is_found_beside_a_wild_sample_and_an_unlocked_stretch():
    samples = with_signal(200, 700)
    samples[50 * RATE] = 1e30
    samples[100 * RATE : 120 * RATE] *= 1e19
    _, result = search(samples)
    top = result.candidates.iloc[0]
    assert top.veto == "" and top.search_gps_coalescence == pytest.approx(START + 220, abs=5)
    assert result.record["detectors"]["L1"]["live_time_s"] == pytest.approx(171, abs=1)


@pytest.mark.slow
@pytest.mark.parametrize("amplitude", [0, 1e-22])
def test_a_signal_keeps_its_critical_ratio_under_a_dense_list(amplitude):
    samples = with_signal(200, 1000)
    plain = search(samples)[1].candidates.iloc[0]
    result = search(samples + comb(200, amplitude), lines=COMB, max_false_alarm=1)[1]
    listed, *others = result.candidates.itertuples()
    assert plain.critical_ratio > 15
    assert listed.critical_ratio == pytest.approx(plain.critical_ratio, rel=0.1)
    assert listed.veto == ""
    # The signal was taken out, and the lines left no false track in its place.
    assert len(result.record["removed_signals"]) == 1
    assert max(each.local_sigma for each in others) < 5.5
