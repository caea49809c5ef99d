"""From a survivor of a semi-coherent search to a coherent network fit that ranks it."""

import math
from dataclasses import dataclass

import numpy as np

from binarygfh.coherent.heterodyned import HeterodynedData
from binarygfh.coherent.maximise import fit_coherently
from binarygfh.coherent.network import CoherentFit
from binarygfh.coherent.phase_model import delay_errors, phase_errors, phase_model
from binarygfh.coherent.rungs import Effort, Stage, ascend
from binarygfh.coherent.template import SearchSpace, Template


@dataclass(frozen=True)
class NetworkFit:
    """A survivor after the ladder.

    Attributes:
        ranking: sqrt(2 ln(likelihood ratio)), reduced where `chi_square` exceeds 1. It is a little
            below the SNR, and half its square has an exponential tail in Gaussian noise.
        snr: The network's matched-filter SNR.
        detector_snrs: In the order of the data's detectors.
        chi_square: Reduced, and tolerant of a loud signal's mismatch: 1 or less for a signal.
        template: The nearest binary of the search space.
        stages: The rungs of the ladder.
    """

    ranking: float
    snr: float
    detector_snrs: tuple[float, ...]
    chi_square: float
    template: Template
    stages: tuple[Stage, ...]


def climb(
    data: HeterodynedData,
    width: float,
    space: SearchSpace = SearchSpace(),  # noqa: B008
    mismatch: float = 0.3,
    least_snr: float = 8.0,
    effort: Effort = Effort(),  # noqa: B008
) -> NetworkFit | None:
    """Follow a seed through ever wider sub-bands, up to a coherent fit.

    Args:
        data: The spectra around the seed's track.
        width: Of the sub-bands [Hz] in which the seed was found.
        space: The binaries that the signal may be.
        mismatch: The fraction of its power that a signal may have lost in those sub-bands.
        least_snr: The seed is dropped as soon as it is unlikely to reach this. 0 never drops one.
        effort: How thoroughly each rung searches.

    Returns:
        None if the seed was dropped, or if its track holds next to no data.
    """
    climbed = fit_survivor(data, width, space, mismatch, least_snr, effort)
    if climbed is None:
        return None
    fit, stages = climbed
    return NetworkFit(
        ranking=fit.ranking,
        snr=fit.snr,
        detector_snrs=fit.detector_snrs,
        chi_square=fit.chi_square(),
        template=fit.nearest_binary(space),
        stages=stages,
    )


def fit_survivor(
    data: HeterodynedData,
    width: float,
    space: SearchSpace,
    mismatch: float,
    least_snr: float,
    effort: Effort = Effort(),  # noqa: B008
) -> tuple[CoherentFit, tuple[Stage, ...]] | None:
    """The whole fit behind `climb`, which has the same arguments, and the rungs that led to it."""
    weights = data.signal_fraction.sum(axis=0)
    if np.count_nonzero(weights) < 4:
        return None
    # A delay d loses (2 pi width d)^2 / 12 of a sub-band's power.
    delay = math.sqrt(12 * mismatch) / (2 * np.pi * width)
    errors = delay_errors(data.frequencies, weights, delay)
    model = phase_model(data.seed, errors, space, phase_errors(data.frequencies, weights))
    basis = model.basis(data)
    size = max(round(2 * width / data.step), 1)
    ascent = ascend(data, model, basis, size, effort, least_snr**2 / 2)
    if ascent is None:
        return None
    return fit_coherently(data, model, basis, ascent.points), ascent.stages
