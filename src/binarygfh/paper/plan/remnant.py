"""The config's section `remnant`, and the configurations and amplitudes that follow from it."""

import math
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field

from binarygfh.errors import InputError
from binarygfh.paper.plan.values import (
    DISTINCT,
    FftLength,
    Frequency,
    Number,
    Positive,
    Section,
    Whole,
    word_as_none,
)
from binarygfh.paper.remnant import Remnant
from binarygfh.paper.setup import Setup, threshold_amplitude
from binarygfh.physics.design import FFT_LENGTHS, LOWEST_BAND_EDGE, Configuration
from binarygfh.physics.noise_curve import NoiseCurve

PREFIX = "remnant"
"""With its braking index, the name of a star's configuration."""

# Equalising takes a bin's mean over time for its noise level, so a signal that crosses N bins loses
# 1 / N of its power. The band has as many to spare at either end, for the noise level of an FFT.
_FEWEST_BINS = 8
_FEWEST_FFTS = 32  # For a bin's noise level.

# Over the theory's threshold. The best-oriented stars are found at 0.4 of it, and 95% at 5 times
# it. The rest is room for GFH-v2, and for a higher threshold.
_RELATIVE_AMPLITUDES = (1 / 4, 16)

BrakingIndices = Annotated[
    list[Annotated[Number, Field(ge=2, le=9)]],
    BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given]),
    Field(min_length=1, max_length=12),
    DISTINCT,
]


class RemnantKeys(Section):
    """Neutron stars that spin down: one for each braking index."""

    braking_index: BrakingIndices
    start_frequency_hz: Frequency
    spin_down_time_s: Annotated[Positive, Field(le=1e12)]
    duration_s: Annotated[Positive, Field(le=1e7)]
    t_fft_s: Annotated[FftLength | None, word_as_none("auto")]
    amplitudes: Annotated[Whole, Field(ge=2, le=1000)]

    def setups(self, like: Setup) -> list[Setup]:
        """One for each star. The seed, the detector and the way of searching are `like`'s."""
        stars = (
            Remnant(index, self.start_frequency_hz, self.spin_down_time_s)
            for index in self.braking_index
        )
        return [_setup(star, self.duration_s, self.t_fft_s, like) for star in stars]


def _setup(remnant: Remnant, duration: float, t_fft: float | None, like: Setup) -> Setup:
    """The setup of a peakmap that holds the first `duration` s of `remnant`.

    Without `t_fft` [s], it takes the longest round FFT in which the frequency falls by at most one
    bin, T_FFT <= |df/dt|^(-1/2), as Eq. 18 does.
    """
    name = f"{PREFIX}{remnant.braking_index:.15g}"
    star = f"config: remnant: at a braking index of {remnant.braking_index:g}"
    if t_fft is None:
        t_fft = max((t for t in FFT_LENGTHS if t**2 * remnant.spin_down <= 1), default=None)
    if t_fft is None:
        raise InputError(
            f"{star}, {remnant.spin_down:.3g} Hz/s is too fast for the shortest FFT; "
            "raise spin_down_time_s"
        )
    if 2 * duration / t_fft < _FEWEST_FFTS:
        raise InputError(f"{star}, duration_s holds fewer than {_FEWEST_FFTS} FFTs of {t_fft:g} s")
    highest = remnant.start_frequency
    lowest = float(remnant.signal.frequency(duration))
    spare = _FEWEST_BINS / t_fft
    if highest - lowest < spare:
        raise InputError(
            f"{star}, the signal crosses fewer than {_FEWEST_BINS} bins of FFTs of {t_fft:g} s, "
            "and would be taken for a spectral line; raise duration_s"
        )
    band = float(math.floor(lowest - spare)), float(math.ceil(highest + spare))
    if band[0] < max(LOWEST_BAND_EDGE, 2 / t_fft):
        raise InputError(f"{star}, the signal falls to {lowest:.3g} Hz; lower duration_s")
    configuration = Configuration(name, float(t_fft), duration, (0.0, 0.0), band)
    return replace(
        like, configuration=configuration, chirp_mass=0.0, mass_ratio=None, remnant=remnant
    )


def remnant_amplitudes(setup: Setup, noise: NoiseCurve, count: int) -> list[float]:
    """The values of h0 to inject, to four digits so that they are the same on every machine."""
    relative = np.geomspace(*_RELATIVE_AMPLITUDES, count)
    return [float(f"{h0:.3e}") for h0 in threshold_amplitude(setup, noise) * relative]
