"""One source's rows of injections.csv: the distance to which it is found, and what that implies."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from binarygfh.physics.chirp import Floats, Real
from binarygfh.pipeline.schedule import network_name
from binarygfh.sensitivity.bracket import RUNGS, STEP, Bracket, bracket
from binarygfh.sensitivity.injection import Row
from binarygfh.sensitivity.recovery import SourceSearch
from binarygfh.sensitivity.sources import Sampler, Source
from binarygfh.sensitivity.threshold_snr import deciding_snr
from binarygfh.sensitivity.volume import sphere
from binarygfh.statistics.interface import Network

# The optimal SNRs between which a threshold is sought. No search finds a source at the first. What
# is missed even at the second would add under 1e-5 of the usual volume.
_FAINTEST_SNR = 3.0
_LOUDEST_SNR = 2000.0


def source_columns(sampler: Sampler, source: Source) -> Row:
    """What all of a source's rows share."""
    binary = source.binary
    return sampler.population.columns | {
        "injection": source.index,
        "right_ascension_rad": binary.orientation.right_ascension,
        "declination_rad": binary.orientation.declination,
        "polarisation_rad": binary.orientation.polarisation,
        "cos_inclination": binary.orientation.cos_inclination,
        "gps_entry": float(binary.gps_at(sampler.searched.statistic.band[0])),
        "gps_coalescence": binary.gps_coalescence,
        "time_weight_s": source.time_weight,
    }


def outcome_rows(sampler: Sampler, source: Source, search: SourceSearch) -> list[Row]:
    """The rest of its rows, for each observer that holds any of it."""
    rows: list[Row] = []
    for observer in sampler.searched.observers:
        if holding := [name for name in observer if name in source.snr]:
            rows += _Observed(sampler, source, search, observer, holding).rows()
    return rows


@dataclass(frozen=True, eq=False)
class _Observed:
    """One source at every amplitude, as one detector or the network sees it.

    Attributes:
        holding: Those detectors of the `observer` whose live time meets its track.
    """

    sampler: Sampler
    source: Source
    search: SourceSearch
    observer: Network
    holding: list[str]

    def rows(self) -> Iterator[Row]:
        """One for each listed rung, and for any other that was searched."""
        outcome = self._bracket()
        if outcome.threshold is not None:
            self.search.check_data_alone(self.observer, self._distance(outcome.threshold))
            outcome = self._bracket()  # The same searches, unless that check moved the threshold.
        # The source is just found somewhere between two rungs.
        reach = 0.0 if outcome.threshold is None else self._distance(outcome.threshold - 0.5)
        volume = sphere(reach) if outcome.confirmed else 0.0
        responses = np.array([self.source.response[name] for name in self.holding])
        snr_at_kpc = math.hypot(*(self.source.snr[name] for name in self.holding))
        for rung in sorted({*range(RUNGS), *outcome.trials}):
            trial = outcome.trials.get(rung)
            distance = self._distance(rung)
            yield {
                "detector": network_name(self.observer),
                "rung": rung,
                "h0": self.sampler.amplitude(rung),
                "distance_kpc": distance,
                "response": math.sqrt(np.mean(responses**2)),
                "optimal_snr": snr_at_kpc / distance,
                "searched": trial is not None,
                "local_sigma": np.nan if trial is None else trial.sigma,
                "local_sigma_without": self.search.sigma_without(self.observer),
                "found": outcome.found_at(rung),
                "mean_found": float(np.mean(reach * self._gains >= distance)),
                "open_ended": outcome.open_ended,
                "volume_kpc3": volume,
                "mean_volume_kpc3": volume * float(np.mean(self._gains**3)),  # Eq. 24
            }

    @cached_property
    def _gains(self) -> Floats:
        """How much farther it would be found in each isotropic orientation, at the same SNR."""
        return np.asarray(self._snr(self.source.isotropic_snr) / self._snr(self.source.snr))

    def _bracket(self) -> Bracket:
        return bracket(
            lambda rung: self.search.trial(self.observer, self._distance(rung)),
            rungs=range(self._rung_at(_FAINTEST_SNR), self._rung_at(_LOUDEST_SNR) + 1),
            guess=self._rung_at(self.sampler.typical_snr),
            needed_sigma=self.sampler.searched.needed_sigma(self.observer),
            chance=self.source.chance,
        )

    def _snr(self, by_detector: Mapping[str, Real]) -> Real:
        held = {name: by_detector[name] for name in self.holding}
        return deciding_snr(self.sampler.searched.statistic, held)

    def _distance(self, rung: float) -> float:
        return self.sampler.amplitude_at_kpc / self.sampler.amplitude(rung)

    def _rung_at(self, snr: float) -> int:
        at_rung_0 = self._snr(self.source.snr) / self._distance(0)
        return round(math.log(snr / at_rung_0, STEP))
