"""The SNR at which half of the sources are found at one false alarm a year, and the range.

Usage: python studies/deep_range.py TABLE [FIGURE]

TABLE is what studies/deep_efficiency.py wrote.
"""

import sys

import numpy as np
import pandas as pd
from deep_efficiency import CASES, CURVE, SNR_BAND
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.optimize import minimize
from scipy.special import expit, log_expit

from binarygfh.physics.chirp import component_masses, mass_ratio_of_primary
from binarygfh.physics.detector import even_orientations, optimal_snr, source_response
from binarygfh.plots import style
from binarygfh.sensitivity.plane import chirp_mass_of

ONCE_A_YEAR = 9.8
"""The `event_sigma` that noise reaches once a year in all masses: studies/yearly_threshold.py."""

FREE_ONCE_A_YEAR = 9.9
"""The same for `critical_ratio`, the ranking with a free antenna response, in heavy banks."""

IDEAL_SNR = 10.0
"""At which a coherent search of 1e16 trials would find half of the sources."""

HOUGH_SNRS = {0.0115: 77, 0.0155: 72, 0.0235: 62, 0.045: 59, 0.085: 48}
"""By chirp mass, for equal masses. docs/validation.md has their conditions."""

_USUAL_WIDTH = 0.06  # Of the efficiency's rise, in the logarithm of the SNR.
_MATCHED_FILTER = "Matched filter, O4a (Kacanja et al.)"  # arXiv:2602.12115
_VITERBI = "Viterbi, O3"  # arXiv:2607.18352


def half_found(snrs: np.ndarray, found: np.ndarray, sources: np.ndarray) -> tuple[float, float]:
    """The SNR at which a logistic curve in log SNR passes 1/2, and its standard error.

    Trials of one of the `sources` share their noise, so the error adds up their residuals first.
    """

    def minus_log_likelihood(parameters: np.ndarray) -> float:
        middle, log_width = parameters
        odds = (np.log(snrs) - middle) / np.exp(log_width)
        # The prior keeps a clean split from having no width.
        prior = (log_width - np.log(_USUAL_WIDTH)) ** 2 / 2
        return prior - np.sum(log_expit(np.where(found, odds, -odds)))

    start = np.log([np.median(snrs), _USUAL_WIDTH])
    middle, width = np.exp(minimize(minus_log_likelihood, start, method="Nelder-Mead").x)
    chance = expit(np.log(snrs / middle) / width)
    residuals = np.bincount(sources, found - chance)
    error = width * np.linalg.norm(residuals) / np.sum(chance * (1 - chance))
    return float(middle), float(middle * error)


def snr_at_1_mpc(chirp_mass: np.ndarray) -> np.ndarray:
    """In H1 and L1: the cube root of its mean cube over orientations.

    Over the SNR that a search needs, it is the radius of a sphere of the sensitive volume.
    """
    sources = even_orientations(4096)
    responses = [source_response(name, sources, 1.37e9, np.zeros(1)) for name in ("H1", "L1")]
    mean = np.cbrt(np.mean(np.linalg.norm(responses, axis=0) ** 3))
    return mean * optimal_snr(1.0, CURVE, SNR_BAND) / 1e3 * np.asarray(chirp_mass) ** (5 / 6)


def summary(trials: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """A row for each value of the `keys`.

    `shift` is what a threshold higher by 0.3 would add to the SNR, and `free` the other ranking.
    """

    def row(own: pd.DataFrame) -> pd.Series:
        snrs, sigmas, sources = (own[name].to_numpy() for name in ("snr", "sigma", "source"))
        snr, error = half_found(snrs, sigmas >= ONCE_A_YEAR, sources)
        higher = half_found(snrs, sigmas >= ONCE_A_YEAR + 0.3, sources)[0]
        values = {"sources": own.source.nunique(), "snr": snr, "error": error}
        free = half_found(snrs, own.free_sigma.to_numpy() >= FREE_ONCE_A_YEAR, sources)[0]
        return pd.Series(values | {"shift": higher - snr, "free": free - snr})

    table = trials.groupby(keys).apply(row, include_groups=False).reset_index()
    table["chirp_mass"] = [CASES[case].chirp_mass for case in table.case]
    return table.assign(range_mpc=snr_at_1_mpc(table.chirp_mass) / table.snr)


def _against_chirp_mass(axes: Axes, table: pd.DataFrame) -> None:
    masses = np.geomspace(0.003, 0.3)
    ideal = snr_at_1_mpc(masses) / IDEAL_SNR
    axes.plot(masses, ideal, ":", color=style.BLACK, label=f"Ideal: SNR {IDEAL_SNR:g}")
    for label, cases, colour, marks in [
        ("deep, equal masses", "equal|light", style.GREEN, "D-"),
        ("deep, unequal and spinning", "unequal|heavy", style.SKY, "s--"),
    ]:
        own = table[table.case.str.match(cases)].sort_values("chirp_mass")
        axes.plot(own.chirp_mass, own.range_mpc, marks, color=colour, label=label)
    hough = snr_at_1_mpc(list(HOUGH_SNRS)) / list(HOUGH_SNRS.values())
    axes.plot(list(HOUGH_SNRS), hough, "o-", color=style.BLUE, label="BinaryGFH-v2, equal masses")
    axes.plot(0.1, 19.5, "*", color=style.VERMILION, markersize=8, label=_MATCHED_FILTER)
    axes.plot(0.0013, 0.01, "^", color=style.PURPLE, label=_VITERBI)
    axes.set(xscale="log", yscale="log", xlabel=style.CHIRP_MASS, ylabel="Range [Mpc]")
    axes.legend(loc="lower right")


def _over_both_masses(axes: Axes, table: pd.DataFrame) -> None:
    m1, m2 = np.meshgrid(np.geomspace(2e-3, 15, 600), np.geomspace(5e-5, 1, 600))
    chirp_mass = np.where(m2 <= m1, chirp_mass_of(m1, m2), np.nan)
    for label, (low, high), heaviest, colour in [
        ("deep's widest bank", (0.003, 0.3), 10, style.SHADE),
        ("Its default", (0.01, 0.1), 3, "0.75"),
    ]:
        is_inside = (chirp_mass > low) & (chirp_mass < high) & (m1 < heaviest)
        axes.contourf(m1, m2, is_inside, [0.5, 1.5], colors=[colour])
        axes.fill_between([], [], color=colour, label=label)
    axes.plot([1, 0.1, 2], [1, 0.1, 0.1], color=style.VERMILION, label="Matched filters' border")
    ratios = [
        mass_ratio_of_primary(own.chirp_mass, own.primary) if own.primary else 1.0
        for own in table.itertuples()
    ]
    heavier, lighter = component_masses(table.chirp_mass.to_numpy(), np.array(ratios))
    axes.plot(heavier, lighter, "o", color=style.BLACK, label="Measured range [Mpc]")
    for x, y, mpc in zip(heavier, lighter, table.range_mpc, strict=True):
        side = -1 if 1 < x < 2 or x < 0.2 else 1
        place = {"xytext": (5 * side, 0), "ha": "left" if side > 0 else "right", "va": "center"}
        axes.annotate(f"{mpc:.2g}", (x, y), textcoords="offset points", fontsize=6.5, **place)
    axes.set(xscale="log", yscale="log", xlabel=r"$m_1$ [$M_\odot$]", ylabel=r"$m_2$ [$M_\odot$]")
    axes.set_xlim(1.5e-3, 25)
    axes.legend(loc="upper left", fontsize=6.5)


@style.styled()
def range_figure(trials: pd.DataFrame) -> Figure:
    """The range against both masses, and against the chirp mass beside other searches."""
    figure = style.new_figure(7.6, 3.6)
    left, right = figure.subplots(1, 2)
    trials = trials[(trials.effort == 1) & (trials.case != "spinning")]
    trials = trials.assign(primary=trials.primary.where(trials.primary > 1, 0.0))
    _over_both_masses(left, summary(trials, ["case", "primary"]))
    _against_chirp_mass(right, summary(trials, ["case"]))
    figure.suptitle("H1 and L1 in O4a noise, at one false alarm a year", fontsize=9)
    return figure


def main(path: str, figure: str = "") -> None:
    """Print the table. With a `figure`, also draw it."""
    trials = pd.read_csv(path)
    print(summary(trials, ["effort", "case"]).round(4).to_string(index=False))
    if figure:
        style.save(range_figure(trials), figure)


if __name__ == "__main__":
    main(*sys.argv[1:])
