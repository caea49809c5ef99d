"""The memory, disk and CPU time that the jobs of a search are expected to take.

The coefficients are fitted to measurements on the machine of docs/performance.md.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from binarygfh.cost import Cost
from binarygfh.data.baseband import baseband_layout
from binarygfh.data.segments import Segments, total_time, union
from binarygfh.io.strain.source import StrainFile
from binarygfh.statistics.interface import Statistic

# For each sample of strain, to decode, judge and heterodyne it.
_READING_SECONDS = 7e-8  # Less from plain files, and more from compressed ones.
_TEXT_READING_SECONDS = 4e-7
_READING_MB = 300  # A frame is decoded whole.

# For each heterodyned sample.
_CONDITIONING_SECONDS = 8e-7  # A fifth of this without lines, and twice as much with a dozen.
_SLIDING_SECONDS = 1e-7
_SAMPLE_MB = 1e-5  # With the marks of what is live.

_STARTING_SECONDS = 3.0  # To import the libraries and load the kernels.
_FOLLOW_UP_SECONDS = 2.0
_LONGEST_FOLLOW_UP_SECONDS = 60.0
_PAGE_SECONDS = 4.0
_GATHERING_MB = 800
_GATHERING_SECONDS = 0.1  # For each chunk.
_LIMITS_SECONDS = 5.0

_PAGE_MB = 5.0
_PRODUCT_MB_PER_SECOND = 1e-5


class Load(NamedTuple):
    """What a job reads: the `live` time by detector, and the `files` that hold it."""

    live: Mapping[str, Segments]
    files: Sequence[StrainFile]
    disk_mb: float

    @property
    def seconds(self) -> float:
        """The time in which any detector is live."""
        return total_time(union(*self.live.values()))

    def samples(self, band: tuple[float, float]) -> float:
        """How many heterodyned samples it holds in memory. Gaps within count too."""
        extents = [np.ptp(own) for own in self.live.values() if len(own)]
        return float(sum(extents) * baseband_layout(band)[0])


def _with_conditioning(load: Load, band: tuple[float, float], working: Cost) -> Cost:
    """Reading and conditioning the strain, and then `working` on the conditioned data."""
    per_second = max((_reading_seconds(file) for file in load.files), default=0.0)
    live_seconds = sum(map(total_time, load.live.values()))
    samples = load.samples(band)
    conditioned_mb = _SAMPLE_MB * samples
    reading_mb = _READING_MB + conditioned_mb / len(load.live)  # One detector's raw data.
    return Cost(
        memory_mb=conditioned_mb + max(reading_mb, working.memory_mb),
        disk_mb=load.disk_mb / 2 + 10,  # A job asks for twice this.
        seconds=per_second * live_seconds + _CONDITIONING_SECONDS * samples + working.seconds,
    )


def _reading_seconds(file: StrainFile) -> float:
    """For one second of a file."""
    is_text = "text" in file.format
    return file.sample_rate * (_TEXT_READING_SECONDS if is_text else _READING_SECONDS)


def search_cost(statistic: Statistic, load: Load, realisations: int) -> Cost:
    """Searching one chunk, and so many `realisations` of its background."""
    one = statistic.cost(load.seconds, len(load.live))
    sliding = _SLIDING_SECONDS * load.samples(statistic.band)
    searching = one.cpu_seconds + realisations * (sliding + one.cpu_seconds)
    return _with_conditioning(load, statistic.band, Cost(one.memory_mb, seconds=searching))


def injection_cost(statistic: Statistic, load: Load, injecting_seconds: float) -> Cost:
    """Reading one chunk, and injecting into it for so many CPU seconds."""
    memory_mb = statistic.cost(load.seconds, len(load.live)).memory_mb
    memory_mb += _SAMPLE_MB * load.samples(statistic.band)  # The data with and without a source.
    return _with_conditioning(load, statistic.band, Cost(memory_mb, seconds=injecting_seconds))


def follow_up_cost(load: Load, count: int) -> Cost:
    """Fitting so many events. It allows for the longest track, and a loud signal's many fits."""
    return Cost(_GATHERING_MB, load.disk_mb / 2 + 10, count * _LONGEST_FOLLOW_UP_SECONDS)


def gathering_cost(chunks: int, follow_ups: int) -> Cost:
    """Starting, joining the chunks, following up the leading events and drawing the page."""
    fixed = _STARTING_SECONDS + _PAGE_SECONDS
    seconds = fixed + _GATHERING_SECONDS * chunks + _FOLLOW_UP_SECONDS * follow_ups
    return Cost(memory_mb=_GATHERING_MB, seconds=seconds)


def limits_tables_cost() -> Cost:
    """From the injections to the limits and their figures."""
    return Cost(memory_mb=_GATHERING_MB / 2, seconds=_LIMITS_SECONDS)


def products_mb(live_seconds: float) -> float:
    """The disk that the chunks, tables and page take, for a live time summed over detectors."""
    return _PAGE_MB + _PRODUCT_MB_PER_SECOND * live_seconds
