"""The spectra along tracks, with each track's phase removed."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from binarygfh.coherent.heterodyned import HeterodynedData, phasor
from binarygfh.coherent.template import Template
from binarygfh.physics.chirp import Floats
from binarygfh.statistics.deep.coherent_design import COHERENT
from binarygfh.statistics.deep.kernels.ladder import sums_along
from binarygfh.statistics.deep.spectra import BLOCK, Spectra
from binarygfh.statistics.deep.templates import delay_basis, dwell_basis, phase_basis, terms_of

_LONGEST_STEP = 0.5  # Hz. Within it, a track's dwell falls as the leading order says.


class Turns(NamedTuple):
    """Phases [detector, sub-band] by which the data between `edges` [Hz] are turned, in rad."""

    edges: Floats
    phases: Floats


def sums_between(
    spectra: Spectra, edges: Floats, terms: Floats, times: Floats, turns: Turns | None = None
) -> NDArray[np.complex64]:
    """The matched filter's sums [track, detector, bin] between consecutive `edges` [Hz].

    The tracks have the coefficients `terms` [track, term], and merge at `times` [s after the
    spectra's origin]. In noise, a sum's variance is its bin's width times its mean weight.
    """
    cuts = np.arange(edges[0], edges[-1], _LONGEST_STEP)
    if turns is not None:
        cuts = np.append(cuts, np.clip(turns.edges, edges[0], edges[-1]))
    wanted = np.rint((edges - spectra.low) * BLOCK)
    bounds = np.union1d(wanted, np.rint((cuts - spectra.low) * BLOCK))
    counts = np.diff(bounds)
    middles = spectra.low + (bounds[:-1] + counts // 2) / BLOCK
    tracks = np.empty((len(middles), len(terms), 3))
    tracks[..., 0] = phase_basis(middles).T @ terms.T + np.outer(middles, times)
    tracks[..., 1] = times - delay_basis(middles).T @ terms.T
    tracks[..., 2] = dwell_basis(middles).T @ terms.T
    steps = np.column_stack([bounds[:-1], counts, middles])
    sums = sums_along(spectra.values, spectra.first, spectra.size, BLOCK, steps, tracks)
    if turns is not None:
        sub_band = np.searchsorted(turns.edges[1:-1], middles, side="right")
        sums *= phasor(turns.phases[:, sub_band])
    sums = np.add.reduceat(sums, np.searchsorted(bounds, wanted[:-1]), axis=-1)
    return sums / np.float32(math.sqrt(BLOCK))


def data_along(
    spectra: Spectra, template: Template, turns: Turns | None = None
) -> HeterodynedData | None:
    """The data on one track, as the coherent fit takes them. None if it has next to none."""
    terms = terms_of(template)
    time = template.coalescence - spectra.origin
    low, high = spectra.low, min(spectra.high, math.floor(template.last_frequency))
    widest, fewest = COHERENT.fit_bins
    step = 2 * widest
    # A short track gets narrower bins.
    while step > widest or (high - low < fewest * step and step * BLOCK > 1):
        step /= 2
        edges = np.arange(low, high + step / 2, step)
        weight, live = spectra.along(edges, time - terms @ delay_basis(edges))
        bins = np.rint((edges[:-1] - spectra.low) * BLOCK).astype(np.int64)
        frequencies = edges[:-1] + step / 2
        passes = time - terms @ delay_basis(frequencies)
        block = np.clip(passes // BLOCK, 0, spectra.size.shape[1] - 1).astype(int)
        is_cut = (spectra.size[:, block] > 0) & (bins >= spectra.size[:, block])
        weight[is_cut] = 0
        seen = np.flatnonzero(weight.any(axis=0))
        if len(seen) == 0:
            return None
        low, high = edges[seen[0]], edges[seen[-1] + 1]
    used = slice(seen[0], seen[-1] + 1)
    frequencies, weight, live = frequencies[used], weight[:, used], live[:, used]
    if len(frequencies) < 4:
        return None

    edges = edges[seen[0] : seen[-1] + 2]
    (sums,) = sums_between(spectra, edges, terms[None], np.array([time]), turns)
    amplitude = np.sqrt(weight / np.maximum(live, 1e-9))
    gain = np.divide(1 / math.sqrt(step), amplitude, out=np.zeros_like(amplitude), where=weight > 0)
    values = (sums * gain).astype(np.complex64)
    return HeterodynedData(template, spectra.detectors, frequencies, values, amplitude, live)
