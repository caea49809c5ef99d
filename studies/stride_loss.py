"""The amplitude that the worst-placed signal loses to the step between windows.

A signal crosses the whole band in simulated noise, and windows step over it finely. A coarser
stride keeps every n-th of them; the worst phase of that lattice is compared with the best window.

Usage: python studies/stride_loss.py
"""

import numpy as np

from binarygfh.data.condition import condition
from binarygfh.physics.chirp import strain_amplitude, time_to_merger
from binarygfh.physics.design import PAPER_CONFIGURATIONS, Configuration
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.physics.waveform import Phasing, PostNewtonian
from binarygfh.sensitivity.theory import distance_scale
from binarygfh.simulation.baseband import NoiseSource, Waveform, random_stream
from binarygfh.statistics.hough.triggers import hough_triggers
from binarygfh.statistics.windows import Span

FINE, STRIDES, NOISE = 16, (2, 4, 8), NoiseCurve.flat(7.94e-24)


def profile(c: Configuration, mass: float, trial: int) -> list[float]:
    """The best trigger's excess over its sigma, which goes as amplitude squared, in each window."""
    crossing = time_to_merger(mass, c.band[0]) - time_to_merger(mass, c.band[1])
    hop, rng = c.t_fft / 2, random_stream(0, trial)
    data = NoiseSource(NOISE, c.band, crossing + 1.5 * c.duration).draw(rng)
    waveform = Waveform.of(PostNewtonian(c.band[0], Phasing(mass, order="3.5PN")), c.band, crossing)
    h0 = strain_amplitude(mass, c.band[0], distance_scale(c, mass, NOISE) / 3)
    data = waveform.added_to(data, h0, np.full(2, 0.4), 0.75 * c.duration)
    span = Span(condition(data, c.band), c)
    starts = np.arange(0, crossing + 0.5 * c.duration, c.duration / FINE) // hop * hop
    found = (hough_triggers(span, start, False) for start in starts)
    return [max((t.excess / t.sigma for t in triggers), default=0) for triggers in found]


def main() -> None:
    """Print the loss for each configuration and stride, at the worse end of its masses."""
    print("configuration", *(f"stride 1/{n}" for n in STRIDES), sep="\t")
    for c in PAPER_CONFIGURATIONS:
        losses = []
        for mass in (1.01 * c.chirp_mass[0], 0.99 * c.chirp_mass[1]):
            mean = np.mean([profile(c, mass, trial) for trial in range(24)], axis=0)
            worst = [min(mean[i :: FINE // n].max() for i in range(FINE // n)) for n in STRIDES]
            losses.append(1 - np.sqrt(worst / mean.max()))
        print(c.name, *(f"{loss:.1%}" for loss in np.max(losses, axis=0)), sep="\t\t", flush=True)


if __name__ == "__main__":
    main()
