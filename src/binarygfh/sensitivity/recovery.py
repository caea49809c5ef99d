"""Whether the real search would have reported a source, had it been in the user's strain."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from binarygfh.data.segments import Segments, within
from binarygfh.events.ranking import judge, leaders
from binarygfh.physics.binary import Binary
from binarygfh.physics.chirp import leading_order_track
from binarygfh.physics.track import Track
from binarygfh.pipeline import stages
from binarygfh.pipeline.following import rejection
from binarygfh.pipeline.kernels import NEAR_BINS
from binarygfh.pipeline.schedule import network_name
from binarygfh.sensitivity.bracket import Trial
from binarygfh.sensitivity.injection import Row
from binarygfh.sensitivity.searched import Searched
from binarygfh.sensitivity.surroundings import Surroundings
from binarygfh.statistics.interface import Network, Task
from binarygfh.statistics.trigger import join_tables, tracks_of

_SAMPLES = 128  # Times at which tracks are fitted and compared.
_SHORTEST_FIT = 0.05  # Of the time to merger. Over less, rounding would decide a track's slope.

# Triggers give leading-order tracks, which stray from a true one by up to this fraction.
_FREQUENCY_TOLERANCE = 0.01

# A source must add this much to what the data alone give on its track. Else a real signal there, or
# a lucky fluctuation, would pass for the source at any distance.
_LEAST_GAIN_SIGMA = 1.0

_ABSENT = np.inf  # The distance of the source in the data alone.


def nearest_track(binary: Binary, band: tuple[float, float], live: Segments) -> Track:
    """The leading-order track nearest in frequency to what `band` and `live` hold of a source."""
    enters, leaves = binary.gps_at(np.clip(band, *binary.frequency_range))
    met = within(live, enters, leaves)
    start, end = (met[0, 0], met[-1, 1]) if len(met) else (enters, leaves)
    latest = binary.gps_coalescence - end
    earliest = max(binary.gps_coalescence - start, (1 + _SHORTEST_FIT) * latest)
    frequency = binary.frequency_before_merger(np.linspace(earliest, latest, _SAMPLES))
    at_start, k = leading_order_track(binary.gps_at(frequency) - start, frequency)
    t_fft = (k * frequency[-1] ** (11 / 3)) ** -0.5  # In which it crosses one bin (Eq. 18).
    return Track(start + 3 / 8 * at_start ** (-8 / 3) / k, k, t_fft, start, end)  # Eq. 8


def follows(triggers: pd.DataFrame, binary: Binary, band: tuple[float, float]) -> NDArray[np.bool_]:
    """Which `triggers` have the frequency of `binary` for half of the time that they were seen."""
    tracks = tracks_of(triggers, band)
    times = np.linspace(tracks.start, tracks.end, _SAMPLES)  # [time, trigger]
    true = binary.frequency_before_merger(binary.gps_coalescence - times)
    tolerance = NEAR_BINS / tracks.t_fft + _FREQUENCY_TOLERANCE * true
    return np.mean(np.abs(tracks.frequency(times) - true) <= tolerance, axis=0) >= 0.5


class _Seen(NamedTuple):
    """What one search by one network gave on a source's track.

    Attributes:
        clusters: The unvetoed clusters there.
        loudest: The highest `local_sigma` of any trigger there; minus infinity without one.
    """

    clusters: pd.DataFrame
    loudest: float


class SourceSearch:
    """The searches for one source, at any distance and by any of the detectors.

    What one network of the statistic gives is kept, since a detector's limit and the network's
    share it.

    Args:
        searched: The search.
        surroundings: The data that `task` depends on.
        binary: The source.
        task: The search near it.
    """

    def __init__(
        self, searched: Searched, surroundings: Surroundings, binary: Binary, task: Task
    ) -> None:
        self._searched = searched
        self._statistic = searched.statistic
        self._surroundings = surroundings
        self._binary = binary
        self._task = task
        self._seen: dict[Network, dict[float, _Seen]] = defaultdict(dict)
        self._stands: dict[float, bool] = {}

    def trial(self, observer: Network, distance_kpc: float) -> Trial:
        """Whether the source, at this distance, passes the threshold of these detectors."""
        events = self._events(observer, distance_kpc)
        sigma = float(events[0]["event_sigma"]) if events else np.nan
        return Trial(sigma >= self._searched.needed_sigma(observer), sigma)

    def is_detected(self, observer: Network, distance_kpc: float) -> bool:
        """Whether it passes, and then also stands the rule that the data's events must stand.

        That rule fits all the detectors' data, whichever of them found the source.
        """
        if not self.trial(observer, distance_kpc).found:
            return False
        leader = self._events(observer, distance_kpc)[0]
        if leader["consistency"]:  # The statistic has judged it.
            return True
        if distance_kpc not in self._stands:
            binary = replace(self._binary, distance_kpc=distance_kpc)
            data = self._surroundings.conditioned_with(binary, self._searched.detectors)
            self._stands[distance_kpc] = not rejection(data, leader, self._statistic)
        return self._stands[distance_kpc]

    def check_data_alone(self, observer: Network, distance_kpc: float) -> None:
        """Search without the source, unless a fainter trial shows that it made this one's clusters.

        Later trials count only what the source adds.
        """
        for network in self._statistic.networks(observer):
            quietest = min(seen.loudest for seen in self._seen[network].values())
            clusters = self._look(network, distance_kpc).clusters
            if (clusters.local_sigma < quietest + _LEAST_GAIN_SIGMA).any():
                self._look(network, _ABSENT)

    def sigma_without(self, observer: Network) -> float:
        """The highest `local_sigma` on the track in the data alone; NaN if none was met."""
        loudest = max(map(self._without, self._statistic.networks(observer)))
        return loudest if np.isfinite(loudest) else np.nan

    def _events(self, observer: Network, distance_kpc: float) -> list[Row]:
        """The leaders of the unvetoed events that the source makes, the loudest first."""
        tables = []
        for network in self._statistic.networks(observer):
            clusters = self._look(network, distance_kpc).clusters
            is_new = clusters.local_sigma >= self._without(network) + _LEAST_GAIN_SIGMA
            if is_new.any():
                tables.append(clusters[is_new].assign(detector=network_name(network)))
        if not tables:
            return []
        return leaders(judge(join_tables(tables), self._statistic.band), veto="").to_dict("records")

    def _without(self, network: Network) -> float:
        seen = self._seen[network]
        return seen[_ABSENT].loudest if _ABSENT in seen else -np.inf

    def _look(self, network: Network, distance_kpc: float) -> _Seen:
        seen = self._seen[network]
        if distance_kpc not in seen:
            binary = replace(self._binary, distance_kpc=distance_kpc)
            data = self._surroundings.conditioned_with(binary, network)
            triggers = stages.search(self._if_enough(data), self._statistic, self._task)
            clusters = self._on_track(stages.sift(triggers, self._statistic))
            loudest = max(self._on_track(triggers).local_sigma, default=-np.inf)
            seen[distance_kpc] = _Seen(clusters[clusters.veto == ""], float(loudest))
        return seen[distance_kpc]

    def _if_enough(self, data: stages.ByDetector) -> stages.ByDetector:
        """Nothing, if the real search would have passed over so little data."""
        live = {name: own.segments() for name, own in data.items()}
        windows = self._statistic.windows(live, self._task.start, self._task.end) if data else {}
        return data if any(windows.values()) else {}

    def _on_track(self, triggers: pd.DataFrame) -> pd.DataFrame:
        return triggers[follows(triggers, self._binary, self._statistic.band)]
