"""The paper's statements on the signal and the search design."""

from collections.abc import Iterator, Sequence

import numpy as np

from binarygfh.paper.design_table import relative_merit
from binarygfh.paper.summary.statement import MAJORITY, Statement, by_majority, graded, tally
from binarygfh.physics.chirp import spin_up, strain_amplitude, time_to_merger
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
    f_min, f_max = PAPER_BAND
    covered = curve.frequencies[0] <= f_min and f_max <= curve.frequencies[-1]
    merit = relative_merit(curve, PAPER_BAND) if covered else np.nan
    return Statement(
        key="best_band",
        source="Sec. IV, Fig. 7",
        paper="For O4a noise, the best band to search is 71–169 Hz.",
        ours="The best band is {:g}–{:g} Hz.".format(*best)
        + (f" 71–169 Hz has {merit:.1%} of its F." if covered else ""),
        verdict=graded(
            np.allclose(best, PAPER_BAND, rtol=0, atol=2), np.heaviside(merit - 0.99, 1)
        ),
        criterion="Agrees if both edges are within 2 Hz, partly if the paper's band has 99% of "
        "the best F.",
        cause="We do not have the paper's own noise curve, and F's maximum is so flat that a "
        "small change in the curve moves it far.",
    )


def formula_statements() -> Iterator[Statement]:
    """The numbers that follow from the paper's equations alone, whatever the config."""
    rate = spin_up(chirp_mass=0.01, frequency=100)
    h0 = strain_amplitude(chirp_mass=0.01, frequency=100, distance_kpc=1e3)
    time = time_to_merger(0.01, 100)
    as_printed = [abs(rate - 5.8e-3) < 5e-5, abs(h0 - 1.2e-24) < 5e-26, abs(time - 6470) < 5]
    yield Statement(
        key="signal_scales",
        source="Sec. II",
        paper="At 0.01 M☉ and 100 Hz: spin-up 5.8e-3 Hz/s, h0 = 1.2e-24 at 1 Mpc, 6470 s to "
        "merger.",
        ours=f"{rate:.4g} Hz/s, {h0:.4g}, {time:.1f} s.",
        verdict=by_majority(as_printed),
        criterion=f"Each rounds to the printed value. {MAJORITY}",
    )
    _, f_max = PAPER_BAND
    longest = optimal_t_fft(0.01, f_max)
    shortest = optimal_t_fft(0.1, f_max)
    yield Statement(
        key="fft_lengths",
        source="Sec. IV",
        paper="The best FFT length runs from 5 s at 0.01 M☉ to 0.74 s at 0.1 M☉.",
        ours=f"{longest:.3f} s and {shortest:.3f} s.",
        verdict=by_majority([round(longest) == 5, round(shortest, 2) == 0.74]),
        criterion=f"Each rounds to the printed value. {MAJORITY}",
    )
    derived = derive_configurations(PAPER_BAND)
    matched = rows_matched(derived)
    durations = ", ".join(f"{row.duration:.1f}" for row in derived)
    masses = ", ".join(f"{max(row.chirp_mass):.4g}" for row in derived)
    yield Statement(
        key="table_1",
        source="Table 1",
        paper="Five configurations last 9226, 5190, 2307, 577 and 314 s, and end at 0.0131, "
        "0.0185, 0.0302, 0.0693 and 0.1 M☉.",
        ours=f"Derived: {durations} s, and {masses} M☉. {tally(matched)} rows match.",
        verdict=by_majority(matched),
        criterion=f"A row matches within 1 s and the printed digits of its masses. {MAJORITY}",
    )
