"""The data around a source, and the two places at which the source can enter them.

Conditioning is a linear filter, but for the noise levels and gates that it measures in the data. A
source that could change those is added to the raw data, which are conditioned anew for each
distance. One that is spread too thinly is passed through the filter that the data alone gave, so
that hours of data are conditioned once for all such sources.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from binarygfh.data.condition import CONTEXT
from binarygfh.data.segments import Segments, total_time, within
from binarygfh.data.whitening import BLOCK
from binarygfh.physics.binary import Binary
from binarygfh.pipeline import stages
from binarygfh.simulation.signals.sampling import add_signal
from binarygfh.statistics.interface import Network, Statistic

_SPECTRUM_SECONDS = 3 * BLOCK  # Conditioning measures each noise spectrum over this time.
_NEGLIGIBLE = 0.01  # Of the noise spectrum. To ignore that much overstates a volume by 1.5%.


def disturbs_conditioning(binary: Binary, snr: float, statistic: Statistic, live: Segments) -> bool:
    """Whether a source of this optimal `snr` in the `live` time raises the measured noise.

    It adds snr^2 / 2 to the power of (bandwidth * time) Fourier coefficients of unit variance.
    """
    held = within(live, *binary.gps_at(np.clip(statistic.band, *binary.frequency_range)))
    bandwidth = total_time(binary.frequency_before_merger(binary.gps_coalescence - held))
    coefficients = bandwidth * min(total_time(held), _SPECTRUM_SECONDS)
    return snr**2 / 2 > _NEGLIGIBLE * coefficients


@dataclass(eq=False)
class Surroundings:
    """Heterodyned `data` by detector, with their context: raw, until they are conditioned."""

    data: stages.ByDetector
    statistic: Statistic
    is_conditioned: bool = False

    def condition(self) -> None:
        """Replace the raw data, a detector at a time so that both are never held whole."""
        for name in self.data:
            self.data |= stages.condition_all({name: self.data[name]}, self.statistic)
        self.is_conditioned = True

    def cropped(self, start: float, end: float) -> "Surroundings":
        """What conditioned data between two GPS times depend on."""
        cropped = {}
        for name, own in self.data.items():
            first = math.floor(max(start - CONTEXT, own.start))
            last = math.ceil(min(end + CONTEXT, own.start + own.duration))
            if last - first >= own.duration:
                cropped[name] = own
            elif first < last:
                cropped[name] = own.crop(first, last - first)
        return replace(self, data=cropped)

    def conditioned_with(self, binary: Binary, network: Network) -> stages.ByDetector:
        """The conditioned data of those detectors of `network` that have any, with the source."""
        data: stages.ByDetector = {}
        for name in [name for name in network if name in self.data]:
            own = self.data[name]
            if self.is_conditioned:
                data[name] = add_signal(own, binary, name, whitened_by=own.noise)
            else:
                data |= stages.condition_all({name: add_signal(own, binary, name)}, self.statistic)
        return data
