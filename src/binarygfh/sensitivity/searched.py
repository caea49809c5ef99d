"""A finished search, as its record describes it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from binarygfh.data.segments import (
    Segments,
    as_segments,
    intersection,
    time_before,
    total_time,
    union,
)
from binarygfh.errors import InputError
from binarygfh.events.ranking import RANKING_VERSION
from binarygfh.physics.chirp import Floats
from binarygfh.physics.design import Configuration
from binarygfh.pipeline.schedule import Strains
from binarygfh.sensitivity.plane import Plane
from binarygfh.settings import SearchSettings
from binarygfh.statistics.interface import Network, Statistic, statistic_for

PRIMARY_MASS = 2.5
"""m1 of the asymmetric rows of limits.csv [solar masses], as in the paper."""

_MISSING_ALLOWED = 1.0  # s, for the rounding of segments' ends.


class Sensitivity(NamedTuple):
    """One detector's 1 / S_n(f, t), as a spectrum times a level that is zero in the gaps.

    Attributes:
        frequency, below: The integral of the median spectrum's 1 / S_n up to each frequency [Hz].
        gps, before: The integral of the level up to each time [s]. The median spectrum's is 1.
    """

    frequency: Floats
    below: Floats
    gps: Floats
    before: Floats


@dataclass(frozen=True, eq=False)
class Searched:
    """What the limits need to know of a search, from its `record`."""

    record: Mapping[str, Any]

    @cached_property
    def statistic(self) -> Statistic:
        """The statistic, set up as it was."""
        return statistic_for(SearchSettings.from_dict(self.record["settings"]))

    @property
    def is_current(self) -> bool:
        """Whether its threshold was set by the ranking that injections would meet today."""
        return self.record.get("ranking_version") == RANKING_VERSION

    @property
    def detectors(self) -> Network:
        """All of them."""
        return tuple(sorted(self.record["detectors"]))

    @property
    def observers(self) -> list[Network]:
        """What gets limits: each network that was searched and, if there are several, all of them.

        Detectors that were searched only together have no limits of their own.
        """
        networks = self.statistic.networks(self.detectors)
        return networks if len(networks) == 1 else [*networks, self.detectors]

    @property
    def amplitude_frequency(self) -> float:
        """Where h0 is stated [Hz]: the foot of the design's band, whichever band was searched."""
        return self.statistic.settings.configurations[0].band[0]

    def needed_sigma(self, observer: Network) -> float:
        """The ranking of a detection: an event's of several detectors, or a candidate's of one."""
        if len(observer) > 1:
            return float(self.record["network"]["event_sigma_at_1_percent"])
        return float(self.record["background"]["local_sigma_at_1_percent"])

    @cached_property
    def segments(self) -> dict[str, Segments]:
        """Each detector's live time."""
        entries = self.record["detectors"]
        return {name: as_segments(entries[name]["segments"]) for name in self.detectors}

    def live(self, observer: Network) -> Segments:
        """The time in which any of these detectors is live."""
        return union(*(self.segments[name] for name in observer))

    def require_its_strain(self, strains: Strains) -> None:
        """Refuse `strains` that lack some of the time that was searched."""
        for name, live in self.segments.items():
            held = intersection(live, as_segments(strains[name].spans if name in strains else ()))
            missing = total_time(live) - total_time(held)
            if missing > _MISSING_ALLOWED:
                raise InputError(f"strains: {name} lacks {missing:.0f} s of what was searched")

    @cached_property
    def sensitivities(self) -> dict[str, Sensitivity]:
        """Of the detectors that have live time. Its errors add scatter to <VT>, but no bias."""
        entries = self.record["detectors"]
        return {
            name: _sensitivity(entries[name], live)
            for name, live in self.segments.items()
            if len(live)
        }

    @cached_property
    def configurations(self) -> list[Configuration]:
        """Those in which any data were searched, by chirp mass."""
        entries = self.record["detectors"].values()
        searched = [
            configuration
            for configuration in self.statistic.configurations
            if any(entry["windows"].get(configuration.name) for entry in entries)
        ]
        return sorted(searched, key=lambda each: each.chirp_mass)

    @cached_property
    def plane(self) -> Plane:
        """The binaries that it gets limits for."""
        ranges = union(as_segments(each.chirp_mass for each in self.configurations))
        return Plane(ranges, self.statistic.settings.primary_mass, self.statistic.settings.spin)


def _sensitivity(entry: Mapping[str, Any], live: Segments) -> Sensitivity:
    frequency = np.array(entry["spectrum"]["frequency_hz"])
    inverse_psd = np.array(entry["spectrum"]["asd"]) ** -2.0
    # As the history's `effective_asd`, to the power -2.
    usual = np.average(inverse_psd, weights=frequency ** (-7 / 3))
    history = entry["history"]
    gps = np.union1d(live, history["gps"])
    asd = np.interp((gps[1:] + gps[:-1]) / 2, history["gps"], history["effective_asd"])
    before = np.append(0, np.cumsum(np.diff(time_before(live, gps)) / (usual * asd**2)))
    return Sensitivity(
        frequency, cumulative_trapezoid(inverse_psd, frequency, initial=0), gps, before
    )
