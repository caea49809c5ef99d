"""One strain as two detectors is refused. Two detectors that share a signal are not."""

import numpy as np
import pytest
from scipy.signal import butter, resample, sosfilt
from strain_files import RATE, START, noise

from binarygfh import InputError, open_strain, search_strain, strain_from_array
from binarygfh.io.strain import twins
from binarygfh.io.strain.twins import check_for_twins

SECONDS = 100
TIME = np.arange(SECONDS * RATE) / RATE
OURS, THEIRS = noise(SECONDS), noise(SECONDS, seed=1)


def pair(second, first=OURS, start=START, rate=RATE):
    hanford = strain_from_array(first, START, RATE, "H1")
    return hanford | strain_from_array(second, start, rate, "L1")


def copied(start, end, elsewhere=THEIRS):
    return np.where((start <= TIME) & (end > TIME), OURS, elsewhere)


COPIES = {
    "whole": lambda: pair(OURS),
    "after NaN": lambda: pair(copied(5, 100, np.nan)),
    "pushed back by NaN": lambda: pair(np.append(np.full(5 * RATE, np.nan), OURS)),
    "earlier, off the grid": lambda: pair(OURS, start=START - 3.2171),
    "another span": lambda: pair(OURS[80 * RATE :], start=START + 80),
    "at the start": lambda: pair(copied(0, 12)),
    "in the middle": lambda: pair(copied(43, 57)),
    "at the end": lambda: pair(copied(88, 100)),
    "scaled and inverted": lambda: pair(-0.3 * OURS.astype(np.float32)),
    "resampled": lambda: pair(resample(OURS, 1000 * SECONDS), rate=1000),
    "filtered": lambda: pair(sosfilt(butter(4, 15, "highpass", fs=RATE, output="sos"), OURS)),
    "with a little noise": lambda: pair(OURS + 0.2 * THEIRS),
    "under a seismic wall": lambda: pair(OURS + 1e-18 * np.sin(2 * np.pi * 7.3 * TIME)),
}


@pytest.mark.parametrize("name", COPIES)
def test_a_copy_is_refused(name):
    with pytest.raises(InputError, match="hold the same strain as H1 and L1"):
        check_for_twins(COPIES[name]().values())


def band_limited(samples, low, high):
    frequencies = np.fft.rfftfreq(len(samples), 1 / RATE)
    return np.fft.irfft(np.fft.rfft(samples) * ((low < frequencies) & (frequencies < high)))


SHARED = {
    "nothing": lambda own: own,
    "a loud chirp": lambda own: own + 1e-19 * np.sin(2 * np.pi * (20 * TIME + TIME**2)),
    "a loud burst": lambda own: own + 1e-18 * (np.abs(TIME - 51) < 0.002),
    "lines": lambda own: own + 1e-20 * sum(np.sin(2 * np.pi * f * TIME) for f in (60, 120, 180)),
    "a held value": lambda own: np.where(TIME < 50, 1e-21, own),
    "a narrow filter": lambda own: band_limited(own, 70, 80),
    "a filter": lambda own: band_limited(own, 71, 169),
}


@pytest.mark.parametrize("name", SHARED)
def test_independent_noise_is_no_copy_whatever_it_shares(name):
    share = SHARED[name]
    check_for_twins(pair(share(THEIRS), share(OURS)).values())
    if name != "a narrow filter":
        with pytest.raises(InputError, match="the same strain"):
            check_for_twins(pair(share(OURS), share(OURS)).values())


def test_a_long_run_is_sampled_and_then_read_under_its_events(monkeypatch):
    monkeypatch.setattr(twins, "_PROBES", 1)
    monkeypatch.setattr(twins, "_PROBES_OF_A_RUN", 1)
    strains = pair(copied(60, 90)).values()
    check_for_twins(strains)
    with pytest.raises(InputError, match=f"near GPS {START + 71}"):
        check_for_twins(strains, (START + 55, START + 95))


def test_the_library_refuses_before_it_searches():
    with pytest.raises(InputError, match="the same strain"):
        search_strain(COPIES["after NaN"]())


def test_the_two_detectors_of_gw150914_are_no_copies(public_data):
    for pattern in ("*_LOSC_4_V2-1126259446-32.hdf5", "?1-1126259494-128-4096Hz.hdf5"):
        strains = open_strain(public_data / "strain" / pattern)
        check_for_twins(strains.values())
        (hanford,) = strains["H1"].read(0, 2e9)
        copy = strain_from_array(hanford.samples, hanford.start + 5, hanford.sample_rate, "L1")
        with pytest.raises(InputError, match="the same strain"):
            check_for_twins([strains["H1"], copy["L1"]])
        assert len(strains) == 2
