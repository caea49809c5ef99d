"""Search design: the best band, the FFT lengths, and the configurations that follow from them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from binarygfh.errors import InputError
from binarygfh.physics.chirp import Real, time_between
from binarygfh.physics.curve_artefacts import CALIBRATED
from binarygfh.physics.noise_curve import NoiseCurve

LOWEST_BAND_EDGE = 2.0
"""The lowest edge [Hz] of a band that may be asked for: that of the paper's Sec. III D."""

FFT_LENGTHS = (0.05, 0.1, 0.25, 0.5, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
"""The round FFT lengths [s] that a derived design chooses from."""

PAPER_BAND = (71.0, 169.0)
"""The band [Hz] that the paper finds best for O4a (Sec. IV)."""

_QUADRATURE_POINTS = 20_000
_FEWEST_EDGES = 10
_NARROWEST_MASS_RANGE = 1.05  # A range of masses narrower than this factor joins the next.


@dataclass(frozen=True)
class Configuration:
    """One row of the paper's Table 1.

    Attributes:
        t_fft: T_FFT, the length of one FFT [s].
        duration: T_PM, the duration of one peakmap [s].
        chirp_mass: The lowest and highest chirp mass searched [solar masses].
        band: f_min and f_max [Hz].
    """

    name: str
    t_fft: float
    duration: float
    chirp_mass: tuple[float, float]
    band: tuple[float, float] = PAPER_BAND

    @classmethod
    def from_dict(cls, values: dict[str, Any]) -> "Configuration":
        """Inverse of `dataclasses.asdict`, also after a trip through JSON."""
        pairs = {name: tuple(values[name]) for name in ("chirp_mass", "band")}
        return cls(**{**values, **pairs})


PAPER_CONFIGURATIONS = (
    Configuration("tfft4", 4.0, 9226.0, (0.0100, 0.0131)),
    Configuration("tfft3", 3.0, 5190.0, (0.0131, 0.0185)),
    Configuration("tfft2", 2.0, 2307.0, (0.0185, 0.0302)),
    Configuration("tfft1", 1.0, 577.0, (0.0302, 0.0693)),
    Configuration("tfft0.5", 0.5, 314.0, (0.0693, 0.1000)),
)
"""The paper's Table 1, as printed."""


def optimal_t_fft(chirp_mass: Real, f_max: Real) -> Real:
    """The longest FFT [s] in which a signal at `f_max` stays within about one bin (Eq. 18).

    T_FFT = 8.50 s (M / 0.01 solar masses)^(-5/6) (f_max / 126.8 Hz)^(-11/6)
    """
    return 8.50 * (chirp_mass / 1e-2) ** (-5 / 6) * (f_max / 126.8) ** (-11 / 6)


def heaviest_chirp_mass(t_fft: float, f_max: float) -> float:
    """The chirp mass for which `t_fft` is the optimal FFT length: Eq. 18 inverted."""
    return 1e-2 * (optimal_t_fft(1e-2, f_max) / t_fft) ** (6 / 5)


def longest_track(chirp_mass: float) -> float:
    """How long before its merger [s] searches and fits take up a track of this chirp mass.

        T = 49,152 s * (0.01 solar masses / M),  for M from 0.003 to 0.01, and constant beyond

    A track gathers SNR^2 at the rate f^(4/3) / S_n(f), which grows through the band. So its last T
    seconds hold more than any others. They start at 47 Hz for M = 0.01 and at 63 Hz for 0.003, and
    hold 92% and 83% of the SNR that O4a has in 35-400 Hz. Twice the T would add 7-10%, but double
    the template bank, which costs about half of that gain, and double a follow-up's memory.
    """
    return float(round(491.52 / min(max(chirp_mass, 0.003), 0.01)))


def band_merit(curve: NoiseCurve, edges: NDArray[np.float64]) -> NDArray[np.float64]:
    """F, to which the reach of a search in the band from f_min to f_max is proportional (Eq. 17).

        F = f_min^(2/3) / f_max^(11/24) * [integral of df / (f^(7/3) S_n(f))]^(1/2)

    Args:
        edges: Ascending frequencies [Hz], each of which is tried as f_min and as f_max.

    Returns:
        F with shape [f_min, f_max]. It is zero unless f_min < f_max.
    """
    lowest, highest = edges[0], edges[-1]
    curve.require_band(lowest, highest)
    inside = curve.frequencies[(curve.frequencies > lowest) & (curve.frequencies < highest)]
    filling = np.geomspace(lowest, highest, _QUADRATURE_POINTS)
    f = np.unique(np.concatenate([inside, edges, filling]))
    integrand = f ** (-7 / 3) / curve.psd_at(f)
    trapezoids = np.diff(f) * (integrand[1:] + integrand[:-1]) / 2
    up_to_edge = np.interp(edges, f, np.append(0, np.cumsum(trapezoids)))
    integral = np.maximum(up_to_edge[None, :] - up_to_edge[:, None], 0)
    f_min = edges[:, None]
    f_max = edges[None, :]
    return f_min ** (2 / 3) / f_max ** (11 / 24) * np.sqrt(integral)


def merit_of(curve: NoiseCurve, band: tuple[float, float]) -> float:
    """F of one `band` (f_min, f_max) in Hz (Eq. 17)."""
    return float(band_merit(curve, np.array(band))[0, 1])


def best_band(curve: NoiseCurve) -> tuple[float, float]:
    """The band (f_min, f_max) that maximises F (Eq. 17), in whole Hz between 10 Hz and 2 kHz.

    It keeps out of the curve's padding, and of what a filter has lowered.
    """
    curve = curve.measured_part()
    lowest, highest = np.clip(curve.frequencies[[0, -1]], *CALIBRATED)
    edges = np.arange(np.ceil(lowest), np.floor(highest) + 1)
    if len(edges) < _FEWEST_EDGES:
        raise InputError(f"{curve.name}: covers less than 10 Hz between 10 Hz and 2 kHz")
    merit = band_merit(curve, edges)
    first, last = np.unravel_index(np.argmax(merit), merit.shape)
    return float(edges[first]), float(edges[last])


def derive_configurations(
    band: tuple[float, float], chirp_mass: tuple[float, float] = (0.01, 0.1)
) -> tuple[Configuration, ...]:
    """Cover a range of `chirp_mass` [solar masses] in `band` [Hz] as the paper's Table 1 does.

    Each FFT length serves up to the mass for which it is optimal (Eq. 18). Its peakmap lasts as
    long as that mass takes to cross the band (Eq. 7).
    """
    f_min, f_max = band
    low, heaviest = chirp_mass
    configurations: list[Configuration] = []
    for t_fft in reversed(FFT_LENGTHS):
        high = min(heaviest, heaviest_chirp_mass(t_fft, f_max))
        if high < heaviest and high < _NARROWEST_MASS_RANGE * low:
            continue
        duration = float(time_between(high, f_min, f_max))
        name = f"tfft{t_fft:g}"
        configurations.append(Configuration(name, float(t_fft), duration, (low, high), band))
        if high == heaviest:
            return tuple(configurations)
        low = high
    raise InputError(
        f"chirp mass: {heaviest:g} needs FFTs shorter than {FFT_LENGTHS[0]} s at {f_max:g} Hz"
    )
