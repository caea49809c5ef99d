"""The semi-coherent search as a statistic of the pipeline."""

import numpy as np

from binarygfh.statistics.deep.triggers import deep_triggers
from binarygfh.statistics.hough.sizes import Sizes
from binarygfh.statistics.hough.statistic import Hough
from binarygfh.statistics.interface import SearchCost
from binarygfh.statistics.trigger import Trigger
from binarygfh.statistics.windows import Span


class Deep(Hough):
    """Sums of dechirped sub-band powers, in the Hough's windows and with its figure."""

    description = "The statistic is deep, which is binarygfh's own and not the paper's."
    relative_threshold = 0.4

    def search_window(self, span: Span, start: float, vetoes: bool) -> list[Trigger]:
        return deep_triggers(span, start, vetoes)

    def default_background(self, live_seconds: float) -> int:
        return int(np.clip(1.5e4 / live_seconds, 2, 100))

    def cost(self, seconds: float, detectors: int) -> SearchCost:
        cpu_seconds = 0.0
        memory_mb = 0.0
        for configuration in self.configurations:
            sizes = Sizes.of(configuration)
            stored = 10 * sizes.ffts**2 / sizes.bins + 20 * sizes.samples
            windows = (1 + seconds / configuration.duration) / self.settings.stride
            cpu_seconds += windows * (0.05 + 1e-8 * stored + 2e-11 * sizes.rows * sizes.ffts**2)
            memory_mb = max(memory_mb, 40 + 2e-6 * stored + 2e-4 * sizes.samples)
        return SearchCost(cpu_seconds, memory_mb)
