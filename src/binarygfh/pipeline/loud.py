"""Loud signals are fitted and taken out of the data, which are then searched again.

Left in, a loud signal would lift every track that crosses it, hide its neighbours, and leak into
the background. An artefact stays in, since no coherent fit confirms it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from binarygfh.followup.result import FollowUp
from binarygfh.pipeline import stages
from binarygfh.pipeline.clustering import same_signal
from binarygfh.pipeline.following import Row, follow_trigger, track_of
from binarygfh.pipeline.kernels import as_rows
from binarygfh.pipeline.schedule import Strains
from binarygfh.statistics.interface import Statistic
from binarygfh.statistics.trigger import Trigger

_CONFIRMING_SNR = 13.0  # Noise reaches about 10.5 in a coherent search of a year.
# A signal outside the model matches a template in part of its track only. The trigger then has at
_SUSPECT_SNR = 10.0  # least this SNR,
_SUSPECT_RANKING = 0.8  # and a ranking below this fraction of it.
_LEAST_SWEEP = 2.0  # Hz. Over less, a drifting line is the same waveform as an inspiral.
_MOST_SIGNALS = 64  # In one chunk.
_MOST_FAILURES = 6  # Fits that confirm nothing, in one chunk. They bound the cost of bad data.


@dataclass
class LoudSignals:
    """The confirmed signals of one chunk.

    Attributes:
        strains: The detectors of its network.
        span: The GPS times of its data.
        known: Signals that other chunks own. They are taken out first.
        fits: The follow-ups of its own signals, in the order in which they are taken out.
        triggers: The trigger that led to each.
    """

    strains: Strains
    statistic: Statistic
    span: tuple[float, float]
    known: Sequence[FollowUp] = ()
    fits: list[FollowUp] = field(default_factory=list)
    triggers: list[Trigger] = field(default_factory=list)
    _failed: list[Row] = field(default_factory=list)

    @property
    def removed(self) -> list[FollowUp]:
        """All that is to be taken out of the data."""
        return [*self.known, *self.fits]

    def confirm_more(self, triggers: pd.DataFrame) -> bool:
        """Fit the loud clusters among `triggers`. True if that found a new signal."""
        before = len(self.fits)
        for row in self._worth_a_fit(triggers):
            if len(self.fits) >= _MOST_SIGNALS or len(self._failed) >= _MOST_FAILURES:
                break
            if self._has_failed(row) or self._confirm(row):
                continue
            if len(self.fits) > before:
                break  # It may be a side lobe of a new signal. The next search will tell.
            self._failed.append(row)
        return len(self.fits) > before

    def _worth_a_fit(self, triggers: pd.DataFrame) -> list[Row]:
        """The loud clusters, and then those with much more SNR than their ranking shows."""
        is_loud = triggers.local_sigma >= self.statistic.loud_sigma
        is_suspect = triggers.snr >= _SUSPECT_SNR
        is_suspect &= triggers.local_sigma < _SUSPECT_RANKING * triggers.snr
        loud = stages.sift(triggers[is_loud], self.statistic)
        suspects = triggers[is_suspect & ~is_loud].sort_values("snr", ascending=False)
        return loud.to_dict("records") + suspects.to_dict("records")

    def _confirm(self, row: Row) -> bool:
        statistic = self.statistic
        fit = follow_trigger(self.strains, row, statistic, statistic.band, self.removed, self.span)
        if fit is None or not fit.grows or fit.snr < _CONFIRMING_SNR:
            return False
        if fit.band[1] - fit.band[0] < _LEAST_SWEEP:
            return False
        trigger = Trigger(**row)._replace(
            veto="",
            snr=fit.snr,
            fitted_chirp_mass=fit.chirp_mass,
            fitted_coalescence=fit.gps_coalescence,
        )
        if trigger.local_sigma < statistic.loud_sigma:  # A suspect is ranked by its new fit.
            if fit.snr < statistic.loud_sigma:
                return False
            trigger = trigger._replace(local_sigma=fit.snr)
        self.fits.append(fit)
        self.triggers.append(trigger)
        return True

    def _has_failed(self, row: Row) -> bool:
        band = self.statistic.band
        (track,) = as_rows(track_of(row, band))
        return any(same_signal(track, as_rows(track_of(old, band))[0]) for old in self._failed)
