"""Others' limits: a few points of each, read off their curves.

The curves are those of PBHbounds (B. J. Kavanagh, doi:10.5281/zenodo.3538999). Straight lines
between our points, in the logarithms, stay within 6% of them.
"""

import numpy as np

from binarygfh.io.tables.mass_tables import Bound

PUBLISHED = (
    # Mróz et al. 2024, Fig. 1: the strict 95% limit, for which no event is a black hole's.
    Bound(
        "OGLE (Mróz et al. 2024)",
        np.array([1e-5, 1e-4, 3.2e-4, 1e-3, 4e-3, 0.02, 0.1, 1, 10, 100]),
        np.array([0.12, 0.015, 0.007, 0.0043, 0.0031, 0.0028, 0.0032, 0.0055, 0.012, 0.03]),
    ),
    # arXiv:astro-ph/0607207, Fig. 15.
    Bound(
        "EROS (Tisserand et al. 2007)",
        np.array([1e-5, 5e-5, 2.2e-4, 1.4e-3, 0.01, 0.086, 0.49, 3.2, 15]),
        np.array([0.11, 0.11, 0.076, 0.042, 0.032, 0.047, 0.084, 0.2, 0.53]),
    ),
    # arXiv:2202.11024, Fig. 3: a matched-filter search, with its authors' model of the rate.
    Bound(
        "LIGO-Virgo O1-O3 (Nitz & Wang 2022)",
        np.array([0.1, 0.15, 0.3, 0.6, 1, 1.7, 2.1]),
        np.array([0.057, 0.03, 0.012, 0.0056, 0.0036, 0.0022, 0.0021]),
    ),
)

MATCHED_FILTER_CHIRP_MASS = 0.1
MATCHED_FILTER_R90 = {
    "O4a (Kacanja et al.)": 1.71e5,  # arXiv:2602.12115
    "O1-O4b (Kacanja et al.)": 5.26e4,  # arXiv:2610.19329
}
"""The rate limits [Gpc^-3 yr^-1] of sub-solar searches, at that chirp mass."""
