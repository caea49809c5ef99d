"""Adding up the chunks of a search, and ranking its events against their background."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from binarygfh.data.baseband import Gap
from binarygfh.data.segments import Segments, as_segments, intersection, total_time, union
from binarygfh.errors import InputError
from binarygfh.events.background import Background
from binarygfh.events.ranking import judge, leaders
from binarygfh.events.sampled import background_of
from binarygfh.pipeline import stages
from binarygfh.pipeline.clustering import fits_agree
from binarygfh.pipeline.live_data import LiveData, spectrum_frequencies
from binarygfh.pipeline.scan import ChunkResult, background_kept, pruned
from binarygfh.pipeline.schedule import Strains, network_name, too_little_data
from binarygfh.statistics.interface import Network, Statistic
from binarygfh.statistics.trigger import join_tables
from binarygfh.statistics.vetoes import InjectedTime

MOST_TRIGGERS = 50_000
"""The loudest triggers of each network that are kept, beside those that can coincide."""

_TABLES_HELD = 16  # Before they are joined and pruned.


@dataclass
class DetectorTotals:
    """What one detector held in all the chunks, and the searches that it took part in."""

    pieces: list[LiveData] = field(default_factory=list)
    windows: Counter[str] = field(default_factory=Counter)

    @cached_property
    def segments(self) -> Segments:
        """The live time."""
        return union(*(piece.segments for piece in self.pieces))

    @property
    def gated_seconds(self) -> float:
        """The time that conditioning removed."""
        return sum(piece.gated_seconds for piece in self.pieces)

    @property
    def gaps(self) -> list[Gap]:
        """What was judged bad or gated, in order of time. Chunks' borders cut none in two."""
        joined: list[Gap] = []
        for gap in sorted(gap for piece in self.pieces for gap in piece.gaps):
            if joined and (joined[-1].end, joined[-1].reason) == (gap.start, gap.reason):
                gap = gap._replace(start=joined.pop().start)
            joined.append(gap)
        return joined

    @property
    def spectrum(self) -> NDArray[np.float64]:
        """The median over the chunks of `LiveData.spectrum`; empty if nothing is live."""
        spectra = [piece.spectrum for piece in self.pieces if len(piece.spectrum)]
        return np.median(spectra, axis=0) if spectra else np.empty(0)

    @property
    def history(self) -> NDArray[np.float64]:
        """`LiveData.history` of the whole search."""
        rows = np.concatenate([np.empty((0, 2)), *(piece.history for piece in self.pieces)])
        return rows[np.argsort(rows[:, 0])]


@dataclass(frozen=True, eq=False)
class Gathered:
    """A whole search before its candidates are chosen.

    Attributes:
        clusters: Those of every network, as `judge` returns them.
        cluster_background: Of `local_sigma`, over the clusters of all the networks.
        event_background: Of `event_sigma`.
        loudest_by_realisation: The highest `event_sigma` of each realisation that has any.
        removed: The loud signals that were taken out, each once for each network.
    """

    clusters: pd.DataFrame
    cluster_background: Background
    event_background: Background
    loudest_by_realisation: NDArray[np.float64]
    detectors: dict[str, DetectorTotals]
    removed: list[dict[str, Any]]

    @property
    def live_seconds(self) -> float:
        """The time in which any detector is live."""
        return total_time(union(*(totals.segments for totals in self.detectors.values())))


class _Pile:
    """Tables of triggers as they arrive, pruned now and then so that memory stays bounded."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._tables: list[pd.DataFrame] = []

    def add(self, table: pd.DataFrame) -> None:
        self._tables.append(table)
        if len(self._tables) > _TABLES_HELD:
            self._tables = [self.table()]

    def table(self) -> pd.DataFrame:
        return pruned(join_tables(self._tables), self._most)


def gather(
    strains: Strains, results: Iterable[ChunkResult], statistic: Statistic, realisations: int
) -> Gathered:
    """Join the `results` of all the chunks, and group their triggers into events."""
    kept = background_kept(realisations)
    detectors = {name: DetectorTotals() for name in strains}
    triggers: dict[Network, _Pile] = defaultdict(lambda: _Pile(MOST_TRIGGERS))
    noise = _Pile(kept)
    windows = 0
    removed = []
    for result in results:
        network = result.chunk.network
        for name in network:
            detectors[name].windows.update(result.windows)
        for name, live in result.live.items():
            detectors[name].pieces.append(live)
        triggers[network].add(result.triggers)
        noise.add(result.background.assign(detector=network_name(network)))
        removed += result.removed
        windows += sum(result.windows.values())

    tables = []
    for network in statistic.networks(strains):
        _require_searched(network, strains, detectors, statistic)
        clusters = stages.sift(triggers[network].table(), statistic)
        tables.append(clusters.assign(detector=network_name(network)))

    noise_clusters = judge(noise.table(), statistic.band)
    noise_events = leaders(noise_clusters)
    size = kept, realisations, windows, statistic.tail_slope
    event_background = background_of(noise_events, "event_sigma", *size)
    return Gathered(
        clusters=judge(
            join_tables(tables), statistic.band, _injected(strains, detectors, statistic)
        ),
        cluster_background=background_of(noise_clusters, "local_sigma", *size),
        event_background=event_background,
        loudest_by_realisation=_loudest_by_realisation(noise_events),
        detectors=detectors,
        removed=_distinct(removed),
    )


def _loudest_by_realisation(events: pd.DataFrame) -> NDArray[np.float64]:
    """The highest `event_sigma` of each. For weighted `events`, loudest first, it is the median."""
    counts = events.weight.astype(float).groupby(events.realisation).cumsum()
    beyond = events[counts >= math.log(2)]
    return beyond.groupby("realisation").event_sigma.max().to_numpy()


def _injected(
    strains: Strains, detectors: dict[str, DetectorTotals], statistic: Statistic
) -> dict[str, InjectedTime]:
    """Of the detectors whose files flag a hardware injection in live time."""
    frequencies = spectrum_frequencies(statistic.band)
    injected = {}
    for name, own in detectors.items():
        flagged = intersection(
            as_segments(getattr(strains[name], "hardware_injections", ())), own.segments
        )
        if len(flagged):
            injected[name] = InjectedTime(flagged, own.segments, frequencies, own.spectrum)
    return injected


def _distinct(removed: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Of the fits that neighbouring chunks made of one signal, the loudest."""
    kept: list[dict[str, Any]] = []
    for entry in sorted(removed, key=lambda entry: -entry["snr"]):
        own = entry["template"]
        others = [each["template"] for each in kept if each["detectors"] == entry["detectors"]]
        ratios = [other["chirp_mass"] / own["chirp_mass"] for other in others]
        delays = [other["coalescence"] - own["coalescence"] for other in others]
        if not fits_agree(np.array(ratios), np.array(delays)).any():
            kept.append(entry)
    return kept


def _require_searched(
    network: Network, strains: Strains, detectors: dict[str, DetectorTotals], statistic: Statistic
) -> None:
    """Refuse a network that was never searched, or one of whose detectors is never live."""
    for name in network:
        totals = detectors[name]
        seconds = total_time(totals.segments)
        if seconds == 0 or not totals.windows.total():
            error = too_little_data([strains[name]], seconds, statistic)
            reasons = ", ".join(sorted({gap.reason for gap in totals.gaps}))
            raise InputError(f"{error}; left out as: {reasons}") if reasons else error
