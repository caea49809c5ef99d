"""The memory, disk and time that the jobs of a search need."""

from binarygfh.data.baseband import baseband_layout
from binarygfh.jobs.resources import Cost
from binarygfh.statistics.interface import Statistic

_READING_MB = 300  # A frame is decoded whole.
_READING_SECONDS = 3e-3  # For a second of strain as text, the slowest format.
_CONDITIONING_MB = 5e-5  # For each heterodyned sample, with its copies.
_CONDITIONING_SECONDS = 2e-7


def search_cost(
    statistic: Statistic, seconds: float, detectors: int, file_mb: float, realisations: int
) -> Cost:
    """Reading `seconds` from each of the `detectors`, and searching them and their noise."""
    samples = detectors * seconds * baseband_layout(statistic.band)[0]
    own = statistic.cost(seconds, detectors)
    searching = (1 + realisations) * (_CONDITIONING_SECONDS * samples + own.cpu_seconds)
    return Cost(
        memory_mb=_READING_MB + _CONDITIONING_MB * samples + own.memory_mb,
        disk_mb=file_mb / 2 + 10,
        seconds=30 + _READING_SECONDS * detectors * seconds + searching,
    )


def injection_cost(
    statistic: Statistic, seconds: float, detectors: int, file_mb: float, fraction: float
) -> Cost:
    """The injections into a chunk that gets this `fraction` of one amplitude's count."""
    # Two families of masses, up to four sources for each count, and some five searches a source.
    searches = 2 * (len(statistic.configurations) + 2) * 4 * 5 * detectors
    each = 0.05 + statistic.cost(0, detectors).cpu_seconds / 4
    reading = search_cost(statistic, seconds, detectors, file_mb, 0)
    return reading + Cost(seconds=each * searches * (fraction + 1))
