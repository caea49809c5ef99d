"""vt.csv and f_pbh.csv: what a survey says of each pair of masses, and of whole populations."""

from collections.abc import Collection, Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from binarygfh.errors import InputError
from binarygfh.io.notes import listed
from binarygfh.physics.doubt import DOUBTFUL, waveform_doubt
from binarygfh.physics.mass_function import MassFunction
from binarygfh.sensitivity.abundance import (
    EQUAL_OVER_CHIRP,
    Cells,
    Limit,
    Mergers,
    lighter_mass,
    log_steps,
)
from binarygfh.sensitivity.detections import count_at
from binarygfh.sensitivity.rates import rate_limit
from binarygfh.sensitivity.survey import Survey, interval

CASES = ("unsuppressed", "suppressed")

EXTRAPOLATED = "extrapolated threshold"
WAVEFORM = "waveform in doubt"
RATE_MODEL = "rate model in doubt"
OUTSIDE = "outside the bank"

TELLING_SHARE = 0.2
"""A limit is flagged if this share of its expected detections is. Without them, f is 17% higher."""

_WIDTHS = (0.0, 0.3, 0.6, 1.0)
_CENTRES = 25
_TABLE_STEP = 0.1  # In ln chirp mass, between the rows of vt.csv.
# Its m1 beside equal masses and the bank's heaviest. 2.5 is the paper's.
_TABLE_PRIMARIES = (0.01, 0.02, 0.03, 0.05, 0.1, 0.2, 0.3, 0.5, 1, 1.4, 2, 2.5, 3, 5, 7)


def scanned(chirp_mass: tuple[float, float]) -> Iterator[MassFunction]:
    """Log-normals of a few widths, at centres from which they reach into this range."""
    for width in _WIDTHS:
        # <VT> grows with the mass, so a population is seen farther from above the range.
        margins = np.array([-2 * width + 1e-3, 3 * width - 1e-3])
        ends = EQUAL_OVER_CHIRP * np.array(chirp_mass) * np.exp(margins)
        for centre in np.geomspace(ends[0], ends[1], _CENTRES):
            yield MassFunction.lognormal(float(centre), width)


def require_detections(dismissed: Collection[str], names: Iterable[str]) -> None:
    """Refuse to dismiss what is not among the `names` of the detections."""
    known = list(filter(None, names))
    for name in dismissed:
        if name not in known:
            others = f"those are {listed(known, 10)}" if known else "the searches have none"
            raise InputError(f"--dismiss: {name!r} names no detection; {others}")


class Constraints:
    """The limits of a `survey`, for binaries without spin. docs/limits.md has the columns.

    Args:
        function: The population; by default, a scan of log-normals.
        dismissed: The names of detections that are not to count.
        is_extrapolated: Whether any search's threshold is.
    """

    def __init__(
        self,
        survey: Survey,
        function: MassFunction | None,
        dismissed: Collection[str],
        is_extrapolated: bool,
    ) -> None:
        self.survey = survey
        self.functions = [function] if function else list(scanned(survey.chirp_mass))
        require_detections(dismissed, survey.detections.name)
        self.detections = survey.detections[~survey.detections.name.isin(dismissed)]
        self._is_extrapolated = is_extrapolated
        self.cells = Cells(np.ravel(survey.banks).tolist(), survey.primary_mass)
        masses = self.cells.masses
        self.cell_vt = survey.vt(*masses)  # [estimate or draw, chirp mass, m1]
        self.cell_status = survey.status(*masses)
        self._boost = survey.halo_boost(*masses)
        self._is_covered = survey.covers(*masses)
        self._is_doubtful = (
            waveform_doubt(self.cells.chirp_masses, masses[1] / masses[0]) >= DOUBTFUL
        )

    @cached_property
    def vt(self) -> pd.DataFrame:
        """A row for each searched point of a grid in chirp mass and m1."""
        survey = self.survey
        primaries = np.union1d(_TABLE_PRIMARIES, survey.primary_mass)
        points = [
            (mass, m1)
            for mass in log_steps(self.cells.ends, _TABLE_STEP)
            for m1 in (EQUAL_OVER_CHIRP * mass, *primaries[primaries > EQUAL_OVER_CHIRP * mass])
        ]
        mass, m1 = np.array(points).T
        m2 = np.where(m1 == EQUAL_OVER_CHIRP * mass, m1, lighter_mass(mass, m1))
        mass, m1, m2 = np.array([mass, m1, m2])[:, survey.covers(m1, m2)]
        value, low, high = interval(survey.vt(m1, m2))
        detections = count_at(self.detections, mass)
        doubt = waveform_doubt(mass, m2 / m1)
        columns = {
            "chirp_mass_msun": mass,
            "m1_msun": m1,
            "m2_msun": m2,
            "vt_gpc3_yr": value,
            "vt_gpc3_yr_low": low,
            "vt_gpc3_yr_high": high,
            "r90_per_gpc3_yr": rate_limit(value, detections),
            "detections": detections,
            "halo_boost": survey.halo_boost(m1, m2),
            "sources": survey.neighbours(m1, m2),
            "waveform_doubt": doubt,
            "status": survey.status(m1, m2),
            "caveats": [self._caveats({WAVEFORM: each >= DOUBTFUL}) for each in doubt],
        }
        return pd.DataFrame(columns)

    @cached_property
    def f_pbh(self) -> pd.DataFrame:
        """A row for each mass function."""
        return pd.DataFrame(map(self._row, self.functions))

    def _row(self, function: MassFunction) -> dict[str, Any]:
        mergers = Mergers(function, self.cells)
        ranges = self.detections[["chirp_mass_low_msun", "chirp_mass_high_msun"]].to_numpy(float)
        given = self.cell_vt[0] * self._boost, ranges
        best, worst = limits = mergers.unsuppressed(*given), mergers.suppressed(*given)
        row: dict[str, Any] = {"centre_msun": function.centre, "width": function.width}
        row |= {f"f_pbh_{case}": own.value for case, own in zip(CASES, limits, strict=True)}
        for case, own in zip(CASES, limits, strict=True):
            row[f"f_pbh_{case}_low"], row[f"f_pbh_{case}_high"] = self._interval(own)

        stated = [own for own in limits if own is best or np.isfinite(own.value)]

        def share(cells: np.ndarray) -> float:
            return max(float(own.shares[cells].sum()) for own in stated)

        outside = mergers.share_outside(self._is_covered)
        extreme = max(own.extreme_share for own in stated)
        faults = {str(word): share(self.cell_status == word) for word in self._faults}
        if not best.shares.any():
            status = "nothing found" if mergers.meets(self._is_covered) else OUTSIDE
        elif share(self.cell_status != "measured") > TELLING_SHARE:
            status = max(faults, key=faults.__getitem__)
        else:
            status = "measured"
        flags = {WAVEFORM: share(self._is_doubtful), RATE_MODEL: extreme}
        return row | {
            "f_pbh_suppressed_first_excluded": worst.excluded_below,
            "detections": max(own.detections for own in stated),
            "halo_boost": 1 / np.sum(best.shares / self._boost) if best.shares.any() else np.nan,
            "share_outside_bank": outside,
            "share_extreme": extreme,
            "status": status,
            "caveats": self._caveats({word: own > TELLING_SHARE for word, own in flags.items()}),
        }

    @cached_property
    def _faults(self) -> np.ndarray:
        return np.setdiff1d(self.cell_status, ["measured"])

    def _interval(self, limit: Limit) -> tuple[float, float]:
        """The limit at either end of the 68% interval of its expected detections."""
        used = limit.shares > 0
        if not used.any():
            return np.nan, np.nan
        weights = np.divide(limit.shares, self.cell_vt[0], out=np.zeros(used.shape), where=used)
        _, low, high = interval(np.tensordot(self.cell_vt, weights))
        return limit.scaled(high), limit.scaled(low)

    def _caveats(self, flags: dict[str, bool]) -> str:
        flags = {EXTRAPOLATED: self._is_extrapolated} | flags
        return "; ".join(word for word, holds in flags.items() if holds)
