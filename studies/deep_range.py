"""The SNR at which half of the sources are found at one false alarm a year, and the range.

Usage: python studies/deep_range.py TABLE [FIGURE]

TABLE is what studies/deep_efficiency.py wrote.
"""

import sys

import numpy as np
import pandas as pd
from deep_efficiency import CURVE, SNR_BAND
from matplotlib.figure import Figure
from scipy.optimize import minimize
from scipy.special import expit, log_expit

from binarygfh.physics.binary import Binary
from binarygfh.physics.detector import Orientation
from binarygfh.plots import style
from binarygfh.simulation.baseband import random_stream

ONCE_A_YEAR = {"deep": 10.3, "hough": 7.1}
"""The `event_sigma` that Gaussian noise reaches once a year, from studies/deep_background.py."""

IDEAL_SNR = 10.0
"""At which a coherent search of 1e16 trials would find half of the sources."""

_USUAL_WIDTH = 0.06  # Of the efficiency's rise, in the logarithm of the SNR.
_CURVES = {
    "equal": ("deep, equal masses", style.GREEN, "D-"),
    "unequal": (r"deep, $m_1$ = 1.4 or 2.5 $M_\odot$, with spin", style.SKY, "s--"),
    "hough": ("BinaryGFH-v2, equal masses", style.BLUE, "o-"),
}


def half_found(snrs: np.ndarray, found: np.ndarray) -> tuple[float, float]:
    """The SNR at which a logistic curve in log SNR passes 1/2, and its standard error."""

    def minus_log_likelihood(parameters: np.ndarray) -> float:
        middle, log_width = parameters
        odds = (np.log(snrs) - middle) / np.exp(log_width)
        # The prior keeps a clean split from having no width.
        prior = (log_width - np.log(_USUAL_WIDTH)) ** 2 / 2
        return prior - np.sum(log_expit(np.where(found, odds, -odds)))

    start = np.log([np.median(snrs), _USUAL_WIDTH])
    middle, width = np.exp(minimize(minus_log_likelihood, start, method="Nelder-Mead").x)
    chance = expit(np.log(snrs / middle) / width)
    information = np.sum(chance * (1 - chance)) / width**2
    return float(middle), float(middle / np.sqrt(information))


def snr_at_1_mpc(chirp_mass: float) -> float:
    """Of equal masses in H1 and L1: the cube root of its mean cube over orientations.

    Over the SNR that a search needs, it is the radius of a sphere of the sensitive volume.
    """
    rng = random_stream(0)
    sources = [Binary(chirp_mass, 1e3, 1.37e9, Orientation.isotropic(rng)) for _ in range(300)]
    snrs = [[own.optimal_snr(name, CURVE, SNR_BAND) for name in ("H1", "L1")] for own in sources]
    return float(np.cbrt(np.mean(np.linalg.norm(snrs, axis=1) ** 3)))


def summary(injections: pd.DataFrame) -> pd.DataFrame:
    """A row for each case and chirp mass. `shift` is what a threshold higher by 0.5 would add."""
    rows = []
    for (case, mass), own in injections.groupby(["case", "chirp_mass"]):
        threshold = ONCE_A_YEAR["hough" if case == "hough" else "deep"]
        found = own.sigma.to_numpy() >= threshold
        snr, error = half_found(own.snr.to_numpy(), found)
        shift = half_found(own.snr.to_numpy(), own.sigma.to_numpy() >= threshold + 0.5)[0] - snr
        rows.append((case, mass, len(own), found.sum(), snr, error, shift))
    return pd.DataFrame(
        rows, columns=["case", "chirp_mass", "sources", "found", "snr", "error", "shift"]
    )


@style.styled()
def range_figure(table: pd.DataFrame, reach: pd.Series) -> Figure:
    """Range against chirp mass. `reach` is `snr_at_1_mpc` by chirp mass."""
    figure = style.new_figure(4.6, 3.3)
    axes = figure.subplots()
    axes.plot(reach / IDEAL_SNR, ":", color=style.BLACK, label=f"Ideal: SNR {IDEAL_SNR:g}")
    for case, (label, colour, marks) in _CURVES.items():
        own = table[table.case == case]
        ranges = own.chirp_mass.map(reach) / own.snr
        errors = ranges * own.error / own.snr
        axes.errorbar(own.chirp_mass, ranges, errors, fmt=marks, color=colour, label=label)
    axes.set(yscale="log", ylabel="Range [Mpc]", ylim=(0.3, 40))
    axes.set_yticks([0.5, 1, 2, 5, 10, 20], ["0.5", "1", "2", "5", "10", "20"])
    axes.set_title("H1 and L1 in O4a noise, at one false alarm a year")
    style.plain_log_axis(axes)
    axes.legend(loc="upper left")
    return figure


def main(path: str, figure: str = "") -> None:
    """Print the table. With a `figure`, also draw it, and print the ranges and volume gains."""
    table = summary(pd.read_csv(path))
    print(table.round({"snr": 1, "error": 1, "shift": 1}).to_string(index=False))
    if figure:
        snrs = table.pivot(index="chirp_mass", columns="case", values="snr")
        reach = snrs.index.to_series().map(snr_at_1_mpc)
        ranges = {f"{case} [Mpc]": reach / snrs[case] for case in _CURVES}
        print(pd.DataFrame(ranges).assign(gain=(snrs.hough / snrs.equal) ** 3).round(2))
        style.save(range_figure(table, reach), figure)


if __name__ == "__main__":
    main(*sys.argv[1:])
