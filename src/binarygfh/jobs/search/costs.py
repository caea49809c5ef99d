"""The memory, disk and CPU time that the jobs of a search are expected to take.

The coefficients are fitted to measurements on the machine of docs/performance.md.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from binarygfh.coherent.design import FIT
from binarygfh.cost import Cost
from binarygfh.data.baseband import baseband_layout
from binarygfh.data.condition import CONTEXT
from binarygfh.data.segments import Segments, total_time, union
from binarygfh.io.strain.source import StrainFile
from binarygfh.physics.chirp import time_to_merger
from binarygfh.physics.design import longest_track
from binarygfh.statistics.interface import Statistic

# For each sample of strain, to decode, judge and heterodyne it.
_READING_SECONDS = 4e-8  # Twice this from compressed files.
_TEXT_READING_SECONDS = 4e-7
_READING_MB = 300  # A frame is decoded whole.

# For each heterodyned sample.
_CONDITIONING_SECONDS = 2e-7
_LINES_SECONDS = 1.1e-6  # More, with a list of lines. Only the first job that reads it pays this.
_SLIDING_SECONDS = 1e-7
_FITTING_SECONDS = 2e-7  # In a follow-up, which cuts its track out several times.
_SAMPLE_MB = 1e-5  # With the marks of what is live.

_STARTING_SECONDS = 3.5  # To import the libraries.
_JOB_SECONDS = 0.7  # To load the kernels.
_FOLLOW_UP_SECONDS = 2.0  # With its sky map and figures, for a short track.
_FOLLOW_UP_MB = 450
_LOUD_FITS = 10  # A loud signal, or one outside the model, takes as long as so many follow-ups.
_PAGE_SECONDS = 2.0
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

    def samples(self, statistic: Statistic, has_parts: bool = True) -> float:
        """How many heterodyned samples it holds in memory, at most. Gaps within count too."""
        *earlier, last = statistic.parts(0, statistic.chunk_seconds)
        rate = narrow_rate = baseband_layout(last.band)[0]
        if earlier and has_parts:
            narrow_rate = baseband_layout(earlier[-1].band)[0]
        extents = np.array([np.ptp(own) for own in self.live.values() if len(own)])
        whole = np.minimum(extents, last.end - last.start + 2 * CONTEXT)
        return float(np.sum(whole * rate + (extents - whole) * narrow_rate))

    def reading_seconds(self) -> float:
        """The CPU time that it takes to read its files."""
        per_second = [
            file.sample_rate
            * (_TEXT_READING_SECONDS if "text" in file.format else _READING_SECONDS)
            for file in self.files
        ]
        return max(per_second, default=0.0) * sum(map(total_time, self.live.values()))


def _with_conditioning(statistic: Statistic, load: Load, samples: float, working: Cost) -> Cost:
    """Reading and conditioning so many heterodyned `samples`, and then `working` on them."""
    conditioned_mb = _SAMPLE_MB * samples
    reading_mb = _READING_MB + conditioned_mb / len(load.live)  # One detector's raw data.
    owned = statistic.chunk_seconds / (statistic.chunk_seconds + sum(statistic.reach))
    conditioning = samples * _conditioning_seconds(statistic, load, owned)
    return Cost(
        memory_mb=conditioned_mb + max(reading_mb, working.memory_mb),
        disk_mb=load.disk_mb / 2 + 10,  # A job asks for twice this.
        seconds=_JOB_SECONDS + load.reading_seconds() + conditioning + working.seconds,
    )


def _conditioning_seconds(statistic: Statistic, load: Load, new_share: float) -> float:
    """For each sample, if no earlier job has conditioned this share of them."""
    has_lines = any(statistic.settings.lines_of(name) for name in load.live)
    return _CONDITIONING_SECONDS + has_lines * new_share * _LINES_SECONDS


def search_cost(statistic: Statistic, load: Load, realisations: int) -> Cost:
    """Searching one chunk, and so many `realisations` of its background."""
    samples = load.samples(statistic)
    task = load.seconds, len(load.live)
    one = statistic.cost(*task)
    background = _SLIDING_SECONDS * samples + statistic.background_cost(*task)
    working = Cost(one.memory_mb, seconds=one.cpu_seconds + realisations * background)
    return _with_conditioning(statistic, load, samples, working)


def injection_cost(statistic: Statistic, load: Load, injecting_seconds: float) -> Cost:
    """Reading one chunk, and injecting into it for so many CPU seconds."""
    samples = load.samples(statistic, has_parts=False)
    memory_mb = statistic.cost(load.seconds, len(load.live)).memory_mb
    memory_mb += _SAMPLE_MB * samples  # The data with and without a source.
    return _with_conditioning(statistic, load, samples, Cost(memory_mb, seconds=injecting_seconds))


def event_cost(statistic: Statistic, load: Load, chirp_mass: float) -> Cost:
    """Following up one event of this chirp mass, somewhere in the strain of `load`."""
    band = statistic.settings.band or FIT.band
    track = min(1.1 * time_to_merger(chirp_mass, band[0]), longest_track(chirp_mass))
    held = [min(track, np.ptp(own)) for own in load.live.values() if len(own)]
    samples = float(sum(held) * baseband_layout(band)[0])
    reading = load.reading_seconds() * min(track / max(load.seconds, 1), 1)
    fitting = samples * (_conditioning_seconds(statistic, load, 1) + _FITTING_SECONDS)
    memory_mb = _FOLLOW_UP_MB + 2 * _SAMPLE_MB * samples  # Raw and conditioned, in the whole band.
    return Cost(memory_mb, load.disk_mb / 2 + 10, _FOLLOW_UP_SECONDS + reading + fitting)


def follow_up_cost(load: Load, count: int, statistic: Statistic) -> Cost:
    """Fitting so many events. It allows for the longest track, and a loud signal's many fits."""
    return event_cost(statistic, load, statistic.chirp_masses[0]).repeated(_LOUD_FITS * count)


def gathering_cost(statistic: Statistic, load: Load, chunks: int) -> Cost:
    """Starting, joining the chunks, following up what noise gives, and drawing the page."""
    settings = statistic.settings
    # Noise gives -ln(1 - p) events up to a false-alarm probability p.
    events = min(-math.log(max(1 - settings.max_false_alarm, 1e-9)), settings.follow_ups)
    following = (
        events * event_cost(statistic, load, math.sqrt(math.prod(statistic.chirp_masses))).seconds
    )
    seconds = _STARTING_SECONDS + _PAGE_SECONDS + _GATHERING_SECONDS * chunks + following
    return Cost(max(_GATHERING_MB, follow_up_cost(load, 1, statistic).memory_mb), seconds=seconds)


def limits_tables_cost() -> Cost:
    """From the injections to the limits and their figures."""
    return Cost(memory_mb=_GATHERING_MB / 2, seconds=_LIMITS_SECONDS)


def products_mb(live_seconds: float) -> float:
    """The disk that the chunks, tables and page take, for a live time summed over detectors."""
    return _PAGE_MB + _PRODUCT_MB_PER_SECOND * live_seconds
