"""BinaryGFH-v2 as a statistic of the pipeline."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from binarygfh.data.baseband import Baseband
from binarygfh.physics.chirp import PowerLaw, k_of_chirp_mass
from binarygfh.statistics.hough.sizes import Sizes
from binarygfh.statistics.hough.triggers import hough_triggers, triggers_by_window, window_map
from binarygfh.statistics.interface import SearchCost
from binarygfh.statistics.trigger import Trigger
from binarygfh.statistics.windows import Span, WindowedStatistic

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from binarygfh.followup.result import FollowUp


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

    def figure_span(self, candidate: Mapping[str, Any]) -> tuple[float, float]:
        start = candidate["gps_window_start"]
        return start, start + self.configuration(candidate["configuration"]).duration

    def figure(
        self,
        data: Mapping[str, Baseband],
        candidate: Mapping[str, Any],
        follow_up: "FollowUp | None",
    ) -> "Figure | None":
        from binarygfh.statistics.hough.figure import candidate_figure

        configuration = self.configuration(candidate["configuration"])
        detector = candidate["detector"]
        span = self.span(data[detector], detector, configuration)
        found = window_map(span, candidate["gps_window_start"])
        if found is None:
            return None
        k = k_of_chirp_mass(candidate["search_chirp_mass_msun"])
        return candidate_figure(
            found.peakmap,
            found.grid,
            found.hough.critical_ratio,
            PowerLaw(candidate["frequency_hz"], k),
            candidate["gps_reference"],
            follow_up,
        )
