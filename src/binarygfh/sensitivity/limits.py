"""The tables of one search's limits: <VT>, R90 and f_PBH along two lines of masses."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from binarygfh.data.segments import total_time
from binarygfh.physics.chirp import (
    Floats,
    component_masses,
    mass_ratio_of_primary,
    strain_amplitude,
)
from binarygfh.physics.detector import even_orientations
from binarygfh.physics.pbh_rates import constraint
from binarygfh.pipeline.schedule import network_name
from binarygfh.sensitivity.bracket import STEP
from binarygfh.sensitivity.columns import amplitude_and_distance, with_errors
from binarygfh.sensitivity.detections import count_at
from binarygfh.sensitivity.efficiency import UNKNOWN, mean_amplitude, wilson_interval
from binarygfh.sensitivity.injection import Row
from binarygfh.sensitivity.injection_set import InjectionSet
from binarygfh.sensitivity.plane import chirp_mass_of
from binarygfh.sensitivity.rates import rate_limit
from binarygfh.sensitivity.searched import PRIMARY_MASS, Searched
from binarygfh.sensitivity.sources import YEAR
from binarygfh.sensitivity.survey import Survey, interval
from binarygfh.sensitivity.threshold_snr import typical_snr
from binarygfh.sensitivity.volume import radius_of, summed_volume

_KPC3 = 1e18  # In a Gpc^3.
_CONFIDENCE = 0.95  # The fraction of sources found at h0_95.
_AMPLITUDES = np.geomspace(1, 100, 35)  # Of efficiency.csv, over the faintest: as the paper's.
_TIMES, _ORIENTATIONS = 16, 256  # Over which a row's efficiency is averaged.

# injections.csv begins with these columns, in this order.
_FIRST_COLUMNS = (
    *("detector", "configuration", "injection", "chirp_mass_msun", "h0", "distance_kpc"),
    *("response", "right_ascension_rad", "declination_rad", "polarisation_rad", "cos_inclination"),
    *("gps_entry", "local_sigma", "local_sigma_without", "found", "searched"),
)


@dataclass(frozen=True, eq=False)
class Limits:
    """The three tables of docs/limits.md, and the record of the search that they belong to."""

    injections: pd.DataFrame
    efficiency: pd.DataFrame
    limits: pd.DataFrame
    record: dict[str, Any]


class Population(NamedTuple):
    """The binaries of one row of limits.csv, which have no spin.

    Attributes:
        configuration: The name of the range that holds their chirp mass.
        masses: "equal", or "asymmetric" for m1 = `PRIMARY_MASS`.
        place: "middle" of that range, or the "lightest" or "heaviest" end of all that was searched.
    """

    configuration: str
    masses: str
    place: str
    chirp_mass_msun: float

    @property
    def primary_mass(self) -> float | None:
        """m1, unless the masses are equal."""
        return None if self.masses == "equal" else PRIMARY_MASS

    @property
    def pair(self) -> Floats:
        """m1 and m2, with shape [2, 1]."""
        mass = self.chirp_mass_msun
        ratio = mass_ratio_of_primary(mass, PRIMARY_MASS) if self.primary_mass else 1.0
        return np.reshape(component_masses(mass, ratio), (2, 1))


def populations_of(searched: Searched) -> list[Population]:
    """Equal masses and then asymmetric ones, each by chirp mass, as far as the plane holds them."""
    ranges = searched.configurations
    places = [
        (ranges[0].name, "lightest", ranges[0].chirp_mass[0]),
        *((each.name, "middle", math.sqrt(math.prod(each.chirp_mass))) for each in ranges),
        (ranges[-1].name, "heaviest", searched.plane.chirp_mass[1]),
    ]
    families = ["equal", "asymmetric"][: 1 + (searched.plane.primary_mass >= PRIMARY_MASS)]
    return [Population(name, own, place, mass) for own in families for name, place, mass in places]


def limits_from(sources: pd.DataFrame, searches: pd.DataFrame, record: Mapping[str, Any]) -> Limits:
    """The tables, from the `sources` that were drawn and all their `searches`, in any order."""
    searched = Searched(record)
    populations = populations_of(searched)
    injections = _injections(sources, searches, searched, populations)
    surveys = [Survey([InjectionSet(injections, searched, each)]) for each in searched.observers]
    rows = [_Row(survey, each, injections) for survey in surveys for each in populations]
    return Limits(
        injections=injections,
        efficiency=pd.concat([row.efficiency() for row in rows], ignore_index=True),
        limits=pd.DataFrame([row.limit() for row in rows]),
        record=dict(record),
    )


def _injections(
    sources: pd.DataFrame, searches: pd.DataFrame, searched: Searched, rows: list[Population]
) -> pd.DataFrame:
    """injections.csv. Each source has the names of the row of limits.csv that it lies nearest."""
    plane = searched.plane
    m1, m2 = sources.m1_msun.to_numpy(), sources.m2_msun.to_numpy()
    own = np.array(plane.place(m1, m2))[:, :, None]
    theirs = np.array(plane.place(*np.hstack([row.pair for row in rows])))[:, None]
    nearest = pd.DataFrame(rows).iloc[np.abs(own - theirs).sum(axis=0).argmin(axis=1)]
    released = {"ra": "right_ascension_rad", "dec": "declination_rad"}
    described = sources.rename(columns=released | {"polarization": "polarisation_rad"}).assign(
        chirp_mass_msun=chirp_mass_of(m1, m2),
        cos_inclination=np.cos(sources.inclination),
        **{name: nearest[name].to_numpy() for name in ("configuration", "masses", "place")},
    )
    table = searches.sort_values(["detector", "injection", "rung"], ignore_index=True).join(
        described.drop(columns=["inclination", "chance", "distance_mpc"]), on="injection"
    )
    kpc = 1000 * table.distance_mpc
    table = table.assign(
        distance_kpc=kpc,
        h0=strain_amplitude(table.chirp_mass_msun, searched.amplitude_frequency, kpc),
        mean_volume_kpc3=table.volume_kpc3 * table.orientation_weight,  # Eq. 24
        # No other rung was drawn.
        **{
            name: table[name].where(table.rung == 0) for name in ("volume_time_pdf", "sampling_pdf")
        },
    )
    return table[list(dict.fromkeys([*_FIRST_COLUMNS, *table.columns]))]


class _Row:
    """What one detector, or the network, surveyed of one population."""

    def __init__(self, survey: Survey, population: Population, injections: pd.DataFrame) -> None:
        (self.set,) = survey.sets
        self.survey = survey
        self.population = population
        self.pair = population.pair
        self.name = network_name(self.set.observer)
        self.exposure = self.set.exposure(*self.pair[:, 0])
        (self.is_near,) = self.set.near(*self.pair)
        self.seen = self.set.sources[self.is_near & (self.set.sources.optimal_snr > 0)]
        self.searches = injections[injections.detector == self.name].groupby("injection")
        frequency = self.set.searched.amplitude_frequency
        self.h0_at_mpc = float(strain_amplitude(population.chirp_mass_msun, frequency, 1000.0))

    def limit(self) -> Row:
        """Its row of limits.csv."""
        survey, population, searched = self.survey, self.population, self.set.searched
        detections = int(count_at(survey.detections, population.chirp_mass_msun))
        seconds = self.exposure.coalescence_time()
        vt = _KPC3 * interval(survey.vt(*self.pair))[:, 0]
        ranges = radius_of(vt * YEAR / seconds) if seconds else vt
        rate = rate_limit(vt[0], detections)
        boost = survey.halo_boost(*self.pair).item()
        fractions = constraint(population.chirp_mass_msun, rate, boost, population.primary_mass)
        if population.primary_mass:  # The worst case holds for one mass, and is no bound here.
            verdict = fractions["constraint"].replace("both cases", "best case only")
            fractions |= {"f_pbh_worst": np.nan, "constraint": verdict}
        found = self._fractions()
        h0_95 = mean_amplitude(self._h0, found, _CONFIDENCE) if len(found) else UNKNOWN
        return {
            "detector": self.name,
            "configuration": population.configuration,
            "live_time_s": total_time(searched.live(self.set.observer)),
            "detections": detections,
            "range_kpc": ranges[0],
            **amplitude_and_distance("95", h0_95, 1000 * self.h0_at_mpc),
            **with_errors("vt", "_kpc3_yr", vt.tolist()),
            **with_errors("vt_counted", "_kpc3_yr", summed_volume(_KPC3 * self._counts())),
            **fractions,
            "place": population.place,
            "status": survey.status(*self.pair).item(),
            "sources": len(self.seen),
            "coalescence_time_s": seconds,
            "h0_frequency_hz": searched.amplitude_frequency,
            **with_errors("range", "_kpc", ranges.tolist()),
        }

    def efficiency(self) -> pd.DataFrame:
        """Its rows of efficiency.csv. For the count, each source takes one of the `_snrs`."""
        total = len(self.seen)
        own = self._snrs[np.arange(total) * (_ORIENTATIONS + 1) % len(self._snrs)]
        snr = np.outer(own * self._scales, self._h0 / self.h0_at_mpc)  # [source, h0]
        found = np.sum(snr >= self.seen[["threshold_snr"]].to_numpy(), axis=0)
        tried = self.searches.optimal_snr.agg(["min", "max"]).loc[self.seen.injection].to_numpy()
        with np.errstate(invalid="ignore"):
            low, high = wilson_interval(found, np.float64(total))
            columns = {
                "detector": self.name,
                "configuration": self.population.configuration,
                "h0": self._h0,
                "distance_kpc": 1000 * self.h0_at_mpc / self._h0,
                "found": found,
                "total": total,
                "efficiency": found / total,
                "efficiency_low": low,
                "efficiency_high": high,
                "searched": np.sum((snr * STEP > tried[:, :1]) & (snr < tried[:, 1:]), axis=0),
                "mean_efficiency": self._fractions().sum(axis=0) / total,
            }
        return pd.DataFrame(columns | self.population._asdict())

    def _counts(self) -> Floats:
        """What each source near it adds to a plain count, scaled by the closed form [Gpc^3 yr]."""
        sources = self.set.sources
        per_volume_time = sources.volume_time_pdf.to_numpy()
        scales = self.set.horizon_vt(*self.pair) / self.set.horizon_vt(*self.set.masses)
        terms = (sources.found.to_numpy() * scales / per_volume_time)[self.is_near]
        return terms / max(len(terms), 1)

    def _fractions(self) -> Floats:
        """In which fraction of all times and orientations each source is found [source, h0]."""
        needed = np.outer(self.seen.threshold_snr / self._scales, self.h0_at_mpc / self._h0)
        return 1 - np.searchsorted(np.sort(self._snrs), needed) / len(self._snrs)

    @cached_property
    def _scales(self) -> Floats:
        """The SNR that each source needs at its own masses, over what it would need at these."""
        if self.seen.empty or not self.set.sources.volume_kpc3.any():
            return np.ones(len(self.seen))
        own = self.seen[["m1_msun", "m2_msun", "spin"]].to_numpy().T
        return np.cbrt(self.set.fraction(*self.pair)[0] / self.set.fraction(*own)[0])

    @cached_property
    def _snrs(self) -> Floats:
        """At 1 Mpc, of isotropic sources at times that are spread as their SNR^2 is."""
        times = self.exposure.lattice()[0]
        chosen = np.quantile(
            times if len(times) else 0, (np.arange(_TIMES) + 0.5) / _TIMES, method="nearest"
        )
        return np.ravel(
            [self.exposure.snr(gps, even_orientations(_ORIENTATIONS)) for gps in chosen]
        )

    @cached_property
    def _h0(self) -> Floats:
        """Those of efficiency.csv. At the first, the loudest source has half the usual SNR."""
        needed = typical_snr(self.set.searched.statistic, self.population.chirp_mass_msun)
        return float(f"{self.h0_at_mpc * needed / 2 / (self._snrs.max() or 1):.1e}") * _AMPLITUDES
