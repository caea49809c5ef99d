"""The track of an inspiral through time and frequency, as a search sees it."""

from typing import NamedTuple

import numpy as np

from binarygfh.physics.chirp import Real, chirp_mass_of_k


class Track(NamedTuple):
    """A leading-order inspiral, f^(-8/3) = 8/3 k (gps_coalescence - t) (Eq. 2), while it is seen.

    Each field is a float, or for many tracks an array of shape [track].

    Attributes:
        gps_coalescence: When the frequency diverges [GPS s].
        k: The spin-up, df/dt = k f^(11/3) (Eq. 1) [Hz^-5/3].
        t_fft: The track is known to within about 1 / t_fft in frequency [s].
        start, end: When it is in the band and in the data that were searched [GPS s].
    """

    gps_coalescence: Real
    k: Real
    t_fft: Real
    start: Real
    end: Real

    @classmethod
    def through(
        cls,
        gps_time: Real,
        frequency: Real,
        k: Real,
        *,
        t_fft: Real,
        band: tuple[float, float],
        span: tuple[Real, Real] = (-np.inf, np.inf),
    ) -> "Track":
        """The track that has `frequency` [Hz] at `gps_time`, cut to a `band` and a GPS `span`."""
        slope = 8 / 3 * k  # Of f^(-8/3) against time (Eq. 10).
        coalescence = gps_time + frequency ** (-8 / 3) / slope
        enters_band = coalescence - band[0] ** (-8 / 3) / slope
        leaves_band = coalescence - band[1] ** (-8 / 3) / slope
        start = np.maximum(span[0], enters_band)
        end = np.clip(leaves_band, start + t_fft, span[1] + t_fft)
        return cls(coalescence, k, t_fft, start, end)

    @property
    def duration(self) -> Real:
        """How long it is seen [s]."""
        return self.end - self.start

    @property
    def chirp_mass(self) -> Real:
        """The chirp mass that gives its spin-up [solar masses]."""
        return chirp_mass_of_k(self.k)

    def frequency(self, gps_times: Real) -> Real:
        """Its frequency [Hz]; infinite from coalescence on."""
        x = 8 / 3 * self.k * (self.gps_coalescence - gps_times)  # Eq. 9
        with np.errstate(divide="ignore"):
            return np.maximum(x, 0.0) ** (-3 / 8)

    def time_at(self, frequency: Real) -> Real:
        """The GPS time at which it has `frequency` [Hz] (Eq. 8)."""
        return self.gps_coalescence - 3 / 8 * frequency ** (-8 / 3) / self.k

    def shifted(self, seconds: Real) -> "Track":
        """The same track, later by `seconds`."""
        return self._replace(
            gps_coalescence=self.gps_coalescence + seconds,
            start=self.start + seconds,
            end=self.end + seconds,
        )
