"""Regions of chirp mass and coalescence time, in each of which tracks see much the same data.

A track that merges long after the data end is seen only for a few Hz, and needs far fewer templates
than a whole one. So each region has its own band, its own metric and its own sub-banks.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from binarygfh.physics.chirp import Floats, frequency_before_merger, time_to_merger
from binarygfh.physics.design import longest_track
from binarygfh.statistics.deep.design import DESIGN
from binarygfh.statistics.deep.spectra import Spectra
from binarygfh.statistics.deep.templates import chirp_mass_of, chirp_time_of

_REFERENCE_FREQUENCY = 50.0  # Hz


def relative_width(frequencies: Floats) -> Floats:
    """A sub-band's width over that at 50 Hz.

    Delays, and so the cost of a given width, are largest at low frequencies.
    """
    return (frequencies / _REFERENCE_FREQUENCY) ** DESIGN.bandwidth_exponent


@dataclass(frozen=True, eq=False)
class Region:
    """A range of `chirp_times` (see `chirp_time_of`) and coalescence `times` [s], with its data.

    Attributes:
        edges: Of narrow bins that cover the band of the first stage [Hz], shape (bins + 1,).
        weights: The SNR^2 that sample tracks gather in each bin, to a factor; shape (probes, bins).
        seconds: Its fair share of the data's live time [s].
        live_span: The length of the data that its tracks can meet [s].
        detector_count: How many detectors the data have.
        detectors: How many equal ones would share a track's SNR^2 as evenly as they do.
        share: Of its tracks' SNR^2, that in the band of the first stage.

    Regions of the same content are equal, so that a design can be used again.
    """

    chirp_times: tuple[float, float]
    times: tuple[float, float]
    edges: Floats
    weights: Floats
    seconds: float
    live_span: float
    detector_count: int
    detectors: float
    share: float = 1.0

    def __hash__(self) -> int:
        return hash((self.chirp_times, self.times))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Region) and all(
            np.array_equal(getattr(self, own.name), getattr(other, own.name))
            for own in fields(self)
        )

    @property
    def band(self) -> tuple[float, float]:
        """Of the first stage [Hz]."""
        return float(self.edges[0]), float(self.edges[-1])

    @property
    def bandwidth(self) -> float:
        """Of the first stage [Hz]."""
        return float(self.edges[-1] - self.edges[0])

    @cached_property
    def live_bandwidth(self) -> float:
        """In how much of it a typical track meets data [Hz]."""
        return float(self.importance @ (self.weights > 0) @ np.diff(self.edges))

    @property
    def duration(self) -> float:
        """Of its span of coalescence times [s]."""
        return self.times[1] - self.times[0]

    @cached_property
    def frequencies(self) -> Floats:
        """The bins' centres [Hz]."""
        return (self.edges[1:] + self.edges[:-1]) / 2

    @cached_property
    def importance(self) -> Floats:
        """Each probe's share of the region's SNR^2."""
        return self.weights.sum(axis=1) / self.weights.sum()

    def deflections(self) -> Floats:
        """Each bin's share of a probe's mean excess power, with shape (probes, bins).

        The power of a sub-band counts by its weight, so the excess goes as the weight squared.
        """
        own = self.weights**2 / np.diff(self.edges) * relative_width(self.frequencies)
        return own / own.sum(axis=1, keepdims=True)

    def mean_deflection(self, frequencies: Floats) -> Floats:
        """The probes' mean `deflections` in a unit of bandwidth, and a little everywhere."""
        mean = self.importance @ self.deflections() / np.diff(self.edges)
        return np.interp(frequencies, self.frequencies, mean) + 1e-3 * mean.max()

    def delay_metrics(self, basis: Callable[[Floats], Floats]) -> Floats:
        """For each probe, the mismatch as a quadratic form in a time and some coordinates.

        `basis` gives their delays [coordinate, frequency]. A sub-band of width w loses
        (pi w dt)^2 / 3 of its power to an error dt in the delay. This is for 1 Hz at 50 Hz.
        """
        loss = self.deflections() * (np.pi * relative_width(self.frequencies)) ** 2 / 3
        delays = np.vstack([np.ones(len(self.frequencies)), -basis(self.frequencies)])
        # A track's delay also varies within a bin, which matters if it is seen in only a few.
        spread = np.vstack([np.zeros(len(self.frequencies)), np.diff(basis(self.edges))])
        return (loss[:, None] * delays) @ delays.T + (loss[:, None] * spread) @ spread.T / 12


def chirp_time_ranges(chirp_mass: tuple[float, float]) -> list[tuple[float, float]]:
    """Ranges of chirp time, in equal ratios, that cover a range of chirp mass."""
    low, high = chirp_time_of(chirp_mass[::-1])
    count = max(math.ceil(math.log(high / low) / math.log(DESIGN.chirp_time_ratio)), 1)
    return list(pairwise(np.geomspace(low, high, count + 1).tolist()))


def regions(
    spectra: Spectra,
    band: tuple[float, float],
    ranges: Iterable[tuple[float, float]],
    times: tuple[float, float],
) -> Iterator[Region]:
    """The regions of some `chirp_time_ranges` whose tracks meet data and merge in `times` [s]."""
    stretches = _joined(spectra.stretches())
    for chirp_times in ranges:
        heaviest, lightest = chirp_mass_of(chirp_times).tolist()
        longest = min(
            DESIGN.duration_allowance * time_to_merger(lightest, band[0]), longest_track(lightest)
        )
        mostly_seen = time_to_merger(heaviest, DESIGN.first_zone * band[0])
        for index, (start, end) in enumerate(stretches):
            following = stretches[index + 1][0] if index + 1 < len(stretches) else np.inf
            for zone in _zones(start, end, min(following, end + longest), mostly_seen):
                own = max(zone[0], times[0]), min(zone[1], times[1])
                if own[0] < own[1]:
                    data = max(stretches[0][0], own[0] - longest), min(end, own[1])
                    if region := _region(spectra, band, chirp_times, own, data):
                        yield region


def _joined(stretches: Floats) -> list[tuple[float, float]]:
    """The stretches, joined across gaps that are shorter than the data before them."""
    joined: list[tuple[float, float]] = []
    for start, end in stretches.tolist():
        if joined and start - joined[-1][1] < max(np.ptp(joined[-1]), DESIGN.shortest_zone):
            joined[-1] = (joined[-1][0], end)
        else:
            joined.append((start, end))
    return joined


def _zones(start: float, end: float, stop: float, mostly_seen: float) -> list[tuple[float, float]]:
    """Spans of coalescence time up to `stop`, for the data between `start` and `end`.

    The first ends at most `mostly_seen` s after the data.
    """
    bounds = [start]
    after = max(min(end - start, mostly_seen), DESIGN.shortest_zone)
    while end + DESIGN.last_zone * after < stop:
        bounds.append(end + after)
        after *= DESIGN.zone_ratio
    return list(pairwise([*bounds, stop]))


def _region(
    spectra: Spectra,
    band: tuple[float, float],
    chirp_times: tuple[float, float],
    times: tuple[float, float],
    data: tuple[float, float],
) -> Region | None:
    """None if no track of it passes through the band between the times of `data`."""
    heaviest, lightest = chirp_mass_of(chirp_times).tolist()
    longest = longest_track(lightest)
    low = max(band[0], frequency_before_merger(heaviest, min(times[1] - data[0], longest)))
    high = min(
        band[1],
        frequency_before_merger(
            lightest, max(times[0] - data[1], 1e-3) / DESIGN.duration_allowance
        ),
    )
    if low >= high:
        return None
    edges = np.geomspace(low, high, 2 + math.ceil(math.log(high / low) / DESIGN.probe_step))
    delays = np.array([time_to_merger(mass, edges) for mass in (heaviest, lightest)])
    coalescences = np.linspace(*times, DESIGN.probe_times)
    passes = (coalescences[:, None, None] - delays).reshape(-1, len(edges))
    by_detector = spectra.along(edges, passes)[0] * np.diff(edges)
    by_detector *= np.tile(delays[:, 1:] < longest, (DESIGN.probe_times, 1))
    weights = by_detector.sum(axis=0)
    totals = weights.sum(axis=1)
    if totals.max() <= 0:
        return None

    seconds = (times[1] - times[0]) * totals.mean() / _whole_weight(spectra, band)
    detectors = len(by_detector), float(np.sum(weights**2) / np.sum(by_detector**2))
    span = data[1] - data[0]
    region = Region(chirp_times, times, edges, weights[totals > 0], seconds, span, *detectors)
    at_the_end = frequency_before_merger(heaviest, max(times[1] - data[1], 1e-3))
    return _narrowed(region, highest_foot=at_the_end / DESIGN.least_sweep)


def _narrowed(region: Region, highest_foot: float) -> Region:
    """The region without the ends of its band, which hold little for its tracks on the whole.

    Each of its better tracks keeps most, even one that is seen in only a part of the band.
    """
    edges = region.edges
    shares = region.deflections()
    least_probe, most_lost = DESIGN.least_probe
    relevant = shares[region.importance >= least_probe * region.importance.max()]

    def left_out(order: slice, share: float) -> Floats:
        on_the_whole = np.cumsum(region.importance @ shares[:, order]) < share
        return on_the_whole & (np.cumsum(relevant[:, order], axis=1).max(axis=0) < most_lost)

    foot, top = DESIGN.left_out
    first = np.count_nonzero(left_out(slice(None), foot) * (edges[1:] < highest_foot))
    end = len(edges) - 1 - int(np.count_nonzero(left_out(slice(None, None, -1), top)))
    # The probes are only samples of the region's tracks, so a short end is kept.
    if edges[end] > edges[-1] / DESIGN.duration_allowance:
        end = len(edges) - 1
    weights = region.weights[:, first:end]
    share = float(weights.sum() / region.weights.sum())
    weights = weights[weights.any(axis=1)]
    return replace(region, edges=edges[first : end + 1], weights=weights, share=share)


def _whole_weight(spectra: Spectra, band: tuple[float, float]) -> float:
    """The weight of a track that meets no gap, in the data's mean noise."""
    weights = spectra.weights
    by_block = np.diff(weights.level[:, :: (weights.level.shape[1] - 1) // weights.shape.shape[1]])
    live = np.diff(weights.live, axis=1).max(axis=0).sum()
    step = (spectra.high - spectra.low) / (weights.shape.shape[2] - 1)
    return float(np.sum(by_block * weights.shape[:, :, -1]) * step / live)
