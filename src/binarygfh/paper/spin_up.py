"""How fast a spin-up each method copes with: the test of the paper's Sec. VII.

Each spin-up gets a configuration made as those of Table 1 are, and injections into the paper's
noise. A method copes with it, in the sense of Fig. 9, if it finds 95% of isotropic sources at
the paper's loudest amplitude.
"""

from dataclasses import replace

import numpy as np

from binarygfh.data.baseband import TIME_STEP
from binarygfh.paper.setup import PAPER_ASD, Setup, threshold_amplitude
from binarygfh.physics.chirp import INSPIRAL, chirp_mass_of_k, time_between
from binarygfh.physics.design import PAPER_BAND, Configuration, optimal_t_fft
from binarygfh.physics.noise_curve import NoiseCurve

PAPER_NOISE = NoiseCurve.flat(PAPER_ASD)

AMPLITUDE_COUNT = 8
"""The number of amplitudes injected at each spin-up."""

_MASS_MARGIN = 1.2  # The grid reaches this factor to either side of the injected mass.

# Over the amplitude at which the theory finds half the sources of average response. They reach
# far enough up to show a method that never finds every source.
_RELATIVE_AMPLITUDES = np.geomspace(1, 16, AMPLITUDE_COUNT)


def scan_setup(spin_up: float, like: Setup) -> Setup:
    """The setup of a signal that reaches `spin_up` [Hz/s] at the top of the paper's band.

    The peakmap lasts while it crosses the band (Eq. 7), and the FFT has the optimal length
    (Eq. 18). The seed, the detector and the way of searching are those of `like`.
    """
    f_min, f_max = PAPER_BAND
    chirp_mass = float(chirp_mass_of_k(spin_up / f_max**INSPIRAL))
    steps = round(optimal_t_fft(chirp_mass, f_max) / TIME_STEP)
    configuration = Configuration(
        name=f"spin_up_{spin_up:g}",
        t_fft=round(steps * TIME_STEP, 6),
        duration=float(time_between(chirp_mass, f_min, f_max)),
        chirp_mass=(chirp_mass / _MASS_MARGIN, chirp_mass * _MASS_MARGIN),
    )
    return replace(like, configuration=configuration, chirp_mass=chirp_mass, mass_ratio=None)


def scan_amplitudes(setup: Setup) -> list[float]:
    """The values of h0 to inject, to four digits so that they are the same on every machine."""
    threshold = threshold_amplitude(setup, PAPER_NOISE)
    return [float(f"{h0:.3e}") for h0 in threshold * _RELATIVE_AMPLITUDES]
