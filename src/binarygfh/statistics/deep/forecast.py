"""What stages 1 and 2 will cost and how far they will reach, before any data are read."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from binarygfh.io.tables.named_curves import load_noise_curve
from binarygfh.physics.chirp import Floats
from binarygfh.physics.design import longest_track
from binarygfh.statistics.deep.bank import Family
from binarygfh.statistics.deep.design import DESIGN
from binarygfh.statistics.deep.plan import Allowance, Scope, plan
from binarygfh.statistics.deep.regions import chirp_time_ranges
from binarygfh.statistics.deep.spectra import BLOCK, WEIGHT_STEP, Spectra, Weights
from binarygfh.statistics.deep.templates import chirp_mass_of


class Outlook(NamedTuple):
    """One search of a range of `chirp_mass`.

    Attributes:
        cpu_seconds: Of stages 1 and 2.
        memory_mb: What they need beside the spectra.
        snr_equal, snr_unequal: The optimal network SNR, in the data and in the band, at which half
            of the signals are found: of equal masses, and of any others in the family.
    """

    chirp_mass: tuple[float, float]
    cpu_seconds: float
    memory_mb: float
    snr_equal: float
    snr_unequal: float


def forecast(
    band: tuple[float, float],
    chirp_mass: tuple[float, float],
    family: Family,
    effort: float,
    seconds: float,
    detectors: int = 2,
    psd: Callable[[Floats], Floats] | None = None,
) -> list[Outlook]:
    """The search's own plan for one unbroken stretch of steady noise, the lightest masses first.

    The noise has the spectrum `psd`, or that of O4a, in each of the `detectors`.
    """
    # In a longer stretch, further chunks are like the last of this one.
    history = longest_track(chirp_mass[0])
    planned = min(seconds, history + DESIGN.chunk_seconds)
    spectra = steady_spectra(band, planned, detectors, psd or load_noise_curve("o4a").psd_at)

    def allowances(start: float, end: float) -> list[Allowance]:
        return plan(spectra, Scope(band, chirp_mass, (start, end), family, effort=effort))

    last = planned - DESIGN.chunk_seconds
    if last < DESIGN.chunk_seconds:
        parts = [(own, 1.0) for own in allowances(0, np.inf)]
    else:
        repeats = 1 + (seconds - planned) / DESIGN.chunk_seconds
        edges = allowances(0, last) + allowances(planned, np.inf)
        parts = [(own, 1.0) for own in edges]
        parts += [(own, repeats) for own in allowances(last, planned)]

    outlooks = []
    for chirp_times in reversed(chirp_time_ranges(chirp_mass)):
        own = [part for part in parts if part[0].sizes.region.chirp_times == chirp_times]
        if not own:
            continue
        main = max(own, key=lambda part: part[0].sizes.region.seconds * part[1])[0].sizes.region
        snrs = [part.snr for part, _ in own if part.sizes.region is main]
        heaviest, lightest = chirp_mass_of(chirp_times).tolist()
        outlooks.append(
            Outlook(
                chirp_mass=(lightest, heaviest),
                cpu_seconds=sum(part.seconds * repeats for part, repeats in own),
                memory_mb=max(part.sizes.memory_mb(part.widths) for part, _ in own),
                snr_equal=snrs[-1],
                snr_unequal=snrs[0],
            )
        )
    return outlooks


def steady_spectra(
    band: tuple[float, float], seconds: float, detectors: int, psd: Callable[[Floats], Floats]
) -> Spectra:
    """The weights of such noise, without its values: enough for a plan."""
    low, high = 2.0 * math.floor(band[0] / 2), 2.0 * math.ceil(band[1] / 2)
    frequencies = np.arange(low, high, WEIGHT_STEP) + WEIGHT_STEP / 2
    weight = frequencies ** (-7 / 3) / psd(np.clip(frequencies, *band))
    weight *= (frequencies >= band[0]) * (frequencies <= band[1]) / weight.max()
    blocks = math.ceil(seconds / BLOCK)
    shape = np.broadcast_to(np.append(0, np.cumsum(weight)), (detectors, blocks, len(weight) + 1))
    live = np.tile(np.minimum(np.arange(blocks * BLOCK + 1.0), seconds), (detectors, 1))
    empty = np.zeros((detectors, blocks), np.int64)
    names = tuple(map(str, range(detectors)))
    values = np.zeros(0, np.complex64)
    return Spectra(names, 0.0, low, high, values, empty, empty, Weights(shape, live, live))
