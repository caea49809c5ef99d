import numpy as np
import pytest

from binarygfh.data.baseband import Baseband
from binarygfh.pipeline.slides import realisations

RATE = 120


def slid(samples, live=None, index=0):
    data = {d: Baseband(samples.astype(np.complex64), 1e9, RATE, 120.0, live) for d in ("H1", "L1")}
    assert list(realisations(data, index + 1, 0)) == list(range(index + 1))
    return data


def test_gaps_stay_and_each_detector_and_realisation_is_other_white_noise():
    rng = np.random.default_rng(0)
    live = np.ones(50_003, bool)
    live[20_000:25_000] = False
    samples = live * (rng.normal(size=len(live)) + 1j * rng.normal(size=len(live))) / 2**0.5
    series = [samples, *(own.samples for i in (0, 30) for own in slid(samples, live, i).values())]
    assert [np.count_nonzero(each[~live]) for each in series] == [0] * 5
    products = np.abs(np.array(series) @ np.conj(series).T) / live.sum()
    assert products == pytest.approx(np.eye(5), abs=0.05)  # A sub-band is 0.033.
    assert np.array_equal(series[1], slid(samples, live)["H1"].samples)


def test_a_passing_line_keeps_its_frequency_and_its_duration():
    t = np.arange(600 * RATE) / RATE
    line = np.exp(-(((t - 200) / 10) ** 2) + 2j * np.pi * 18.1 * t)
    after = slid(line)["H1"].samples
    assert np.abs(np.fft.fft(after)) == pytest.approx(np.abs(np.fft.fft(line)), abs=0.01)
    assert np.sort(np.abs(after)) == pytest.approx(np.sort(np.abs(line)), abs=1e-4)


def test_a_rising_chirp_falls():
    t = np.arange(600 * RATE) / RATE
    chirp = np.exp(2j * np.pi * (-40 * t + 0.06 * t**2))

    def matched(samples):
        return np.abs(np.fft.ifft(np.fft.fft(samples) * np.fft.fft(chirp).conj())).max() / len(t)

    assert matched(chirp) == pytest.approx(1)
    assert matched(slid(chirp)["H1"].samples) < 0.025  # A sub-band's piece alone would give 0.055.
