"""Tracks of days: the data long before a chunk are held in a narrower band."""

import numpy as np
import pytest

from binarygfh import SearchSettings
from binarygfh.data.baseband import Baseband, baseband_layout
from binarygfh.physics.chirp import frequency_before_merger
from binarygfh.physics.design import longest_track
from binarygfh.pipeline.slides import realisations
from binarygfh.statistics.deep.spectra import BLOCK, block_spectra
from binarygfh.statistics.interface import statistic_for

BAND, NARROW = (35.0, 135.0), (35.0, 55.0)
MEETING = 2_000_000 * BLOCK
TONES = [41.0, 47.5, 52.25]  # Hz


def tones(band, start, end):
    """They have the same SNR in each second of white noise of unit variance, at any rate."""
    rate, centre = baseband_layout(band)
    times = np.arange((end - start) * rate) / rate + (start - MEETING)
    samples = sum(np.exp(2j * np.pi * (f - centre) * times) for f in TONES) / np.sqrt(rate)
    live = (times < -700) | (times >= -600)
    return Baseband((samples * live).astype(np.complex64), start, rate, centre, live)


def in_two_parts():
    earlier = tones(NARROW, MEETING - 2 * BLOCK, MEETING + 100)
    return tones(BAND, MEETING - 100, MEETING + BLOCK).after(earlier, MEETING)


def test_narrow_earlier_data_give_the_spectra_of_the_whole_band():
    whole = tones(BAND, MEETING - 2 * BLOCK, MEETING + BLOCK)
    assert np.array_equal(in_two_parts().segments(), whole.segments())
    highest = np.array([[MEETING, NARROW[1]], [MEETING + 1, BAND[1]]])
    ours, plain = (block_spectra({"H1": own}, BAND, highest) for own in (in_two_parts(), whole))
    assert ours.size.tolist() == plain.size.tolist() == [[21 * BLOCK, 21 * BLOCK, 101 * BLOCK]]
    assert np.linalg.norm(ours.values - plain.values) < 0.02 * np.linalg.norm(plain.values)
    for ours_weights, plain_weights in zip(ours.weights, plain.weights, strict=True):
        assert ours_weights == pytest.approx(plain_weights)


def test_the_background_reverses_the_earlier_data_too():
    data = in_two_parts()
    earlier = data.parts[0]
    times = np.arange(len(earlier.samples)) / earlier.sample_rate
    chirp = np.exp(2j * np.pi * (-8 * times + 0.008 * times**2)) * earlier.live
    earlier.samples[:] = chirp
    list(realisations({"H1": data}, 1, 0))
    matched = np.fft.ifft(np.fft.fft(data.parts[0].samples) * np.fft.fft(chirp).conj())
    assert np.abs(matched).max() < 0.05 * earlier.live.sum()
    assert np.sum(np.abs(data.parts[0].samples) ** 2) == pytest.approx(earlier.live.sum(), 1e-3)
    assert np.count_nonzero(data.parts[0].samples[~earlier.live]) == 0


def test_only_masses_below_the_default_ones_have_longer_tracks():
    masses = 0.001, 0.003, 0.004, 0.01, 0.3
    assert list(map(longest_track, masses)) == [163_840, 163_840, 122_880, 49_152, 49_152]


@pytest.mark.parametrize("lightest", [0.001, 0.003, 0.005, 0.008, 0.01, 0.05])
def test_the_parts_of_a_task_hold_all_its_tracks_and_little_more(lightest):
    deep = statistic_for(SearchSettings(statistic="deep", chirp_mass=(lightest, 0.1)))
    start, end = 100 * deep.chunk_seconds, 101 * deep.chunk_seconds
    *earlier, last = parts = deep.parts(start, end)
    assert (parts[0].start, last.end) == (start - deep.reach.before, end + deep.reach.after)
    assert last.band == deep.band and len(earlier) == (lightest < 0.01)
    for part in earlier:
        assert part.end == last.start and part.end % BLOCK == 0 and end - part.end == 2**16
        # The first track to merge is the highest at any time.
        highest = frequency_before_merger(lightest, start - part.end)
        assert highest < part.band[1] < 1.1 * highest + 45
