"""What a coherent search of the same masses would take, by matched filtering."""

import numpy as np
from measure import seconds

from binarygfh import SearchSettings, load_noise_curve
from binarygfh.statistics.deep.design import DESIGN
from binarygfh.statistics.deep.templates import (
    chirp_time_of,
    coefficients,
    least_primary,
    phase_basis,
)

_MISMATCH = 0.03  # The most that a coherent bank loses.
_FILTER_RATE = 512  # Complex samples a second: the least power of two that holds the band.


def coherent_bank_size(masses: tuple[float, float]) -> float:
    """Templates of a hexagonal bank over these chirp `masses`, without spin.

    It is the area that the masses cover in the metric of the mismatch, over a hexagon's.
    """
    frequencies = np.linspace(*DESIGN.band, 2000)
    weights = frequencies ** (-7 / 3) / load_noise_curve("o4a").psd_at(frequencies)
    # Rows for a constant phase, a shift in time, and the terms. Columns are weighted frequencies.
    phases = np.vstack([np.ones_like(frequencies), frequencies, phase_basis(frequencies)])
    phases *= 2 * np.pi * np.sqrt(weights / weights.sum() / 2)
    # Maximising over phase and time leaves the triangle's lower block.
    triangle = np.linalg.qr(phases.T, mode="r")[2:, 2:]

    chirp_times = np.geomspace(*chirp_time_of(masses[::-1]), 200)
    primaries = np.geomspace(least_primary(chirp_times), SearchSettings.primary_mass, 200, axis=1)
    places = coefficients(chirp_times[:, None], primaries) @ triangle.T
    sides = np.stack(np.gradient(places, axis=(0, 1)), axis=-1)
    cells = np.abs(np.linalg.det(np.linalg.qr(sides, mode="r")))
    return float(np.trapezoid(np.trapezoid(cells)) / (1.5 * np.sqrt(3) * _MISMATCH))


def beside_matched_filter(masses: tuple[float, float], deep_seconds: float) -> None:
    """Compare with one deep search that takes `deep_seconds` for each second of data.

    The filter is given every advantage: short transforms without overlap, and free templates.
    """
    try:
        import matchedfilter
    except ImportError:
        print("matchedfilter is not installed: pip install 'binarygfh[bench]'")
        return
    size, segments, templates = 4096, 64, 256
    noise = np.random.default_rng(0).standard_normal((segments + templates, 2 * size), np.float32)
    bank = matchedfilter.MatchedFilter(size, ndata=segments, ntemplates=templates)
    bank.set_templates(noise[:templates].view(np.complex64))
    bank.set_data(noise[templates:].view(np.complex64))
    per_sample = seconds(lambda: bank.run(binsize=size)) / (size * segments * templates)
    in_real_time = 1 / (per_sample * _FILTER_RATE)
    bank_size = coherent_bank_size(masses)
    cores = 2 * bank_size / in_real_time
    print(
        f"matchedfilter keeps up with {in_real_time:.2g} templates on a core. A coherent bank "
        f"without spin has {bank_size:.2g}, which for two detectors takes {cores:.0f} cores: "
        f"{cores / deep_seconds:.2g} times the CPU time of a deep search."
    )
