"""What a follow-up reports, and how that is stored."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from binarygfh.coherent.beam import Stage
from binarygfh.coherent.skymap import SkyMap
from binarygfh.coherent.template import Template
from binarygfh.followup.traces import Trace
from binarygfh.io.products import read_product, write_product

UNKNOWN = (math.nan, math.nan)
"""An interval that the fit cannot give."""


@dataclass(frozen=True)
class FollowUp:
    """A candidate's coherent fit, with 90% intervals that hold if its `verdict` is "grows".

    Attributes:
        grows: Whether a coherent signal fits the track, better than noise would.
        snr: The network's matched-filter SNR in `band`.
        chirp_mass: As seen from the Earth, in solar masses.
        chirp_mass_interval: It allows for the Doppler shift of the Earth's orbit, and so holds the
            mass at the barycentre too.
        gps_coalescence: At the Earth's centre.
        gps_coalescence_interval: In GPS seconds.
        mass_ratio: m2 / m1 of the best fit.
        stages: The steps to full coherence.
        spin: The aligned spin of both bodies in the best fit.
        spin_interval: Often the whole range that was searched.
        outside_model: Whether a signal is there that no binary of the search space fits. The
            parameters are then the nearest binary's, and the intervals NaN.
        snr_is_lower_bound: Whether part of the signal was gated, or could not be fitted.
        detector_snrs: Pairs of a detector's name and its SNR.
        chi_square: The reduced chi-square of the test of consistency: 1 or less for a signal.
        band: The frequencies [Hz] that were fitted.
        template: The fitted track, which `removal.without` takes out of the data.
        failure: Why the fit broke down, if it did. The chirp mass and coalescence are then the
            search's, and the other numbers are NaN.
        reason: For the verdict, in words and with the figures that decided it.
        sky: The direction and distance. They hold for a "grows" that is not "inconsistent".
        consistency: "consistent", "inconsistent" or "one detector"; empty if it is not known.
        consistency_reason: In words. If there is no `sky`, it says why.
        traces: What each detector saw along the track, for the page.
        inconclusive: Whether the fit neither shows a signal nor rules one out.
    """

    grows: bool
    snr: float
    chirp_mass: float
    chirp_mass_interval: tuple[float, float]
    gps_coalescence: float
    gps_coalescence_interval: tuple[float, float]
    mass_ratio: float
    stages: tuple[Stage, ...]
    spin: float = 0.0
    spin_interval: tuple[float, float] = UNKNOWN
    outside_model: bool = False
    snr_is_lower_bound: bool = False
    detector_snrs: tuple[tuple[str, float], ...] = ()
    chi_square: float = math.nan
    band: tuple[float, float] = UNKNOWN
    template: Template | None = None
    failure: str = ""
    reason: str = ""
    sky: SkyMap | None = None
    consistency: str = ""
    consistency_reason: str = ""
    traces: tuple[Trace, ...] = field(default=(), repr=False)
    inconclusive: bool = False

    @classmethod
    def without_fit(cls, chirp_mass: float, coalescence: float, **known: Any) -> "FollowUp":
        """One that holds only a chirp mass, a GPS coalescence, and the `known` attributes."""
        nan = math.nan
        mass, time = float(chirp_mass), float(coalescence)
        return replace(cls(False, nan, mass, UNKNOWN, time, UNKNOWN, nan, (), nan), **known)

    @property
    def verdict(self) -> str:
        """One of "grows", "outside model", "inconclusive", "fades" and "failed"."""
        if self.failure:
            return "failed"
        if self.inconclusive:
            return "inconclusive"
        if self.outside_model:
            return "outside model"
        return "grows" if self.grows else "fades"


Fits = dict[int, FollowUp | None]
"""By an event's number or place, its fit; None if the strain holds too little of its track."""


def write_fits(path: Path, fits: Fits, metadata: Mapping[str, Any]) -> None:
    """Store them whole, as a product of the kind "follow_ups"."""
    plain = {place: fit and asdict(fit) for place, fit in fits.items()}
    text = json.dumps(plain, default=lambda value: value.tolist())
    write_product(path, "follow_ups", {"fits": [text]}, metadata)


def read_fits(path: Path) -> Fits:
    """Inverse of `write_fits`."""
    (text,) = read_product(path, "follow_ups").arrays["fits"]
    return TypeAdapter(Fits).validate_python(json.loads(text))
