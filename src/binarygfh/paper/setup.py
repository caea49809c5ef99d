"""Everything that fixes the injections of one configuration."""

import zlib
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Literal

from binarygfh.physics.chirp import PowerLaw, k_of_chirp_mass, strain_amplitude
from binarygfh.physics.design import Configuration
from binarygfh.physics.post_newtonian import Phasing, PostNewtonian, Signal


@dataclass(frozen=True)
class Setup:
    """`mass_ratio` is m2 / m1; None stands for the leading-order waveform, which has none."""

    configuration: Configuration
    chirp_mass: float
    seed: int
    mass_ratio: float | None = None
    detector: str = "L1"
    gps_start: float = 1368975618.0
    window: Literal["tukey", "hann", "none"] = "tukey"
    peak_threshold: float = 2.5
    radius_bins: float = 3.0

    def to_dict(self) -> dict[str, Any]:
        """Plain values, which Snakemake can compare between runs and HDF5 can store."""
        return asdict(self)

    @classmethod
    def from_dict(cls, values: dict[str, Any]) -> "Setup":
        """Inverse of `to_dict`, also after a trip through JSON."""
        return cls(**{**values, "configuration": Configuration.from_dict(values["configuration"])})

    @cached_property
    def signal(self) -> Signal:
        """The signal, which enters the band at time 0."""
        start = self.configuration.band[0]
        if self.mass_ratio is None:
            return PowerLaw(start, k_of_chirp_mass(self.chirp_mass))
        return PostNewtonian(start, Phasing(self.chirp_mass, self.mass_ratio))

    @cached_property
    def track(self) -> PowerLaw:
        """The leading-order track that the signal is judged against."""
        return self.signal.best_power_law(self.configuration.duration, self.configuration.band[1])

    @property
    def amplitude_at_kpc(self) -> float:
        """h0 at the band's low edge times the distance in kpc."""
        return float(strain_amplitude(self.chirp_mass, self.configuration.band[0], 1.0))

    def stream_key(self, purpose: str, index: int) -> tuple[int, ...]:
        """The key of one random stream. It does not depend on batches or on the other streams."""
        words = (zlib.crc32(word.encode()) for word in (self.configuration.name, purpose))
        return self.seed, *words, index
