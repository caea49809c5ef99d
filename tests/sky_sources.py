"""Short spectra of a physical source, from LAL's waveform and detectors and ERFA's orbit."""

from typing import NamedTuple

import erfa
import lal
import lalsimulation
import numpy as np
from scipy.interpolate import CubicSpline

from binarygfh import load_noise_curve
from binarygfh.coherent.fit import whole_fit
from binarygfh.coherent.heterodyned import HeterodynedData
from binarygfh.coherent.template import SearchSpace, Template

NOISE = load_noise_curve("o4a")


class Source(NamedTuple):
    template: Template
    ra: float
    dec: float
    psi: float
    cos_i: float

    @property
    def frequencies(self):
        mass = self.template.chirp_mass
        low = 35.0 if mass > 0.016 else 47.0 if mass >= 0.01 else 63.0
        return np.arange(low, min(400.0, self.template.last_frequency), 0.5)

    def whitened(self, detectors=("H1", "L1")):
        """[detector, bin] at 1 Mpc, without the template's phase. Its norm is the optimal SNR."""
        f, template = self.frequencies, self.template
        times = template.time(f)
        knots = np.linspace(times[0], times[-1], 24)
        towards = erfa.s2c(self.ra, self.dec)
        orbit = erfa.epv00(2444244.5, (knots + 51.184) / 86400)[1]
        # The Earth's velocity at the end is part of the chirp mass that is seen.
        fall = orbit["p"] - orbit["p"][-1] - np.outer(knots - knots[-1], orbit["v"][-1]) / 86400
        mass = template.chirp_mass * 2**0.2 * lal.MSUN_SI
        plus, _ = lalsimulation.SimInspiralChooseFDWaveform(
            mass, mass, *[0] * 6, 1e6 * lal.PC_SI, *[0] * 5, 0.5, 30, 400, 0, None,
            lalsimulation.TaylorF2,
        )  # fmt: skip
        amplitude = np.abs(plus.data.data[(2 * f).astype(int)]) * np.sqrt(2 / NOISE.psd_at(f))
        rows = []
        for name in detectors:
            site = lal.cached_detector_by_prefix[name]
            sidereal = map(lal.GreenwichMeanSiderealTime, knots)
            patterns = [lal.ComputeDetAMResponse(site.response, *self[1:4], s) for s in sidereal]
            response = np.array(patterns) @ [(1 + self.cos_i**2) / 2, -1j * self.cos_i]
            delay = [lal.TimeDelayFromEarthCenter(site.location, *self[1:3], t) for t in knots]
            delay -= fall @ towards * lal.AU_SI / lal.C_SI
            turn = np.exp(-2j * np.pi * f * CubicSpline(knots, delay)(times))
            rows.append(amplitude * CubicSpline(knots, response)(times) * turn)
        return np.array(rows)

    def fit(self, signal, rng=None, detectors=("H1", "L1"), live=1.0, space=None):
        """The coherent fit of this `signal` [detector, bin], in noise if there is an `rng`."""
        f = self.frequencies
        live = live * np.ones(signal.shape)
        noise = rng.standard_normal((*signal.shape, 2)) @ [1, 1j] if rng else 0
        values = ((signal + noise) * live / np.sqrt(2)).astype(np.complex64)
        amplitude = np.tile(f ** (-7 / 6) / np.sqrt(NOISE.psd_at(f)), (len(detectors), 1))
        data = HeterodynedData(self.template, detectors, f, values, amplitude, live)
        return whole_fit(data, 16.0, space or SearchSpace())


def in_volume(rng, chirp_mass, least_snr, detectors=("H1", "L1")):
    """A source of a population that is uniform in volume, its signal, and its distance [Mpc]."""
    ratio = rng.choice([1.0, (chirp_mass / rng.uniform(0.2, 2.5)) ** (5 / 3)])
    template = Template(chirp_mass, ratio, 1.37e9 + rng.uniform(0, 3e7), rng.uniform(-0.1, 0.1))
    loudest = None
    while True:
        a, b, c, d = rng.random(4)
        source = Source(template, 2 * np.pi * a, np.arcsin(2 * b - 1), np.pi * c, 2 * d - 1)
        signal = source.whitened(detectors)
        if loudest is None:  # The SNR for a response of 1 in every detector.
            f = source.frequencies
            rate = 4 * 0.5 * f ** (-7 / 3) / NOISE.psd_at(f)
            scale = (chirp_mass * lal.MTSUN_SI) ** (5 / 6) * lal.C_SI / (1e6 * lal.PC_SI)
            loudest = np.sqrt(5 / 24 * len(detectors) * rate.sum()) * np.pi ** (-2 / 3) * scale
        if rng.random() < (np.linalg.norm(signal) / loudest) ** 3:
            distance = np.linalg.norm(signal) / least_snr * rng.random() ** (1 / 3)
            return source, signal / distance, distance


def credibility(sky, ra, dec):
    """The probability in the directions that are likelier than this one."""
    densities = np.array(sky.densities)
    areas = 4 * np.pi / 12 / 4.0 ** (np.log2(sky.pixels) // 2 - 1)
    here = sky.density_at(np.array([ra]), np.array([dec]))[0]
    return np.sum(densities * areas * ((densities > here) + (densities == here) / 2))
