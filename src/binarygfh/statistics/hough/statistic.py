"""BinaryGFH-v2 as a statistic of the pipeline."""

from collections.abc import Iterator, Sequence

from binarygfh.statistics.hough.sizes import Sizes
from binarygfh.statistics.hough.triggers import hough_triggers, triggers_by_window
from binarygfh.statistics.interface import SearchCost
from binarygfh.statistics.trigger import Trigger
from binarygfh.statistics.windows import Span, WindowedStatistic


class Hough(WindowedStatistic):
    """The paper's statistic: one Hough map for each window, ranked by its loudest pixels."""

    description = "The statistic is BinaryGFH-v2 (Miller & Pierini, arXiv:2512.10539)."

    def search_window(self, span: Span, start: float, vetoes: bool) -> list[Trigger]:
        return hough_triggers(span, start, vetoes)

    def search_windows(
        self, span: Span, starts: Sequence[float], vetoes: bool
    ) -> Iterator[list[Trigger]]:
        return triggers_by_window(span, starts, vetoes)

    def cost(self, seconds: float, detectors: int) -> SearchCost:
        cpu_seconds = 0.0
        memory_mb = 0.0
        for configuration in self.configurations:
            sizes = Sizes.of(configuration)
            windows = (1 + seconds / configuration.duration) / self.settings.stride
            cpu_seconds += windows * sizes.map_seconds
            memory_mb = max(memory_mb, sizes.map_memory_mb + sizes.pass_memory_mb)
        return SearchCost(cpu_seconds, memory_mb)
