"""A forecast of the limits that `deep` would set if it searched all of O4a and found nothing.

Usage: python studies/o4a_forecast.py [FIGURE]

No strain is read. A source counts as found above the SNR at which half were found in `REACH`:

    <VT> = sum over the network's states of time * (4 pi / 3) <SNR^3 at 1 Gpc> / threshold^3

Each track is taken to lie whole in one state, and one detector to need the SNR that two do.
"""

import sys

import numpy as np
import pandas as pd

from binarygfh import load_noise_curve
from binarygfh.physics.detector import even_orientations, optimal_snr, source_response
from binarygfh.physics.mass_function import MassFunction
from binarygfh.physics.pbh_rates import halo_boost
from binarygfh.plots import style
from binarygfh.report.limits_plots import f_pbh_figure
from binarygfh.sensitivity.abundance import EQUAL_OVER_CHIRP, Cells, Mergers
from binarygfh.sensitivity.constraints import RATE_MODEL, TELLING_SHARE, scanned
from binarygfh.sensitivity.rates import DAYS_PER_YEAR, rate_limit
from binarygfh.sensitivity.volume import radius_of, sphere

REACH = {
    "chirp mass": (0.0115, 0.0235, 0.045, 0.085),
    "equal": (12.3, 11.5, 11.0, 10.7),
    "unequal": (14.8, 13.7, 12.2, 11.6),
}
"""The network SNR at which half are found at one false alarm a year, from deep_range.py."""

SNR_BAND = (25.0, 490.0)
BANK = Cells([0.01, 0.1], primary_mass=3.0)

DAYS = {("H1", "L1"): 126.5, ("H1",): 33.3, ("L1",): 37.0}
"""O4a's live time, from GWOSC's segments."""

RANGES = {"H1": 0.91, "L1": 1.0}
"""Over that of the curve `o4a`, which is L1's. H1's is from its own mean curve of O4a."""


def threshold(chirp_mass: np.ndarray, mass_ratio: np.ndarray) -> np.ndarray:
    """The SNR for a false-alarm probability of 0.01 in all of O4a.

    Unequal masses are those with m2 below m1 / 2. Noise's rate falls as exp(-SNR^2 / 2).
    """
    equal, unequal = (
        np.interp(np.log(chirp_mass), np.log(REACH["chirp mass"]), REACH[kind])
        for kind in ("equal", "unequal")
    )
    snr = unequal + (equal - unequal) * np.clip(2 * mass_ratio - 1, 0, 1)
    return np.sqrt(snr**2 + 2 * np.log(sum(DAYS.values()) / DAYS_PER_YEAR / 0.01))


def surveyed(chirp_mass: np.ndarray, mass_ratio: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """<VT> [Gpc^3 yr], and the same with the halo's boost."""
    best_snr_at_kpc = optimal_snr(1.0, load_noise_curve("o4a"), SNR_BAND) * chirp_mass ** (5 / 6)
    horizon_kpc = best_snr_at_kpc / threshold(chirp_mass, mass_ratio)
    sources = even_orientations(4096)
    responses = {
        name: factor * np.abs(source_response(name, sources, 1.37e9, np.zeros(1)))
        for name, factor in RANGES.items()
    }
    kpc = np.geomspace(100, 1e5, 100)
    boosts = [halo_boost(each) for each in kpc]
    plain = boosted = 0 * horizon_kpc
    for network, days in DAYS.items():
        cubes = np.linalg.norm([responses[name] for name in network], axis=0) ** 3
        volume = sphere(horizon_kpc) * cubes.mean()
        vt = volume / 1e18 * days / DAYS_PER_YEAR
        plain, boosted = plain + vt, boosted + vt * np.interp(radius_of(volume), kpc, boosts)
    return plain, boosted


def fractions(functions: list[MassFunction]) -> pd.DataFrame:
    """The columns of f_pbh.csv that its figure needs."""
    m1, m2 = BANK.masses
    given = surveyed(BANK.chirp_masses, m2 / m1)[1], np.empty((0, 2))
    rows = []
    for function in functions:
        mergers = Mergers(function, BANK)
        best, worst = mergers.unsuppressed(*given), mergers.suppressed(*given)
        caveats = RATE_MODEL * (best.extreme_share > TELLING_SHARE)
        rows.append((function.centre, function.width, best.value, worst.value, caveats))
    columns = ["centre_msun", "width", "f_pbh_unsuppressed", "f_pbh_suppressed", "caveats"]
    return pd.DataFrame(rows, columns=columns).assign(status="measured")


@style.styled()
def main(figure: str = "") -> None:
    """Print the limits for one mass, and each width's strongest. With a `figure`, draw them."""
    masses = np.array(REACH["chirp mass"])
    one = fractions([MassFunction.lognormal(EQUAL_OVER_CHIRP * mass, 0) for mass in masses])
    one = one.assign(chirp_mass=masses, r90_per_gpc3_yr=rate_limit(surveyed(masses, np.ones(1))[0]))
    table = fractions(list(scanned((BANK.ends[0], BANK.ends[-1]))))
    strongest = table.loc[table[table.caveats == ""].groupby("width").f_pbh_unsuppressed.idxmin()]
    for rows in one, strongest:
        print(rows.drop(columns=["status", "caveats"]).to_string(index=False, float_format="%.3g"))
    if figure:
        title = "FORECAST, not a result: if deep found nothing in all of O4a"
        style.save(f_pbh_figure(table, [], title), figure)


if __name__ == "__main__":
    main(*sys.argv[1:])
