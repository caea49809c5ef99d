"""How often noise alone gives a candidate below a false-alarm probability of 0.1 and 0.01.

Each trial is real strain, coloured by the O4a curve, and goes through the whole search. It also
runs one noise-only copy. A trial's background is drawn from the other trials' copies, at the
default size and at a size so small that both probabilities are extrapolated.
"""

import argparse
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from binarygfh import PAPER_CONFIGURATIONS, SearchSettings, load_noise_curve, strain_from_array
from binarygfh.pipeline.result import combine
from binarygfh.pipeline.scan import scan_chunk
from binarygfh.pipeline.schedule import CHUNK, background_size
from binarygfh.simulation.strain import noise_blocks

RATE, CURVE = 512, load_noise_curve("o4a")
FIRST_CHUNK = 20890 * CHUNK


def spoil(strain: NDArray, rng: np.random.Generator) -> None:
    """Add a drifting level, six lines, a glitch a minute and three gaps."""
    t, asd = np.arange(len(strain)) / RATE, CURVE.psd_at(100) ** 0.5
    strain *= 1 + 0.3 * np.sin(2 * np.pi * (t / rng.uniform(200, 2000) + rng.random()))
    for line in range(6):  # Steady, wandering and passing, with 0.1 to 1000 times the noise in 4 s.
        amplitude = asd * np.sqrt(10 ** rng.uniform(-1, 3) / 2)
        phase = 2 * np.pi * rng.uniform(71, 169) * t
        if line % 3 == 1:
            period = rng.uniform(100, 1000)
            phase += rng.uniform(0, 0.2) * period * np.sin(2 * np.pi * t / period)
        if line % 3 == 2:
            amplitude *= np.exp(-(((t - rng.uniform(0, t[-1])) / rng.uniform(10, 200)) ** 2))
        strain += amplitude * np.cos(phase)
    for _ in range(rng.poisson(t[-1] / 60)):  # Sine-Gaussians: SNR 5 or more, one in ten over 50.
        f, centre = rng.uniform(50, 200), rng.uniform(0, t[-1])
        near, width = np.abs(t - centre) < 3, 10 ** rng.uniform(-2.3, -0.3)
        shape = np.exp(-(((t[near] - centre) / width) ** 2)) * np.cos(2 * np.pi * f * t[near])
        strain[near] += 5 / rng.uniform(1e-3, 1) * asd * shape / np.sqrt(2 * shape @ shape / RATE)
    for first in rng.uniform(0, t[-1], 3):
        strain[(t > first) & (t < first + rng.uniform(0, 0.05) * t[-1])] = np.nan


def main() -> None:
    """Print the shares."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("statistic", choices=["hough", "deep"])
    parser.add_argument("seconds", type=int)
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--spoiled", action="store_true", help="with lines, glitches and gaps")
    parser.add_argument("--configuration", action="append")
    args = parser.parse_args()
    chosen = [c for c in PAPER_CONFIGURATIONS if c.name in (args.configuration or [c.name])]
    settings = SearchSettings(configurations=chosen, statistic=args.statistic, follow_ups=0)

    scans, rng = [], np.random.default_rng(1)
    for trial in range(args.trials):
        samples = np.concatenate(list(noise_blocks(CURVE, RATE, args.seconds * RATE, 1, trial)))
        if args.spoiled:
            spoil(samples, rng)
        strains = strain_from_array(samples, FIRST_CHUNK + 12_000, RATE, "L1")
        scans.append(scan_chunk(strains["L1"], FIRST_CHUNK, replace(settings, seed=trial), 1))

    print(args, scans[0].windows)
    for copies in (background_size(strains, settings), 4):
        unvetoed, any_kind = [], []
        for scan in scans:
            drawn = rng.choice(len(scans), min(copies, len(scans)), replace=False)
            pooled = replace(scan, background=np.concatenate([scans[i].background for i in drawn]))
            table = combine(strains, [pooled], settings, len(drawn)).candidates
            unvetoed.append(min(table.false_alarm_probability[table.veto == ""], default=1))
            any_kind.append(min(table.false_alarm_probability, default=1))
        for level in (0.1, 0.01):
            error = np.sqrt(level * (1 - level) / len(scans))
            share, vetoed_too = (np.mean(np.array(p) < level) for p in (unvetoed, any_kind))
            print(
                f"{copies} copies: {share:.3f} below {level} (binomial error {error:.3f}); "
                f"with the vetoed, {vetoed_too:.3f}"
            )


if __name__ == "__main__":
    main()
