"""The coherent fit, as the search and the follow-up call it.

`whole_fit` fits a search's candidate, from the data on its track. `fit_track` is one step of a
follow-up, and cuts those data itself. Both end in the same maximisation.
"""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from binarygfh.coherent.beam import Beam, affordable_size, beam_search, single_track
from binarygfh.coherent.coordinates import SKY_AXES, Coordinates, delay_errors, phase_errors
from binarygfh.coherent.design import FIT, LOUD, Effort
from binarygfh.coherent.heterodyned import Band, HeterodynedData, covered, heterodyne
from binarygfh.coherent.likelihood import PRIOR_PRECISION, Peak
from binarygfh.coherent.maximise import highest_peak
from binarygfh.coherent.template import SearchSpace, Template
from binarygfh.data.baseband import Baseband
from binarygfh.errors import InputError
from binarygfh.physics.chirp import Floats

_FEWEST_BINS = 128
_MOST_BINS = 40_000
_WIDEST_BIN = 0.5  # Hz


class FitError(Exception):
    """A fit broke down numerically. It concerns one track, so a search goes on without it."""


@contextmanager
def fitting() -> Iterator[None]:
    """Raise as a `FitError` what a singular matrix or a NaN leads to in the code within."""
    try:
        yield
    except InputError:
        raise
    except (ArithmeticError, IndexError, ValueError) as error:  # LinAlgError is a ValueError.
        raise FitError(" ".join(f"{type(error).__name__}: {error}".split())) from error


class Start(NamedTuple):
    """What is known of a signal in a `band` [Hz]: its phase coefficients c obey

    |errors @ (c - template.coefficients)| < 1,  with `errors` [row, term].
    """

    template: Template
    errors: Floats
    band: Band


@dataclass(frozen=True, eq=False)
class Fit:
    """A whole fit: the likelihood's highest `peak`, and the `beam` that led there.

    `band` [Hz] is what was asked for, and `space` is None for a free-form phase.
    """

    peak: Peak
    beam: Beam
    band: Band
    space: SearchSpace | None

    @cached_property
    def template(self) -> Template:
        """The fitted track: a binary of the search space, if there is one."""
        if self.space is None:
            return self.peak.data.seed.shifted(self.peak.offset)
        return self.peak.nearest_binary(self.space)

    @cached_property
    def power(self) -> float:
        """SNR^2 / 2 of `template`, to second order in its distance from the peak."""
        peak = self.peak
        offset = self.template.offset_from(peak.data.seed)
        further = peak.likelihood.squared(offset) - peak.likelihood.squared(peak.offset)
        lost = max(further, 0) / float(np.clip(peak.snr, 1, LOUD.systematic_snr)) ** 2
        return peak.snr**2 / 2 * max(1 - lost, 0)

    def restart(self, band: Band) -> Start:
        """What this fit knows, for another in `band`."""
        too_sure = max(1.0, min(self.peak.snr, LOUD.systematic_snr) / LOUD.trusted_snr)
        errors = self.peak.likelihood.matrix / (FIT.error_sigmas * too_sure)
        return Start(self.template, errors, band)


def whole_fit(
    data: HeterodynedData, bandwidth: float, space: SearchSpace, direction: Floats | None = None
) -> Fit | None:
    """Fit a candidate of a search coherently, in all detectors. Call it within `fitting`.

    Args:
        data: The spectra around its track.
        bandwidth: The coherence bandwidth [Hz] with which its track is known.
        space: The binaries that the signal may be.
        direction: If the seed is at its peak already, the direction n that goes with it. The fit
            then only climbs from there.

    Returns:
        None if its track holds next to no data.
    """
    frequencies = data.frequencies
    weights = data.signal_fraction.sum(axis=0)
    if np.count_nonzero(weights) < 4:
        return None
    # A delay d loses (2 pi bandwidth d)^2 / 12 of a sub-band's power.
    delay = math.sqrt(12 * FIT.candidate_mismatch) / (2 * np.pi * bandwidth)
    errors = delay_errors(frequencies, weights, delay)
    coherent = phase_errors(frequencies, weights)
    coordinates = Coordinates.around(data.seed, errors, space, coherent)
    basis = coordinates.basis(data)
    if direction is None:
        size = max(round(2 * bandwidth / data.step), 1)
        beam = beam_search(data, coordinates, basis, size, FIT.effort)
    else:
        # The coordinates that are likeliest for a signal with the seed's phase.
        axes = FIT.design_snr * coherent @ coordinates.axes[:-SKY_AXES].T
        normal = axes.T @ axes + PRIOR_PRECISION * np.eye(axes.shape[1])
        seed = -np.linalg.solve(normal, axes.T @ (FIT.design_snr * coherent @ coordinates.centre))
        beam = single_track(data, coordinates, basis, np.append(seed, direction))
    return Fit(highest_peak(beam), beam, (frequencies[0], frequencies[-1]), space)


def fit_track(
    white: Mapping[str, Baseband], start: Start, space: SearchSpace | None, most_templates: int
) -> Fit | None:
    """Fit the region of a `start` in conditioned data, by detector. Call it within `fitting`.

    The first stage has the greatest coherence bandwidth that needs `most_templates` at most.
    A `space` of None frees the phase. Returns None if the data hold too little of the track.
    """
    low, high = covered(white, start.template, start.band)
    if high <= low:
        return None
    nodes = np.geomspace(low, high, 64)
    coherent = phase_errors(nodes, np.ones(len(nodes)))
    coordinates = Coordinates.around(start.template, start.errors, space, coherent).centred()
    # Bins of width `step` hold the signal if it is within 1 / (2 step) s of the seed's track.
    step = 0.5 / coordinates.greatest_delay(nodes).max()
    step = min(step, _WIDEST_BIN, (high - low) / _FEWEST_BINS)
    step = max(step, (high - low) / _MOST_BINS, 0.5 / max(own.duration for own in white.values()))
    data = heterodyne(white, coordinates.seed, (low, high), step)
    if np.count_nonzero(data.signal_fraction.sum(axis=0)) < 8:
        return None

    basis = coordinates.basis(data)
    effort = FIT.free_effort if space is None else _widened(FIT.effort, data.values.size)
    most = min(most_templates, FIT.first_stage_cost / data.values.size)
    size = affordable_size(data, coordinates, basis, effort, most)
    beam = beam_search(data, coordinates, basis, size, effort)
    return Fit(highest_peak(beam), beam, start.band, space)


def _widened(effort: Effort, bins: int) -> Effort:
    return replace(effort, beam=int(np.clip(FIT.beam_cost / bins, effort.beam, FIT.widest_beam)))
