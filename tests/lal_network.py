"""A short inspiral from LALSimulation, in two detectors' simulated strain.

Only the terms beyond 3.5PN, which it lacks, are binarygfh's. tests/physics checks those.
"""

from dataclasses import dataclass

import lal
import lalsimulation
import numpy as np

from binarygfh import load_noise_curve, strain_from_array
from binarygfh.data.loading import load
from binarygfh.physics.track import Track
from binarygfh.physics.waveform import Phasing

START, RATE, SECONDS = 1368973312, 512, 320
COALESCENCE = START + 300.3
BAND = (50.0, 230.0)
NOISE = load_noise_curve("o4a")
DETECTORS = ("H1", "L1")
SKY = (1.0, 0.4)
FREQUENCIES = np.fft.rfftfreq(4 * SECONDS * RATE, 1 / RATE)


@dataclass(frozen=True)
class Source:
    """Its network SNR in `BAND` is `snr`. Over its five minutes the Earth is taken to be still."""

    snr: float
    masses: tuple[float, float] = (0.23, 0.23)
    spin: float = 0.0
    eccentricity: float = 0.0

    @property
    def chirp_mass(self):
        m1, m2 = self.masses
        return (m1 * m2) ** 0.6 / (m1 + m2) ** 0.2

    def polarisations(self):
        model = lalsimulation.TaylorF2Ecc if self.eccentricity else lalsimulation.TaylorF2
        options = lal.CreateDict()
        lalsimulation.SimInspiralWaveformParamsInsertEccentricityFreq(options, 71.0)
        series = lalsimulation.SimInspiralChooseFDWaveform(
            *(mass * lal.MSUN_SI for mass in self.masses),
            *(0, 0, self.spin) * 2,
            *(1e6 * lal.PC_SI, 0.5, 0, 0, self.eccentricity, 0, FREQUENCIES[1], 40, RATE / 2, 0),
            *(options, model),
        )
        whole, known = (
            Phasing(self.chirp_mass, self.masses[1] / self.masses[0], order, self.spin)
            for order in ("test mass", "3.5PN")
        )
        f = np.maximum(FREQUENCIES, 30)
        later = np.exp(-1j * (whole.psi(f) - known.psi(f)))
        return [each.data.data[: len(f)] * later for each in series]

    def spectra(self):
        """Each detector's Fourier transform, with time counted from `START`."""
        f = FREQUENCIES
        fade = np.sin(np.pi / 2 * np.clip(np.minimum((f - 40) / 2, (255 - f) / 8), 0, 1)) ** 2
        plus, cross = self.polarisations()
        sidereal = lal.GreenwichMeanSiderealTime(COALESCENCE)
        spectra = {}
        for name in DETECTORS:
            site = lal.cached_detector_by_prefix[name]
            f_plus, f_cross = lal.ComputeDetAMResponse(site.response, *SKY, 0.3, sidereal)
            delay = lal.TimeDelayFromEarthCenter(site.location, *SKY, COALESCENCE)
            shift = np.exp(-2j * np.pi * f * (COALESCENCE - START + delay))
            spectra[name] = (f_plus * plus + f_cross * cross) * shift * fade
        scale = self.snr / np.hypot(*map(optimal_snr, spectra.values()))
        return {name: scale * spectrum for name, spectrum in spectra.items()}

    def track(self):
        """The leading-order track that is nearest between 71 and 169 Hz, 0.3 Hz too high."""
        inside = (FREQUENCIES >= 71) & (FREQUENCIES <= 169)
        plus = self.polarisations()[0][inside]
        turn = np.angle(plus[1:] * plus[:-1].conj())
        times = COALESCENCE - turn / (2 * np.pi * FREQUENCIES[1])
        f = FREQUENCIES[inside][1:] + 0.3
        slope, x = np.polyfit(times - START, f ** (-8 / 3), 1, w=f ** (11 / 6))
        return Track(START - x / slope, -3 / 8 * slope, 0.5, times[0], times[-1])


def optimal_snr(spectrum):
    inside = (BAND[0] <= FREQUENCIES) & (BAND[1] >= FREQUENCIES)
    density = np.abs(spectrum[inside]) ** 2 / NOISE.psd_at(FREQUENCIES[inside])
    return np.sqrt(4 * FREQUENCIES[1] * density.sum())


def samples(source, seed):
    """Each detector's strain: O4a noise and the signal."""
    rng = np.random.default_rng(seed)
    f = np.fft.rfftfreq(SECONDS * RATE, 1 / RATE)
    colour = np.sqrt(NOISE.psd_at(np.maximum(f, 20)) * RATE / 2)
    return {
        name: np.fft.irfft(np.fft.rfft(rng.standard_normal(SECONDS * RATE)) * colour)
        + RATE * np.fft.irfft(spectrum)[: SECONDS * RATE]
        for name, spectrum in source.spectra().items()
    }


def loaded(strain):
    """The heterodyned data of what `samples` returned."""
    return {
        name: load(strain_from_array(own, START, RATE, name)[name], START, START + SECONDS, BAND)
        for name, own in strain.items()
    }
