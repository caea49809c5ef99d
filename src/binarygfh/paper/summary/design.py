"""The paper's statements on the signal and the search design."""

from collections.abc import Iterator, Sequence

import numpy as np

from binarygfh.paper.design_table import relative_merit
from binarygfh.paper.summary.statement import MAJORITY, Statement, by_majority, graded, tally
from binarygfh.physics.chirp import k_of_chirp_mass, strain_amplitude, time_to_merger
from binarygfh.physics.design import (
    PAPER_BAND,
    PAPER_CONFIGURATIONS,
    Configuration,
    best_band,
    derive_configurations,
    optimal_t_fft,
)
from binarygfh.physics.noise_curve import NoiseCurve


def matches_table(ours: Configuration, printed: Configuration) -> bool:
    """Whether a configuration is a row of the paper's table, to 1 s and the printed digits."""
    return (
        (ours.t_fft, ours.band) == (printed.t_fft, printed.band)
        and abs(ours.duration - printed.duration) <= 1
        and np.allclose(ours.chirp_mass, printed.chirp_mass, rtol=0, atol=5e-5)
    )


def rows_matched(configurations: Sequence[Configuration]) -> list[bool]:
    """For each row of the paper's table, whether it is among `configurations`."""
    return [any(matches_table(c, row) for c in configurations) for row in PAPER_CONFIGURATIONS]


def band_statement(curve: NoiseCurve) -> Statement:
    """The best band of `curve` against the paper's."""
    best = best_band(curve)
    covered = curve.frequencies[0] <= PAPER_BAND[0] and PAPER_BAND[1] <= curve.frequencies[-1]
    share = relative_merit(curve, PAPER_BAND) if covered else np.nan
    return Statement(
        "best_band",
        "Sec. IV, Fig. 7",
        "For O4a noise, the best band to search is 71–169 Hz.",
        "The best band is {:g}–{:g} Hz.".format(*best)
        + (f" 71–169 Hz has {share:.1%} of its F." if covered else ""),
        graded(np.allclose(best, PAPER_BAND, rtol=0, atol=2), share >= 0.99, share),
        "Agrees if both edges are within 2 Hz, partly if the paper's band has 99% of the best F.",
        "We do not have the paper's own noise curve.",
    )


def formula_statements() -> Iterator[Statement]:
    """The numbers that follow from the paper's equations alone, whatever the config."""
    spin_up = k_of_chirp_mass(0.01) * 100 ** (11 / 3)
    h0, time = strain_amplitude(0.01, 100, 1e3), time_to_merger(0.01, 100)
    yield Statement(
        "signal_scales",
        "Sec. II",
        "At 0.01 M☉ and 100 Hz: spin-up 5.8e-3 Hz/s, h0 = 1.2e-24 at 1 Mpc, 6470 s to merger.",
        f"{spin_up:.4g} Hz/s, {h0:.4g}, {time:.1f} s.",
        by_majority(
            [abs(spin_up - 5.8e-3) < 5e-5, abs(h0 - 1.2e-24) < 5e-26, abs(time - 6470) < 5]
        ),
        f"Each rounds to the printed value. {MAJORITY}",
    )
    longest, shortest = (optimal_t_fft(mass, PAPER_BAND[1]) for mass in (0.01, 0.1))
    yield Statement(
        "fft_lengths",
        "Sec. IV",
        "The best FFT length runs from 5 s at 0.01 M☉ to 0.74 s at 0.1 M☉.",
        f"{longest:.3f} s and {shortest:.3f} s.",
        by_majority([round(longest) == 5, round(shortest, 2) == 0.74]),
        f"Each rounds to the printed value. {MAJORITY}",
    )
    derived = derive_configurations(PAPER_BAND)
    durations = ", ".join(f"{c.duration:.1f}" for c in derived)
    masses = ", ".join(f"{c.chirp_mass[1]:.4g}" for c in derived)
    yield Statement(
        "table_1",
        "Table 1",
        "Five configurations last 9226, 5190, 2307, 577 and 314 s, and end at 0.0131, 0.0185, "
        "0.0302, 0.0693 and 0.1 M☉.",
        f"Derived: {durations} s, and {masses} M☉. {tally(rows_matched(derived))} rows match.",
        by_majority(rows_matched(derived)),
        f"A row matches within 1 s and the printed digits of its masses. {MAJORITY}",
    )
