"""Everything that fixes the injections of one configuration."""

import math
import zlib
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Literal

from binarygfh.paper.remnant import Remnant
from binarygfh.physics.chirp import PowerLaw, k_of_chirp_mass, strain_amplitude
from binarygfh.physics.design import Configuration
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.physics.waveform import Phasing, PostNewtonian, Signal
from binarygfh.sensitivity import theory
from binarygfh.statistics.hough.sizes import Sizes

PAPER_CRITICAL_RATIO = 7.0
"""CR_thr, the paper's threshold for a detection (Sec. VI)."""

PAPER_CONFIDENCE = 0.95
"""Gamma, the fraction of sources that the paper's sensitivities are quoted for (Sec. V)."""

PAPER_ASD = 7.94e-24
"""The flat amplitude spectral density [Hz^-1/2] of the paper's simulated noise (Sec. V A)."""

PAPER_AMPLITUDES = (1e-24, 1e-22)
"""The weakest and the loudest h0 that the paper injects into that noise."""


@dataclass(frozen=True)
class Setup:
    """One configuration, the signal injected into it, and how that is searched for.

    Attributes:
        chirp_mass: Of the injected binary [solar masses].
        mass_ratio: m2 / m1 of a 3.5PN waveform. None stands for the leading-order waveform.
        detector, gps_start: They fix the antenna pattern. The peakmap starts at `gps_start`.
        window, peak_threshold: The FFT window, and the peakmap's threshold on equalised power.
        radius_bins: How near the injection a pixel must be to count as finding it.
        gfh_v2_rule: Where GFH-v2 takes mu and sigma of Eq. 13 from: the median and dispersion of
            a local region, the whole map, or Eqs. 14 and 15 for each pixel.
        gfh_v2_selection: Which of GFH-v2's pixels are candidates: those above the CR threshold,
            or the loudest in each box of the map, whatever its CR.
        remnant: A neutron star that takes the binary's place. The chirp masses are then 0.
    """

    configuration: Configuration
    chirp_mass: float
    seed: int
    mass_ratio: float | None = None
    detector: str = "L1"
    gps_start: float = 1368975618.0
    window: Literal["tukey", "hann", "none"] = "tukey"
    peak_threshold: float = 2.5
    radius_bins: float = 3.0
    gfh_v2_rule: Literal["local", "whole-map", "per-pixel"] = "local"
    gfh_v2_selection: Literal["threshold", "loudest-in-box"] = "threshold"
    remnant: Remnant | None = None

    def to_dict(self) -> dict[str, Any]:
        """Plain values, which Snakemake can compare between runs and HDF5 can store."""
        values = asdict(self)
        if self.remnant is None:
            del values["remnant"]
        return values

    @classmethod
    def from_dict(cls, values: dict[str, Any]) -> "Setup":
        """Inverse of `to_dict`, also after a trip through JSON.

        A stored setup that names no `gfh_v2_rule` was made with the whole-map rule.
        """
        fields: dict[str, Any] = {"gfh_v2_rule": "whole-map", **values}
        fields["configuration"] = Configuration.from_dict(values["configuration"])
        if values.get("remnant"):
            fields["remnant"] = Remnant(**values["remnant"])
        return cls(**fields)

    @cached_property
    def signal(self) -> Signal:
        """The signal, which enters the band at time 0."""
        if self.remnant:
            return self.remnant.signal
        f_min, _ = self.configuration.band
        if self.mass_ratio is None:
            return PowerLaw(f_min, k_of_chirp_mass(self.chirp_mass))
        return PostNewtonian(f_min, Phasing(self.chirp_mass, self.mass_ratio, "3.5PN"))

    @cached_property
    def track(self) -> PowerLaw:
        """The leading-order track that the signal is judged against."""
        _, f_max = self.configuration.band
        return self.signal.best_power_law(self.configuration.duration, f_max)

    @property
    def k_range(self) -> tuple[float, float]:
        """The lowest and highest k, in df/dt = k f^n, that are searched."""
        lightest, heaviest = self.configuration.chirp_mass
        inspirals = k_of_chirp_mass(lightest), k_of_chirp_mass(heaviest)
        return self.remnant.k_range if self.remnant else inspirals

    @property
    def sizes(self) -> Sizes:
        """Those of the arrays of one injection."""
        low, high = sorted(map(abs, self.k_range))
        return Sizes.of(self.configuration, high / low, self.track.braking_index)

    @property
    def amplitude_at_kpc(self) -> float:
        """h0 at time 0 times the distance in kpc (Eq. 3)."""
        if self.remnant:
            return self.remnant.amplitude_at_kpc
        f_min, _ = self.configuration.band
        return float(strain_amplitude(self.chirp_mass, f_min, 1.0))

    def distance_scale(self, noise: NoiseCurve) -> float:
        """D [kpc] of the injected signal in `noise` (Eq. 20)."""
        if self.remnant:
            unit = theory.unit_amplitude(self.configuration, self.track, noise, self.peak_threshold)
            return self.amplitude_at_kpc / unit
        return theory.distance_scale(
            self.configuration, self.chirp_mass, noise, self.peak_threshold
        )

    def stream_key(self, purpose: str, index: int) -> tuple[int, ...]:
        """The key of one random stream. It does not depend on batches or on the other streams."""
        words = (zlib.crc32(word.encode()) for word in (self.configuration.name, purpose))
        return self.seed, *words, index


def reference_distance(setup: Setup, noise: NoiseCurve) -> float:
    """Where a source of average response has a mean CR of 7, the paper's threshold [kpc]."""
    return setup.distance_scale(noise) / math.sqrt(PAPER_CRITICAL_RATIO)


def threshold_amplitude(setup: Setup, noise: NoiseCurve) -> float:
    """The h0 of a source at the `reference_distance`: the theory finds half of such sources."""
    return setup.amplitude_at_kpc / reference_distance(setup, noise)


def count_stretches(starts: Iterable[float], duration: float) -> int:
    """How many of the windows with these GPS `starts` can be chosen without overlap.

    They are the independent stretches of noise that a set of injections rests on.
    """
    count = 0
    free_from = -math.inf
    for start in sorted(starts):
        if start >= free_from:
            count += 1
            free_from = start + duration
    return count
