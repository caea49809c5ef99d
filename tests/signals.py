"""Signals made by LALSimulation alone, and simulated strain to put them in."""

import lal
import lalsimulation
import numpy as np

from binarygfh import PAPER_CONFIGURATIONS, load_noise_curve
from binarygfh.simulation.strain import noise_blocks

CONFIGURATIONS = {c.name: c for c in PAPER_CONFIGURATIONS}
START, RATE = 1368973312, 512


def coloured_noise(seconds, seed):
    """Real strain with the O4a spectrum."""
    return np.concatenate(list(noise_blocks(load_noise_curve("o4a"), RATE, seconds * RATE, seed)))


def lal_strain(
    chirp_mass,
    distance_kpc,
    coalescence,
    *,
    size,
    start=START,
    sample_rate=RATE,
    detector="L1",
    angles=(1.0, 0.4, 0.3, 0.5),
    order=7,
):
    """An equal-mass TaylorF2 inspiral from 68 to 200 Hz, as `detector` sees it.

    `angles` are right ascension, declination, polarisation and inclination. `order` is twice the
    post-Newtonian order of the phase.
    """
    mass, options = 2**0.2 * chirp_mass * lal.MSUN_SI, lal.CreateDict()
    lalsimulation.SimInspiralWaveformParamsInsertPNPhaseOrder(options, order)
    lalsimulation.SimInspiralWaveformParamsInsertPNAmplitudeOrder(options, 0)
    lead = lalsimulation.SimInspiralChirpTimeBound(68, mass, mass, 0, 0)
    span = 2 ** int(np.ceil(np.log2(lead + abs(coalescence - start) + size / sample_rate)))
    distance, spins = distance_kpc * 1e3 * lal.PC_SI, [0] * 6
    polarisations = lalsimulation.SimInspiralChooseFDWaveform(
        *(mass, mass, *spins, distance, angles[3], 0, 0, 0, 0, 1 / span, 68, 200, 0),
        *(options, lalsimulation.TaylorF2),
    )
    seconds = np.arange(0, size / sample_rate + 1)
    tensor = lal.cached_detector_by_prefix[detector].response
    patterns = [
        lal.ComputeDetAMResponse(tensor, *angles[:3], lal.GreenwichMeanSiderealTime(start + s))
        for s in seconds.tolist()
    ]
    strain = np.zeros(size)
    for series, pattern in zip(polarisations, np.transpose(patterns), strict=True):
        f = np.arange(series.data.length) / span
        taper = np.clip(np.minimum((f - 68) / 2, (200 - f) / 10), 0, 1)
        shifted = series.data.data * taper * np.exp(-2j * np.pi * f * (coalescence - start))
        samples = np.fft.irfft(shifted, span * sample_rate)[:size] * sample_rate
        strain += samples * np.interp(np.arange(size) / sample_rate, seconds, pattern)
    return strain
