"""Loud signals are fitted and taken out of the data, which are then searched again.

Left in, a loud signal would lift every track that crosses it, hide its neighbours, and leak into
the background. An artefact stays in, since no coherent fit confirms it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from binarygfh.coherent.design import FIT, LOUD
from binarygfh.followup.result import FollowUp
from binarygfh.pipeline import stages
from binarygfh.pipeline.clustering import same_signal
from binarygfh.pipeline.following import Row, follow_trigger, track_of
from binarygfh.pipeline.kernels import as_rows
from binarygfh.pipeline.schedule import Strains
from binarygfh.statistics.interface import Statistic
from binarygfh.statistics.trigger import Trigger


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
            if len(self.fits) >= FIT.most_signals or len(self._failed) >= FIT.most_failures:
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
        is_suspect = triggers.snr >= LOUD.suspect_snr
        is_suspect &= triggers.critical_ratio < LOUD.suspect_ranking * triggers.snr
        loud = stages.sift(triggers[is_loud], self.statistic)
        suspects = triggers[is_suspect & ~is_loud].sort_values("snr", ascending=False)
        return loud.to_dict("records") + suspects.to_dict("records")

    def _confirm(self, row: Row) -> bool:
        statistic = self.statistic
        fit = follow_trigger(self.strains, row, statistic, statistic.band, self.removed, self.span)
        if fit is None or not fit.grows or fit.snr < LOUD.removal_snr:
            return False
        if fit.band[1] - fit.band[0] < FIT.least_removed_band:
            return False
        if any(fit.template == old.template for old in self.fits):
            return False  # Its subtraction has failed.
        # The statistic's own verdict stands, unless its fit missed much of the signal.
        is_whole = row["snr"] >= LOUD.suspect_ranking * fit.snr
        is_judged = row["consistency"] and row["local_sigma"] >= statistic.loud_sigma and is_whole
        trigger = Trigger(**row)._replace(
            veto=row["veto"] if is_judged else "",
            consistency=row["consistency"] if is_judged else "",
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
