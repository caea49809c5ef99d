"""Adding up the chunks of a search."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from binarygfh.data.segments import Segments, total_time, union
from binarygfh.pipeline import stages
from binarygfh.pipeline.background import Background, background_kept
from binarygfh.pipeline.scan import ChunkResult, LiveData
from binarygfh.pipeline.schedule import Strains, network_name, too_little_data
from binarygfh.statistics.interface import Network, Statistic
from binarygfh.statistics.trigger import trigger_table


@dataclass
class DetectorTotals:
    """What one detector held in all the chunks, and the searches that it took part in."""

    pieces: list[LiveData] = field(default_factory=list)
    windows: Counter[str] = field(default_factory=Counter)

    @property
    def segments(self) -> Segments:
        """The live time."""
        return union(*(piece.segments for piece in self.pieces))

    @property
    def gated_seconds(self) -> float:
        """The time that conditioning removed."""
        return sum(piece.gated_seconds for piece in self.pieces)

    @property
    def median_asd(self) -> float:
        """The typical noise level in the band [Hz^-1/2]."""
        return float(np.median([piece.asd for piece in self.pieces if np.isfinite(piece.asd)]))


@dataclass(frozen=True, eq=False)
class Gathered:
    """A whole search before its candidates are chosen.

    Attributes:
        clusters: Those of every network, loudest first, with its name in the column `detector`.
    """

    clusters: pd.DataFrame
    background: Background
    detectors: dict[str, DetectorTotals]


def gather(
    strains: Strains, results: Iterable[ChunkResult], statistic: Statistic, realisations: int
) -> Gathered:
    """Join the `results` of all the chunks, and cluster the triggers across their borders."""
    detectors = {name: DetectorTotals() for name in strains}
    triggers: dict[Network, list[pd.DataFrame]] = defaultdict(list)
    loudest_noise = np.empty(0)
    windows = 0
    for result in results:
        for name in result.chunk.network:
            detectors[name].windows.update(result.windows)
        for name, live in result.live.items():
            detectors[name].pieces.append(live)
        triggers[result.chunk.network].append(result.triggers)
        loudest_noise = np.append(loudest_noise, result.background)
        loudest_noise = -np.sort(-loudest_noise)[: background_kept(realisations)]
        windows += sum(result.windows.values())

    tables = []
    for network in statistic.networks(strains):
        if not detectors[network[0]].windows.total():
            seconds = max(total_time(detectors[name].segments) for name in network)
            raise too_little_data([strains[name] for name in network], seconds, statistic)
        clusters = stages.sift(_joined(triggers[network]), statistic)
        tables.append(clusters.assign(detector=network_name(network)))
    clusters = _joined(tables).sort_values("local_sigma", ascending=False, kind="stable")
    return Gathered(clusters, Background(loudest_noise, realisations, windows), detectors)


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """One table of them all. Empty ones are left out, since their columns have no types."""
    filled = [table for table in tables if len(table)]
    return pd.concat(filled or tables[:1] or [trigger_table([])], ignore_index=True)
