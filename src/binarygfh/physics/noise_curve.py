"""A detector's noise level as a function of frequency."""

import logging
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from binarygfh.errors import InputError
from binarygfh.physics.curve_artefacts import find_artefacts


@dataclass(frozen=True, eq=False)
class NoiseCurve:
    """A one-sided amplitude spectral density: the square root of the paper's S_n(f).

    Attributes:
        frequencies: Ascending [Hz], with shape [frequency].
        asd: The density at each [Hz^-1/2].
        name: What messages and figures call the curve.
    """

    frequencies: NDArray[np.float64]
    asd: NDArray[np.float64]
    name: str = "noise curve"

    @classmethod
    def flat(cls, asd: float) -> "NoiseCurve":
        """The same amplitude spectral density at every frequency."""
        return cls(np.array([1e-3, 1e5]), np.array([asd, asd]), f"flat {asd:g}")

    def measured_part(self) -> "NoiseCurve":
        """The curve without padding, and without what filters have lowered; itself if it has none.

        Neither is sensitivity, so neither may choose a band. The first call notes what is left out.
        """
        return self._measured_part or self

    @cached_property
    def _measured_part(self) -> "NoiseCurve | None":
        measured, causes = find_artefacts(self.frequencies, self.asd)
        if not causes or np.count_nonzero(measured) < 2:
            return None
        text = (
            f"{self.name}: the curve {', and '.join(causes)}. The best band is chosen without that"
        )
        logging.getLogger("binarygfh").warning("note: %s", text)
        part = NoiseCurve(self.frequencies[measured], self.asd[measured], self.name)
        vars(part)["_measured_part"] = None  # It is not judged again.
        return part

    def require_band(self, f_min: float, f_max: float) -> None:
        """Refuse a band that the curve does not cover."""
        low, high = self.frequencies[[0, -1]]
        if f_min < low or f_max > high:
            raise InputError(
                f"{self.name}: covers {low:g}-{high:g} Hz, but {f_min:g}-{f_max:g} Hz is needed"
            )

    def psd_at(self, frequencies: ArrayLike) -> NDArray[np.float64]:
        """S_n [1/Hz] at `frequencies` [Hz]: interpolated in its logarithm, held beyond the ends."""
        at = np.asarray(frequencies, dtype=np.float64)
        return np.exp(2 * np.interp(at, self.frequencies, np.log(self.asd)))
