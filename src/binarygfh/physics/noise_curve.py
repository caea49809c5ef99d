"""A detector's noise level as a function of frequency."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from binarygfh.errors import InputError


@dataclass(frozen=True, eq=False)
class NoiseCurve:
    """One-sided amplitude spectral density `asd` [Hz^-1/2] at ascending `frequencies` [Hz]."""

    frequencies: NDArray[np.float64]
    asd: NDArray[np.float64]
    name: str = "noise curve"

    @classmethod
    def flat(cls, asd: float) -> "NoiseCurve":
        """The same amplitude spectral density at every frequency."""
        return cls(np.array([1e-3, 1e5]), np.array([asd, asd]), f"flat {asd:g}")

    def require_band(self, f_min: float, f_max: float) -> None:
        """Refuse a band that the curve does not cover."""
        low, high = self.frequencies[[0, -1]]
        if f_min < low or f_max > high:
            raise InputError(
                f"{self.name}: covers {low:g}-{high:g} Hz, but {f_min:g}-{f_max:g} Hz is needed"
            )

    def psd_at(self, frequencies: ArrayLike) -> NDArray[np.float64]:
        """Power spectral density [1/Hz], interpolated in its logarithm and held beyond the ends."""
        at = np.asarray(frequencies, dtype=np.float64)
        return np.exp(2 * np.interp(at, self.frequencies, np.log(self.asd)))
