"""Make the packaged "o4a" noise curve from the full-resolution one.

    python scripts/resample_noise_curve.py L1_O4a_avg.txt

The input is gwcosmo/data/L1_O4a_avg.txt in the Python package gwcosmo 3.1.0.
"""

import argparse
from pathlib import Path

import numpy as np

from binarygfh.errors import InputError
from binarygfh.io.atomic import write_text
from binarygfh.io.tables.noise_curves import read_noise_curve
from binarygfh.physics.noise_curve import NoiseCurve

PACKAGED = Path(__file__).parents[1] / "src/binarygfh/physics/curves/o4a.txt"
HEADER = """\
# Amplitude spectral density of LIGO Livingston, averaged over O4a.
# Credit: LIGO-Virgo-KAGRA, via the Python package gwcosmo 3.1.0 (L1_O4a_avg.txt).
# Resampled by scripts/resample_noise_curve.py, which preserves integrals of 1/S_n.
# frequency [Hz], ASD [Hz^-1/2]
"""
# Finest where the search looks.
FREQUENCIES = np.concatenate(
    [np.arange(10, 200, 0.5), np.arange(200, 400, 2.0), np.arange(400, 2001, 20.0)]
)


def resample(full: NoiseCurve) -> NoiseCurve:
    """The curve at `FREQUENCIES` that has the same mean 1/S_n in the bin around each of them.

    A `NoiseCurve` interpolates the logarithm, which widens a line that fills one bin. So the bin
    averages are only the first guess, and are corrected until the interpolated curve matches.
    """
    full.require_band(FREQUENCIES[0], FREQUENCIES[-1])
    fine = np.arange(FREQUENCIES[0] + 0.005, FREQUENCIES[-1], 0.01)
    bins = np.searchsorted((FREQUENCIES[1:] + FREQUENCIES[:-1]) / 2, fine)

    def mean_inverse_psd(curve: NoiseCurve) -> np.ndarray:
        return np.bincount(bins, 1 / curve.psd_at(fine)) / np.bincount(bins)

    target = mean_inverse_psd(full)
    asd = target**-0.5
    for _ in range(3):
        asd = asd * np.sqrt(mean_inverse_psd(NoiseCurve(FREQUENCIES, asd)) / target)
    return NoiseCurve(FREQUENCIES, asd)


def main() -> None:
    parser = argparse.ArgumentParser(description="Make the packaged o4a noise curve.")
    parser.add_argument("asd", help="the full curve: frequency [Hz], ASD [Hz^-1/2]")
    parser.add_argument("--out", type=Path, default=PACKAGED, help="default: the packaged file")
    arguments = parser.parse_args()
    try:
        curve = resample(read_noise_curve(arguments.asd, "asd"))
    except InputError as error:
        parser.exit(1, f"{error}\n")
    rows = (f"{f:6.1f} {asd:.4e}\n" for f, asd in zip(curve.frequencies, curve.asd, strict=True))
    write_text(arguments.out, HEADER + "".join(rows))


if __name__ == "__main__":
    main()
