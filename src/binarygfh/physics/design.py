"""Search design: the best band, the FFT lengths, and the configurations that follow from them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from binarygfh.errors import InputError
from binarygfh.physics.chirp import Real, time_to_merger
from binarygfh.physics.noise_curve import NoiseCurve

LOWEST_FREQUENCY = 10.0
"""Measured noise curves are not valid below this [Hz]."""

FFT_LENGTHS = (0.05, 0.1, 0.25, 0.5, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
"""The round FFT lengths [s] that a derived design chooses from."""


@dataclass(frozen=True)
class Configuration:
    """One row of the paper's Table 1: FFT length and peakmap duration [s], masses and band [Hz]."""

    name: str
    t_fft: float
    duration: float
    chirp_mass: tuple[float, float]
    band: tuple[float, float] = (71.0, 169.0)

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


def optimal_t_fft(chirp_mass: Real, f_max: Real) -> Real:
    """The longest FFT [s] in which the signal stays within about one bin."""
    return 8.50 * (chirp_mass / 1e-2) ** (-5 / 6) * (f_max / 126.8) ** (-11 / 6)


def band_merit(curve: NoiseCurve, edges: NDArray[np.float64]) -> NDArray[np.float64]:
    """F(f_min, f_max) as [f_min, f_max] for ascending `edges`; zero unless f_min < f_max."""
    curve.require_band(edges[0], edges[-1])
    inside = curve.frequencies[(curve.frequencies > edges[0]) & (curve.frequencies < edges[-1])]
    f = np.unique(np.concatenate([inside, edges, np.geomspace(edges[0], edges[-1], 20_000)]))
    density = f ** (-7 / 3) / curve.psd_at(f)
    running = np.append(0, np.cumsum(np.diff(f) * (density[1:] + density[:-1]) / 2))
    at_edges = np.interp(edges, f, running)
    integral = np.maximum(at_edges[None, :] - at_edges[:, None], 0)
    return edges[:, None] ** (2 / 3) / edges[None, :] ** (11 / 24) * np.sqrt(integral)


def best_band(curve: NoiseCurve) -> tuple[float, float]:
    """The band that maximises F, in whole Hz between 10 Hz and 2 kHz."""
    low = np.ceil(max(LOWEST_FREQUENCY, curve.frequencies[0]))
    edges = np.arange(low, np.floor(min(curve.frequencies[-1], 2000.0)) + 1)
    if len(edges) < 10:
        raise InputError(f"{curve.name}: covers less than 10 Hz between 10 Hz and 2 kHz")
    merit = band_merit(curve, edges)
    first, last = np.unravel_index(np.argmax(merit), merit.shape)
    return float(edges[first]), float(edges[last])


def derive_configurations(
    band: tuple[float, float], chirp_mass: tuple[float, float] = (0.01, 0.1)
) -> tuple[Configuration, ...]:
    """Cover a range of chirp masses as the paper's Table 1 does.

    Each FFT length serves up to the mass for which it is optimal, and lasts as long as that mass
    takes to cross the band.
    """
    configurations: list[Configuration] = []
    low, top = chirp_mass
    for t_fft in reversed(FFT_LENGTHS):
        high = min(top, 1e-2 * (optimal_t_fft(1e-2, band[1]) / t_fft) ** (6 / 5))
        if high < top and high < 1.05 * low:  # A sliver is left to the next length.
            continue
        duration = time_to_merger(high, band[0]) - time_to_merger(high, band[1])
        configurations.append(
            Configuration(f"tfft{t_fft:g}", float(t_fft), float(duration), (low, high), band)
        )
        if high == top:
            return tuple(configurations)
        low = high
    raise InputError(
        f"chirp mass: {top:g} needs FFTs shorter than {FFT_LENGTHS[0]} s at {band[1]:g} Hz"
    )
