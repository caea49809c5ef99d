"""The sizes of a configuration's arrays, worked out without making them."""

import math
from dataclasses import dataclass

from binarygfh.data.baseband import baseband_layout
from binarygfh.physics.chirp import INSPIRAL
from binarygfh.physics.design import Configuration


@dataclass(frozen=True)
class Sizes:
    """The arrays of one window.

    Attributes:
        samples: Heterodyned samples.
        ffts, bins: The peakmap's times and frequencies. BinaryGFH-v2 has one column for each bin.
        rows: The values of k.
        uniform_columns: The values of x0 on GFH-v2's uniform grid.
    """

    samples: float
    ffts: float
    bins: float
    rows: float
    uniform_columns: float

    @classmethod
    def of(
        cls,
        configuration: Configuration,
        k_ratio: float | None = None,
        braking_index: float = INSPIRAL,
    ) -> "Sizes":
        """The sizes in a configuration. Rows and columns follow `make_grid`.

        `k_ratio` is the largest |k| over the smallest; by default, that of the chirp masses.
        """
        low, high = configuration.band
        lightest, heaviest = configuration.chirp_mass
        power = braking_index - 1
        bin_width = 1 / configuration.t_fft
        log_k_range = math.log(k_ratio) if k_ratio else 5 / 3 * math.log(heaviest / lightest)
        log_k_step = braking_index * math.log1p(bin_width / high)  # Eq. 12
        lowest_edge = max(low - bin_width / 2, bin_width / 2)
        x0_range = lowest_edge**-power - (high + bin_width / 2) ** -power
        x0_step = power * bin_width / high**braking_index  # Eq. 11
        return cls(
            samples=configuration.duration * baseband_layout(configuration.band)[0],
            ffts=2 * configuration.duration / configuration.t_fft,
            bins=(high - low) / bin_width + 3,
            rows=log_k_range / log_k_step + 2,
            uniform_columns=x0_range / x0_step + 1,
        )

    @property
    def map_seconds(self) -> float:
        """CPU time from samples to BinaryGFH-v2's triggers, fitted to measurements.

        It is a fifth less in clean data, whose windows share more passes, and more with many gates.
        """
        pixels = self.rows * self.bins
        return 4e-4 + 4e-9 * self.samples + pixels * (1.3e-10 * self.bins + 1e-11 * self.ffts)

    @property
    def map_memory_mb(self) -> float:
        """The memory that this takes, rounded up."""
        return 1e-4 * self.samples + 1.2e-4 * self.rows * self.bins

    @property
    def pass_memory_mb(self) -> float:
        """What transforming many maps at once adds to that. Large maps go fewer at a time."""
        return min(4e-5 * self.ffts * self.bins + 2e-3 * self.rows * self.bins, 300)
