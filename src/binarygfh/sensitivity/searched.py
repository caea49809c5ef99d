"""A finished search, as its record describes it, and the populations that it gets limits for."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from binarygfh.data.segments import Segments, as_segments, intersection, total_time, union
from binarygfh.errors import InputError
from binarygfh.physics.chirp import component_masses, mass_ratio_of_primary
from binarygfh.physics.design import Configuration
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.pipeline.schedule import Strains
from binarygfh.settings import SearchSettings
from binarygfh.statistics.interface import Network, Statistic, statistic_for

PRIMARY_MASS = 2.5
"""m1 of the asymmetric binaries [solar masses], as in the paper."""

_MISSING_ALLOWED = 1.0  # s, for the rounding of segments' ends.


class Population(NamedTuple):
    """Binaries of one pair of masses, without spin, uniform in space and time and isotropic.

    Attributes:
        configuration: The name of the range that holds their chirp mass.
        place: "middle" of that range, or the "lightest" or "heaviest" end of all that was searched.
        chirp_mass: In solar masses.
        primary_mass: m1 [solar masses]; None for equal masses.
    """

    configuration: str
    place: str
    chirp_mass: float
    primary_mass: float | None

    @property
    def mass_ratio(self) -> float:
        """m2 / m1."""
        if self.primary_mass is None:
            return 1.0
        return mass_ratio_of_primary(self.chirp_mass, self.primary_mass)

    @property
    def columns(self) -> dict[str, Any]:
        """What names it in the tables."""
        return {
            "configuration": self.configuration,
            "masses": "equal" if self.primary_mass is None else "asymmetric",
            "place": self.place,
            "chirp_mass_msun": self.chirp_mass,
        }


@dataclass(frozen=True, eq=False)
class Searched:
    """What the limits need to know of a search, from its `record`."""

    record: Mapping[str, Any]

    @cached_property
    def statistic(self) -> Statistic:
        """The statistic, set up as it was."""
        return statistic_for(SearchSettings.from_dict(self.record["settings"]))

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

    @property
    def ranking_version(self) -> int:
        """The `RANKING_VERSION` that set its thresholds."""
        return int(self.record.get("ranking_version", self.record["format_version"]))

    def ranks_events(self, observer: Network) -> bool:
        """Whether these detectors' clusters are joined into events. Format version 1 has none."""
        return len(observer) > 1 and "network" in self.record

    def needed_sigma(self, observer: Network) -> float:
        """The `local_sigma` of a candidate, or the `event_sigma` of an event, that is detected."""
        if self.ranks_events(observer):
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
            held = intersection(live, as_segments(strains[name].spans))
            missing = total_time(live) - total_time(held)
            if missing > _MISSING_ALLOWED:
                raise InputError(f"strains: {name} lacks {missing:.0f} s of what was searched")

    def noise(self, detector: str) -> NoiseCurve:
        """A rough noise curve. It steers the injections, and its errors bias no limit."""
        entry = self.record["detectors"][detector]
        if "spectrum" not in entry:
            return NoiseCurve.flat(entry["median_asd"])
        spectrum = entry["spectrum"]
        return NoiseCurve(np.array(spectrum["frequency_hz"]), np.array(spectrum["asd"]))

    def detections(self, observer: Network) -> int:
        """How many sources it may have detected. If in doubt, the higher number."""
        if self.ranks_events(observer):
            return int(self.record["network"]["detections"])
        return sum(self.record["detectors"][name]["detections"] for name in observer)

    @cached_property
    def populations(self) -> list[Population]:
        """Those of the configurations in which the data were searched."""
        entries = self.record["detectors"].values()
        searched = [
            configuration
            for configuration in self.statistic.configurations
            if any(entry["windows"].get(configuration.name) for entry in entries)
        ]
        return populations_of(searched)


def populations_of(configurations: Sequence[Configuration]) -> list[Population]:
    """Equal masses and then asymmetric ones, each by chirp mass."""
    lightest = min(configurations, key=lambda each: each.chirp_mass[0])
    heaviest = max(configurations, key=lambda each: each.chirp_mass[1])
    middles = [
        (each.name, "middle", math.sqrt(math.prod(each.chirp_mass))) for each in configurations
    ]
    places = [
        (lightest.name, "lightest", lightest.chirp_mass[0]),
        *sorted(middles, key=lambda middle: middle[-1]),
        (heaviest.name, "heaviest", heaviest.chirp_mass[1]),
    ]
    equal = [Population(*place, primary_mass=None) for place in places]
    asymmetric = [
        population._replace(primary_mass=PRIMARY_MASS)
        for population in equal
        if max(component_masses(population.chirp_mass, 1.0)) < PRIMARY_MASS
    ]
    return equal + asymmetric
