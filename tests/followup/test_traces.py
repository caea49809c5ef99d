"""What is kept of each detector's data along a track, for a signal that LALSuite made."""

import numpy as np
import pytest
from signals import RATE, START, coloured_noise, lal_strain

from binarygfh import strain_from_array
from binarygfh.coherent.heterodyned import heterodyne
from binarygfh.coherent.likelihood import Peak
from binarygfh.coherent.template import Template
from binarygfh.data.condition import condition
from binarygfh.data.loading import load
from binarygfh.followup.traces import SHIFTS, traces_of

pytestmark = pytest.mark.slow

BAND = 71, 169
SECONDS = 400
TRUTH = Template(0.09, 1.0, START + 430.0)


@pytest.fixture(scope="module")
def white():
    """The signal, a gap from 100 to 140 s, and a tone at 150 Hz from 300 to 302 s."""
    samples = coloured_noise(SECONDS, 0)
    samples += lal_strain(0.09, 3000, TRUTH.coalescence, size=SECONDS * RATE, detector="L1")
    samples[100 * RATE : 140 * RATE] = np.nan
    samples[300 * RATE : 302 * RATE] += 2e-23 * np.sin(2 * np.pi * 150 * np.arange(2 * RATE) / RATE)
    (strain,) = strain_from_array(samples, START, RATE, "L1").values()
    return {"L1": condition(load(strain, START, START + SECONDS, BAND), BAND, ())}


def trace_along(white, template):
    data = heterodyne(white, template, (75, 165), 0.25)
    peak = Peak(data, np.zeros(0), np.zeros(0), data.weighted, np.ones(data.values.shape), 0)
    (trace,) = traces_of(peak, template, white)
    return trace


def test_a_late_signal_peaks_at_its_delay_and_there_accumulates_as_expected(white):
    early = trace_along(white, TRUTH._replace(coalescence=TRUTH.coalescence - 0.12))
    delay = SHIFTS[np.argmax(early.shifted_snr)]
    assert delay == pytest.approx(0.12, abs=0.025)  # Light crosses the Earth's radius in 21 ms.
    assert early.snr[-1] < 5 and max(early.shifted_snr) > 15

    trace = trace_along(white, TRUTH._replace(coalescence=TRUTH.coalescence - 0.12 + delay))
    assert trace.snr[-1] == pytest.approx(max(early.shifted_snr), rel=0.02)
    assert np.abs(np.subtract(trace.snr, trace.expected_snr)).max() < 3.5
    in_gap = np.array(trace.snr)[np.abs(np.subtract(trace.times, START + 120)) < 15]
    assert len(in_gap) > 1 and np.ptp(in_gap) < 0.1


def test_the_spectrogram_is_in_sigmas_with_gaps_and_artefacts_in_their_places(white):
    trace = trace_along(white, TRUTH)
    sigmas = trace.spectrogram
    times = trace.epoch - START - np.convolve(trace.time_edges, [0.5, 0.5], "valid")
    empty = times[np.isnan(sigmas).all(axis=1)]
    assert len(empty) >= 3 and empty.min() > 98 and empty.max() < 142
    column, row = np.unravel_index(np.nanargmax(sigmas), sigmas.shape)
    assert times[column] == pytest.approx(301, abs=3)
    assert trace.frequency_edges[row] < 150 < trace.frequency_edges[row + 1]
    assert np.nanmean(sigmas) == pytest.approx(0, abs=0.15)
    assert np.nanstd(sigmas) == pytest.approx(1, abs=0.1)
