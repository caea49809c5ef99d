"""Following a rough track to a coherent fit: first where it was seen, then in ever more band."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from binarygfh.coherent.design import FIT
from binarygfh.coherent.fit import Fit, Start, fit_track
from binarygfh.coherent.heterodyned import Band, covered
from binarygfh.coherent.template import SearchSpace
from binarygfh.data.baseband import Baseband
from binarygfh.physics.waveform import delay_terms

_SLACK = 0.02  # A band that lacks about this fraction of the data's counts as all of it.


class Pursuit(NamedTuple):
    """The first fit, the best one, and whether that had all the band."""

    first: Fit
    best: Fit
    complete: bool


def pursue(
    white: Mapping[str, Baseband], start: Start, band: Band, space: SearchSpace | None
) -> Pursuit | None:
    """Fit the track where it was seen, then widen the band step by step as far as `band`.

    None if the conditioned data `white` hold too little of it.
    """
    templates_at_first, templates = FIT.first_stage_templates
    first = fit_track(white, start, space, templates_at_first)
    if first is None:
        return None
    best = fit = first
    while True:
        whole = covered(white, fit.template, band)
        slack = _SLACK * (whole[1] - whole[0]) / whole[1]
        complete = fit.band[0] <= whole[0] * (1 + slack) and fit.band[1] >= whole[1] * (1 - slack)
        if complete or fit.peak.ranking < max(FIT.hopeless_ranking, FIT.lost * best.peak.ranking):
            break
        wider = fit_track(white, fit.restart(_wider(fit.band, band)), space, templates)
        if wider is None:
            break
        fit = wider
        if fit.peak.ranking >= FIT.as_good * best.peak.ranking:
            best = fit
    complete = complete and best is fit

    moved = np.max(np.abs(best.peak.offset @ delay_terms(best.peak.data.frequencies)))
    if moved > FIT.settled and best.peak.ranking >= FIT.hopeless_ranking:
        best = fit_track(white, best.restart(best.band), space, templates) or best
    return Pursuit(first, best, complete)


def _wider(band: Band, limits: Band) -> Band:
    """The next band. An end that would come within a fifth of its limit goes all the way."""
    low = band[0] / FIT.widening[0]
    high = band[1] * FIT.widening[1]
    return (
        low if low > 1.2 * limits[0] else limits[0],
        high if high < limits[1] / 1.2 else limits[1],
    )
