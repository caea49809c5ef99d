"""A template: one inspiral at one time. And the space of the binaries that a fit allows."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from binarygfh.coherent.design import FIT
from binarygfh.physics.chirp import (
    Floats,
    component_masses,
    mass_ratio_of_primary,
    symmetric_mass_ratio,
)
from binarygfh.physics.waveform import (
    TERMS,
    TIME,
    Order,
    Phasing,
    coefficients,
    delay_terms,
    last_frequency,
)


class Template(NamedTuple):
    """An inspiral, with masses in solar masses and `coalescence` in GPS seconds.

    `spin` is the dimensionless spin of both bodies along the orbital angular momentum.
    `deviation` [term], if not empty, is added to the phase coefficients: the track is then no
    circular binary's.
    """

    chirp_mass: float
    mass_ratio: float
    coalescence: float
    spin: float = 0.0
    deviation: tuple[float, ...] = ()
    order: Order = "test mass"

    @classmethod
    def from_stored(cls, values: Mapping[str, Any]) -> "Template":
        """The inverse of `_asdict`, for what this release or an earlier one has stored.

        One without an `order` is 3.5PN. Its deviation lacks the terms between that and the last.
        """
        deviation = list(values["deviation"])
        if deviation:
            deviation[-1:-1] = [0.0] * (len(TERMS) - len(deviation))
        return cls(**{"order": "3.5PN", **values, "deviation": tuple(deviation)})

    @property
    def phasing(self) -> Phasing:
        """The binary's phasing, without the deviation."""
        return Phasing(self.chirp_mass, self.mass_ratio, self.order, self.spin)

    @property
    def last_frequency(self) -> float:
        """Where the track ends [Hz]. Above it, its phase has no meaning."""
        return last_frequency(self.chirp_mass, symmetric_mass_ratio(self.mass_ratio), self.order)

    @property
    def coefficients(self) -> Floats:
        """What multiplies `waveform.phase_terms` [term], for time counted from the coalescence."""
        eta = symmetric_mass_ratio(self.mass_ratio)
        circular = coefficients(self.chirp_mass, eta, self.spin, self.order)
        return circular + self.deviation if self.deviation else circular

    def shifted(self, offset: Floats) -> "Template":
        """The template whose coefficients are greater by `offset` [term]."""
        deviation = offset + (self.deviation or 0.0)
        coalescence = self.coalescence + float(deviation[TIME])
        deviation[TIME] = 0
        return self._replace(coalescence=coalescence, deviation=tuple(deviation.tolist()))

    def offset_from(self, other: "Template") -> Floats:
        """Its coefficients minus those of `other` [term], the coalescence included."""
        offset = self.coefficients - other.coefficients
        offset[TIME] = self.coalescence - other.coalescence
        return offset

    def time(self, frequencies: Floats) -> Floats:
        """The GPS times at which the signal passes `frequencies` [Hz], or else ends."""
        frequencies = np.minimum(frequencies, self.last_frequency)
        return self.coalescence + self.coefficients @ delay_terms(frequencies)


@dataclass(frozen=True)
class SearchSpace:
    """The binaries that a fit allows: from equal masses to a heavier body of `heaviest_primary`
    solar masses, with aligned spins between -`largest_spin` and `largest_spin`, and a phase of
    this `order`."""

    heaviest_primary: float = FIT.heaviest_primary
    largest_spin: float = FIT.largest_spin
    order: Order = "test mass"

    def least_eta(self, chirp_mass: float) -> float:
        """The smallest symmetric mass ratio at this chirp mass."""
        if self.heaviest_primary <= component_masses(chirp_mass, 1.0)[0]:
            return 0.25
        return symmetric_mass_ratio(mass_ratio_of_primary(chirp_mass, self.heaviest_primary))
